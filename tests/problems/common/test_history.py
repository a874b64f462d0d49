"""The one history reader, through the three problems that use it."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto.cli import run

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*not one whole year")

DAY = {"day": "2022-01-04"}
OPTIONS = {"microgrid": DAY, "dr-aggregator": DAY, "retailer": {}}
PRICE = {
    "microgrid": ("forecast", "day_ahead_price"),
    "dr-aggregator": ("hours", "price"),
    "retailer": ("periods", "pool_price"),
}
# The retailer's summer peak is 11:00 to 21:00.
EXPECTED = {"microgrid": range(-5, 19), "dr-aggregator": range(-5, 19), "retailer": [10.5]}


def week(minutes=60):
    """Made up: in each hour the price averages the hour less 5, and the load 1,000 more."""
    starts = pd.date_range("2022-01-03", periods=5 * 1440 // minutes, freq=f"{minutes}min")
    price = starts.hour - 5 + (starts.minute - (60 - minutes) / 2) / 10
    return starts, starts + pd.Timedelta(minutes=minutes), price, price + 1000


def aemo():
    _, ends, price, load = week(30)
    stamps = ends.strftime("%Y/%m/%d %H:%M:%S")
    return pd.DataFrame(
        {"REGION": "SA1", "SETTLEMENTDATE": stamps, "TOTALDEMAND": load, "RRP": price}
    )


def layouts():
    starts, _, price, load = week()
    quarters = week(15)
    return {
        "aemo": ([aemo()], {}),
        "plain": ([{"Time": starts, "Price": price, "Load": load}], {}),
        "mapped, in other units": (
            [
                {
                    "Until, local": quarters[1],
                    "Spot (EUR/kWh)": quarters[2] / 1000,
                    "Use kWh": quarters[3] * 250,
                    "price": 0,
                }
            ],
            {"columns": "time_ending=Until, local, price=Spot, load=Use kWh"},
        ),
        "date and hour, two nodes, load apart": (
            [
                {
                    "Day": np.tile(starts.strftime("%Y-%m-%d"), 2),
                    "HE": np.tile(starts.hour + 1, 2),
                    "Node": np.repeat(["north", "south"], len(starts)),
                    "LMP": np.r_[price + 9, price],
                },
                {"time": quarters[0], "load": quarters[3]},
            ],
            {"columns": "date=Day,time_ending=HE,region=Node,price=LMP", "region": "South"},
        ),
    }


def prices(name, tables):
    table, column = PRICE[name]
    return tables[table][column].tolist()


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("layout", layouts())
def test_every_problem_takes_every_layout(tmp_path, name, layout):
    files, options = layouts()[layout]
    for place, columns in enumerate(files):
        pd.DataFrame(columns).to_csv(tmp_path / f"{place}.csv", index=False)
    tables = pareto.load_tables(name, tmp_path, load_scale=2, **options, **OPTIONS[name])
    assert prices(name, tables) == approx(list(EXPECTED[name]))
    load = {
        "microgrid": lambda: tables["forecast"].load_mw,
        "dr-aggregator": lambda: tables["demand"].groupby("hour").demand.sum(),
        "retailer": lambda: tables["periods"].demand,
    }[name]()
    assert load.tolist() == approx([2 * (1000 + price) for price in EXPECTED[name]])


@pytest.mark.parametrize("name", OPTIONS)
def test_a_refusal_lists_the_layouts_and_the_files_columns(tmp_path, name):
    (file := tmp_path / "mine.csv").write_text("When,LMP\n2022-01-04 00:00,1")
    with pytest.raises(pareto.InputError, match=r"(?s)columns When, LMP.*AEMO.*ERCOT.*columns="):
        pareto.load_tables(name, file, **OPTIONS[name])
    with pytest.raises(pareto.InputError, match=r"'LPM' for price, but .* has 'When, LMP'"):
        pareto.load_tables(name, file, columns="time=When, price=LPM", **OPTIONS[name])


@pytest.mark.parametrize("name", OPTIONS)
def test_the_advice_about_a_history_beside_a_full_case_can_be_followed(tmp_path, name):
    assert run(["init", name, str(tmp_path)]) == 0
    aemo().to_csv(tmp_path / "PRICE_AND_DEMAND.csv", index=False)
    table, column, value = {
        "microgrid": ("batteries", "capacity_mwh", 77),
        "dr-aggregator": ("demand", "demand", 77),
        "retailer": ("options", "volume", 77),
    }[name]
    file = tmp_path / f"{table}.csv"
    pd.read_csv(file).assign(**{column: value}).to_csv(file, index=False)
    with pytest.warns(UserWarning, match="DEMAND.csv is not used.*(--set day=|remove that table)"):
        assert prices(name, pareto.load_tables(name, tmp_path)) == prices(
            name, pareto.load_tables(name)
        )
    (tmp_path / "periods.csv").unlink(missing_ok=True)
    with pytest.warns(UserWarning, match="gives the prices, and your|later ones are not used"):
        tables = pareto.load_tables(name, tmp_path, **OPTIONS[name])
    assert prices(name, tables) == approx(list(EXPECTED[name]))
    assert set(tables[table][column]) == {value}


@pytest.mark.parametrize("name", OPTIONS)
def test_init_turns_a_history_into_tables_in_its_currency(tmp_path, name):
    starts, _, price, load = week()
    history = pd.DataFrame({"price (€/MWh)": price, "load": load}, starts)[7:]
    history.rename_axis("time").to_csv(file := tmp_path / "history.csv")
    command = ["init", name, str(tmp_path / "case"), "--data", str(file)]
    if OPTIONS[name]:
        with pytest.raises(pareto.InputError) as refusal:
            pareto.load_tables(name, file)
        command += shlex.split(re.search(r"as in (.*)\.$", str(refusal.value))[1])
    assert run(command) == 0
    written = pareto.load_tables(name, tmp_path / "case")
    for table, frame in pareto.load_tables(name, {"history": history}, **OPTIONS[name]).items():
        pd.testing.assert_frame_equal(written[table], frame)
    assert "(€/MWh)" in (tmp_path / "case" / f"{PRICE[name][0]}.csv").read_text("utf-8")


def test_own_tables_are_not_filled_up_with_default_equipment():
    batteries = pareto.load_tables("microgrid")["batteries"]
    with pytest.warns(UserWarning, match="stand-in forecast, which gives the peak load"):
        tables = pareto.load_tables("microgrid", {"history": aemo(), "batteries": batteries}, **DAY)
    assert {name for name, rows in tables.items() if len(rows)} == {"forecast", "batteries"}


def test_half_hours_are_kept_where_the_periods_are_half_hours():
    tables = pareto.load_tables("microgrid", {"history": aemo()}, period_hours=0.5, **DAY)
    assert tables["forecast"].real_time_price[:3].tolist() == [-6.5, -3.5, -5.5]
    assert tables["shifting_offers"].iloc[0][["first_period", "last_period"]].tolist() == [17, 22]


@pytest.mark.parametrize(
    ("day", "zone", "hours"),
    [
        ("2024-03-31", "Europe/Berlin", [0, 1, *range(3, 24)]),
        ("2024-10-27", "Europe/London", [0, 1, *range(1, 24)]),
    ],
)
def test_the_aggregators_tables_keep_their_clock_hours(day, zone, hours):
    starts = pd.date_range(day, periods=len(hours), freq="h", tz=zone)
    history = pd.DataFrame({"price": range(len(hours)), "load": 1}, starts)
    tables = pareto.load_tables("dr-aggregator", {"history": history}, day=day)
    default = pareto.load_tables("dr-aggregator")["hours"]
    assert tables["hours"].price.tolist() == list(range(len(hours)))
    assert tables["hours"].participation.tolist() == default.participation[hours].tolist()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda rows: rows.drop(index=50), {}, "0 rows for the 30 minutes from 2022-01-04 01:00"),
        (lambda rows: pd.concat([rows, rows.assign(RRP=1)]), {}, "disagree"),
        (lambda rows: pd.concat([rows, rows.assign(REGION="A")]), {}, "--set region=A"),
        (lambda rows: rows, {"region": "NSW1"}, "Unknown region"),
        (lambda rows: rows.rename(columns={"RRP": "RRP (ct/kWh)"}), {}, "unit must be"),
        (lambda rows: rows, {"columns": "prise=RRP"}, "Did you mean 'price'"),
        (lambda rows: rows, {"columns": "RRP"}, "role=header"),
        (lambda rows: rows, {"period_hours": 7}, "does not divide"),
    ],
)
def test_faults_are_named(change, options, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.load_tables("microgrid", {"history": change(aemo())}, **DAY, **options)


def test_a_mapped_header_must_be_in_a_history_and_not_only_beside_one(tmp_path):
    aemo().to_csv(tmp_path / "prices.csv", index=False)
    pd.DataFrame({"MW": [1]}).to_csv(tmp_path / "notes.csv", index=False)
    with pytest.raises(pareto.InputError, match="'MW' for load, but no history has that header"):
        pareto.load_tables("dr-aggregator", tmp_path, columns="load=MW", **DAY)


def test_a_row_of_units_below_the_header_is_heeded(tmp_path):
    header, *rows = aemo().to_csv(index=False).splitlines()
    (file := tmp_path / "prices.csv").write_text("\n".join([header, ",,MW,$/MWh", *rows]))
    assert prices("microgrid", pareto.load_tables("microgrid", file, **DAY)) == list(range(-5, 19))
    file.write_text(file.read_text().replace("$/MWh", "$/kWh"))
    with pytest.raises(pareto.InputError, match="the unit must be"):
        pareto.load_tables("microgrid", file, **DAY)
