from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import xarray as xr

import pareto
from pareto.program.stages import FIRST_STAGE
from tests.modelling import farmer

QUICK = {"solver": "highs", "time_limit": 60}


@pytest.fixture(scope="module", params=[farmer.in_linopy, farmer.in_pyomo, farmer.in_gurobi])
def farm(request):
    return request.param()


@pytest.fixture(scope="module")
def linopy_farm():
    return farmer.in_linopy()


def test_the_farmers_published_answers(farm):
    """As given by StochasticPrograms.jl and mpi-sppy."""
    model, cost = farm
    problem = pareto.mean_risk(model, cost=cost, risk=pareto.CVaR(0.8))
    neutral = pareto.optimise(problem, **QUICK).point
    assert neutral.values == pytest.approx([-108390, -48820])
    assert neutral["acres"].to_dict() == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    assert neutral.outcomes == pytest.approx([-167000, -109350, -48820])
    assert neutral.statistics == pytest.approx(
        {"value_at_risk": -48820, "standard_deviation": np.std([167000, 109350, 48820])}
    )
    weighted = pareto.optimise(problem, {"expected_cost": 1, "cvar": 2}, **QUICK)
    assert weighted.value == pytest.approx(-220700)
    averse = pareto.optimise(problem, {"expected_cost": 1, "cvar": 5}, **QUICK).point
    assert averse.values == pytest.approx([-103313, -57640], abs=0.5)


def test_the_farmers_values_of_information_and_of_the_stochastic_solution(farm):
    """As given by StochasticPrograms.jl. The average weather has the mean yields."""
    model, cost = farm
    foreseen = [
        pareto.optimise(pareto.mean_risk(model, cost, certain), **QUICK) for certain in np.eye(3)
    ]
    problem = pareto.mean_risk(model, cost)
    stochastic = pareto.optimise(problem, **QUICK).value
    wait_and_see = np.mean([optimum.value for optimum in foreseen])
    lower, upper = problem.lower.copy(), problem.upper.copy()
    acres = problem.variables["acres"].positions
    lower[acres] = upper[acres] = foreseen[1].point["acres"]
    naive = pareto.optimise(replace(problem, lower=lower, upper=upper), **QUICK).value
    found = [wait_and_see, stochastic - wait_and_see, foreseen[1].value, naive, naive - stochastic]
    assert found == pytest.approx([-115405.56, 7015.56, -118600, -107240, 1150], abs=0.01)


def test_stages_are_found(farm):
    problem = pareto.mean_risk(farm[0], cost=farm[1])
    stage = {name: problem.stages.of_column[b.positions] for name, b in problem.variables.items()}
    assert (stage.pop("acres") == FIRST_STAGE).all()
    assert all(found.tolist() == [[0] * 3, [1] * 3, [2] * 3] for found in stage.values())


@pytest.mark.parametrize(
    ("for_cost", "for_profit", "sign"),
    [
        (pareto.CVaR(0.5), pareto.CVaR(0.5), -1),
        (pareto.VaR(0.75), pareto.VaR(0.75), -1),
        (pareto.WorstCase(), pareto.WorstCase(), -1),
        (pareto.ExpectedExcess(-6e4), pareto.ExpectedExcess(6e4), 1),
        (pareto.ShortfallProbability(-5.8e4), pareto.ShortfallProbability(5.8e4), 1),
        (pareto.Semideviation(), pareto.Semideviation(), 1),
    ],
    ids=repr,
)
def test_profit_mirrors_cost(linopy_farm, for_cost, for_profit, sign):
    model, cost = linopy_farm
    p = pd.Series({"bad": 0.3, "good": 0.5, "average": 0.2})
    costs = pareto.solve(pareto.mean_risk(model, cost, p, for_cost), points=4, **QUICK)
    profits = pareto.mean_risk(model, profit=-cost, probabilities=p, risk=for_profit)
    assert costs.complete and len(costs) >= 2
    assert pareto.solve(profits, points=4, **QUICK).values == pytest.approx(
        costs.values * [-1, sign], abs=1e-2
    )
    for point in costs:
        assert point.values[0] == pytest.approx(point.outcomes @ [0.5, 0.2, 0.3])
        assert point.values[1] == pytest.approx(
            for_cost.evaluate(point.outcomes, [0.5, 0.2, 0.3]), abs=1e-6
        )


def test_the_model_is_unchanged_and_objectives_are_short(linopy_farm):
    model, cost = linopy_farm
    before = repr(model), model.nvars, model.ncons
    problem = pareto.mean_risk(model, cost=cost)
    assert (repr(model), model.nvars, model.ncons) == before
    assert np.count_nonzero(problem.costs, axis=1).tolist() == [4, 5]


