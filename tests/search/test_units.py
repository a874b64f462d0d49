"""A model restated in other units has the same front, validation and info-gap curve."""

import itertools
import warnings

import gurobipy as gp
import numpy as np
import pytest
from scipy.optimize import linprog

import pareto
from pareto.solvers.gurobi import environment
from tests.oracles import as_set, non_dominated
from tests.sweeps import SEEDS, sweep

SOLVERS = ["highs", "gurobi"]
PLANTS = 4


def units(seed):
    """Factors on power, money and two further objectives, each over twelve orders of magnitude."""
    return 10.0 ** np.random.default_rng([seed, 1]).uniform(-6, 6, 4) * [1e3 ** (seed % 3), 1, 1, 1]


def plants(seed, objectives=2, factors=(1.0, 1.0, 1.0, 1.0)):
    """Build plants and dispatch them. Every third model has no integers."""
    rng, power, scales = np.random.default_rng(seed), factors[0], np.array(factors[1:])[:, None]
    capacity = rng.uniform(3, 8, PLANTS) * power
    fixed = rng.uniform(50, 200, (3, PLANTS)) * [[1], [0], [0.1]]
    costs = np.hstack([fixed, rng.uniform(10, 90, (3, PLANTS)) / power]) * scales
    demand = 0.45 * capacity.sum()
    rows = np.vstack([np.repeat([0, 1], PLANTS), np.c_[-np.diag(capacity), np.eye(PLANTS)]])
    return pareto.Problem.from_matrices(
        costs[:objectives],
        rows,
        [demand] + [-np.inf] * PLANTS,
        [demand] + [0] * PLANTS,
        upper=np.repeat([1, np.inf], PLANTS),
        integer=np.repeat([seed % 3 > 0, False], PLANTS),
    )


def least(problem, weights, limits):
    """By SciPy, for each choice of plants in turn."""
    rows, limited = problem.A.toarray(), np.isfinite(limits)
    choices = itertools.product((0, 1), repeat=PLANTS) if problem.integer.any() else [None]
    results = [
        linprog(
            weights @ problem.costs,
            np.vstack([rows[1:], problem.costs[limited]]),
            np.r_[np.zeros(PLANTS), limits[limited]],
            rows[:1],
            problem.row_upper[:1],
            [*([(0, 1)] * PLANTS if on is None else zip(on, on, strict=True))]
            + [(0, None)] * PLANTS,
        )
        for on in choices
    ]
    return min(result.fun for result in results if result.success)


