import subprocess
import sys

import numpy as np
import pytest

import pareto
from pareto.methods.weighted_sum import even_weights
from pareto.search.policy import SMALL_COLUMNS
from tests.oracles import as_set, knapsack, non_dominated, supply

METHODS = ["augmecon", "weighted-sum", "nsga2", "adaptive"]
SOLVERS = ["highs", "gurobi"]
build = pareto.Problem.from_matrices


def pick_one(values, integer=True):
    """Choose one row of `values`, or with `integer` off any blend of them."""
    return build(np.transpose(values), [np.ones(len(values))], 1, 1, 0, 1, integer)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_augmecon_answers_each_grid_value(seed, solver):
    problem, exact = knapsack(seed, items=12)
    front = pareto.solve(problem, points=7, solver=solver)
    grid = np.linspace(exact[:, 1].min(), exact[:, 1].max(), 7)
    expected = [exact[exact[:, 1] <= level + 1e-9][0] for level in grid]
    assert as_set(front.values * front.signs) == as_set(expected)
    assert sum(len(point.origins) for point in front) == 7


def test_augmecon_bypasses_grid_values_that_one_point_answers():
    front = pareto.solve(pick_one([[0, 100], [9, 1], [10, 0]]), points=101, jobs=1)
    assert front.values.tolist() == [[0, 100], [9, 1], [10, 0]] and front.solves < 20


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "adaptive"])
def test_no_point_is_only_weakly_efficient(method):
    rows = [[0, 9e6], [0, 8e6], [3, 4e6 + 1], [3, 4e6], [9, 0], [8, 0]]
    assert as_set(pareto.solve(pick_one(rows), method, points=5).values) <= as_set(
        non_dominated(rows)
    )


def test_the_grid_reaches_beyond_the_pay_off_table():
    rows = [[0, 5, 5], [5, 0, 5], [5, 5, 0], [1, 9, 1], [1, 1, 9], [2, 7, 1], [0.5, 12, 1]]
    assert as_set(pareto.solve(pick_one(rows), points=6).values) == as_set(rows)


def test_weighted_sum_records_repeats_and_misses_unsupported_points():
    front = pareto.solve(pick_one([[0, 10], [2, 3], [6, 2], [10, 0]]), "weighted-sum", points=5)
    assert front.values.tolist() == [[0, 10], [2, 3], [10, 0]]
    assert [point.origins for point in front] == [
        ((1, 0),),
        ((0.5, 0.5), (0.75, 0.25)),
        ((0, 1), (0.25, 0.75)),
    ]


def test_raw_weights_follow_the_larger_objective():
    problem = pick_one([[0, 1], [300, 0.3], [1000, 0]])
    assert len(pareto.solve(problem, "weighted-sum", points=5)) == 3
    assert len(pareto.solve(problem, "weighted-sum", points=5, normalise=False)) == 2


def test_unpolished_ends_can_be_weakly_efficient():
    # The two orders mirror each other, so however the solver breaks the tie, one is weak.
    ends = []
    for rows in ([[0, 5], [7, 0], [9, 0]], [[0, 5], [9, 0], [7, 0]]):
        problem = pick_one(rows)
        assert pareto.solve(problem, "weighted-sum", points=2).values[-1].tolist() == [7, 0]
        ends.append(
            pareto.solve(problem, "weighted-sum", points=2, polish_ends=False).values[-1, 0]
        )
    assert sorted(ends) == [7, 9]


def test_even_weights():
    assert even_weights(3, 2).tolist() == [[1, 0], [0.5, 0.5], [0, 1]]
    weights = even_weights(5, 3)
    assert len(as_set(weights)) == 15 and np.allclose(weights.sum(axis=1), 1)


def test_adaptive_finds_the_exact_corners_of_an_lp():
    corners = [[0, 20], [1, 12], [3, 7], [6, 3], [11, 1], [19, 0]]
    front = pareto.solve(pick_one([*corners, [8, 8]], integer=False), "adaptive")
    assert np.allclose(front.values, corners)
    assert len(front.segments) == 5 and front.overall_gap == 0


def test_adaptive_finds_unsupported_points():
    problem, exact = knapsack(5, items=12)
    front = pareto.solve(problem, "adaptive")
    assert as_set(front.values * front.signs) == as_set(exact) and not front.segments


def test_adaptive_finds_a_jump_between_two_segments():
    # x in [0, 1]; the switch moves the line (x, 1 - x) by (3, -2).
    front = pareto.solve(build([[1, 3], [-1, -2]], None, upper=1, integer=[0, 1]), "adaptive")
    lengths = [np.abs(front.values[a] - front.values[b])[0] for a, b in front.segments]
    assert sum(lengths) == pytest.approx(2, abs=0.02)
    assert np.diff(front.values[:, 0]).max() == pytest.approx(2, abs=0.02)


