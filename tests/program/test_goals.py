"""Any outcome under any measure, against enumeration."""

import itertools
from dataclasses import replace

import gurobipy as gp
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto.solvers.gurobi import environment
from tests.oracles import non_dominated
from tests.program.farms import QUICK, model_of, sales, wind

DAYS, DEMAND, CHANCES = ["a", "b", "c"], np.array([1, 2, 4]), np.array([0.5, 0.3, 0.2])


def in_linopy():
    """Whole units of wind are built, and coal or shedding meets the rest."""
    model, days = linopy.Model(), pd.Index(DAYS, name="day")
    built = model.add_variables(0, 4, name="built", integer=True)
    coal = model.add_variables(0, 2, [days], name="coal", integer=True)
    shed = model.add_variables(0, 4, [days], name="shed", integer=True)
    model.add_constraints(built + coal + shed >= pd.Series(DEMAND, days))
    return model, 7 * built + 3 * coal + 5 * shed, coal, shed


def in_pyomo():
    model = pyo.ConcreteModel()
    model.built = pyo.Var(bounds=(0, 4), domain=pyo.Integers)
    model.coal = pyo.Var(DAYS, bounds=(0, 2), domain=pyo.Integers)
    model.shed = pyo.Var(DAYS, bounds=(0, 4), domain=pyo.Integers)
    need = dict(zip(DAYS, DEMAND.tolist(), strict=True))
    model.met = pyo.Constraint(DAYS, rule=lambda m, d: m.built + m.coal[d] + m.shed[d] >= need[d])
    cost = {d: 7 * model.built + 3 * model.coal[d] + 5 * model.shed[d] for d in DAYS}
    # In another order than the cost's.
    return model, cost, {d: model.coal[d] for d in DAYS[::-1]}, model.shed


def in_gurobi():
    model = gp.Model(env=environment())
    built = model.addVar(ub=4, vtype="I", name="built")
    coal, shed = (
        model.addMVar(3, ub=ub, vtype="I", name=n) for n, ub in (("coal", 2), ("shed", 4))
    )
    model.addConstr(built + coal + shed >= DEMAND)
    return model, 7 * built + 3 * coal + 5 * shed, coal, shed


def solutions():
    """Each feasible solution's cost, coal and shedding, by day."""
    for built, *later in itertools.product(range(5), *[range(3)] * 3, *[range(5)] * 3):
        coal, shed = np.reshape(later, (2, 3))
        if (built + coal + shed >= DEMAND).all():
            yield 7 * built + 3 * coal + 5 * shed, coal, shed


EVERY = list(solutions())


@pytest.mark.parametrize("library", [in_linopy, in_pyomo, in_gurobi])
def test_a_chance_constraint_is_a_limit_and_emissions_are_a_mean(library):
    model, cost, coal, shed = library()
    further = {"co2": coal, "lolp": (shed, pareto.ShortfallProbability(0))}
    problem = pareto.mean_risk(model, cost, CHANCES, pareto.WorstCase(), objectives=further)
    assert problem.names == ("expected_cost", "worst_case", "co2", "lolp")
    for co2, lolp in ((9, 1), (0.9, 0.2), (0.4, 0), (0, 0.5)):
        allowed = [
            CHANCES @ costs
            for costs, coals, sheds in EVERY
            if CHANCES @ coals <= co2 + 1e-9 and CHANCES @ (sheds > 0) <= lolp + 1e-9
        ]
        found = pareto.optimise(problem, limits={"co2": co2, "lolp": lolp}, solver="highs")
        assert found.value == pytest.approx(min(allowed))


