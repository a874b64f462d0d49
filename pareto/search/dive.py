"""From a relaxed solution to a whole one, by fixing integers and re-solving a warm LP."""

from collections.abc import Callable

import numpy as np

from pareto.base.labels import Floats, Integers

# (lower, upper) -> the LP's solution within those bounds, or None.
Resolve = Callable[[Floats, Floats], Floats | None]
MOST_FAILURES = 12


def fractional(x: Floats, columns: Integers) -> Integers:
    return columns[np.abs(x[columns] - np.round(x[columns])) > 1e-7]


def dive(
    resolve: Resolve,
    x: Floats,
    columns: Integers,
    lower: Floats,
    upper: Floats,
    thresholds: Floats | None = None,
    share: float = 0.5,
) -> Floats | None:
    """Make `columns` whole, or return None at a dead end.

    A value is rounded up if its fraction exceeds its column's threshold (one half by default).
    Each round fixes the clearest `share` of the fractional columns.
    """
    failures = 0
    while (loose := fractional(x, columns)).size:
        lean = x[loose] - np.floor(x[loose]) - (0.5 if thresholds is None else thresholds[loose])
        order = np.argsort(-np.abs(lean), kind="stable")
        loose, upward = loose[order], lean[order] > 0
        count, flipped = max(int(share * loose.size), 1), False
        while True:
            chosen, up = loose[:count], upward[:count] != flipped
            new_lower, new_upper = lower.copy(), upper.copy()
            new_lower[chosen[up]] = np.ceil(x[chosen[up]])
            new_upper[chosen[~up]] = np.floor(x[chosen[~up]])
            if (moved := resolve(new_lower, new_upper)) is not None:
                x, lower, upper = moved, new_lower, new_upper
                break
            failures += 1
            if flipped or failures > MOST_FAILURES:
                return None
            count, flipped = max(count // 4, 1), count == 1
    return x
