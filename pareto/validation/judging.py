"""Runs plans on the scenarios that a user asks for. `evaluate` and `validate` both come here."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from pareto.base.checks import whole
from pareto.base.labels import Flags, Floats
from pareto.errors import IncompleteError, InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.runtime.clock import Clock
from pareto.runtime.progress import Bar
from pareto.runtime.run import GRACE, INTERRUPTED, Run
from pareto.validation import draws, kept
from pareto.validation.bounding import gaps_of, policy_of_front
from pareto.validation.draws import Build, Draw
from pareto.validation.estimates import Measured
from pareto.validation.pilot import Pilot
from pareto.validation.plans import Plan
from pareto.validation.pools import MOST_POOL, Drawn, Pool, rankers
from pareto.validation.rules import with_rules
from pareto.validation.samples import MOST_NUMBERS, Job, Sample, draw, solve_sample
from pareto.validation.trees import NO_TRUE_GAP

DEFAULT_SCENARIOS = 200
# On a cluster, a single draw is shared among this many tasks. Each builds it.
CLUSTER_SHARES = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Asked:
    """The user's keywords. Those that `validate` and `evaluate` share have their meaning there."""

    fresh: Problem | Build | None
    scenarios: int | None
    seed: int | None
    checkpoint: str | PathLike[str] | None
    scheduler: str | None
    keep: tuple[str, ...] = ()
    gap: float | None = None
    # For `validate`: its front, and for true gaps the replications and the size of their pools.
    front: Front | None = None
    replications: int | None = None
    pool: int | None = None
    # What to bound, if an earlier pilot has chosen that already.
    pilot: Pilot | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Judged:
    """The arrays have a row a plan and a column a scenario."""

    # The fresh problem's objectives, each with its outcome.
    measured: tuple[Measured, ...]
    infeasible: Flags
    probabilities: Floats
    labels: pd.Index
    kept: dict[str, pd.Series]
    # The draws that these are from.
    samples: tuple[Sample, ...]
    # What the samples bound; None if they are no replications.
    pilot: Pilot | None
    seed: int | None
    gap: float
    reason: str


def judge(plans: list[Plan], asked: Asked, run: Run) -> Judged:
    plans, builds, seed, columns = _source(plans, asked, run)
    gap, repairs = _accuracy(plans, asked.gap)
    plans, folder = with_rules(plans, run, gap), _checkpoints(asked.checkpoint)

    job = partial(Job, plans=tuple(plans), gap=gap, repairs=repairs, keep=asked.keep)
    job, pilot, first = partial(job, front=asked.front, checkpoints=folder), asked.pilot, None

    def solve(builds: Sequence[Any], **more: Any) -> list[Sample | None]:
        work = [job(build=each, draws=len(builds), **more) for each in builds]
        if asked.scheduler is not None:
            return _remotely(work, asked.scheduler, run)
        return _locally(work, run, columns)

    if not asked.replications:
        samples = solve(builds)
    else:
        if pilot is None:
            [first] = solve(builds[:1], is_pilot=True)
            pilot = first.pilot if first else None
        builds = builds[1:]
        if pilot and asked.pool:
            builds = [replace(each, rival=pilot.rival) for each in builds]
        samples = solve(builds, pilot=pilot) if pilot else []
        # If no replication finishes, the pilot's sample still says how the plans fare.
        if first and not any(sample and not sample.reason for sample in samples):
            samples, pilot = [replace(first, reason=first.reason or run.reason)], None
    marks = [sample.mark for sample in samples if sample]
    if not asked.replications and len(set(marks)) < len(marks):
        # The function makes no use of its seed, so only one call gives different scenarios.
        draws.check_solvable(count := sum(each.count for each in builds), columns)
        samples = solve(builds := [replace(builds[0], count=count, seed=seed)])
    if not (done := [pair for pair in zip(builds, samples, strict=False) if pair[1]]):
        raise IncompleteError(f"No sample was solved: {run.reason}.")
    reasons = [sample.reason for _, sample in done if sample and sample.reason] or [run.reason]
    finished = [pair for pair in done if pair[1] and not pair[1].reason]
    used, found = zip(*(finished or done[:1]), strict=True)
    sizes = np.array([each.count if isinstance(each, Draw | Pool) else 1 for each in used])
    reason = "" if len(finished) == len(builds) else reasons[0]
    judged = _gathered(plans, found, sizes / sizes.sum(), pilot, seed, reason)
    for message in (*found[0].warnings, *_repeats_the_front(plans, judged)):
        warnings.warn(message, stacklevel=3)
    return judged


