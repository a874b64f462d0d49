from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from pareto.solvers import highs
from pareto.solvers.protocol import Outcome, Task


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


@pytest.mark.parametrize("lost", [False, True])
def test_a_paused_lp_goes_on_unless_it_is_past_its_cutoff(monkeypatch, lost):
    monkeypatch.setattr(highs, "TUNED_FROM", 0)
    rng = np.random.default_rng(0)
    matrix, costs = sparse.csr_array(rng.random((20, 40))), rng.random(40)
    model, bounds = highs.open_model(matrix, np.zeros(40, bool), 1), np.zeros(40)
    task = Task(
        costs=costs,
        lower=bounds,
        upper=bounds + 1,
        row_lower=np.ones(20),
        row_upper=np.full(20, 99),
    )
    model.solve(task, np.inf)
    least, run, warm = (
        optimize.linprog(costs, -matrix, [-5] * 20, bounds=(0, 1)).fun,
        model._run,
        [],
    )

    def stalling(seconds):
        """Runs out of time once, or if lost for as long as it keeps its basis."""
        warm.append(model._highs.getBasis().valid)
        assert len(warm) < 5
        status = run(seconds)
        return highs._Status.kTimeLimit if warm[-1] and (lost or len(warm) == 1) else status

    monkeypatch.setattr(model, "_run", stalling)
    cutoff = least * (0.5 if lost else 2)
    result = model.solve(replace(task, row_lower=np.full(20, 5.0), cutoff=cutoff), np.inf)
    assert warm == [True, not lost]
    assert (lost and result.outcome is Outcome.CUTOFF) or result.bound == pytest.approx(least)
