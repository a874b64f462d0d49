"""One worker's live models, and the LP solves that everything else builds on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pareto.errors import IncompleteError, InfeasibleError
from pareto.labels import Floats
from pareto.run import Run
from pareto.search.knowledge import Knowledge
from pareto.search.program import Query, Solution
from pareto.solvers.protocol import Model, Outcome, Result, SolverError

CONFLICT_SECONDS = 10.0
CONFLICTS_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An LP's answer. `x` is None unless it is optimal; `prices` are its limits' duals."""

    outcome: Outcome
    x: Floats | None = None
    value: float = np.inf
    prices: Floats | None = None


class Worker:
    """Use it from one thread at a time."""

    def __init__(self, known: Knowledge, run: Run) -> None:
        self.known, self.program, self.run = known, known.program, run

    @cached_property
    def relaxation(self) -> Model:
        """Keeps its basis from one point of the front to the next."""
        return self._open_lp()

    @cached_property
    def fixed(self) -> Model:
        """For LPs with the integers held, which would spoil the relaxation's basis."""
        return self._open_lp()

    @cached_property
    def mip(self) -> Model:
        return self.run.open(self.program.matrix, self.program.integer)

    def _open_lp(self) -> Model:
        return self.run.open(self.program.matrix, np.zeros_like(self.program.integer))

    def solve(self, model: Model, query: Query, **settings: Any) -> tuple[Result, float]:
        """The result, with its bound in the query's units, and the scale of the solver's costs."""
        task, scale = self.program.task(query, **settings)
        offset = query.weights @ self.program.offsets
        task = replace(task, gap=task.gap * scale, cutoff=(task.cutoff - offset) * scale)
        try:
            result = self.run.solve(model, task)
        except SolverError:
            # Most failures come from a stale basis or from presolve.
            result = self.run.solve(model, replace(task, careful=True))
        return replace(result, bound=result.bound / scale + offset), scale

    def solve_lp(self, model: Model, query: Query, **settings: Any) -> Relaxed:
        result, scale = self.solve(model, query, **settings)
        if result.outcome is Outcome.CUT_SHORT:
            self.run.cut_short()
        if result.x is None or result.duals is None:
            return Relaxed(result.outcome)
        prices = np.where(np.isfinite(query.limits), self.program.prices(result.duals, scale), 0.0)
        return Relaxed(result.outcome, result.x, result.bound, prices)

    def relax(self, query: Query, **settings: Any) -> Relaxed:
        """Solve the relaxation and keep its proof, which holds far beyond this query."""
        relaxed = self.solve_lp(self.relaxation, query, **settings)
        if relaxed.prices is not None:
            priced = relaxed.prices > 0
            limits = self.program.solver_limits(query.limits)
            bound = relaxed.value + relaxed.prices[priced] @ limits[priced]
            self.known.prove(Query(query.weights + relaxed.prices, self.program.no_limits), bound)
        return relaxed

    def raise_infeasible(self) -> NoReturn:
        """For a model proven infeasible: name the constraints in conflict, if the solver can."""
        raise InfeasibleError(f"The model is infeasible. {self._conflict()}".strip())

    def _conflict(self) -> str:
        program, problem = self.program, self.program.problem
        for lower, upper, name_of in (
            (program.lower, program.upper, problem.column_name),
            (problem.row_lower, problem.row_upper, problem.row_name),
        ):
            for place in np.flatnonzero(lower > upper)[:1]:
                return f"No value lies within the bounds of {name_of(place)}."
        aimless = Query(np.zeros(program.count), program.no_limits)
        try:
            if self.solve_lp(self.relaxation, aimless).x is not None:
                return "It would be feasible if its integer variables could be fractional."
            rows = self.relaxation.conflict(min(CONFLICT_SECONDS, self.run.remaining))
        except IncompleteError:
            return ""
        names = [problem.row_name(row) for row in rows[:CONFLICTS_SHOWN]]
        more = f" and {len(rows) - len(names)} more" if len(rows) > len(names) else ""
        return f"These cannot all hold within the bounds: {', '.join(names)}{more}." if rows else ""

    def polish(self, query: Query, x: Floats) -> Solution | None:
        """The best solution with the integers of x, if there is one within the limits."""
        program = self.program
        if program.integer.all():
            return self.known.offer(x)
        bounds = program.fixing(x, program.integers)
        return self.known.offer(self.solve_lp(self.fixed, query, **bounds).x)
