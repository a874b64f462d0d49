"""The search region: the part of objective space that no known solution dominates.

It is a union of boxes, each all that lies strictly below a local upper bound (Klamroth, Lacour and
Vanderpooten, 2015).
"""

from collections.abc import Collection

import numpy as np

from pareto.base.labels import Floats
from pareto.search.state import State
from pareto.search.subproblem import Solution, Subproblem


def updated(uppers: Floats, point: Floats) -> Floats:
    """The local upper bounds after a new point is found."""
    hit = (point < uppers).all(axis=1)
    if not hit.any():
        return uppers
    kept, parts = uppers[~hit], []
    for objective in range(point.size):
        children = uppers[hit]
        children[:, objective] = point[objective]
        children = np.unique(children, axis=0)
        # Only a bound with the same value in this objective can make a child redundant.
        rivals = np.vstack([children, kept[kept[:, objective] == point[objective]]])
        covered = (children[:, None, :] <= rivals[None, :, :]).all(axis=2).sum(axis=1)
        parts.append(children[covered == 1])
    return np.vstack([kept, *parts])


def local_upper_bounds(values: Floats, most: float = np.inf) -> Floats | None:
    """None if there are more than `most`: their number grows fast with the objectives."""
    uppers = np.full((1, values.shape[1]), np.inf)
    for point in values:
        uppers = updated(uppers, point)
        if len(uppers) > most:
            return None
    return uppers


class SearchRegion:
    """The boxes in which a solution might still beat the archive by more than the tolerance."""

    def __init__(self, state: State, tolerance: float, ranges: Floats) -> None:
        self._state, self._tolerance, self._ranges = state, tolerance, ranges
        self._uppers = np.full((1, state.model.count), np.inf)
        self._seen: set[Solution] = set()
        self._asked: set[bytes] = set()

    def next_subproblem(self, worker: int, busy: Collection[Subproblem]) -> Subproblem | None:
        """One that finds a new point in a box, or proves the box empty."""
        model = self._state.model
        for solution in self._state.archive.solutions:
            if solution not in self._seen:
                self._seen.add(solution)
                self._uppers = updated(self._uppers, solution.values)
        gaps = self._state.bounds.gaps(self._uppers, self._ranges)
        self._uppers, gaps = self._uppers[gaps > self._tolerance], gaps[gaps > self._tolerance]
        inset = np.maximum(model.steps, 0.5 * self._tolerance * self._ranges)
        for objective, upper in zip(*self._in_order(worker, gaps), strict=True):
            epsilon = model.round_down(upper - inset)
            epsilon[objective] = np.inf
            subproblem = Subproblem.minimise(objective, epsilon)
            # A solve in progress may well close this box too.
            covered = any((upper - inset <= other.epsilon).all() for other in busy)
            if subproblem.key not in self._asked and not (covered and model.count > 2):
                self._asked.add(subproblem.key)
                return subproblem
        return None

    def _in_order(self, worker: int, gaps: Floats) -> tuple[list[int], Floats]:
        """The objective to minimise in each box, and the boxes, the most promising first."""
        uppers = self._uppers
        if uppers.shape[1] == 2:
            # Two workers walk in from the two ends; any more take boxes in between.
            order = np.argsort(uppers[:, worker % 2], kind="stable")
            order = np.roll(order, -(len(order) * (worker // 2) // self._state.run.workers))
            return [worker % 2] * len(order), uppers[order]
        values = np.array([solution.values for solution in self._state.archive.solutions])
        low, spread = values.min(axis=0), np.ptp(values, axis=0)
        sides = np.log(np.clip((uppers - low) / np.where(spread > 0, spread, 1.0), 0, 2) + 1e-3)
        # The widest ε-bounds prove the most; a finite side means that a start is known.
        volumes = np.where(np.isfinite(uppers), sides.sum(axis=1)[:, None] - sides, -np.inf)
        priority = np.minimum(gaps, 1e9) if self._tolerance else volumes.max(axis=1)
        order = np.argsort(-priority, kind="stable")
        return list(volumes.argmax(axis=1)[order]), uppers[order]
