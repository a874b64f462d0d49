import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto import InfoGap, Problem
from pareto.infogap import trade_off
from pareto.solvers import highs
from pareto.solvers.protocol import Outcome, Result


def pick_one(first, second, sense="min"):
    """Exactly one of several plans, each with the two given values."""
    ones = np.ones((1, len(first)))
    return Problem.from_matrices([first, second], ones, 1, 1, 0, 1, True, sense)


# The pool at 10, all exposed; a half hedge at 10.5; a contract at 12.
HEDGES = pick_one([10, 10.5, 12], [10, 5, 0])


def bracketed(model):
    return InfoGap(model.worst_case, model.best_case, limit=model.limit)


@pytest.fixture(params=[lambda model: model, bracketed], ids=["ratio", "bracket"])
def either(request):
    return request.param


def test_horizons_statuses_and_costs(either):
    model = either(InfoGap.linear(HEDGES))
    curve = pareto.robustness(model, [9, 10, 10.5, 11.5, 12, 13])
    frame = curve.to_frame()
    assert list(frame["status"]) == ["never", "found", "found", "found", "always", "always"]
    assert curve.horizons == approx([np.nan, 0, 0.05, 0.2, np.nan, np.nan], abs=1e-6, nan_ok=True)
    assert list(frame["robustness_cost"]) == approx([np.nan, 0, 0, 0.5, 2, 2], nan_ok=True)
    assert list(curve.table("x").loc[3, "value"]) == [0, 1, 0]
    lucky = pareto.opportunity(model, deviations=[0, 0.3, 2.5])
    assert [result.status for result in lucky] == ["always", "found", "found"]
    assert lucky.horizons[1:] == approx([0.3, 2.5], abs=1e-6)


def test_a_tie_with_an_unexposed_plan_holds_for_ever(either):
    for exposures in ([10, 0], [0, 10]):
        model = either(InfoGap.linear(pick_one([10, 10], exposures)))
        assert pareto.robustness(model, 10)[0].status == "always"


def test_the_limit_ends_the_search(either):
    model = either(InfoGap.linear(HEDGES, limit=0.1))
    assert pareto.robustness(model, 11.5)[0].status == "always"
    assert pareto.opportunity(model, 7)[0].status == "never"


def test_opportunity_finds_exposure_that_the_optimum_lacks(either):
    model = either(InfoGap.linear(pick_one([10, 16], [0, 4])))
    assert pareto.opportunity(model, 8)[0].horizon == approx(2, abs=1e-6)
    assert pareto.opportunity(either(InfoGap.linear(pick_one([10], [0]))), 8)[0].status == "never"


def test_an_unbounded_best_case_beyond_the_answer_does_no_harm(either):
    problem = Problem.from_matrices([[1], [1]], [[1]], 1)
    assert pareto.opportunity(either(InfoGap.linear(problem)), 0.1)[0].horizon == approx(0.9, 1e-5)


@pytest.mark.parametrize(("seed", "sense"), [(0, "min"), (1, "max"), (2, "max")])
def test_random_knapsacks_agree_with_enumeration(either, seed, sense):
    random = np.random.default_rng(seed)
    value, exposure, size = random.uniform(1, 9, (3, 7))
    problem = Problem.from_matrices(
        [value, exposure], [size], 12, 20, 0, 1, True, [sense, "min"], offsets=[-50, 1]
    )
    plans = np.array([x for x in product((0, 1), repeat=7) if 12 <= size @ x <= 20])
    sign = 1 if sense == "min" else -1
    for function in (pareto.robustness, pareto.opportunity):
        for result in function(either(InfoGap.linear(problem)), deviations=[0.05, 0.9]):
            ratios = sign * (result.target - plans @ value + 50) / (plans @ exposure + 1)
            safe_by = ratios.max() - result.horizon
            if function is pareto.opportunity:
                safe_by = result.horizon + ratios.max()
            assert -1e-9 <= safe_by <= 1e-6


def stepped(horizon):
    """A cost of 1 + α², which jumps by 1 at α = 0.3; above α = 2 there is no plan."""
    cost = 1 + horizon**2 + (horizon >= 0.3)
    return Problem.from_matrices([[1], [cost]], [[1]], 1, 1, 0, 3 - horizon)


def test_brackets_close_on_curves_jumps_and_infeasibility():
    serial, parallel = (
        pareto.robustness(InfoGap(stepped), [1.04, 1.5, 99], jobs=n) for n in (1, 2)
    )
    assert list(serial.horizons) == list(parallel.horizons)
    assert serial.horizons == approx([0.2, 0.3, 2], abs=2e-6)
    assert serial[0].horizon <= 0.2 <= serial[0].bound
    assert serial[1].horizon < 0.3 <= serial[1].bound


