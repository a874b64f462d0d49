"""The duals that go with a point. A front keeps none, so they take one more LP.

That LP optimises the first objective, with the others limited to the point's values and the
integers held. A front's points tend to be its corners, where the duals are not unique. So the LP is
solved again with the limits moved by a small step, which selects the duals of one side.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats
from pareto.base.squares import gradient
from pareto.errors import IncompleteError, InputError
from pareto.plain.front import PlainPoint
from pareto.plain.problem import PlainProblem
from pareto.program.edits import REFORMULATION
from pareto.program.stages import AUXILIARY
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.checked import CheckedModel
from pareto.search.mismatch import mismatch
from pareto.search.model import ScaledModel, scale_for
from pareto.search.tolerances import DISTINCT, REFUTED
from pareto.solvers.protocol import Outcome, SolverError, Task

# The step would be lost in a solver's tolerances, so the model is magnified by this around the
# solution.
ZOOM = 2.0**14
# A big-M row that the model's own rows imply could take their duals. In the magnified model it is
# loosened by this: far more than a solver's tolerance, and far less than the step.
BIG_M_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Duals:
    """Changes in the first objective, in its own sense and in the user's units."""

    # For one more unit on each row's side, and on each column's binding bound.
    rows: Floats
    columns: Floats
    # By objective after the first: by how much the first worsens as that one improves by a unit.
    # NaN for one that only the integers can change.
    rates: Floats
    # A row for each of those: the rate when it alone is loosened, and when it alone is tightened.
    ranges: Floats | None
    # By how much the LP's optimum betters the point.
    improvement: float


def duals_at(
    point: PlainPoint, problem: PlainProblem, run: Run | None = None, *, ranges: bool = False
) -> Duals:
    """Those of the side on which every limit is looser. `ranges` asks for both sides' rates."""
    x, run = _solution(point, problem), run or Run()
    [duals] = run.map(lambda _: _FixedLP(problem, x, run).duals(ranges), [0])
    if run.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if duals is None:
        raise IncompleteError(f"No prices were found: {run.reason}.")
    return duals


def _solution(point: PlainPoint, problem: PlainProblem) -> Floats:
    """The point's columns, if it is a solution of this problem with the values that it states."""
    if not isinstance(point, PlainPoint):
        raise InputError(
            "Prices are computed for one point, such as front[0], not for a "
            f"{type(point).__name__}."
        )
    if not isinstance(problem, PlainProblem):
        raise InputError(f"prices needs the point's Problem, not a {type(problem).__name__}.")
    if fault := mismatch(point, problem):
        raise InputError(
            f"This point is not a solution of the problem given for its prices: {fault}. Give the "
            "problem that it was found for, with the same scenarios."
        )
    return problem.settle(point.x) if problem.settle else point.x


