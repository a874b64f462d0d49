"""A run that is stopped leaves a whole front, resuming it saves work, and no job holds it up."""

import threading
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import pareto
from pareto.methods import payoff
from pareto.runtime import progress, scheduler
from pareto.runtime.run import TIME_LIMIT, Postponed, Run, Stopped
from pareto.search.bounds import LowerBoundSet
from pareto.search.context import Context
from pareto.search.engines.direct import DirectSession
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.model import ScaledModel
from pareto.search.policy import SMALL_COLUMNS
from pareto.search.subproblem import Subproblem
from pareto.solvers.highs import HighsModel
from pareto.solvers.protocol import Outcome, Result
from tests.search.power_system import assert_proven, least, system

LARGE = {"engine": "relaxation", "size": "large", "solver": "highs", "jobs": 1, "points": 9}


def stop(context, *_):
    context.run.stop(TIME_LIMIT)
    context.run.check()


def stopped_at(count, problem, **settings):
    solve = Run.solve

    def limited(run, model, task):
        if run.solves >= count:
            run.stop(TIME_LIMIT)
        return solve(run, model, task)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Run, "solve", limited)
        return pareto.solve(problem, **settings)


@pytest.mark.parametrize("jobs", [1, 2])
def test_before_any_proof_there_is_a_whole_front_with_true_gaps(jobs, monkeypatch):
    problem = pareto.load("reserve-market", system="small", hours=4)
    whole = pareto.solve(problem, points=21, engine="direct")
    monkeypatch.setattr(payoff, "_rounded", lambda *_: None)
    monkeypatch.setattr(payoff, "_approximate_optimum", stop)
    front = pareto.solve(problem, **LARGE | {"jobs": jobs})
    assert not front.complete and len(front) >= 5 and np.isfinite(front.gaps).all()
    assert (np.ptp(front.values, axis=0) > 0.6 * whole.ranges).all()
    for point in front:
        beaten = point.values - (point.gap + 1e-5) * front.ranges
        assert not (whole.values < beaten).all(axis=1).any()


def test_the_rough_front_is_rounded_before_any_of_it_is_proven(monkeypatch):
    monkeypatch.setattr(payoff, "_rounded", lambda *_: None)
    monkeypatch.setattr(Context, "solve", stop)
    front = pareto.solve(pareto.load("reserve-market", system="small", hours=4), **LARGE)
    assert len(front) >= 4 and (np.ptp(front.values, axis=0) > 0.6 * front.ranges).all()


def test_a_slow_sweep_rounds_what_it_passes(monkeypatch):
    monkeypatch.setattr(payoff, "_rounded", stop)
    problem = pareto.load("reserve-market", system="small", hours=4)
    monkeypatch.setitem(vars(RELAXATION), "rough_share", 0.0)
    assert len(pareto.solve(problem, **LARGE)) == 1
    monkeypatch.setitem(vars(RELAXATION), "rough_share", np.inf)
    assert len(pareto.solve(problem, **LARGE)) >= 3


def test_wide_holes_are_filled_first(monkeypatch):
    levels, solve = [], Context.solve_efficient

    def noted(context, session, subproblem, *rest):
        levels.append(subproblem.epsilon[1])
        return solve(context, session, subproblem, *rest)

    monkeypatch.setattr(Context, "solve_efficient", noted)
    problem = pareto.Problem.from_matrices([[1, 0], [0, 1]], [[1, 1]], 8, 8)
    pareto.solve(problem, **LARGE)
    inner = [level for level in levels if np.isfinite(level)]
    assert inner[0] == 4 and sorted(inner[1:3]) == [2, 6]


def test_the_display_shows_the_worst_gap_falling(monkeypatch):
    lines = []
    monkeypatch.setattr("pareto.methods.rough.INTERVAL", 0.0)
    monkeypatch.setattr(progress.Bar, "headline", lambda _, text: lines.append(text))
    pareto.solve(system(0), progress=True, **LARGE)
    gaps = [float(line.split()[2].rstrip("%,")) for line in lines]
    assert gaps[-1] < max(gaps) / 2 and lines[-1].endswith("tolerance 1%")


@pytest.mark.parametrize("seed", [0, 1])
def test_resuming_goes_on_in_the_tree(seed, tmp_path):
    problem = system(seed)
    whole = pareto.solve(problem, **LARGE).solves
    solves = {}
    for name in ("all", "no engine"):
        first = stopped_at(0.6 * whole, problem, checkpoint=tmp_path / name, **LARGE)
        for file in (tmp_path / name).glob("*/*.npz") if name == "no engine" else ():
            with np.load(file) as entry:
                is_engines = "engine" in entry
            if is_engines:
                file.unlink()
        front = pareto.solve(problem, checkpoint=tmp_path / name, **LARGE)
        assert not first.complete
        assert_proven(problem, front, front.gaps[:, None] * front.ranges)
        solves[name] = front.solves - first.solves
    assert solves["all"] < solves["no engine"]


