"""The variance as a risk measure."""

import warnings
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.analysis.intervals import risk_interval
from pareto.cli import run
from pareto.errors import InputError
from pareto.methods import augmecon

PRICES = np.array([20.0, 40.0, 90.0, 30.0])


def hedge(prices=PRICES, floor=0.0, unit=1.0, dumps=False, sign=1, **more):
    """Buy 10 ahead at 60 or at the spot price. With `dumps`, more may be bought than is needed."""
    prices = pd.Series(prices, pd.RangeIndex(len(prices), name="scenario"))
    model = linopy.Model()
    ahead = model.add_variables(0, 10, name="ahead")
    spot = model.add_variables(0, coords=[prices.index], name="spot")
    base = model.add_variables(floor, floor, coords=[prices.index], name="base")
    model.add_constraints(ahead + spot, ">=" if dumps else "=", 10, name="supply")
    outcome = {"cost" if sign > 0 else "profit": sign * unit * (60 * ahead + prices * spot + base)}
    return pareto.mean_risk(model, **outcome, **{"risk": pareto.Variance(), **more})


@pytest.mark.parametrize(
    ("floor", "unit", "sign"), [(0, 1, 1), (0, 1e6, -1), (0, 1e-6, 1), (1e5, 1, 1), (1e7, 1e-3, -1)]
)
def test_the_front_is_the_closed_form_in_any_unit(floor, unit, sign):
    with warnings.catch_warnings(action="error"):
        front = pareto.solve(hedge(floor=floor, unit=unit, sign=sign), points=5)
    spot = 10 * np.sqrt(np.linspace(1, 0, 5))
    assert front.complete and front.names[1] == "variance" and not front.gaps.any()
    np.testing.assert_allclose(front.values[:, 1] / unit**2, PRICES.var() * spot**2, 0, 1e-2)
    np.testing.assert_allclose(sign * front.values[:, 0] / unit - floor, 600 - 15 * spot, 1e-6)
    assert not front.to_frame()["waste"].any()


def test_waste_is_found_and_told():
    with pytest.warns(UserWarning, match="of the 5 points waste money"):
        front = pareto.solve(hedge([20.0, 50.0], dumps=True), points=5)
    for point in front:
        least = 60 * point["ahead"] + 35 * (10 - point["ahead"])
        assert point["waste"] == pytest.approx(point.values[0] - least, abs=1e-6)
    assert front[0]["waste"] == 0 and front[-1]["waste"] == pytest.approx(150)
    with pytest.warns(UserWarning, match="This point wastes"):
        point = pareto.optimise(hedge([20.0, 50.0], dumps=True), limits={"variance": 100}).point
    assert point["waste"] == pytest.approx(140)


