"""Tries a front's plans on fresh scenarios."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pareto.base.labels import Floats
from pareto.base.parameters import check_confidence
from pareto.errors import IncompleteError, InputError
from pareto.front import Front, Point
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.clock import Clock
from pareto.runtime.run import INTERRUPTED, Run
from pareto.validation import draws, true_gap
from pareto.validation.draws import Build, Draw
from pareto.validation.result import Validation
from pareto.validation.samples import Job, Sample, policy_of_front, solve_sample

DEFAULT_SCENARIOS, MOST_REPLICATIONS = 200, 1000
# Points times scenarios. Their outcomes are all that a validation keeps, at about 25 bytes each.
MOST_OUTCOMES = 100_000_000
# On a cluster, a single draw is shared among this many tasks. Each builds it.
CLUSTER_SHARES = 8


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
    solver_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    scheduler: str | None = None,
) -> Validation:
    """Fix each point's first stage and solve the rest again in each fresh scenario.

    `fresh` is the same model built on other scenarios, or a function of (count, seed) that builds
    it. Without it, the front's problem is loaded again. It is asked for `scenarios` new ones
    (default 200) from `seed`, in several calls if they are many. `replications` draws that many
    such samples, and adds each point's `true_gap`. `points` numbers the points to try;
    `confidence` is that of the intervals and true gaps. `checkpoint` is a folder that keeps the
    work, and `scheduler` the address of a Dask cluster.
    """
    chosen = _chosen(front, points)
    confidence = check_confidence(check_number("confidence", confidence))
    run = Run(solver, jobs, time_limit, progress, solver_options)
    variables = front.points[0].variables
    if replications is not None:
        replications = whole("replications", replications, 2, MOST_REPLICATIONS)
        true_gap.check_supported(front)
    weights, rows, builds = np.zeros((0, 2)), np.zeros(0, dtype=int), list[Any]()
    if isinstance(fresh, Problem) and not (fresh.resample and (scenarios or replications)):
        if (scenarios, seed, replications) != (None, None, None):
            raise InputError(
                "A fresh problem brings its own scenarios; leave out scenarios and seed. For "
                "replications, give a function of (count, seed) that builds it."
            )
        builds = [partial(_given, fresh)]
    else:
        seed = None if seed is None else whole("seed", seed, 0, 2**63 - 1)
        count = DEFAULT_SCENARIOS if scenarios is None else scenarios
        _check_outcomes(len(chosen), whole("scenarios", count, 2, MOST_OUTCOMES), replications)
        if fresh is None:
            fresh = Clock(time_limit).build(partial(draws.reloaded, front, bool(replications)))
            variables = fresh.variables
        if not callable(build := fresh.resample if isinstance(fresh, Problem) else fresh):
            raise InputError(
                f"fresh must be a Problem, or a function of (count, seed), not {fresh!r}."
            )
        columns = draws.columns_a_scenario(fresh if isinstance(fresh, Problem) else front)
        if replications:
            seed = 1 if seed is None else seed
            builds = draws.replicated(build, count, seed, columns, replications)
            most = policy_of_front(front).most_weights
            weights, rows = true_gap.supporting_weights(front, chosen, most)
        else:
            seed = draws.default_seed(fresh) if seed is None else seed
            builds = draws.one_sample(build, count, seed, columns)
    folder = None if checkpoint is None else Path(checkpoint)
    _warn_of_earlier_checkpoint(folder)

    def solve(builds: list[Any]) -> list[Sample | None]:
        work = [Job(front, variables, chosen, each, weights, folder) for each in builds]
        label = "Replications" if replications else "Scenarios"
        return _solve(work, run, label) if scheduler is None else _remotely(work, scheduler, run)

    samples = solve(builds)
    if not replications and _are_repeats(samples):
        # The function makes no use of its seed, so only one call gives different scenarios.
        draws.check_solvable(count, columns)
        samples = solve(builds := [replace(builds[0], count=count, seed=seed)])
    done = [(each, sample) for each, sample in zip(builds, samples, strict=False) if sample]
    if not done:
        raise IncompleteError(f"No sample was solved: {run.reason}.")
    reasons = [sample.reason for _, sample in done if sample.reason] or [run.reason]
    finished = [pair for pair in done if not pair[1].reason]
    used, kept = zip(*(finished or done[:1]), strict=True)
    sign, gaps = float(front.signs[0]), None
    if replications and len(finished) > 1:
        _check_independent(kept)
        gaps = true_gap.true_gaps(kept, weights, rows, sign, confidence)
    sizes = np.array([each.count if isinstance(each, Draw) else 1 for each in used])
    shares = (sample.probabilities * size for sample, size in zip(kept, sizes, strict=True))
    outcomes = sign * np.hstack([sample.losses for sample in kept])
    outcomes[infeasible := np.isinf(outcomes)] = np.nan
    _warn_of_doubts(kept[0], outcomes, [front[n] for n in chosen] if seed is not None else [])
    return Validation(
        front=front,
        points=chosen,
        outcomes=outcomes,
        infeasible=infeasible,
        probabilities=np.concatenate(list(shares)) / sizes.sum(),
        measure=kept[0].measure,
        confidence=confidence,
        seed=seed,
        gap=max(sample.gap for sample in kept),
        reason="" if len(finished) == len(builds) else reasons[0],
        replications=len(kept) if replications else 0,
        true_gaps=gaps,
    )


def _solve(work: list[Job], run: Run, label: str) -> list[Sample | None]:
    samples: list[Sample | None] = []
    with run.bar.counting(label * (len(work) > 1), len(work)) as advance:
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


def _remotely(work: list[Job], address: str, run: Run) -> list[Sample | None]:
    try:
        from pareto.validation.cluster import solve_on_cluster
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'pareto-risk[dask]'.") from None
    if len(work) > 1:
        return solve_on_cluster(work, address, run)
    jobs = [replace(work[0], share=(number, CLUSTER_SHARES)) for number in range(CLUSTER_SHARES)]
    shares = solve_on_cluster(jobs, address, run)
    if not (found := [share for share in shares if share]):
        return []
    # Each has NaN for the scenarios of the others.
    losses = reduce(np.fmin, (share.losses for share in found))
    reason = max(share.reason if share else run.reason for share in shares)
    return [replace(found[0], losses=losses, reason=reason if np.isnan(losses).any() else "")]


def _given(problem: Problem) -> Problem:
    return problem


def _check_outcomes(points: int, scenarios: int, replications: int | None) -> None:
    if (count := points * scenarios * (replications or 1)) > MOST_OUTCOMES:
        raise InputError(
            f"That makes {count:,} outcomes, one for each point and scenario, and the limit is "
            f"{MOST_OUTCOMES:,}. Use fewer scenarios, or choose some points with points=."
        )


def _are_repeats(samples: Sequence[Sample | None]) -> bool:
    marks = [sample.mark for sample in samples if sample]
    return len(set(marks)) < len(marks)


def _check_independent(samples: Sequence[Sample]) -> None:
    if any(np.ptp(sample.probabilities) > 1e-9 for sample in samples):
        cause = "The fresh scenarios differ in probability, as a reduced set's do"
    elif len({sample.mark for sample in samples}) == 1:
        cause = "Every replication had the same scenarios, as when a history is used up"
    else:
        return
    warnings.warn(
        f"{cause}. The true gap then speaks of those scenarios, not of their distribution.",
        stacklevel=3,
    )


def _warn_of_doubts(sample: Sample, outcomes: Floats, drawn_for: list[Point]) -> None:
    """`drawn_for` are the points, if the scenarios were drawn as fresh ones."""
    if sample.doubtful:
        warnings.warn(
            f"Validation holds these fixed as first stage, though only some scenarios use them: "
            f"{', '.join(sample.doubtful)}. If they are decided later, the results are wrong. "
            "Otherwise list the first stage in first_stage=.",
            stacklevel=3,
        )
    for point, fresh in zip(drawn_for, outcomes, strict=False):
        assert point.outcomes is not None
        own, fresh = point.outcomes[: fresh.size], fresh[: point.outcomes.size]
        if np.unique(own).size > 3 and np.allclose(own, fresh, rtol=0, atol=1e-7 * np.ptp(own)):
            warnings.warn(
                "The fresh scenarios are those that the front was made on, so these estimates are "
                "not out of sample. Give another seed, and let the function use it.",
                stacklevel=3,
            )
            return


def _warn_of_earlier_checkpoint(folder: Path | None) -> None:
    if folder is not None and any(folder.glob("sample-*")):
        warnings.warn(
            f"{folder} holds part of a validation by an earlier release. That is not read, and "
            "its scenarios are solved again.",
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