def test_nsga2_is_seeded_feasible_and_unproven():
    model = supply(3)
    one, two, other = (
        pareto.solve(model.problem, "nsga2", evaluations=60, population=12, seed=seed, jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert np.allclose(one.values, two.values) and as_set(one.values) != as_set(other.values)
    assert all(model.problem.violation(point.x) is None for point in one)
    assert np.isnan(one.gaps).all() and one.bound is None and np.isnan(one.overall_gap)
    assert {point.status for point in one} == {"heuristic"}
    assert len(non_dominated(one.values)) == len(one)


def test_nsga2_finds_most_of_a_three_objective_front():
    problem, exact = knapsack(4, objectives=3, items=9)
    front = pareto.solve(problem, "nsga2", evaluations=200)
    assert len(as_set(front.values * front.signs) & as_set(exact)) >= 0.8 * len(exact)


def test_nsga2_says_when_it_finds_nothing():
    odd = build(np.eye(2), [[2, 2]], 3, 3, 0, 5, True)
    front = pareto.solve(odd, "nsga2", evaluations=8)
    assert len(front) == 0 and not front.complete and "no feasible solution" in front.reason


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("method", METHODS)
class TestDegenerateModels:
    def test_infeasible(self, method, integer, solver):
        rows = [[1, 1], [1, 0], [1, 1]]
        problem = build(np.eye(2), rows, [5, 0, -np.inf], [np.inf, 9, 3], integer=integer)
        with pytest.raises(pareto.InfeasibleError, match="row 0, row 2"):
            pareto.solve(problem, method, solver=solver)

    def test_unbounded(self, method, integer, solver):
        problem = build([[1, 0], [0, -1]], [[1, 1]], 1, integer=integer)
        with pytest.raises(pareto.UnboundedError, match="'f2'"):
            pareto.solve(problem, method, solver=solver, tolerance=0.01 * integer)

    def test_infeasible_with_an_unbounded_direction(self, method, integer, solver):
        rows = [[1, 1, 0], [1, 1, 0]]
        problem = build([[0, 0, -1], [1, 0, -1]], rows, [5, 0], [9, 3], integer=integer)
        with pytest.raises(pareto.InfeasibleError):
            pareto.solve(problem, method, solver=solver)

    def test_one_point(self, method, integer, solver):
        problem = build([[1, 1], [2, 3]], [[1, 1]], 2, integer=integer)
        budget = {"evaluations": 12} if method == "nsga2" else {"tolerance": 0.01 * integer}
        front = pareto.solve(problem, method, solver=solver, **budget)
        assert front.complete and front.values.tolist() == [[2, 4]]


def test_infeasible_only_in_integers():
    with pytest.raises(pareto.InfeasibleError, match="fractional"):
        pareto.solve(build(np.eye(2), [[2, 2]], 3, 3, 0, 5, True))


def test_crossed_bounds_are_named():
    with pytest.raises(pareto.InfeasibleError, match=r"lower bound of x\[1\]"):
        pareto.solve(build(np.eye(2), None, lower=[0, 3], upper=2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "augmecom"}, "Did you mean 'augmecon'"),
        ({"tolerence": 0.1}, "Did you mean 'tolerance'"),
        ({"points": 1}, "from 2 to"),
        ({"points": 10**9}, "from 2 to"),
        ({"points": "every"}, "points='every'"),
        ({"tolerance": 5}, "for 1% write 0.01"),
        ({"jobs": 0}, "jobs must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"solver": "cplex"}, "Unknown solver"),
        ({"strict": True, "augmentation": 1e-3}, "strict adds a second solve"),
        ({"method": "nsga2", "points": "all"}, "cannot find all points"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.solve(knapsack(0)[0], **settings)


def test_a_grid_of_a_billion_cells_is_refused():
    with pytest.raises(pareto.InputError, match="1,000,000,000 subproblems"):
        pareto.solve(knapsack(0, objectives=4)[0], points=1000)


def test_optimise_one_point():
    problem = build([[4, 6, 9], [1, 5, 6]], [[1, 1, 1]], 1, 1, 0, 1, True, ["min", "max"])
    assert pareto.optimise(problem, limits={"f2": 5}).point.values.tolist() == [6, 5]
    best = pareto.optimise(problem, {"f1": 1, "f2": 4})
    assert (best.value, best.bound, best.point.values.tolist()) == (-15, -15, [9, 6])
    with pytest.raises(pareto.InfeasibleError, match="limits"):
        pareto.optimise(problem, limits={"f2": 7})


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import pareto\n"
        "problem = pareto.Problem.from_matrices([[1, 0], [0, 1]], [[1, 1]], 3, integer=True)\n"
        "print(len(pareto.compare(problem, ['augmecon', 'weighted-sum'], jobs=2)['augmecon']))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "4\n"


@pytest.mark.parametrize("seed", range(3))
def test_augmecon_in_one_solve_agrees_with_two(seed):
    for problem in (knapsack(seed)[0], supply(seed).problem):
        two, one = (pareto.solve(problem, points=6, augmentation=delta) for delta in (None, 1e-4))
        assert one.values == pytest.approx(two.values)


@pytest.mark.parametrize("engine", ["direct", "relaxation"])
@pytest.mark.parametrize("seed", range(6))
def test_no_point_is_needlessly_bad_in_the_second_objective(seed, engine):
    problem, exact = knapsack(seed, spread=4)
    front = pareto.solve(problem, points=5, tolerance=0.2, engine=engine)
    for first, second in front.values * front.signs:
        assert second <= exact[exact[:, 0] <= first, 1].min() + 0.2 * front.ranges[1]


# Without `strict`, each of these fronts has a point that is.
@pytest.mark.parametrize(("seed", "big_m"), [(9, 50.0), (20, None), (22, 50.0)])
def test_nor_is_one_of_a_large_model_with_strict(seed, big_m):
    model = supply(seed, big_m, padding=SMALL_COLUMNS)
    front = pareto.solve(
        model.problem, points=6, tolerance=0.1, strict=True, jobs=1, solver="highs"
    )
    assert front.complete
    for first, second in front.values:
        assert second <= model.least(1, first + 1e-7) + 0.1 * front.ranges[1]
