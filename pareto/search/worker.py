"""One worker's live models, and the LP solves that everything else builds on."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.errors import IncompleteError, InfeasibleError
from pareto.runtime.run import Run
from pareto.search.knowledge import Knowledge
from pareto.search.program import Query, Solution
from pareto.search.recourse import Recourse
from pareto.search.relaxed import Relaxed
from pareto.search.tree import Tree
from pareto.solvers.protocol import Model, Outcome, Result, SolverError

# Up to this many columns, branching is cheap enough to be the default.
SMALL = 5000
CONFLICT_SECONDS = 10.0
CONFLICTS_SHOWN = 12


class Worker:
    """Use it from one thread at a time."""

    def __init__(self, known: Knowledge, run: Run) -> None:
        self.known, self.program, self.run = known, known.program, run
        self.is_large = self.program.integer.size > SMALL
        self.tree = Tree(self.program)
        self._last_limited: Relaxed | None = None

    @cached_property
    def recourse(self) -> Recourse | None:
        """The scenarios, if they have integers of their own and can be solved one by one."""
        problem = self.program.problem
        if problem.stages is None or not (problem.stages.of_column[problem.integer] >= 0).any():
            return None
        recourse = Recourse(problem, self.run)
        return None if recourse.coupling_rows.size else recourse

    @property
    def uses_tree(self) -> bool:
        """Scenarios with integers of their own would make a tree of ours grow without end."""
        suits = self.is_large and self.run.solver.SHARES_BASES and not self.recourse
        return suits and not self.tree.abandoned

    @property
    def dive_columns(self) -> Integers:
        return self.recourse.first_stage_integers if self.recourse else self.program.integers

    @cached_property
    def relaxation(self) -> Model:
        """Keeps its basis from one point of the front to the next."""
        return self._open_lp()

    @cached_property
    def spare(self) -> Model:
        """For LPs that would spoil the relaxation's basis."""
        return self._open_lp()

    @cached_property
    def mip(self) -> Model:
        return self.run.open(self.program.matrix, self.program.integer)

    def _open_lp(self) -> Model:
        return self.run.open(self.program.matrix, np.zeros_like(self.program.integer))

    def solve(self, model: Model, query: Query, **settings: Any) -> tuple[Result, float]:
        """The result, with its bound in the query's units, and the scale of the solver's costs."""
        task, scale = self.program.task(query, **settings)
        offset = query.of(self.program.offsets)
        task = replace(task, gap=task.gap * scale, cutoff=(task.cutoff - offset) * scale)
        try:
            result = self.run.solve(model, task)
        except SolverError:
            # Most failures come from a stale basis or from presolve.
            result = self.run.solve(model, replace(task, careful=True))
        return replace(result, bound=result.bound / scale + offset), scale

    def solve_lp(self, model: Model, query: Query, **settings: Any) -> Relaxed | None:
        """None if the LP has no optimum."""
        return self.read_lp(model, query, *self.solve(model, query, **settings))

    def read_lp(self, model: Model, query: Query, result: Result, scale: float) -> Relaxed | None:
        if result.outcome is Outcome.CUT_SHORT:
            self.run.cut_short()
        if result.x is None or result.duals is None:
            return None
        prices = np.where(np.isfinite(query.limits), self.program.prices(result.duals, scale), 0.0)
        basis = model.basis() if self.is_large else None
        return Relaxed(query, result.x, self.program.values(result.x), prices, basis)

    def try_lp(self, model: Model, query: Query, **settings: Any) -> Relaxed | None:
        """None also if the LP is too delicate to solve, for callers that can go on without it."""
        try:
            return self.solve_lp(model, query, **settings)
        except SolverError:
            return None

    def relax(
        self,
        query: Query,
        start: Relaxed | None = None,
        cold: bool = False,
        descending: bool = False,
    ) -> Relaxed | None:
        """Solve the relaxation and keep its proof, which holds far beyond this query.

        `descending` says that the second objective weighs less than it did at `start`. The primal
        simplex method crawls in that direction.
        """
        limited = bool(np.isfinite(query.limits).any())
        if self.is_large and not cold:
            start = start or self.start_for(query)
        basis = start.basis if start else None
        method = {"primal": not (limited or descending), "far": descending}
        relaxed = self.try_lp(self.relaxation, query, basis=basis, cold=cold, **method)
        if relaxed is None:
            return None
        self.known.prove(*self.cut(relaxed))
        if limited:
            self._last_limited = relaxed
        elif self.is_large:
            self.known.hull.vertices.append(relaxed)
        return relaxed

    def cut(self, relaxed: Relaxed) -> tuple[Query, float]:
        """A query without limits, and its bound by the LP's duals."""
        query, priced = relaxed.query, relaxed.prices > 0
        # A solver may price a limit that its solution, within tolerances, falls short of.
        limits = np.minimum(self.program.solver_limits(query.limits), relaxed.values)
        bound = relaxed.value + float(relaxed.prices[priced] @ limits[priced])
        return Query(query.weights + relaxed.prices, self.program.no_limits), bound

    def start_for(self, query: Query) -> Relaxed | None:
        """The known optimum whose basis is likely to be nearest to the query's."""
        hull, limited = self.known.hull, bool(np.isfinite(query.limits).any())
        if not hull.vertices and query.weights[1:].any():
            # The first objective alone is usually far the quickest to solve from nothing.
            self.relax(Query.on(0, self.program.no_limits))
        if limited and self.program.count == 2 and np.isinf(query.limits[0]):
            return hull.around(query.limits[1])[0] or hull.nearest(query.weights)
        return (self._last_limited if limited else None) or hull.nearest(query.weights)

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
            if self.solve_lp(self.relaxation, aimless):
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
        # With its integers held a large model shrinks in presolve, which a basis would skip.
        relaxed = self.try_lp(self.spare, query, cold=self.is_large, **bounds)
        return self.known.offer(relaxed.x) if relaxed else None
