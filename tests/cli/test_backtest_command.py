import pandas as pd
import pytest

from pareto.cli import run

SCRIPT = """
from pathlib import Path

from tests.backtesting.test_backtest import DEMAND, ENDS, actual, forecast


def week(days=4, most=99):
    def happened(day, stock):
        assert day != "wed" or not Path("broken").exists(), "no data"
        return actual(day, stock, most=most)

    return {
        "forecast": forecast,
        "actual": happened,
        "periods": list(DEMAND)[:days],
        "policies": {"safe": ENDS["safe"], 0: {"ordered": 0}},
        "state": 0.0,
        "carry": lambda solution: solution["stored"],
        "points": 1,
    }


def problem():
    return forecast("mon", 0)


def part():
    return {"forecast": forecast}
"""
WEEK = ["backtest", "model.py:week", "--points", "2", "--out", "out"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(SCRIPT)
    return tmp_path


def test_it_prints_saves_and_reports_infeasible_periods(capsys):
    sets = ["--set", "days=2", "--set", "most=10", "--unit", "expected_cost=€"]
    assert run([*WEEK, *sets, "--baseline", "0"]) == 0
    printed = capsys.readouterr().out
    assert "Expected cost (€)" in printed and "mon, 0: The plan has no feasible recourse" in printed
    table = pd.read_csv("out/periods.csv")
    assert table["outcome"].fillna(-1).tolist() == pytest.approx([80, -1, 60, 15])
    assert pd.read_csv("out/differences.csv")["expected_cost"].tolist() == pytest.approx([45, 0])


def test_it_goes_on_after_a_fault_in_the_script(folder, capsys):
    (folder / "broken").touch()
    assert run([*WEEK, "--set", "days=3"]) == 2
    assert "model.py, line 9: AssertionError: no data" in capsys.readouterr().err
    assert len(list(folder.glob("out/.checkpoints/*/run.json"))) == 3
    (folder / "broken").unlink()
    assert run([*WEEK, "--set", "days=3"]) == 0
    assert pd.read_csv("out/backtest.csv")["total"].tolist() == pytest.approx([180, 255])
    assert not (folder / "out/.checkpoints").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model.py:problem"], "returned a Problem"),
        (["model.py:part"], "lacks actual and periods"),
        (["model.py:week", "--baseline", "save"], "Did you mean 'safe'"),
        (["model.py:week"], "points"),
        (["microgrid"], "model.py:function"),
    ],
)
def test_bad_input_leaves_nothing_behind(arguments, message, folder, capsys):
    assert run(["backtest", *arguments, "--out", "out"]) == 2
    assert message in capsys.readouterr().err and not (folder / "out").exists()