@sweep(2, seed=SEEDS, objectives=[2, 3], solver=SOLVERS)
def test_the_front_is_the_same(seed, objectives, solver):
    plain, factors = plants(seed, objectives), units(seed)
    settings = {"points": {2: 5, 3: 3}[objectives], "solver": solver, "jobs": 1}
    settings["engine"] = ["direct", "relaxation"][seed % 2]
    expected = pareto.solve(plain, **settings)
    front = pareto.solve(plants(seed, objectives, factors), **settings)
    assert front.complete and expected.complete, front.reason
    values = front.values / factors[1 : objectives + 1]
    distances = (np.abs(values[:, None] - expected.values) / expected.ranges).max(axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5
    for point in values[[0, len(values) // 2]]:
        limits = np.r_[np.inf, point[1:] * (1 + 1e-9)]
        assert point[0] == pytest.approx(least(plain, np.eye(objectives)[0], limits), rel=1e-5)


@sweep(2, seed=SEEDS[:3], solver=SOLVERS)
def test_three_objectives_are_covered_in_any_units(seed, solver):
    front = pareto.solve(plants(3 * seed, 3, units(seed)), "adaptive", tolerance=0.1, solver=solver)
    assert front.complete and front.overall_gap <= 0.1, front.reason


def two_stage(seed, sample, risk, power=1.0, money=1.0):
    """Buy capacity now; later run it, start a peaker or shed."""
    rng = np.random.default_rng(seed)
    price, running = rng.uniform(8, 20, 2) * money / power, rng.uniform(1, 9, 2) * money / power
    demands = np.random.default_rng([seed, sample]).lognormal(3, 0.5, 6) * power
    model = gp.Model(env=environment())
    size, costs = model.addMVar(2, ub=40 * power, name="size"), []
    for number, demand in enumerate(demands):
        made = model.addMVar(4, name=f"made{number}")
        started = model.addVar(vtype="B", name=f"started{number}")
        model.addConstr(made[:2] <= size)
        model.addConstr(made[2] <= 9 * power * started)
        model.addConstr(made.sum() == demand)
        prices = np.r_[running, np.array([25, 60]) * money / power]
        costs.append((price @ size + prices @ made + 90 * money * started).item())
    measures = [pareto.CVaR(0.7), pareto.WorstCase(), pareto.ExpectedExcess(500 * money)]
    return pareto.mean_risk(model, costs, risk=measures[risk], first_stage=[size])


@sweep(2, seed=SEEDS, solver=SOLVERS)
def test_the_validation_is_the_same(seed, solver):
    tables = []
    for power, money in ((1.0, 1.0), units(seed)[:2]):
        front = pareto.solve(two_stage(seed, 0, seed % 3, power, money), points=3, solver=solver)
        result = pareto.validate(front, two_stage(seed, 1, seed % 3, power, money), solver=solver)
        assert front.complete and result.complete, front.reason
        tables.append(result.to_frame().iloc[:, :8].to_numpy() / money)
    assert tables[1] == pytest.approx(tables[0], rel=1e-5, abs=1e-4, nan_ok=True)


@sweep(2, seed=SEEDS, function=[pareto.robustness, pareto.opportunity], solver=SOLVERS)
def test_the_info_gap_curve_is_the_same(seed, function, solver):
    power, money = units(seed)[:2]
    curves = [
        function(
            pareto.InfoGap.linear(plants(seed, 2, factors), limit=0.1), points=3, solver=solver
        )
        for factors in ((1.0,) * 4, (power, money, money, 1.0))
    ]
    plain, restated = ([(each.status, each.horizon) for each in curve.results] for curve in curves)
    assert [status for status, _ in restated] == [status for status, _ in plain]
    assert [h for _, h in restated] == pytest.approx([h for _, h in plain], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("no_limit", [1e9, 1e15])
def test_a_huge_bound_or_a_rounding_error_is_not_taken_for_a_unit(no_limit):
    demand = np.array([30.0, 1e-14, 20.0])
    rows = np.hstack([np.eye(3), np.eye(3), -np.eye(3)])
    costs = np.repeat([[-1, 4, 2], [3, 1, 0]], 3, axis=1)
    upper = np.repeat([25, no_limit, no_limit], 3)
    problem = pareto.Problem.from_matrices(costs, rows, demand, demand, upper=upper)
    assert pareto.solve(problem, points=2).values == pytest.approx(
        np.array([[-25, 140], [200, 50]])
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_row_that_scaling_cannot_mend_is_named(solver):
    costs = np.array([[4, 9, 11, 15, 7], [18, 9, 13, 2, 12]])
    rows = np.array([[1, 1, 1, 1, 1], [2_000_013, 5, 1_000_006, 17, 1_000_017]])
    problem = pareto.Problem.from_matrices(costs, rows, None, [4, 3_000_030], 0, 1, True, "max")
    with pytest.warns(UserWarning, match="row 1.*badly scaled"):
        front = pareto.solve(problem, points="all", solver=solver)
    choices = np.array(list(itertools.product((0, 1), repeat=5)))
    feasible = choices[(choices @ rows.T <= [4, 3_000_030]).all(axis=1)]
    assert as_set(-front.values) == as_set(non_dominated(-feasible @ costs.T))
    with warnings.catch_warnings(action="error"):
        pareto.solve(plants(1, 2, units(1)), points=2, solver=solver)


@pytest.mark.parametrize("solver", SOLVERS)
def test_validation_is_not_fooled_by_a_big_m(solver):
    """Lot sizing. With set-ups free, as a binary of 1e-7 makes them, the cost would be lower."""
    demands, model = [[34, 25, 20, 11, 13], [2, 3, 1, 7, 32]], gp.Model(env=environment())
    idle, costs = model.addVar(ub=1, name="idle"), []
    for number, demand in enumerate(demands):
        make, stock = (model.addVars(5, name=f"{name}{number}") for name in ("make", "stock"))
        on = model.addVars(5, vtype="B", name=f"on{number}")
        model.addConstrs(stock.get(t - 1, 0) + make[t] - stock[t] == demand[t] for t in range(5))
        model.addConstrs(make[t] <= 1e7 * on[t] for t in range(5))
        costs.append(idle + 100 * on.sum() + 3 * stock.sum())
    problem = pareto.mean_risk(model, costs, risk=pareto.CVaR(0.5), first_stage=[idle])

    def cheapest(demand):
        runs = [np.cumsum([1, *rest]) for rest in itertools.product((0, 1), repeat=4)]
        return min(
            100 * run[-1] + 3 * (np.arange(5) - np.searchsorted(run, run)) @ demand for run in runs
        )

    with warnings.catch_warnings(action="ignore"):
        result = pareto.validate(
            pareto.solve(problem, points=2, solver=solver), problem, solver=solver
        )
    assert result.outcomes[0] == pytest.approx([cheapest(demand) for demand in demands])
