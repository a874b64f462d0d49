"""The helpers for a third party's problem, used with no built-in problem around them."""

from datetime import date

import pandas as pd
import pytest

from pareto import Column, InputError, Table, read_table
from pareto.authoring import History, check_size, currency_of, describe, read_text

COLUMNS = {"time": "Stamp", "price": "Spot", "load": "Use"}


def half_hours():
    """Made up: the price is the number of the half hour, and the load 2,000 kW."""
    starts = pd.date_range("2024-07-15", periods=48, freq="30min")
    return pd.DataFrame({"Stamp": starts, "Spot (EUR/MWh)": range(48), "Use (kW)": 2000})


@pytest.mark.parametrize("wrap", [str, lambda path: path, lambda path: (path,)])
def test_a_history_gives_a_day_in_its_own_units(wrap, tmp_path):
    half_hours().to_csv(path := tmp_path / "hub.csv", index=False)
    history = History(wrap(path), COLUMNS)
    day = history.day(date(2024, 7, 15))
    assert day["price"].tolist() == [2 * hour + 0.5 for hour in range(24)]
    assert day["load"].tolist() == [2] * 24 and history.name == str(path)
    assert len(history.series("price")) == 48 and history.series("wind_speed").empty
    assert currency_of({"day": history.priced(day)}) == "€"


def test_histories_are_told_from_other_tables():
    frames = [pd.DataFrame({"unit": ["A"], "Spot": [1]}), half_hours()]
    [chosen] = History.select(frames, COLUMNS)
    assert chosen is frames[1] and describe(frames) == "The DataFrame (and 1 more)"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda rows: History([]), "at least one"),
        (lambda rows: History("absent.csv"), "absent.csv does not exist"),
        (lambda rows: History(pd.DataFrame()), "has no headers"),
        (lambda rows: History(rows), "has 'Stamp, .* needs times"),
        (lambda rows: History([rows, rows[["Stamp"]]], COLUMNS), "has 'Stamp', but"),
        (lambda rows: History(rows, "time=Stamp, price=Spot"), "must map roles to headers"),
        (lambda rows: History(rows, COLUMNS | {"prise": "Spot"}), "role 'prise'"),
        (lambda rows: History(rows, COLUMNS | {"load": "MW"}), "no history has that header"),
        (
            lambda rows: History(rows, COLUMNS | {"time_ending": "Stamp"}),
            "both time and time_ending",
        ),
        (lambda rows: History(rows, COLUMNS, "north"), "gives no region"),
        (lambda rows: History(rows, COLUMNS).series("demand"), "series 'demand'"),
        (lambda rows: History(rows, COLUMNS).day(date(2024, 7, 15), pd.Timedelta("7h")), "divide"),
    ],
)
def test_a_history_names_what_it_cannot_use(call, cause):
    with pytest.raises(InputError, match=cause):
        call(half_hours())


@pytest.mark.parametrize(
    ("header", "default", "expected"),
    [
        ("cost", "", ""),
        ("cost", "EUR", "EUR"),
        ("cost (€)", "EUR", "EUR"),
        ("cost (AUD)", "$", "$"),
        ("cost (GBP)", "EUR", "£"),
    ],
)
def test_a_stated_currency_replaces_only_a_default_that_differs(header, default, expected):
    costs = read_table(pd.DataFrame({header: [1]}), Table("costs", "", (Column("cost", unit="$"),)))
    assert currency_of({"costs": costs}, default) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_text_is_read_in_any_unicode_form_or_else_the_fallback(encoding, tmp_path):
    (path := tmp_path / "case.m").write_bytes("% Orléans\r\nend".encode(encoding))
    assert read_text(path, "latin-1") == "% Orléans\nend"


def test_the_default_limit_is_that_of_a_table():
    check_size("The demand", 10_000_000)
    with pytest.raises(InputError, match="The demand is too large: 10,000,001 cells"):
        check_size("The demand", 10_000_001)
