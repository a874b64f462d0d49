from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from pareto.solvers import highs
from pareto.solvers.protocol import SolverError, Task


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


def test_a_paused_lp_goes_on_unless_it_is_past_its_cutoff(monkeypatch):
    monkeypatch.setattr(highs, "TUNED_FROM", 0)
    rng = np.random.default_rng(0)
    matrix, costs = sparse.csr_array(rng.random((20, 40))), rng.random(40)
    least = optimize.linprog(costs, -matrix, [-5] * 20, bounds=(0, 1)).fun
    model = highs.open_model(matrix, np.zeros(40, bool), 1)
    bounds = {"lower": np.zeros(40), "upper": np.ones(40), "row_upper": np.full(20, np.inf)}
    model.solve(Task(costs=costs, row_lower=np.ones(20), **bounds), np.inf)
    sound, run, pauses = model.basis(), model._run, iter([True, True, False])

    def pausing(seconds):
        status = run(seconds)
        return highs._Status.kTimeLimit if next(pauses) else status

    monkeypatch.setattr(model, "_run", pausing)
    task = Task(costs=costs, row_lower=np.full(20, 5.0), **bounds)
    with pytest.raises(SolverError, match="cutoff"):
        model.solve(replace(task, cutoff=least / 2), np.inf)
    assert model._highs.getBasis().col_status == sound.native.col_status
    assert model.solve(replace(task, cutoff=2 * least), np.inf).bound == pytest.approx(least)
