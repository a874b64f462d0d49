"""The guarantee and the paper's findings, at full size."""

import numpy as np
import pytest
from pytest import approx

import pareto
from pareto.infogap import trade_off
from pareto_problems.dr_aggregator.default_case import default_tables
from tests.problems.dr_aggregator import checker

CASES = {"participation": (1, 0), "prices": (0, 1), "both": (1, 1)}


@pytest.fixture(scope="module")
def hours():
    return checker.read_hours(default_tables())


@pytest.fixture(scope="module")
def papers_curves():
    return {
        case: pareto.robustness(
            "dr-aggregator", deviations=[0.02, 0.11, 0.2], rule="paper", uncertain=case
        )
        for case in CASES
    }


@pytest.mark.parametrize("case", CASES)
def test_a_robust_plan_meets_its_target_inside_its_horizon_and_no_farther(hours, case):
    [result] = pareto.robustness("dr-aggregator", deviations=0.199, uncertain=case)
    plan = checker.read_plan(hours, result.point)
    inside, beyond = np.outer([result.horizon, result.horizon + 1e-5], CASES[case])
    profits = checker.sampled_profits(plan, *inside, count=2500)
    assert profits.min() >= result.target - 1e-4
    assert profits.min() == approx(result.target, abs=2)
    assert checker.profit_range(plan, *beyond)[0] < result.target
    assert result.at_forecast == approx(checker.forecast_profit(plan))


def test_the_papers_rule_breaks_the_guarantee(hours, papers_curves):
    result = papers_curves["both"][2]
    plan = checker.read_plan(hours, result.point)
    promised = sum(h.profit(q, steps, (1 - result.horizon) * h.forecast()) for h, q, steps in plan)
    assert promised >= result.target
    profits = checker.sampled_profits(plan, result.horizon, result.horizon, count=100)
    assert profits.min() < 0.98 * result.target


def test_robustness_rises_with_the_deviation_and_is_least_with_both(papers_curves):
    participation, prices, both = (curve.horizons for curve in papers_curves.values())
    assert (np.diff([participation, prices, both]) > 0).all()
    assert (both < prices).all() and (prices < participation).all()


def test_participation_is_linear_and_the_others_convex(papers_curves):
    participation, prices, both = (np.diff(c.horizons, 2)[0] for c in papers_curves.values())
    assert abs(participation) < 1e-5
    assert prices > 1e-3 and both > 1e-3


def test_robustness_cost_rises_with_the_horizon(papers_curves):
    for curve in papers_curves.values():
        assert (np.diff(curve.to_frame()["robustness_cost"]) > 0).all()


def test_participation_alone_cannot_take_the_time_of_use_profit(hours):
    settings = {"deviations": 0.3, "uncertain": "participation"}
    [safe] = pareto.robustness("dr-aggregator", **settings)
    assert safe.status == "always" and np.isnan(safe.horizon)
    assert checker.profit_range(checker.read_plan(hours, safe.point), 50, 0)[0] >= safe.target


def test_a_windfall_is_reached_at_its_horizon_and_not_before(hours):
    [result] = pareto.opportunity("dr-aggregator", deviations=0.05)
    plan = checker.read_plan(hours, result.point)
    assert checker.profit_range(plan, result.horizon, result.horizon)[1] >= result.target - 1e-4
    assert checker.profit_range(plan, result.bound, result.bound)[1] < result.target


def test_each_pair_of_horizons_in_a_trade_off_is_safe_and_tight(hours):
    curve = trade_off("dr-aggregator", deviation=0.199, points=3)
    assert curve[0].held == 0 and curve[2].horizon == approx(0, abs=1e-5)
    assert (np.diff(curve.horizons) < 0).all()
    for result in curve:
        plan = checker.read_plan(hours, result.point)
        assert checker.profit_range(plan, result.held, result.horizon)[0] >= result.target - 1e-4
        assert checker.profit_range(plan, result.held, result.horizon + 1e-5)[0] < result.target
