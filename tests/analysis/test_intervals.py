import numpy as np
import pytest
from scipy import stats

import pareto
from pareto.analysis import intervals

EVEN = np.full(200, 1 / 200)
SAMPLE = np.random.default_rng(0).normal(size=200)


def test_mean_and_share_match_scipy():
    expected = stats.ttest_1samp(SAMPLE, 0).confidence_interval(0.9)
    assert intervals.mean_interval(SAMPLE, EVEN, 0.9)[1:] == pytest.approx(tuple(expected))
    for hits in (0, 7, 200):
        expected = stats.binomtest(hits, 200).proportion_ci(0.95)
        assert intervals.share_interval(hits / 200, EVEN, 0.95)[1:] == pytest.approx(
            tuple(expected)
        )


def test_the_bootstrap_has_the_asymptotic_width():
    cvar, var = pareto.CVaR(0.5), np.median(SAMPLE)
    error = np.maximum(SAMPLE - var, 0).std() / 0.5 / np.sqrt(200)
    risk, low, high = intervals.risk_interval(cvar, SAMPLE, EVEN, "min", 0.95)
    assert (risk - low, high - risk) == pytest.approx((1.96 * error,) * 2, rel=0.15)
    mirrored = intervals.risk_interval(cvar, -SAMPLE, EVEN, "max", 0.95)
    assert mirrored == pytest.approx((-risk, -high, -low))


def test_what_was_never_seen_is_not_ruled_out():
    assert intervals.risk_interval(pareto.WorstCase(), SAMPLE, EVEN, "min", 0.95)[2] == np.inf
    assert intervals.risk_interval(pareto.CVaR(0.99), SAMPLE, EVEN, "max", 0.95)[1] == -np.inf
    unseen = intervals.risk_interval(pareto.ShortfallProbability(9), SAMPLE, EVEN, "min", 0.95)
    assert unseen == pytest.approx((0, 0, 1 - 0.025 ** (1 / 200)))
