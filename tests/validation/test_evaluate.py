"""Any plans on any scenarios, against closed forms."""

from dataclasses import replace

import gurobipy as gp
import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.solvers.gurobi import environment
from pareto.validation import draws
from tests.program.farms import QUICK, farm, model_of, profits, sales, wind
from tests.program.test_staging import with_a_sale_each_day

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WINDS = wind(120, 5)


@pytest.fixture(scope="module")
def front():
    return pareto.solve(farm(30, 0), points=3, **QUICK)


def tail(values, share):
    return np.sort(values)[: round(share * len(values))].mean()


def test_points_fronts_and_written_plans_meet_the_same_scenarios(front):
    other = pareto.solve(farm(9, 3, pareto.WorstCase()), points=2, **QUICK)
    plans = {"ours": front[1], "naive": {"sold": 50}, "robust": other}
    result = pareto.evaluate(plans, farm(120, 5), risk=pareto.CVaR(0.9), keep=["bought"], **QUICK)
    sold = {"ours": front[1]["sold"], "naive": 50} | {
        f"robust[{n}]": s for n, s in enumerate(sales(other))
    }
    table = result.to_frame()
    assert list(table.index) == list(result.outcomes.columns) == list(sold)
    for label, amount in sold.items():
        assert result.outcomes[label].tolist() == pytest.approx(profits(amount, WINDS))
        assert result["bought"][label].tolist() == pytest.approx(np.maximum(amount - WINDS, 0))
        assert table.loc[label, "cvar"] == pytest.approx(tail(profits(amount, WINDS), 0.1))
    assert table["expected_profit_in_sample"].notna().tolist() == [True, False, True, True]
    # The points were made for other measures than this one.
    assert table["cvar_in_sample"].isna().all()


def test_validate_is_evaluate_for_a_front(front):
    ours = pareto.evaluate(front, farm, scenarios=40, **QUICK)
    theirs = pareto.validate(front, farm, scenarios=40, **QUICK)
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame(), check_names=False)
    pd.testing.assert_frame_equal(ours.differences(0), theirs.differences(0), check_names=False)


def test_several_measures_each_get_their_columns(front):
    risks = [pareto.CVaR(0.8), pareto.CVaR(0.9), pareto.WorstCase()]
    row = pareto.evaluate(front[0], farm(120, 5), risk=risks, **QUICK).to_frame().loc["plan"]
    own = profits(front[0]["sold"], WINDS)
    expected = [tail(own, 0.2), tail(own, 0.1), own.min(), front[0]["cvar"]]
    assert row[["cvar_80", "cvar_90", "worst_case", "cvar_80_in_sample"]].tolist() == pytest.approx(
        expected
    )


def test_outcomes_keep_the_scenarios_labels(front, tmp_path):
    days, model = pd.date_range("2024-07-01", periods=3, name="day"), linopy.Model()
    sold = model.add_variables(0, 100, name="sold")
    bought = model.add_variables(0, coords=[days], name="bought")
    model.add_constraints(sold - bought <= pd.Series([10.0, 70, 30], days))
    july = pareto.mean_risk(
        model, None, [0.5, 0, 0.5], pareto.CVaR(0.8), profit=50 * sold - 80 * bought
    )
    result = pareto.evaluate({"sold": 40}, july, keep="bought", **QUICK)
    assert result.outcomes["plan"].to_dict() == {days[0]: -400, days[2]: 1200}
    assert result["bought"]["plan"].to_dict() == {days[0]: 30, days[2]: 10}
    saved = pareto.validate(front, july, points=[0], **QUICK).save(tmp_path) / "scenarios.csv"
    assert pd.read_csv(saved)["label"].tolist() == ["2024-07-01", "2024-07-03"]


