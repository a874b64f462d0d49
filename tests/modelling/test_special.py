"""Each reformulation against Gurobi's own handling of the same constraint."""

import gurobipy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto import InputError, Problem
from tests.modelling.random_models import QUIET, by_gurobi, by_linopy, dot, optimum


def curve(rng):
    """Not convex, often with a jump, and shorter than its variable's range."""
    xs = np.sort(rng.choice(np.arange(-2.0, 5), 4, replace=False))
    xs = np.insert(xs, 1, xs[1]) if rng.random() < 0.5 else xs
    return xs.tolist(), rng.integers(-3, 6, xs.size).astype(float).tolist()


def semi(kind):
    def add(m, x, y, b, rng):
        x[0].VType, x[0].LB, x[0].UB = kind, rng.choice([0, 1.5, 2]), rng.choice([4, np.inf])

    return add


def indicator(m, x, y, b, rng):
    for sense in rng.choice(list("<>="), 2):
        body = dot(rng.integers(-2, 3, 4).tolist(), x) + 1
        m.addGenConstrIndicator(b[rng.integers(3)], bool(rng.integers(2)), body, sense, 2)


def nested(m, x, y, b, rng):
    inner = m.addVar(-np.inf)
    m.addGenConstrAbs(y, inner)
    m.addGenConstrMin(inner, x[:2], 3)
    m.addGenConstrIndicator(b[0], True, y + x[2] <= 1)


KINDS = {
    "sos1": lambda m, x, y, b, rng: m.addSOS(1, x[:3]),
    "sos2": lambda m, x, y, b, rng: m.addSOS(2, x, rng.permutation(4).tolist()),
    "indicator": indicator,
    "max": lambda m, x, y, b, rng: m.addGenConstrMax(y, x[:3], rng.choice([None, 1.5])),
    "min": lambda m, x, y, b, rng: m.addGenConstrMin(y, x[1:], rng.choice([None, -0.5])),
    "abs": lambda m, x, y, b, rng: m.addGenConstrAbs(y, x[0]),
    "and": lambda m, x, y, b, rng: m.addGenConstrAnd(b[0], b[1:]),
    "or": lambda m, x, y, b, rng: m.addGenConstrOr(b[0], b[1:]),
    "piecewise": lambda m, x, y, b, rng: m.addGenConstrPWL(x[0], y, *curve(rng)),
    "piecewise cost": lambda m, x, y, b, rng: m.setPWLObj(x[0], *curve(rng)),
    "semi-continuous": semi("S"),
    "semi-integer": semi("N"),
    "nested": nested,
}
DEFINES_Y = ("max", "min", "abs", "piecewise", "nested")


def random_model(kind, seed):
    """The variables are bounded only through rows, and y only through its definition."""
    rng, m = np.random.default_rng(seed), gurobipy.Model(env=QUIET)
    x = list(m.addVars(4, lb=-np.inf, name="x").values())
    y = m.addVar(*((-np.inf, np.inf) if kind in DEFINES_Y else (0, 0)), name="y")
    b = list(m.addVars(3, vtype="B", name="b").values())
    for variable in x:
        m.addConstr(2 * variable <= 2 * int(rng.integers(2, 7)))
        m.addConstr(variable + b[0] >= int(rng.integers(-4, 1)))
    m.addConstr(dot(rng.integers(1, 4, 4).tolist(), x) == int(rng.integers(0, 9)))
    costs = rng.choice([-3, -1, 1, 2.5], 8).tolist()
    m.setObjective(dot(costs, [*x, y, *b]) + 5, int(rng.choice([-1, 1])))
    m.update()
    KINDS[kind](m, x, y, b, rng)
    return m


@pytest.mark.parametrize("kind", KINDS)
def test_models_and_files_have_gurobis_optimum(kind, tmp_path):
    for seed in range(8):
        model, file = random_model(kind, seed), tmp_path / f"m.{('lp', 'mps')[seed % 2]}"
        problem = Problem.from_gurobi(model)
        model.write(str(file))
        own = pytest.approx(by_gurobi(model), abs=1e-4)
        assert optimum(problem) == own
        assert optimum(Problem.read(file)) == own
        assert set(problem.variables) <= {"x", "y", "b", "C8"}


