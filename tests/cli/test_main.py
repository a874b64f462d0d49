import os
import subprocess
import sys

import pytest

import pareto
from pareto import cli
from pareto.cli import options, saved
from pareto.errors import InputError
from tests.sweeps import long


def python(script, **keywords):
    return subprocess.run([sys.executable, "-c", script], text=True, timeout=120, **keywords)


def test_help_loads_no_heavy_library():
    heavy = {"numpy", "pandas", "scipy", "matplotlib", "pydantic", "rich", "joblib", "linopy"}
    script = (
        "import sys; from pareto import cli\n"
        "assert cli.run(['--help']) == 0\n"
        f"print({heavy} & set(sys.modules))"
    )
    output = python(script, capture_output=True, check=True).stdout
    assert output.endswith("set()\n") and all(f"\n  {name} " in output for name in cli.COMMANDS)


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 3, "Interrupted"),
        (MemoryError(), 3, "Out of memory"),
        (OSError(28, "No space left on device", "out"), 2, "out: No space left"),
        (ZeroDivisionError("oh"), 3, "Unexpected ZeroDivisionError: oh"),
    ],
)
def test_faults_end_in_a_message_and_an_exit_code(error, code, message, monkeypatch, capsys):
    def failing(_):
        raise error

    monkeypatch.setattr("pareto.cli.choose.load_result", failing)
    monkeypatch.setattr("pareto.runtime.run.busy", lambda: False)
    monkeypatch.delenv("PARETO_TRACEBACK", raising=False)
    monkeypatch.setattr(sys, "argv", ["pareto", "choose", "anywhere"])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    assert stop.value.code == code and message in capsys.readouterr().err


def test_a_solver_that_winds_down_does_not_hold_up_the_exit():
    script = (
        "import sys, threading, types; from pareto import cli\n"
        "threading.Thread(target=threading.Event().wait).start()\n"
        "sys.modules['pareto.runtime.run'] = types.SimpleNamespace(busy=lambda: True)\n"
        "cli.run = lambda arguments: print('kept', end='') or 3\n"
        "cli.main()"
    )
    done = python(script, capture_output=True)
    assert (done.returncode, done.stdout) == (3, "kept")


def test_a_closed_pipe_is_not_read_as_infeasible():
    reader, writer = os.pipe()
    os.close(reader)
    script = (
        "import sys, typer; from pareto import cli; from pareto.cli import choose\n"
        "choose.load_result = lambda folder: typer.echo('lost')\n"
        "sys.argv[1:] = ['choose', 'x']; cli.main()"
    )
    done = python(script, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (3, "")


def test_settings_are_typed():
    pairs = ["a=1", "b=.5", "c=False", "d=[1, 2]", "e=x=y", "f=null", "g=none", 'h="1"']
    assert list(options.settings(pairs).values()) == [
        1,
        0.5,
        False,
        [1, 2],
        "x=y",
        None,
        "none",
        "1",
    ]


def test_a_study_points_to_its_fronts(tmp_path):
    (tmp_path / "study.json").write_text("{}")
    with pytest.raises(InputError, match=r"cases\.csv"):
        saved.load_result(tmp_path)


@long
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_front_goes_on_from_its_checkpoint(tmp_path):
    script = (
        "import itertools, os, signal; from pareto import cli; from pareto.solvers import highs\n"
        "solve, calls = highs.HighsModel.solve, itertools.count(1)\n"
        "def counted(*arguments):\n"
        "    if next(calls) == %d: os.kill(os.getpid(), signal.SIGKILL)\n"
        "    return solve(*arguments)\n"
        "highs.HighsModel.solve = counted\n"
        "cli.run(['front', 'dr-allocation', '--points', '6', '--jobs', '1', '--out', %r])\n"
        "print(next(calls))"
    )
    assert python(script % (18, str(tmp_path)), capture_output=True).returncode == -9
    done = python(script % (0, str(tmp_path)), capture_output=True)
    unbroken = pareto.solve(pareto.load("dr-allocation"), points=6, jobs=1)
    assert (
        "Found the checkpoint" in done.stderr
        and int(done.stdout.split()[-1]) < unbroken.solves - 10
    )
    assert pareto.Front.load(tmp_path).values == pytest.approx(unbroken.values)
    assert not (tmp_path / ".checkpoints").exists()
