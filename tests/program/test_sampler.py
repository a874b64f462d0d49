"""Scenarios from numbers alone are those that building the model gives."""

import pickle

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto
from tests.program.farms import QUICK, farm, profits, sales, wind

HOURS = pd.Index([7, 8, 9], name="hour")


def numbers(count, seed):
    rng = np.random.default_rng(seed)
    sun, load, price, grid = rng.uniform(0.2, 1, (4, count, 3)) * [[[1]], [[9]], [[30]], [[20]]]
    return {
        "coefficient": {("available", "panels"): -sun},
        "rhs": {"balance": load},
        "upper": {"bought": grid + 9},
        "cost": {"bought": price},
        "constant": rng.normal(size=count),
    }


def built(count, seed):
    """Every kind of number is random, and the scenarios are the last dimension."""
    days, model, drawn = pd.RangeIndex(count, name="day"), linopy.Model(), numbers(count, seed)

    def table(values):
        return xr.DataArray(values, [days, HOURS]).T

    panels = model.add_variables(0, 50, name="panels")
    solar = model.add_variables(0, coords=[HOURS, days], name="solar")
    bought = model.add_variables(0, table(drawn["upper"]["bought"]), name="bought")
    sun = -table(drawn["coefficient"]["available", "panels"])
    model.add_constraints(solar <= panels * sun, name="available")
    model.add_constraints(solar + bought == table(drawn["rhs"]["balance"]), name="balance")
    cost = (bought * table(drawn["cost"]["bought"])).sum("hour") + 12 * panels
    return pareto.mean_risk(model, cost + pd.Series(drawn["constant"], days), risk=pareto.CVaR(0.7))


@pytest.mark.parametrize("engine", ["direct", "benders"])
def test_a_sampled_problem_has_the_front_of_the_built_one(engine):
    sampler = pickle.loads(pickle.dumps(pareto.Sampler(built(2, 99), numbers)))
    front = pareto.solve(sampler(15, 1), points=3, engine=engine, **QUICK)
    expected = pareto.solve(built(15, 1), points=3, **QUICK)
    assert front.values == pytest.approx(expected.values)
    assert front[0]["bought"].swaplevel().sort_index().to_dict() == pytest.approx(
        expected[0]["bought"].reorder_levels(["hour", "day"]).to_dict(), abs=1e-5
    )
    ours, theirs = (pareto.validate(front, each, scenarios=30, seed=2) for each in (sampler, built))
    assert ours.outcomes == pytest.approx(theirs.outcomes)


def test_a_true_gap_and_converge_take_a_sampler():
    sampler = pareto.Sampler(farm(2, 0), lambda n, seed: {"rhs": {"delivery": wind(n, seed)}})
    ours, theirs = (
        pareto.converge(each, 0.9, points=2, replications=3, **QUICK) for each in (sampler, farm)
    )
    assert ours.to_frame()["true_gap"].tolist() == pytest.approx(
        theirs.to_frame()["true_gap"].tolist()
    )
    result = pareto.validate(ours.front, sampler, scenarios=9, seed=4, **QUICK)
    assert result.outcomes == pytest.approx(profits(np.c_[sales(ours.front)], wind(9, 4)))


@pytest.mark.parametrize("kind", [pd.DataFrame, xr.DataArray])
def test_labelled_numbers_are_matched_by_label(kind):
    def reversed_hours(count, seed):
        drawn = numbers(count, seed)
        load = pd.DataFrame(drawn["rhs"]["balance"], columns=HOURS).iloc[:, ::-1]
        return drawn | {"rhs": {"balance": load if kind is pd.DataFrame else kind(load).T}}

    ours, plain = (pareto.Sampler(built(2, 0), each)(4, 1) for each in (reversed_hours, numbers))
    assert np.array_equal(ours.row_upper, plain.row_upper)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rhs": {}}, r"rhs of balance\[7\] differs between the template's scenarios"),
        ({"upper": {}}, r"upper bound of bought\[7\] differs"),
        ({"cost": {}}, r"coefficient of bought\[7\] in the cost differs"),
        ({"coefficient": {}}, r"coefficient of panels in available\[7\] differs"),
        ({"constant": None}, "constant of the cost differs"),
        ({"profit": {}}, "key of a draw"),
        ({"rhs": {"balanse": 0}}, "balance"),
        ({"rhs": {"balance": np.zeros((3, 4))}}, r"needs \(4, 3\), by scenario, hour"),
        ({"rhs": {"balance": np.full((4, 3), np.nan)}}, "has a NaN"),
        ({"rhs": {"balance": np.full((4, 3), np.inf)}}, "right-hand side inf"),
        ({"rhs": {"balance": pd.DataFrame(np.ones((4, 4)), columns=[6, 7, 8, 9])}}, "model lacks"),
        ({"lower": {"panels": np.zeros(4)}}, "panels is in the first stage"),
        ({"coefficient": {("balance", "panels"): np.ones((4, 3))}}, "has 0 terms in panels"),
    ],
)
def test_a_draw_that_does_not_fit_is_named(change, message):
    drawn = {key: value for key, value in (numbers(4, 0) | change).items() if value is not None}
    with pytest.raises(pareto.InputError, match=message):
        pareto.Sampler(TEMPLATE, lambda count, seed: drawn)(4, 0)


TEMPLATE = built(2, 0)


def test_too_many_scenarios_for_one_matrix_are_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("pareto.program.split.LARGEST", 1000)
    with pytest.raises(pareto.InputError, match="too many to solve for at once"):
        pareto.solve(pareto.Sampler(TEMPLATE, numbers)(100, 0))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("reserve-market", {"system": "small", "hours": 3, "case": "A", "flows": "shift-factors"}),
        ("reserve-market", {"system": "small", "hours": 3, "flows": "cycles"}),
        ("microgrid", {"samples": 20, "scenarios": 4, "first_period": 17, "last_period": 22}),
    ],
)
def test_a_paper_gives_the_numbers_of_its_own_model(name, parameters):
    problem = pareto.load(name, **parameters)
    front = pareto.solve(problem, points=2, **QUICK)
    drawn = pareto.validate(front, problem, scenarios=8, seed=5, **QUICK)
    whole = pareto.validate(front, problem.resample(8, 5), **QUICK)
    assert np.ptp(whole.outcomes) > 1 and drawn.outcomes == pytest.approx(whole.outcomes, rel=1e-7)
