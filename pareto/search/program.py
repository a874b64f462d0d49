"""A Problem as the solvers see it: minimised, scaled, with a row for each objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.problem import Problem
from pareto.solvers.protocol import Task

# Solvers' tolerances are absolute, near 1e-6, so an objective's largest coefficient is brought
# into this band, whatever its units.
SMALLEST_SCALE, LARGEST_SCALE = 2.0**7, 2.0**20


@dataclass(frozen=True, eq=False)
class Query:
    """Minimise `weights @ f` subject to `f <= limits`, where f holds the minimised objectives."""

    weights: Floats
    limits: Floats

    @staticmethod
    def on(objective: int, limits: Floats) -> "Query":
        return Query(np.eye(limits.size)[objective], limits)

    def of(self, values: Floats) -> float:
        """The weighted sum of any amounts by objective."""
        return float(self.weights @ values)

    @property
    def key(self) -> bytes:
        return self.weights.tobytes() + self.limits.tobytes()


@dataclass(frozen=True, eq=False)
class Solution:
    """A checked solution and its minimised objectives."""

    x: Floats
    values: Floats


def scale_for(coefficients: Floats) -> float:
    """A power of two, so that scaling adds no rounding error."""
    largest = np.abs(coefficients).max(initial=0.0)
    if largest == 0:
        return 1.0
    return float(
        2.0 ** np.round(np.log2(np.clip(largest, SMALLEST_SCALE, LARGEST_SCALE) / largest))
    )


def step_of(costs: Floats, problem: Problem) -> float:
    """The step between an objective's possible values, or 0 if it can vary continuously."""
    costs = np.where(problem.lower == problem.upper, 0.0, costs)
    if costs[~problem.integer].any():
        return 0.0
    magnitudes = np.unique(np.abs(costs[costs != 0]))
    if magnitudes.size == 0:
        return 1.0
    denominator = 1
    for magnitude in magnitudes[magnitudes != np.round(magnitudes)]:
        fraction = Fraction(magnitude).limit_denominator(1000)
        denominator = lcm(denominator, fraction.denominator)
        if abs(fraction - magnitude) > 1e-14 * magnitude or denominator > 1000:
            return 0.0
    whole = np.round(magnitudes * denominator)
    return float(np.gcd.reduce(whole.astype(np.int64)) / denominator) if whole[-1] < 2**52 else 0.0


def _least(factors: Floats, lower: Floats, upper: Floats) -> float:
    """The least value of `factors @ x` between the bounds."""
    used = factors != 0
    return float(factors[used] @ np.where(factors > 0, lower, upper)[used])


