"""The work on one draw of fresh scenarios: each plan's outcomes, and bounds on weighted sums."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from pareto.base.branching import Branching
from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.program.conditioning import as_modelled
from pareto.program.program import StochasticProgram
from pareto.program.stages import SCENARIO, Goal
from pareto.program.trade_off import outcomes_in_recourse
from pareto.risk.measure import Losses
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.clock import Clock
from pareto.runtime.fingerprint import fingerprint, model_digest, scenarios_digest
from pareto.runtime.run import Run
from pareto.validation import kept, trees
from pareto.validation.bounding import Bounding, Bounds
from pareto.validation.outcomes import Outcomes
from pareto.validation.pilot import Pilot
from pareto.validation.plans import Plan, check_first_stage, first_stage
from pareto.validation.pools import Drawn, Pool
from pareto.validation.rules import rule_in, unrecorded_trade_off
from pareto.validation.sameness import check_same_objectives, program_for

# The numbers that one call may keep: outcomes and kept recourse. Each takes about 25 bytes.
MOST_NUMBERS = 100_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    plans: tuple[Plan, ...]
    build: Callable[[], Problem] | Pool
    # The gap to which a scenario with integers is solved, and whether by scenario repair.
    gap: float
    repairs: bool
    # The variables whose values are kept.
    keep: tuple[str, ...] = ()
    # The front that is being validated.
    front: Front | None = None
    # For a true gap: whether this sample is the pilot; or for a replication, what the pilot chose.
    is_pilot: bool = False
    pilot: Pilot | None = None
    checkpoints: Path | None = None
    # The number of such draws in all.
    draws: int = 1
    # Where several jobs share one draw: this one's number, and how many they are.
    share: tuple[int, int] = (0, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    # By plan, scenario and outcome: inf if it is infeasible, and NaN if it was not solved.
    losses: Floats
    kept: Mapping[str, kept.Kept]
    probabilities: Floats
    # The scenarios' labels, and the name of their dimension.
    labels: tuple[Any, ...]
    dimension: str
    goals: tuple[Goal, ...]
    # The outcomes that the recourse can change.
    in_recourse: list[int]
    # What a pilot or a replication found.
    pilot: Pilot | None
    bounds: Bounds | None
    # The most by which a loss may exceed its scenario's optimum.
    gap: float
    # Why it is unfinished; empty if it is finished.
    reason: str
    # Equal for two draws of the same scenarios, in whatever order.
    mark: bytes
    # Whether the source gave unequal probabilities, and whether the sample stands for a pool.
    is_weighted: bool
    is_stratified: bool
    # What the user should be told.
    warnings: tuple[str, ...]
    # With more than two stages: the tree of these scenarios.
    branching: Branching | None = None


def check_true_gap(program: StochasticProgram) -> None:
    """Refuse a problem whose samples would not bound its optimum."""
    if program.nodes:
        raise InputError(trees.NO_TRUE_GAP)
    check_estimator(program.risk)


def check_estimator(goal: Goal, losses: Losses | None = None) -> None:
    """Refuse a measure that has no estimator, or one that its formula does not bear out."""
    skewed = Losses(np.geomspace(1, 1000, 1000), np.full(1000, 0.001), goal.sign)
    if goal.measure._own_estimates(losses or skewed) is None:
        raise InputError(
            f"A true gap needs a risk measure with an estimator, and {goal.measure!r} has none of "
            "its own. CVaR, ExpectedExcess, ShortfallProbability and Variance have one, and a "
            "subclass of RiskMeasure can define the method `estimator`."
        )


def draw(job: Job, run: Run) -> Drawn:
    """This calls the user's function, which need not be safe to call from two threads at once."""
    if isinstance(job.build, Pool):
        return job.build.sample(run, job.checkpoints)
    return Drawn.plain(Clock.of(run).build(job.build))


