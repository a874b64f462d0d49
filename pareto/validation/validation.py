"""Tries a front's plans on fresh scenarios."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pareto.base.parameters import check_confidence
from pareto.errors import IncompleteError, InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.clock import Clock
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.engines import SMALL
from pareto.validation import true_gap
from pareto.validation.plans import check_unchanged
from pareto.validation.result import Validation
from pareto.validation.samples import Job, Sample, solve_sample

DEFAULT_SCENARIOS = 200
MOST_SCENARIOS, MOST_COLUMNS, MOST_REPLICATIONS = 100_000, 15_000_000, 1000
# On a cluster, one sample's points are solved in this many tasks. Each builds the sample.
CLUSTER_SHARES = 8
# (count, seed) -> the problem on so many independent scenarios.
Build = Callable[[int, int], Problem]


def validate(
    front: Front,
    fresh: Problem | Build | None = None,
    *,
    scenarios: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    points: Sequence[int] | None = None,
    confidence: float = 0.95,
    solver: str = "auto",
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Fix each point's first stage and solve the rest again in each fresh scenario.

    `fresh` is the same model built on other scenarios, or a function of (count, seed) that builds
    it. Without it, the front's problem is loaded again. It is asked for `scenarios` new ones
    (default 200) from `seed` (default 1). `replications` draws that many such samples, and adds
    each point's `true_gap`. `points` numbers the points to try; `confidence` is that of the
    intervals and true gaps. `checkpoint` is a folder that keeps the work, and `scheduler` the
    address of a Dask cluster.
    """
    chosen = _chosen(front, points)
    confidence = check_confidence(check_number("confidence", confidence))
    run, variables = Run(solver, jobs, time_limit, progress), front.points[0].variables
    if replications is not None:
        replications = whole("replications", replications, 2, MOST_REPLICATIONS)
        true_gap.check_supported(front)
    weights, rows = np.zeros((0, 2)), np.zeros(0, dtype=int)
    if isinstance(fresh, Problem) and not (replications and fresh.resample):
        if (scenarios, seed, replications) != (None, None, None):
            raise InputError(
                "A fresh problem brings its own scenarios; leave out scenarios and seed. For "
                "replications, give a function of (count, seed) that builds it."
            )
        builds: list[Callable[[], Problem]] = [partial(_given, fresh)]
    else:
        seed = whole("seed", 1 if seed is None else seed, 0, 2**63 - 1)
        count = whole(
            "scenarios", DEFAULT_SCENARIOS if scenarios is None else scenarios, 2, MOST_SCENARIOS
        )
        if fresh is None:
            fresh = Clock(time_limit).build(partial(_reloaded, front, count))
            variables = fresh.variables
        build = fresh.resample if isinstance(fresh, Problem) else fresh
        if not callable(build):
            raise InputError(
                f"fresh must be a Problem, or a function of (count, seed), not {fresh!r}."
            )
        seeds = (
            (np.random.SeedSequence(seed).generate_state(replications) >> 1).tolist()
            if replications
            else [seed]
        )
        builds = [partial(_built, build, count, each) for each in seeds]
        if replications:
            assert front.probabilities is not None
            columns = front.points[0].x.size * count // front.probabilities.size
            weights, rows = true_gap.supporting_weights(front, chosen, columns > SMALL)
    folder = None if checkpoint is None else Path(checkpoint)
    work = [Job(front, variables, chosen, each, weights, folder) for each in builds]
    samples = _solve(work, run) if scheduler is None else _solve_remotely(work, scheduler, run)
    if not samples:
        raise IncompleteError(f"No sample was solved: {run.reason}.")
    finished = [sample for sample in samples if not sample.reason]
    reasons = [sample.reason for sample in samples if sample.reason] or [run.reason]
    sign, gaps, samples = float(front.signs[0]), None, finished or samples[:1]
    if len(finished) > 1:
        _check_independent(finished)
        gaps = true_gap.true_gaps(finished, weights, rows, sign, confidence)
    losses = np.hstack([sample.losses for sample in samples])
    return Validation(
        front=front,
        points=chosen,
        outcomes=np.where(np.isinf(losses), np.nan, sign * losses),
        infeasible=np.isinf(losses),
        probabilities=np.concatenate([sample.probabilities for sample in samples]) / len(samples),
        measure=samples[0].measure,
        confidence=confidence,
        seed=seed,
        gap=max(sample.gap for sample in samples),
        reason="" if len(finished) == len(work) else reasons[0],
        replications=len(samples) if replications else 0,
        true_gaps=gaps,
    )


