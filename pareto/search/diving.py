"""Diving: round some integers, solve the LP again from its basis, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.tolerances import INTEGRALITY

# Given bounds on the integer decisions, their values in the LP's optimum; None if it has none.
Descent = Callable[[Floats, Floats], Floats | None]
MOST_FAILURES = 12


@dataclass(frozen=True, eq=False)
class Rounding:
    """A value is rounded up if its fraction exceeds its threshold, by default `default`."""

    default: float = 0.5
    columns: Integers = field(default_factory=lambda: np.zeros(0, dtype=int))
    # Below 0 a threshold forces its column above the LP's value, and above 1 below it.
    thresholds: Floats = field(default_factory=lambda: np.zeros(0))


# Tried in this order. Switching more on is usually the safer mistake.
ROUNDINGS = (Rounding(0.5), Rounding(0.1), Rounding(0.9))


def fractional(values: Floats) -> Integers:
    return np.flatnonzero(np.abs(values - np.round(values)) > INTEGRALITY)


def dive(
    descend: Descent,
    columns: Integers,
    values: Floats,
    bounds: tuple[Floats, Floats],
    rounding: Rounding,
    most_failures: int = MOST_FAILURES,
) -> Floats | None:
    """Integral `values` for the `columns`, or None at a dead end.

    Each round fixes the clearer half of the fractional ones.
    """
    thresholds, failures = np.full(columns.size, rounding.default), 0
    thresholds[np.searchsorted(columns, rounding.columns)] = rounding.thresholds
    lower, upper = bounds
    if ((thresholds < 0) | (thresholds > 1)).any():
        above, below = np.floor(values + INTEGRALITY) + 1, np.ceil(values - INTEGRALITY) - 1
        lower = np.where(thresholds < 0, np.minimum(above, upper), lower)
        upper = np.where(thresholds > 1, np.maximum(below, lower), upper)
        if (forced := descend(lower, upper)) is None:
            return None
        values = forced
    while (places := fractional(values)).size:
        lean = values[places] - np.floor(values[places]) - thresholds[places]
        order = np.argsort(-np.abs(lean), kind="stable")
        places, upward = places[order], lean[order] > 0
        count, flipped = max(places.size // 2, 1), False
        while True:
            chosen, up = places[:count], upward[:count] != flipped
            new_lower, new_upper = lower.copy(), upper.copy()
            new_lower[chosen[up]] = np.ceil(values[chosen[up]])
            new_upper[chosen[~up]] = np.floor(values[chosen[~up]])
            if (moved := descend(new_lower, new_upper)) is not None:
                values, lower, upper = moved, new_lower, new_upper
                break
            failures += 1
            if flipped or failures > most_failures:
                return None
            count, flipped = max(count // 4, 1), count == 1
    return np.round(values) + 0.0
