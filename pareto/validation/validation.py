"""Tries a front's plans on fresh scenarios."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from pareto.base.parameters import check_confidence
from pareto.errors import InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.run import Run
from pareto.validation import true_gap
from pareto.validation.draws import Build
from pareto.validation.evaluation import in_sample
from pareto.validation.judging import Asked, Judged, judge, whole
from pareto.validation.plans import Plan
from pareto.validation.result import Validation
from pareto.validation.samples import Sample, policy_of_front

MOST_REPLICATIONS = 1000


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
    plans, asked, finish = prepared(
        front,
        fresh,
        scenarios=scenarios,
        replications=replications,
        seed=seed,
        points=points,
        confidence=confidence,
        checkpoint=checkpoint,
        scheduler=scheduler,
    )
    return finish(judge(plans, asked, Run(solver, jobs, time_limit, progress, solver_options)))


def prepared(
    front: Front,
    fresh: Problem | Build | None,
    *,
    scenarios: int | None,
    replications: int | None,
    seed: int | None,
    points: Sequence[int] | None,
    confidence: float,
    checkpoint: str | PathLike[str] | None,
    scheduler: str | None = None,
) -> tuple[list[Plan], Asked, Callable[[Judged], Validation]]:
    """What to `judge`, and what makes a Validation of that. A study judges under its own Run."""
    chosen = _chosen(front, points)
    confidence = check_confidence(check_number("confidence", confidence))
    plans, weights = [Plan(n, front[n], front=front) for n in chosen], None
    if replications is not None:
        replications = whole("replications", replications, 2, MOST_REPLICATIONS)
        true_gap.check_supported(front)
        most = policy_of_front(front).most_weights
        weights, rows = true_gap.supporting_weights(front, chosen, most)
    asked = Asked(
        fresh=fresh,
        scenarios=scenarios,
        seed=seed,
        checkpoint=checkpoint,
        scheduler=scheduler,
        front=front,
        replications=replications,
        weights=weights,
    )

    def finish(judged: Judged) -> Validation:
        gaps = None
        if weights is not None and len(judged.samples) > 1:
            _check_independent(judged.samples)
            gaps = true_gap.true_gaps(judged.samples, weights, rows, front.signs[0], confidence)
        _, risk, *further = judged.measured
        return Validation(
            front=front,
            points=chosen,
            outcomes=risk.outcomes,
            infeasible=judged.infeasible,
            probabilities=judged.probabilities,
            measure=risk.goal.measure,
            confidence=confidence,
            seed=judged.seed,
            gap=judged.gap,
            reason=judged.reason,
            replications=len(judged.samples) if replications else 0,
            true_gaps=gaps,
            labels=judged.labels,
            _further=tuple((each, in_sample(each.goal.objective, plans)) for each in further),
        )

    return plans, asked, finish


def _check_independent(samples: Sequence[Sample]) -> None:
    if any(np.ptp(sample.probabilities) > 1e-9 for sample in samples):
        cause = "The fresh scenarios differ in probability, as a reduced set's do"
    elif len({sample.mark for sample in samples}) == 1:
        cause = "Every replication had the same scenarios, as when a history is used up"
    else:
        return
    warnings.warn(
        f"{cause}. The true gap then speaks of those scenarios, not of their distribution.",
        stacklevel=4,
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
