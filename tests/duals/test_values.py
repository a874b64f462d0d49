"""Duals, weights and rates, against closed forms and finite differences."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto import IncompleteError, InputError, Problem
from tests.duals.models import CHANCES, DAYS, QUICK, dispatch, selling, system, wind_farm


@pytest.mark.parametrize("as_cost", [False, True])
@pytest.mark.parametrize(
    "units",
    [{}, {"constant": 1e11}, {"money": 1e-6}, {"energy": 1e6}, {"money": 1e4, "energy": 1e-3}],
    ids=str,
)
def test_a_scenarios_dual_carries_its_probability_and_its_share_in_the_tail(as_cost, units):
    problem, energy = wind_farm(as_cost, **units), units.get("energy", 1)
    result = pareto.prices(selling(problem, 50, energy), problem, **QUICK)
    weights = CHANCES + 26 / 30 * (DAYS == "calm")
    price = (-1 if as_cost else 1) * np.array([80, 80, 0, 0]) * units.get("money", 1) / energy
    assert result.rates["cvar"] == approx(26 / 30)
    assert result.rate_ranges.loc["cvar"].tolist() == approx([26 / 30] * 2)
    assert result["delivery"].index.equals(DAYS)
    assert result["delivery"].to_numpy() == approx(weights * price)
    frame = result.to_frame("delivery")
    assert frame["price"].to_numpy() == approx(price)
    assert frame["weight"].to_numpy() == approx(weights)
    assert frame["probability"].to_numpy() == approx(CHANCES)
    assert (result["cable"], result.improvement) == (0, 0)
    assert result.constraints == ("delivery", "cable")


@pytest.mark.parametrize("constant", [0, 1e9])
@pytest.mark.parametrize(
    ("sold", "sides"), [(90, (0, 2)), (60, (2, 26)), (40, (26, 42)), (20, (42, np.inf))]
)
def test_ends_and_corners_have_a_rate_on_each_side(sold, sides, constant):
    problem = wind_farm(constant=constant)
    result = pareto.prices(point := selling(problem, sold), problem, **QUICK)
    assert result.rate_ranges.loc["cvar"].tolist() == approx(np.divide(sides, 30))
    assert result.rates["cvar"] == point.rates(problem, **QUICK)["cvar"] == approx(sides[0] / 30)
    assert result["cable"] == approx(2 if sold == 90 else 0)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_points_of_a_saved_front_have_its_slopes(solver, tmp_path):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    problem = wind_farm()
    front = pareto.Front.load(pareto.solve(problem, points=8, solver=solver).save(tmp_path))
    assert [point["sold"] for point in front] == approx(range(90, 10, -10))
    found = [pareto.prices(point, problem, solver=solver).rate_ranges for point in front]
    slopes = np.array([0, 2, 2, 2, 26, 26, 42, 42, np.inf]) / 30
    assert pd.concat(found).to_numpy() == approx(np.c_[slopes[:-1], slopes[1:]])


def test_a_first_stage_row_has_the_weight_of_all_scenarios():
    # Each unit of the second product earns 7 for sure, and its limit is 5.
    model = linopy.Model()
    safe, risky = (model.add_variables(0, 10, name=name) for name in ("safe", "risky"))
    model.add_constraints(safe <= 5, name="limit")
    problem = pareto.mean_risk(
        model,
        profit={"up": 7 * safe + 5 * risky, "down": 7 * safe - risky},
        risk=pareto.WorstCase(),
    )
    point = pareto.optimise(problem, limits={"worst_case": 31}, **QUICK).point
    row = pareto.prices(point, problem, **QUICK).to_frame("limit").iloc[0]
    assert row.to_dict() == approx({"dual": 21, "probability": 1, "weight": 3, "price": 7})


@pytest.mark.parametrize(
    ("risk", "shares"),
    [
        (pareto.CVaR(0.8), [0.5, 0.5, 0, 0]),
        (pareto.WorstCase(), [1, 0, 0, 0]),
        (pareto.VaR(0.8), [0, 1, 0, 0]),
        (pareto.ExpectedExcess(1000), [0.1, 0, 0, 0]),
        (pareto.Semideviation(), [0.1 * 0.7, 0.2 * 0.7, -0.3 * 0.3, -0.4 * 0.3]),
    ],
    ids=str,
)
def test_each_measures_shares(risk, shares):
    problem = wind_farm(risk=risk)
    result = pareto.prices(selling(problem, 50), problem, **QUICK)
    # The slope of each day's profit in what is sold.
    slopes = np.array([-30, -30, 50, 50])
    rate = -(CHANCES @ slopes) / (np.array(shares) @ slopes)
    assert rate > 0 and result.rates.iloc[0] == approx(rate)
    assert result.weights["weight"].to_numpy() == approx(CHANCES + rate * np.array(shares))


def test_a_scenario_without_weight_has_no_price():
    problem = wind_farm(chances=[0.1, 0, 0.5, 0.4])
    frame = pareto.prices(selling(problem, 50), problem, **QUICK).to_frame("delivery")
    assert frame["price"].tolist() == approx([80, np.nan, 0, 0], nan_ok=True)


@pytest.mark.parametrize("also", [pareto.WorstCase(), pareto.CVaR(0.8), pareto.Mean()], ids=repr)
def test_a_second_measure_of_the_cost_is_part_of_the_weights(also):
    problem = wind_farm(as_cost=True, risk=pareto.ExpectedExcess(1e6), also=also)
    result = pareto.prices(selling(problem, 30 if also != pareto.Mean() else 90), problem, **QUICK)
    assert result.to_frame("delivery")["price"]["calm"] == approx(-80)
    if also == pareto.WorstCase():
        assert result.rates.tolist() == approx([0, 42 / 30])


def test_the_price_of_co2_and_what_it_adds_to_that_of_power():
    problem = dispatch()
    cheapest, middle, cleanest = pareto.solve(problem, points=3, **QUICK)
    assert middle.rates(problem, **QUICK).to_dict() == approx({"co2": 50})
    assert pareto.prices(middle, problem, **QUICK)["balance"].tolist() == approx([70, 70])
    result = pareto.prices(cheapest, problem, **QUICK)
    assert result["balance"].to_dict() == approx({0: 20, 1: 50})
    assert result.reduced_costs("coal")["dual"].tolist() == approx([0, -30])
    assert result.reduced_costs("gas")["price"].tolist() == approx([30, 0])
    assert result.weights is None
    sides = pareto.prices(cleanest, problem, **QUICK).rate_ranges
    assert sides.loc["co2"].to_dict() == approx({"loosened": 50, "tightened": np.inf})


def best(problem, limits):
    return pareto.optimise(problem, limits=limits, **QUICK)


def inner_limits(problem, **held):
    """Limits that both bind: a little better than the cheapest point in risk and in CO2."""
    risk, least = problem.names[1], pareto.optimise(problem, {problem.names[1]: 1}, held, **QUICK)
    limits = {"co2": 0.97 * best(problem, held).point["co2"], **held}
    least = pareto.optimise(problem, {risk: 1}, limits, **QUICK).value
    return {risk: 0.6 * best(problem, limits).point[risk] + 0.4 * least, **limits}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"risk": pareto.WorstCase()},
        {"risk": pareto.ExpectedExcess(27_000)},
        {"risk": pareto.VaR(0.7)},
        {"lolp": True},
    ],
    ids=str,
)
def test_duals_and_rates_are_finite_differences(options):
    problem, step = system(**options), 1e-2
    limits = inner_limits(problem, **({"lolp": 0.9} if "lolp" in options else {}))
    optimum = best(problem, limits)
    result = pareto.prices(optimum.point, problem, **QUICK)
    limits = {name: optimum.point[name] for name in limits}
    for name in problem.names[1:3]:
        looser = best(problem, {**limits, name: limits[name] + step})
        low, high = result.rate_ranges.loc[name]
        assert low == approx((optimum.value - looser.value) / step, 1e-3, 1e-4)
        assert low - 1e-9 <= result.rates[name] <= high + 1e-9
    assert result.rates["co2"] > 0 and np.isnan(result.rates.iloc[2:]).all()
    # A random change of every load tries all the duals at once.
    extra = np.random.default_rng(1).uniform(-step, 0, (6, 2, 3))
    change = best(system(extra=extra, **options), limits).value - optimum.value
    assert result["balance"].to_numpy() @ extra.ravel() == approx(change, rel=1e-3)
    if not options:
        # Where coal is at the margin, the price is its cost plus that of its CO2.
        frame, coal = result.to_frame("balance"), optimum.point["coal"]
        frame = frame[(coal > 1e-3) & (coal < 49.999)]
        carbon = result.rates["co2"] * frame["probability"] / frame["weight"]
        assert len(frame) and frame["price"].to_numpy() == approx(20 + carbon.to_numpy())
        assert result.weights["weight"].sum() == approx(1 + result.rates["cvar"])


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("risk", [pareto.ShortfallProbability(100), pareto.VaR(0.5)], ids=repr)
def test_a_big_m_that_is_reached_takes_no_dual(risk, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    model = linopy.Model()
    sold = model.add_variables(0, coords=[DAYS], name="sold")
    model.add_constraints(sold <= pd.Series([1, 2, 3, 4], DAYS), name="wind")
    # More is better in the first objective and worse in the last, so every big-M is reached.
    problem = pareto.mean_risk(
        model, profit=50 * sold, probabilities=CHANCES, objectives={"wear": (200 * sold, risk)}
    )
    point = pareto.optimise(problem, solver=solver).point
    frame = pareto.prices(point, problem, solver=solver).to_frame("wind")
    assert frame["dual"]["gale"] == approx(50 * 0.4)
    if isinstance(risk, pareto.ShortfallProbability):
        assert frame["price"].tolist() == approx([50] * 4)


def commitment(load):
    """A unit at 20 that costs 500 to start and runs from 40 to 100, and imports at 35."""
    rows = [[1, 1, 0], [1, 0, -100], [1, 0, -40], [0, 0, 1]]
    bounds = [load, -np.inf, 0, 1 * (load > 50)], [load, 0, np.inf, 1]
    return Problem.from_matrices([[20, 35, 500]], rows, *bounds, integer=[0, 0, 1])


@pytest.mark.parametrize(("load", "price"), [(30, 35), (70, 20), (130, 35)])
def test_integers_are_held(load, price):
    problem = commitment(load)
    result = pareto.prices(pareto.optimise(problem, **QUICK).point, problem, **QUICK)
    assert result["row"][[0, 3]].tolist() == approx([price, 0])
    assert result.integers == 1 and result.rates.empty


def test_an_objective_of_integers_alone_has_no_rate():
    problem = Problem.from_matrices([[3, 1], [1, 2]], [[1, 1]], 4, integer=True, upper=9)
    result = pareto.prices(pareto.solve(problem, points=3, **QUICK)[1], problem, **QUICK)
    assert result.rates.isna().all() and result.rate_ranges.isna().all(axis=None)
    assert result["row"].tolist() == [0]


def test_a_point_that_is_not_optimal_is_priced_where_it_should_be():
    problem = wind_farm()
    x = selling(problem, 50).x.copy()
    x[problem.variables["bought"].positions[3]] = 1
    point = pareto.Point(values=problem.evaluate(x), gap=0.01, status="within-tolerance", x=x)
    result = pareto.prices(point, problem, **QUICK)
    assert result.improvement == approx(0.4 * 80)
    assert result.rate_ranges.loc["cvar"].tolist() == approx([26 / 30] * 2)
    assert "better by 32" in result._repr_html_()


def test_an_edited_problem():
    problem = wind_farm()
    upper = problem.row_upper.copy()
    upper[problem.constraints["delivery"].positions[1]] = 55
    edited = replace(problem, row_upper=upper)
    point = pareto.optimise(edited, limits={"cvar": 100}, **QUICK).point
    result = pareto.prices(point, edited, **QUICK)
    assert result.rates["cvar"] == approx(42 / 30)
    assert result.to_frame("delivery")["price"].tolist() == approx([80, 0, 0, 0])
    assert result.constraints == ("delivery", "cable")


def test_refusals():
    problem = wind_farm(constant=1e6)
    point = selling(problem, 50)
    for other, fault in (
        (wind_farm(constant=1e6 + 1), "in that problem its objective values are"),
        (wind_farm(constant=1e6, most=45), "cable is violated by 5"),
        (dispatch(), "its variables or objectives differ"),
        (wind_farm, "Problem, not a function"),
    ):
        with pytest.raises(InputError, match=fault):
            pareto.prices(point, other)
    with pytest.raises(InputError, match=r"such as front\[0\]"):
        pareto.prices([point], problem)
    with pytest.raises(InputError, match="Unknown HiGHS option"):
        point.rates(problem, solver_options={"presolved": "off"}, **QUICK)
    with pytest.raises(IncompleteError, match="time limit"):
        pareto.prices(point, problem, time_limit=1e-9, **QUICK)
    result = pareto.prices(point, problem, solver_options={"solver": "ipm"}, **QUICK)
    assert result.rate_ranges.loc["cvar"].tolist() == approx([26 / 30] * 2)
    for name, fault in (
        ("delivry", "mean 'delivery'"),
        ("sold", "reduced_costs"),
        ("cvar", "rates"),
    ):
        with pytest.raises(InputError, match=fault):
            result[name]
