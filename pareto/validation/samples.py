"""The work on one fresh sample: each plan's outcomes, and proven bounds on its weighted sums."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from pareto.base.labels import Block, Floats
from pareto.errors import IncompleteError
from pareto.front import Front
from pareto.problem import Problem
from pareto.risk.measure import RiskMeasure
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.clock import Clock
from pareto.runtime.fingerprint import fingerprint, model_digest
from pareto.runtime.run import Run
from pareto.search.context import Context, Session, choose_engines, is_large
from pareto.search.heuristics.scenarios import ScenarioRepair
from pareto.search.model import ScaledModel
from pareto.search.recourse import Recourse
from pareto.search.stacks import Stack, stacks_of
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import SolverError
from pareto.validation.plans import Transfer, check_same_objectives, check_separable

# Each scenario is solved to this share of the front's own tolerance, unless it is repaired.
GAP_SHARE = 0.1
# Anything further from an integer could be a leak through a big-M.
EXACT = 1e-13


@dataclass(frozen=True, eq=False)
class Job:
    front: Front
    # The variables of the problem that the front was made for.
    variables: Mapping[str, Block]
    points: tuple[int, ...]
    build: Callable[[], Problem]
    # A row for each weighted sum to bound, on the minimised objectives.
    weights: Floats
    checkpoints: Path | None

    @property
    def gaps(self) -> Floats:
        """The front's tolerance in each objective's own units."""
        front = self.front
        return front.tolerance * (
            np.zeros(len(front.names)) if front.ranges is None else front.ranges
        )


@dataclass(frozen=True, eq=False)
class Sample:
    # By point and scenario: inf if it is infeasible, and NaN if it was not solved.
    losses: Floats
    probabilities: Floats
    measure: RiskMeasure
    # By weighted sum: the proven lower bound, and the best value found.
    bounds: Floats
    # The most by which a loss may exceed its scenario's optimum.
    gap: float
    # Why it is unfinished; empty if it is finished.
    reason: str


def solve_sample(job: Job, run: Run) -> Sample:
    fresh = Clock(None if np.isinf(run.remaining) else max(run.remaining, 1e-9)).build(job.build)
    recourse = Recourse(ScaledModel(fresh), run)
    recourse.model.warn_of_big_m()
    check_same_objectives(job.front, fresh)
    check_separable(fresh)
    transfer, stages = Transfer(job.variables, recourse), recourse.stages
    plans = [transfer.plan(job.front.points[number]) for number in job.points]
    losses = np.where([transfer.ruled_out(plan) for plan in plans], np.inf, np.nan)
    checkpoint, gap = _checkpoint(job, fresh, run), GAP_SHARE * job.gaps[0]
    possible, kept = np.flatnonzero(stages.probabilities > 0), set()
    for place, plan in enumerate(plans):
        if checkpoint and (known := checkpoint.recall(plan.tobytes())) is not None:
            losses[place] = known
            kept.add(place)

    def keep(place: int) -> None:
        if checkpoint and place not in kept and not np.isnan(losses[place, possible]).any():
            kept.add(place)
            checkpoint.remember(plans[place].tobytes(), losses[place])

    def repair_each(_: int) -> None:
        repair = ScenarioRepair(recourse)
        with run.bar.counting("Plans", len(plans)) as advance:
            for place, plan in enumerate(plans):
                if np.isnan(losses[place]).all():
                    suits = _repair(recourse, repair, stacks, plan, job.gaps[0], losses[place])
                    keep(place)
                    if not suits:
                        return
                advance()

    def solve(pair: tuple[int, Stack]) -> None:
        place, stack = pair
        _solve_stack(recourse, plans[place], stack, gap, losses[place])
        keep(place)

    # One plan after another, so that a run that is stopped has finished some.
    stacks = stacks_of(recourse, possible, run.workers)
    integers = recourse.model.integer[stages.of_column >= 0].any()
    if repairs := gap and integers and is_large(fresh) and possible.size == recourse.count:
        run.map(repair_each, [0])
    left = np.flatnonzero(np.isnan(losses[:, possible]).any(axis=1)).tolist()
    run.map(solve, [(place, stack) for place in left for stack in stacks], "Scenarios")
    losses, bounds = losses[:, possible], np.full((len(job.weights), 2), np.nan)
    finished = not np.isnan(losses).any()
    if finished and len(job.weights):
        try:
            bounds = _bounds(job, recourse.model, run, checkpoint)
        except IncompleteError as error:
            run.fail(str(error))
            finished = False
    assert isinstance(stages.measure, RiskMeasure)
    reason = "" if finished else run.reason
    gap = float(job.gaps[0] if repairs else gap)
    return Sample(losses, stages.probabilities[possible], stages.measure, bounds, gap, reason)


def _repair(
    recourse: Recourse,
    repair: ScenarioRepair,
    stacks: list[Stack],
    plan: Floats,
    gap: float,
    losses: Floats,
) -> bool:
    """Round the scenarios as for a front's point; their LPs prove most to be within the gap.

    False if this way does not suit: some scenario is infeasible, or the LPs prove too few.
    """
    run, relaxed = recourse.run, np.zeros(recourse.model.integer.size)
    relaxed[recourse.first_stage] = plan

    def relax(stack: Stack) -> bool:
        x = recourse.relax(stack.block, stack.block.at(plan)).x
        relaxed[stack.block.columns] = np.nan if x is None else x
        return x is not None

    if not all(run.share(relax, stacks, run.workers)):
        return False
    # The MIPs below search where it matters, so later plans need only the quick repair.
    most = 1 if repair.has_run else None
    if not (found := [*islice(repair(relaxed, gap, run.workers, stacks), most)]):
        return False
    x = found[-1]
    unproven = recourse.losses @ (x - relaxed) > gap
    leaking = recourse.stages.of_column[recourse.model.integer & (abs(x - x.round()) > EXACT)]
    unproven[leaking[leaking >= 0]] = True
    losses[~unproven] = (recourse.losses @ x + recourse.offsets)[~unproven]

    def prove(index: int) -> None:
        block = recourse.scenario(index)
        start = np.where(block.integer, x[block.columns].round(), x[block.columns])
        own = recourse.solve(index, plan, gap, start=start).x
        losses[index] = np.inf if own is None else recourse.loss(index, plan, own)

    run.share(prove, np.flatnonzero(unproven).tolist(), run.workers)
    return bool(unproven.mean() <= 0.5)


def _solve_stack(
    recourse: Recourse, plan: Floats, stack: Stack, gap: float, losses: Floats
) -> None:
    """One LP settles every scenario in which it is integral. The others are solved alone."""
    block, open_places = stack.block, np.isnan(losses[stack.scenarios])
    if (x := recourse.relax(block, block.at(plan)).x) is not None:
        rounded = stack.sums(stack.column_owners, block.integer * (abs(x - x.round()) > EXACT)) == 0
        losses[stack.scenarios[open_places & rounded]] = stack.losses(plan, x)[
            open_places & rounded
        ]
        open_places &= ~rounded
    for index in stack.scenarios[open_places]:
        own = recourse.solve(index, plan, gap, proving=True).x
        losses[index] = np.inf if own is None else recourse.loss(index, plan, own)


def _bounds(job: Job, model: ScaledModel, run: Run, checkpoint: Checkpoint | None) -> Floats:
    if checkpoint and (known := checkpoint.recall(job.weights.tobytes())) is not None:
        return known
    context = Context(model, run, choose_engines("auto", model.problem, job.front.tolerance)[0])
    subproblems = [Subproblem.weighted(weights) for weights in job.weights]

    def solve(session: Session, _: int) -> None:
        for subproblem in subproblems:
            # An engine that cannot close a gap has still proven a bound.
            try:
                context.solve(session, subproblem, job.gaps)
            except SolverError:
                if context.bounds.bound(subproblem) == -np.inf:
                    raise

    if context.is_large:
        context.for_each(lambda *_: context.engine.outline(), 1, "Bounds")
    context.for_each(solve, 1, "Bounds")
    found = [context.archive.best(subproblem) for subproblem in subproblems]
    bounds = np.array(
        [
            (context.bounds.bound(each), each.weigh(best.values) if best else np.inf)
            for each, best in zip(subproblems, found, strict=True)
        ]
    )
    if checkpoint:
        checkpoint.remember(job.weights.tobytes(), bounds)
    return bounds


def _checkpoint(job: Job, fresh: Problem, run: Run) -> Checkpoint | None:
    if job.checkpoints is None:
        return None
    settings = {"gaps": hashlib.sha256(job.gaps.tobytes()).hexdigest()}
    checkpoint = Checkpoint(
        job.checkpoints / fingerprint(model_digest(fresh), "sample", settings), run
    )
    list(checkpoint.entries())
    return checkpoint