def _source(plans: list[Plan], asked: Asked, run: Run) -> tuple[list[Plan], list[Any], Any, int]:
    """The plans; a function or a pool for each draw, the pilot's first; the seed; and the
    columns of a scenario."""
    fresh, replications = asked.fresh, asked.replications
    if isinstance(fresh, Problem) and not (fresh.resample and (asked.scenarios or replications)):
        if (asked.scenarios, asked.seed, replications) != (None, None, None):
            raise InputError(
                "A fresh problem brings its own scenarios; leave out scenarios and seed. For "
                "replications, give a function of (count, seed) that builds it."
            )
        return plans, [partial(_given, fresh)], None, 0
    seed = None if asked.seed is None else whole("seed", asked.seed, 0, 2**63 - 1)
    count = DEFAULT_SCENARIOS if asked.scenarios is None else asked.scenarios
    count = whole("scenarios", count, 2, MOST_NUMBERS)
    if (outcomes := len(plans) * count * (replications or 1)) > MOST_NUMBERS:
        raise InputError(
            f"That makes {outcomes:,} outcomes, one for each plan and scenario, and the limit is "
            f"{MOST_NUMBERS:,}. Use fewer scenarios or plans."
        )
    clock = Clock.of(run)
    if fresh is None:
        plans, fresh = clock.build(partial(_reloaded, plans, bool(replications)))
    if not callable(build := fresh.resample if isinstance(fresh, Problem) else fresh):
        raise InputError(f"fresh must be a Problem, or a function of (count, seed), not {fresh!r}.")
    points = [plan.point for plan in plans if plan.point and plan.point.outcomes is not None]
    known = fresh if isinstance(fresh, Problem) else points[0] if points else None
    known = known or clock.build(Draw(build, 2, 0, whole=False))
    columns, is_tree = draws.columns_a_scenario(known), draws.is_tree(known)
    if is_tree:
        if replications:
            raise InputError(NO_TRUE_GAP)
        draws.check_solvable(count, columns)
    if not replications:
        seed = draws.default_seed(fresh) if seed is None else seed
        most = count if is_tree else draws.most_at_once(columns)
        return plans, draws.one_sample(build, count, seed, most), seed, columns
    draws.check_solvable(count, columns)
    seeds = draws.replication_seeds(seed := 1 if seed is None else seed, replications)
    if asked.pool is None:
        return plans, [Draw(build, count, each, whole=True) for each in seeds], seed, columns
    size, ranking = whole("pool", asked.pool, count, MOST_POOL), rankers(plans)
    pool = partial(Pool, build=build, count=count, size=size, columns=columns, plans=ranking)
    return plans, [pool(seed=each) for each in seeds], seed, columns


def _reloaded(plans: list[Plan], to_solve: bool) -> tuple[list[Plan], Problem]:
    """The problem of the plans' front. It names columns that an old front may not."""
    fronts = list({id(plan.front): plan.front for plan in plans if plan.front}.values())
    if not fronts or any(front.source != fronts[0].source for front in fronts):
        raise InputError("Give the problem to judge these plans on, as the second argument.")
    problem = draws.reloaded(fronts[0], to_solve)

    def renamed(plan: Plan) -> Plan:
        if plan.point is None or plan.front is not fronts[0]:
            return plan
        return replace(plan, point=replace(plan.point, variables=problem.variables))

    return list(map(renamed, plans)), problem


def _accuracy(plans: list[Plan], gap: float | None) -> tuple[float, bool]:
    """The gap for scenarios with integers, and whether they are repaired. Every plan gets the
    same, so one without a front to go by makes it exact."""
    if gap is not None:
        return gap, True
    fronts = [plan.front for plan in plans if plan.front and plan.front.probabilities is not None]
    if len(fronts) < len(plans):
        return 0.0, False
    policies = [policy_of_front(front) for front in fronts]
    gaps = (each.validation_share * gaps_of(f)[0] for each, f in zip(policies, fronts, strict=True))
    return float(min(gaps)), all(policy.is_large for policy in policies)


def _checkpoints(checkpoint: str | PathLike[str] | None) -> Path | None:
    if checkpoint is not None and any(Path(checkpoint).glob("sample-*")):
        warnings.warn(
            f"{checkpoint} holds part of a validation by an earlier release. That is not read, and "
            "its scenarios are solved again.",
            stacklevel=4,
        )
    return None if checkpoint is None else Path(checkpoint)


def _given(problem: Problem) -> Problem:
    return problem


