import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import joblib
import psutil
import pytest

import pareto
from pareto.batch import local
from tests.batch.knapsack import exact_front, faulty, found, hanging, sweep, wait_for
from tests.sweeps import long

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
# No __main__ guard.
SCRIPT = """
import pareto, pareto.batch.local, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
pareto.batch.local.SECONDS_HERE = 0
print(pareto.study({study!r}, "out", jobs=1).interrupted)
"""


@pytest.mark.parametrize("cores", [1, 2, 7, 64])
@pytest.mark.parametrize("tasks", [1, 3, 7, 100])
def test_every_core_is_used_and_no_more(cores, tasks):
    shares = local.share_cores(cores, tasks)
    assert min(shares) >= 1
    assert sum(sorted(shares)[-cores:]) == cores


def test_a_small_study_starts_no_worker(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(local, "SECONDS_HERE", 5.0)
    monkeypatch.setattr(joblib.parallel.LokyBackend, "configure", lambda *a, **k: pytest.fail())
    assert pareto.study(sweep(20, 30), tmp_path, jobs=2).complete


def test_a_case_that_kills_its_worker_is_named_and_the_rest_finish(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(local, "SECONDS_HERE", 0)
    study = sweep(30)
    study["problems"].insert(0, faulty("die"))
    before = set(psutil.Process().children())
    result = pareto.study(study, tmp_path, jobs=2)
    assert list(result.cases["state"]) == ["failed", "complete"]
    assert "lack of memory" in result.cases.loc[1, "reason"]
    assert found(result.front(2)) == exact_front(30)
    left = set(psutil.Process().children()) - before
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)


@contextmanager
def stuck_study(folder):
    """A script whose worker is busy in a case, and all of the script's processes."""
    notes = folder / "notes"
    notes.mkdir()
    (folder / "script.py").write_text(
        SCRIPT.format(study={"problems": [faulty("hang once", notes)]})
    )
    script = subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        worker = hanging(notes)
        family = psutil.Process(script.pid).children(recursive=True)
        assert worker in [process.pid for process in family]
        yield script, family
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(script.pid, signal.SIGKILL)
        script.communicate()


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@long
def test_ctrl_c_ends_a_stuck_worker_quietly(tmp_path):
    with stuck_study(tmp_path) as (script, family):
        os.kill(script.pid, signal.SIGINT)
        out, err = script.communicate(timeout=240)
        assert (out, err) == ("True\n", "")
        wait_for(lambda: all(map(gone, family)))


def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    with stuck_study(tmp_path) as (script, family):
        script.kill()
        wait_for(lambda: all(map(gone, family)))
    with pareto.batch.folder.occupy(tmp_path / "out") as store:
        assert not list(store.scratch.iterdir())