def test_kept_recourse_is_counted_through_the_draws_and_survives_a_checkpoint(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(draws, "DRAW_SCENARIOS", 4)
    settings = {"keep": ["bought", "sold"], "scenarios": 10, "checkpoint": tmp_path, **QUICK}
    first = pareto.evaluate({"a": {"sold": 60}, "b": {"sold": 90}}, farm, **settings)
    bought = first["bought"].unstack("plan")
    assert list(bought.index) == list(range(10)) and first["sold"].tolist() == [60, 90]
    assert (50 * np.array([60, 90]) - 80 * bought).to_numpy() == pytest.approx(
        first.outcomes.to_numpy()
    )
    monkeypatch.setattr("pareto.validation.outcomes.Outcomes.fill", None)
    again = pareto.evaluate({"a": {"sold": 60}, "b": {"sold": 90}}, farm, **settings)
    assert again["bought"].equals(first["bought"]) and again.outcomes.equals(first.outcomes)


def two_sites():
    sites, hours = pd.Index(["north", "south"], name="site"), pd.Index([1, 2, 3], name="hour")
    model, days = linopy.Model(), pd.Index(["a", "b"], name="day")
    early = model.add_variables(0, 9, coords=[sites, hours], name="early")
    late = model.add_variables(0, coords=[hours, days], name="late")
    model.add_constraints(early.sum("site") + late >= pd.Series([5, 9], days))
    model.add_constraints(early.sum() <= 30, name="budget")
    prices = pd.Series([1, 10], sites)
    return pareto.mean_risk(model, (early * prices).sum() + 100 * late.sum("hour"))


TABLE = pd.DataFrame(
    [[1, 2, 3], [4, 0, 6]],
    pd.Index(["north", "south"], name="site"),
    pd.Index([1, 2, 3], name="hour"),
)


@pytest.mark.parametrize(
    "early",
    [
        TABLE.to_numpy(),
        TABLE.iloc[::-1],
        TABLE.T,
        TABLE.stack().to_dict(),
        TABLE.stack().swaplevel().to_xarray(),
    ],
)
def test_written_values_are_matched_by_label(early):
    result = pareto.evaluate({"mine": {"early": early}}, two_sites(), keep=["late"], **QUICK)
    assert result.outcomes["mine"].tolist() == pytest.approx([106 + 300, 106 + 1100])
    assert result["late"]["mine", "b"].to_dict() == {1: 4, 2: 7, 3: 0}


@pytest.mark.parametrize(
    ("plans", "keywords", "message"),
    [
        ({"x": {"earli": 1}}, {}, "early"),
        ({"x": {"early": 1, "late": 0}}, {}, "'x' sets late, but the first stage is only: early"),
        ({"x": {"early": {("north", 1): 1}}}, {}, r"'x' has no value for early\[north, 2\]"),
        ({"x": {"early": {("west", 1): 1}}}, {}, "no element"),
        ({"x": {"early": np.ones((3, 2))}}, {}, r"shape \(3, 2\), and not \(2, 3\)"),
        ({"x": {"early": 10}}, {}, "= 10 is outside its bounds"),
        ({"x": {"early": 6}}, {}, "'x' breaks budget"),
        ({"x": 3, "y": {"early": 1}}, {}, "'x' is a int"),
        ({}, {}, "no plans"),
        ({"early": 1}, {"keep": ["lat"]}, "late"),
        ({"early": 1}, {"risk": pareto.CVaR}, "must be a measure"),
        (
            {"early": 1},
            {"risk": [pareto.WorstCase()] * 2 + [pareto.CVaR()] * 2},
            "have the same name",
        ),
        ({"early": 1}, {"gap": -1}, "gap must be"),
    ],
)
def test_bad_plans_and_keywords_are_named(plans, keywords, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.evaluate(plans, two_sites(), **keywords, **QUICK)


def test_what_is_missing_is_named(front):
    with pytest.raises(pareto.InputError, match="Give the problem"):
        pareto.evaluate({"sold": 1})
    with pytest.raises(pareto.InputError, match="must be whole"):
        pareto.evaluate({"sold": 1.5}, farm(3, 0, integer=True))
    result = pareto.evaluate(front, farm(3, 0), **QUICK)
    with pytest.raises(pareto.InputError, match=r"give keep=\['bought'\]"):
        result["bought"]
    with pytest.raises(pareto.InputError, match="plan"):
        result.differences("naive")


def test_a_written_plan_sets_every_copy_and_every_helper():
    result = pareto.evaluate({"sold": 55}, with_a_sale_each_day(6, 1), keep="sold", **QUICK)
    assert result.outcomes["plan"].tolist() == pytest.approx(profits(55, wind(6, 1)))
    assert result["sold"].tolist() == pytest.approx([55] * 6)
    model = gp.Model(env=environment())
    bid, size = model.addVar(lb=-5, ub=5, name="bid"), model.addVar(name="size")
    model.addGenConstrAbs(size, bid)
    problem = pareto.mean_risk(model, [size + bid, 2 * size], first_stage=[bid, size])
    assert pareto.evaluate({"bid": -3, "size": 3}, problem).outcomes["plan"].tolist() == [0, 6]
    with pytest.raises(pareto.InputError, match="breaks a constraint of the first stage"):
        pareto.evaluate({"bid": -3, "size": 4}, problem)


def test_differences_are_paired(front):
    plans = {"ours": {"sold": 52}, "naive": {"sold": 50}}
    result = pareto.evaluate(plans, farm(120, 5), **QUICK)
    table, change = result.to_frame(), result.differences("naive")
    ours, naive = profits(52, WINDS), profits(50, WINDS)
    assert change.loc["naive"].drop("compared").eq(0).all()
    assert change.loc["ours", "expected_profit"] == pytest.approx((ours - naive).mean())
    assert change.loc["ours", "cvar"] == pytest.approx(tail(ours, 0.2) - tail(naive, 0.2))
    for name in ("expected_profit", "cvar"):
        low, own, high = change.loc["ours", [f"{name}_low", name, f"{name}_high"]]
        assert low < own < high
        assert high - low < 0.3 * (table[f"{name}_high"] - table[f"{name}_low"]).min()
    # No narrower than Student's interval of the differences.
    student = 1.98 * (ours - naive).std(ddof=1) / 120**0.5
    assert change.loc["ours", "expected_profit_high"] >= (ours - naive).mean() + student - 0.01


def test_differences_leave_out_what_either_plan_cannot_serve():
    model, profit = model_of(WINDS)
    model.add_constraints(model["bought"] <= 20)
    result = pareto.evaluate(
        {"bold": {"sold": 70}, "shy": {"sold": 20}}, pareto.mean_risk(model, profit=profit)
    )
    served = WINDS >= 50
    assert result.infeasible["bold"].tolist() == list(~served)
    row = result.differences("shy").loc["bold"]
    assert row["compared"] == pytest.approx(served.mean())
    assert row["expected_profit"] == pytest.approx(
        (profits(70, WINDS) - profits(20, WINDS))[served].mean()
    )


def test_every_risk_that_is_an_amount_takes_the_unit_of_the_mean(front):
    named = front.relabel(units={"expected_profit": "$"})
    risks = [pareto.CVaR(0.5), pareto.Semideviation(), pareto.ShortfallProbability(0)]
    result = pareto.evaluate(named, farm(20, 5), risk=risks, **QUICK)
    assert [each.label.endswith("($)") for each in result.objectives] == [True, True, True, False]


def test_a_front_that_has_not_recorded_its_measure_is_known_by_its_label(front):
    mean, risk = front.objectives
    point = replace(front[1], objectives=(mean, replace(risk, measure="")))
    own = pareto.evaluate(point, farm(20, 5), **QUICK).to_frame()
    other = pareto.evaluate(point, farm(20, 5), risk=pareto.CVaR(0.123), **QUICK).to_frame()
    assert own["cvar_in_sample"].item() == front[1].values[1]
    assert other["cvar_in_sample"].isna().all()


def test_a_choice_stands_for_its_point(front):
    choice, fresh = pareto.choose(front), farm(120, 5)
    expected = pytest.approx(profits(choice.point["sold"], WINDS))
    assert pareto.evaluate({"ours": choice}, fresh, **QUICK).outcomes["ours"].tolist() == expected
    assert pareto.evaluate(choice, fresh, **QUICK).outcomes["plan"].tolist() == expected


def test_a_long_label_takes_no_room_from_the_rows_of_differences(front):
    result = pareto.evaluate(front, farm(20, 5), **QUICK)
    page = result.relabel({"expected_profit": "Expected profit of the whole day"}).plot(baseline=0)
    page.draw_without_rendering()
    first, second = (label.get_window_extent() for label in page.axes[0].get_yticklabels())
    assert page.axes[0].get_xlabel().count("\n") >= 2 and not first.overlaps(second)