def _locally(work: list[Job], run: Run, columns: int) -> list[Sample | None]:
    """A plain draw fills the cores with its scenarios. A replication is mostly one chain of solves,
    so each core takes its own, and a few are drawn at a time. `columns` are a scenario's."""
    are_replications, workers, samples = work[0].pilot is not None, 1, list[Sample | None]()
    if are_replications:
        size = cast(Draw | Pool, work[0].build).count * columns
        workers = int(np.clip(draws.MOST_COLUMNS // size, 1, run.workers))

    def solve(pair: tuple[Job, Drawn]) -> Sample:
        own = run
        if are_replications:
            own = run.child(run.cores // workers, np.inf)
            own.bar = Bar(False)
        sample = solve_sample(pair[0], own, pair[1])
        if own.reason == INTERRUPTED:
            run.stop(INTERRUPTED)
        advance()
        return sample

    label = "Replications" if are_replications else "Scenarios" * (len(work) > 1)
    with run.bar.counting(label, len(work)) as advance:
        while len(samples) < len(work) and not run.stopped:
            wave = work[len(samples) :][: 2 * workers if workers > 1 else 1]
            try:
                drawn = [(job, draw(job, run)) for job in wave]
                if are_replications:
                    samples += run.map(solve, drawn, workers=workers, grace=2 * GRACE)
                else:
                    samples += map(solve, drawn)
            except (IncompleteError, KeyboardInterrupt) as error:
                # Without any replication there is still the pilot to report.
                if not (samples or are_replications):
                    raise
                run.stop(str(error) or INTERRUPTED)
            # So that two draws are never in memory at once.
            drawn = []
    return samples


def _remotely(work: list[Job], address: str, run: Run) -> list[Sample | None]:
    try:
        from pareto.validation.cluster import solve_on_cluster
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'pareto-risk[dask]'.") from None
    if len(work) > 1 or work[0].is_pilot:
        return solve_on_cluster(work, address, run)
    jobs = [replace(work[0], share=(number, CLUSTER_SHARES)) for number in range(CLUSTER_SHARES)]
    shares = solve_on_cluster(jobs, address, run)
    if not (found := [share for share in shares if share]):
        return []
    # Each has NaN for the scenarios of the others.
    losses = reduce(np.fmin, (share.losses for share in found))
    values = {
        name: replace(each, values=reduce(np.fmin, (share.kept[name].values for share in found)))
        for name, each in found[0].kept.items()
    }
    reason = max(share.reason if share else run.reason for share in shares)
    reason = reason if np.isnan(losses).any() else ""
    return [replace(found[0], losses=losses, kept=values, reason=reason)]


def _gathered(
    plans: list[Plan],
    samples: Sequence[Sample],
    shares: Floats,
    pilot: Pilot | None,
    seed: int | None,
    reason: str,
) -> Judged:
    """`shares` are the draws' parts of the whole probability."""
    first, sizes = samples[0], [sample.probabilities.size for sample in samples]
    infeasible = np.hstack([np.isinf(sample.losses[..., 0]) for sample in samples])
    outcomes = {}
    for goal in first.goals[1:]:
        outcomes[goal.outcome] = goal.sign * np.hstack(
            [s.losses[..., goal.outcome] for s in samples]
        )
        outcomes[goal.outcome][infeasible] = np.nan
    # Draws that each count their scenarios from the start are counted through.
    if len(samples) > 1 and first.labels[: min(sizes)] == samples[1].labels[: min(sizes)]:
        labels = pd.RangeIndex(sum(sizes), name=first.dimension)
    else:
        every = [label for sample in samples for label in sample.labels]
        labels = pd.Index(every, name=first.dimension, tupleize_cols=False)
    names = [plan.label for plan in plans]
    goals = [
        replace(goal, measure=goal.measure._joined([each.measure for each in later]))
        for goal, *later in zip(*(sample.goals for sample in samples), strict=True)
    ]
    return Judged(
        measured=tuple(
            Measured(goal, outcomes[goal.outcome], goal.outcome not in (0, *first.in_recourse))
            for goal in goals
        ),
        infeasible=infeasible,
        probabilities=np.hstack(
            [s.probabilities * share for s, share in zip(samples, shares, strict=True)]
        ),
        labels=labels,
        kept={
            name: kept.series(name, [sample.kept[name] for sample in samples], sizes, names, labels)
            for name in first.kept
        },
        samples=tuple(samples),
        pilot=pilot,
        seed=seed,
        gap=max(sample.gap for sample in samples),
        reason=reason,
    )


def _repeats_the_front(plans: list[Plan], judged: Judged) -> list[str]:
    """A warning if scenarios that were drawn as fresh ones give a point's own outcomes in turn."""
    for plan, fresh in zip(plans, judged.measured[0].outcomes, strict=True):
        if judged.seed is not None and plan.point and plan.point.outcomes is not None:
            own, fresh = plan.point.outcomes[: fresh.size], fresh[: plan.point.outcomes.size]
            if np.unique(own).size > 3 and np.allclose(own, fresh, 0, 1e-7 * np.ptp(own)):
                return [
                    "The fresh scenarios are those that the front was made on, so these estimates "
                    "are not out of sample. Give another seed, and let the function use it."
                ]
    return []
