"""A function for one scenario, extensive forms with copies, and the way back into the model."""

import itertools
import os
import random
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto import InputError, Problem
from tests.modelling import farmer
from tests.modelling.farmer import gurobi_model

DEMANDS, FRESH, QUICK = [5, 10], [4, 6, 9, 12], {"solver": "highs", "time_limit": 120}


def cost(ahead, demand):
    return 4 * ahead + 6 * max(demand - ahead, 0)


def in_pyomo(demand, m=None):
    m = pyo.ConcreteModel() if m is None else m
    m.ahead, m.spot = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, None))
    m.budget = pyo.Constraint(expr=m.ahead <= 20)
    m.supply = pyo.Constraint(expr=m.ahead + m.spot >= demand)
    m.cost = pyo.Objective(expr=4 * m.ahead + 6 * m.spot)
    return m


def in_gurobi(demand):
    m = gurobi_model()
    spot, ahead = m.addVar(name="spot"), m.addVar(vtype="I", name="ahead")
    m.addConstr(ahead <= 20, name="budget")
    m.addConstr(ahead + spot >= demand, name="supply")
    m.setObjective(4 * ahead + 6 * spot)
    return m


def in_linopy(demand):
    m = linopy.Model()
    ahead, spot = m.add_variables(0, name="ahead", integer=True), m.add_variables(0, name="spot")
    m.add_constraints(ahead <= 20, name="budget")
    m.add_constraints(ahead + spot >= demand, name="supply")
    m.add_objective(4 * ahead + 6 * spot)
    return m


def values_in(model):
    if isinstance(model, linopy.Model):
        return float(model.solution["ahead"]), float(model["spot"].solution), model.objective.value
    if isinstance(model, pyo.Block):
        return pyo.value(model.ahead), pyo.value(model.spot), pyo.value(model.cost)
    spot, ahead = (variable.Start for variable in model.getVars())
    return ahead, spot, 4 * ahead + 6 * spot


def check_validation(front, fresh):
    outcomes = pareto.validate(front, fresh, **QUICK).outcomes
    np.testing.assert_allclose(outcomes, [[cost(a, d) for d in FRESH] for a in DEMANDS])


@pytest.mark.parametrize("create", [in_pyomo, in_gurobi, in_linopy])
def test_from_a_function_to_a_front_and_back(create, tmp_path):
    def build(demands):
        return Problem.from_scenarios(create, demands, ["ahead"], risk=pareto.CVaR(0.5))

    problem = build({"low": 5, "high": 10})
    assert problem.stages.of_column[:3].tolist() == [-1, 0, 1]
    assert problem.constraints["budget"].positions == 0
    front = pareto.solve(problem, points=2, **QUICK)
    np.testing.assert_allclose(front.values, [[35, 50], [40, 40]])
    assert front.points[0]["spot"].to_dict() == pytest.approx({"low": 0, "high": 5})
    check_validation(front, build(FRESH))
    point = pareto.Front.load(front.save(tmp_path)).points[0]
    for demand in DEMANDS:
        point.write_to(model := create(demand))
        assert values_in(model) == pytest.approx((5, demand - 5, cost(5, demand)))
    with pytest.raises(InputError, match="supply is violated"):
        point.write_to(create(11), scenario="high")


@pytest.mark.parametrize("create", [in_pyomo, in_gurobi, in_linopy])
def test_a_scenario_is_known_by_its_model_and_never_by_feasibility(create):
    problem = Problem.from_scenarios(create, {"cold": 12, "mild": 8, "calm": 5}, ["ahead"])
    point = pareto.optimise(problem, **QUICK).point
    # Cold's purchases are feasible in every one of these models, and at the same cost.
    for demand in (5, 8, 12):
        point.write_to(model := create(demand))
        point.write_to(model)
        assert values_in(model)[1] == pytest.approx(max(demand - point["ahead"], 0))
    with pytest.raises(InputError, match="scenario= one of cold, mild, calm"):
        point.write_to(create(11))
    with pytest.raises(InputError, match="model of scenario mild, not of cold"):
        point.write_to(create(8), scenario="cold")
    point.write_to(model := create(11), scenario="cold")
    assert values_in(model)[2] == pytest.approx(cost(point["ahead"], 12))
    with pytest.raises(InputError, match="scenario= one of"):
        replace(point, _digests=()).write_to(create(8))