def test_a_limit_on_a_further_variance_does_not_hide_waste():
    prices = pd.Series([20.0, 50.0], pd.RangeIndex(2, name="scenario"))
    model = linopy.Model()
    spot = model.add_variables(10, coords=[prices.index], name="spot")
    more = {"spread": (prices * spot, pareto.Variance())}
    problem = pareto.mean_risk(model, prices * spot, objectives=more)
    with pytest.warns(UserWarning, match="waste"):
        point = pareto.solve(problem, points=2, limits={"spread": 100})[0]
    assert (point["spread"], point["waste"]) == pytest.approx((100, 140))
    assert pareto.prices(point, problem).weights["weight"].to_numpy() == pytest.approx(
        [0, 1], abs=1e-4
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_on_a_tree_waste_is_found_at_every_stage_and_a_hedge_is_none(sign):
    def safest(prices, relation):
        """Buy 10 at noon or at the spot price. The noons are alike but for their prices."""
        prices, model = pd.DataFrame(prices).rename_axis("day"), linopy.Model()
        noon = model.add_variables(0, coords=[prices.index], name="intraday")
        spot = model.add_variables(0, 10 * (relation == "="), coords=[prices.index], name="spot")
        model.add_constraints(noon + spot, relation, 10)
        cost = noon * prices.intraday + spot * prices.spot
        outcome = {"cost" if sign > 0 else "profit": sign * cost}
        more = {"tree": {"noon": [0, 0, 1, 1]}, "stages": {"intraday": "noon"}}
        problem = pareto.mean_risk(model, **outcome, risk=pareto.Variance(), **more)
        return pareto.solve(problem, points=2)[-1]

    # The cheap noon buys 15 too much, at 20.
    with pytest.warns(UserWarning, match="waste money"):
        point = safest({"intraday": [20, 20, 50, 50], "spot": 99}, ">=")
    assert (sign * point.values[0], point["waste"]) == pytest.approx((500, 150))
    # Waiting is cheaper on average, but not in every scenario.
    with warnings.catch_warnings(action="error"):
        point = safest({"intraday": 60, "spot": [10, 90, 10, 90]}, "=")
    assert (sign * point.values[0], point["waste"]) == pytest.approx((600, 0))


def test_a_quadratic_first_stage_cost_is_no_obstacle():
    prices = pd.Series(PRICES, pd.RangeIndex(4, name="scenario"))
    model = linopy.Model()
    ahead = model.add_variables(0, 10, name="ahead")
    cost = 5 * ahead * ahead + prices * (10 - ahead)
    front = pareto.solve(pareto.mean_risk(model, cost, risk=pareto.Variance()), points=2)
    np.testing.assert_allclose(front.values, [[348.75, 5.5**2 * PRICES.var()], [500, 0]], atol=1e-7)


def test_it_is_shown_as_a_standard_deviation(tmp_path):
    front = pareto.solve(hedge(), points=5).relabel(units={"expected_cost": "€"})
    shown = front.with_standard_deviation()
    assert shown.names == ("expected_cost", "standard_deviation")
    np.testing.assert_allclose(shown.values[:, 1], [np.std(p.outcomes) for p in front], atol=1e-6)
    np.testing.assert_allclose(shown.ranges, np.ptp(shown.values, axis=0))
    assert shown.plot().axes[0].get_ylabel() == "Standard deviation (€)"
    assert shown.to_latex().count("Standard") == 1 and "Variance" not in shown.to_latex()
    with pytest.raises(InputError, match="no variance"):
        pareto.solve(hedge(risk=pareto.CVaR(0.5)), points=2).with_standard_deviation("cvar")
    with pytest.raises(InputError, match="Standard deviation"):
        pareto.validate(shown, hedge())


def test_a_gap_grows_where_the_root_is_steep():
    front = pareto.solve(hedge(), points=5)
    loose = [replace(point, gap=0.01, status="within-tolerance") for point in front]
    shown = replace(front, points=tuple(loose), tolerance=0.01).with_standard_deviation()
    assert shown.gaps[[0, 3]] == pytest.approx([0.01, 0.5 - 0.24**0.5])
    assert shown.tolerance == shown.gaps.max()


def test_the_command_line_draws_the_standard_deviation(tmp_path):
    pareto.solve(hedge(), points=3).save(tmp_path)
    assert not run(["plot", str(tmp_path), "--standard-deviation", "--format", "svg"])
    assert "Variance" not in (tmp_path / "front.tex").read_text()


def test_validation_estimates_it_and_bounds_its_true_gap():
    def build(count, seed):
        return hedge(np.random.default_rng(seed).normal(45, 10, count))

    front = pareto.solve(build(30, 0), points=3)
    table = pareto.validate(front, build, scenarios=200, replications=4).to_frame()
    truth = 100 * (10 - np.array([point["ahead"] for point in front])) ** 2
    assert (table["variance_low"] <= truth + 1e-9).all() and (truth <= table["variance_high"]).all()
    assert (table["variance_high"][:2] < 1.4 * truth[:2]).all() and (table["true_gap"] < 0.3).all()


@pytest.mark.parametrize("seed", [0, 8, 9])
def test_a_true_gap_is_a_share_of_the_real_ranges(seed):
    def build(count, seed):
        return hedge(np.random.default_rng(seed).normal(45, 10, count))

    front = pareto.solve(build(30, seed), points=2)
    found = pareto.validate(front, build, scenarios=200, replications=3).true_gaps
    assert found.ranges == pytest.approx([10 * (60 - 45), (10 * 10) ** 2], rel=0.2)


def test_its_interval_holds_for_a_skewed_cost():
    samples, even = np.random.default_rng(0).exponential(size=(150, 50)), np.full(50, 0.02)
    _, low, high = np.array(
        [risk_interval(pareto.Variance(), s, even, "min", 0.95) for s in samples]
    ).T
    assert np.mean((low <= 1) & (high >= 1)) >= 0.93 and np.median(high) < 20 and low.min() >= 0


def test_measures_that_cannot_hold_it_refuse_it():
    with pytest.raises(InputError, match="Variance"):
        pareto.Robust(pareto.Variance(), total_variation=0.1)
    with pytest.raises(InputError, match="Variance"):
        pareto.Nested(pareto.Variance())


def test_a_front_that_was_stopped_has_no_figure_for_its_waste(tmp_path, monkeypatch):
    monkeypatch.setattr(augmecon, "_solve_cells", lambda context, *_: context.run.stop("stopped"))
    front = pareto.solve(hedge(), points=5)
    assert not front.complete and np.isnan(front.to_frame()["waste"]).all()
    assert (
        np.isnan(pareto.Front.load(front.save(tmp_path))[0]["waste"])
        and "Waste" in front.to_latex()
    )
