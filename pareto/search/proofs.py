"""Regions of objective space that are proven empty, and the gaps that follow from them.

A proof (weights, limits, bound) says that no feasible solution has both `f < limits` and
`weights @ f < bound`. An LP's duals give one without limits; a MIP's dual bound gives one inside
its own limits; infeasibility gives an infinite bound.
"""

from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Flags, Floats
from pareto.search.program import Query


@dataclass(frozen=True, eq=False)
class Proofs:
    """An immutable set: `table` has a row a proof, holding its weights, limits and bound."""

    table: Floats

    @staticmethod
    def none(objectives: int) -> "Proofs":
        return Proofs(np.zeros((0, 2 * objectives + 1)))

    def adding(self, rows: Floats) -> "Proofs":
        return Proofs(np.vstack([self.table, rows]))

    @property
    def weights(self) -> Floats:
        return self.table[:, : self.table.shape[1] // 2]

    @property
    def limits(self) -> Floats:
        return self.table[:, self.table.shape[1] // 2 : -1]

    @property
    def bounds(self) -> Floats:
        return self.table[:, -1]

    def bound(self, query: Query, steps: Floats, noise: Floats) -> float:
        """The best proven lower bound on the query's optimum."""
        # Limits are strict here and not in a query, which matters only for stepped objectives.
        valid = (self.limits >= query.limits + steps / 2 - noise).all(axis=1)
        weights, bounds = self.weights[valid], self.bounds[valid]
        if np.isposinf(bounds).any():
            return np.inf
        # Split a proof's weights into a share of the query's, and the rest on limited objectives.
        used = query.weights > 0
        share = (weights[:, used] / query.weights[used]).min(axis=1)
        rest = weights - share[:, None] * query.weights
        rest[rest <= 1e-12 * weights] = 0.0
        # A tiny share would magnify rounding errors into a false bound.
        useful = (share > 0) & (rest @ noise <= 1e4 * share * (query.weights @ noise))
        # So would a huge constant in an objective.
        rounding = 5e-16 * _weighted(rest, np.abs(query.limits))
        rounding += np.where(rounding > 0, 5e-16 * np.abs(bounds), 0.0)
        implied = (bounds - _weighted(rest, query.limits) - rounding)[useful] / share[useful]
        return float(implied.max(initial=-np.inf))

    def each_gap(self, corners: Floats, ranges: Floats) -> Floats:
        """By corner and proof: the least g for which nothing is below `corner - g * ranges`."""
        corners = corners[:, None, :]
        with np.errstate(invalid="ignore"):
            outside = np.where(np.isinf(self.limits), -np.inf, corners - self.limits) / ranges
            above = (_weighted(self.weights, corners) - self.bounds) / (self.weights @ ranges)
        above = np.where(np.isposinf(self.bounds), -np.inf, above)
        return np.maximum(np.maximum(outside.max(axis=2), above), 0.0)

    def gaps(self, corners: Floats, ranges: Floats) -> Floats:
        """The proven gap of each corner; infinite where no proof reaches it."""
        size = max(2**20 // max(self.table.size, 1), 1)
        parts = [
            self.each_gap(corners[first : first + size], ranges).min(axis=1, initial=np.inf)
            for first in range(0, len(corners), size)
        ]
        return np.concatenate([np.zeros(0), *parts])

    def segment_gap(self, start: Floats, end: Floats, ranges: Floats, pieces: int = 64) -> float:
        """A gap that holds for every point of a straight segment."""
        gaps = self.each_gap(np.linspace(start, end, pieces + 1), ranges)
        # One proof's gap is convex along a line, so over a piece it peaks at an end.
        return float(np.maximum(gaps[:-1], gaps[1:]).min(axis=1, initial=np.inf).max())

    def refuted_by(self, values: Floats, margin: Floats) -> Flags:
        """The proofs whose empty region holds this feasible point, by more than the margin."""
        point = values + margin
        return (point < self.limits).all(axis=1) & (self.weights @ point < self.bounds)

    def frontier(self, low: Floats, high: Floats) -> Floats | None:
        """Two objectives: the corners of a line, within a box, with nothing feasible beyond it."""
        levels = np.concatenate([np.linspace(low[1], high[1], 401), self.limits[:, 1]])
        flat = (self.weights[:, 0] == 0) & (self.weights[:, 1] > 0)
        levels = np.concatenate([levels, self.bounds[flat] / self.weights[flat, 1]])
        levels = np.unique(levels[(levels >= low[1]) & (levels <= high[1])])[::-1]
        if levels.size < 2 or not len(self.table):
            return None
        # For each strip between two levels, follow the one proof that is strongest in it.
        top, bottom = self._reach(levels[:-1], levels[:-1]), self._reach(levels[1:], levels[:-1])
        top, bottom = np.minimum(top, high[0]), np.minimum(bottom, high[0])
        strips, best = np.arange(len(top)), (top + bottom).argmax(axis=1)
        first = np.column_stack([top[strips, best], bottom[strips, best]]).ravel()
        line = np.column_stack([first, np.column_stack([levels[:-1], levels[1:]]).ravel()])
        line = line[np.isfinite(first)]
        line = line[np.diff(line, axis=0, prepend=np.nan).any(axis=1)] if len(line) else line
        return _without_straight_corners(line, high - low) if len(line) else None

    def _reach(self, levels: Floats, tops: Floats) -> Floats:
        """By level and proof: how far in the first objective the empty region extends."""
        first, second = self.weights.T
        room = self.bounds - second * levels[:, None]
        whole_strip = self.bounds - second * tops[:, None] >= 0
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(first > 0, room / first, np.where(whole_strip, np.inf, -np.inf))
        inside = tops[:, None] <= self.limits[:, 1]
        return np.where(inside, np.minimum(reach, self.limits[:, 0]), -np.inf)


def _weighted(weights: Floats, values: Floats) -> Floats:
    """A weighted sum in which a zero weight cancels an infinite value."""
    return (weights * np.where(weights > 0, values, 0.0)).sum(axis=-1)


def _without_straight_corners(line: Floats, size: Floats) -> Floats:
    steps = np.diff(line / np.where(size > 0, size, 1.0), axis=0)
    moved = np.abs(steps).max(axis=1, initial=0.0) > 1e-12
    line, steps = line[np.concatenate([[True], moved])], steps[moved]
    if len(line) < 3:
        return line
    turns = np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0]))) > 1e-7
    return line[np.concatenate([[True], turns, [True]])]
