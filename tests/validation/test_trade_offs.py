"""Where a further objective depends on the recourse, that follows the point's own trade-off."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from tests.program.farms import QUICK

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LOADS = np.array([90.0, 97, 102, 111, 125, 140])


def system(loads, further="mean", risk=None, integer=False, sign=1, chances=None):
    """Clean capacity is built. Then coal, gas or clean power is run, or load is shed."""
    days, model = pd.RangeIndex(len(loads), name="day"), linopy.Model()
    built = model.add_variables(0, 200, name="built")
    coal = model.add_variables(0, 100, [days], name="coal", integer=integer)
    gas, clean, shed = (
        model.add_variables(0, most, [days], name=name)
        for name, most in (("gas", 20), ("clean", 200), ("shed", 200))
    )
    model.add_constraints(clean <= built)
    model.add_constraints(coal + gas + clean + shed == pd.Series(loads, days))
    prices = pd.Series(60 + np.asarray(loads) / 5, days)
    cost, co2 = 5 * built + 30 * coal + gas * 50 + clean * prices + 95 * shed + 7, coal + 0.4 * gas
    objectives = {
        "mean": {"co2": co2},
        "sum": {"co2": co2.sum() / len(loads)},
        "cvar": {"co2": (co2, pareto.CVaR(0.5))},
        "chance": {"lolp": (shed, pareto.ShortfallProbability(0))},
        "land": {"land": 2 * built},
        "none": None,
    }[further]
    outcome = {"cost": cost} if sign > 0 else {"profit": -cost}
    risk = risk or pareto.CVaR(0.5)
    return pareto.mean_risk(
        model, probabilities=chances, risk=risk, objectives=objectives, **outcome
    )


def values(result, front):
    return result.to_frame()[list(front.names)].to_numpy()


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"further": "sum", "sign": -1},
        {"further": "cvar"},
        {"risk": pareto.WorstCase()},
        {"risk": pareto.ExpectedExcess(6000)},
    ],
)
def test_the_rule_alone_gives_back_every_value(keywords, tmp_path):
    front = pareto.solve(system(LOADS, **keywords), points=3, **QUICK)
    front = pareto.Front.load(front.save(tmp_path))
    # The same distribution, in scenarios that cannot be known for the front's own.
    result = pareto.validate(front, system(np.r_[LOADS[::-1], LOADS], **keywords), **QUICK)
    assert len(front) > 3 and values(result, front) == pytest.approx(front.values, abs=0.02)
    assert result.to_frame()[f"{front.names[2]}_in_sample"].tolist() == front.values[:, 2].tolist()


@pytest.mark.parametrize(
    "keywords",
    [
        {"integer": True},
        {"further": "chance", "chances": [0.3, 0.1, 0, 0.25, 0.15, 0.2]},
        {"risk": pareto.VaR(0.6)},
    ],
)
def test_on_its_own_scenarios_every_point_gives_back_all_its_values(keywords):
    front = pareto.solve(system(LOADS, **keywords), points=3, tolerance=0.05, **QUICK)
    result = pareto.evaluate(front, system(LOADS, **keywords), keep="coal", **QUICK)
    assert values(result, front) == pytest.approx(front.values)
    assert result["coal"][1].tolist() == front[1]["coal"][result.probabilities.index].tolist()


def test_a_chance_constraint_is_kept_by_the_rule():
    problem = system(LOADS, "chance")
    points = {n: pareto.optimise(problem, limits={"lolp": n / 6 + 1e-6}).point for n in (0, 1, 2)}
    table = pareto.evaluate(points, system(LOADS[::-1], "chance"), **QUICK).to_frame()
    for name in ("expected_cost", "lolp"):
        assert table[name].tolist() == pytest.approx([point[name] for point in points.values()])
    assert table["lolp"].nunique() > 1


@pytest.mark.parametrize("integer", [False, True])
def test_a_plan_without_co2_stays_so_and_each_day_is_judged_alone(integer):
    point = pareto.optimise(system(LOADS, integer=integer), limits={"co2": 0}).point
    fresh = np.array([60.0, 95, 150])
    result = pareto.evaluate(point, system(fresh, integer=integer), **QUICK)
    clean = np.minimum(fresh, point["built"])
    costs = 5 * point["built"] + clean * (60 + fresh / 5) + 95 * (fresh - clean) + 7
    assert result.outcomes["plan"].tolist() == pytest.approx(costs)
    assert result["co2"].tolist() == pytest.approx([0, 0, 0], abs=1e-6)
    alone = pareto.evaluate(point, system(fresh[1:2], integer=integer), **QUICK)
    assert alone.outcomes.iloc[0, 0] == pytest.approx(costs[1])


def test_a_written_plan_is_operated_at_least_cost():
    row = pareto.evaluate({"built": 0}, system([50, 130]), **QUICK).to_frame().loc["plan"]
    assert row["co2"] == pytest.approx((50 + 100 + 0.4 * 20) / 2)


def test_an_objective_of_the_first_stage_is_exact():
    front = pareto.solve(system(LOADS, "land"), points=2, **QUICK)
    table = pareto.validate(front, system(LOADS + 9, "land"), **QUICK).to_frame()
    for column in ("land", "land_low", "land_high"):
        assert table[column].tolist() == pytest.approx(front.values[:, 2])


def test_a_fresh_problem_without_the_objective_is_refused():
    front = pareto.solve(system(LOADS), points=2, **QUICK)
    with pytest.raises(pareto.InputError, match="takes the objective co2 into account"):
        pareto.validate(front, system(LOADS, "none"), **QUICK)


def test_a_front_that_has_not_kept_its_scenarios_still_gives_back_its_values():
    front = pareto.solve(system(LOADS, "sum"), points=3, **QUICK)
    front = replace(front, points=tuple(replace(point, _trade_off=None) for point in front))
    with pytest.warns(UserWarning, match="has not kept its own scenarios"):
        result = pareto.validate(front, system(LOADS, "sum"), **QUICK)
    assert values(result, front) == pytest.approx(front.values, abs=0.02)


def with_objective_of(problem, other):
    """The third objective of `other`, put on by hand."""
    return replace(problem, objectives=other.objectives, costs=other.costs, offsets=other.offsets)


def test_an_objective_that_an_edit_adds_is_validated_like_a_stated_one():
    problem = with_objective_of(system(LOADS, "none"), system(LOADS))
    front = pareto.solve(problem, points=3, **QUICK)
    assert np.ptp(front.values[:, 2]) > 50
    found = values(pareto.evaluate(front, problem), front)
    assert found == pytest.approx(front.values, rel=1e-4, abs=1e-3)


def test_an_objective_that_an_edit_removes_no_longer_steers_the_recourse():
    plain = system(LOADS, "none")
    problem = with_objective_of(system(LOADS), plain)
    front = pareto.solve(problem, points=3, **QUICK)
    found = pareto.evaluate(front, problem).to_frame()
    assert "co2" not in found
    assert found["expected_cost"].to_numpy() == pytest.approx(front.values[:, 0], rel=1e-4)


def test_an_objective_that_an_edit_puts_beyond_any_measure_gets_a_warning():
    plain = system(LOADS, "none")
    third = replace(plain.objectives[1], name="twice")
    problem = replace(
        plain,
        objectives=(*plain.objectives, third),
        costs=np.vstack([plain.costs, 2 * plain.costs[1]]),
        offsets=np.r_[plain.offsets, 2 * plain.offsets[1]],
    )
    front = pareto.solve(problem, points=2, **QUICK)
    with pytest.warns(UserWarning, match="twice"):
        pareto.evaluate(front, problem)
