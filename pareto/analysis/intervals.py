"""Estimates from a sample of scenarios, each with a confidence interval."""

import numpy as np
from scipy import special

from pareto.base.labels import Floats, Sense
from pareto.risk import RiskMeasure, ShortfallProbability, WorstCase
from pareto.risk.measure import TIE, Losses

RESAMPLES = 1000
# With fewer scenarios in the tail, a sample says next to nothing of how bad it can get.
FEWEST_IN_TAIL = 5

# The estimate, then the low and high ends of its interval.
Estimate = tuple[float, float, float]
UNKNOWN = (np.nan, np.nan, np.nan)


def mean_interval(outcomes: Floats, weights: Floats, confidence: float) -> Estimate:
    """Student's interval. Here and below, `weights` sum to 1."""
    mean, count = float(weights @ outcomes), outcomes.size
    if count < 2:
        return mean, np.nan, np.nan
    error = np.sqrt(np.sum((weights * (outcomes - mean)) ** 2) * count / (count - 1))
    reach = float(special.stdtrit(count - 1, (1 + confidence) / 2) * error)
    return mean, mean - reach, mean + reach


def share_interval(share: float, weights: Floats, confidence: float) -> Estimate:
    """Clopper and Pearson's interval, which stays honest when the event was never seen."""
    count, tail = 1 / np.sum(weights**2), (1 - confidence) / 2
    hits, misses = share * count, (1 - share) * count
    low = special.betaincinv(hits, misses + 1, tail) if hits > 1e-9 else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-9 else 1.0
    return share, float(low), float(high)


def risk_interval(
    measure: RiskMeasure, outcomes: Floats, weights: Floats, sense: Sense, confidence: float
) -> Estimate:
    """A percentile bootstrap, except for the two measures on which that is known to fail."""
    risk, count = measure.evaluate(outcomes, weights, sense), outcomes.size
    if isinstance(measure, ShortfallProbability):
        return share_interval(risk, weights, confidence)
    if isinstance(measure, WorstCase):
        return (risk, risk, np.inf) if sense == "min" else (risk, -np.inf, risk)
    if count < 2:
        return risk, np.nan, np.nan
    sign = 1.0 if sense == "min" else -1.0
    # Every point meets the same resamples, so that their intervals can be compared.
    random, risks = np.random.default_rng(0), np.empty(RESAMPLES)
    for place in range(RESAMPLES):
        drawn = random.integers(count, size=count)
        losses = Losses(sign * outcomes[drawn], weights[drawn] / weights[drawn].sum(), sign)
        risks[place] = measure.formula(losses) * (sign if measure.is_level else 1.0)
    low, high = np.quantile(risks, [(1 - confidence) / 2, (1 + confidence) / 2])
    if measure.is_level and (1 - getattr(measure, "confidence", 0)) * count < FEWEST_IN_TAIL - TIE:
        low, high = (low, np.inf) if sense == "min" else (-np.inf, high)
    return risk, min(float(low), risk), max(float(high), risk)
