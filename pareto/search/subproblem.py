"""A subproblem and its answers. All objectives are minimised, and `x` is in scaled units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Floats

# An objective that only breaks ties gets this share of the weight, range for range.
TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise `weights @ f` subject to the ε-bounds `f <= epsilon`, where f are the objectives."""

    weights: Floats
    epsilon: Floats

    @staticmethod
    def minimise(objective: int, epsilon: Floats) -> Subproblem:
        return Subproblem(np.eye(epsilon.size)[objective], epsilon)

    @staticmethod
    def weighted(weights: Floats) -> Subproblem:
        return Subproblem(weights, np.full(weights.size, np.inf))

    @property
    def has_epsilon(self) -> bool:
        return bool(np.isfinite(self.epsilon).any())

    @property
    def key(self) -> bytes:
        return self.weights.tobytes() + self.epsilon.tobytes()

    def weigh(self, amounts: Floats) -> float:
        return float(self.weights @ amounts)

    def tightened(self, amounts: Floats) -> Subproblem:
        return Subproblem(self.weights, self.epsilon - amounts)

    def tie_broken(self, ranges: Floats) -> Subproblem:
        """With a small weight on each objective that has none."""
        small = TIE_BREAK * self.weigh(ranges) / np.where(ranges > 0, ranges, np.inf)
        return Subproblem(np.where(self.weights > 0, self.weights, small), self.epsilon)

    def better(self, first: Solution | None, second: Solution | None) -> Solution | None:
        """The first, unless the second has a lower value."""
        found = [solution for solution in (first, second) if solution is not None]
        return min(found, key=lambda solution: self.weigh(solution.values), default=None)


class Solution:
    """A checked solution and its objectives. Most of it is 0, and a search keeps many, so only
    the rest is stored."""

    def __init__(self, x: Floats, values: Floats) -> None:
        used = x != 0
        self._used, self._entries, self._size = np.packbits(used), x[used], x.size
        self.values = values

    @property
    def x(self) -> Floats:
        x = np.zeros(self._size)
        x[np.unpackbits(self._used, count=self._size).view(bool)] = self._entries
        return x


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A subproblem's LP solution. Only the engine that made it reads `x` and `basis`."""

    subproblem: Subproblem
    x: Floats
    values: Floats
    # What loosening each ε-bound by one unit would save.
    duals: Floats
    basis: object = None

    @property
    def value(self) -> float:
        return self.subproblem.weigh(self.values)

    @property
    def lagrangian(self) -> Subproblem:
        """The weighted sum that has the same optimum: the ε-bounds priced at their duals."""
        return Subproblem.weighted(self.subproblem.weights + self.duals)
