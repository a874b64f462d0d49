"""The lower bound set of two objectives as a line, for a figure to shade."""

import numpy as np

from pareto.base.labels import Floats


def bound_line(rows: tuple[Floats, Floats, Floats], low: Floats, high: Floats) -> Floats | None:
    """The corners of a line, within a box, with nothing feasible beyond it."""
    weights, epsilons, bounds = rows
    first, second = weights.T
    flat = (first == 0) & (second > 0)
    levels = np.r_[np.linspace(low[1], high[1], 401), epsilons[:, 1], bounds[flat] / second[flat]]
    levels = np.unique(levels[(levels >= low[1]) & (levels <= high[1])])[::-1]
    if levels.size < 2 or not bounds.size:
        return None
    tops = levels[:-1, None]

    def reach(at: Floats) -> Floats:
        """By strip and row: how far in the first objective the empty region extends."""
        whole_strip = np.where(bounds - second * tops >= 0, np.inf, -np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            far = np.where(first > 0, (bounds - second * at[:, None]) / first, whole_strip)
        far = np.minimum(far, np.minimum(epsilons[:, 0], high[0]))
        return np.where(tops <= epsilons[:, 1], far, -np.inf)

    # For each strip between two levels, follow the one row that is strongest in it.
    top, bottom = reach(levels[:-1]), reach(levels[1:])
    strips, best = np.arange(len(top)), (top + bottom).argmax(axis=1)
    across = np.column_stack([top[strips, best], bottom[strips, best]]).ravel()
    line = np.column_stack([across, np.column_stack([levels[:-1], levels[1:]]).ravel()])
    line = line[np.isfinite(across)]
    return _corners(line, high - low) if len(line) else None


def _corners(line: Floats, size: Floats) -> Floats:
    steps = np.diff(line / np.where(size > 0, size, 1.0), axis=0)
    moved = np.abs(steps).max(axis=1, initial=0.0) > 1e-12
    line, steps = line[np.r_[True, moved]], steps[moved]
    turns = np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0]))) > 1e-7
    return line if len(line) < 3 else line[np.r_[True, turns, True]]