def test_an_lp_that_was_stopped_goes_on_from_the_basis_that_it_had_reached(monkeypatch):
    problem, steps, solve = system(0), [], HighsModel.solve
    first, second = (Subproblem.weighted(np.array(own)) for own in ([1.0, 0.0], [1.0, 30.0]))
    stopped, resumed = (Context(ScaledModel(problem), Run("highs", 1), "relaxation") for _ in "ab")
    stopped.session(0).relax(first)

    def cut_at_its_end(*own):
        solve(*own)
        stopped.run.stop(TIME_LIMIT)
        return Result(Outcome.CUT_SHORT)

    def counted(model, *own):
        result = solve(model, *own)
        steps.append(model._highs.getInfo().simplex_iteration_count)
        return result

    monkeypatch.setattr(HighsModel, "solve", cut_at_its_end)
    with pytest.raises(Stopped):
        stopped.session(0).relax(second)
    for _, entry in stopped.engine.news():
        resumed.engine.restore(entry)
    monkeypatch.setattr(HighsModel, "solve", counted)
    found = resumed.session(0).relax(second)
    assert found.value == pytest.approx(least(problem, second.weights, relaxed=True))
    assert steps[0] == 0


def test_a_tree_for_other_decisions_is_not_taken_back(tmp_path):
    problem = system(0)
    stopped_at(0.6 * pareto.solve(problem, **LARGE).solves, problem, checkpoint=tmp_path, **LARGE)
    [file] = tmp_path.glob("*/relaxation-tree.*")
    with np.load(file) as archive:
        entry = dict(archive)
    for layout, is_taken in ((entry["layout"], True), (np.array("other"), False)):
        engine = Context(ScaledModel(problem), Run("highs", 1), "relaxation").engine
        engine.restore(entry | {"layout": layout})
        assert bool(engine.kept.tree.proofs) == is_taken


def test_benders_takes_its_cuts_back(tmp_path):
    problem = pareto.load("reserve-market", system="small", hours=4)
    problem = replace(problem, integer=np.zeros_like(problem.integer))
    settings = {"engine": "benders", "points": 5, "tolerance": 0.01, "solver": "highs", "jobs": 1}
    exact = pareto.solve(problem, points=5, engine="direct")
    whole = pareto.solve(problem, **settings)
    stopped_at(0.7 * whole.solves, problem, checkpoint=tmp_path, **settings)
    [file] = tmp_path.glob("*/benders-cuts.*")
    with np.load(file) as entry:
        assert np.isfinite(entry["intercepts"]).any()
    front = pareto.solve(problem, checkpoint=tmp_path, **settings)
    assert front.complete
    for point in front:
        beaten = point.values - (point.gap + 1e-5) * front.ranges
        assert not (exact.values < beaten).all(axis=1).any()


def test_a_job_that_outlasts_its_turn_goes_last(monkeypatch):
    monkeypatch.setattr(scheduler, "LEAST_TURN", 0.2)
    run, jobs, done = Run("highs", 1), iter("abc"), []

    def work(worker, job):
        while job == "a" and len(done) < 2:
            time.sleep(0.01)
            run.check()
        done.append(job)

    scheduler.Scheduler(run, lambda *_: next(jobs, None), work).finish(1, "", None)
    assert done == ["b", "c", "a"] and not run.reason


def test_a_jobs_helpers_share_its_turn():
    run, both = Run("highs", 2), threading.Barrier(2)

    def is_over(_):
        both.wait(30)
        with suppress(Postponed):
            run.check()
            return False
        return True

    with run.turn(0.0):
        assert run.share(is_over, range(2), 2) == [True, True]


@pytest.mark.parametrize("engine", ["direct", "relaxation"])
def test_cells_beyond_the_front_are_ruled_out_without_an_infeasible_lp(engine, monkeypatch):
    """The front is the triangle on which the objectives sum to 1."""
    outcomes, solve = [], HighsModel.solve

    def noted(*own):
        result = solve(*own)
        outcomes.append(result.outcome)
        return result

    monkeypatch.setattr(HighsModel, "solve", noted)
    costs = np.pad(np.eye(3), ((0, 0), (0, SMALL_COLUMNS)))
    problem = pareto.Problem.from_matrices(costs, costs.sum(axis=0)[None], 1, 1, 0, 1)
    settings = {"points": 5, "engine": engine, "solver": "highs", "limits": {"f1": 0.6}}
    front = pareto.solve(problem, **settings)
    assert front.complete and Outcome.INFEASIBLE not in outcomes
    monkeypatch.setattr(DirectSession, "is_out_of_reach", lambda *_: False)
    monkeypatch.setattr(LowerBoundSet, "proves", lambda *_: False)
    assert np.allclose(pareto.solve(problem, **settings).values, front.values)
    assert Outcome.INFEASIBLE in outcomes
