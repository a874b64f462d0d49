from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import pareto
from pareto.catalogue.loading import prepare
from tests.problems.dr_allocation.checker import check, normal_cvar, runs_are_long_enough

both_solvers = pytest.mark.parametrize("solver", ["highs", "gurobi"])


@pytest.fixture(scope="module")
def tables():
    return prepare("dr-allocation")[1]


@pytest.fixture(scope="module")
def problems():
    return {level: pareto.load("dr-allocation", confidence=level) for level in (0.975, 0.99)}


def cheapest(problem, tolerance, solver="highs"):
    return pareto.optimise(problem, limits={"risk_tolerance": tolerance}, solver=solver).point


@both_solvers
def test_no_risk_limit_gives_the_baseline_cost(problems, tables, solver):
    point = pareto.optimise(problems[0.975], solver=solver).point
    assert point.values[0] == pytest.approx(2_163_751, abs=0.005)
    check(tables, point, normal_cvar(tables["customers"]))


@both_solvers
@pytest.mark.parametrize(
    ("confidence", "exact", "printed"),
    [(0.975, 2_237_249.87, 2_237_196), (0.99, 2_241_938.47, 2_242_103)],
)
def test_costs_at_a_tolerance_of_three_tenths(problems, tables, solver, confidence, exact, printed):
    point = cheapest(problems[confidence], 0.3, solver)
    assert point.values[0] == pytest.approx(exact, abs=0.01)
    assert point.values[0] == pytest.approx(printed, rel=1e-4)
    check(tables, point, normal_cvar(tables["customers"], confidence))


@both_solvers
@pytest.mark.parametrize("confidence", [0.975, 0.99])
def test_tight_tolerances_are_infeasible_and_loose_ones_free(problems, solver, confidence):
    for tolerance in (0.1, 0.2):
        with pytest.raises(pareto.InfeasibleError):
            cheapest(problems[confidence], tolerance, solver)
    costs = [cheapest(problems[confidence], n / 10, solver).values[0] for n in range(4, 11)]
    assert costs == pytest.approx([2_163_751] * 7, abs=0.005)


@both_solvers
def test_the_front_has_the_exact_ends_and_true_points(problems, tables, solver):
    front = pareto.solve(problems[0.975], points=5, solver=solver, jobs=1)
    assert front.complete
    assert front.names == ("cost", "risk_tolerance")
    assert front.values[[0, -1], 0] == pytest.approx([2_163_751, 2_316_479.57], abs=0.01)
    assert front.values[[0, -1], 1] == pytest.approx([0.337181, 0.272563], abs=5e-7)
    for point in front:
        check(tables, point, normal_cvar(tables["customers"]))
        allocation = point.tables["allocation"].set_index(["customer", "period"])
        assert allocation.reduction_kw.to_dict() == pytest.approx(
            point["reduction"].to_dict(), abs=1e-6
        )
        assert point.tables["customers"].cost.sum() == pytest.approx(point.values[0])
        assert point.tables["periods"].risk_tolerance.max() == pytest.approx(point.values[1])


def test_a_slack_tolerance_column_does_not_change_the_objective(problems):
    problem = problems[0.975]
    x = cheapest(problem, 0.3).x.copy()
    x[problem.variables["risk_tolerance"].positions] = 7
    assert problem.evaluate(x)[1] == pytest.approx(0.3)


def test_nsga2_reaches_95_percent_of_augmecons_hypervolume(problems, tables):
    exact, evolved = (pareto.solve(problems[0.975], m, jobs=1) for m in ("augmecon", "nsga2"))
    best, worst = exact.values.min(axis=0), exact.values.max(axis=0)

    def area(front):
        cost, risk = np.minimum((front.values - best) / (worst - best), 1).T
        return np.diff(cost, append=1) @ (1 - risk)

    assert area(evolved) >= 0.95 * area(exact)
    cvar = normal_cvar(tables["customers"])
    for point in evolved.points[::10]:
        check(tables, point, cvar)


def small_case(seed):
    """Two customers with binding ramps and times, and a dear one who can always fill in."""
    draw = np.random.default_rng(seed)
    customers = pd.DataFrame(
        {
            "customer": ["a", "b", "spare"],
            "program": ["A", "B", "C"],
            "max_kw": [60, 80, 200],
            "min_kw": [*draw.integers(10, 30, 2), 0],
            "ramp_up_kw_per_min": [*draw.integers(3, 6, 2), 99],
            "ramp_down_kw_per_min": [*draw.integers(2, 5, 2), 99],
            "min_up_periods": [*draw.integers(2, 4, 2), 1],
            "min_down_periods": [*draw.integers(2, 4, 2), 1],
            "participation": [1.4, 0.9, 0.1],
        }
    )
    periods = pd.DataFrame(
        {"period": range(4), "scheduled_kw": draw.permutation([0, 25, 90, 120]), "price": 10}
    )
    incentives = pd.DataFrame(product("ABC", range(4)), columns=["program", "period"])
    incentives["incentive"] = np.repeat([2, 3, 6], 4) + draw.random(12)
    return {"customers": customers, "periods": periods, "incentives": incentives}


def enumerate_cheapest(tables, cvar, tolerance, minutes):
    customers, periods = tables["customers"], tables["periods"]
    pay = tables["incentives"].incentive.to_numpy()
    by_period = np.tile(np.eye(4), 3)
    rise = np.kron(np.eye(3), np.eye(4) - np.eye(4, k=-1))
    rows = np.vstack([rise, -rise, by_period * pay * np.repeat(list(cvar.values()), 4)])
    ramps = np.repeat([*customers.ramp_up_kw_per_min, *customers.ramp_down_kw_per_min], 4)
    limits = np.r_[ramps * minutes, tolerance * periods.price * periods.scheduled_kw]
    patterns = [
        [u for u in product((0, 1), repeat=4) if runs_are_long_enough(u, customer)]
        for customer in customers[:2].itertuples()
    ]
    sizes = np.repeat(customers[["min_kw", "max_kw"]].to_numpy(), 4, axis=0)
    results = (
        linprog(
            pay, rows, limits, by_period, periods.scheduled_kw, sizes * np.c_[[*a, *b, *[1] * 4]]
        )
        for a, b in product(*patterns)
    )
    return min(result.fun for result in results if result.success)


@pytest.mark.parametrize("seed", range(2))
def test_small_cases_match_enumeration(seed):
    tables = small_case(seed)
    cvar = normal_cvar(tables["customers"], 0.9, 0.1)
    problem = pareto.load(
        "dr-allocation", data=tables, confidence=0.9, volatility=0.1, period_minutes=10
    )
    for tolerance in (0.25, 1):
        point = cheapest(problem, tolerance)
        check(tables, point, cvar, minutes=10)
        assert point.values[0] == pytest.approx(enumerate_cheapest(tables, cvar, tolerance, 10))
