"""Nothing that a user supplies to any of the built-in problems is ignored in silence."""

import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import definition
from pareto.data.reading.currencies import is_money, split

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SMALL = {
    "dr-allocation": {},
    "reserve-market": {"system": "small"},
    "microgrid": {},
    "dr-aggregator": {},
    "retailer": {},
}


@pytest.fixture(scope="module")
def cases():
    return {name: pareto.load_tables(name, **options) for name, options in SMALL.items()}


def renamed(tables, table, **names):
    return {**tables, table: tables[table].rename(columns=names)}


def filled_columns(name, tables):
    for table in definition(name).tables:
        for column in table.columns if len(tables[table.name]) else ():
            if tables[table.name][column.name].notna().any():
                yield table, column


@pytest.mark.parametrize("name", SMALL)
def test_every_optional_column_under_an_unknown_name_is_reported(cases, name):
    for table, column in filled_columns(name, cases[name]):
        if column.default is not None:
            given = cases[name][table.name].rename(columns={column.name: "xyz"})
            with pytest.warns(UserWarning, match=f"not used: 'xyz'.*defaults: .*{column.name} "):
                pareto.read_table(given, table)


@pytest.mark.parametrize(
    ("name", "table", "ours", "theirs"),
    [
        ("reserve-market", "lines", "capacity", "Rating (MW)"),
        ("reserve-market", "lines", "capacity", "s_nom"),
        ("reserve-market", "units", "min_up", "MinUpTime"),
        ("reserve-market", "units", "ramp_down", "ramp_limit_down"),
        ("reserve-market", "units", "stop_cost", "shutdown_cost"),
        ("reserve-market", "loads", "lost_load_price", "lost load cost"),
        ("microgrid", "turbines", "count", "number"),
        ("retailer", "periods", "duration", "hours"),
        ("dr-allocation", "customers", "participation", "mean participation"),
    ],
)
def test_the_likely_match_is_suggested(cases, name, table, ours, theirs):
    with pytest.warns(UserWarning) as said:
        pareto.load_tables(name, renamed(cases[name], table, **{ours: theirs}))
    assert f"If {theirs!r} is meant as {ours!r}" in str(said[0].message)


def test_a_column_beside_an_empty_optional_one_is_reported_unless_it_is_a_note(cases):
    tables = cases["reserve-market"]
    lines = tables["lines"].assign(capacity=None, rating=50)
    with pytest.warns(UserWarning, match=r"capacity \(no limit\).*delete the empty one"):
        pareto.load_tables("reserve-market", {**tables, "lines": lines})
    noted = lines.rename(columns={"rating": "# rating"})
    pareto.load_tables("reserve-market", {**tables, "lines": noted})


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize(
    "header", ["{} (CHF{})", "{} [£{}]", "{}（円{}）", "{}_inr{}", "{} in A${}"]
)
def test_every_money_column_takes_any_currency(cases, name, header):
    money = [pair for pair in filled_columns(name, cases[name]) if is_money(pair[1].unit)]
    assert money
    for table, column in money:
        frame = cases[name][table.name].head(3)
        per = split(column.unit)[1].replace("per ", "/")
        given = frame.rename(columns={column.name: header.format(column.name, per)})
        pd.testing.assert_frame_equal(pareto.read_table(given, table), frame)


@pytest.mark.parametrize("unit", ["EUR/MWh", "ct/kWh", "k€/kWh", "MW", "XYZ/kWh"])
def test_a_currency_does_not_excuse_another_scale(cases, unit):
    given = renamed(cases["dr-allocation"], "periods", price=f"price ({unit})")
    with pytest.raises(pareto.InputError, match=r"the unit must be \$/kWh, €/kWh or"):
        pareto.load_tables("dr-allocation", given)


def test_the_currency_labels_the_results_and_must_be_one(cases):
    given = renamed(cases["dr-allocation"], "periods", price="price (EUR/kWh)")
    edited = pareto.load_tables("dr-allocation", given)
    assert pareto.load("dr-allocation", edited).objectives[0].label == "Allocation cost (€)"
    incentives = given["incentives"].assign(incentive=lambda t: "$" + t.incentive.astype(str))
    with pytest.raises(pareto.InputError, match=r"'periods'.* is in €, but .*'incentives'.* in \$"):
        pareto.load_tables("dr-allocation", {**given, "incentives": incentives})


def test_the_reserve_markets_currency_column_agrees_with_its_headers(cases):
    given = renamed(cases["reserve-market"], "units", start_cost="start_cost (GBP)")
    assert pareto.load("reserve-market", given, hours=1).objectives[0].label == "Expected cost (£)"
    with pytest.raises(pareto.InputError, match=r"currency \$, but .* in £"):
        pareto.load("reserve-market", {**given, "bids": given["bids"].assign(currency="$")})


def test_wind_beyond_the_last_hour_of_demand_is_reported(cases):
    tables = cases["reserve-market"]
    with pytest.warns(UserWarning, match="wind table's rows after period 1 are not used"):
        pareto.load("reserve-market", {**tables, "demand": tables["demand"].query("period == 1")})
