"""Whatever goes wrong, a front that is marked complete is complete."""

import _thread
import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import pareto
from pareto import methods
from pareto.runtime.run import INTERRUPTED, OUT_OF_MEMORY, TIME_LIMIT, Run
from pareto.search.policy import SMALL_COLUMNS
from pareto.solvers.highs import HighsModel
from pareto.solvers.protocol import Outcome, Result, SolverError
from tests.oracles import as_set, knapsack, supply

REQUESTS = {
    "all": {"points": "all"},
    "augmecon": {"points": 4},
    "tolerant": {"points": 3, "tolerance": 0.05},
    "weighted-sum": {"method": "weighted-sum", "points": 4},
    "adaptive": {"method": "adaptive"},
}


def crash(result):
    raise SolverError("made to fail")


def cut_short(result):
    return Result(Outcome.CUT_SHORT)


def out_of_memory(result):
    raise MemoryError


def garble(result):
    return result if result.x is None else replace(result, x=np.ones_like(result.x), others=())


def sabotage(monkeypatch, calls, fault):
    """Pass the solver's results at these calls through `fault`. Returns the call counter."""
    counter, solve = itertools.count(), HighsModel.solve

    def faulty(self, task, seconds):
        result = solve(self, task, seconds)
        return fault(result) if next(counter) in calls else result

    monkeypatch.setattr(HighsModel, "solve", faulty)
    return counter


@pytest.mark.parametrize(
    ("fault", "repeats"), [(crash, 1), (crash, 2), (cut_short, 1), (garble, 10**6)]
)
@pytest.mark.parametrize("request_name", REQUESTS)
def test_failure_at_every_call(request_name, fault, repeats):
    # The work grows with the square of the number of solves, and a tolerance takes the most.
    problem, exact = knapsack(1, items=4 if request_name == "tolerant" else 7)
    settings = {**REQUESTS[request_name], "jobs": 1, "solver": "highs"}
    sound = pareto.solve(problem, **settings)
    incomplete = 0
    for call in range(sound.solves):
        with pytest.MonkeyPatch.context() as patch:
            sabotage(patch, range(call, call + repeats), fault)
            front = pareto.solve(problem, **settings)
        incomplete += not front.complete
        assert bool(front.reason) != front.complete
        for point in front:
            assert problem.violation(point.x) is None
            if not np.isnan(point.gap):
                ranges = 1.0 if front.ranges is None else front.ranges
                beaten = ((point.values * front.signs - exact) / ranges).min(axis=1).max()
                assert beaten <= point.gap + 1e-6
        if front.complete and front.tolerance == 0:
            assert as_set(front.values) == as_set(sound.values)
        elif front.complete:
            assert len(front) == len(sound) and (front.gaps <= front.tolerance).all()
    # A single crash is retried; anything worse must show.
    assert (incomplete > 0) == ((fault, repeats) != (crash, 1))


def test_a_false_infeasibility_is_not_believed(monkeypatch):
    problem, exact = knapsack(1, items=7)
    sabotage(monkeypatch, {3}, lambda result: Result(Outcome.INFEASIBLE))
    front = pareto.solve(problem, points="all", jobs=1, solver="highs")
    assert front.complete and as_set(front.values * front.signs) == as_set(exact)


def test_ctrl_c_keeps_the_points_found(monkeypatch):
    problem, exact = knapsack(2, items=12)
    stopped = threading.Event()
    monkeypatch.setattr(HighsModel, "stop", lambda self: stopped.set())

    def interrupt(result):
        _thread.interrupt_main()
        stopped.wait(30)
        return result

    sabotage(monkeypatch, {3}, interrupt)
    front = pareto.solve(problem, points="all", jobs=1, solver="highs")
    assert (front.complete, front.reason) == (False, INTERRUPTED)
    assert len(front) >= 3 and as_set(front.values * front.signs) != as_set(exact)


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "nsga2", "adaptive"])
def test_a_time_limit_is_not_infeasibility(method):
    front = pareto.solve(supply(0).problem, method, time_limit=1e-9)
    assert (front.complete, front.reason, len(front)) == (False, TIME_LIMIT, 0)


def test_lack_of_memory_is_named(monkeypatch):
    sabotage(monkeypatch, {6}, out_of_memory)
    front = pareto.solve(supply(0).problem, jobs=1, solver="highs")
    assert front.reason == OUT_OF_MEMORY and len(front) > 0


