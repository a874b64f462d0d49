"""The work on one draw of fresh scenarios: each plan's outcomes, and bounds on weighted sums."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pareto.base.labels import Block, Floats
from pareto.errors import IncompleteError
from pareto.front import Front
from pareto.problem import Problem
from pareto.program.program import StochasticProgram
from pareto.risk.measure import RiskMeasure
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.clock import Clock
from pareto.runtime.fingerprint import fingerprint, scenarios_digest
from pareto.runtime.run import Run
from pareto.search.context import Context, Session, choose_engines
from pareto.search.model import ScaledModel
from pareto.search.policy import Policy, policy_of
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import SolverError
from pareto.validation.outcomes import Outcomes, scaling_of
from pareto.validation.plans import check_first_stage, check_same_objectives, plans_in, program_for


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
    # Where several jobs share one draw: this one's number, and how many they are.
    share: tuple[int, int] = (0, 1)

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
    # Equal for two draws of the same scenarios, in whatever order.
    mark: bytes
    # The program's `doubtful` columns.
    doubtful: tuple[str, ...]


def policy_of_front(front: Front) -> Policy:
    """A front from before sizes were recorded went by its columns."""
    return policy_of(front.points[0].x.size, front.size or "auto")


def solve_sample(job: Job, run: Run) -> Sample:
    fresh = Clock(None if np.isinf(run.remaining) else max(run.remaining, 1e-9)).build(job.build)
    program, points = program_for(fresh), [job.front.points[number] for number in job.points]
    check_same_objectives(job.front, fresh, program)
    program = program.for_plans(plans_in(program, job.variables, points))
    plans, scaling = plans_in(program, job.variables, points), scaling_of(program.split)
    check_first_stage(program, scaling, plans)
    policy, integers = policy_of_front(job.front), program.split.scenarios.template.integer.any()
    gap = float(policy.validation_share * job.gaps[0]) if integers else 0.0
    outcomes = Outcomes(program, scaling, run, gap, repairs=policy.is_large and gap > 0)
    parts = range(len(outcomes.parts))[job.share[0] :: job.share[1]]
    own = np.concatenate([np.zeros(0, dtype=int), *(outcomes.parts[part] for part in parts)])
    losses = np.full((len(plans), outcomes.possible.size), np.nan)
    checkpoint = _checkpoint(job, program, run)

    def solve(_: int) -> None:
        """One plan after another, so that a run that is stopped has finished some."""
        with run.bar.counting("Plans", len(plans)) as advance:
            for plan, row in zip(plans, losses, strict=True):
                key = plan.tobytes() + bytes(job.share)
                if checkpoint and (known := checkpoint.recall(key)) is not None:
                    row[:] = known
                else:
                    outcomes.losses(plan, parts, row)
                    if checkpoint and not np.isnan(row[own]).any():
                        checkpoint.remember(key, row)
                advance()

    run.map(solve, [0])
    finished, bounds = not np.isnan(losses[:, own]).any(), np.full((len(job.weights), 2), np.nan)
    if finished and len(job.weights):
        try:
            bounds = _bounds(job, ScaledModel(fresh), run, checkpoint)
        except IncompleteError as error:
            run.fail(str(error))
            finished = False
    return Sample(
        losses=losses,
        probabilities=outcomes.probabilities,
        measure=program.risk.measure,
        bounds=bounds,
        gap=gap,
        reason="" if finished else run.reason,
        mark=program.split.scenarios.mark(),
        doubtful=program.doubtful,
    )


def _bounds(job: Job, model: ScaledModel, run: Run, checkpoint: Checkpoint | None) -> Floats:
    if checkpoint and (known := checkpoint.recall(job.weights.tobytes())) is not None:
        return known
    engines = choose_engines("auto", model.problem, job.front.tolerance)
    context = Context(model, run, engines[0], policy=policy_of_front(job.front))
    subproblems = [Subproblem.weighted(weights) for weights in job.weights]

    def solve(session: Session, _: int) -> None:
        for subproblem in subproblems:
            # An engine that cannot close a gap has still proven a bound.
            try:
                context.solve(session, subproblem, job.gaps)
            except SolverError:
                if context.bounds.bound(subproblem) == -np.inf:
                    raise

    context.for_each(lambda *_: context.engine.initial_sweep(), 1, "Bounds")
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


def _checkpoint(job: Job, program: StochasticProgram, run: Run) -> Checkpoint | None:
    if job.checkpoints is None:
        return None
    settings = {"gaps": hashlib.sha256(job.gaps.tobytes()).hexdigest(), "size": job.front.size}
    name = fingerprint(scenarios_digest(program), "scenarios", settings)
    checkpoint = Checkpoint(job.checkpoints / name, run)
    list(checkpoint.entries())
    return checkpoint