class _FixedLP:
    """The scaled model with the integers held. Its columns are changes from a solution, so no
    constant reaches the solver, and no change at all is feasible."""

    def __init__(self, problem: PlainProblem, x: Floats, run: Run) -> None:
        self._problem, self._model = problem, (model := ScaledModel(problem))
        self._x, self._rows = model.from_user(x), model.rows()
        # The model's own costs may have had equalities substituted in, which changes their duals.
        self._costs = problem.signs[:, None] * problem.costs * model.units
        self._scale, self._limit_scales = scale_for(abs(self._costs[0]).max()), model.epsilon_scales
        self._noise = model.noise(model.values(self._x))
        limits = sparse.csr_array((self._costs * self._limit_scales[:, None])[1:])
        matrix = sparse.vstack([self._rows, limits], format="csr")
        # Squares hold only between the columns themselves, and not between their changes.
        self._is_relative = not problem.squares.size
        self._zoom = ZOOM if self._is_relative else 1.0
        self._solver = CheckedModel(run, matrix, problem.integer, problem.squares)

    def duals(self, ranges: bool) -> Duals:
        problem, count = self._problem, self._model.count - 1
        change = self._optimum()
        gains = np.maximum(-self._costs @ change, 0.0)
        x, spare, step = self._x + change, gains[1:], REFUTED * self._noise[1:]
        task = self._task(x, spare + step, self._zoom)
        slack = BIG_M_SLACK * self._zoom / ZOOM * self._big_m_rows()
        moved, duals = self._solver.optimum(replace(task, row_upper=task.row_upper + slack))
        duals = duals / self._scale
        moving = ~problem.integer & (problem.lower < problem.upper)
        has_rate = (problem.costs[:, moving].any(axis=1) & (self._model.steps == 0))[1:]
        sides = np.full((count, 2), np.nan)
        for number in np.flatnonzero(has_rate & ranges).tolist():
            own = step * (np.arange(count) == number)
            sides[number] = [self._rate(x, spare + way * own, number) for way in (1, -1)]
        reduced = gradient(self._costs[0] - duals @ self._solver.matrix, moved, problem.squares)
        # What is left of terms that cancel is a rounding error.
        sizes = np.abs(self._costs[0]) + np.abs(duals) @ abs(self._solver.matrix)
        reduced[np.abs(reduced) <= 1e-10 * sizes] = 0.0
        return Duals(
            rows=problem.signs[0] * duals[: self._rows.shape[0]] * problem.scaling.rows + 0.0,
            columns=problem.signs[0] * reduced / self._model.units + 0.0,
            rates=np.where(has_rate, self._rates(duals), np.nan),
            ranges=sides if ranges else None,
            improvement=float(gains[0]) if gains[0] > DISTINCT * self._noise[0] else 0.0,
        )

    def _optimum(self) -> Floats:
        """The change to the LP's optimum, which a point within a tolerance need not be."""
        result = self._solver.relax(self._task(self._x, np.zeros(self._model.count - 1), 1.0))
        if result.x is None:
            raise SolverError(
                "the LP has no optimum once the integer variables are fixed at the point's values"
            )
        return result.x if self._is_relative else result.x - self._x

    def _rate(self, x: Floats, limits: Floats, number: int) -> float:
        """Infinite if the limits cannot be met."""
        result = self._solver.relax(self._task(x, limits, self._zoom))
        if result.duals is not None and result.outcome is Outcome.OPTIMAL:
            return float(self._rates(result.duals / self._scale)[number])
        if limits[number] >= 0:
            raise SolverError(
                "the solver found no optimum of an LP that is known to have one; try another solver"
            )
        return np.inf

    def _rates(self, duals: Floats) -> Floats:
        return np.maximum(-duals[self._rows.shape[0] :] * self._limit_scales[1:], 0.0) + 0.0

    def _task(self, x: Floats, limits: Floats, zoom: float) -> Task:
        """Changes from `x`, times `zoom`. The later objectives may worsen by `limits`."""
        model, rows = self._model, self._rows
        lower, upper = _room(model.lower, model.upper, x, np.abs(x))
        lower[model.integer] = upper[model.integer] = 0.0
        below, above = _room(model.row_lower, model.row_upper, rows @ x, abs(rows) @ np.abs(x))
        # A row of integers alone could have any dual; left free, it has 0.
        idle = abs(rows) @ ~model.integer == 0
        below[idle], above[idle] = -np.inf, np.inf
        task = Task(
            costs=self._costs[0] * self._scale,
            lower=zoom * lower,
            upper=zoom * upper,
            row_lower=zoom * np.r_[below, np.full(limits.size, -np.inf)],
            row_upper=zoom * np.r_[above, limits * self._limit_scales[1:]],
        )
        if self._is_relative:
            return task
        taken, lower, upper = self._solver.matrix @ x, task.lower + x, task.upper + x
        lower[model.squares[:, 1]] = 0.0
        sides = {"row_lower": task.row_lower + taken, "row_upper": task.row_upper + taken}
        return replace(task, lower=lower, upper=upper, **sides)

    def _big_m_rows(self) -> Flags:
        """Of the solver's rows, the inequalities that pareto added for binaries of its own."""
        problem, found = self._problem, np.zeros(self._rows.shape[0], dtype=bool)
        if problem.stages is not None:
            found = (
                abs(self._rows) @ (problem.integer & (problem.stages.of_column == AUXILIARY)) > 0
            )
        if block := problem.constraints.get(REFORMULATION):
            found[block.positions[block.positions >= 0]] = True
        return np.pad(found & np.isneginf(problem.row_lower), (0, self._model.count - 1))


def _room(lower: Floats, upper: Floats, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """How far the values can fall and rise: not at all from a bound that they meet or pass."""
    rounding, free = 1e-9 + 1e-13 * sizes, lower < upper
    return (
        np.where(free & (values - lower > rounding), lower - values, 0.0),
        np.where(free & (upper - values > rounding), upper - values, 0.0),
    )
