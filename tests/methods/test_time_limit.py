"""A time limit keeps what was found, and leaves nothing running."""

import pickle
import sys
import threading
import time
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import pareto
from pareto.runtime import clock
from pareto.runtime.run import TIME_LIMIT, Run
from pareto.solvers.protocol import Outcome
from tests.batch.knapsack import wait_for

PROFITS, WEIGHTS = np.random.default_rng(3).integers(20, 90, (2, 2, 12))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("sign", [1, -1])
def test_optimise_keeps_its_best_plan_and_bound_wherever_it_stops(sign, solver, monkeypatch):
    sense = "max" if sign == 1 else "min"
    problem = pareto.Problem.from_matrices(sign * PROFITS, WEIGHTS, None, 250, 0, 1, True, sense)
    packs = np.array(list(product((0, 1), repeat=12)))
    best = (packs[(packs @ WEIGHTS.T <= 250).all(axis=1)] @ (PROFITS.T @ [2, 1])).max()
    solve, errors = Run.solve, []
    for allowed in range(1, 200):

        def limited(run, model, task, allowed=allowed):
            result = solve(run, model, task)
            if run.solves < allowed:
                return result
            run.stop(TIME_LIMIT)
            return replace(result, outcome=Outcome.CUT_SHORT) if result.duals is None else result

        monkeypatch.setattr(Run, "solve", limited)
        try:
            pareto.optimise(problem, {"f1": 2, "f2": 1}, solver=solver)
            break
        except pareto.IncompleteError as error:
            errors.append(pickle.loads(pickle.dumps(error)))
    assert all(error.bound is None or sign * error.bound >= best - 1e-6 for error in errors)
    kept = [error for error in errors if error.point]
    assert kept and errors[0].point is None and errors[0].value is None
    for error in kept:
        assert (WEIGHTS @ error.point.x <= 250).all() and error.point.status == "unfinished"
        assert (
            sign * error.value == error.point.x @ PROFITS.T @ [2, 1] <= best <= sign * error.bound
        )
        assert f"{error.value:,.10g}" in str(error)


def test_optimise_that_never_started_has_nothing_to_keep():
    with pytest.raises(pareto.IncompleteError, match="time limit") as caught:
        pareto.optimise(pareto.Problem.from_matrices([[1]], [[1]], 1), time_limit=1e-9)
    assert (caught.value.point, caught.value.value, caught.value.bound) == (None, None, None)


@pytest.mark.parametrize("nested", [False, True])
def test_a_builder_that_ran_out_of_time_is_ended(nested, monkeypatch):
    ended, over = threading.Event(), threading.Event()

    def spin(*_):
        try:
            while not over.is_set():
                time.sleep(0.001)
        finally:
            ended.set()

    monkeypatch.setattr(clock, "LEEWAY", 0.0)
    with pytest.raises(pareto.IncompleteError):
        clock.Clock(0.3).build((lambda: Run("highs").map(spin, [0])) if nested else spin)
    try:
        assert ended.wait(30)
    finally:
        over.set()


def test_an_import_is_never_broken_off(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text(
        "import time\nfor _ in range(60):\n    time.sleep(0.01)\nready = True\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(clock, "LEEWAY", 0.0)
    with pytest.raises(pareto.IncompleteError):
        clock.Clock(0.2).build(lambda: __import__("slow_library"))
    wait_for(lambda: hasattr(sys.modules.get("slow_library"), "ready"), 30)
    del sys.modules["slow_library"]


def test_a_stuck_info_gap_model_holds_up_no_other():
    over = threading.Event()
    with pytest.raises(pareto.IncompleteError):
        pareto.robustness(pareto.InfoGap(lambda horizon: over.wait(60)), time_limit=0.1)
    try:
        quick = pareto.InfoGap.linear(pareto.Problem.from_matrices([[2], [1]], [[1]], 1))
        curve = pareto.robustness(quick, targets=[3], time_limit=20)
        assert curve.horizons == pytest.approx([1], abs=1e-5)
    finally:
        over.set()