@pytest.mark.filterwarnings("ignore::linopy.LinopySemanticsWarning")
@pytest.mark.parametrize("seed", range(2))
def test_linopy(seed):
    rng, m = np.random.default_rng(seed), linopy.Model()
    axes = [pd.Index([1, 2, 3, 4], name="i"), pd.Index(["p", "q"], name="j")]
    x = m.add_variables(
        -2, 3, coords=axes, name="x", mask=pd.DataFrame(rng.random((4, 2)) < 0.9, *axes)
    )
    s = m.add_variables(2, 5, coords=axes[1:], name="s", semi_continuous=True)
    b = m.add_variables(coords=axes[1:], name="b", binary=True)
    m.add_sos_constraints(x, 1 + seed % 2, "i")
    m.add_indicator_constraints(b, seed % 2, x.sum("i") + s <= 1, name="low")
    m.add_indicator_constraints(b, 1 - seed % 2, s >= 3, name="high")
    costs = pd.DataFrame(rng.uniform(-3, 3, (4, 2)), *axes)
    m.add_objective((x * costs).sum() + 0.7 * s.sum() + 0.1 * b.sum())
    assert optimum(Problem.from_linopy(m)) == pytest.approx(by_linopy(m, "gurobi"), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_pyomo(seed):
    rng, m, g = np.random.default_rng(seed), pyo.ConcreteModel(), gurobipy.Model(env=QUIET)
    xs, ys = [-2, 0, 1, 4], rng.integers(-3, 6, 4).tolist()
    weights, costs = (rng.permutation(4) + 1).tolist(), rng.uniform(-3, 3, 8).tolist()
    m.x, m.y = pyo.Var(range(4), bounds=(-2, 4)), pyo.Var()
    m.s = pyo.Var(domain=pyo.RangeSet(0, 0) | pyo.RangeSet(2, 5, seed % 2))
    m.set = pyo.SOSConstraint(var=m.x, sos=2, weights=dict(enumerate(weights)))
    m.curve = pyo.Piecewise(m.y, m.x[0], pw_pts=xs, f_rule=ys, pw_constr_type="EQ")
    m.far = pyo.Constraint(expr=abs(m.x[1] - m.s) >= 1.5)
    largest = pyo.expr.numeric_expr.MaxExpression((m.x[2], abs(m.x[3]), 1))
    m.goal = pyo.Objective(expr=dot(costs, [*m.x.values(), m.y, m.s, largest, abs(m.y)]))

    x, (y, gap, far, size, top, height) = g.addVars(4, lb=-2, ub=4), g.addVars(6, lb=-99).values()
    s = g.addVar(2, 5, vtype="SN"[seed % 2])
    g.addSOS(2, list(x.values()), weights)
    g.addGenConstrPWL(x[0], y, xs, ys)
    g.addConstr(gap == x[1] - s)
    g.addConstr(far >= 1.5)
    for result, argument in ((far, gap), (size, x[3]), (height, y)):
        g.addGenConstrAbs(result, argument)
    g.addGenConstrMax(top, [x[2], size], 1)
    g.setObjective(dot(costs, [*x.values(), y, s, top, height]))
    assert optimum(Problem.from_pyomo(m)) == pytest.approx(by_gurobi(g), abs=1e-4)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_cplexs_files(ending, tmp_path):
    pytest.importorskip("cplex")
    for seed in range(4):
        rng, m = np.random.default_rng(seed), pytest.importorskip("docplex.mp.model").Model()
        x, b = m.continuous_var_list(3, 0, 6, "x"), m.binary_var("b")
        s, t = m.semicontinuous_var(2, 5, "s"), m.semiinteger_var(2, 5, "t")
        y = m.piecewise(1, [(1, 1), (2, 0), (2, 5)], -2)(x[0])
        m.add_sos2([*x, s])
        m.add_indicator(b, x[1] + t <= 1, seed % 2)
        m.add(y + 0.1 * s <= 3)
        m.minimize(dot(rng.uniform(-3, 2, 6).tolist(), [*x, b, s, t]) - 4 * y)
        getattr(m, f"export_as_{ending}")(str(tmp_path / f"m.{ending}"))
        found = optimum(Problem.read(tmp_path / f"m.{ending}"))
        assert found == pytest.approx(m.solve().objective_value, abs=1e-5)


@pytest.mark.parametrize(
    "add",
    [
        lambda m, x, y: m.addSOS(1, [y, x]),
        lambda m, x, y: m.addGenConstrIndicator(m.addVar(vtype="B"), True, x + y <= 1),
        lambda m, x, y: m.addGenConstrMax(m.addVar(), [y, x]),
        lambda m, x, y: m.addGenConstrPWL(x, m.addVar(), [0, 1], [0, 1]),
        lambda m, x, y: m.setAttr("VType", [x], ["S"]),
    ],
)
def test_a_missing_bound_is_named(add):
    model = gurobipy.Model(env=QUIET)
    x, y = model.addVars(["wind"], lb=1, name="built")["wind"], model.addVar(ub=1)
    model.update()
    add(model, x, y)
    with pytest.raises(InputError, match=r"built\[wind\] has no upper bound"):
        Problem.from_gurobi(model)


def test_a_piecewise_cost_is_never_dropped():
    model = gurobipy.Model(env=QUIET)
    x = model.addVar(ub=2)
    model.setPWLObj(x, [0, 1, 2], [4, 1, 3])
    assert optimum(Problem.from_gurobi(model, {"cost": "objective", "x": x})) == pytest.approx(1)
    with pytest.warns(UserWarning, match="taken to include"):
        assert optimum(Problem.from_gurobi(model, {"cost": model.getObjective()})) == pytest.approx(
            1
        )
    with pytest.raises(InputError, match="Refer to the objective by name"):
        Problem.from_gurobi(model, {"x": x})


def test_helpers_have_stages_validate_and_stay_out_of_the_tables():
    """With no spot market in the last fresh scenario, a plan below 12 fails there alone."""

    def build(demands, limits):
        m = gurobipy.Model(env=QUIET)
        ahead, cost = m.addVar(6, 20, vtype="S", name="ahead"), []
        for s, (demand, limit) in enumerate(zip(demands, limits, strict=True)):
            gap, spot = m.addVar(-np.inf, name=f"gap[{s}]"), m.addVar(ub=limit, name=f"spot[{s}]")
            m.addConstr(gap == demand - ahead)
            m.addConstr(gap <= limit)
            m.addGenConstrMax(spot, [gap], 0)
            cost.append(4 * ahead + 6 * spot)
        return pareto.mean_risk(m, cost, risk=pareto.WorstCase())

    problem = build([2, 10], [99, 99])
    assert problem.stages.of_column[:8].tolist() == [-1, 0, 0, 1, 1, -1, 0, 1]
    front = pareto.solve(problem, points=2, jobs=1)
    assert [point["ahead"] for point in front] == pytest.approx([6, 10])
    assert set(front.points[0].tables) == {"gap", "spot", "(variables)"}
    result = pareto.validate(front, build([4, 9, 12], [99, 99, 0]), jobs=1)
    np.testing.assert_allclose(result.outcomes, [[24, 42, np.nan], [40, 40, np.nan]])
