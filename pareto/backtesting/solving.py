"""The solves of a backtest: a forecast's front, and a plan's recourse in what happened.

Each runs on one core from a cold start, so its answer does not depend on `jobs`. A checkpoint names
each answer after the numbers that led to it, so none is ever taken for other data.
"""

import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from pareto.backtesting.realised import Realised
from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InfeasibleError, InputError
from pareto.front import Front, Point
from pareto.io.fronts import save_front
from pareto.io.records import FRONT
from pareto.methods.planning import Request
from pareto.problem import Problem
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.fingerprint import fingerprint, scenarios_digest
from pareto.runtime.progress import Bar
from pareto.runtime.run import Run
from pareto.validation.bounding import gaps_of, policy_of_front
from pareto.validation.outcomes import Outcomes
from pareto.validation.plans import Plan, first_stage_fault
from pareto.validation.rules import rule_in, unrecorded_trade_off, with_rules


class Solver:
    """Solves in background threads, which leaves the caller's thread to the user's functions."""

    def __init__(self, request: Request, run: Run, checkpoints: Path | None) -> None:
        self._request, self._run, self._checkpoints = request, run, checkpoints
        self._pool = ThreadPoolExecutor(run.workers)
        self._recourse = checkpoints and Checkpoint(checkpoints / "recourse", run)
        if self._recourse:
            list(self._recourse.entries())

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def front(self, forecast: Problem, digest: str) -> Future[Front]:
        return self._pool.submit(self._front, forecast, digest)

    def settle(self, actual: Realised, plan: Plan, x: Floats) -> Future[tuple[Floats, Floats]]:
        """For the first stage in `x`, a solution of the forecast: the outcomes, and a solution of
        what happened. It raises InfeasibleError if there is none."""
        return self._pool.submit(self._settle, actual, plan, actual.plan(x))

    def _child(self) -> Run:
        self._run.check()
        run = self._run.child(1, np.inf)
        run.bar = Bar(False)
        return run

    def _front(self, forecast: Problem, digest: str) -> Front:
        folder = self._checkpoints and self._checkpoints / self._request.key(digest)
        if folder and (front := _recalled(folder, forecast)) is not None:
            return front
        front = self._request.run(forecast, run=self._child())
        if not (front.complete and len(front)):
            raise IncompleteError(front.reason or "the method found no point")
        if folder:
            try:
                save_front(front, folder)
            except (InputError, OSError) as error:
                warnings.warn(
                    f"The checkpoint cannot be written, so this work cannot be resumed: {error}",
                    stacklevel=1,
                )
        return front

    def _settle(self, actual: Realised, plan: Plan, values: Floats) -> tuple[Floats, Floats]:
        program, store = actual.program, self._recourse
        key = _key(actual, plan, values, self._run) if store else b""
        if not store or (found := store.recall(key)) is None:
            found = _recourse(actual, plan, values, self._child())
            if store:
                store.remember(key, found)
        outcomes, recourse = np.split(found, [len(program.goals) - 1])
        if np.isinf(outcomes[0]):
            raise InfeasibleError("The plan has no feasible recourse in the actual problem.")
        layout, x = program.split.layout, np.zeros(actual.problem.lower.size)
        x[layout.first_columns], x[layout.columns[0]] = values, recourse
        return outcomes, x


def solution(actual: Problem, x: Floats) -> Point:
    """As a point of the actual problem, whose variables and tables it has."""
    x = actual.settle(x) if actual.settle else x
    x.flags.writeable = False
    return Point(
        values=actual.evaluate(x),
        gap=0.0,
        status="optimal",
        x=x,
        outcomes=actual.stages.evaluate(x) if actual.stages else None,
        objectives=actual.objectives,
        variables=actual.variables,
        reported=actual.report(x) if actual.report else {},
        _digests=actual.stages.digests if actual.stages else (),
        _recipe=actual._recipe,
    )


def _recalled(folder: Path, forecast: Problem) -> Front | None:
    if not (folder / FRONT).is_file():
        return None
    try:
        front = Front.load(folder)
    except InputError:
        warnings.warn(
            f"The checkpoint {folder} is damaged, so its problem is solved again.", stacklevel=1
        )
        return None
    # Saving turns some labels into text, and the tables may come from other code by now.
    points = (
        replace(
            point,
            variables=forecast.variables,
            reported=forecast.report(point.x) if forecast.report else {},
        )
        for point in front
    )
    return replace(front, points=tuple(points))


def _key(actual: Realised, plan: Plan, values: Floats, run: Run) -> bytes:
    settings = {"solver": run.solver_name, "options": run.solver_options}
    key = fingerprint(scenarios_digest(actual.program), "recourse", settings).encode()
    if plan.point and (trade_off := plan.point._trade_off):
        key += trade_off.own.digest.encode() + plan.point.x.tobytes()
    return key + values.tobytes()


def _recourse(actual: Realised, plan: Plan, values: Floats, run: Run) -> Floats:
    """The outcomes, which are infinite if there is no recourse, followed by that recourse."""
    program, front = actual.program, plan.front
    signs = np.array([goal.sign for goal in program.goals[1:]])
    outcomes = Outcomes(program.split, signs, run, gap=0.0)
    if fault := first_stage_fault(program, outcomes.scaling, plan, values):
        raise InfeasibleError(f"{fault[0]} in the actual problem.")
    if unrecorded_trade_off(program, plan, values):
        if plan.point and plan.point._on_tree:
            raise InputError(
                "A further objective depends on the recourse, and a plan from a scenario tree does "
                "not say how to weigh it in one period. Give update=, to solve again at each stage."
            )
        raise InputError(
            f"{plan.name} has further objectives, but was saved without the data on how its "
            "recourse trades them off. Solve its front again. Or, to minimise only the cost in "
            "each period, give the plan as first-stage values."
        )
    gap = policy_of_front(front).validation_share * gaps_of(front)[0] if front else 0.0
    rule = rule_in(program, with_rules([plan], run, gap)[0])
    losses = np.full((1, signs.size), np.nan)
    recourse = np.full((1, program.split.scenarios.template.width), np.nan)
    run.map(lambda _: outcomes.fill(values, rule, [0], losses, recourse), [0])
    if np.isnan(losses).any():
        raise IncompleteError(run.reason)
    return np.r_[signs * losses[0] + 0.0, recourse[0]]