@pytest.mark.parametrize(
    ("measure", "sense", "sign", "formula"),
    [
        (pareto.Mean(), "min", 1, lambda coal: CHANCES @ coal),
        (pareto.WorstCase(), "min", 1, max),
        (pareto.WorstCase(), "max", -1, min),
        (pareto.ExpectedExcess(1), "max", 1, lambda coal: CHANCES @ np.maximum(1 - coal, 0)),
        (
            pareto.VaR(0.75),
            "min",
            1,
            lambda coal: min(c for c in coal if CHANCES @ (coal <= c) > 0.75),
        ),
    ],
)
def test_the_front_with_a_further_measure_is_the_enumerated_one(
    measure, sense, sign, formula, tmp_path
):
    model, cost, coal, _ = in_linopy()
    further = {"objectives": {"coal_use": (coal, measure)}, "sense": sense}
    problem = pareto.mean_risk(model, cost, CHANCES, pareto.WorstCase(), **further)
    assert problem.signs.tolist() == [1, 1, sign]
    exact = non_dominated([(CHANCES @ c, c.max(), sign * formula(coal)) for c, coal, _ in EVERY])
    front = pareto.Front.load(pareto.solve(problem, points=4, **QUICK).save(tmp_path))
    assert front.complete and front.objectives == problem.objectives
    found = front.values * front.signs
    assert np.abs(found[:, None] - exact).max(axis=2).min(axis=1).max() < 1e-6
    assert found.min(axis=0) == pytest.approx(exact.min(axis=0))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda coal: (coal, pareto.CVaR), r"as \(outcome, measure\)"),
        (lambda coal: (pareto.CVaR(0.5), coal), r"as \(outcome, measure\)"),
        (lambda coal: (coal.sum(), pareto.CVaR(0.5)), "exactly one, the scenarios"),
        (lambda coal: coal.sel(day=["a", "b"]), "one for each of the 3 scenarios"),
    ],
)
def test_a_further_objective_that_does_not_fit_is_named(objective, message):
    model, cost, coal, _ = in_linopy()
    with pytest.raises(pareto.InputError, match=message):
        pareto.mean_risk(model, cost, objectives={"co2": objective(coal)})


def test_decomposition_refuses_an_objective_in_the_recourse_by_name():
    model, cost, coal, _ = in_linopy()
    with pytest.raises(pareto.InputError, match="'co2' depends on more than the first stage"):
        pareto.solve(pareto.mean_risk(model, cost, objectives={"co2": coal}), engine="benders")


@pytest.mark.parametrize("engine", ["direct", "relaxation", "benders", "bundles"])
@pytest.mark.parametrize("as_column", [False, True])
@pytest.mark.parametrize(
    "risk", [lambda _: pareto.CVaR(0.8), lambda c: pareto.ExpectedExcess(c + 2500)]
)
def test_a_constant_shifts_a_front_and_changes_nothing_else(engine, as_column, risk):
    def front(constant):
        model, profit = model_of(wind(20, 0))
        fixed = 1 * model.add_variables(constant, constant, name="fixed") if as_column else constant
        problem = pareto.mean_risk(model, profit=profit + fixed, risk=risk(constant))
        return pareto.solve(problem, points=4, engine=engine, **QUICK)

    plain, shifted = front(0.0), front(1e11)
    assert shifted.complete and sales(shifted) == pytest.approx(sales(plain), abs=0.02)
    assert shifted.values[:, 0] - 1e11 == pytest.approx(plain.values[:, 0], abs=0.02)


def test_a_constant_does_not_move_the_semideviation():
    model, profit = model_of(wind(12, 0))
    plain, shifted = (
        pareto.solve(
            pareto.mean_risk(model, profit=profit + c, risk=pareto.Semideviation()), points=3
        )
        for c in (0, 1e11)
    )
    assert shifted.complete and shifted.values - [1e11, 0] == pytest.approx(plain.values, abs=0.02)


def test_the_extensive_form_is_derived_only_on_first_use(monkeypatch):
    model, profit = model_of(wind(5, 0))
    front = pareto.solve(pareto.mean_risk(model, profit=profit), points=2, **QUICK)
    fresh = pareto.mean_risk(model, profit=profit)
    with monkeypatch.context() as patch:
        patch.setattr("pareto.program.program.extensive_form", None)
        assert pareto.validate(front, fresh, **QUICK).complete
    assert replace(fresh, source={"name": "x"}).A is fresh.A
