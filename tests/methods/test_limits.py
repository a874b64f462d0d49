"""`limits=` confines a front, and `points="all"` sees through variables set by equalities."""

import numpy as np
import pytest

import pareto
from tests.oracles import as_set, knapsack, supply

ENGINES = pytest.mark.parametrize("engine", ["direct", "relaxation"])


@ENGINES
@pytest.mark.parametrize("seed", range(4))
def test_all_points_within_limits(seed, engine):
    problem, exact = knapsack(seed, objectives=2 + seed % 2)
    worst = np.median(exact[:, 1])
    limits = {problem.names[1]: problem.signs[1] * worst}
    front = pareto.solve(problem, points="all", limits=limits, engine=engine)
    assert front.complete and front.options["limits"] == limits
    assert as_set(front.values * front.signs) == as_set(exact[exact[:, 1] <= worst])


@ENGINES
@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "adaptive", "nsga2"])
def test_a_front_spans_its_region_and_no_more(method, engine):
    model = supply(4)
    worst = (model.least(0) + model.least(0, model.least(1) + 1e-9)) / 2
    limits = {model.problem.names[0]: worst}
    front = pareto.solve(
        model.problem, method, points=5, tolerance=0.01, limits=limits, engine=engine
    )
    assert front.complete and front.values[:, 0].max() <= worst + 1e-6
    if method != "nsga2":
        assert front.values[-1, 1] <= model.least(1, worst) + 0.01 * front.ranges[1] + 1e-6
        assert all(model.gap(point.values, front.ranges) <= point.gap + 1e-5 for point in front)


@ENGINES
def test_an_objective_may_be_unbounded_outside_the_limits(engine):
    problem = pareto.Problem.from_matrices(
        {"cost": [2], "output": [1]}, [[1]], 1, sense=["min", "max"]
    )
    with pytest.raises(pareto.UnboundedError):
        pareto.solve(problem, engine=engine)
    front = pareto.solve(problem, points=3, limits={"cost": 10}, engine=engine)
    assert front.values == pytest.approx(np.array([[2, 1], [6, 3], [10, 5]]))
    with pytest.raises(pareto.InfeasibleError, match=r"meets the limits \{'cost': 1"):
        pareto.solve(problem, limits={"cost": 1}, engine=engine)
    with pytest.raises(pareto.InputError, match="Did you mean 'cost'"):
        pareto.solve(problem, limits={"costs": 1})


@pytest.mark.parametrize("unit", [1.0, 1e-6])
@pytest.mark.parametrize("seed", range(3))
def test_all_points_where_equalities_set_the_objectives(seed, unit):
    """z = 2 y + 1, and 4 y = the knapsack's own objective."""
    inner, exact = knapsack(seed)
    items, two, blank = inner.A.shape[1], np.eye(2), np.zeros((2, 2))
    problem = pareto.Problem.from_matrices(
        np.hstack([np.zeros((2, items + 2)), unit * two]),
        np.block(
            [
                [inner.A.toarray(), blank, blank],
                [-inner.signs[:, None] * inner.costs, 4 * two, blank],
                [np.zeros((2, items)), -2 * two, two],
            ]
        ),
        np.r_[inner.row_lower, inner.signs * inner.offsets, 1, 1],
        np.r_[inner.row_upper, inner.signs * inner.offsets, 1, 1],
        np.r_[np.zeros(items), np.full(4, -np.inf)],
        np.r_[np.ones(items), np.full(4, np.inf)],
        np.arange(items + 4) < items,
    )
    front = pareto.solve(problem, points="all")
    assert front.complete and front.values / unit == pytest.approx(exact / 2 + 1)
    assert np.array([point.x[-2:] for point in front]) == pytest.approx(exact / 2 + 1)
