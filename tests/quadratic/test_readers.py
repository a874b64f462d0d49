"""Quadratic objectives from every reader, and the refusal of those that are not convex."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pareto
from pareto.errors import InputError
from pareto.runtime.fingerprint import model_digest
from tests.quadratic.models import (
    check_two_plants,
    demands,
    supplier,
    supplier_costs,
    supplier_model,
    two_plants,
)

gp = pytest.importorskip("gurobipy")
pyo = pytest.importorskip("pyomo.environ")


def in_linopy():
    model = linopy.Model()
    x, y = (model.add_variables(lower=0, name=name) for name in "xy")
    model.add_constraints(x + y == 10)
    return model, x, y, pareto.Problem.from_linopy


def in_pyomo():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    model.total = pyo.Constraint(expr=model.x + model.y == 10)
    return model, model.x, model.y, pareto.Problem.from_pyomo


def in_gurobi():
    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x, y = model.addVar(name="x"), model.addVar(name="y")
    model.addConstr(x + y == 10)
    return model, x, y, pareto.Problem.from_gurobi


LIBRARIES = [in_linopy, in_pyomo, in_gurobi]


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_library_gives_the_exact_front_and_takes_a_point_back(library, sign):
    model, x, y, read = library()
    # The same cost, since x + y = 10, but with a product of two variables.
    cost = 2 * x * x + 2 * x * y + 4 * y * y - 10 * x - 10 * y
    problem = read(
        model, {"cost": sign * cost, "co2": 1 * x}, ["min" if sign > 0 else "max", "min"]
    )
    check_two_plants(front := pareto.solve(problem, points=4), sign)
    front[1].write_to(model)
    written = {in_linopy: lambda: x.solution, in_pyomo: lambda: x.value, in_gurobi: lambda: x.Start}
    assert float(written[library]()) == pytest.approx(5)


@pytest.mark.parametrize("library", LIBRARIES)
def test_terms_that_are_not_convex_are_refused_by_name(library):
    model, x, y, read = library()
    with pytest.raises(InputError, match=r"'bad' is neither convex.* x \* y.*indicator"):
        read(model, {"good": x * x, "bad": x * x + 3 * x * y + y * y})
    with pytest.raises(InputError, match=r"'bad' is to be minimised.*square of y.*piecewise"):
        read(model, {"good": x * x, "bad": x * x - y * y})
    with pytest.raises(
        InputError, match=r"'bad' is to be maximised.*not concave.*a sum of x and 1"
    ):
        read(model, {"good": 1 * x, "bad": x * x + 2 * x * y + y * y}, {"bad": "max"})


def test_a_maximised_quadratic_objective_keeps_its_sense():
    model, x, y, read = in_linopy()
    model.add_objective(profit := -(x * x + 3 * y * y), sense="max")
    check_two_plants(front := pareto.solve(read(model, {"a": profit, "b": 1 * x}), points=3), -1)
    front[0].write_to(model)
    assert model.objective.value == pytest.approx(-75)


def test_quadratic_constraints_are_refused_with_the_way_out():
    model, x, y, read = in_pyomo()
    model.disc = pyo.Constraint(expr=x**2 + y**2 <= 80)
    with pytest.raises(InputError, match=r"disc has quadratic.*limits="):
        read(model, {"a": x, "b": y})
    model.disc.deactivate()
    problem = read(model, {"a": x, "disc": x**2 + y**2})
    assert pareto.optimise(problem, limits={"disc": 68}).value == pytest.approx(2)


@pytest.mark.parametrize("seed", range(6))
def test_any_convex_matrix_keeps_its_values(seed):
    random, size = np.random.default_rng(seed), 12
    units = 10.0 ** random.integers(-3, 4, size)
    factor = [
        random.normal(size=(20, size)) * units,
        random.normal(size=(3, size)) * units,
        np.diff(np.eye(size), axis=0),
        np.diff(np.eye(size), 2, axis=0),
        sparse.block_diag([random.normal(size=(2, 3))] * 4).toarray(),
        np.diag(random.integers(0, 2, size)),
    ][seed]
    matrix, x = factor.T @ factor, random.normal(size=size)
    # Only the symmetric part counts.
    given = sparse.csr_array(np.triu(matrix) + np.triu(matrix, 1))
    problem = pareto.Problem.from_matrices(
        {"a": np.ones(size)}, None, lower=x, upper=x, quadratic={"a": given}
    )
    assert pareto.optimise(problem).value == pytest.approx(x @ matrix @ x + x.sum(), rel=1e-9)


def test_a_long_chain_of_ramping_costs_stays_sparse():
    steps = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(5999, 6000))
    problem = pareto.Problem.from_matrices(
        {"a": np.ones(6000)}, None, quadratic={"a": steps.T @ steps}
    )
    assert problem.A.nnz == 3 * 5999


@pytest.mark.parametrize(
    ("quadratic", "message"),
    [
        (np.eye(2), "dict of matrices"),
        ({"cots": np.eye(2)}, "cots"),
        ({"cost": np.eye(3)}, r"shape \(3, 3\)"),
        ({"cost": [[1, np.nan], [0, 1]]}, "NaN"),
        ({"cost": [[1, 1.000001], [1.000001, 1]]}, r"x\[0\] \* x\[1\]"),
    ],
)
def test_bad_matrices_are_named(quadratic, message):
    with pytest.raises(InputError, match=message):
        pareto.Problem.from_matrices({"cost": [1, 1]}, None, quadratic=quadratic)


MPS = """NAME two
ROWS
 N {}
 N {}
 E total