def test_a_further_objective(linopy_farm):
    model, cost = linopy_farm
    corn = {"corn": model["acres"].sel(crop="corn") + 1}
    problem = pareto.mean_risk(model, cost=cost, objectives=corn, sense="max")
    assert problem.names == ("expected_cost", "cvar", "corn")
    assert pareto.optimise(problem, {"corn": 1}, **QUICK).value == pytest.approx(501)
    assert pareto.optimise(problem, **QUICK).point.values == pytest.approx([-108390, -48820, 81])


@pytest.fixture
def stock():
    model, days = linopy.Model(), pd.Index(["a", "b"], name="day")
    early = model.add_variables(0, 5, name="early")
    late = model.add_variables(0, coords=[days], name="late")
    model.add_constraints(early + late >= pd.Series([1, 4], days))
    return model, early + 3 * late


def test_big_m_needs_bounds_but_rows_may_give_them(stock):
    model, cost = stock
    with pytest.raises(pareto.InputError, match=r"VaR needs .* late\[a\] has no upper bound"):
        pareto.mean_risk(model, cost=cost, risk=pareto.VaR(0.5))
    through = model.add_variables(name="through")
    model.add_constraints(model["late"] <= through)
    model.add_constraints(through <= 2 * model["early"])
    problem = pareto.mean_risk(model, cost=cost, risk=pareto.VaR(0.5))
    assert abs(problem.A[:, problem.integer][:-1]).max() == pytest.approx(30, abs=1e-3)
    assert pareto.optimise(problem, {"value_at_risk": 1}, **QUICK).value == pytest.approx(4 / 3)


def test_a_scenario_of_zero_probability_is_no_worst_case(stock):
    problem = pareto.mean_risk(*stock, [1, 0], pareto.WorstCase())
    assert pareto.optimise(problem, {"worst_case": 1}, **QUICK).value == pytest.approx(1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (lambda cost: {}, "either cost= or profit="),
        (lambda cost: {"cost": cost, "profit": cost}, "either cost= or profit="),
        (lambda cost: {"cost": cost.sum()}, "exactly one"),
        (lambda cost: {"cost": cost * xr.DataArray([1, 2], dims="hour")}, "exactly one"),
        (lambda cost: {"cost": 3.0}, "not a linopy expression"),
        (lambda cost: {"cost": -(cost.model["late"] ** 2)}, "not convex"),
        (lambda cost: {"cost": cost.sel(day=["a"])}, "'late' has the day 'b'"),
        (lambda cost: {"cost": cost.sel(day=["a", "a", "b"])}, "'a' occurs twice"),
        (lambda cost: {"cost": cost + np.inf}, "scenario a has a NaN or infinite"),
        (lambda cost: {"cost": cost, "probabilities": [1.5, -0.5]}, "b is negative"),
        (lambda cost: {"cost": cost, "probabilities": [0.5, 0.6]}, "sum to 1.1"),
        (lambda cost: {"cost": cost, "risk": pareto.CVaR}, "must be a measure"),
        (lambda cost: {"cost": cost, "sense": "max"}, "use profit="),
        (lambda cost: {"cost": cost, "first_stage": []}, "If you leave out first_stage"),
    ],
)
def test_bad_input_is_named(stock, keywords, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.mean_risk(stock[0], **keywords(stock[1]))


def test_stages_of_variables_that_cost_nothing():
    model, days = pyo.ConcreteModel(), ["a", "b"]
    model.split = pyo.Var()
    model.bought, model.used, model.spare = pyo.Var(days), pyo.Var(days), pyo.Var(days)
    model.supply = pyo.Constraint(days, rule=lambda m, d: m.bought[d] >= m.used[d])
    model.demand = pyo.Constraint(days, rule=lambda m, d: m.used[d] + m.split >= 1)
    model.rest = pyo.Constraint(days, rule=lambda m, d: m.spare[d] == 1 - m.split)

    def stages(**keywords):
        return pareto.mean_risk(model, model.bought, **keywords).stages.of_column[:7].tolist()

    assert stages() == [-1, 0, 1, 0, 1, -1, -1]
    assert stages(first_stage=[model.split]) == [-1, 0, 1, 0, 1, 0, 1]
    model.stray = pyo.Var()
    with pytest.raises(pareto.InputError, match="scenario of stray"):
        stages(first_stage=model.split)


def test_gurobi_matrix_expressions():
    model = farmer.gurobi_model()
    early, late = model.addMVar(1, name="early"), model.addMVar(2, name="late")
    model.addConstr(early + late >= np.array([1, 4]))
    problem = pareto.mean_risk(model, cost=early + 1.5 * late, first_stage=[early])
    assert problem.stages.of_column[:3].tolist() == [-1, 0, 1]
    assert pareto.optimise(problem, **QUICK).point.outcomes == pytest.approx([1, 5.5])
