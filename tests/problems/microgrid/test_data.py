import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import prepare
from pareto.cli import run
from pareto_problems.microgrid.case import make_case
from pareto_problems.microgrid.data import TABLES
from pareto_problems.microgrid.uncertainty import planning_scenarios
from tests.problems.microgrid import awkward


@pytest.fixture(scope="module")
def default():
    return prepare("microgrid")[1:]


@pytest.fixture(scope="module")
def own():
    return prepare("microgrid", awkward.tables())[1:]


def scenarios_of(case, **changes):
    tables, parameters = case
    parameters = parameters.model_copy(update=changes)
    return planning_scenarios(tables, parameters, make_case(tables, parameters).periods)


def test_the_stand_in_prices_do_what_the_text_says(default):
    forecast = default[0]["forecast"].set_index("period")
    premium = forecast.day_ahead_price - forecast.real_time_price
    assert (premium.loc[3:6] < 0).all() and (premium.loc[14:18] > 0).all()
    assert set(forecast.day_ahead_price.nlargest(3).index) == {14, 17, 18}


def test_the_offers_are_those_of_tables_three_and_four(default):
    case = make_case(*default)
    assert float(case.curtailment.quantity_mw.sum()) == 3 * 24 * 2
    offered = case.shifting.to_dataframe().groupby("contract").quantity_mw.sum()
    assert offered.to_dict() == {"LS1": 4 * 2 + 5 * 3, "LS2": 3 + 2 * 2 + 3 * 3, "LS3": 4 * 2 + 4}


def test_samples_have_the_papers_errors_and_reduction_narrows_them(default):
    forecast = default[0]["forecast"]
    many = scenarios_of(default, samples=400, scenarios=400)
    few = scenarios_of(default, samples=400, scenarios=10)
    errors = {"wind_speed": 0.05, "load_mw": 0.1, "day_ahead_price": 0.2, "real_time_price": 0.25}
    for name, error in errors.items():
        shares = many[name].values / forecast[name].to_numpy()
        assert shares.mean(axis=0) == pytest.approx(1, abs=0.002)
        assert shares.std(axis=0) == pytest.approx(error, rel=0.03)
        assert (few[name].values / forecast[name].to_numpy()).std() < shares.std()
    assert float(few.probability.sum()) == pytest.approx(1)


def test_own_scenarios_are_reduced_and_keep_their_names(own):
    few = scenarios_of(own, scenarios=2)
    assert len(set(few.scenario.values) & {"calm", "wild", "odd"}) == 2
    assert sorted(few.probability.values) in ([0.5, 0.5], [0.3, 0.7], [0.2, 0.8])


def test_init_writes_the_default_case(tmp_path, default):
    assert run(["init", "microgrid", str(tmp_path / "case")]) == 0
    _, tables, parameters = prepare("microgrid", tmp_path / "case")
    assert parameters == default[1]
    for table in TABLES:
        pd.testing.assert_frame_equal(tables[table.name], default[0][table.name])


def test_fresh_scenarios_are_new_even_for_the_planning_seed():
    tables = {"forecast": awkward.frame("forecast", [(1, 5, 0, 30, 30)])}
    problem = pareto.load("microgrid", tables, samples=5, scenarios=5)
    fresh = problem.resample(5, 0)
    assert fresh.stages.probabilities == pytest.approx([0.2] * 5)
    assert not np.isin(fresh.stages.offsets, problem.stages.offsets).any()


@pytest.mark.parametrize(
    ("table", "rows", "column", "value", "message"),
    [
        ("scenarios", slice(0, 5), "probability", 0.4, "sum to 0.9"),
        ("scenarios", 0, "probability", 0.4, "'calm' needs one probability"),
        ("scenarios", 1, "scenario", "lone", "'calm' lacks period 2"),
        ("scenarios", 1, "period", 9, "lacks period 7"),
        ("turbines", 0, "rated_speed", 3, "own has cut_in_speed 3 and rated_speed 3"),
        ("generators", 0, "initial_mw", 0.1, "quick has min_mw 0.2 and initial_mw 0.1"),
        ("generators", 1, "initial_mw", 0.5, "unless initially_on"),
        ("generators", 1, "max_mw", 3, "widths of slow add up to 1.5"),
        ("cost_segments", 0, "marginal_cost", 1, "must not fall"),
        ("batteries", 0, "initial_soc", 0.1, "min_soc <= initial_soc"),
        ("batteries", 0, "discharge_efficiency", 0, "discharge_efficiency > 0"),
        ("curtailment_offers", 0, "last_period", 7, "c1 has last_period 7"),
        ("curtailment_offers", 1, "contract", "c1", "two offers in period 3"),
        ("shifting_offers", 0, "first_period", 5, "first_period <= last_period"),
        ("recovery_periods", 2, "contract", "s1", "no row for the shifting contract 's2'"),
        ("terms", 0, "period", 7, "terms: period 7"),
    ],
)
def test_tables_that_disagree_are_refused(own, table, rows, column, value, message):
    changed = own[0][table].copy()
    changed.loc[rows, column] = value
    with pytest.raises(pareto.InputError, match=re.escape(message)):
        scenarios_of(({**own[0], table: changed}, own[1]))