COLUMNS
 x co2 1 total 1
 x cost -10
 y cost -10 total 1
RHS
 set total 10
{}
ENDATA
"""
TRIANGLE = "\n x x 4\n x y 2\n y y 8"
LP = """Minimize multi-objectives
 cost: Priority=2 Weight=1 AbsTol=0 RelTol=0
  - 10 x[1] - 10 y {}
 co2: Priority=1 Weight=1 AbsTol=0 RelTol=0
  x[1]
Subject To
 total: x[1] + y = 10
End
"""


def read(folder, name, text):
    (folder / name).write_text(text)
    return pareto.Problem.read(folder / name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mps", MPS.format("cost", "co2", "QUADOBJ" + TRIANGLE)),
        ("a.mps", MPS.format("cost", "co2", "QMATRIX\n y x 2" + TRIANGLE)),
        ("a.mps", MPS.format("cost", "co2", "QSECTION cost" + TRIANGLE)),
        ("a.lp", LP.format("+ [ 4 x[1] ^2 + 4 x[1] * y \\ a comment\n + 8 y ^ 2 ] / 2")),
        ("a.lp", LP.format("- [ -4 x[1]^2 - 4e0 x[1]*y - 7 y^2 - y * y ]/2")),
    ],
)
def test_files_give_the_exact_front(tmp_path, name, text):
    check_two_plants(pareto.solve(read(tmp_path, name, text), points=4))


@pytest.mark.parametrize("name", ["a.mps", "a.lp"])
def test_files_as_gurobi_writes_them(tmp_path, name):
    model, x, y, _ = in_gurobi()
    model.setObjective(-(2 * x * x + 2 * x * y + 4 * y * y) + 100, gp.GRB.MAXIMIZE)
    model.write(str(tmp_path / name))
    assert pareto.optimise(pareto.Problem.read(tmp_path / name)).value == pytest.approx(-75)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mps", MPS.format("cost", "co2", "QUADOBJ\n y x 2" + TRIANGLE), "only once"),
        ("a.mps", MPS.format("cost", "co2", "QMATRIX" + TRIANGLE), "twice"),
        ("a.mps", MPS.format("cost", "co2", "QSECTION total" + TRIANGLE), "quadratic constraints"),
        ("a.mps", MPS.format("cost", "co2", "QUADOBJ\n x z 1"), "'z' is not declared"),
        ("a.mps", MPS.format("cost", "co2", "QUADOBJ\n x x 1\nQSECTION cost\n x x 1"), "two quad"),
        ("a.mps", MPS.format("cost", "co2", "QSECTION co2\n y y -1"), "'co2'.*square of y"),
        ("a.lp", LP.format("+ [ y ^ 3 ] / 2"), "cannot be read"),
        ("a.lp", LP.format("+ [ y ^ 2 ]"), "/ 2"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)


def one_scenario(demand):
    model = pyo.ConcreteModel()
    model.ahead, model.plant = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 150))
    model.spot = pyo.Var(bounds=(0, 300))
    model.supply = pyo.Constraint(expr=model.ahead + model.plant + model.spot >= demand)
    later = 0.25 * model.plant**2 + 10 * model.plant + 50 * model.spot
    model.cost = pyo.Objective(expr=0.02 * model.ahead**2 + 30 * model.ahead + later)
    return model


def all_scenarios(demand):
    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    ahead, costs = model.addVar(0, 200, name="ahead"), []
    for number, each in enumerate(demand):
        plant, spot = (model.addVar(0, 150, name=f"{name}[{number}]") for name in ("plant", "spot"))
        model.addConstr(ahead + plant + spot >= each)
        costs.append(0.02 * ahead**2 + 30 * ahead + 0.25 * plant**2 + 10 * plant + 50 * spot)
    return pareto.mean_risk(model, costs, risk=pareto.CVaR(0.75))


def test_scenario_costs_agree_however_they_are_stated():
    demand, fresh = demands(8, 0), demands(5, 1)
    own = pareto.Problem.from_scenarios(one_scenario, demand, ["ahead"], risk=pareto.CVaR(0.75))
    fronts = [pareto.solve(each, points=4) for each in (supplier(), own, all_scenarios(demand))]
    for front in fronts:
        np.testing.assert_allclose(front.values, fronts[0].values, rtol=1e-9)
    others = pareto.Problem.from_scenarios(one_scenario, fresh, ["ahead"]), all_scenarios(fresh)
    for other in others:
        found = pareto.evaluate(fronts[0][1], other).outcomes.iloc[:, 0]
        np.testing.assert_allclose(found, supplier_costs(fronts[0][1]["ahead"], fresh))
    fronts[1][0].write_to(model := one_scenario(demand[3]))
    assert pyo.value(model.cost) == pytest.approx(fronts[1][0].outcomes[3])


def test_scenarios_may_differ_in_which_terms_they_square():
    """A tracking error squares the first stage anew in each scenario; one plant's curve is flat."""

    def build(count, seed):
        random, index = np.random.default_rng(seed), pd.RangeIndex(count, name="scenario")
        one, other = (pd.Series(random.uniform(0.5, 2, count), index) for _ in range(2))
        model, curve = linopy.Model(), pd.Series(np.arange(count) % 2 * 1.0, index)
        a, b = (model.add_variables(0, 5, name=name) for name in "ab")
        late = model.add_variables(0, coords=[index], name="late")
        model.add_constraints(late + a >= 4)
        total = a * one + b * other
        costs = (
            a * a * one**2
            + 2 * a * b * (one * other)
            + b * b * other**2
            - 6 * total
            + late * late * curve
            + late
        )
        return pareto.mean_risk(model, costs), one, other, curve

    point = pareto.solve(build(4, 0)[0], points=3)[1]
    fresh, one, other, curve = build(7, 1)
    total, late = point["a"] * one + point["b"] * other, max(4 - point["a"], 0)
    found = pareto.evaluate(point, fresh).outcomes.iloc[:, 0]
    np.testing.assert_allclose(found, total**2 - 6 * total + curve * late**2 + late, atol=1e-8)


