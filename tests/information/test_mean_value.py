"""Which mean-value plan is used, and when the scenarios have none."""

from dataclasses import replace
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto.problem import program_of
from pareto.program.averaging import NoMean, mean_scenario
from tests.modelling.farmer import gurobi_model
from tests.program.farms import QUICK, model_of, profits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMPS = Path(__file__).parents[3] / "shared" / "smps"
WINDS, DAYS = np.array([10.0, 40, 100]), pd.RangeIndex(3, name="day")
# The best sale is 40, and the mean wind is 50.
VSS, EVPI = (profits(40, WINDS) - profits(50, WINDS)).mean(), 2500 - profits(40, WINDS).mean()


def value(problem, **keywords):
    return pareto.value_of_information(problem, **QUICK | keywords)


def seller(winds=WINDS):
    model, profit = model_of(winds)
    return pareto.mean_risk(model, profit=profit)


def without_mean(problem, cause):
    with pytest.warns(UserWarning, match=f"no VSS.*{cause}.*mean_value="):
        found = value(problem)
    assert np.isnan(found.vss) and found.mean_value_plan is None and found.complete
    return found


def one_day(wind, most=100):
    model = pyo.ConcreteModel()
    model.sold, model.bought = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, None))
    model.delivery = pyo.Constraint(expr=model.sold - model.bought <= wind)
    model.profit = pyo.Objective(expr=50 * model.sold - 80 * model.bought, sense=pyo.maximize)
    return model


def test_a_problem_or_a_plan_may_be_given_in_its_place():
    model, profit = model_of([70.0])
    plain = pareto.Problem.from_linopy(model, {"profit": profit.sum()}, "max")
    point = pareto.optimise(seller([70.0]), solver="highs").point
    for given in (seller([70.0]), plain, point, {"sold": 70}):
        found = value(seller(), mean_value=given)
        assert found.mean_value_plan == pytest.approx({"sold": 70})
        assert found.vss == pytest.approx((profits(40, WINDS) - profits(70, WINDS)).mean())
        expected = 3500 if isinstance(given, pareto.Problem) else np.nan
        assert found.ev == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sold": 170}, "outside its bounds"),
        ({"sale": 1}, "Unknown variable"),
        (50, "must be a Problem, a Point or a dict"),
        (pareto.Problem.from_matrices([[1]], [[1]], upper=1, sense="max"), "no value for sold"),
        (pareto.Problem.from_matrices([[1]], [[1]], upper=1), "has the sense min"),
    ],
)
def test_what_is_given_must_fit(given, message):
    with pytest.raises(pareto.InputError, match=message):
        value(seller(), mean_value=given)


def test_one_model_a_scenario_with_first_stage_bounds_that_differ():
    found = value(pareto.Problem.from_scenarios(one_day, list(WINDS), ["sold"]))
    assert (found.vss, found.evpi) == pytest.approx((VSS, EVPI))
    limited = pareto.Problem.from_scenarios(lambda most: one_day(90, most), [30, 60, 75], ["sold"])
    with pytest.warns(UserWarning, match="infeasible in 1 of 3"):
        found = value(limited)
    assert found.mean_value_plan == pytest.approx({"sold": 55})
    assert found.evpi == pytest.approx(50 * (55 - 30))


def test_a_variable_that_is_partly_first_stage_can_be_evaluated():
    def create(wind):
        model = pyo.ConcreteModel()
        model.trade = pyo.Var(["ahead", "late"], bounds=(0, 100))
        ahead, late = model.trade.values()
        model.delivery = pyo.Constraint(expr=ahead - late <= wind)
        model.profit = pyo.Objective(expr=50 * ahead - 80 * late, sense=pyo.maximize)
        return model

    problem = pareto.Problem.from_scenarios(create, list(WINDS), lambda m: [m.trade["ahead"]])
    plan = value(problem).mean_value_plan
    assert plan["trade"].to_dict() == pytest.approx({"ahead": 50})
    judged = pareto.evaluate({"mean": plan}, problem, **QUICK)
    assert judged.outcomes["mean"].to_numpy() == pytest.approx(profits(50, WINDS))