def _solve(work: list[Job], run: Run) -> list[Sample]:
    samples: list[Sample] = []
    with run.bar.counting("Replications" * (len(work) > 1), len(work)) as advance:
        for job in work:
            try:
                samples.append(solve_sample(job, run))
            except (IncompleteError, KeyboardInterrupt) as error:
                if not samples:
                    raise
                run.stop(str(error) or INTERRUPTED)
            if run.stopped:
                break
            advance()
    return samples


def _solve_remotely(work: list[Job], address: str, run: Run) -> list[Sample]:
    try:
        from pareto.validation.cluster import solve_on_cluster
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'pareto-risk[dask]'.") from None
    if len(work) > 1:
        return [sample for sample in solve_on_cluster(work, address, run) if sample]
    # One sample is shared out by points.
    shares = np.array_split(work[0].points, min(len(work[0].points), CLUSTER_SHARES))
    jobs = [replace(work[0], points=tuple(share.tolist())) for share in shares]
    parts = solve_on_cluster(jobs, address, run)
    if (some := next((part for part in parts if part), None)) is None:
        return []
    blank = np.full(some.losses.shape[1], np.nan)
    losses = [
        part.losses if part else np.tile(blank, (len(job.points), 1))
        for part, job in zip(parts, jobs, strict=True)
    ]
    reasons = [part.reason if part else run.reason for part in parts]
    return [replace(some, losses=np.vstack(losses), reason=max(reasons))]


def _given(problem: Problem) -> Problem:
    return problem


def _built(build: Build, count: int, seed: int) -> Problem:
    if not isinstance(problem := build(count, seed), Problem):
        raise InputError(
            f"The function of (count, seed) must return a Problem, not a {type(problem).__name__}."
        )
    return problem


def _check_independent(samples: list[Sample]) -> None:
    first = np.sort(samples[0].losses, axis=1)
    if any(np.ptp(sample.probabilities) > 1e-9 for sample in samples):
        cause = "The fresh scenarios differ in probability, as a reduced set's do"
    elif all(np.array_equal(first, np.sort(sample.losses, axis=1)) for sample in samples[1:]):
        cause = "Every replication had the same scenarios, as when a history is used up"
    else:
        return
    warnings.warn(
        f"{cause}. The true gap then speaks of those scenarios, not of their distribution.",
        stacklevel=3,
    )


def _chosen(front: Front, points: Sequence[int] | None) -> tuple[int, ...]:
    if not isinstance(front, Front):
        raise InputError(f"validate takes a Front, not a {type(front).__name__}.")
    numbers = range(len(front)) if points is None else np.atleast_1d(points).tolist()
    if not (front.points and numbers):
        raise InputError("There are no points to validate.")
    if front.points[0].outcomes is None:
        raise InputError("This front has no scenarios; only mean-risk fronts can be validated.")
    return tuple(sorted({whole("A point", number, 0, len(front) - 1) for number in numbers}))


def whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def _reloaded(front: Front, count: int) -> Problem:
    """The problem that the front was made for, if it can draw so many fresh scenarios."""
    from pareto.catalogue.loading import reload

    remedy = "Build it on other scenarios and give that as fresh (--fresh model.py:function)."
    if not front.source:
        raise InputError(f"This front's problem cannot be loaded again. {remedy}")
    planned = reload(front.source)
    check_unchanged(front, planned)
    if planned.resample is None or planned.stages is None:
        raise InputError(f"This front's problem cannot draw fresh scenarios. {remedy}")
    each = max((planned.stages.of_column >= 0).sum() // len(planned.stages.labels), 1)
    if each * count > MOST_COLUMNS:
        raise InputError(
            f"{count:,} scenarios of this problem make {each * count:,} columns, above the limit "
            f"of {MOST_COLUMNS:,}. Use at most {MOST_COLUMNS // each:,}, with several seeds."
        )
    return planned