@pytest.mark.parametrize("engine", ["direct", "relaxation"])
@pytest.mark.parametrize("settings", [*REQUESTS.values(), {"method": "nsga2", "evaluations": 120}])
def test_a_checkpoint_spares_finished_work(settings, engine, tmp_path):
    problem, _ = knapsack(2, items=12)
    settings = {**settings, "jobs": 1, "solver": "highs", "engine": engine}
    plan = methods.plan(**settings)
    unbroken, run = plan.run(problem), Run("highs", 1)
    with pytest.MonkeyPatch.context() as patch:
        # With a tolerance, most solves are dives at the ends that fail, and so finish nothing.
        late = unbroken.solves * 19 // 20 if "tolerance" in settings else unbroken.solves * 3 // 4
        sabotage(patch, {late}, lambda result: run.stop(INTERRUPTED) or result)
        stopped = plan.run(problem, plan.folder(problem, tmp_path), run)
    with pytest.MonkeyPatch.context() as patch:
        calls = sabotage(patch, (), None)
        resumed = pareto.solve(problem, checkpoint=tmp_path, **settings)
    assert resumed.complete and not stopped.complete
    assert resumed.solves - stopped.solves == next(calls) < unbroken.solves
    if engine == "direct" or (unbroken.tolerance == 0 and "evaluations" not in settings):
        assert as_set(resumed.values) == as_set(unbroken.values)


@pytest.mark.parametrize("settings", [{}, {"method": "weighted-sum", "polish_ends": False}])
def test_a_finished_checkpoint_gives_its_front_without_a_solve(settings, tmp_path):
    problem = supply(1, padding=SMALL_COLUMNS).problem
    settings = {**settings, "points": 6, "tolerance": 0.3, "jobs": 1, "checkpoint": tmp_path}
    first, again = (pareto.solve(problem, **settings) for _ in range(2))
    assert again.complete and again.solves == first.solves
    assert again.values == pytest.approx(first.values)


def test_a_resumed_run_keeps_its_grid_when_an_end_has_been_bettered(tmp_path):
    problem = supply(10, padding=SMALL_COLUMNS).problem
    plan = methods.plan(points=6, tolerance=0.3, jobs=1)
    first, exact = plan.run(problem, tmp_path), pareto.solve(problem, points=2, tolerance=0)
    again = plan.run(problem, tmp_path, starts=[point.x for point in exact])
    assert again.payoff != pytest.approx(first.payoff)
    limits = [sorted(sum((point.origins for point in own), ())) for own in (first, again)]
    assert np.array(limits[1]) == pytest.approx(np.array(limits[0]))


@pytest.mark.parametrize("lost", ["proofs", "solutions"])
def test_a_checkpoint_that_has_lost_files_is_made_good(lost, tmp_path):
    problem = supply(1).problem
    whole = pareto.solve(problem, points=5, checkpoint=tmp_path)
    for path in tmp_path.rglob("*.npz"):
        if lost.encode() in path.read_bytes():
            path.write_bytes(b"")
    again = pareto.solve(problem, points=5, checkpoint=tmp_path)
    assert again.complete and again.values == pytest.approx(whole.values)


def test_a_checkpoint_is_never_taken_for_another_model(tmp_path):
    for seed in (1, 2):
        problem, exact = knapsack(seed)
        front = pareto.solve(problem, points="all", checkpoint=tmp_path)
        assert as_set(front.values * front.signs) == as_set(exact)


@pytest.mark.parametrize("call", range(0, 12, 3))
def test_nan_in_an_optimum_is_a_fault_to_retry(call, monkeypatch):
    problem, exact = knapsack(1, items=7)

    def poison(result):
        return result if result.x is None else replace(result, x=result.x * np.nan)

    sabotage(monkeypatch, {call}, poison)
    front = pareto.solve(problem, points="all", jobs=1, solver="highs")
    assert front.complete and as_set(front.values * front.signs) == as_set(exact)
    sabotage(monkeypatch, range(10**6), poison)
    assert "returned NaN" in pareto.solve(problem, jobs=1, solver="highs").reason


def test_a_large_model_at_tolerance_0_first_gets_the_default_front(monkeypatch):
    model, settings = supply(13, padding=SMALL_COLUMNS), {"points": 6, "jobs": 1, "solver": "highs"}
    default, run = pareto.solve(model.problem, **settings), Run("highs", 1)
    # The sweep goes by the clock, so its count of solves may differ by a few.
    sabotage(monkeypatch, {default.solves + 2}, lambda result: run.stop(TIME_LIMIT) or result)
    front = methods.plan(tolerance=0.0, **settings).run(model.problem, run=run)
    distances = (np.abs(front.values[:, None] - default.values) / default.ranges).max(axis=2)
    assert not front.complete and distances.min(axis=0).max() < 0.02
    assert all(model.gap(point.values, front.ranges) <= point.gap + 1e-5 for point in front)
