"""The true gap and `converge`, on models whose real front is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

import pareto
from pareto import cli
from pareto.describe.summary import caution
from pareto.solvers.highs import HighsModel
from studies.benchmarks.true_gap import MODELS, trial
from tests.sweeps import long
from tests.validation import stock

QUICK = {"solver": "highs", "jobs": 1}
LOTS, HEAVY = MODELS.values()


def build(count, seed, **keywords):
    return stock.problem(stock.draw(count, seed), **keywords)


@pytest.fixture(scope="module")
def front():
    return pareto.solve(stock.problem(), points=3, **QUICK)


@pytest.mark.parametrize("model", [pytest.param(LOTS, marks=long), HEAVY])
def test_it_holds_and_falls_as_the_sample_grows(model):
    few, many = (np.vstack([trial(model, n, seed, 5) for seed in range(3)]) for n in (15, 200))
    rows = np.vstack([few, many])
    assert (rows[:, 0] >= rows[:, 1]).mean() >= 0.9 and few[:, 1].max() > 0.02
    assert np.median(many[:, 0]) < np.median(few[:, 0]) / 3


@pytest.mark.parametrize("kind", ["cost", "profit"])
def test_a_poor_plan_is_found_out_and_the_band_holds_the_real_front(kind):
    """Demand is uniform up to 14, so ordering 9.33 is cheapest. The front was told of less."""
    front = pareto.solve(stock.problem((1.0, 2.0, 3.0, 4.0, 7.0), kind=kind), points=3, **QUICK)
    result = pareto.validate(
        front, lambda n, seed: build(n, seed, kind=kind), scenarios=60, replications=6, **QUICK
    )
    table, orders = result.to_frame(), np.r_[[p["early"] for p in front], np.linspace(0, 14, 999)]
    tail = np.where(orders < 11.2, 12.6 - orders, (14 - orders) ** 2 / 5.6)
    real = 5 + orders[:, None] + 3 * np.c_[(14 - orders) ** 2 / 28, tail]
    gaps = ((real[:3, None] - real) / front.ranges).min(axis=2).max(axis=1)
    assert (gaps <= table["true_gap"]).all() and table["dominated"].tolist() == [True, True, False]
    assert (table["true_gap"] <= 3 * gaps + 1).all() and result.outcomes.shape == (3, 360)
    optima = (front.signs * real @ result.band.iloc[:, :2].T.to_numpy()).min(axis=0)
    assert (result.band["low"] <= optima).all() and (optima <= result.band["high"]).all()


def test_each_edge_of_the_band_is_a_front():
    front = pareto.solve(HEAVY.build(60, 0), points=7, **QUICK)
    result = pareto.validate(front, HEAVY.build, scenarios=30, replications=4, **QUICK)
    # Every weighted sum is known exactly but one, as where the tail is thin.
    lines, real = result.true_gaps.band, result.to_frame()[list(front.names)].to_numpy()
    lines[:, 2:] = (lines[:, :2] @ real.T).min(axis=1, keepdims=True)
    lines[-1, 3] += 5
    [ax] = result.plot().axes
    [band] = [patch for patch in ax.patches if patch.get_label() == "True front, 95% band"]
    for edge in np.array_split(band.get_xy()[:-1], 2):
        assert len(edge) > 2 and (np.diff(edge, axis=0).prod(axis=1) <= 1e-9).all()


def test_a_plan_that_may_be_infeasible_has_no_true_gap():
    front = pareto.solve(stock.problem(cap=5.0), points=3, **QUICK)
    table = pareto.validate(
        front, stock.build(5.0), scenarios=40, replications=2, **QUICK
    ).to_frame()
    assert np.isinf(table["true_gap"]).tolist() == [point["early"] < 9 for point in front]


def test_a_tolerance_never_flatters(front):
    settings = {"scenarios": 30, "replications": 3, **QUICK}
    exact = pareto.solve(LOTS.build(30, 0), points=3, **QUICK)
    tight, loose = (
        pareto.validate(replace(exact, tolerance=each), LOTS.build, **settings).to_frame()
        for each in (0.0, 0.5)
    )
    assert loose["true_gap"].mean() >= tight["true_gap"].mean() - 1e-9


def test_a_checkpoint_spares_every_solve(front, tmp_path, monkeypatch):
    settings = {"scenarios": 8, "replications": 2, "checkpoint": tmp_path, **QUICK}
    first = pareto.validate(front, build, **settings).to_frame()
    monkeypatch.setattr(HighsModel, "solve", None)
    assert pareto.validate(front, build, **settings).to_frame().equals(first)


def test_what_cannot_have_a_true_gap_is_said(front):
    worst = pareto.solve(stock.problem(risk=pareto.WorstCase()), points=2, **QUICK)
    for subject, fresh, cause in (
        (worst, build, "This front has expected_cost, worst_case"),
        (front, stock.other(), "give a function of"),
        (front, lambda count, seed: None, "must return a Problem"),
    ):
        with pytest.raises(pareto.InputError, match=cause):
            pareto.validate(subject, fresh, replications=2, **QUICK)
    with pytest.warns(UserWarning, match="same scenarios"):
        pareto.validate(front, lambda n, seed: build(n, 0), scenarios=5, replications=2, **QUICK)


def test_converge_grows_the_sample_until_the_goal_is_met():
    result = pareto.converge(LOTS.build, 0.5, points=3, replications=5, **QUICK)
    rounds, front = result.rounds, result.front
    assert result.complete and result.scenarios == rounds["scenarios"].iloc[-1] > 20
    assert rounds["true_gap"].iloc[-1] <= 0.5 < rounds["true_gap"].iloc[:-1].min()
    assert (1 - rounds["confidence"]).sum() <= 0.05
    real = LOTS.real(np.array([4 * point["order"] for point in front]))
    assert ((real[:, None] - LOTS.every_plan) / front.ranges).min(axis=2).max() <= 0.5


def test_converge_says_what_limits_it(monkeypatch):
    monkeypatch.setattr("pareto.validation.converge.MOST_SCENARIOS", 40)
    result = pareto.converge(HEAVY.build, 1e-4, points=2, replications=3, **QUICK)
    assert not result.complete and result.rounds["scenarios"].tolist() == [20, 40]
    assert "no larger sample fits" in result.reason and "most needs more" in result.reason


@pytest.mark.parametrize(("finished", "sizes"), [(1, [20]), (4, [20, 160])])
def test_converge_keeps_a_round_cut_short_only_if_it_proves_more(finished, sizes):
    built = []

    def interrupted(count, seed):
        built.append(count)
        if built.count(160) > 1 + finished:
            raise KeyboardInterrupt
        return LOTS.build(count, seed)

    result = pareto.converge(interrupted, 1e-3, points=2, replications=5, **QUICK)
    assert result.rounds["scenarios"].tolist() == sizes and result.scenarios == sizes[-1]
    assert result.replications == (5 if finished == 1 else finished)
    assert result.reason.startswith("interrupted")


def test_a_round_cut_short_is_not_complete_even_if_it_meets_the_goal():
    built = []

    def interrupted(count, seed):
        built.append(count)
        if len(built) > 5:
            raise KeyboardInterrupt
        return LOTS.build(count, seed)

    result = pareto.converge(interrupted, 0.99, scenarios=160, points=2, replications=5, **QUICK)
    assert result.replications == 4 and result.rounds["true_gap"].iloc[-1] <= 0.99
    assert not result.complete and result.reason.startswith("interrupted")


def test_a_thin_tail_gets_one_line(front):
    assert "only 1 of the 5 scenarios" in caution(front) and "\n" not in caution(front)
    assert "`pareto validate out --replications 10`" in caution(front, "out")
    assert caution(pareto.solve(build(25, 0), points=2, **QUICK)) == ""


@pytest.mark.filterwarnings("ignore:.*(earlier|another) front")
def test_the_commands(tmp_path, capsys):
    target, out = f"{stock.__file__}:build", str(tmp_path / "front")
    assert cli.run(["front", target, "--points", "2", "--true-gap", "0.9", "--out", out]) == 0
    saved = tmp_path / "front" / "validation"
    assert (
        "scenarios the true gap is" in capsys.readouterr().out and (saved / "rounds.pdf").exists()
    )
    assert cli.run(["front", target, "--points", "2", "--out", out]) == 0
    assert "--replications 10" in capsys.readouterr().out
    assert cli.run(["validate", out, "--replications", "2", "--scenarios", "10"]) == 0
    assert "true gap" in capsys.readouterr().out and (saved / "band.csv").exists()
    assert not (saved / "rounds.csv").exists() and not list(tmp_path.rglob(".checkpoints"))
