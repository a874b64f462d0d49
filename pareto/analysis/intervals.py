"""Estimates from a sample of scenarios, each with a confidence interval.

`weights` are positive and sum to 1. An end that the sample cannot give is infinite.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from pareto.analysis.resampling import Resamples, resample
from pareto.base.labels import Floats, Sense
from pareto.risk import (
    CVaR,
    ExpectedExcess,
    Mean,
    RiskMeasure,
    Semideviation,
    ShortfallProbability,
    VaR,
    WorstCase,
)
from pareto.risk.measure import TIE, Losses
from pareto.risk.nested import Nested

# Outcomes that differ by less than this share of their size differ only by rounding.
ROUNDING = 1e-12

# The estimate, then the low and high ends of its interval.
Estimate = tuple[float, float, float]
UNKNOWN = (np.nan, np.nan, np.nan)
# A statistic of each row of rising values, under that row of probabilities.
Statistic = Callable[[Floats, Floats], Floats]


def student_interval(outcomes: Floats, weights: Floats, confidence: float) -> Estimate:
    """Student's interval for the mean. It is right for outcomes that are close to normal."""
    mean, count = float(weights @ outcomes), outcomes.size
    if count < 2:
        return mean, np.nan, np.nan
    error = np.sqrt(np.sum((weights * (outcomes - mean)) ** 2) * count / (count - 1))
    reach = float(special.stdtrit(count - 1, (1 + confidence) / 2) * error)
    return mean, mean - reach, mean + reach


def mean_interval(
    outcomes: Floats, weights: Floats, confidence: float, are_squares: bool = False
) -> Estimate:
    """Student's interval, widened on each side by as much as skew and a heavy tail call for."""
    mean, low, high = student_interval(outcomes, weights, confidence)
    if outcomes.size < 2:
        return mean, low, high
    if all_equal(outcomes):
        return mean, -np.inf, np.inf
    below, above = _reach(_mean, resample(outcomes, weights, are_squares), confidence)
    return mean, min(low, mean - below), max(high, mean + above)


def replicated_interval(estimates: Floats, confidence: float) -> Estimate:
    """For the mean of independent estimates of one quantity."""
    return mean_interval(estimates, np.full(estimates.size, 1 / estimates.size), confidence)


def share_interval(share: float, weights: Floats, confidence: float) -> Estimate:
    """Clopper and Pearson's interval, which has a width even if the event was never seen."""
    low, high = _share_ends(np.array(share), weights, confidence)
    return share, float(low), float(high)


def risk_interval(
    measure: RiskMeasure, outcomes: Floats, weights: Floats, sense: Sense, confidence: float
) -> Estimate:
    """Exact for a probability, a quantile and the worst case; otherwise from `resample`."""
    if isinstance(measure, Nested) and measure._is_flat:
        measure = measure.measure
    if measure == Mean():
        return mean_interval(outcomes, weights, confidence)
    risk = measure.evaluate(outcomes, weights, sense)
    if measure._nominal is not measure:
        # It is never better than the nominal measure, whose interval so limits its good side.
        _, low, high = risk_interval(measure._nominal, outcomes, weights, sense, confidence)
        if not measure._is_estimable(weights):
            low, high = (-np.inf, high) if measure.is_level and sense == "max" else (low, np.inf)
        return risk, float(np.minimum(low, risk)), float(np.maximum(high, risk))
    if isinstance(measure, ShortfallProbability):
        return share_interval(risk, weights, confidence)
    if outcomes.size < 2 and not isinstance(measure, WorstCase):
        return risk, np.nan, np.nan
    sign = 1.0 if sense == "min" else -1.0
    low, high = _loss_ends(measure, Losses(sign * outcomes, weights, sign), confidence)
    if measure.is_level and sense == "max":
        low, high = -high, -low
    return risk, min(low, risk), max(high, risk)


