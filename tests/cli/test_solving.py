"""`pareto list`, `front` and `compare`."""

import pandas as pd
import pytest

from pareto import Comparison, Front
from pareto.cli import run
from pareto.methods.planning import Request
from pareto.solvers import highs

MODEL = """
import numpy as np
import pareto

def build(least=1.0, most=1.0):
    # Take one of three plans; the second is not on the convex hull.
    plans = {"cost": [1, 4, 6], "risk": [6, 4, 1]}
    return pareto.Problem.from_matrices(plans, np.ones((1, 3)), least, most, 0, 1, True)
"""


@pytest.fixture
def pareto(tmp_path, monkeypatch, capsys):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)

    def command(line):
        code = run(line.split())
        output = capsys.readouterr()
        return code, " ".join((output.out + output.err).split())

    return command


def test_list(pareto):
    assert "dr-allocation" in pareto("list")[1] and "weighted-sum" in pareto("list")[1]
    assert "confidence = 0.975" in pareto("list dr-allocation")[1]
    assert "polish_ends = true" in pareto("list weighted-sum")[1]


def test_front_saves_in_a_default_folder_and_says_what_is_proven(pareto, tmp_path):
    code, output = pareto("front model.py:build --points all --solver highs --jobs 1")
    folder = tmp_path / "results" / "model-py-build-augmecon"
    assert code == 0 and Front.load(folder).values.tolist() == [[1, 6], [4, 4], [6, 1]]
    assert "1 4 4 0% optimal" in output
    assert "solver highs). Complete. Every point is proven optimal (tolerance 0%)" in output
    assert (folder / "report.html").is_file() and (folder / "front.pdf").is_file()


def test_compare_passes_each_option_to_its_method(pareto, tmp_path, capsys):
    line = (
        "compare model.py:build --out o --points 6 --solver highs --jobs 1 --seed 5 "
        "--option normalise=false --option evaluations=24 --option population=8"
    )
    assert run(line.split()) == 0
    output = capsys.readouterr().out
    assert "nsga2 is unproven" in output and "Solver: highs. Tolerance: 0%" in output
    assert max(map(len, output.splitlines())) <= 80
    comparison = Comparison.load("o")
    assert comparison["weighted-sum"].options["normalise"] is False
    assert (comparison["nsga2"].options["evaluations"], comparison["nsga2"].seed) == (24, 5)
    assert pd.read_csv("o/metrics.csv")["points"].tolist()[:2] == [3, 2]
    assert all((tmp_path / "o" / name).is_file() for name in ("comparison.png", "nsga2/front.pdf"))


@pytest.mark.parametrize("command", ["front", "compare --methods augmecon"])
def test_an_incomplete_run_is_saved_and_exits_with_3(pareto, tmp_path, monkeypatch, command):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(highs, "open_model", exhausted)
    monkeypatch.setattr("pareto.plots.save_figure", lambda *_: [])
    monkeypatch.setattr("pareto.plots.fronts.save_figure", lambda *_: [])
    code, output = pareto(f"{command} model.py:build --out o --solver highs")
    assert code == 3 and "INCOMPLETE: the machine ran out of memory" in output
    assert not Front.load(next(tmp_path.rglob("run.json")).parent).complete


def test_an_infeasible_model_exits_with_1_and_leaves_nothing(pareto, tmp_path):
    code, output = pareto("front model.py:build --set least=4 --set most=5 --out o")
    assert code == 1 and "infeasible" in output and not (tmp_path / "o").exists()


@pytest.mark.parametrize("command", ["front", "compare"])
@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("--out model.py", "not a folder"),
        ("--out model.py/below", "not a folder"),
        (f"--out new/{'x' * 300}", "too long"),
        ("--set confidence=97.5", "write 0.975"),
        ("--set confidnce=0.9", "Did you mean 'confidence'"),
        ("--set confidence", "KEY=VALUE"),
        ("--set confidence=0.9 --set confidence=0.8", "twice"),
        ("--set data=x", "--data"),
        ("--option nonsense=1", "nonsense"),
        ("--option seed=1", "use --seed"),
        ("--points many", "whole number or 'all'"),
        ("--solver cplex", "highs"),
        ("--jobs two", "--jobs"),
    ],
)
def test_bad_input_is_found_before_solving(pareto, monkeypatch, command, rest, message):
    monkeypatch.setattr(Request, "run", lambda *_, **__: pytest.fail("it began to solve"))
    code, output = pareto(f"{command} dr-allocation {rest}")
    assert code == 2 and message in output