class Program:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = len(problem.objectives)
        # A fixed column only adds a constant, which need not be a whole number of steps.
        constants = np.where(problem.lower == problem.upper, problem.lower, 0.0)
        self.costs = problem.signs[:, None] * problem.costs * (problem.lower != problem.upper)
        self.offsets = problem.signs * (problem.offsets + problem.costs @ constants)
        self.integer = problem.integer
        self.integers = np.flatnonzero(problem.integer)
        self.is_lp = self.integers.size == 0
        self.lower = np.where(self.integer, np.ceil(problem.lower - 1e-9), problem.lower)
        self.upper = np.where(self.integer, np.floor(problem.upper + 1e-9), problem.upper)
        self.steps = np.array([step_of(costs, problem) for costs in self.costs])
        self._limit_scales = np.array(
            [
                max(scale_for(costs), 2.0**-10 / step) if step else scale_for(costs)
                for costs, step in zip(self.costs, self.steps, strict=True)
            ]
        )
        # A row written in tiny numbers would otherwise hold within the solver's tolerance.
        largest = problem.row_sizes
        tiny = (largest > 0) & (largest < 0.5)
        factors = 2.0 ** -np.floor(np.log2(np.where(tiny, largest, 1.0)))
        self.rows = sparse.csr_array(problem.A * factors[:, None])
        self.row_lower, self.row_upper = problem.row_lower * factors, problem.row_upper * factors
        limit_rows = sparse.csr_array(self.costs * self._limit_scales[:, None])
        self.matrix = sparse.vstack([self.rows, limit_rows], format="csr")
        self._all_row_lower = np.concatenate([self.row_lower, np.full(self.count, -np.inf)])

    @cached_property
    def column_sizes(self) -> Floats:
        """The largest magnitude in each column, the objectives included."""
        return abs(self.matrix).max(axis=0).toarray().ravel()

    @property
    def no_limits(self) -> Floats:
        return np.full(self.count, np.inf)

    def noise(self, values: Floats) -> Floats:
        """Differences in each objective too small for a solver to tell from none."""
        size = np.where(np.isfinite(values), np.abs(values - self.offsets), 0.0)
        rounding = 1e-15 * (size + np.abs(self.offsets))
        continuous = 2e-6 / self._limit_scales + 1e-10 * size
        return np.where(self.steps > 0, 1e-6 * self.steps, continuous) + rounding

    def spread(self, rows: Sequence[Floats]) -> Floats:
        """Each objective's range over these values; 0 where that is only noise."""
        ranges = np.ptp(rows, axis=0)
        return np.where(ranges > 10 * self.noise(rows[0]), ranges, 0.0)

    def on_lattice(self, limits: Floats) -> Floats:
        """Lower each limit to the nearest value that its objective can take."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        counts = np.floor((limits - self.offsets + self.noise(limits)) / steps)
        return np.where(self.steps > 0, counts * steps + self.offsets, limits)

    def solver_limits(self, limits: Floats) -> Floats:
        """A stepped objective's limit sits just clear of the value that it admits."""
        return self.on_lattice(limits) + self.steps / 64

    def raised(self, weights: Floats, bound: float) -> float:
        """Raise a lower bound on `weights @ f` to the next value that it can take."""
        step, offset = self.step_along(weights), weights @ self.offsets
        if not step or not np.isfinite(bound):
            return bound
        steps = float((bound - offset) / step)
        return float(offset + step * np.ceil(steps - min(1e-2 + 1e-9 * abs(steps), 0.5)))

    def task(self, query: Query, **settings: Any) -> tuple[Task, float]:
        """The solver's task, and the factor by which its objective exceeds the query's."""
        costs = query.weights @ self.costs
        scale = scale_for(costs)
        step = self.step_along(query.weights)
        scale = max(scale, 2.0**-10 / step) if step else scale
        limits = (self.solver_limits(query.limits) - self.offsets) * self._limit_scales
        fields = {"lower": self.lower, "upper": self.upper, **settings}
        row_upper = np.concatenate([self.row_upper, limits])
        task = Task(
            costs=costs * scale, row_lower=self._all_row_lower, row_upper=row_upper, **fields
        )
        return task, scale

    def step_along(self, weights: Floats) -> float:
        """The step between possible values of `weights @ f`, where just one weight is set."""
        return float(weights @ self.steps) if np.count_nonzero(weights) == 1 else 0.0

    def dual_cut(
        self, query: Query, duals: Floats, lower: Floats, upper: Floats
    ) -> tuple[Query, float]:
        """A query without limits, and its bound within `lower` and `upper` by weak duality.

        It holds for any duals at all, so also for those of an LP that was stopped early.
        """
        prices = np.where(np.isfinite(query.limits), self.prices(duals, 1.0), 0.0)
        cut, duals = Query(query.weights + prices, self.no_limits), duals[: -self.count]
        duals = np.where(np.isfinite(np.where(duals > 0, self.row_lower, self.row_upper)), duals, 0)
        costs = cut.weights @ self.costs
        reduced = costs - duals @ self.rows
        free = np.isinf(np.where(reduced > 0, lower, upper))
        reduced[free & (np.abs(reduced) <= 1e-9 * np.abs(costs).max())] = 0.0
        bound = _least(duals, self.row_lower, self.row_upper) + _least(reduced, lower, upper)
        return cut, bound + cut.of(self.offsets)

    def prices(self, duals: Floats, scale: float) -> Floats:
        """What loosening each objective's limit by one unit would save."""
        return np.maximum(-duals[-self.count :] * self._limit_scales / scale, 0.0)

    def values(self, x: Floats) -> Floats:
        return self.costs @ x + self.offsets

    def fixing(self, x: Floats, columns: np.ndarray) -> dict[str, Floats]:
        """Bounds that hold these integer columns at their rounded values in x."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = np.round(x[columns])
        return {"lower": lower, "upper": upper}

    def checked(self, x: Floats | None) -> Solution | None:
        """Round x, recompute its auxiliaries and objectives, and keep it only if it is feasible."""
        if x is None:
            return None
        # Adding zero turns -0.0 into 0.0.
        x = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0
        if self.problem.settle:
            x = self.problem.settle(x)
        if self.problem.violation(x, explain=False):
            return None
        x.flags.writeable = False
        return Solution(x, self.values(x))

    def refutes(self, solution: Solution, query: Query, bound: float) -> bool:
        """Whether a solution within the query's limits is clearly below this bound on it."""
        value, noise = query.of(solution.values), query.of(self.noise(solution.values))
        return bound > value + 100 * noise + 1e-7 * abs(value)

    def meets(self, solution: Solution, limits: Floats) -> bool:
        return bool((solution.values <= limits + self.noise(limits)).all())
