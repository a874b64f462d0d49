"""Estimates from a sampled tree. Its scenarios share their nodes, so only the branches that leave
the root are independent, and the intervals come from how those differ."""

import numpy as np

from pareto.analysis.intervals import Estimate, mean_interval, risk_interval, share_interval
from pareto.analysis.paired import difference_interval
from pareto.base.branching import Branching
from pareto.base.labels import Floats, Integers, Sense
from pareto.risk import Nested, RiskMeasure, ShortfallProbability
from pareto.risk.measure import Losses


def branch_probabilities(branching: Branching, weights: Floats) -> Floats:
    return np.bincount(_branches(branching), weights).astype(float)


def tree_interval(
    measure: RiskMeasure,
    plans: list[Floats],
    weights: Floats,
    branching: Branching,
    sense: Sense,
    confidence: float,
) -> Estimate:
    """For one plan's outcomes, or for the first of two plans less the second."""
    measure, sign = measure._on_tree(branching, weights), 1.0 if sense == "min" else -1.0
    losses = [Losses(sign * outcomes, weights, sign) for outcomes in plans]
    if isinstance(measure, Nested):
        one, *other = (measure._of_branches(each) for each in losses)
        rest = one.probabilities, sense, confidence
        if other:
            return difference_interval(
                measure.measure, sign * one.values, sign * other[0].values, *rest
            )
        return risk_interval(measure.measure, sign * one.values, *rest)
    first, *others = (measure.evaluate(outcomes, weights, sense) for outcomes in plans)
    found, terms = first - sum(others), [measure._influence(each) for each in losses]
    if isinstance(measure, ShortfallProbability) and not others:
        return share_interval(found, branch_probabilities(branching, weights), confidence)
    if terms[0] is None or terms[-1] is None:
        return found, np.nan, np.nan
    values, chances = (
        terms[0] - (terms[-1] if others else 0),
        branch_probabilities(branching, weights),
    )
    means = np.bincount(_branches(branching), weights * values) / chances
    _, low, high = mean_interval(means, chances, confidence)
    # A tail that lies in a few branches says little, however many scenarios those have.
    if not measure._is_estimable(chances):
        low, high = -np.inf if others else low, np.inf
    if not measure.is_level:
        return found, low if others else max(low, 0.0), high
    return (found, low, high) if sense == "min" else (found, -high, -low)


def _branches(branching: Branching) -> Integers:
    return np.unique(branching.paths[:, 1], return_inverse=True)[1]
