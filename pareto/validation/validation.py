"""Tries a front's plans on fresh scenarios."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from pareto.base.checks import whole
from pareto.base.parameters import check_confidence
from pareto.errors import InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.risk.measure import check_number
from pareto.runtime.run import Run
from pareto.validation import true_gap
from pareto.validation.draws import Build
from pareto.validation.evaluation import in_sample
from pareto.validation.judging import Asked, Judged, judge
from pareto.validation.plans import Plan
from pareto.validation.result import Validation
from pareto.validation.samples import Sample

MOST_REPLICATIONS = 1000


def validate(
    front: Front,
    fresh: Problem | Build | None = None,
    *,
    scenarios: int | None = None,
    replications: int | None = None,
    pool: int | None = None,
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
    """Try a front's plans on fresh scenarios, and optionally bound how far they are from the best.

    Each point's first stage is fixed, and the recourse is optimised in every fresh scenario.

    Parameters
    ----------
    front : Front
        A front of a mean-risk problem.
    fresh : Problem or callable, optional
        The same model on other scenarios, or a function of (count, seed) that builds it on that
        many independent ones. By default the front's problem is loaded again, and draws them.
    scenarios : int, optional
        How many scenarios to draw; with ``replications``, how many in each. The default is 200.
    replications : int, optional
        Draw this many independent samples and solve each, which gives every point a true gap. One
        more sample is solved first, to choose the weights on the objectives.
    pool : int, optional
        Stratify each replication from this many scenarios, so that most of its own lie in the tail.
        That makes the true gap far tighter. A pool of 20 to 100 times ``scenarios`` is usual.
    seed : int, optional
        The seed for drawing. The default is one that the front's own sample is unlikely to share.
    points : list of int, optional
        The numbers of the points to try. By default all are tried.
    confidence : float, default 0.95
        The level of the confidence intervals and the true gaps.
    solver, solver_options, jobs, time_limit, progress, checkpoint
        As for :func:`pareto.solve`.
    scheduler : str, optional
        The address of a Dask scheduler on whose workers to solve the samples.

    Returns
    -------
    Validation
        Each point's outcome in each fresh scenario, its mean and risk with confidence intervals,
        and any true gaps.
    """
    plans, asked, finish = prepared(
        front,
        fresh,
        scenarios=scenarios,
        replications=replications,
        pool=pool,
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
    pool: int | None,
    seed: int | None,
    points: Sequence[int] | None,
    confidence: float,
    checkpoint: str | PathLike[str] | None,
    scheduler: str | None = None,
) -> tuple[list[Plan], Asked, Callable[[Judged], Validation]]:
    """What to `judge`, and what makes a Validation of that. A study judges under its own Run."""
    chosen = _chosen(front, points)
    confidence = check_confidence(check_number("confidence", confidence))
    plans = [Plan(n, front[n], front=front) for n in chosen]
    if replications is not None:
        replications = whole("replications", replications, 2, MOST_REPLICATIONS)
        true_gap.check_supported(front)
    elif pool is not None:
        raise InputError(
            "A pool needs replications, since the intervals come from how those differ. Give "
            "replications=10 (--replications 10), or leave out pool."
        )
    asked = Asked(
        fresh=fresh,
        scenarios=scenarios,
        seed=seed,
        checkpoint=checkpoint,
        scheduler=scheduler,
        front=front,
        replications=replications,
        pool=pool,
    )

    def finish(judged: Judged) -> Validation:
        gaps = None
        if judged.pilot and len(judged.samples) > 1:
            _check_independent(judged.samples)
            gaps = true_gap.true_gaps(judged.samples, judged.pilot, confidence)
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
            pool=pool,
            _sizes=tuple(sample.probabilities.size for sample in judged.samples),
            _branching=judged.samples[0].branching,
            _further=tuple((each, in_sample(each.goal.objective, plans)) for each in further),
        )

    return plans, asked, finish


def _check_independent(samples: Sequence[Sample]) -> None:
    if any(sample.is_weighted for sample in samples):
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
