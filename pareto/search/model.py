"""A Problem as the solvers see it: minimised, scaled, with a row for each objective."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.base.scaling import row_maxima
from pareto.plain.problem import PlainProblem, program_of, settled, shift_of, shifted
from pareto.program.stages import AUXILIARY
from pareto.program.trade_off import (
    OwnScenarios,
    TradeOff,
    has_trade_off,
    own_scenarios,
    trade_off_at,
)
from pareto.runtime.fingerprint import scenarios_digest
from pareto.search import tolerances
from pareto.search.steps import stepped_objectives
from pareto.search.subproblem import Solution, Subproblem
from pareto.solvers.protocol import Task

# Whatever its units, an objective's largest coefficient is brought into the first band, and the
# likely value of the row that bounds it into the second.
COST_BAND, VALUE_BAND = (2.0**7, 2.0**20), (2.0**7, 2.0**21)
# Squaring doubles the error of such an estimate, and a flat optimum magnifies an objective's noise.
QUADRATIC_BAND = (2.0**19, 2.0**21)
# The least that one step of an objective may be to a solver.
LEAST_STEP = 2.0**-10


def scale_for(size: float, band: tuple[float, float] = COST_BAND, step: float = 0.0) -> float:
    """The power of two that brings `size` into the band; or more, to keep a step visible."""
    scale = float(2.0 ** np.round(np.log2(np.clip(size, *band) / size))) if size else 1.0
    return max(scale, LEAST_STEP / step) if step else scale


class ScaledModel:
    """`limits` are ε-bounds that hold in every subproblem, and so count as part of the model."""

    def __init__(self, problem: PlainProblem, limits: Floats | None = None) -> None:
        self.problem, scaling = problem, problem.scaling
        self.count = len(problem.objectives)
        self.no_epsilon = np.full(self.count, np.inf)
        self.limits = self.no_epsilon if limits is None else limits
        # The user's x is ours times the units, plus the shift.
        self.units, self._shift, model = scaling.columns, shift_of(problem), shifted(problem)
        self._same_units = not self._shift.any() and (self.units == 1).all()
        costs, offsets, self.steps = stepped_objectives(problem)
        self.costs = problem.signs[:, None] * costs * self.units
        self.offsets = problem.signs * (offsets + costs @ self._shift)
        # A measure is worked out from outcomes with their constant, even if it has none itself.
        self._constants = np.abs(self.offsets)
        if problem.stages is not None:
            measures = (problem.stages.of_column == AUXILIARY) & ~problem.integer
            largest = np.abs(self._shift[measures]).max(initial=0.0)
            self._constants = np.maximum(self._constants, largest * costs[:, measures].any(axis=1))
        # A stand-in for the objectives' ranges, until those are known.
        self.sizes = np.where(self.costs.any(axis=1), np.abs(self.costs).sum(axis=1), 1.0)
        self.integer, self.integers = problem.integer, np.flatnonzero(problem.integer)
        self.squares = problem.squares
        self.is_lp = self.integers.size == 0
        lower, upper = model.lower / self.units, model.upper / self.units
        self.lower = np.where(self.integer, np.ceil(lower - 1e-9), lower)
        self.upper = np.where(self.integer, np.floor(upper + 1e-9), upper)
        self.row_lower, self.row_upper = (
            model.row_lower * scaling.rows,
            model.row_upper * scaling.rows,
        )
        terms = [row[row > 0] for row in np.abs(costs) * scaling.magnitudes]
        sizes = [float(np.median(row)) * row.size if row.size else 0.0 for row in terms]
        band = QUADRATIC_BAND if self.squares.size else VALUE_BAND
        self._relative_noise = tolerances.RELATIVE_NOISE * (10 if self.squares.size else 1)
        self.epsilon_scales = np.array(
            [scale_for(size, band, step) for size, step in zip(sizes, self.steps, strict=True)]
        )

    @property
    def named_limits(self) -> dict[str, float]:
        limits = zip(self.problem.names, (self.problem.signs * self.limits).tolist(), strict=True)
        return {name: limit for name, limit in limits if np.isfinite(limit)}

    def to_user(self, x: Floats) -> Floats:
        return x if self._same_units else x * self.units + self._shift

    def from_user(self, x: Floats) -> Floats:
        return x if self._same_units else (x - self._shift) / self.units

    def rows(self, chosen: Integers | None = None) -> sparse.csr_array:
        """These of the model's rows, or all. They are scaled only when asked for."""
        scaling, matrix = self.problem.scaling, self.problem.A
        if chosen is not None:
            scaling, matrix = replace(scaling, rows=scaling.rows[chosen]), matrix[chosen]
        return scaling.applied(matrix)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The rows, then one for each objective."""
        objectives = sparse.csr_array(self.costs * self.epsilon_scales[:, None])
        return sparse.vstack([self.rows(), objectives], format="csr")

    @cached_property
    def big_m_rows(self) -> Integers:
        """The rows in which one integer's coefficient dwarfs the rest, whatever the scaling."""
        matrix, stages = self.problem.A, self.problem.stages
        entries = np.flatnonzero(self.integer[matrix.indices])
        chosen = np.unique(np.searchsorted(matrix.indptr, entries, side="right") - 1)
        rows = self.rows(chosen)
        likely = self.problem.scaling.magnitudes / self.units
        terms, integer = np.abs(rows.data) * likely[rows.indices], self.integer[rows.indices]
        continuous = row_maxima(rows, np.where(integer, 0.0, terms))
        rest = np.where(continuous > 0, continuous, -row_maxima(rows, -terms))
        found = row_maxima(rows, np.where(integer, terms, 0.0)) > tolerances.BIG_M * rest
        if stages is not None:
            found &= row_maxima(rows, 1.0 * (stages.of_column == AUXILIARY)[rows.indices]) == 0
        return chosen[found]

    def trade_off(self, x: Floats) -> TradeOff | None:
        """What validation needs in order to operate as this solution, in the user's units, does."""
        program, own = program_of(self.problem), self._own_scenarios
        return trade_off_at(program, own, x) if program and own else None

    @cached_property
    def _own_scenarios(self) -> OwnScenarios | None:
        if (program := program_of(self.problem)) is None or not has_trade_off(program):
            return None
        return own_scenarios(program, scenarios_digest(program))

    def warn_of_big_m(self) -> None:
        if (rows := self.big_m_rows).size:
            others = f" (and {rows.size - 1:,} more)" if rows.size > 1 else ""
            warnings.warn(
                f"{self.problem.row_name(rows[0])}{others} is badly scaled: the coefficient of an "
                f"integer variable is over {tolerances.BIG_M:,.0f} times another term. Every "
                "solution is still checked, but the solver may miss some. Tighten that big-M, or "
                "round the data.",
                stacklevel=2,
            )

    def noise(self, values: Floats) -> Floats:
        """Differences in each objective, near these values, that a solver cannot tell from none."""
        size = np.where(np.isfinite(values), np.abs(values - self.offsets), 0.0)
        rounding = 1e-15 * (size + self._constants)
        continuous = tolerances.NOISE / self.epsilon_scales + self._relative_noise * size
        return np.where(self.steps > 0, 1e-6 * self.steps, continuous) + rounding

    def magnitudes(self, values: Floats) -> Floats:
        """The objectives' sizes at these values, their constants aside. None is 0."""
        return np.abs(values - self.offsets) + self.noise(values)

    def ranges(self, values: Sequence[Floats]) -> Floats:
        """Each objective's range over these points; 0 where that is only noise."""
        ranges = np.ptp(values, axis=0)
        return np.where(ranges > tolerances.DISTINCT * self.noise(values[0]), ranges, 0.0)

    def round_down(self, epsilon: Floats) -> Floats:
        """Lower each ε-bound to the nearest value that its objective can take."""
        if not self.steps.any():
            return epsilon.copy()
        steps = np.where(self.steps > 0, self.steps, 1.0)
        counts = np.floor((epsilon - self.offsets + self.noise(epsilon)) / steps)
        return np.where(self.steps > 0, counts * steps + self.offsets, epsilon)

    def round_up(self, weights: Floats, bound: float) -> float:
        """Raise a lower bound on `weights @ f` to the next value that it can take."""
        step, offset = self.step_along(weights), weights @ self.offsets
        if not step or not np.isfinite(bound):
            return bound
        steps = float((bound - offset) / step)
        return float(offset + step * np.ceil(steps - min(1e-2 + 1e-9 * abs(steps), 0.5)))

    def step_along(self, weights: Floats) -> float:
        """The step between possible values of `weights @ f`, where just one weight is set."""
        return float(weights @ self.steps) if np.count_nonzero(weights) == 1 else 0.0

    def solver_epsilon(self, epsilon: Floats) -> Floats:
        """A stepped objective's bound sits just clear of the value that it admits."""
        return self.round_down(np.minimum(epsilon, self.limits)) + self.steps / 64

    def task(
        self, subproblem: Subproblem, gap: float = 0.0, cutoff: float = np.inf, **settings: Any
    ) -> tuple[Task, float]:
        """The solver's task, and the factor by which its costs exceed the subproblem's."""
        costs = subproblem.weights @ self.costs
        scale = scale_for(np.abs(costs).max(), step=self.step_along(subproblem.weights))
        epsilon = (self.solver_epsilon(subproblem.epsilon) - self.offsets) * self.epsilon_scales
        task = Task(
            costs=costs * scale,
            row_lower=np.r_[self.row_lower, -self.no_epsilon],
            row_upper=np.r_[self.row_upper, epsilon],
            gap=gap * scale,
            cutoff=(cutoff - subproblem.weigh(self.offsets)) * scale,
            **{"lower": self.lower, "upper": self.upper, **settings},
        )
        return task, scale

    def epsilon_duals(self, subproblem: Subproblem, duals: Floats) -> Floats:
        """From the duals of all rows, what loosening each ε-bound by one unit would save."""
        saved = np.maximum(-duals[-self.count :] * self.epsilon_scales, 0.0)
        return np.where(np.isfinite(subproblem.epsilon), saved, 0.0)

    def within(self, columns: Integers, lower: Floats, upper: Floats) -> dict[str, Any]:
        """The columns' bounds, with these in place of some."""
        bounds = {"lower": self.lower.copy(), "upper": self.upper.copy()}
        bounds["lower"][columns], bounds["upper"][columns] = lower, upper
        return bounds

    def values(self, x: Floats) -> Floats:
        return self.costs @ x + self.offsets

    def checked(self, x: Floats) -> Solution | None:
        """Round x, recompute its auxiliaries and objectives, and keep it only if it is feasible."""
        # Adding zero turns -0.0 into 0.0.
        x = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0
        unscaled = settled(self.problem, self.to_user(x))
        if self.problem.violation(unscaled, explain=False):
            return None
        x = self.from_user(unscaled)
        x.flags.writeable = False
        solution = Solution(x, self.values(x))
        return solution if self.meets(solution, self.limits) else None

    def meets(self, solution: Solution, epsilon: Floats) -> bool:
        return bool((solution.values <= epsilon + self.noise(epsilon)).all())

    def refutes(self, solution: Solution, subproblem: Subproblem, bound: float) -> bool:
        """Whether a solution within the ε-bounds is clearly below this lower bound."""
        value, noise = map(subproblem.weigh, (solution.values, self.noise(solution.values)))
        return bound > value + tolerances.REFUTED * noise + tolerances.RELATIVE_REFUTED * abs(value)
