"""Windows' names, locks, signals and processes, and macOS's names, simulated."""

import errno
import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import pandas as pd
import pytest

import pareto
from pareto import cli, plots
from pareto.batch import local
from pareto.batch.folder import occupy
from pareto.io import system
from pareto.io.folders import check_writable, folder_names, staging
from tests.batch.knapsack import sweep
from tests.made_up_fronts import front_of
from tests.systems.model import FILE


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)


def test_every_command_keeps_the_rules_of_windows(tmp_path):
    script = Path(__file__).with_name("windows.py")
    command = [sys.executable, "-X", "warn_default_encoding", script, FILE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stdout + done.stderr


@pytest.mark.parametrize("name", ["cost:risk", "what?", "a|b", "CON", "nul.old", "com1"])
def test_a_name_that_windows_forbids_is_refused(name, tmp_path, windows):
    for save in (
        check_writable,
        lambda path: pareto.save_table(pd.DataFrame({"a": [1]}), path),
        lambda path: plots.save_figure(plots.figure()[0], path),
        lambda path: plots.write_report(front_of([[1, 2]]), path),
    ):
        with pytest.raises(pareto.InputError, match="Windows does not allow"):
            save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_names_that_we_choose_suit_every_system(windows):
    chosen = folder_names(["Plan", "plan", "PLAN.", "aux", "α=0.9: <b>", "é", "e\u0301", "LPT1 "])
    assert len({name.casefold() for name in chosen.values()}) == 8
    for name in chosen.values():
        system.check_name(name)
        assert name.isascii() and not name.endswith((".", " "))


def test_a_file_that_differs_only_by_case_does_not_take_its_successor_along(tmp_path, monkeypatch):
    def unlink(path, missing_ok=False):
        for file in list(tmp_path.iterdir()):
            if file.name.casefold() == path.name.casefold():
                os.remove(file)  # noqa: PTH107

    monkeypatch.setattr(Path, "unlink", unlink)
    (tmp_path / "Plan.csv").write_text("old")
    with staging(tmp_path, [tmp_path / "Plan.csv"]) as scratch:
        (scratch / "plan.csv").write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"plan.csv": "new"}


def test_a_hint_is_quoted_for_the_command_prompt(windows):
    assert system.quoted(Path(r"C:\cases\mine")) == r"C:\cases\mine"
    assert system.quoted(Path(r"my cases\mine")) == r'"my cases\mine"'


def test_a_drive_without_locks_is_refused_by_name(tmp_path, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", unsupported)
    with pytest.raises(pareto.InputError, match=r"Cannot lock .*No locks"), occupy(tmp_path):
        pass


def test_a_closed_pipe_is_no_error_to_report(windows, monkeypatch, capsys):
    def closed(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr("pareto.cli.listing.echo", closed)
        patch.setattr(os, "dup2", lambda descriptor, _: os.close(descriptor))
        patch.setattr(sys.stdout, "fileno", lambda: 1)
        assert cli.run(["list"]) == 3
    assert not capsys.readouterr().err


def test_ctrl_break_acts_as_ctrl_c(monkeypatch, capsys):
    number = getattr(signal, "SIGBREAK", None) or signal.SIGUSR1
    monkeypatch.setattr(signal, "SIGBREAK", number, raising=False)
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    monkeypatch.setattr("pareto.runtime.run.busy", lambda: False)
    monkeypatch.setattr(cli, "run", lambda _: signal.raise_signal(number))
    earlier = signal.signal(number, lambda *_: None)
    try:
        with pytest.raises(SystemExit, match="3"):
            cli.main()
    finally:
        signal.signal(number, earlier)
    assert "Interrupted" in capsys.readouterr().err


def test_ctrl_c_that_ends_a_starting_worker_fails_no_case(tmp_path, monkeypatch):
    deaths = iter([False, True])

    def dying(*_):
        if next(deaths):
            signal.raise_signal(signal.SIGINT)
        raise BrokenProcessPool

    monkeypatch.setattr(local, "SECONDS_HERE", 0)
    monkeypatch.setattr("joblib.Parallel.__call__", dying)
    result = pareto.study(sweep(30), tmp_path, jobs=1)
    assert result.interrupted and list(result.cases["state"]) == ["pending"]


PARENT = """
import multiprocessing, os, sys, time
from pathlib import Path
from pareto.batch.orphans import follow_parent

def work(parent):
    os.getppid = lambda: parent  # As on Windows, whatever becomes of the parent.
    follow_parent(parent)
    Path(f"{os.getpid()}.worker").touch()
    time.sleep(60)

if __name__ == "__main__":
    multiprocessing.get_context("spawn").Process(target=work, args=[os.getpid()]).start()
    while not list(Path().glob("*.worker")):
        time.sleep(0.02)
    os._exit(0)
"""


def test_a_spawned_worker_exits_with_a_parent_whose_number_never_changes(tmp_path):
    (tmp_path / "parent.py").write_text(PARENT)
    # The worker shares these pipes, so they close only once it has exited.
    done = subprocess.run(
        [sys.executable, "parent.py"], cwd=tmp_path, capture_output=True, timeout=30
    )
    assert done.returncode == 0 and list(tmp_path.glob("*.worker"))
