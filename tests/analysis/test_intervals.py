from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import pareto
from pareto.analysis import intervals
from studies.benchmarks import coverage

EVEN = np.full(200, 1 / 200)
SAMPLE = np.random.default_rng(0).normal(size=200)


def interval(measure, outcomes=SAMPLE, weights=EVEN, sense="min"):
    if measure is None:
        return intervals.mean_interval(outcomes, weights, 0.95)
    return intervals.risk_interval(measure, outcomes, weights, sense, 0.95)


def test_student_share_and_quantile_match_scipy():
    expected = stats.ttest_1samp(SAMPLE, 0).confidence_interval(0.9)
    assert intervals.student_interval(SAMPLE, EVEN, 0.9)[1:] == pytest.approx(tuple(expected))
    for hits in (0, 7, 200):
        expected = stats.binomtest(hits, 200).proportion_ci(0.95)
        assert intervals.share_interval(hits / 200, EVEN, 0.95)[1:] == pytest.approx(
            tuple(expected)
        )
    expected = stats.quantile_test(SAMPLE, p=0.9).confidence_interval(0.95)
    assert interval(pareto.VaR(0.9))[1:] == tuple(expected)


@pytest.mark.parametrize("name", ["lognormal, σ = 1.5", "outage, 1%"])
def test_the_intervals_hold_on_skewed_outcomes(name):
    """A quick version of the benchmark."""
    law = coverage.LAWS[name]
    for label, measure, truth in coverage.truths(law):
        held, _ = coverage.held_and_width(coverage.trial_intervals(law, measure, 100, 60), truth)
        assert held >= 0.9, label


@pytest.mark.parametrize("name", coverage.LAWS)
def test_the_benchmarks_closed_forms_match_a_fine_grid(name):
    law = coverage.LAWS[name]
    edges = special.expit(np.linspace(-28, 28, 20_001))
    values = law.distribution.ppf((edges[1:] + edges[:-1]) / 2)
    chances = np.diff(edges) / np.ptp(edges)
    for label, measure, truth in coverage.truths(law):
        found = measure.evaluate(values, chances) if measure else chances @ values
        assert found == pytest.approx(truth, rel=0.01, abs=1e-5), label


def test_a_large_sample_gets_the_asymptotic_width():
    sample, even = np.random.default_rng(1).normal(size=20_000), np.full(20_000, 1 / 20_000)
    terms = {
        None: sample,
        pareto.CVaR(0.9): np.maximum(sample - stats.norm.ppf(0.9), 0) / 0.1,
        pareto.ExpectedExcess(1): np.maximum(sample - 1, 0),
        pareto.Semideviation(): np.abs(sample) / 2,
    }
    for measure, term in terms.items():
        risk, low, high = interval(measure, sample, even)
        reach = 1.96 * stats.sem(term)
        assert (risk - low, high - risk) == pytest.approx((reach, reach), rel=0.15), measure


def test_unequal_probabilities_hold_too():
    """Importance sampling: draws of a wider normal, weighted to stand for a standard one."""
    truth, held = stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1, 0
    for sample in np.random.default_rng(2).normal(0, 1.5, (40, 200)):
        weights = stats.norm.pdf(sample) / stats.norm.pdf(sample, 0, 1.5)
        _, low, high = interval(pareto.CVaR(0.9), sample, weights / weights.sum())
        held += low <= truth <= high < np.inf
    assert held >= 37


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_neither_units_nor_the_sense_matter(unit):
    for make in (
        lambda _: None,
        lambda _: pareto.CVaR(0.9),
        lambda _: pareto.VaR(0.9),
        lambda _: pareto.Semideviation(),
        lambda factor: pareto.ExpectedExcess(3 * factor),
    ):
        risk, low, high = interval(make(1))
        scaled = np.divide(interval(make(unit), unit * SAMPLE), unit)
        assert scaled == pytest.approx((risk, low, high), rel=1e-6)
        if measure := make(-1):
            mirrored = (-risk, -high, -low) if measure.is_level else (risk, low, high)
            assert interval(measure, -SAMPLE, sense="max") == pytest.approx(mirrored)


@pytest.mark.parametrize("measure", [pareto.CVaR(0.8), pareto.Semideviation()])
def test_any_other_measure_gets_its_interval_from_its_formula(measure):
    @dataclass(frozen=True)
    class Own(type(measure)):
        pass

    assert interval(Own(**vars(measure))) == pytest.approx(interval(measure))


def test_what_was_never_seen_is_not_ruled_out():
    assert interval(pareto.WorstCase())[2] == np.inf
    assert interval(pareto.CVaR(0.99), sense="max")[1] == -np.inf
    unseen = interval(pareto.ShortfallProbability(9))
    assert unseen == pytest.approx((0, 0, 1 - 0.025 ** (1 / 200)))
    near, far = (interval(pareto.ExpectedExcess(target)) for target in (3, 300))
    assert near[:2] == far[:2] == (0, 0) and 0 < far[2] < near[2] < 0.05
    for measure in (None, pareto.CVaR(0.5), pareto.Semideviation(), pareto.ExpectedExcess(9)):
        assert interval(measure, 5 + 1e-15 * SAMPLE)[2] == np.inf
        risk, _, high = interval(measure, SAMPLE.clip(max=-0.5))
        assert risk < high < np.inf


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_smallest_samples_get_an_interval(count):
    for measure in (None, pareto.CVaR(0.5), pareto.VaR(0.5), pareto.Semideviation()):
        risk, low, high = interval(measure, SAMPLE[:count], np.full(count, 1 / count))
        assert low <= risk <= high and low < high
