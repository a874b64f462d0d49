import numpy as np
import pytest

import pareto
from pareto.methods.payoff import is_optimum
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.model import ScaledModel
from pareto.search.policy import SMALL_COLUMNS
from pareto.search.subproblem import Solution, Subproblem


@pytest.mark.parametrize(("excess", "good"), [(1e-12, True), (1e-3, False)])
def test_a_large_models_end_may_lie_on_its_margin_to_within_rounding(excess, good):
    """A repair under that very bound puts it there, and the alternative is a full MIP."""
    costs = np.eye(2, SMALL_COLUMNS + 1)
    problem = pareto.Problem.from_matrices(costs, [costs.sum(axis=0)], 10, np.inf, 0, 20)
    context = Context(ScaledModel(problem), Run("highs"), "relaxation")
    context.bounds.add(Subproblem.minimise(0, context.model.no_epsilon), 0.0)
    end = Solution(np.zeros(0), np.array([0.0, 10.1 + excess]))
    assert is_optimum(context, 0, end, np.array([0.0, 10.0]), np.full(2, 0.1)) is good


@pytest.mark.parametrize(
    ("limit", "bound", "good"), [(8.95, 0.01, True), (8.85, 0.01, False), (8.95, 0.0, False)]
)
def test_an_end_stands_once_the_optimum_is_ruled_out_a_gap_below_it(limit, bound, good):
    """The cheapest known costs 0. A bound of 0 leaves room for as cheap a one under the limit."""
    costs = np.eye(2, SMALL_COLUMNS + 1)
    problem = pareto.Problem.from_matrices(costs, [costs.sum(axis=0)], 1, np.inf, 0, 20)
    context = Context(ScaledModel(problem), Run("highs"), "relaxation")
    context.archive.add(10 * costs[1] / context.model.units)
    context.bounds.add(Subproblem.minimise(0, context.model.no_epsilon), 0.0)
    context.bounds.add(Subproblem.minimise(0, np.array([np.inf, limit])), bound)
    end = Solution(np.zeros(0), np.array([0.05, 9.0]))
    assert is_optimum(context, 0, end, np.array([0.0, 5.0]), np.full(2, 0.1)) is good


@pytest.mark.parametrize("padding", [0, SMALL_COLUMNS])
@pytest.mark.parametrize("constant", [1e4, 1e9])
def test_a_relaxation_without_a_range_does_not_collapse_the_front(constant, padding):
    """Half of each of two items is ideal in both objectives, but only one can be had."""
    costs = np.pad([[0.0, 0, 0, 1, 0], [0, 0, 0, 0, 1]], ((0, 0), (0, padding)))
    rows = [[1, 1, 1, 0, 0], [-20, 20, 4, 1, 0], [20, -20, 4, 0, 1], [0, 0, 1, 0, 0]]
    problem = pareto.Problem.from_matrices(
        costs,
        np.pad(rows, ((0, 0), (0, padding))),
        [1, 0, 0, 0],
        [1, np.inf, np.inf, 0],
        upper=np.r_[1, 1, 1, 50, 50, np.ones(padding)],
        integer=np.arange(5 + padding) < 3,
        offsets=constant,
    )
    front = pareto.solve(problem, points=3, tolerance=0.01)
    assert front.complete and front.values - constant == pytest.approx(np.array([[0, 20], [20, 0]]))


@pytest.mark.parametrize("capacity", [1e3, 1e6, 1e9])
def test_a_wasteful_optimum_does_not_shorten_a_large_lps_front(capacity):
    """Gas costs 50 in each of two hours. Green capacity costs 90.5, and replaces 1.8 of it. With no
    weight on the cost, any amount of capacity is as good."""
    rows = [[1, 0, 1, 0, 0], [0, 1, 0, 1, 0], [0, 0, 1, 0, -1], [0, 0, 0, 1, -0.8]]
    problem = pareto.Problem.from_matrices(
        {"cost": [50, 50, 0, 0, 90.5], "co2": [1, 1, 0, 0, 0]},
        rows,
        [100, 80, -np.inf, -np.inf],
        [100, 80, 0, 0],
        0,
        [100, 100, np.inf, np.inf, capacity],
    )
    front = pareto.solve(problem, points=3, size="large", solver="highs")
    assert front.complete and np.allclose(front.values, [[9000, 180], [9025, 90], [9050, 0]])
