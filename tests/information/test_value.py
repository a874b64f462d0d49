"""The VSS and EVPI against a textbook's figures and closed forms."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from tests.modelling import farmer
from tests.program.farms import QUICK, farm, model_of, profits, wind

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def value(problem, *points, **keywords):
    return pareto.value_of_information(problem, *points, **QUICK | keywords)


def seller(winds, chances=None, risk=None, constant=0.0, **keywords):
    model, profit = model_of(np.asarray(winds, dtype=float), **keywords)
    return pareto.mean_risk(model, None, chances, risk, profit=profit + constant)


def best_profit(winds, chances):
    """It is piecewise linear in the sale, so it is greatest at one of the winds."""
    return max(np.dot(chances, profits(sold, winds)) for sold in winds)


@pytest.mark.parametrize("build", [farmer.in_linopy, farmer.in_pyomo, farmer.in_gurobi])
def test_the_farmer_of_birge_and_louveaux(build):
    problem = pareto.mean_risk(*build())
    found = value(problem)
    assert (found.vss, found.evpi) == pytest.approx((1150, 7015.56), abs=0.005)
    figures = found.wait_and_see, found.rp, found.eev, found.ev
    assert figures == pytest.approx((-115_405.56, -108_390, -107_240, -118_600), abs=0.005)
    assert found.outcomes["wait_and_see"].to_dict() == pytest.approx(
        {"good": -167_666.67, "average": -118_600, "bad": -59_950}, abs=0.005
    )
    acres = {"wheat": 120, "corn": 80, "beets": 300}
    assert found.mean_value_plan["acres"].to_dict() == pytest.approx(acres)
    judged = pareto.evaluate(found.mean_value_plan, problem, **QUICK)
    assert judged.outcomes["plan"].tolist() == pytest.approx([-148_000, -118_600, -55_120])
    assert found.complete and found.vss_bounds == (found.vss, found.vss)


@pytest.mark.parametrize("constant", [0.0, 1e12])
def test_profits_with_unequal_and_zero_probabilities(constant):
    winds, chances = [10, 40, 95, 70], [0.2, 0.5, 0.0, 0.3]
    found, mean = value(seller(winds, chances, constant=constant)), np.dot(chances, winds)
    best = best_profit(winds, chances)
    assert found.mean_value_plan == pytest.approx({"sold": mean})
    assert found.wait_and_see - constant == pytest.approx(50 * mean, abs=1e-3)
    assert found.evpi == pytest.approx(50 * mean - best, abs=1e-3)
    assert found.vss == pytest.approx(best - np.dot(chances, profits(mean, winds)), abs=1e-3)
    assert found.vss > 0 and list(found.outcomes.index) == [0, 1, 3]


def test_a_constant_that_is_a_fixed_variable_swamps_nothing():
    model, profit = model_of(winds := np.array([10.0, 40, 100]))
    problem = pareto.mean_risk(model, profit=profit + 1e12 * model.add_variables(1, 1, name="one"))
    found, best = value(problem), best_profit(winds, np.full(3, 1 / 3))
    expected = best - profits(50, winds).mean(), 2500 - best
    assert (found.vss, found.evpi) == pytest.approx(expected, abs=1e-2)


def test_thousands_of_scenarios_on_two_threads():
    found, winds = value(farm(8000, 0), jobs=2), wind(8000, 0)
    best = profits(np.quantile(winds, 5 / 8, method="inverted_cdf"), winds).mean()
    assert found.outcomes["wait_and_see"].to_numpy() == pytest.approx(50 * winds)
    assert found.evpi == pytest.approx(50 * winds.mean() - best)
    assert found.vss == pytest.approx(best - profits(winds.mean(), winds).mean())


@pytest.mark.parametrize(
    ("risk", "of", "sign"),
    [
        (pareto.CVaR(0.8), lambda gains: np.sort(gains)[:2].mean(), 1),
        (pareto.WorstCase(), np.min, 1),
        (pareto.VaR(0.8), lambda gains: np.sort(gains)[2], 1),
        (pareto.ExpectedExcess(2500), lambda gains: np.maximum(2500 - gains, 0).mean(), -1),
    ],
)
def test_points_are_compared_in_the_mean_and_in_the_risk(risk, of, sign):
    problem, winds = farm(10, 2, risk), wind(10, 2)
    front = pareto.solve(problem, points=3, **QUICK)
    table, naive = value(problem, front).to_frame(), profits(winds.mean(), winds)
    for number, point in enumerate(front):
        own = profits(point["sold"], winds)
        expected = {
            "vss": own.mean() - naive.mean(),
            "evpi": 50 * winds.mean() - own.mean(),
            f"vss_{risk.name}": sign * (of(own) - of(naive)),
            f"evpi_{risk.name}": sign * (of(50 * winds) - of(own)),
        }
        assert table.loc[number, list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)
    alone = value(problem, front[-1]).to_frame()
    assert alone.loc["point"].tolist() == pytest.approx(table.iloc[-1].tolist(), nan_ok=True)


def test_a_point_of_another_problem_is_refused():
    front = pareto.solve(farm(10, 2), points=2, **QUICK)
    for other in (farm(10, 3), farm(11, 2), farm(10, 2, pareto.CVaR(0.3))):
        with pytest.raises(pareto.InputError, match="not a solution of this problem"):
            value(other, front)
    with pytest.raises(pareto.InputError, match="The problem comes first"):
        value(front, farm(10, 2))


@pytest.mark.parametrize("gap", [0, 60])
def test_integers_in_both_stages_against_enumeration(gap):
    winds = wind(12, 4)
    found = value(seller(winds, integer=True), gap=gap)
    sales = np.arange(101)[:, None]
    gains = 50 * sales - 80 * np.ceil(np.maximum(sales - winds, 0))
    best, sold = gains.mean(axis=1).max(), round(found.mean_value_plan["sold"])
    assert abs(sold - np.floor(winds.mean())) <= gap / 30
    for (low, high), true in (
        (found.vss_bounds, best - gains[sold].mean()),
        (found.evpi_bounds, gains.max(axis=0).mean() - best),
    ):
        assert low - 1e-6 <= true <= high + 1e-6 and high - low <= 2 * gap + 1e-9
    assert found.to_frame()["gap"].max() == pytest.approx(gap)


def capacity_for(demands, chances=None):
    """Capacity costs 10, and must cover the demand, which costs 1 to serve."""
    days, model = pd.RangeIndex(len(demands), name="day"), linopy.Model()
    built = model.add_variables(0, 100, name="built")
    output = model.add_variables(0, coords=[days], name="output")
    model.add_constraints(output <= built, name="limit")
    model.add_constraints(output >= pd.Series(demands, days), name="demand")
    return pareto.mean_risk(model, 10 * built + output, chances)


def test_an_infeasible_mean_value_plan_has_an_infinite_vss():
    with pytest.warns(UserWarning, match=r"infeasible in 1 of 3 scenarios, such as 2, .* 25% in"):
        found = value(capacity_for([10, 20, 70], [0.25, 0.5, 0.25]))
    assert (found.vss, found.eev, found.infeasible) == (np.inf, np.inf, 0.25)
    assert found.evpi == pytest.approx(700 - 300)
    assert found.outcomes["mean_value"].tolist() == pytest.approx([310, 320, np.inf])
    assert found.to_frame().loc["stochastic", "vss_cvar"] == np.inf


def test_a_plan_must_be_feasible_in_a_scenario_of_probability_zero_as_in_solve():
    problem = capacity_for([20, 20, 70], [0.5, 0.5, 0])
    with pytest.warns(UserWarning, match="probability of 0% in all"):
        found = value(problem)
    assert found.rp == pytest.approx(720) == pareto.optimise(problem, solver="highs").value
    assert (found.vss, found.wait_and_see) == pytest.approx((np.inf, 220))


def test_an_infeasible_scenario_is_named():
    with pytest.raises(pareto.InfeasibleError, match="Scenario 1 has no feasible"):
        value(capacity_for([10, 170]))


def test_a_scenario_that_is_unbounded_alone_has_an_infinite_evpi():
    days, model = pd.RangeIndex(5, name="day"), linopy.Model()
    sold = model.add_variables(0, name="sold")
    bought = model.add_variables(0, coords=[days], name="bought")
    model.add_constraints(sold - bought <= pd.Series([10.0, 20, 30, 40, 50], days))
    prices = pd.Series([80.0, 80, 80, 40, 80], days)
    problem = pareto.mean_risk(model, profit=50 * sold - bought * prices, risk=pareto.CVaR(0.6))
    with pytest.warns(UserWarning, match="1 of 5 scenarios, such as 3, are unbounded"):
        found = value(problem)
    assert found.outcomes["wait_and_see"].tolist() == pytest.approx([500, 1000, 1500, np.inf, 2500])
    assert (found.evpi, found.vss) == pytest.approx((np.inf, 1040 - 1020))
    assert found.to_frame().loc["wait_and_see", "cvar"] == pytest.approx(750)


def test_further_objectives_play_no_part_and_that_is_said():
    model, profit = model_of(winds := wind(6, 1))
    problem = pareto.mean_risk(model, profit=profit, objectives={"co2": model["bought"] * 0.9})
    front = pareto.solve(problem, points=2, **QUICK)
    found, best = value(problem, front), best_profit(winds, np.full(6, 1 / 6))
    assert found.vss == pytest.approx(best - profits(winds.mean(), winds).mean())
    evpis = found.to_frame()["evpi"].iloc[3:].to_numpy()
    assert evpis == pytest.approx(50 * winds.mean() - front.values[:, 0])
    assert any("(co2) play no part" in note for note in found.notes)


def test_what_has_no_scenarios_of_its_own_is_refused_by_name():
    model, profit = model_of(wind(4, 1))
    model.add_constraints(model["bought"].sum() <= 30, name="budget")
    with pytest.raises(pareto.InputError, match="budget couples several scenarios"):
        value(pareto.mean_risk(model, profit=profit))
    with pytest.raises(pareto.InputError, match="has no scenarios"):
        value(pareto.Problem.from_matrices([[1, 0], [0, 1]], [[1, 1]], 1))
    problem = farm(4, 1)
    with pytest.raises(pareto.InputError, match="objectives were edited"):
        value(replace(problem, costs=2 * problem.costs))
    with pytest.raises(pareto.InputError, match="gap must be 0 or more"):
        value(problem, gap=-1)


def test_an_edited_first_stage_is_followed():
    problem, winds = seller([10, 40, 100]), np.array([10, 40, 100])
    upper = problem.upper.copy()
    upper[problem.variables["sold"].positions] = 45
    found = value(replace(problem, upper=upper))
    assert found.wait_and_see == pytest.approx(50 * np.minimum(winds, 45).mean())
    assert found.vss == pytest.approx((profits(40, winds) - profits(45, winds)).mean())


def test_a_run_that_is_cut_short_gives_no_number():
    found = value(farm(50, 0), time_limit=1e-9)
    assert not found.complete and "time limit" in found.reason
    assert np.isnan([found.vss, found.evpi, found.wait_and_see, found.rp]).all()