def solve_sample(job: Job, run: Run, drawn: Drawn | None = None) -> Sample:
    drawn = drawn or draw(job, run)
    fresh, program = drawn.problem, program_for(drawn.problem)
    doubts = trees.check_stages(job.plans, program)
    if job.is_pilot:
        check_true_gap(program)
    if job.front is not None:
        check_same_objectives(job.front, fresh, program)
    program = as_modelled(program) if program.nodes else program
    plans = np.array([first_stage(program, plan, run) for plan in job.plans])
    if (restated := program.for_plans(plans)) is not program:
        program, plans = (
            restated,
            np.array([first_stage(restated, plan, run) for plan in job.plans]),
        )
    if program.nodes:
        return _on_tree(job, run, fresh, program, plans, doubts)
    work = _Work(job, program, run)
    for plan, values in zip(job.plans, plans, strict=True):
        check_first_stage(program, work.outcomes.scaling, plan, values)
    run.map(work.solve, [plans])
    finished, pilot, bounds = not np.isnan(work.losses[:, work.own]).any(), None, None
    if finished and job.front is not None:
        bounding = Bounding(job.front, fresh, run, work.checkpoint)
        try:
            if job.is_pilot:
                pilot = bounding.pilot([cast(int, each.label) for each in job.plans], work.values())
            elif job.pilot:
                bounds = bounding.bounds(job.pilot)
        except IncompleteError as error:
            run.fail(str(error))
            finished = False
    labels, possible = program.tree.labels, work.outcomes.possible
    work.warnings += [
        f"The objective {each.name!r} was edited so that it is no measure of an outcome. It is not "
        "reported, and the recourse pays no regard to it."
        for each in fresh.objectives[2:]
        if each not in program.objectives
    ]
    return Sample(
        losses=work.losses,
        kept=work.kept,
        probabilities=work.outcomes.probabilities,
        labels=labels if possible.size == len(labels) else tuple(labels[s] for s in possible),
        dimension=program.tree.dimension or SCENARIO,
        goals=program.goals,
        in_recourse=outcomes_in_recourse(program),
        pilot=pilot,
        bounds=bounds,
        gap=float(work.gaps.max()),
        reason="" if finished else run.reason,
        mark=drawn.mark or program.split.scenarios.mark(),
        is_weighted=drawn.is_weighted,
        is_stratified=isinstance(job.build, Pool),
        warnings=tuple(dict.fromkeys(work.warnings)),
    )


def _on_tree(
    job: Job, run: Run, fresh: Problem, program: StochasticProgram, plans: Floats, doubts: list[str]
) -> Sample:
    """Each plan is one solve of the whole tree, so jobs share the plans and not the scenarios."""
    if job.draws > 1:
        raise InputError("A fresh tree must be built at once. Give the problem, not a function.")
    tree, joined, scaling = program.tree, program.joined, program.first.scaling()
    possible, goals = np.flatnonzero(tree.probabilities > 0), (program.risk, *program.goals[2:])
    for plan, values in zip(job.plans, plans, strict=True):
        check_first_stage(program, scaling, plan, values)
    gap = job.gap if joined.model.integer[program.of_column >= 0].any() else 0.0
    name = job.checkpoints and fingerprint(model_digest(fresh), "tree", {"gap": gap})
    store = Checkpoint(job.checkpoints / str(name), run) if job.checkpoints else None
    list(store.entries() if store else ())
    losses = np.full((len(plans), possible.size, len(goals)), np.nan)
    blanks = {name: kept.blank(program, name, possible).for_plans(len(plans)) for name in job.keep}

    def solve(row: int) -> None:
        plan = job.plans[row]
        key = plans[row].tobytes() + repr(trees.aim_of(plan, program)).encode()
        if not store or (found := store.recall(key)) is None:
            found = np.concatenate(trees.later_stages(program, plan, plans[row], run, gap))
            if store:
                store.remember(key, found)
        x, infeasible = found[: -len(tree)], found[-len(tree) :][possible] > 0
        for goal in goals:
            terms, constants = joined.outcomes[goal.outcome]
            own = np.broadcast_to(goal.sign * (terms @ x + constants), len(tree))[possible]
            losses[row, :, goal.outcome] = np.where(infeasible, np.inf, own)
        for each in blanks.values():
            each.take(row, x, np.zeros(0))
            if each.scenarios is not None:
                each.values[row, infeasible[each.scenarios]] = np.nan

    rows = range(len(plans))[job.share[0] :: job.share[1]]
    run.map(solve, rows, "Plans")
    assert tree.branching is not None
    return Sample(
        losses=losses,
        kept=blanks,
        probabilities=tree.probabilities[possible],
        labels=tuple(tree.labels[s] for s in possible),
        dimension=tree.dimension or SCENARIO,
        goals=program.goals,
        in_recourse=outcomes_in_recourse(program),
        pilot=None,
        bounds=None,
        gap=gap,
        reason=run.reason if np.isnan(losses[rows]).any() else "",
        mark=b"",
        is_weighted=False,
        is_stratified=False,
        warnings=tuple(dict.fromkeys([*doubts, *_doubts(program)])),
        branching=tree.branching.among(tree.probabilities > 0),
    )


