"""Fast-forward selection (Heitsch and Römisch, 2003), evaluated lazily."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.labels import Floats, Integers
from pareto.scenarios.reduction import BLOCK, Cloud, Selection

# Up to this many samples the distance matrix is kept (512 MB); beyond, its rows are recomputed.
MAX_STORED = 8_000


def fast_forward(
    samples: ArrayLike,
    keep: int,
    *,
    probabilities: ArrayLike | None = None,
    standardise: bool = False,
) -> Selection:
    """Reduce many samples to a few of them, by fast-forward selection.

    This is the method of Heitsch and Römisch (2003). Each step selects the sample that lowers the
    Kantorovich distance most. In the end, every other sample gives its probability to the nearest
    one selected.

    Parameters
    ----------
    samples : array_like
        The samples, along the first axis.
    keep : int
        The number of samples to select.
    probabilities : array_like, optional
        The samples' probabilities. By default they are equal.
    standardise : bool, default False
        Measure distances in each value's own standard deviations. Use it if the values have
        different units.

    Returns
    -------
    Selection
        The selected samples, their new probabilities and their positions in ``samples``.

    Examples
    --------
    >>> reduced = pareto.scenarios.fast_forward([10, 11, 12, 30, 9], keep=2)
    >>> reduced.scenarios.tolist(), reduced.probabilities.round(2).tolist()
    ([11.0, 30.0], [0.8, 0.2])
    """
    cloud = Cloud(samples, probabilities, standardise)
    indices = _choose(cloud, cloud.check_keep(keep))
    centres = cloud.points[indices]
    assignment = cloud.nearest(centres)
    # Of two equal rows that were both chosen, each keeps its own probability.
    assignment[indices] = np.arange(keep)
    return Selection(
        indices=indices, scenarios=cloud.samples[indices], **cloud.summary(centres, assignment)
    )


def _choose(cloud: Cloud, keep: int) -> Integers:
    """A candidate's gain can only shrink, so an old gain that is below the best stays untested."""
    rows_of: Callable[[Integers], Floats] = cloud.distances
    batch = max(1, min(cloud.size, 8 * BLOCK // cloud.size, 256))
    if cloud.size <= MAX_STORED:
        rows_of, batch = cloud.distances(slice(None)).__getitem__, 16
    everyone = np.arange(cloud.size)
    totals = [rows_of(rows) @ cloud.weights for rows in _batches(everyone, batch)]
    chosen = [int(np.argmin(np.concatenate(totals)))]
    nearest = np.full(cloud.size, np.inf)
    gains = np.full(cloud.size, np.inf)
    while len(chosen) < keep:
        np.minimum(nearest, rows_of(np.array(chosen[-1:]))[0], out=nearest)
        gains[chosen[-1]] = -np.inf
        remaining = nearest @ cloud.weights
        best, best_gain = -1, -np.inf
        for rows in _batches(np.argsort(-gains, kind="stable")[: -len(chosen)], batch):
            if gains[rows[0]] <= best_gain:
                break
            distances = rows_of(rows)
            gains[rows] = remaining - np.minimum(distances, nearest, out=distances) @ cloud.weights
            leader = rows[np.argmax(gains[rows])]
            if gains[leader] > best_gain:
                best, best_gain = int(leader), gains[leader]
        chosen.append(best)
    return np.array(chosen, dtype=np.int64)


def _batches(rows: Integers, size: int) -> list[Integers]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]
