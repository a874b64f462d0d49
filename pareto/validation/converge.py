"""Grows the sample until the front is good enough for the distribution behind it."""

import time
from dataclasses import replace
from itertools import count
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.base.parameters import check_confidence
from pareto.base.text import share
from pareto.errors import IncompleteError, InputError
from pareto.front import Front
from pareto.methods import plan
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.clock import Clock
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.model import ScaledModel
from pareto.search.policy import policy_of
from pareto.search.recourse.integral import IntegralRecourse
from pareto.search.recourse.two_stage import TwoStage
from pareto.validation import draws
from pareto.validation.draws import MOST_SCENARIOS, Build, Draw
from pareto.validation.judging import whole
from pareto.validation.plans import Plan, first_stage
from pareto.validation.result import Validation
from pareto.validation.sameness import program_for
from pareto.validation.validation import validate

FIRST_SCENARIOS = 20
# Before a first sample of more than this is built, one of two scenarios tells its size.
UNCHECKED_SCENARIOS = 1000
# A round has from the first to the second of these times the scenarios of the last.
GROWTH = (2.0, 8.0)
# A large model's tolerance, as a share of the goal.
TOLERANCE_SHARE = 0.2
STARTS = 3
# What each part of a true gap calls for.
LIMITS = ("more scenarios", "more fresh draws (replications)", "a finer tolerance")


def converge(
    problem: Problem | Build,
    true_gap: float = 0.05,
    *,
    scenarios: int = FIRST_SCENARIOS,
    replications: int = 10,
    confidence: float = 0.95,
    method: str = "augmecon",
    seed: int = 0,
    time_limit: float | None = None,
    checkpoint: str | PathLike[str] | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Validation:
    """Solve and validate on ever more scenarios, until every point's true gap meets `true_gap`.

    `problem` can draw fresh scenarios, or is a function of (count, seed) that gives a Problem.
    The first round has `scenarios`. `settings` are those of `pareto.solve`. The result is the
    last round's Validation, with its `front`, its `scenarios` and the `rounds` that led to it.
    If time runs out first, `complete` is false and `reason` says what limits the true gap.
    """
    build = problem.resample if isinstance(problem, Problem) else problem
    if not callable(build):
        raise InputError(
            "converge needs a problem that can draw fresh scenarios, or a function of "
            "(count, seed) that returns a Problem."
        )
    if not 0 < check_number("true_gap", true_gap) < 1:
        raise InputError(
            f"true_gap is a share of the range, below 1, not {true_gap}; for 5% write 0.05."
        )
    confidence = check_confidence(check_number("confidence", confidence))
    size, clock = whole("scenarios", scenarios, 2, MOST_SCENARIOS), Clock(time_limit)
    common = plan(method, seed=seed, **settings).common
    shared: dict[str, Any] = {
        "solver": common.solver,
        "solver_options": common.solver_options,
        "jobs": common.jobs,
        "progress": common.progress,
    }
    if isinstance(problem, Problem) or size > UNCHECKED_SCENARIOS:
        known = problem if isinstance(problem, Problem) else clock.build(Draw(build, 2, seed, True))
        draws.check_solvable(size, draws.columns_a_scenario(known))
    last: Validation | None = None
    rounds, stop = list[tuple[int, float, float, float]](), ""
    for number in count(1):
        started, seeds = time.monotonic(), np.random.SeedSequence([seed, number]).generate_state(2)
        try:
            sample = clock.build(Draw(build, size, int(seeds[0] >> 1), whole=True))
            draws.check_solvable(size, draws.columns_a_scenario(sample))
            large = policy_of(sample.integer.size, common.size).is_large
            fine = {"tolerance": TOLERANCE_SHARE * true_gap} if large else {}
            given = {key: value for key, value in settings.items() if value is not None}
            request = plan(method, seed=seed, time_limit=clock.left, **fine | given)
            folder = None if checkpoint is None else request.folder(sample, checkpoint)
            starts = (
                _starts(last.front, sample, Run(time_limit=clock.left, **shared)) if last else []
            )
            if not (front := request.run(sample, folder, starts=starts)).complete:
                raise IncompleteError(front.reason)
            # The chances of error of all rounds there could ever be add up to the one allowed.
            level = 1 - (1 - confidence) / (number * (number + 1))
            result = validate(
                front,
                build,
                scenarios=size,
                replications=replications,
                seed=int(seeds[1]),
                confidence=level,
                time_limit=clock.left,
                checkpoint=checkpoint,
                scheduler=scheduler,
                **shared,
            )
            reached = np.inf if result.true_gaps is None else float(result.true_gaps.gaps.max())
            # A round that was cut short counts if its finished replications prove more.
            if not result.complete and reached >= (rounds[-1][1] if rounds else np.inf):
                raise IncompleteError(result.reason)
        except (IncompleteError, KeyboardInterrupt) as error:
            if last is None:
                raise
            stop = str(error).rstrip(".") or INTERRUPTED
            break
        last, seconds = result, time.monotonic() - started
        rounds.append((size, reached, level, seconds))
        if (stop := result.reason) or reached <= true_gap:
            break
        # The gap falls about as the square root of the sample grows, and time rises in proportion.
        wanted = size * np.clip(1.2 * (reached / true_gap) ** 2, *GROWTH)
        room = min(MOST_SCENARIOS, draws.MOST_COLUMNS * size // sample.integer.size)
        affordable = np.inf if clock.left is None else 0.8 * size * clock.left / seconds
        if min(room, affordable) < 1.3 * size:
            stop = "no larger sample fits in " + (
                "the time limit" if affordable < room else "memory"
            )
            break
        size = int(min(wanted, room, affordable))
    assert last is not None and last.true_gaps is not None
    table = pd.DataFrame(rounds, columns=["scenarios", "true_gap", "confidence", "seconds"])
    if stop:
        parts = last.true_gaps.parts[last.true_gaps.gaps.argmax()]
        need = (
            LIMITS[int(parts.argmax())]
            if np.isfinite(parts).all()
            else "plans that suit every scenario"
        )
        stop += f". The true gap is {share(rounds[-1][1])}, and most needs {need}"
    return replace(last, rounds=table.rename_axis("round"), reason=stop)


def _starts(front: Front, problem: Problem, run: Run) -> list[Floats]:
    """A few of the front's plans, as solutions of the problem on other scenarios."""
    two_stage = TwoStage(ScaledModel(problem), run)
    gap = front.tolerance * (0.0 if front.ranges is None else float(front.ranges[0]))
    points = [front[n] for n in np.unique(np.linspace(0, len(front) - 1, STARTS).astype(int))]

    def complete(values: Floats) -> Floats | None:
        plan, evaluator = two_stage.plan_of(values), two_stage.evaluator
        solver = IntegralRecourse(evaluator.part(np.arange(len(evaluator))), gap, repair=None)
        recourse, infeasible = solver.of(plan)
        x = two_stage.solution(plan, recourse)
        return None if infeasible.any() else two_stage.model.to_user(x)

    plans = [first_stage(program_for(problem), Plan(0, point), run) for point in points]
    found = run.map(complete, plans)
    if run.stopped:
        raise IncompleteError(run.reason)
    return [x for x in found if x is not None]
