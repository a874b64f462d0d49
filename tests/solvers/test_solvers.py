"""What the search assumes of each solver."""

import threading

import numpy as np
import pytest
from scipy import sparse

import pareto
from pareto import solvers
from pareto.runtime.run import Run
from pareto.solvers import gurobi
from pareto.solvers.protocol import Outcome, Task

pytestmark = pytest.mark.parametrize("name", solvers.SOLVERS)


def open_small(name, integer):
    """Minimise 2x + 3y with 1.5 <= x + y <= 4 and x <= 1."""
    model = solvers.choose(name)[1].open_model(sparse.csr_array([[1.0, 1]]), np.full(2, integer), 1)
    fields = {"costs": [2.0, 3], "lower": [0.0, 0], "upper": [1.0, 9]}
    fields |= {"row_lower": [1.5], "row_upper": [4.0]}

    def solve(seconds=np.inf, **changes):
        values = {**fields, **changes}
        arrays = {key: np.array(v) if isinstance(v, list) else v for key, v in values.items()}
        return model.solve(Task(**arrays), seconds)

    return solve


def test_a_live_model_follows_every_change(name):
    solve = open_small(name, False)
    first = solve()
    assert (first.x.tolist(), first.bound, first.duals.tolist()) == ([1, 0.5], 3.5, [3])
    second = solve(costs=[-2.0, -3])
    assert (second.bound, second.duals.tolist()) == (-12, [-3])
    assert solve(row_lower=[2.0], row_upper=[2.0]).bound == 5
    assert solve(row_lower=[-np.inf]).bound == 0
    assert solve(upper=[0.0, 1]).outcome is Outcome.INFEASIBLE
    assert solve().bound == 3.5


def test_a_cutoff_never_overstates_the_bound(name):
    solve = open_small(name, True)
    assert solve(cutoff=5.5).bound == 5
    beyond = solve(cutoff=4.5)
    assert beyond.outcome is Outcome.INFEASIBLE or beyond.bound <= 5


def hard_model(name, integer, rows=30, columns=300):
    rng = np.random.default_rng(0)
    matrix = sparse.csr_array(rng.random((rows, columns)))
    task = Task(
        costs=-rng.random(columns) - matrix.mean(axis=0) * 20,
        lower=np.zeros(columns),
        upper=np.ones(columns),
        row_lower=np.full(rows, -np.inf),
        row_upper=matrix.sum(axis=1) / 4,
    )
    return solvers.choose(name)[1].open_model(matrix, np.full(columns, integer), 1), task


def test_no_time_gives_no_solution_and_no_false_bound(name):
    model, task = hard_model(name, True)
    result = model.solve(task, 0.0)
    # Every cost is negative, so the optimum is too.
    assert result.outcome is Outcome.CUT_SHORT and result.bound < -100


def test_an_lp_time_limit_counts_from_each_solve(name, monkeypatch):
    solve = open_small(name, False)
    if name == "highs":
        limits = []
        highs = solvers.choose(name)[1].highspy.Highs
        monkeypatch.setattr(highs, "getRunTime", lambda self: 1000.0)
        run = highs.run
        monkeypatch.setattr(
            highs, "run", lambda self: limits.append(self.getOptions().time_limit) or run(self)
        )
        solve(5.0)
        assert limits == [1005]
    assert solve(5.0).outcome is Outcome.OPTIMAL


def test_stop_ends_a_solve_from_another_thread(name):
    model, task = hard_model(name, True)
    results = []
    thread = threading.Thread(target=lambda: results.append(model.solve(task, np.inf)), daemon=True)
    thread.start()
    for _ in range(1200):
        thread.join(0.05)
        if results:
            break
        model.stop()
    assert results[0].outcome is Outcome.CUT_SHORT


def test_workers_times_threads_fit_the_cores(name, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 4)
    run, threads = Run(name, jobs=64), []
    monkeypatch.setattr(run.solver, "open_model", lambda *given: threads.append(given[2]) or run)
    run.open(None, None)
    assert run.workers * threads[0] == 4


def test_large_models_and_the_bundled_licence(name):
    problem = pareto.Problem.from_matrices(np.eye(2, 2500), np.ones((1, 2500)), 1, upper=1)
    if name == "gurobi" and not gurobi.fully_licensed():
        with pytest.raises(pareto.InputError, match=r"bundled licence.*--solver highs"):
            pareto.solve(problem, solver=name)
        assert solvers.choose("auto")[0] == "highs"
    else:
        assert pareto.solve(problem, solver=name).values.tolist() == [[0, 0]]
