import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import pareto
from pareto.errors import IncompleteError
from pareto.runtime.checkpoint import Checkpoint
from tests.batch import killer
from tests.batch.knapsack import build, exact_front, faulty, found, sweep, wait_for

pytestmark = pytest.mark.usefixtures("plain")
EFFORT = ["seconds", "solves", "points_per_solve"]
SCRIPT = """
from pathlib import Path
import pareto

def build():
    worth = float(Path(__file__).with_name("worth.txt").read_text())
    return pareto.Problem.from_matrices([[worth, 0], [0, 1]], [[1, 1]], 1, None, 0, 1, True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_study_killed_at_random_moments_equals_an_unbroken_one(tmp_path):
    command = [sys.executable, "-m", "tests.batch.killer", str(tmp_path / "killed"), "1"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) >= 8
    unbroken = pareto.study(killer.STUDY, tmp_path / "unbroken", jobs=1)
    assert found(unbroken.front(5)) == exact_front(70)
    for name in ("cases.csv", "points.csv", "metrics.csv"):
        tables = [
            pd.read_csv(tmp_path / run / name).drop(columns=EFFORT, errors="ignore")
            for run in ("killed", "unbroken")
        ]
        pd.testing.assert_frame_equal(*tables)
    assert not list((tmp_path / "killed").rglob(".pareto-*"))


def test_only_what_is_missing_is_solved(tmp_path, solved):
    pareto.study(sweep(30, -1), tmp_path)
    solved.clear()
    again = pareto.study(sweep(-1, 40, 30, time_limit=500), tmp_path, jobs=1)
    assert [found(front) for front in solved] == [exact_front(40)]
    assert list(again.cases["state"]) == ["infeasible", "complete", "complete"]
    assert found(again.front(3)) == exact_front(30)


def test_a_damaged_front_is_solved_again(tmp_path):
    first = pareto.study(sweep(30), tmp_path)
    for file in (tmp_path / first.cases.loc[1, "folder"]).glob("*.npz"):
        file.write_bytes(file.read_bytes()[:50])
    assert pareto.study(sweep(30), tmp_path, dry_run=True).cases.loc[1, "state"] == "pending"
    assert found(pareto.study(sweep(30), tmp_path).front(1)) == exact_front(30)


def state(study, folder):
    return pareto.study(study, folder, dry_run=True).cases["state"].item()


def test_each_change_of_settings_is_noticed(tmp_path):
    def study(capacity=30, population=4, seed=0, **settings):
        method = {"method": "nsga2", "options": {"evaluations": 4, "population": population}}
        return sweep(capacity, **{"methods": [method], "seeds": [seed], "points": 5, **settings})

    pareto.study(study(), tmp_path)
    assert state(study(title="Other", time_limit=9), tmp_path) == "complete"
    changes = {"capacity": 31, "population": 5, "seed": 1, "points": 6, "tolerance": 0.1}
    for key, value in {**changes, "solver": "gurobi"}.items():
        assert state(study(**{key: value}), tmp_path) == "pending", key


def test_changes_to_a_model_and_to_what_it_reads_are_noticed_but_a_move_is_not(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "model.py").write_text(SCRIPT)
    (home / "worth.txt").write_text("2163751.01")
    (home / "study.toml").write_text('problems = ["model.py:build"]\npoints = 2')
    pareto.study(home / "study.toml", home / "out")
    moved = Path(shutil.move(home, tmp_path / "moved"))
    assert state(moved / "study.toml", moved / "out") == "complete"
    (moved / "model.py").write_text(SCRIPT + "# edited")
    assert state(moved / "study.toml", moved / "out") == "pending"
    (moved / "model.py").write_text(SCRIPT)
    (moved / "worth.txt").write_text("2163751.02")
    assert pareto.study(moved / "study.toml", moved / "out").points["f1"].max() == 2163751.02


def test_changed_data_are_noticed_even_if_the_matrix_is_the_same(tmp_path):
    def study(digest):
        return {"problems": [replace(build(20), source={"digest": digest})], "points": 2}

    pareto.study(study("old"), tmp_path)
    assert [state(study(digest), tmp_path) for digest in ("old", "new")] == ["complete", "pending"]


def test_a_model_that_changes_during_the_run_is_not_saved_under_the_old_name(tmp_path):
    (tmp_path / "model.py").write_text(
        SCRIPT.replace(
            "    return", '    Path(__file__).with_name("worth.txt").write_text("7")\n    return'
        )
    )
    (tmp_path / "worth.txt").write_text("5")
    result = pareto.study({"problems": [f"{tmp_path}/model.py:build"]}, tmp_path / "out")
    assert "changed since the study checked it" in result.cases.loc[1, "reason"]
    assert result.points.empty


def test_failing_cases_do_not_stop_the_rest(tmp_path):
    study = sweep(30)
    study["problems"][:0] = [faulty("raise"), faulty("memory")]
    result = pareto.study(study, tmp_path)
    assert list(result.cases["state"]) == ["failed", "failed", "complete"]
    assert "the model broke" in result.cases.loc[1, "reason"]
    assert "memory" in result.cases.loc[2, "reason"]
    assert found(result.front(3)) == exact_front(30)


@pytest.mark.parametrize("writes", [0, 2, 4, 7])
def test_a_full_disk_loses_nothing(writes, tmp_path, monkeypatch):
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        with pytest.raises(IncompleteError, match="is full"):
            pareto.study(sweep(70, 30), tmp_path, jobs=1)
    result = pareto.study(sweep(70, 30), tmp_path, jobs=1)
    assert [found(result.front(case)) for case in (1, 2)] == [exact_front(70), exact_front(30)]


def test_ctrl_c_keeps_the_points_found_and_the_next_run_goes_on(tmp_path, monkeypatch, solved):
    record, count = Checkpoint.keep, iter(range(1, 1000))

    def press_ctrl_c(checkpoint, name="", **arrays):
        record(checkpoint, name, **arrays)
        if "proofs" in arrays and next(count) == 4:
            signal.raise_signal(signal.SIGINT)
            wait_for(lambda: not list(tmp_path.rglob("lease-*")))
            wait_for(lambda: runs[0].stopped)

    runs, start = [], pareto.runtime.run.Run.__init__
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "keep", press_ctrl_c)
        patch.setattr(pareto.batch.lease, "PATIENCE", 300)
        patch.setattr(
            pareto.runtime.run.Run,
            "__init__",
            lambda run, *a, **k: runs.append(run) or start(run, *a, **k),
        )
        stopped = pareto.study(sweep(70, 30), tmp_path, jobs=1)
    assert stopped.interrupted
    assert list(stopped.cases["state"]) == ["incomplete", "pending"]
    assert len(pd.read_csv(tmp_path / "points.csv")) >= 2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    resumed = pareto.study(sweep(70, 30), tmp_path, jobs=1).front(1)
    assert found(resumed) == exact_front(70)
    first, second = solved[:2]
    assert second.solves - first.solves < pareto.solve(build(70), points="all", jobs=1).solves
    assert resumed.solves == second.solves


def test_a_case_cut_short_by_its_time_limit_is_run_again(tmp_path):
    short = pareto.study(sweep(70, time_limit=1e-9), tmp_path)
    assert short.cases.loc[1, "state"] == "incomplete"
    assert "time limit" in short.cases.loc[1, "reason"]
    assert found(pareto.study(sweep(70), tmp_path).front(1)) == exact_front(70)
