"""Solves the mean-value, wait-and-see and recourse problems, and sets them side by side."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.describe.information import MEAN_VALUE, STOCHASTIC, WAIT_AND_SEE
from pareto.errors import InfeasibleError, InputError
from pareto.front import Front, Point
from pareto.information import losses
from pareto.information.mean_value import MeanValue, best_of, by_variable, mean_value
from pareto.information.optimum import Least, least, neutral_problem
from pareto.information.result import ValueOfInformation
from pareto.problem import Problem
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import SCENARIO
from pareto.program.variants import cost_alone, for_any_plan
from pareto.risk.measure import check_number
from pareto.runtime.run import Run
from pareto.search.mismatch import mismatch
from pareto.validation.bounding import gaps_of
from pareto.validation.sameness import program_for


def value_of_information(
    problem: Problem,
    points: Point | Front | None = None,
    *,
    mean_value: Problem | Point | Mapping[str, Any] | None = None,
    gap: float | None = None,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> ValueOfInformation:
    """Compute the value of the stochastic solution (VSS) and of perfect information (EVPI).

    Three expected costs are compared on the problem's own scenarios:

    - RP, the optimum of the two-stage (recourse) problem;
    - EEV, the cost of the plan that is optimal for the mean scenario;
    - WS (wait and see), the cost if each scenario were known before deciding.

    Then VSS = EEV − RP and EVPI = RP − WS. For profits the signs are reversed, so neither is ever
    negative.

    Parameters
    ----------
    problem : Problem
        A mean-risk problem.
    points : Point or Front, optional
        Solutions of this problem. Each gets the same two comparisons, in the mean and in the risk.
    mean_value : Problem, Point or dict, optional
        Your own mean-value problem, with the same first-stage variables. Or its plan, as a point
        or a dict of first-stage values. By default each coefficient, right-hand side and bound is
        averaged over the scenarios.
    gap : float, optional
        The absolute optimality gap for problems with integer variables, in the units of the cost.
        The default is 0 or, if ``points`` is a front, what its tolerance allows.
    solver, solver_options, jobs, time_limit, progress
        As for :func:`pareto.solve`.

    Returns
    -------
    ValueOfInformation
        The two values, and each plan's outcome in each scenario.

    Examples
    --------
    Buy energy ahead at 60, or at 100 once the demand is known.

    >>> import linopy
    >>> import pandas as pd
    >>> demand = pd.Series([80, 120], pd.Index(["low", "high"], name="scenario"))
    >>> model = linopy.Model()
    >>> ahead = model.add_variables(lower=0, name="ahead")
    >>> spot = model.add_variables(lower=0, coords=[demand.index], name="spot")
    >>> _ = model.add_constraints(ahead + spot >= demand)
    >>> problem = pareto.mean_risk(model, cost=60 * ahead + 100 * spot)
    >>> pareto.value_of_information(problem)
    ValueOfInformation(vss=200, evpi=800, 2 scenarios; complete)
    """
    program, given = _program(problem), _points(problem, points)
    if gap is None:
        gap = float(gaps_of(points)[0]) if isinstance(points, Front) else 0.0
    elif check_number("gap", gap) < 0:
        raise InputError(f"gap must be 0 or more, not {gap}.")
    run = Run(solver, jobs, time_limit, progress, solver_options)
    result = _solved(problem, program, given, mean_value, run, gap)
    if isinstance(points, Front | Point):
        # A front may have been given words and units that its problem lacks.
        result = replace(result, objectives=points.objectives[:2])
    for message in result._warnings:
        warnings.warn(message, stacklevel=2)
    return result


def _solved(
    problem: Problem,
    own: StochasticProgram,
    points: Mapping[Hashable, Point],
    given: Any,
    run: Run,
    gap: float,
) -> ValueOfInformation:
    program, goal = for_any_plan(own), own.risk
    parts, possible = cost_alone(program.named_split), program.tree.probabilities > 0
    chances, labels = program.tree.probabilities[possible], _labels(program)[possible]
    recourse_gap = gap if parts.scenarios.template.integer.any() else 0.0
    gap = gap if parts.first.integer.any() else recourse_gap

    # The recourse problem is the dearest, and comes last so that a time limit leaves the others.
    mean = mean_value(program, given, problem._mean_value, run, gap)
    mean, fixed = _tried(mean, parts, own, run, recourse_gap)
    foreseen = losses.wait_and_see(parts, goal.sign, run, gap)
    for label in labels[np.isposinf(foreseen)][:1]:
        raise InfeasibleError(f"Scenario {label!r} has no feasible solution, whatever the plan.")
    neutral = neutral_problem(cost_alone(own.named_split), goal.sense)
    found = least(neutral, run, gap, "Recourse problem")

    plans = {label: goal.sign * np.asarray(p.outcomes)[possible] for label, p in points.items()}
    feasible = [*plans.values(), *[fixed[possible]] * bool(np.isfinite(fixed).all())]
    if found.x is not None and neutral.stages is not None:
        feasible.insert(0, goal.sign * neutral.stages.evaluate(found.x)[possible])
    rows, gaps = _best_known(foreseen, feasible, found, chances, gap)
    rows |= {MEAN_VALUE: fixed[possible], **plans}
    outcomes = goal.sign * np.column_stack([*rows.values()]) + 0.0
    cautions = _cautions(own, mean, fixed, foreseen)
    return ValueOfInformation(
        objectives=problem.objectives[:2],
        mean_value_plan=None if mean.plan is None else by_variable(program, mean.plan),
        ev=goal.sign * mean.loss + 0.0,
        probabilities=pd.Series(chances, labels, name="probability"),
        notes=(*[mean.note] * (mean.plan is not None), *_notes(problem, own), *cautions),
        reason=run.reason,
        _outcomes=pd.DataFrame(outcomes, labels, pd.Index(list(rows), name="plan")),
        _measure=goal.measure,
        _gaps={**gaps, MEAN_VALUE: recourse_gap},
        _finished=found.finished,
        _fails=bool(np.isposinf(fixed).any()),
        _warnings=tuple(cautions),
    )


def _best_known(
    foreseen: Floats, feasible: list[Floats], found: Least, chances: Floats, gap: float
) -> tuple[dict[Hashable, Floats], dict[str, float]]:
    """The wait-and-see and the stochastic losses, and by how much the mean of each may be too high.

    `feasible` has the losses of every plan at hand. Within a gap, any of them may beat what was
    solved for, and taking it keeps the VSS and the EVPI from going below 0.
    """
    best = min(feasible, key=lambda each: chances @ (each - feasible[0]), default=np.nan * chances)
    floor, foreseen = chances @ foreseen - gap, np.minimum.reduce([foreseen, *feasible])
    gaps = {WAIT_AND_SEE: 0.0, STOCHASTIC: 0.0}
    if gap and np.isfinite(floor):
        gaps[WAIT_AND_SEE] = float(np.maximum(chances @ foreseen - floor, 0.0))
    if gap or not found.finished:
        gaps[STOCHASTIC] = float(np.maximum(chances @ best - np.fmax(found.bound, floor), 0.0))
    return {WAIT_AND_SEE: foreseen, STOCHASTIC: best}, gaps


def _labels(program: StochasticProgram) -> pd.Index:
    tree = program.tree
    return pd.Index(tree.labels, name=tree.dimension or SCENARIO, tupleize_cols=False)


def _tried(
    mean: MeanValue, parts: Split, program: StochasticProgram, run: Run, gap: float
) -> tuple[MeanValue, Floats]:
    """The mean-value plan, or the best of several, and its loss in every scenario."""
    unknown, goal = np.full(len(parts.tree), np.nan), program.risk
    if mean.plan is None:
        return mean, unknown
    if mean.tied is not None:
        best = best_of(mean.tied, parts, goal.sense, run, gap)
        said = (
            "none of them is feasible in every scenario"
            if best is None
            else "the one with the least VSS is used"
        )
        note = f"{mean.note} It has several optimal plans, and {said}."
        mean = replace(mean, plan=mean.plan if best is None else best, note=note)
    if run.reason or mean.plan is None:
        # It is not known to be the only optimal plan, or the best.
        return MeanValue(loss=mean.loss), unknown
    return mean, losses.under_plan(parts, mean.plan, goal.sign, run, gap)


def _program(problem: Problem) -> StochasticProgram:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. The problem comes first: "
            "value_of_information(problem, front)."
        )
    program = program_for(problem)
    if not program.keeps_goals:
        raise InputError(
            "This problem's objectives were edited or limited with dataclasses.replace, so the "
            "objective of a single scenario is not known. Make the change in the model instead."
        )
    if program.nodes:
        raise InputError(
            "value_of_information is for two stages. With more, the VSS depends on how the "
            "mean-value plan goes on. Compare plans with pareto.evaluate or pareto.backtest."
        )
    if program.coupling:
        raise InputError(
            "There is no wait-and-see value, because the scenarios cannot be solved one at a "
            f"time: {program.coupling}. If a variable is common to all scenarios, remove its "
            "scenario index or list it in first_stage=."
        )
    return program


def _points(problem: Problem, given: Any) -> dict[Hashable, Point]:
    """By label, once each is known to be a solution of this very problem."""
    if given is None:
        return {}
    if not isinstance(given, Front | Point):
        raise InputError(
            f"points must be a Point or a Front, not a {type(given).__name__}. For other plans, "
            "use pareto.evaluate."
        )
    points: dict[Hashable, Point] = (
        dict(enumerate(given)) if isinstance(given, Front) else {"point": given}
    )
    for label, point in points.items():
        if fault := "it has no scenarios" if point.outcomes is None else mismatch(point, problem):
            name = "The point" if label == "point" else f"Point {label}"
            raise InputError(
                f"{name} is not a solution of this problem: {fault}. To judge it on other "
                "scenarios or by another measure, use pareto.evaluate."
            )
    return points


def _notes(problem: Problem, program: StochasticProgram) -> list[str]:
    if len(program.goals) < 3:
        return []
    return [
        f"Further objectives ({', '.join(problem.names[2:])}) play no part: the wait-and-see, "
        f"stochastic and mean-value plans optimise {problem.names[0]} alone."
    ]


def _cautions(
    program: StochasticProgram, mean: MeanValue, fixed: Floats, foreseen: Floats
) -> list[str]:
    """Why a value is missing or infinite, or may be wrong."""
    said, count = [mean.note] if mean.plan is None and mean.note else [], len(program.tree)
    labels, chances = _labels(program), program.tree.probabilities
    failed, endless = labels[np.isposinf(fixed)], labels[chances > 0][np.isinf(foreseen)]
    if failed.size:
        said.append(
            f"The VSS is infinite: the mean-value plan is infeasible in {failed.size:,} of "
            f"{count:,} scenarios, such as {failed.tolist()[0]!r}, with a probability of "
            f"{share(chances[np.isposinf(fixed)].sum())} in all."
        )
    if endless.size:
        said.append(
            f"The EVPI is infinite: {endless.size:,} of {count:,} scenarios, such as "
            f"{endless.tolist()[0]!r}, are unbounded when known beforehand. Look for a missing "
            "bound on the first stage."
        )
    if program.doubtful:
        said.append(
            "These variables are treated as first stage, though only some scenarios use them: "
            f"{', '.join(program.doubtful)}. If they are really decided later, the VSS and the "
            "EVPI are wrong. If not, list the first-stage variables in first_stage= to confirm "
            "it."
        )
    return said
