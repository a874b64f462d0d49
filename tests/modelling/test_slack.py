"""A penalty that is only in an objective that the user left out."""

import linopy
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto import Problem
from tests.modelling.farmer import gurobi_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# The variables' bounds; `s` and `t` are those that might be slacks.
PLANTS = {"coal": (0, 80), "gas": (0, 80), "s": (0, None), "t": (0, None)}
COST, CO2, DEMAND = "30 * coal + 60 * gas", "0.9 * coal + 0.4 * gas", "coal + gas >= 100"
FREE, SOFT = (None, None), "coal + gas + s >= 100"


def read(library, rows, own, bounds=None, passed=(COST, CO2), sense="min"):
    """The first of the `rows` is called `soft`."""
    bounds = PLANTS | (bounds or {})
    names = ["soft", *(f"hard{number}" for number in range(1, len(rows)))]
    if library == "pyomo":
        m = pyo.ConcreteModel()
        x = {name: pyo.Var(bounds=ends) for name, ends in bounds.items()}
        for name, variable in x.items():
            m.add_component(name, variable)
        for name, row in zip(names, rows, strict=True):
            m.add_component(name, pyo.Constraint(expr=eval(row, x)))
        m.own = pyo.Objective(expr=eval(own, x), sense=1 if sense == "min" else -1)
        return Problem.from_pyomo(m, [eval(goal, x) for goal in passed], "min")
    inf = float("inf")
    ends = {k: (-inf if a is None else a, inf if b is None else b) for k, (a, b) in bounds.items()}
    if library == "gurobi":
        m = gurobi_model()
        x = {name: m.addVar(*ends[name], name=name) for name in ends}
        for name, row in zip(names, rows, strict=True):
            m.addConstr(eval(row, x), name=name)
        m.setObjective(eval(own, x), 1 if sense == "min" else -1)
        return Problem.from_gurobi(m, [eval(goal, x) for goal in passed], "min")
    m = linopy.Model()
    x = {name: m.add_variables(*ends[name], name=name) for name in ends}
    for name, row in zip(names, rows, strict=True):
        m.add_constraints(eval(row, x), name=name)
    m.add_objective(eval(own, x), sense=sense)
    return Problem.from_linopy(m, [eval(goal, x) for goal in passed], "min")


SLACKS = {
    "shortfall": ([SOFT], f"{COST} + 1e4 * s"),
    "bounded": ([SOFT], f"{COST} + 1e4 * s", {"s": (0, 5)}),
    "bounded by a row": ([SOFT, "1 * s <= 100"], "1 * s"),
    "always short": (["coal + gas + s == 200"], "1 * s"),
    "both ways": (["coal - gas + s - t == 0", DEMAND], f"{COST} + 99 * s + 99 * t"),
    "a cap": ([f"{CO2} - s <= 60", DEMAND], f"{COST} + 1e4 * s"),
    "negative": (["coal + gas - s >= 100"], f"{COST} - 1e4 * s", {"s": (None, 0)}),
    "shared": (["coal + s >= 50", "gas + s >= 50"], f"{COST} + 1e4 * s"),
    "a blend": ([SOFT], f"{COST} + 50 * ({CO2}) + 1e4 * s", {"s": (0, 5)}),
    "other objectives": ([SOFT], f"{COST} + 1e4 * s", {}, (CO2, "1 * gas")),
    "a profit": ([SOFT], f"-({COST}) - 1e4 * s", {}, (COST, CO2), "max"),
    "squared": (["coal + gas + s == 100"], f"s * s + {COST}", {"s": FREE}),
    "through a total": ([SOFT, f"{COST} + 1e4 * s - t == 0"], "1 * t", {"s": (0, 5)}),
}
ORDINARY = {
    "passed": ([SOFT], f"{COST} + 1e4 * s", {}, (f"{COST} + 1e4 * s", CO2)),
    "passed alone": ([SOFT], f"{COST} + 1e4 * s", {}, (COST, "1 * s")),
    "passed as a total": ([SOFT, "t - s == 0"], f"{COST} + 1e4 * s", {}, (COST, "1 * t")),
    "fixed": ([SOFT], f"{COST} + 1e4 * s", {"s": (0, 0)}),
    "a clean plant": ([SOFT], f"{COST} + 70 * s", {"s": (0, 40)}, (CO2, "1 * gas")),
    "one fuel": ([SOFT], f"{COST} + 70 * s", {"s": (0, 40)}, (f"({COST}) / 9",)),
    "a total": ([f"{CO2} - s == 0", DEMAND], f"{COST} + 50 * s"),
    "a free total": (["coal - gas - s == 3", DEMAND], "1 * s", {"s": FREE}),
    "a peak": (["s - coal >= 0", "s - gas >= 0", DEMAND], f"{COST} + 9 * s"),
    "a capacity": (["coal - s <= 0", DEMAND], f"{COST} + 9 * s"),
    "ramping": (["coal - gas + s - t == 0", DEMAND], "s + t"),
    "sales": (["coal + gas - s >= 20"], f"{COST} - 90 * s", {"s": (0, 50)}),
    "a tail": ([f"s + t - ({COST}) >= -5", DEMAND], f"{COST} + t + 9 * s", {"t": FREE}),
    "starts": (["s - coal + gas >= 0"], f"{COST} + 9 * s", {"coal": (0, 1), "gas": (0, 1)}),
}