@pytest.mark.parametrize("function", [pareto.robustness, pareto.opportunity])
def test_a_solve_cut_short_is_never_read_as_a_verdict(monkeypatch, either, function):
    model = either(InfoGap.linear(HEDGES))
    settings = {"deviations": [0.05, 0.15], "solver": "highs", "jobs": 1}
    whole, solve = function(model, **settings), highs.HighsModel.solve
    way = 1 if function is pareto.robustness else -1
    unfinished = 0
    for allowed in range(0, min(whole.solves, 12), 2):
        answers = iter([solve] * allowed)
        monkeypatch.setattr(
            highs.HighsModel,
            "solve",
            lambda *call, left=answers: next(left, lambda *_: Result(Outcome.CUT_SHORT))(*call),
        )
        try:
            curve = function(model, **settings)
        except pareto.IncompleteError:
            continue
        assert not curve.complete and curve.reason
        for result, true in zip(curve, whole, strict=True):
            assert result.status in ("found", "unfinished")
            assert not way * (result.horizon - true.horizon) > 1e-6
            unfinished += result.status == "unfinished"
    assert unfinished


def test_trade_off_of_two_horizons():
    model = InfoGap(separate=lambda a, b: pick_one([10], [10 + 10 * a + 40 * b]), inputs=("a", "b"))
    frame = trade_off(model, 12, points=3).to_frame()
    assert list(frame["a_horizon"]) == approx([0, 0.1, 0.2], abs=1e-6)
    assert list(frame["b_horizon"]) == approx([0.05, 0.025, 0], abs=1e-6)
    assert [result.status for result in trade_off(model, 9)] == ["never"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: pareto.robustness(m, 11, deviations=0.1), "only one of targets"),
        (lambda m: pareto.robustness(m, [11, np.nan]), "finite numbers"),
        (lambda m: pareto.robustness(m, []), "finite numbers"),
        (lambda m: pareto.robustness(m, points=0), "points must be"),
        (lambda m: pareto.robustness(m, tolerance=0), "tolerance must be"),
        (lambda m: pareto.robustness(m, deviation=0.1), "Unknown option 'deviation'"),
        (lambda m: pareto.robustness(HEDGES), "InfoGap.linear"),
        (lambda m: pareto.robustness("dr-allocation"), "dr-aggregator, retailer"),
        (lambda m: pareto.opportunity(InfoGap(stepped)), "best_case="),
        (lambda m: trade_off(m, 11), "separate horizons"),
        (lambda m: InfoGap(HEDGES), "must be a function"),
        (lambda m: pareto.robustness(InfoGap(lambda _: HEDGES)), "must agree"),
        (lambda m: pareto.robustness(InfoGap(lambda _: None)), "two objectives"),
        (lambda m: InfoGap.linear(pick_one([1], [1], "max")), "is maximised"),
        (lambda m: pareto.robustness(InfoGap.linear(pick_one([1, 2], [1, -1]))), "negative"),
        (lambda m: pareto.robustness(InfoGap.linear(pick_one([0], [1]))), "Give them as values"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pareto.InputError, match=message):
        call(InfoGap.linear(HEDGES))


def test_an_infeasible_model_is_an_error_and_not_a_failed_target():
    with pytest.raises(pareto.InfeasibleError):
        pareto.robustness(InfoGap.linear(replace(HEDGES, upper=np.zeros(3))), 11)


def test_saving_replaces_only_its_own_files(tmp_path):
    model = InfoGap.linear(HEDGES)
    (tmp_path / "robustness-notes.csv").write_text("mine")
    pareto.robustness(model, [9, 11.5, 13]).save(tmp_path)
    table = pd.read_csv(tmp_path / "robustness.csv")
    assert list(table["horizon"]) == approx([np.nan, 0.2, np.nan], nan_ok=True)
    assert set(pd.read_csv(tmp_path / "robustness-x.csv")["point"]) == {1, 2}
    pareto.robustness(model, 9).save(tmp_path)
    assert json.loads((tmp_path / "robustness.json").read_text())["tables"] == {}
    assert [file.name for file in tmp_path.glob("robustness-*")] == ["robustness-notes.csv"]


def test_the_figure_draws_no_number_for_a_target_without_one():
    page = pareto.robustness(InfoGap.linear(HEDGES), [13, 11.5, 9]).plot()
    curve, *edges = page.axes[0].lines
    assert list(curve.get_ydata()) == approx([np.nan, 0.2, np.nan], nan_ok=True)
    marked = {line.get_label(): list(line.get_xdata()) for line in edges}
    assert marked == {"met at every horizon": [13], "met at no horizon": [9]}
