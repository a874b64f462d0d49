"""Models whose components share no row, held against enumeration."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag

import pareto
from pareto.runtime.run import TIME_LIMIT, Run, Stopped
from pareto.search import components
from pareto.solvers.protocol import Outcome, Result, Task
from tests.oracles import non_dominated

ITEMS = 4


def knapsacks(seed, objectives=2, count=4):
    """Knapsacks with many ties, and the values of all their packings. An LP fills each to the brim
    with a fraction of an item. The first objective has no steps."""
    rng = np.random.default_rng(seed)
    gains = rng.integers(1, 4, (objectives, count, ITEMS)).astype(float)
    gains[0] *= rng.uniform(1, 2, (count, 1))
    sizes = rng.integers(2, 9, (count, ITEMS))
    room, sense = sizes.sum(axis=1) // 2 + 0.5, ("max", "min")[seed % 2]
    sign, values = (-1, 1)[seed % 2], np.zeros((1, objectives))
    packings = np.array(list(product((0, 1), repeat=ITEMS)))
    for each in range(count):
        own = packings[packings @ sizes[each] <= room[each]] @ gains[:, each].T
        values = (values[:, None] - own).reshape(-1, objectives)
    costs = {f"f{k}": -sign * gain.ravel() for k, gain in enumerate(gains)}
    problem = pareto.Problem.from_matrices(
        costs, block_diag(*sizes), -np.inf, room, 0, 1, True, sense
    )
    return problem, values.round(9)


def lexicographic(values, objective):
    order = [objective, *(k for k in range(values.shape[1]) if k != objective)]
    return values[np.lexsort(values[:, order].T[::-1])[0]]


@pytest.fixture
def mips(monkeypatch):
    """The number of columns and the gap of each MIP that a solver gets."""
    seen, wanted, load, solve = [], set(), Run.open, Run.solve

    def opened(run, matrix, integer, *rest):
        model = load(run, matrix, integer, *rest)
        wanted.update([model] * bool(integer.any()))
        return model

    def solved(run, model, task):
        seen.extend([(task.costs.size, task.gap)] * (model in wanted))
        return solve(run, model, task)

    monkeypatch.setattr(Run, "open", opened)
    monkeypatch.setattr(Run, "solve", solved)
    return seen


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("seed", range(4))
def test_both_steps_of_an_end_are_solved_by_component(seed, solver, mips):
    problem, values = knapsacks(seed)
    front = pareto.solve(problem, points=2, solver=solver, jobs=1)
    assert front.complete and not front.gaps.any()
    ends = np.array([lexicographic(values, objective) for objective in range(2)])
    assert problem.signs * front.payoff == approx(ends)
    # The whole model is asked for no more than some solution.
    assert {size for size, gap in mips if gap < 1e20} == {ITEMS}


@pytest.mark.parametrize("seed", range(6))
def test_limits_link_the_components_unless_they_leave_no_room(seed):
    problem, values = knapsacks(seed, objectives=2 + seed // 3)
    for limit in np.unique(values[:, 1])[[0, 1, 3]]:
        found = pareto.optimise(problem, limits={"f1": problem.signs[1] * limit})
        best = lexicographic(values[values[:, 1] <= limit], 0)
        assert problem.signs * found.point.values == approx(best)
    for objective in range(1, values.shape[1]):
        found = pareto.optimise(problem, {f"f{objective}": 1})
        assert problem.signs * found.point.values == approx(lexicographic(values, objective))


@pytest.mark.parametrize(("seed", "nodes"), [(0, 200), (1, 0), (2, 1)])
def test_a_fine_grid_finds_the_whole_front_however_short_the_first_try(seed, nodes, monkeypatch):
    monkeypatch.setattr(components, "PROVING_NODES", nodes)
    problem, values = knapsacks(seed)
    efficient = non_dominated(values)
    front = pareto.solve(problem, points=int(np.ptp(efficient[:, 1])) + 1)
    assert front.complete
    assert np.unique(problem.signs * front.values, axis=0) == approx(efficient)


def test_a_stop_in_the_first_try_keeps_what_that_found():
    first = Result(Outcome.CUT_SHORT, x=np.ones(2), bound=3.0)

    def solve(task):
        if task.proving:
            return first
        raise Stopped(TIME_LIMIT)

    task = Task(
        **dict.fromkeys(["costs", "lower", "upper", "row_lower", "row_upper"]), proving=True
    )
    assert components._linked(task, SimpleNamespace(solve=solve)) is first


@pytest.mark.parametrize("seed", range(4))
def test_the_components_share_a_gap(seed):
    problem, values = knapsacks(seed)
    front = pareto.solve(problem, points=2, tolerance=0.5, engine="direct")
    assert front.complete
    for point, gap in zip(problem.signs * front.values, front.gaps, strict=True):
        assert not (values < point - gap * front.ranges - 1e-6).all(axis=1).any()


@pytest.mark.parametrize("stop_at", [1, 2, 3])
def test_a_stop_between_components_leaves_a_point_and_a_true_bound(stop_at, monkeypatch):
    (problem, values), solve, calls = knapsacks(1), Run.solve, []

    def stopping(run, model, task):
        calls.extend([task] * (task.costs.size == ITEMS and task.start is not None))
        if len(calls) == stop_at:
            run.stop(TIME_LIMIT)
        return solve(run, model, task)

    monkeypatch.setattr(Run, "solve", stopping)
    with pytest.raises(pareto.IncompleteError) as error:
        pareto.optimise(problem)
    assert problem.violation(error.value.point.x) is None
    assert error.value.bound < values[:, 0].min() <= error.value.value + 1e-9


@pytest.mark.parametrize(
    ("side", "upper", "error"),
    [(1, 5, pareto.InfeasibleError), (2, np.inf, pareto.UnboundedError)],
)
def test_one_component_without_an_optimum_leaves_the_model_without(side, upper, error):
    rows, costs = [[2, 0, 0], [0, 2, -2]], {"a": [1, -1, 0], "b": [0, 1, 1]}
    problem = pareto.Problem.from_matrices(costs, rows, [1, side], [9, side], 0, upper, True)
    with pytest.raises(error):
        pareto.solve(problem, points=2)
