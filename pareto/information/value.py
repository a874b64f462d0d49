"""Solves the mean-value, wait-and-see and recourse problems, and sets them side by side."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.errors import InfeasibleError, InputError
from pareto.front import Front, Point
from pareto.information import losses
from pareto.information.mean_value import MeanValue, best_of, by_variable, mean_value
from pareto.information.optimum import least, neutral_problem
from pareto.information.result import MEAN_VALUE, STOCHASTIC, WAIT_AND_SEE, ValueOfInformation
from pareto.problem import Problem
from pareto.program.program import StochasticProgram
from pareto.program.split import Split
from pareto.program.stages import SCENARIO
from pareto.program.variants import cost_alone, for_any_plan
from pareto.risk.measure import check_number
from pareto.runtime.run import Run
from pareto.search.recourse.evaluator import SAVED
from pareto.validation.sameness import program_for
from pareto.validation.samples import gaps_of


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
    """The value of the stochastic solution (VSS) and the expected value of perfect information
    (EVPI) of a two-stage problem, on its own scenarios.

    `points` is a point or a front of this problem. Each point then gets the same two comparisons,
    in the mean and in the risk.

    The mean-value problem has the mean of each coefficient, right-hand side and bound. To use
    another, give it as `mean_value`: a Problem with the same first-stage variables, or else its
    plan, as a Point or a dict of first-stage values.

    Problems with integers are solved to within `gap`, in the cost's units: by default exactly, or
    to the tolerance of the front if one is given. The other keywords are those of `solve`.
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
    program, sign = for_any_plan(own), own.risk.sign
    parts, tree = cost_alone(program.named_split), program.tree
    possible = tree.probabilities > 0
    chances = tree.probabilities[possible]
    labels = pd.Index(tree.labels, name=tree.dimension or SCENARIO, tupleize_cols=False)
    recourse_gap = gap * parts.scenarios.template.integer.any()
    gap *= parts.scenarios.template.integer.any() or parts.first.integer.any()

    mean = mean_value(program, given, run, gap)
    foreseen = losses.wait_and_see(parts, sign, run, gap)
    for label in labels[possible][np.isposinf(foreseen)][:1]:
        raise InfeasibleError(f"Scenario {label!r} has no feasible solution, whatever the plan.")
    mean, fixed = _tried(mean, parts, own, run, recourse_gap)
    neutral = neutral_problem(cost_alone(own.named_split), own.risk.sense)
    found = least(neutral, run, gap, "Recourse problem")

    # By scenario, the losses of each plan. One that fails a scenario of probability 0 is not
    # feasible in the problem, though that scenario is in no mean.
    fails = bool(np.isposinf(fixed).any())
    plans = {label: sign * np.asarray(point.outcomes)[possible] for label, point in points.items()}
    known = [*plans.values(), *[fixed[possible]] * bool(np.isfinite(fixed).all())]
    if found.x is not None:
        assert neutral.stages is not None
        known.insert(0, sign * neutral.stages.evaluate(found.x)[possible])
    # Within a gap, another plan may happen to beat the one that was solved for.
    best = min(known, key=lambda each: chances @ (each - known[0]), default=np.nan * chances)
    floor = chances @ foreseen - gap
    foreseen = np.minimum.reduce([foreseen, *known])
    rows = {WAIT_AND_SEE: foreseen, STOCHASTIC: best, MEAN_VALUE: fixed[possible], **plans}
    gaps: dict[str, Any] = {
        WAIT_AND_SEE: max(chances @ foreseen - floor, 0.0) if gap and np.isfinite(floor) else 0.0,
        STOCHASTIC: max(chances @ best - np.fmax(found.bound, floor), 0.0),
        MEAN_VALUE: float(recourse_gap),
    }
    if found.finished and not gap:
        gaps[STOCHASTIC] = 0.0
    table = pd.DataFrame(sign * np.array([*rows.values()]).T + 0.0, labels[possible])
    cautions = _cautions(
        own,
        mean,
        labels[np.isposinf(fixed)],
        labels[possible][np.isinf(foreseen)],
        float(chances @ np.isposinf(fixed[possible])),
    )
    return ValueOfInformation(
        objectives=problem.objectives[:2],
        mean_value_plan=None if mean.plan is None else by_variable(program, mean.plan),
        ev=sign * mean.loss + 0.0,
        probabilities=pd.Series(chances, labels[possible], name="probability"),
        notes=(*[mean.note] * (mean.plan is not None), *_notes(problem, own), *cautions),
        reason=run.reason,
        _outcomes=table.set_axis(pd.Index(list(rows), name="plan"), axis=1),
        _measure=own.risk.measure,
        _gaps=gaps,
        _finished=found.finished,
        _fails=fails,
        _warnings=tuple(cautions),
    )


def _tried(
    mean: MeanValue, parts: Split, program: StochasticProgram, run: Run, gap: float
) -> tuple[MeanValue, Floats]:
    """The mean-value plan, or the best of several, and its loss in every scenario."""
    unknown, goal = np.full(len(parts.tree), np.nan), program.risk
    if mean.plan is None:
        return mean, unknown
    if mean.tied is not None:
        best = best_of(mean.tied, parts, goal.sense, run, gap)
        said = "none suits every scenario" if best is None else "the one with the least VSS is used"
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
    if not program.keeps_goals or problem.objectives[0].sense != program.risk.sense:
        raise InputError(
            "This problem's objectives were edited or limited with dataclasses.replace, so what a "
            "scenario alone should optimise is not known. Make the change in the model."
        )
    if program.coupling:
        raise InputError(
            f"There is no wait-and-see value, as no scenario can be solved alone: "
            f"{program.coupling}. Give a decision common to all scenarios no scenario index, or "
            "list it in first_stage=."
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
    assert problem.stages is not None
    for label, point in points.items():
        fault: str | None = "its variables or objectives differ"
        if point.x.size == problem.lower.size and point.outcomes is not None:
            outcomes, goals = problem.stages.evaluate(point.x), problem.evaluate(point.x)
            if outcomes.shape == point.outcomes.shape and goals.shape == point.values.shape:
                now, then = np.r_[outcomes, goals], np.r_[point.outcomes, point.values]
                same = np.allclose(now, then, 1e-9, 1e-8 * np.ptp(outcomes) + 1e-9)
                fault = problem.violation(point.x, tolerance=SAVED) if same else "its values differ"
        if fault:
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
        f"stochastic and mean-value plans are made and operated for {problem.names[0]} alone."
    ]


def _cautions(
    program: StochasticProgram, mean: MeanValue, failed: pd.Index, endless: pd.Index, share: float
) -> list[str]:
    """Why a value is missing or infinite, or may be wrong."""
    said, count = [mean.note] if mean.plan is None and mean.note else [], len(program.tree)
    if failed.size:
        said.append(
            f"The VSS is infinite: the mean-value plan is infeasible in {failed.size:,} of "
            f"{count:,} scenarios, such as {failed.tolist()[0]!r}, with a probability of "
            f"{100 * share:.3g}% in all."
        )
    if endless.size:
        said.append(
            f"The EVPI is infinite: {endless.size:,} of {count:,} scenarios, such as "
            f"{endless.tolist()[0]!r}, are unbounded when known beforehand. Look for a missing "
            "bound on the first stage."
        )
    if program.doubtful:
        said.append(
            "These count as first stage, though only some scenarios use them: "
            f"{', '.join(program.doubtful)}. If they are decided later, the values are wrong. "
            "Otherwise list the first stage in first_stage=."
        )
    return said