def test_a_sampler_and_a_network_are_averaged_too():
    sampler = pareto.Sampler(seller(), lambda count, seed: {"rhs": {"delivery": WINDS}})
    found = value(sampler(3, 0))
    assert (found.vss, found.evpi) == pytest.approx((VSS, EVPI))
    network = pytest.importorskip("pypsa").Network()
    network.add("Carrier", "AC")
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=1.0)
    network.add("Generator", "plant", bus="bus", p_nom_extendable=True, capital_cost=50)
    network.add("Generator", "shed", bus="bus", p_nom=1000, marginal_cost=80)
    network.set_scenarios({"a": 0.25, "b": 0.5, "c": 0.25})
    network.loads["p_set"] = WINDS
    found = value(pareto.mean_risk(network))
    cost = lambda built: 50 * built + 80 * np.maximum(WINDS - built, 0) @ [0.25, 0.5, 0.25]  # noqa: E731
    assert (found.vss, found.evpi) == pytest.approx((cost(47.5) - cost(40), cost(40) - 50 * 47.5))


@pytest.mark.parametrize("risky", [0, 1])
def test_of_several_optimal_plans_the_best_is_used(risky):
    # Two plants cost the same and give 1 on average, but only one of them is sure to.
    plants, model = pd.RangeIndex(2, name="plant"), linopy.Model()
    gives = pd.DataFrame(1.0, DAYS, plants)
    gives[risky] = [0.5, 1, 1.5]
    built = model.add_variables(0, coords=[plants], name="built")
    shed = model.add_variables(0, coords=[DAYS], name="shed")
    load = pd.Series([11.0, 10, 9], DAYS)
    model.add_constraints((built * gives.stack().to_xarray()).sum("plant") + shed >= load)
    found = value(pareto.mean_risk(model, built.sum() + 30 * shed))
    assert found.mean_value_plan["built"].to_dict() == pytest.approx({risky: 0, 1 - risky: 10})
    assert found.vss == pytest.approx(20 - 11) and "several optimal plans" in found.notes[0]
    assert "several" not in value(seller()).notes[0]


def test_a_mean_value_problem_without_a_solution():
    model = linopy.Model()
    ready = model.add_variables(binary=True, name="ready")
    served = model.add_variables(binary=True, coords=[DAYS], name="served")
    model.add_constraints(served == pd.Series([0, 1, 1], DAYS))
    model.add_constraints(served <= ready)
    found = without_mean(pareto.mean_risk(model, 6 * ready + served), "problem is infeasible")
    assert found.evpi == pytest.approx(2)


def test_a_row_or_bound_that_some_scenarios_lack_has_no_mean():
    model, profit = model_of(WINDS)
    mask = pd.Series([False, True, True], DAYS)
    model.add_constraints(model["bought"] <= 90, name="import", mask=mask)
    cause = r"scenario 1 has import\[1\], and scenario 0 has nothing"
    assert without_mean(pareto.mean_risk(model, profit=profit), cause).evpi == pytest.approx(EVPI)
    # That scenario is in no mean if it cannot happen.
    found = value(pareto.mean_risk(model, None, [0, 0.5, 0.5], profit=profit))
    assert found.mean_value_plan == pytest.approx({"sold": 70})
    model, profit = model_of(WINDS)
    model["bought"].update(upper=pd.Series([90, np.inf, 90], DAYS))
    without_mean(pareto.mean_risk(model, profit=profit), r"bought\[0\] has a finite upper bound")


def test_a_variable_that_a_scenario_lacks_is_held_at_zero():
    model, winds = linopy.Model(), pd.Series([0.0, 30, 90], DAYS)
    sold = model.add_variables(0, 100, name="sold")
    used = model.add_variables(0, winds, name="used", mask=winds > 0).fillna(0)
    bought = model.add_variables(0, coords=[DAYS], name="bought")
    model.add_constraints(sold - bought - used <= 0)
    found = value(pareto.mean_risk(model, profit=50 * sold - 80 * bought))
    assert found.mean_value_plan == pytest.approx({"sold": 40})