@pytest.mark.parametrize(("column", "value"), [("probability", -0.5), ("load_mw", np.nan)])
def test_a_bad_cell_is_named(column, value):
    scenarios = awkward.tables()["scenarios"]
    scenarios.loc[0, column] = value
    with pytest.raises(pareto.InputError, match=column):
        pareto.load("microgrid", {"scenarios": scenarios})


def test_parameters_that_cannot_act_are_refused(default, own):
    for case, changes, message in (
        (own, {"load_error": 0.3}, "load_error=0.3 has no effect"),
        (default, {"samples": 50}, "scenarios=100 exceeds samples=50"),
        (default, {"last_period": 25}, "within 1 to 24"),
        (({**own[0], "forecast": default[0]["forecast"]}, own[1]), {}, "both have some"),
    ):
        with pytest.raises(pareto.InputError, match=message):
            scenarios_of(case, **changes)
    with pytest.raises(pareto.InputError, match="It applies to a history"):
        pareto.load("microgrid", day="2024-07-15")


def tables_of_day(folder, day):
    return pareto.load_tables("microgrid", folder, day=day)


def history(folder, day, hours):
    lines = [f"{day} {hour:02}:00,{hour - 5},{-hour},{100 + hour}" for hour in hours]
    header = "hour_beginning_local,da_usd_mwh,rt_usd_mwh,system_load_mw"
    (folder / "hub.csv").write_text("\n".join([header, *reversed(lines)]))
    return folder


@pytest.mark.parametrize(
    ("day", "hours", "evening"),
    [
        ("2024-07-15", [*range(24)], 17),
        ("2024-03-10", [0, 1, *range(3, 24)], 16),
        ("2024-11-03", [0, 1, *range(1, 24)], 18),
        ("2024-11-03", [*range(24)], 17),
    ],
)
def test_a_day_of_history_keeps_the_contracts_on_the_clock(tmp_path, day, hours, evening):
    tables = tables_of_day(history(tmp_path, day, hours), date.fromisoformat(day))
    forecast = tables["forecast"]
    assert forecast.day_ahead_price.tolist() == [hour - 5 for hour in hours]
    assert forecast.load_mw.to_numpy() == pytest.approx(19 * (100 + np.array(hours)) / 123)
    assert tables["shifting_offers"].first_period.iloc[-1] == evening
    assert tables["curtailment_offers"].last_period.tolist() == [len(hours)] * 3


@pytest.mark.parametrize(
    ("hours", "day", "message"),
    [
        ([0, 1, *range(3, 24)], date(2024, 7, 15), "0 rows for the hour from 2024-07-15 02:00"),
        (range(24), date(2024, 7, 16), "no rows for day=2024-07-16"),
        (range(24), None, "choose a day"),
    ],
)
def test_a_day_that_is_not_whole_is_refused(tmp_path, hours, day, message):
    with pytest.raises(pareto.InputError, match=message):
        tables_of_day(history(tmp_path, "2024-07-15", hours), day)


def test_negative_forecasts_have_errors_too(tmp_path):
    case = prepare("microgrid", history(tmp_path, "2024-07-15", range(24)), {"day": "2024-07-15"})
    prices = scenarios_of(case[1:], samples=200, scenarios=200).real_time_price.sel(period=21)
    assert (float(prices.mean()), float(prices.std())) == pytest.approx((-20, 5), rel=0.03)


def test_ercots_files_as_published(shared):
    folder = shared / "data" / "ercot"
    forecast = prepare("microgrid", folder, {"day": "2024-03-10"})[1]["forecast"]
    assert len(forecast) == 23
    assert forecast.day_ahead_price[:3].tolist() == [25.48, 22.79, 22.53]


def test_a_history_of_load_alone_has_hour_ending_stamps(tmp_path, default):
    hours = [1, 2, *range(4, 25)]
    lines = ["Hour Ending,COAST,ERCOT", *(f"03/12/2023 {hour:02}:00,1,{hour}" for hour in hours)]
    (tmp_path / "load.csv").write_text("\n".join([*lines, "03/13/2023 01:00,1,99"]))
    with pytest.warns(UserWarning, match="gives no price .* so the stand-in prices are used"):
        forecast = tables_of_day(tmp_path, date(2023, 3, 12))["forecast"]
    assert forecast.load_mw.to_numpy() == pytest.approx(19 * np.array(hours) / 24)
    assert (
        forecast.real_time_price.tolist() == default[0]["forecast"].real_time_price.drop(2).tolist()
    )