@pytest.mark.parametrize("measure", [pareto.Variance(), pareto.Semideviation()])
def test_a_measure_that_is_not_monotone_refuses_quadratic_recourse(measure):
    with pytest.raises(InputError, match=r"square of plant\[\d\], is not convex.*CVaR"):
        supplier(risk=measure)


def test_a_convex_profit_is_refused():
    model, cost = supplier_model([1, 2])
    with pytest.raises(InputError, match=r"'expected_profit' is to be maximised.*square of"):
        pareto.mean_risk(model, profit=cost)


def test_edits_keep_the_squares_or_are_refused():
    problem = two_plants()
    capped = replace(problem, upper=np.r_[6, problem.upper[1:]])
    assert pareto.optimise(capped).value == pytest.approx(36 + 3 * 16)
    with pytest.raises(InputError, match="not convex"):
        replace(problem, costs=-problem.costs)
    with pytest.raises(InputError, match=r"square of x\[0\].*bounds"):
        replace(problem, upper=np.full(4, 50.0))
    assert model_digest(replace(problem, squares=problem.squares[:1])) != model_digest(problem)
    assert problem.evaluate([3, 7, 0, 0]).tolist() == [156, 3]
    assert "square of x[0]" in problem.violation([3, 7, 0, 49])
    assert problem.violation([3, 7, 9, 49]) is None


def test_the_square_of_an_absolute_value():
    model, x, y, read = in_pyomo()
    problem = read(model, {"a": (abs(x - 4) + 1) ** 2 + y, "b": x})
    assert pareto.optimise(problem).value == pytest.approx(7)
