"""The difference between two plans that met the same scenarios, with a confidence interval.

What both suffer in a bad scenario cancels, so this is often far narrower than either's own.
"""

import numpy as np

from pareto.analysis.intervals import Estimate, all_equal, mean_interval
from pareto.base.labels import Floats, Sense
from pareto.risk.measure import Losses, RiskMeasure

# A bootstrap has so many draws, or with a large sample as many as make so many outcomes in all.
DRAWS, MOST_OUTCOMES = (200, 1000), 20_000_000


def difference_interval(
    measure: RiskMeasure, one: Floats, other: Floats, weights: Floats, sense: Sense, level: float
) -> Estimate:
    """The measure of the outcomes `one`, less that of `other`."""
    found = measure.evaluate(one, weights, sense) - measure.evaluate(other, weights, sense)
    sign = 1.0 if sense == "min" else -1.0
    losses = Losses(sign * one, weights, sign), Losses(sign * other, weights, sign)
    if one.size < 2:
        return found, np.nan, np.nan
    if not measure._is_estimable(weights):
        return found, -np.inf, np.inf
    ours, theirs = (measure._influence(each) for each in losses)
    low, high = -np.inf, np.inf
    if ours is not None and theirs is not None:
        _, low, high = mean_interval(ours - theirs, weights, level, measure._is_variance)
    # Two tails may differ by a constant. What is uncertain then is where they begin.
    if ours is None or (np.isinf(low) and measure.is_level and not all_equal(one - other)):
        low, high = _bootstrap(measure, *losses, level)
    if measure.is_level and sense == "max":
        low, high = -high, -low
    return found, min(low, found), max(high, found)


def _bootstrap(
    measure: RiskMeasure, one: Losses, other: Losses, level: float
) -> tuple[float, float]:
    """Rubin's Bayesian bootstrap, with the same probabilities for both."""
    random, count, found = np.random.default_rng(0), one.values.size, []
    for _ in range(int(np.clip(MOST_OUTCOMES // count, *DRAWS))):
        chances = one.probabilities * random.exponential(size=count)
        ours, theirs = (
            Losses(each.values, chances / chances.sum(), each.sign) for each in (one, other)
        )
        found.append(measure.formula(ours) - measure.formula(theirs))
    low, high = np.quantile(found, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
