import numpy as np
import pytest

import pareto
from tests.oracles import as_set, knapsack, published
from tests.sweeps import sweep

QUICK = [
    "2kp50",
    "vopt_2KP50-11",
    "vopt_sppnw41",
    "aira_3AP05",
    "ks_KP_p-3_n-10_ins-1",
    "ks_KP_p-4_n-10_ins-1",
    "ks_KP_p-5_n-10_ins-1",
    "mobkp_3D_20_1",
]


def assert_whole(problem, expected, **settings):
    front = pareto.solve(problem, points="all", **settings)
    assert front.complete, front.reason
    assert len(front) == len(expected)
    assert as_set(front.values * front.signs) == as_set(expected)
    assert (front.gaps == 0).all() and front.overall_gap == 0


@sweep(2, name=QUICK, jobs=[1, 2])
def test_published_fronts(shared, name, jobs):
    problem, expected = published(shared / "fronts" / f"{name}.json")
    assert_whole(problem, expected * problem.signs, jobs=jobs)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("seed", range(12))
def test_matches_enumeration(seed, solver):
    assert_whole(*knapsack(seed, objectives=2 + seed % 3), solver=solver, jobs=1 + seed % 2)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("base", [100_000, 10_000_000])
@pytest.mark.parametrize("seed", range(8))
def test_large_coefficients_that_differ_by_one(seed, base, solver):
    assert_whole(*knapsack(seed, base=base, spread=4, items=11), solver=solver)


def test_general_integers_and_halves():
    problem = pareto.Problem.from_matrices([[0.5, 0], [0, 1.5]], [[1, 1]], 3, None, 0, 9, True)
    assert_whole(problem, [[0, 4.5], [0.5, 3], [1, 1.5], [1.5, 0]])


def test_pay_off_table_is_lexicographic():
    problem, expected = knapsack(3)
    front = pareto.solve(problem, points="all")
    assert np.array_equal(front.payoff * front.signs, expected[[0, -1]])


def test_continuous_objective_is_refused():
    problem = pareto.Problem.from_matrices(np.eye(2), [[1, 1]], 1, integer=[True, False])
    with pytest.raises(pareto.InputError, match="'f2' does not"):
        pareto.solve(problem, points="all")
