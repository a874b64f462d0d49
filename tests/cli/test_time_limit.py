"""`--time-limit` takes in the building of the model."""

import time

import pytest

from pareto import Front
from pareto.cli import run

SLOW = """
import pathlib, time
import pareto

def endless():
    while not pathlib.Path(__file__).with_name("released").exists():
        time.sleep(0.05)

def slow():
    time.sleep(0.3)
    return pareto.Problem.from_matrices({"cost": [1, 6], "risk": [6, 1]}, [[1, 1]], 1, 1, 0, 1)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(SLOW)
    monkeypatch.chdir(tmp_path)
    yield
    (tmp_path / "released").touch()
    time.sleep(0.1)


@pytest.mark.parametrize("command", ["front", "compare", "robustness"])
def test_building_is_given_up(command, monkeypatch, capsys):
    monkeypatch.setattr("pareto.runtime.clock.LEEWAY", 0.0)
    assert run([command, "model.py:endless", "--time-limit", "0.2"]) == 3
    assert "The model was not built: the time limit was reached." in capsys.readouterr().err


def test_the_solver_gets_only_what_building_leaves(monkeypatch):
    monkeypatch.setattr("pareto.runtime.clock.LEEWAY", 60.0)
    assert run(["front", "model.py:slow", "--time-limit", "0.2", "--out", "front"]) == 3
    front = Front.load("front")
    assert (front.solves, front.reason) == (0, "the time limit was reached")


def test_a_bad_limit_is_refused_before_building(capsys):
    assert run(["front", "model.py:endless", "--time-limit", "-1"]) == 2
    assert "time_limit must be a positive number" in capsys.readouterr().err
