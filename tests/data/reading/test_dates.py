import pandas as pd
import pytest

from pareto import Column, InputError, Table
from pareto.data.tables import read_table

TIMES = Table("times", "", (Column("time", "time"),), key=("time",))


def read(*cells, **stated):
    return [str(time) for time in read_table(pd.DataFrame({"time": cells}), TIMES, **stated).time]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T13:30:00",
        "2024/1/31 13:30",
        "2024. 1. 31 13:30",
        "31/01/2024 13:30",
        "1/31/24 1:30 PM",
        "31.01.2024 13.30",
        "31-Jan-2024 13:30",
        "Wednesday, January 31st, 2024 1:30pm",
        "20240131T1330",
        "2024-01-31 13:30:00+10:00",
        "2024-01-31T13:29:59.998Z",
        "2024-01-31 13:30 CST",
        "45322,5625",
        45322.5625,
        pd.Timestamp("2024-01-31 13:30", tz="Australia/Brisbane"),
    ],
)
def test_spellings_of_one_moment(cell):
    assert read(cell) == ["2024-01-31 13:30:00"]


def test_midnight_and_noon():
    assert read("12/31/2023 24:00", "1/13/2024 12:00 AM", "1/13/2024 12:00 PM") == [
        "2024-01-01 00:00:00",
        "2024-01-13 00:00:00",
        "2024-01-13 12:00:00",
    ]


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "2024-01-31 24:30", "2024-01-31 13:00 PM", "13:30", 7, "2024-31-01"]
)
def test_impossible_times_are_refused(cell):
    with pytest.raises(InputError, match=r"row 0, column 'time'.* is not a date"):
        read(cell)


def test_the_column_or_a_statement_settles_the_order():
    february, january = "2024-02-01 00:00:00", "2024-01-02 00:00:00"
    assert read("01/02/2024", "13/02/2024")[0] == february
    assert read("01/02/2024", "01/13/2024")[0] == january
    assert read("01.02.2024") == [february]
    assert read("01/02/2024", dates="month-first") == [january]
    assert read("24/01/02", dates="year-first") == [january]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "row 1.*02 January 2024 or 01 February 2024"),
        (["24/01/02"], "ambiguous"),
        (["15-Jan-24", "15/01/24"], "ambiguous"),
        (["13/01/2024", "01/14/2024"], "row 1.*same order"),
        (["2024-01-01 00:00Z", "2024-01-01 09:00+08:00"], "row 1.*a different time zone"),
        (["2024-11-04 01:00"] * 2, "row 1.*already in row 0"),
        (["2024-11-03 01:00"] * 3, "row 2.*already in row 0"),
    ],
)
def test_unclear_columns_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read(*cells)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-11-03 02:00", "2024-11-03 02:00"],
        ["Nov 3, 2024 02:00", "Nov 3, 2024 02:00 DST"],
        ["2024-11-03T02:00-05:00", "2024-11-03T02:00-06:00"],
    ],
)
def test_the_hour_that_clocks_repeat_keeps_both_rows(cells):
    assert read(*cells) == ["2024-11-03 02:00:00"] * 2
