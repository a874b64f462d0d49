"""The lower bound set: regions of objective space that are proven empty, and the gaps that follow.

A row (weights, ε, bound) says that no feasible solution has both `f < ε` and
`weights @ f < bound`. An LP's duals give one without ε-bounds, a MIP's dual bound gives one within
its own, and infeasibility gives an infinite bound.
"""

import threading
from collections.abc import Callable

import numpy as np

from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.archive import Archive
from pareto.search.subproblem import Solution, Subproblem


class LowerBoundSet:
    """Safe to share between threads. The `listeners` hear of each row that is added."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._model = archive, archive.model
        self.listeners: list[Callable[[Floats], None]] = []
        # Replaced whole, so readers need no lock.
        self._table = np.zeros((0, 2 * self._model.count + 1))
        self._lock = threading.Lock()

    def rows(self) -> tuple[Floats, Floats, Floats]:
        """The weights, ε-bounds and bound of each row."""
        table, count = self._table, self._model.count
        return table[:, :count], table[:, count:-1], table[:, -1]

    def add(self, subproblem: Subproblem, bound: float) -> None:
        """Note that the subproblem's optimum is at least `bound`."""
        if bound > -np.inf:
            self.extend(np.array([self.row(subproblem, bound)]))

    def row(self, subproblem: Subproblem, bound: float) -> list[float]:
        model, weights = self._model, subproblem.weights
        # A row's ε-bounds are strict, so a stepped objective's may rise by a step.
        epsilon = model.round_down(subproblem.epsilon) + model.steps
        return [*weights, *epsilon, model.round_up(weights, bound)]

    def extend(self, rows: Floats) -> None:
        with self._lock:
            self._table = np.vstack([self._table, rows])
        for listener in self.listeners:
            listener(rows)

    def bound(self, subproblem: Subproblem) -> float:
        """The best proven lower bound on the subproblem's optimum."""
        best = self.implied(self._table, subproblem).max(initial=-np.inf)
        return self._model.round_up(subproblem.weights, float(best))

    def implied(self, table: Floats, subproblem: Subproblem) -> Floats:
        """The bound that each of these rows gives; infinite if it rules out the ε-bounds."""
        model, asked, solutions = self._model, subproblem.weights, self._archive.solutions
        epsilon = model.round_down(subproblem.epsilon)
        noise = model.noise(solutions[0].values if solutions else epsilon)
        weights, epsilons, bounds = (
            table[:, : model.count],
            table[:, model.count : -1],
            table[:, -1],
        )
        # A row's ε-bounds are strict and a subproblem's are not, which matters only with steps.
        valid = (epsilons >= epsilon + model.steps / 2 - noise).all(axis=1)
        margin = tolerances.REFUTED * noise + tolerances.RELATIVE_REFUTED * np.abs(epsilon)
        empty = np.isposinf(bounds) | (_weighted(weights, epsilon + margin) < bounds)
        # Split a row's weights into a share of those asked for, and the rest on bounded objectives.
        share = (weights[:, asked > 0] / asked[asked > 0]).min(axis=1)
        rest = weights - share[:, None] * asked
        rest[rest <= 1e-12 * weights] = 0.0
        # A tiny share would magnify rounding errors into a false bound.
        useful = valid & ~empty & (share > 0) & (rest @ noise <= 1e4 * share * (asked @ noise))
        rest, share, bounds = rest[useful], share[useful], bounds[useful]
        # So would a huge constant in an objective.
        rounding = 5e-16 * _weighted(rest, np.abs(epsilon))
        rounding += np.where(rounding > 0, 5e-16 * np.abs(bounds), 0.0)
        implied = np.where(valid & empty, np.inf, -np.inf)
        implied[useful] = (bounds - _weighted(rest, epsilon) - rounding) / share
        return implied

    def proves(self, subproblem: Subproblem, solution: Solution | None, gap: float) -> bool:
        """Whether the solution is within an absolute gap of the optimum; or, if there is no
        solution, whether the subproblem is infeasible."""
        model, bound = self._model, self.bound(subproblem)
        value = subproblem.weigh(self._less_noise(solution.values)) if solution else np.inf
        if value > bound + gap:
            return False
        # Rounded to whole steps, the bound says more than the rows that it came from.
        if model.steps[(subproblem.weights > 0) | np.isfinite(subproblem.epsilon)].any():
            weights, epsilons, bounds = self.rows()
            alike = (weights == subproblem.weights).all(axis=1) & (bounds >= bound)
            reach = model.round_down(subproblem.epsilon) + model.steps / 2
            if not (epsilons[alike] >= reach).all(axis=1).any():
                self.add(subproblem, bound)
        return True

    def gaps(self, points: Floats, ranges: Floats) -> Floats:
        """Each point's least g for which nothing is below `point - g * ranges`; inf if unproven."""
        size = max(2**20 // max(self._table.size, 1), 1)
        parts = [
            self._gap_by_row(points[first : first + size], ranges).min(axis=1, initial=np.inf)
            for first in range(0, len(points), size)
        ]
        return np.concatenate([np.zeros(0), *parts])

    def segment_gap(self, start: Floats, end: Floats, ranges: Floats, pieces: int = 64) -> float:
        """A gap that holds for every point of a straight segment."""
        gaps = self._gap_by_row(np.linspace(start, end, pieces + 1), ranges)
        # One row's gap is convex along a line, so over a piece it peaks at an end.
        return float(np.maximum(gaps[:-1], gaps[1:]).min(axis=1, initial=np.inf).max())

    def discard_refuted(self, ranges: Floats) -> bool:
        """Drop each row whose region holds a feasible solution, and say if there was any."""
        model = self._model
        coarse = np.where(model.steps > 0, 0.0, 10 * tolerances.RESOLUTION * ranges)
        with self._lock:
            weights, epsilons, bounds = self.rows()
            refuted = np.zeros(len(bounds), dtype=bool)
            for solution in self._archive.solutions:
                point = (
                    solution.values + tolerances.DISTINCT * model.noise(solution.values) + coarse
                )
                refuted |= (point < epsilons).all(axis=1) & (weights @ point < bounds)
            self._table = self._table[~refuted]
        return bool(refuted.any())

    def _less_noise(self, values: Floats) -> Floats:
        return values - tolerances.PROVEN * self._model.noise(values)

    def _gap_by_row(self, points: Floats, ranges: Floats) -> Floats:
        weights, epsilons, bounds = self.rows()
        sums, outside = np.zeros((2, len(points), bounds.size))
        with np.errstate(invalid="ignore"):
            # One objective at a time: NumPy is slow to reduce along a short last axis.
            for values, own, limits, span in zip(
                self._less_noise(points).T[:, :, None], weights.T, epsilons.T, ranges, strict=True
            ):
                sums += own * np.where(own > 0, values, 0.0)
                beyond = np.where(np.isinf(limits), -np.inf, values - limits) / span
                np.maximum(outside, beyond, out=outside)
            above = (sums - bounds) / (weights @ ranges)
        return np.maximum(outside, np.where(np.isposinf(bounds), -np.inf, above))


def _weighted(weights: Floats, values: Floats) -> Floats:
    """A weighted sum in which a zero weight cancels an infinite value."""
    return (weights * np.where(weights > 0, values, 0.0)).sum(axis=-1)
