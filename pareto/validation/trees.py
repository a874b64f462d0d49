"""A first stage on a fresh scenario tree.

The later stages cannot be solved scenario by scenario, which would show them the future. They are
solved as one tree, for the weighted sum of the objectives under which the plan's point is best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pareto.base.labels import Flags, Floats, Integers
from pareto.errors import InfeasibleError, InputError
from pareto.methods.single import optimise_within
from pareto.problem import Problem, problem_of
from pareto.program.conditioning import branches, broken_by, with_fixed, without
from pareto.program.program import StochasticProgram
from pareto.program.stages import FIRST_STAGE, SHARED
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.recourse.evaluator import SAVED
from pareto.solvers.protocol import Task
from pareto.validation.plans import Plan

NO_TRUE_GAP = (
    "There is no true gap with more than two stages: it needs a plan's true cost, and later stages "
    "that are fitted to a sampled tree understate that. Try the first stage on a fresh tree with "
    "pareto.evaluate, or the whole policy with pareto.backtest."
)


class Aim(NamedTuple):
    """What the later stages optimise, by objective's name."""

    weights: dict[str, float]
    limits: dict[str, float]


def check_stages(plans: Sequence[Plan], program: StochasticProgram) -> list[str]:
    """Refuse a problem whose later stages would know more than the plans' own. Gives warnings."""
    fresh, said = program.nodes, []
    for plan in plans:
        if not (plan.point and (own := plan.point._on_tree)):
            continue
        if fault := own.nodes.foresight(plan.point.variables, fresh, program.variables):
            raise InputError(
                f"{plan.name} was made on a scenario tree, but the fresh problem {fault}. Its "
                "later decisions would not have the same information. Build it with the same "
                "stages, or give the plan as first-stage values."
            )
        assert fresh is not None
        counts = (np.diff(each.branching.counts()) for each in (own.nodes, fresh))
        for stage, ours, theirs in zip(fresh.branching.stages, *counts, strict=False):
            if ours and not theirs:
                said.append(
                    f"The fresh tree does not branch after the stage {stage!r}, so that stage "
                    "knows what comes next and the estimates are too good. Give each node several "
                    "children, or follow single paths with pareto.backtest."
                )
    return said


def aim_of(plan: Plan, program: StochasticProgram) -> Aim:
    """A plan that was not made on a tree goes on for the best expected cost or profit."""
    if not (plan.point and (own := plan.point._on_tree)):
        return Aim({program.objectives[0].name: 1.0}, {})
    known = {(each.name, each.sense, each.measure) for each in program.objectives}
    weights: dict[str, float] = {}
    for each, weight in zip(plan.point.objectives, own.weights / own.weights.max(), strict=True):
        if (weight or each.name in own.limits) and (
            each.name,
            each.sense,
            each.measure,
        ) not in known:
            raise InputError(
                f"{plan.name} takes {each.measure or each.name} into account in its later stages, "
                "but the fresh problem lacks that objective. Build both in the same way, and ask "
                "for other measures with risk=. Or, to aim only at the expected value, give the "
                "plan as first-stage values."
            )
        weights |= {each.name: float(weight)} if weight else {}
    return Aim(weights, dict(own.limits))


def later_stages(
    program: StochasticProgram, plan: Plan, values: Floats, run: Run, gap: float
) -> tuple[Floats, Flags]:
    """A solution with this first stage, and the scenarios in whose branch there is none. Those
    play no part in the others' decisions. Call this inside `Run.map`."""
    fixed, aim = with_fixed(program, program.first_columns, values), aim_of(plan, program)
    of_scenario = branches(program.joined, np.arange(len(program.tree)))
    broken = broken_by(program.joined.model, program.first_columns, values, SAVED)
    dropped = np.unique(branches(program.joined, program.joined.of_row[broken]))
    for is_tried in (False, True):
        infeasible = np.isin(of_scenario, dropped)
        if not program.tree.probabilities[~infeasible].any():
            break
        try:
            problem = problem_of(without(fixed, dropped) if dropped.size else fixed)
            return _best(problem, plan, aim, run, gap)[: program.of_column.size], infeasible
        except InfeasibleError:
            if is_tried:
                break
            dropped = np.union1d(dropped, _infeasible(fixed, run))
    # What is left fails through a constraint that joins the branches.
    return np.full(program.of_column.size, np.nan), np.ones(len(program.tree), dtype=bool)


def _best(problem: Problem, plan: Plan, aim: Aim, run: Run, gap: float) -> Floats:
    def solved(weights: dict[str, float], limits: dict[str, float]) -> Floats:
        # An infeasible problem stops its run, and there are more to solve.
        own, unit = run.child(run.cores, np.inf), max(weights.get(problem.names[0], 0.0), 1e-3)
        try:
            return optimise_within(own, problem, weights, limits, gap=gap * unit).point.x
        finally:
            run.count_solves(own.solves)

    try:
        x = solved(*aim)
    except InfeasibleError:
        if not aim.limits:
            raise
        # The limits cannot be kept on this tree, so the later stages come as near as they can.
        return solved({name: 1 / (abs(limit) or 1) for name, limit in aim.limits.items()}, {})
    return _own_if_as_good(problem, plan, aim, x)


def _own_if_as_good(problem: Problem, plan: Plan, aim: Aim, x: Floats) -> Floats:
    """Several solutions may be best for the same weights. On its own tree a point keeps its own."""
    point = plan.point
    if not (
        point
        and point._on_tree
        and point.x.size == x.size
        and point.values.size == len(problem.names)
    ):
        return x
    if not np.allclose(problem.evaluate(point.x), point.values, rtol=1e-9, atol=0):
        return x
    if problem.violation(point.x, explain=False, tolerance=SAVED):
        return x
    weights = np.array([aim.weights.get(name, 0.0) for name in problem.names]) * problem.signs
    allowed = 1e-7 * np.abs(weights) @ np.abs(point.values)
    return point.x if weights @ (point.values - problem.evaluate(x)) <= allowed else x


def _infeasible(fixed: StochasticProgram, run: Run) -> Integers:
    """The branches that have no solution on their own."""
    joined, model, found = fixed.joined, fixed.joined.model, []
    scaling, of_row = model.scaling(), branches(joined, joined.of_row)
    matrix, of_column = scaling.applied(model.A), branches(joined, joined.of_column)
    for branch in np.setdiff1d(of_row, [FIRST_STAGE, SHARED]):
        rows, columns = of_row == branch, np.isin(of_column, [FIRST_STAGE, branch])
        task = Task(
            costs=np.zeros(columns.sum()),
            lower=(model.lower / scaling.columns)[columns],
            upper=(model.upper / scaling.columns)[columns],
            row_lower=(model.row_lower * scaling.rows)[rows],
            row_upper=(model.row_upper * scaling.rows)[rows],
        )
        result = CheckedModel(run, matrix[rows][:, columns], model.integer[columns]).solve(task)
        run.check()
        found += [branch] * (result.x is None)
    return np.array(found, dtype=np.int64)
