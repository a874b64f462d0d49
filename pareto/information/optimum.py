"""The least expected loss of a problem, by the engine `auto`."""

from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Floats, Sense
from pareto.errors import IncompleteError
from pareto.problem import Problem, problem_of
from pareto.program.program import StochasticProgram, mean_and_risk
from pareto.program.split import Split
from pareto.risk import Mean
from pareto.runtime.run import Run
from pareto.search.context import Context, Session, choose_engines
from pareto.search.model import ScaledModel
from pareto.search.policy import LARGE
from pareto.search.subproblem import Subproblem


@dataclass(frozen=True, eq=False)
class Least:
    # The best solution found; None if there is none.
    x: Floats | None
    # No solution has a lower loss.
    bound: float
    # False if the solve was cut short.
    finished: bool


def neutral_problem(parts: Split, sense: Sense) -> Problem:
    """The recourse problem. Its risk is the mean, so no measure's columns slow its solve."""
    return problem_of(StochasticProgram(given=parts, goals=mean_and_risk(sense, Mean())))


def least(problem: Problem, run: Run, gap: float, label: str = "") -> Least:
    """Optimise the first objective, to within `gap` if there are integers."""
    if run.stopped:
        return Least(None, -np.inf, False)
    # An infeasible or unbounded problem stops its run, and the caller may have more to solve.
    own = run.child(run.cores, np.inf)
    found = _least(problem, own, gap, label)
    if not found.finished:
        (run.stop if own.stopped else run.fail)(own.reason)
    return found


def _least(problem: Problem, run: Run, gap: float, label: str) -> Least:
    model = ScaledModel(problem)
    gaps = np.full(model.count, gap * problem.integer.any())
    subproblem = Subproblem.minimise(0, model.no_epsilon)
    engines = choose_engines("auto", problem, LARGE.tolerance * gaps.any())
    context, finished = Context(model, run, engines[0]), False

    def solve(session: Session, _: int) -> None:
        if context.solve(session, subproblem, gaps) is None:
            context.raise_infeasible()

    for spare in [*engines[1:], None]:
        if spare:
            context.patience.start(model.integer.size)
        try:
            context.for_each(solve, 1, label)
            finished = True
        except IncompleteError as error:
            run.fail(str(error))
        if finished or run.stopped or not spare:
            break
        context.patience.end()
        run.reason = ""
        context.use(spare)
    if not finished:
        # After a solver fault, a bound may be false.
        context.bounds.discard_refuted(np.zeros(model.count))
    best, bound = context.archive.best(subproblem), context.bounds.bound(subproblem)
    if best is None:
        return Least(None, float(bound), False)
    bound = max(bound, best.values[0] - gaps[0]) if finished else bound
    return Least(model.to_user(best.x), float(min(bound, best.values[0])), finished)
