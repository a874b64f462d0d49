import numpy as np
import pytest
from scipy import optimize, sparse

from pareto.solvers import highs
from pareto.solvers.protocol import Task


def test_the_interior_point_method_takes_over_and_leaves_a_basis(monkeypatch):
    monkeypatch.setattr(highs, "TUNED_FROM", 0)
    monkeypatch.setattr(highs, "LEAST_PATIENCE", -1e3)
    rng = np.random.default_rng(0)
    matrix = sparse.random_array((300, 600), density=0.05, rng=rng, format="csr")
    room, model = matrix.sum(axis=1) / 4, highs.open_model(matrix, np.zeros(600, bool), 1)
    bounds = {"lower": np.zeros(600), "upper": np.ones(600), "row_lower": np.full(300, -np.inf)}
    used = []
    for costs in -rng.random((2, 600)):
        result = model.solve(Task(costs=costs, row_upper=room, new_costs=True, **bounds), np.inf)
        assert result.bound == pytest.approx(
            optimize.linprog(costs, matrix, room, bounds=(0, 1)).fun
        )
        used.append(model._highs.getInfo().ipm_iteration_count > 0)
    assert used == [True, False]