@pytest.mark.parametrize("library", ["linopy", "pyomo", "gurobi"])
@pytest.mark.parametrize("case", SLACKS)
def test_a_free_slack_names_its_constraint(library, case):
    with pytest.warns(UserWarning, match="violated at no cost: soft.* such as s,") as caught:
        read(library, *SLACKS[case])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("library", ["linopy", "pyomo", "gurobi"])
@pytest.mark.parametrize("case", ORDINARY)
def test_ordinary_models_get_no_warning(library, case):
    assert "soft" in read(library, *ORDINARY[case]).constraints


def test_linopys_own_soft_constraints_whatever_their_form():
    m = linopy.Model()
    x = m.add_variables(0, 80, coords=[pd.Index(["coal", "gas"], name="plant")], name="x")
    m.add_objective(x.sum())
    m.add_constraints(x <= 0, name="ban").soften(9, max_violation=1)
    with pytest.warns(UserWarning, match=r"no cost: ban\[coal\]"):
        Problem.from_linopy(m, [2 * x.sum()])
    Problem.from_linopy(m, ["objective", 2 * x.sum()])


def soft_purchase(demands, penalty):
    m = pyo.ConcreteModel()
    m.ahead, m.spot = pyo.Var(bounds=(0, 50)), pyo.Var(demands, bounds=(0, 50))
    m.shed = pyo.Var(demands, bounds=(0, 5))
    m.supply = pyo.Constraint(demands, rule=lambda m, d: m.ahead + m.spot[d] + m.shed[d] >= d)
    return m, {d: 4 * m.ahead + 6 * m.spot[d] + penalty * m.shed[d] for d in demands}


def test_mean_risk_with_a_cost_that_leaves_the_penalty_out():
    m, cost = soft_purchase([20, 60], 0)
    m.own = pyo.Objective(expr=0.3 * cost[20] + 0.7 * cost[60] + 99 * sum(m.shed.values()))
    with pytest.warns(UserWarning, match=r"no cost: supply\[20\]"):
        pareto.mean_risk(m, cost, [0.3, 0.7])
    pareto.mean_risk(m, cost, [0.3, 0.7], objectives={"shed": sum(m.shed.values())})


def test_from_scenarios_with_the_penalty_in_an_inactive_objective():
    def create(demand):
        m, cost = soft_purchase([demand], 0)
        m.cost, m.full = (pyo.Objective(expr=cost[demand] + k * m.shed[demand]) for k in (0, 99))
        getattr(m, inactive).deactivate()
        return m

    inactive = "full"
    with pytest.warns(UserWarning, match="no cost: supply.* objective 'full'"):
        Problem.from_scenarios(create, [20, 60], "ahead")
    inactive = "cost"
    Problem.from_scenarios(create, [20, 60], "ahead")


@pytest.mark.parametrize("sense", ["MIN", "MAX"])
def test_an_smps_core_with_the_penalty_in_another_n_row(tmp_path, sense):
    core = f"OBJSENSE {sense}\nROWS\n N cost\n N fine\n G need\nCOLUMNS\n x cost 1 need 1\n"
    core += " shed fine 9 need 1\nRHS\n r need 4\nENDATA\n"
    rest = "TIME\nPERIODS\n x cost A\n shed need B\nENDATA\nSTOCH\nINDEP\n r need 5 B 1\nENDATA\n"
    (tmp_path / "a.smps").write_text(core + rest)
    (tmp_path / "a.mps").write_text(core)
    with pytest.warns(UserWarning) as caught:
        Problem.read(tmp_path / "a.smps")
    assert "no cost: need. Their slack, such as shed" in str(caught[-1].message)
    assert Problem.read(tmp_path / "a.mps").names == ("cost", "fine")
