"""Solves a query by branch and bound, and trusts the solver no further than can be checked."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import UnboundedError
from pareto.search.program import Query, Solution
from pareto.search.tree_search import close_gap
from pareto.search.worker import Worker
from pareto.solvers.protocol import Outcome, Result, SolverError

MOST_SPLITS = 300


@dataclass(frozen=True, eq=False)
class _Part:
    """A part of the model, and a bound that is known to hold in it."""

    lower: Floats
    upper: Floats
    bound: float = -np.inf
    careful: bool = False

    def holds(self, solution: Solution | None) -> bool:
        return solution is not None and bool(
            ((solution.x >= self.lower) & (solution.x <= self.upper)).all()
        )


def branch(
    worker: Worker, query: Query, slack: float = 0.0, cutoff: float = np.inf, proving: bool = False
) -> Solution | None:
    """A solution within `slack` of the optimum, or None if none is feasible and beats `cutoff`.

    A solver takes 0.999999 for 1, and a large coefficient turns that into a real error. Where
    the rounded solution does not bear out the solver's bound, the culprit is branched on here.
    """
    program, known = worker.program, worker.known
    if slack > 0 and worker.uses_tree and close_gap(worker, query, slack, cutoff):
        best = known.best(query)
        return best if best and query.of(best.values) < cutoff else None
    slack = max(slack, 0.45 * program.step_along(query.weights))
    parts = [_Part(program.lower, program.upper)]
    bounds: list[float] = []
    best = known.best(query)
    for _ in range(MOST_SPLITS):
        part = parts.pop()
        start = best if part.holds(best) else None
        result, _scale = worker.solve(
            worker.mip,
            query,
            lower=part.lower,
            upper=part.upper,
            start=start.x if start else None,
            gap=slack,
            cutoff=cutoff,
            proving=proving and start is not None,
            careful=part.careful,
        )
        if result.outcome is Outcome.UNBOUNDED and not _is_infeasible(worker, query, part):
            raise_unbounded(worker, query)
        solved = result.outcome in (Outcome.OPTIMAL, Outcome.CUT_SHORT)
        bound = max(min(result.bound if solved else np.inf, cutoff), part.bound)
        if result.outcome is Outcome.CUT_SHORT:
            _keep_partial(worker, query, result, [bound, *bounds, *(p.bound for p in parts)])
        found = _harvest(worker, query, result)
        best = better(query, found, better(query, best, known.best(query)))
        value = query.of(best.values) if best else np.inf
        noise = query.of(program.noise(best.values)) if best else 0.0
        if best and part.holds(best) and program.refutes(best, query, bound):
            parts.append(_second_opinion(part, "ruled out a solution that is known to be feasible"))
        elif result.x is None or min(value, cutoff) <= bound + slack + 3 * noise:
            bounds.append(bound)
        elif pieces := _split(worker, part, result.x, bound):
            parts += pieces
        elif found is not None and not program.step_along(query.weights):
            # Nothing was rounded, so what remains is the solver's feasibility tolerance.
            bounds.append(bound)
        else:
            parts.append(_second_opinion(part, "returned a solution that breaks the model"))
        if not parts:
            known.prove(query, min(*bounds, value))
            return best if value < cutoff else None
    raise SolverError(
        "the model's coefficients are too far apart for the solver's integrality tolerance; "
        "tighten its big-M values or rescale it"
    )


def better(query: Query, first: Solution | None, second: Solution | None) -> Solution | None:
    """The first, unless the second has a lower value."""
    found = [solution for solution in (first, second) if solution is not None]
    return min(found, key=lambda solution: query.of(solution.values), default=None)


def raise_unbounded(worker: Worker, query: Query) -> NoReturn:
    names = [worker.program.problem.names[place] for place in np.flatnonzero(query.weights)]
    raise UnboundedError(
        f"The model is unbounded: {' or '.join(map(repr, names))} can be improved without end. "
        "Look for a missing bound or constraint, or the wrong sense."
    )


def _is_infeasible(worker: Worker, query: Query, part: _Part) -> bool:
    """Tells "unbounded" from "infeasible", which solvers may report as one."""
    aimless = Query(np.zeros_like(query.weights), query.limits)
    result, _ = worker.solve(worker.mip, aimless, lower=part.lower, upper=part.upper)
    if result.outcome is Outcome.CUT_SHORT:
        worker.run.cut_short()
    return result.x is None


def _harvest(worker: Worker, query: Query, result: Result) -> Solution | None:
    """Keep every solution that the solver met, and return its best if that meets the limits."""
    found = None
    if result.x is not None:
        program = worker.program
        found = None if program.is_lp else worker.polish(query, result.x)
        if found is None or not program.meets(found, query.limits):
            found = worker.known.offer(result.x)
        if found is not None and not program.meets(found, query.limits):
            found = None
    # Unpolished solutions of a mixed model may owe their edge to the solver's tolerance.
    for x in result.others if worker.program.steps.all() else ():
        worker.known.offer(x)
    return found


def _keep_partial(worker: Worker, query: Query, result: Result, bounds: list[float]) -> NoReturn:
    for x in (result.x, *result.others):
        worker.known.offer(x)
    worker.known.prove(query, min(bounds))
    worker.run.cut_short()


def _second_opinion(part: _Part, fault: str) -> _Part:
    if part.careful:
        raise SolverError(f"the solver {fault}; rescale the model or try another solver")
    return _Part(part.lower, part.upper, part.bound, careful=True)


def _split(worker: Worker, part: _Part, x: Floats, bound: float) -> list[_Part]:
    """Below, at and above the integer whose rounding does most harm; none if nothing is off."""
    program = worker.program
    free = program.integer & (part.lower < part.upper)
    harm = np.where(free, np.abs(x - np.round(x)), 0.0) * program.column_sizes
    column = int(harm.argmax())
    if harm[column] < 1e-9:
        return []
    whole = np.round(x[column])
    pieces = []
    for low, high in ((-np.inf, whole - 1), (whole + 1, np.inf), (whole, whole)):
        lower, upper = part.lower.copy(), part.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        if lower[column] <= upper[column]:
            pieces.append(_Part(lower, upper, bound))
    return pieces