def unnamed(prices):
    """Nothing is indexed by scenario. `prices` are those of each scenario's suppliers."""
    model, profit = gurobi_model(), []
    sold = model.addVar(ub=100, name="sold")
    for wind, own in zip(WINDS, prices, strict=True):
        bought = [model.addVar() for _ in own]
        model.addConstr(sold - sum(bought) <= wind)
        profit.append(50 * sold - sum(p * each for p, each in zip(own, bought, strict=True)))
    return pareto.mean_risk(model, profit=profit)


def test_order_alone_matches_columns_only_where_no_other_match_is_possible():
    for prices in ([[80, 200]] * 3, [[80, 200], [80, 300], [80, 400]]):
        assert value(unnamed(prices)).vss == pytest.approx(VSS)
    swapped = unnamed([[80, 200], [200, 80], [80, 200]])
    assert without_mean(swapped, "not indexed by scenario").evpi == pytest.approx(EVPI)
    without_mean(unnamed([[80], [80, 200], [80]]), "has nothing in its place")


def with_a_penalty(most, limits):
    """A day's shortfall is a special constraint, and each day limits the sale."""
    model, profit = gurobi_model(), []
    sold = model.addVar(ub=most, name="sold")
    gaps, short = model.addVars(3, lb=-np.inf, name="gap"), model.addVars(3, name="short")
    model.addConstrs((gaps[day] == sold - WINDS[day] for day in range(3)), name="difference")
    model.addConstrs((sold <= limits[day] for day in range(3)), name="limit")
    for day in range(3):
        model.addGenConstrMax(short[day], [gaps[day]], 0.0, name=f"shortfall{day}")
        profit.append(50 * sold - [80, 80, 30][day] * short[day])
    return pareto.mean_risk(model, profit=profit)


def test_special_constraints_hold_for_each_scenario_alone():
    problem = with_a_penalty(200, [20, 150, 150])
    found = without_mean(problem, "special constraint shortfall0")
    # The last day alone sells 150, far beyond the 20 from which the big-Ms of all days come.
    assert found.outcomes["wait_and_see"].tolist() == pytest.approx([500, 2000, 7500 - 30 * 50])
    assert found.rp == pytest.approx(profits(20, WINDS).mean())
    given = value(problem, mean_value={"sold": 10})
    assert given.vss == pytest.approx(found.rp - 500)
    with pytest.raises(pareto.InputError, match="does not bound sold"):
        value(with_a_penalty(np.inf, [20, 150, 150]))


@pytest.mark.skipif(not SMPS.exists(), reason="the public SMPS files are absent")
def test_lands_from_smps():
    found = value(pareto.Problem.read(SMPS / "lands"))
    assert found.rp == pytest.approx(381.853333)
    assert found.wait_and_see <= found.rp <= found.eev and found.ev <= found.wait_and_see
    judged = pareto.evaluate(found.mean_value_plan, pareto.Problem.read(SMPS / "lands"), **QUICK)
    assert judged.to_frame()["expected_cost"].item() == pytest.approx(found.rp + found.vss)


def test_the_reserve_market_is_built_on_its_mean_wind():
    problem = pareto.load("reserve-market", system="small", hours=2)
    found, averaged = value(problem), value(replace(problem, _mean_value=None))
    assert "built on its mean data" in found.notes[0] and "averages each" in averaged.notes[0]
    assert (found.ev, found.vss) == pytest.approx((averaged.ev, averaged.vss))
    assert replace(problem, upper=problem.upper + 1)._mean_value is None


def test_the_larger_market_has_scenarios_of_different_shape():
    problem = pareto.load("reserve-market", hours=2)
    with pytest.raises(NoMean, match="_flow"):
        mean_scenario(program_of(problem))
    assert len(problem._mean_value().stages.labels) == 1


def test_the_microgrid_agrees_with_its_own_optimum():
    problem = pareto.load("microgrid", scenarios=3, samples=30, last_period=4)
    found = value(problem)
    assert found.rp == pytest.approx(pareto.optimise(problem, solver="highs").value)
    judged = pareto.evaluate(found.mean_value_plan, problem, **QUICK).to_frame()
    assert judged["expected_profit"].item() == pytest.approx(found.rp - found.vss)
    assert found.evpi > 0