def test_scenarios_with_one_model_must_agree_or_be_named():
    problem = Problem.from_scenarios(in_pyomo, {"a": 9, "b": 9, "c": 2, "d": 2}, ["ahead"])
    point = pareto.optimise(problem, **QUICK).point
    point.write_to(model := in_pyomo(9))
    assert values_in(model) == pytest.approx((2, 7, 50))
    x = point.x.copy()
    x[problem.variables["spot"].positions[1]] += 1
    with pytest.raises(InputError, match="a, b have this same model"):
        replace(point, x=x).write_to(model)


def test_the_farmer_as_a_profit_with_mpi_sppys_attributes():
    def create(yields):
        m, crops = pyo.ConcreteModel(), list(farmer.CROPS)
        # The order of declaration differs between scenarios.
        m.acres = pyo.Var(crops[:: 1 if yields["wheat"] > 2 else -1], bounds=(0, None))
        m.bought = pyo.Var(crops, bounds=lambda _, c: (0, farmer.MOST_BOUGHT[c]))
        m.sold = pyo.Var(crops, bounds=lambda _, c: (0, farmer.QUOTA[c]))
        m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
        m.feed = pyo.Constraint(
            crops,
            rule=lambda _, c: yields[c] * m.acres[c] + m.bought[c] - m.sold[c] >= farmer.NEEDED[c],
        )
        prices = {m.sold: farmer.SELLING, m.bought: -farmer.BUYING, m.acres: -farmer.PLANTING}
        m.profit = pyo.Objective(
            expr=sum(int(price[c]) * x[c] for x, price in prices.items() for c in crops), sense=-1
        )
        m._mpisppy_probability = chances[yields.name]
        return m

    chances = dict.fromkeys(farmer.YIELDS.index, 1 / 3)
    best = pareto.optimise(Problem.from_scenarios(create, farmer.YIELDS, "acres[*]"), **QUICK)
    assert best.value == pytest.approx(108390)
    assert best.point["acres"].to_dict() == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    chances = {"good": 0, "average": 1, "bad": 0}
    problem = Problem.from_scenarios(create, farmer.YIELDS, lambda m: [m.acres])
    assert pareto.optimise(problem, **QUICK).value == pytest.approx(118600)


def test_scenarios_may_differ_in_size_and_in_first_stage_bounds():
    def create(hours):
        m = gurobi_model()
        size = m.addVar(2, 12 - 2 * hours, vtype="S", name="size")
        used = m.addVars(hours, name="used")
        m.addConstrs(used[hour] <= size for hour in used)
        m.setObjective(size - used.sum())
        return m

    point = pareto.optimise(Problem.from_scenarios(create, [1, 3], "size"), **QUICK).point
    assert point["used"].to_dict() == pytest.approx({(1, 0): 6, (3, 0): 6, (3, 1): 6, (3, 2): 6})
    point.write_to(model := create(1))
    assert model.getAttr("Start") == pytest.approx([6, 6])


def test_a_variable_that_is_only_partly_first_stage():
    def create(demand):
        m = gurobi_model()
        bought = m.addVars(2, obj=[4, 6], name="bought")
        m.addConstr(bought.sum() >= demand)
        return m

    def build(demands):
        return Problem.from_scenarios(create, demands, ["bought[0]"], risk=pareto.CVaR(0.5))

    check_validation(pareto.solve(build(DEMANDS), points=2, **QUICK), build(FRESH))


@pytest.mark.parametrize("jobs", [None, 1, 2])
def test_a_function_with_state_is_called_once_a_scenario_in_order(jobs):
    def demands():
        rng, other, counter = np.random.default_rng(2), random.Random(0), itertools.count()
        while True:
            yield 100 * (rng.random() < 0.2) + other.randrange(5) + next(counter)

    def create(label):
        calls.append((label, os.getpid()))
        return in_pyomo(next(drawn))

    calls, drawn = [], demands()
    problem = Problem.from_scenarios(create, 12, "ahead", jobs=jobs)
    assert calls == [(label, os.getpid()) for label in range(12)]
    sides = problem.constraints["supply"].take(problem.row_lower)
    assert sides.tolist() == list(itertools.islice(demands(), 12))