class _Work:
    """Every plan in one draw, or in this job's share of it."""

    def __init__(self, job: Job, program: StochasticProgram, run: Run) -> None:
        self._job, self._program, self._run, parts = job, program, run, program.split
        self.gap = job.gap if parts.scenarios.template.integer.any() else 0.0
        self._signs = np.array([goal.sign for goal in (program.risk, *program.goals[2:])])
        risk = program.risk if job.repairs and self.gap else None
        # A true gap holds for any feasible recourse, so a pool's many scenarios are only repaired.
        self._proves = not isinstance(job.build, Pool)
        outcomes = Outcomes(parts, self._signs, run, self.gap, risk, self._proves)
        self.outcomes, self.gaps = outcomes, np.full((len(job.plans), 1), self.gap)
        self._parts = range(len(outcomes.parts))[job.share[0] :: job.share[1]]
        self.own = np.concatenate([np.zeros(0, int), *(outcomes.parts[n] for n in self._parts)])
        self.kept = {name: kept.blank(program, name, outcomes.possible) for name in job.keep}
        shape = len(job.plans), outcomes.possible.size, self._signs.size
        self._check_size(shape)
        self.kept = {name: each.for_plans(shape[0]) for name, each in self.kept.items()}
        self.losses, self.warnings = np.full(shape, np.nan), _doubts(program)
        needs_digest = job.checkpoints or any(plan.rule for plan in job.plans)
        self._digest = scenarios_digest(program) if needs_digest else ""
        self.checkpoint = self._open_checkpoint()

    def solve(self, plans: Floats) -> None:
        """One plan after another, so that a run that is stopped has finished some."""
        with self._run.bar.counting("Plans", len(plans)) as advance:
            for row, (plan, values) in enumerate(zip(self._job.plans, plans, strict=True)):
                results = [
                    self.gaps[row],
                    self.losses[row].reshape(-1),
                    *(k.values[row] for k in self.kept.values()),
                ]
                key = self._key(plan, values)
                if self.checkpoint and (known := self.checkpoint.recall(key)) is not None:
                    ends = np.cumsum([each.size for each in results])
                    for each, part in zip(results, np.split(known, ends), strict=False):
                        each[:] = part
                else:
                    self._solve(row, plan, values)
                    if self.checkpoint and not np.isnan(self.losses[row, self.own]).any():
                        self.checkpoint.remember(key, np.concatenate(results))
                advance()

    def values(self) -> Floats:
        """By plan, its mean loss and its risk; inf if it is ever infeasible."""
        risk, found = self._program.risk, np.full((len(self.losses), 2), np.inf)
        for row in np.flatnonzero(np.isfinite(self.losses).all(axis=(1, 2))):
            losses = Losses(self.losses[row, :, 0], self.outcomes.probabilities, risk.sign)
            found[row] = losses.mean, risk.measure.formula(losses)
        return found

    def _solve(self, row: int, plan: Plan, values: Floats) -> None:
        program, outcomes, losses = self._program, self.outcomes, self.losses[row]
        rule, shape = rule_in(program, plan), (len(losses), program.split.scenarios.template.width)
        recourse = np.full(shape, np.nan) if self.kept else None
        if trade_off := unrecorded_trade_off(program, plan, values):
            rule = outcomes.fit(trade_off)
            self.warnings.append(
                "This front has not kept its own scenarios, so each point's recourse is made to "
                "reach the point's values in the fresh ones. Solve it again to have its trade-off "
                "judged out of sample."
            )
        if (own := self._own_recourse(plan, values)) is not None:
            losses[:], recourse = own[1] * self._signs, own[0]
        else:
            outcomes.fill(values, rule, self._parts, losses, recourse)
            self.gaps[row] = outcomes.worst
        for each in self.kept.values():
            assert recourse is not None
            each.take(row, values, recourse)

    def _own_recourse(self, plan: Plan, values: Floats) -> tuple[Floats, Floats] | None:
        """A point with a trade-off has decided its own scenarios already. With integers, no rule
        need be able to repeat that exactly."""
        point, parts, possible = plan.point, self._program.split, self.outcomes.possible
        if not (point and point._trade_off and point._trade_off.own.digest == self._digest):
            return None
        own = point._trade_off.own.parts.layout
        recourse = own.parts(point.x)[1]
        return recourse[possible], parts.scenarios.outcomes(values, recourse)[possible]

    def _check_size(self, shape: tuple[int, int, int]) -> None:
        each = shape[1] * shape[2] + sum(k.places.size for k in self.kept.values())
        if (count := self._job.draws * shape[0] * each) > MOST_NUMBERS:
            raise InputError(
                f"That makes {count:,} outcomes and kept values, and the limit is "
                f"{MOST_NUMBERS:,}. Use fewer scenarios or plans, or keep less."
            )

    def _key(self, plan: Plan, values: Floats) -> bytes:
        """A point's values tell apart equal plans that are operated differently."""
        further = plan.point.values if plan.point and self._signs.size > 1 else np.zeros(0)
        return values.tobytes() + further.tobytes() + bytes(self._job.share)

    def _open_checkpoint(self) -> Checkpoint | None:
        job = self._job
        if job.checkpoints is None:
            return None
        accuracy = self.gap, job.repairs, self._proves
        settings = {"accuracy": accuracy, "keep": job.keep}
        name = fingerprint(self._digest, "scenarios", settings)
        checkpoint = Checkpoint(job.checkpoints / name, self._run)
        list(checkpoint.entries())
        return checkpoint


def _doubts(program: StochasticProgram) -> list[str]:
    if not program.doubtful:
        return []
    return [
        "Validation holds these fixed as first stage, though only some scenarios use them: "
        f"{', '.join(program.doubtful)}. If they are decided later, the results are wrong. "
        "Otherwise list the first stage in first_stage=."
    ]