def _loss_ends(measure: RiskMeasure, losses: Losses, confidence: float) -> tuple[float, float]:
    """The interval of the measure's formula, in which higher is worse."""
    risk, weights = measure.formula(losses), losses.probabilities
    if isinstance(measure, VaR):
        return _quantile_ends(losses, measure.confidence, confidence)

    if isinstance(measure, WorstCase):
        return risk, np.inf
    # Equal outcomes give no scale for a rare one that was not drawn.
    if all_equal(losses.values):
        return (-np.inf if measure.is_level else 0.0), np.inf
    if (squares := measure._influence(losses) if measure._is_variance else None) is not None:
        # It is their mean, and they have a far heavier tail than the outcomes.
        _, low, high = mean_interval(squares / (1 - np.sum(weights**2)), weights, confidence, True)
        return max(low, 0.0), high
    draws = resample(losses.values, weights)
    if isinstance(measure, ExpectedExcess):
        below, above = _excess_reach(losses.sign * measure.target, draws, confidence)
    else:
        below, above = _reach(_statistic(measure, losses.sign), draws, confidence)
    if not (measure._is_estimable(weights) and above > 0):
        above = np.inf
    low = risk - below
    return (max(low, 0.0) if isinstance(measure, ExpectedExcess) else low), risk + above


def all_equal(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def _share_ends(shares: Floats, weights: Floats, confidence: float) -> tuple[Floats, Floats]:
    count, tail = 1 / np.sum(weights**2), (1 - confidence) / 2
    hits, misses = shares * count, (1 - shares) * count
    low = np.where(shares > TIE, special.betaincinv(hits, misses + 1, tail), 0.0)
    high = np.where(shares < 1 - TIE, special.betaincinv(hits + 1, misses, 1 - tail), 1.0)
    return low, high


def _quantile_ends(losses: Losses, level: float, confidence: float) -> tuple[float, float]:
    """The two order statistics between which the quantile lies, whatever the distribution."""
    order = np.argsort(losses.values)
    values, weights = losses.values[order], losses.probabilities[order]
    least, most = _share_ends(np.r_[0.0, np.cumsum(weights)], weights, confidence)
    surely_below, surely_above = values[most[:-1] < level], values[least[1:] >= level]
    return float(surely_below.max(initial=-np.inf)), float(surely_above.min(initial=np.inf))


def _reach(statistic: Statistic, draws: Resamples, confidence: float) -> tuple[float, float]:
    """How far the interval reaches below and above the sample's own value.

    In each draw the unseen mass lies below the sample, above it, or nowhere: whichever moves the
    statistic furthest. So the statistic need not be monotone.
    """
    rows = np.broadcast_to(draws.values, draws.masses.shape)
    stack = np.column_stack
    cases = (
        (stack([-draws.below.mean, rows]), stack([draws.unseen, draws.masses])),
        (stack([rows, draws.above.mean]), stack([draws.masses, draws.unseen])),
        (rows, draws.masses),
    )
    found = np.array([statistic(v, mass / mass.sum(axis=1, keepdims=True)) for v, mass in cases])
    own = statistic(draws.values[None], draws.weights[None])[0]
    return _around(own, found.min(axis=0), found.max(axis=0), confidence)


def _excess_reach(target: float, draws: Resamples, confidence: float) -> tuple[float, float]:
    """As `_reach`, with the whole unseen tail and not only its mean, which may miss the target."""
    excesses = np.maximum(draws.values - target, 0.0)
    seen, total = draws.masses @ excesses, draws.masses.sum(axis=1) + draws.unseen
    low = seen + draws.unseen * np.maximum(-draws.below.mean - target, 0.0)
    high = seen + draws.unseen * draws.above.excess(target)
    return _around(float(draws.weights @ excesses), low / total, high / total, confidence)


def _around(own: float, lows: Floats, highs: Floats, confidence: float) -> tuple[float, float]:
    tail = (1 - confidence) / 2
    return float(own - np.quantile(lows, tail)), float(np.quantile(highs, 1 - tail) - own)


def _statistic(measure: RiskMeasure, sign: float) -> Statistic:
    """The measure's formula, for all draws at once where that is known."""
    if type(measure) is CVaR:
        return partial(_cvar, 1 - measure.confidence)
    if type(measure) is Semideviation:
        return _semideviation
    return lambda values, weights: np.array(
        [measure.formula(Losses(*row, sign)) for row in zip(values, weights, strict=True)]
    )


def _mean(values: Floats, weights: Floats) -> Floats:
    return np.einsum("ij,ij->i", values, weights)


def _cvar(share: float, values: Floats, weights: Floats) -> Floats:
    tail = np.minimum(np.cumsum(weights[:, ::-1], axis=1), share)
    return _mean(values[:, ::-1], np.diff(tail, axis=1, prepend=0.0)) / share


def _semideviation(values: Floats, weights: Floats) -> Floats:
    return _mean(np.maximum(values - _mean(values, weights)[:, None], 0.0), weights)