def flipped(demand):
    model = in_pyomo(demand)
    model.cost.sense = pyo.maximize if demand > 5 else pyo.minimize
    return model


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((in_pyomo, DEMANDS), "first_stage="),
        ((in_pyomo, DEMANDS, ["ahaed"]), "Scenario 5: .*Did you mean 'ahead'"),
        ((in_pyomo, [], "ahead"), "no scenarios"),
        ((in_pyomo, {"low": 0.6, "high": 0.4}, "ahead"), "look like probabilities"),
        ((str, DEMANDS, "ahead"), "returned a str"),
        ((flipped, DEMANDS, "ahead"), "min in scenario 5 but max in 10"),
        ((in_pyomo, DEMANDS, lambda m: m.ahead if m.supply.lb > 5 else m.spot), "only one of"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem.from_scenarios(*arguments)


def extensive_form(demands, prefix, chained):
    m = pyo.ConcreteModel()
    m.same, blocks = pyo.ConstraintList(), []
    for number, demand in enumerate(demands):
        m.add_component(f"{prefix}{number}", block := pyo.Block())
        in_pyomo(demand, block)
        if blocks:
            m.same.add(block.ahead == blocks[-1 if chained else 0].ahead)
        blocks.append(block)
    return m, blocks


@pytest.mark.parametrize("chained", [False, True])
@pytest.mark.parametrize("listed", [None, 1, 9])
def test_copies_of_the_first_stage_become_one(listed, chained):
    def build(demands, prefix):
        m, blocks = extensive_form(demands, prefix, chained)
        first = listed and [block.ahead for block in blocks[:listed]]
        costs = [block.cost for block in blocks]
        return pareto.mean_risk(m, costs, risk=pareto.CVaR(0.5), first_stage=first)

    front, fresh = pareto.solve(build(DEMANDS, "Scen"), points=2, **QUICK), build(FRESH, "new")
    stages = fresh.stages.of_column
    assert stages[:8].tolist() == [-1, 0, 1, 1, 2, 2, 3, 3]
    assert not fresh.integer[stages >= 0].any()
    check_validation(front, fresh)
    model, blocks = extensive_form(DEMANDS, "Scen", chained)
    front.points[0].write_to(model)
    assert values_in(blocks[1]) == pytest.approx((5, 5, 50))


def test_copies_along_a_linopy_dimension():
    def build(demands):
        m, days = linopy.Model(), pd.Index(demands, name="day")
        ahead, spot = (m.add_variables(0, 20, coords=[days], name=name) for name in "as")
        m.add_constraints(ahead + spot >= days.to_series())
        m.add_constraints(ahead == ahead.isel(day=0, drop=True))
        return pareto.mean_risk(m, 4 * ahead + 6 * spot, risk=pareto.CVaR(0.5))

    check_validation(pareto.solve(build(DEMANDS), points=2, **QUICK), build(FRESH))


def test_ties_among_some_scenarios_are_not_a_first_stage():
    m, blocks = extensive_form(FRESH, "s", chained=True)
    m.same[2].deactivate()
    assert (pareto.mean_risk(m, [block.cost for block in blocks]).stages.of_column != -1).all()


def test_a_model_that_does_not_match_is_left_unchanged():
    point = pareto.optimise(Problem.from_pyomo(in_pyomo(5)), **QUICK).point
    larger, smaller, tighter = in_pyomo(5), in_pyomo(5), in_pyomo(5)
    larger.extra = pyo.Var([1])
    for name in ("cost", "supply", "spot"):
        smaller.del_component(name)
    tighter.ahead.setub(3)
    for model, message in [
        (larger, r"no value for extra\[1\]"),
        (smaller, "lacks spot"),
        (tighter, "ahead = 5 is outside"),
        (in_pyomo(6), "supply is violated by 1"),
    ]:
        with pytest.raises(InputError, match=message):
            point.write_to(model)
        assert model.ahead.value is None
