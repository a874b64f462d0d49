"""A tolerance in each objective's own unit."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import pareto
from pareto.cli import run
from pareto.describe.summary import verdict
from pareto.methods import payoff
from pareto.search.context import Context
from pareto.search.subproblem import Subproblem
from tests.search.power_system import assert_proven, system

AMOUNTS = {"cost": 150.0, "co2": 4.0}
SMALL = {"system": "small", "hours": 3}
MONEY = {"expected_cost": 20, "cvar": 50}


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "adaptive"])
@pytest.mark.parametrize(("engine", "size"), [("direct", "small"), ("relaxation", "large")])
def test_nothing_beats_a_point_by_the_amounts(method, engine, size):
    problem = system(2)
    settings = {"engine": engine, "size": size, "solver": "highs", "points": 4}
    front = pareto.solve(problem, method, tolerance=AMOUNTS, **settings)
    amounts = np.array([*AMOUNTS.values()])
    assert_proven(problem, front, amounts)
    assert_proven(problem, front, front.gaps[:, None] * front.ranges)
    assert front.tolerance == pytest.approx((amounts / front.ranges).max())
    assert (front.gaps <= front.tolerance + 1e-5).all()


def test_a_point_that_meets_only_the_larger_share_is_not_called_proven(monkeypatch):
    loose = Context.absolute_gaps
    monkeypatch.setattr(Context, "absolute_gaps", lambda *own: loose(*own) * [1, 1000])
    monkeypatch.setattr(
        payoff,
        "_approximate_optima",
        lambda own, _: [
            own.solve(
                own.session(0),
                Subproblem.minimise(k, own.model.no_epsilon),
                np.array([9000.0, 500]),
            )
            for k in (0, 1)
        ],
    )
    settings = {"engine": "relaxation", "size": "large", "solver": "highs", "jobs": 1}
    front = pareto.solve(system(0), points=9, tolerance={"cost": 9000, "co2": 0.5}, **settings)
    assert (front.gaps <= front.tolerance).all()
    assert not front.complete and "unfinished" in [point.status for point in front]


@pytest.mark.parametrize("engine", ["auto", "benders"])
def test_the_amounts_are_saved_shown_and_used_by_validation(tmp_path, engine):
    problem = pareto.load("reserve-market", **SMALL)
    pareto.solve(problem, points=3, tolerance=MONEY, engine=engine).save(tmp_path)
    front = pareto.Front.load(tmp_path)
    assert front.complete and front.options["tolerance"] == MONEY
    assert "tolerance 20 in expected_cost, 50 in cvar" in verdict(front)
    assert pareto.validate(front, scenarios=5, replications=2, jobs=1).complete


def test_they_apply_to_a_profit_too():
    problem = system(2)
    goals = tuple(replace(goal, sense="max") for goal in problem.objectives)
    mirrored = replace(problem, objectives=goals, costs=-problem.costs)
    fronts = [
        pareto.solve(each, points=3, tolerance=AMOUNTS, jobs=1) for each in (problem, mirrored)
    ]
    assert fronts[1].complete and np.allclose(fronts[0].values, -fronts[1].values)


@pytest.mark.parametrize(
    "flags", [["expected_cost=20,cvar=50"], ["expected_cost=20", "--tolerance", "cvar=50"]]
)
def test_the_command_line_takes_them(tmp_path, flags):
    sets = ["--set", "system=small", "--set", "hours=3", "--points", "2"]
    assert (
        run(["front", "reserve-market", *sets, "--out", str(tmp_path), "--tolerance", *flags]) == 0
    )
    assert pareto.Front.load(tmp_path).options["tolerance"] == MONEY


def test_a_study_takes_them(tmp_path):
    (file := tmp_path / "study.toml").write_text(
        "points = 2\ntolerance = {expected_cost = 20, cvar = 50}\n[[problems]]\n"
        'problem = "reserve-market"\nparameters = {system = "small", hours = 3}\n'
    )
    assert run(["study", str(file), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 0
    [saved] = (tmp_path / "out" / "fronts").iterdir()
    assert pareto.Front.load(saved).options["tolerance"] == MONEY


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tolerance": {"cost": 1}}, "no amount for 'co2'"),
        ({"tolerance": {}}, "no amount for 'cost'"),
        ({"tolerance": AMOUNTS | {"costs": 1}}, "Unknown objective 'costs'"),
        ({"tolerance": AMOUNTS | {"co2": 0}}, "greater than 0"),
        ({"tolerance": AMOUNTS | {"co2": np.inf}}, "finite"),
        ({"tolerance": AMOUNTS | {"co2": "much"}}, "number"),
        ({"tolerance": AMOUNTS | {"co2": True}}, "not true or false"),
        ({"tolerance": AMOUNTS, "points": "all"}, "is exact"),
        ({"tolerance": 500}, "an amount for each objective"),
    ],
)
def test_bad_amounts_are_refused(settings, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.solve(system(0), **settings)


@pytest.mark.parametrize("text", ["500$", "cost=1,0.1"])
def test_the_command_line_refuses_what_is_neither(text, capsys):
    assert run(["front", "dr-allocation", "--tolerance", text]) != 0
    assert "--tolerance takes" in capsys.readouterr().err


def test_a_short_front_suggests_them():
    costs = np.array([[1000.0, 1001, 1003], [1003, 1001.5, 1000]]) * 500
    problem = pareto.Problem.from_matrices(costs, [[1, 1, 1]], 1, 1, 0, 1, [True, False, False])
    with pytest.warns(UserWarning, match=r'0\.30%.*tolerance=\{"f1": 500, "f2": 500\}') as said:
        pareto.solve(problem, points=3, size="large")
    assert len(said) == 1
    with warnings.catch_warnings(action="error"):
        pareto.solve(problem, points=3, size="large", tolerance={"f1": 5, "f2": 5})
        pareto.solve(problem, points=3, size="large", tolerance=0.3)
        pareto.solve(system(0), points=3, size="large")
