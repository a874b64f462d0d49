"""The true gap, by independent replications (Mak, Morton and Wood, 1999).

See docs/explanation/true-gap.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from pareto.analysis import intervals
from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.front import Front
from pareto.risk.measure import Losses, RiskMeasure
from pareto.validation.pilot import Pilot
from pareto.validation.samples import Sample, check_estimator
from pareto.validation.trees import NO_TRUE_GAP
from pareto.validation.weighted_sums import floors


@dataclass(frozen=True, eq=False)
class TrueGaps:
    """The arrays behind a validation's true gaps. They have a row for each point, unless stated.

    Attributes
    ----------
    gaps : numpy.ndarray
        The true gap, as a share of ``ranges``.
    parts : numpy.ndarray
        What it is made of: the mean distance from the replications' optima, the margin for sampling
        error, and the tolerance to which those optima are proven.
    band : numpy.ndarray
        A row for each weighted sum of the minimised objectives: its two weights, then the low and
        high ends for its true optimum.
    depths : numpy.ndarray
        The part of that distance that is the point's depth inside the convex hull.
    ranges : numpy.ndarray
        One for each objective.
    regrets : numpy.ndarray
        A column for each objective: how far the plan may be from the best in that alone, among
        the plans that meet the front's limit on the other.
    weights : numpy.ndarray
        The weights that judge the point. They are worth 1 for the whole of both ranges.
    """

    gaps: Floats
    parts: Floats
    band: Floats
    depths: Floats
    ranges: Floats
    regrets: Floats
    weights: Floats

    def _as_shares_of(self, ranges: Floats) -> "TrueGaps":
        units = self.weights @ ranges
        return replace(
            self,
            gaps=self.gaps / units,
            parts=self.parts / units[:, None],
            depths=self.depths / units,
            ranges=ranges,
            weights=self.weights / units[:, None],
        )


def check_objectives(names: Sequence[str]) -> None:
    if len(names) != 2:
        raise InputError(
            "A true gap needs two objectives: the mean and one risk measure. This front has "
            f"{', '.join(names)}."
        )


def check_supported(front: Front) -> None:
    check_objectives(front.names)
    if front.points[0]._on_tree:
        raise InputError(NO_TRUE_GAP)
    if front.ranges is None:
        raise InputError("This front was stopped before it had both ends, so it has no true gap.")


def true_gaps(
    samples: Sequence[Sample], pilot: Pilot, confidence: float, ranges: Floats | None = None
) -> TrueGaps:
    """Within a replication, plans and bounds meet the same scenarios.

    Without `ranges`, those are the mean of the replications' own.
    """
    found = [sample.bounds for sample in samples if sample.bounds]
    if ranges is None:
        ranges = np.mean([each.ranges for each in found], axis=0)
        ranges = ranges if ranges.all() else pilot.spreads
    units = pilot.weights @ ranges
    weights = pilot.weights / units[:, None]
    bounds, best = np.array([each.sums for each in found]).transpose(2, 0, 1) / units
    terms = [_terms(samples, plan) for plan in range(len(pilot.rows))]
    # By plan and weighted sum: how far the plan is above the bound; then the parts of that.
    reach = np.full((len(terms), len(weights)), np.inf)
    parts = np.full((*reach.shape, 3), np.nan)
    proven = np.isfinite(bounds).all(axis=0)
    least = floors(weights, bounds, pilot.limits)[:, pilot.alone, np.arange(pilot.alone.size)]
    regrets, known = (
        np.full((len(terms), 2), np.inf),
        np.flatnonzero(np.isfinite(least).all(axis=0)),
    )
    for plan, own in enumerate(terms):
        if own is not None:
            means = _means(samples, own)
            above = means[:, known] - least[:, known]
            regrets[plan, known] = np.maximum(above.mean(axis=0) + _margin(above, confidence), 0.0)
            sums, lows = means @ weights[proven].T, bounds[:, proven]
            mean, error = (sums - lows).mean(axis=0), _margin(sums - lows, confidence)
            tolerance = (np.minimum(best[:, proven], sums) - lows).mean(axis=0)
            reach[plan, proven] = np.maximum(mean + error, 0.0)
            parts[plan, proven] = np.c_[mean - tolerance, error, tolerance]
    judging = np.arange(len(terms)), pilot.rows
    depths = np.minimum(pilot.depths / units[pilot.rows], reach[judging])
    # The pilot chose the plan that speaks for each weighted sum. The replications' own choice
    # would flatter the band.
    highs = [
        _high(samples, terms[plan], row, confidence)
        for plan, row in zip(pilot.best, weights, strict=True)
    ]
    band = np.c_[weights, [_low(each, confidence) for each in bounds.T], highs]
    is_alone = ~weights.all(axis=1)
    band[is_alone] /= weights[is_alone].sum(axis=1, keepdims=True)
    return TrueGaps(
        reach[judging], parts[judging], band, depths, ranges, regrets, weights[pilot.rows]
    )


def _terms(samples: Sequence[Sample], plan: int) -> list[Floats] | None:
    """For each replication, a row a scenario: values whose means estimate the plan's mean and risk,
    and are not too low on average. None if the plan is ever infeasible."""
    goal, terms = samples[0].goals[1], []
    every = [Losses(each.losses[plan, :, 0], each.probabilities, goal.sign) for each in samples]
    if not all(np.isfinite(each.values).all() for each in every):
        return None
    for place, own in enumerate(every):
        check_estimator(goal, own)
        others = _together([*every[:place], *every[place + 1 :]])
        terms.append(np.c_[own.values, _estimator(goal.measure, own, others)])
    return terms


def _estimator(measure: RiskMeasure, own: Losses, others: Losses) -> Floats:
    values = measure.estimator(own, others)
    assert values is not None
    return values


def _together(samples: Sequence[Losses]) -> Losses:
    chances = np.concatenate([each.probabilities for each in samples]) / len(samples)
    return Losses(np.concatenate([each.values for each in samples]), chances, samples[0].sign)


def _means(samples: Sequence[Sample], terms: Sequence[Floats]) -> Floats:
    return np.array([s.probabilities @ own for s, own in zip(samples, terms, strict=True)])


def _margin(draws: Floats, confidence: float) -> Floats:
    """Student's one-sided margin for the mean of each column."""
    count = len(draws)
    return special.stdtrit(count - 1, confidence) * draws.std(axis=0, ddof=1) / np.sqrt(count)


def _low(bounds: Floats, confidence: float) -> float:
    if not np.isfinite(bounds).all():
        return -np.inf
    # A sample's optimum is too low on average, so equal ones need no margin below them.
    if intervals.all_equal(bounds):
        return float(bounds.min())
    return intervals.replicated_interval(bounds, confidence)[1]


def _high(
    samples: Sequence[Sample], terms: list[Floats] | None, weights: Floats, confidence: float
) -> float:
    """The high end of one plan's real weighted sum, allowing for skew and for an unseen tail."""
    if terms is None:
        return np.inf
    if samples[0].is_stratified:
        return intervals.replicated_interval(_means(samples, terms) @ weights, confidence)[2]
    chances = np.concatenate([each.probabilities for each in samples]) / len(samples)
    if weights[1] and not samples[0].goals[1].measure._is_estimable(chances):
        return np.inf
    return intervals.mean_interval(np.vstack(terms) @ weights, chances, confidence)[2]
