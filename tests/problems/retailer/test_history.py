import csv
from datetime import datetime, timedelta

import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto.catalogue.loading import prepare

pytestmark = pytest.mark.filterwarnings("ignore:.*not one whole year")


def month(year, number, minutes=30):
    """A made-up file: demand is the hour at which an interval starts, and price minus its day."""
    first = pd.Timestamp(year, number, 1)
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(first, first + pd.DateOffset(months=1) - step, freq=step)
    return pd.DataFrame(
        {
            "REGION": "QLD1",
            "SETTLEMENTDATE": (starts + step).strftime("%Y/%m/%d %H:%M:%S"),
            "TOTALDEMAND": starts.hour,
            "RRP": -starts.day,
            "PERIODTYPE": "TRADE",
        }
    )


def tables_of(folder, *files):
    for place, rows in enumerate(files):
        rows.to_csv(folder / f"PRICE_AND_DEMAND_{place}.csv", index=False)
    return prepare("retailer", folder)[1]


def test_stamps_end_the_interval_and_only_working_days_count(tmp_path):
    with pytest.warns(UserWarning, match="It gives 7 periods"):
        tables = tables_of(tmp_path, month(2022, 6)[::-1], month(2022, 1, minutes=5))
    periods = tables["periods"]
    assert list(periods["demand"]) == approx([15.5] * 4 + [14.1] * 3)
    assert list(periods["pool_price"]) == approx([-5, -12, -19, -26, -8, -15, -22])
    covered = tables["forward_dr"].groupby("contract")[["first_period", "last_period"]].first()
    assert covered.to_dict("split")["data"] == [[1, 4], [5, 7]]
    assert list(covered.index) == ["FDR1", "FDR4"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (lambda rows: [rows.drop(index=2 * 48 + 23)], "ends at 2022-01-03 12:00"),
        (lambda rows: [rows, rows.assign(REGION="NSW1")], "regions NSW1, QLD1"),
        (lambda rows: [rows, rows.assign(RRP=1)], "price from 2022-01-01 00:00 disagree"),
        (lambda rows: [rows, month(2022, 2).drop(columns="RRP")], "no price for the peak"),
        (lambda rows: [rows.rename(columns={"RRP": "P"})], 'one of P, PERIODTYPE.*"price=HEADER"'),
        (lambda rows: [month(2022, 4)], "no whole working week"),
    ],
)
def test_faults_are_named(tmp_path, files, message):
    with pytest.raises(pareto.InputError, match=message):
        tables_of(tmp_path, *files(month(2022, 1)))


def plain_mean(file, column, layout, monday, hours):
    with file.open() as stream:
        rows = [row[-4:-1] if len(row) == 5 else row for row in csv.reader(stream)][1:]
    starts = [datetime.strptime(row[0], layout) - timedelta(minutes=30) for row in rows]
    values = [
        float(row[column])
        for row, start in zip(rows, starts, strict=True)
        if 0 <= (start - monday).days < 5 and start.hour in hours
    ]
    assert len(values) == 100
    return sum(values) / 100


def test_a_published_year_gives_the_32_periods(shared):
    file = shared / "data/aemo/qld1_2020.csv"
    periods = prepare("retailer", file)[1]["periods"]
    assert len(periods) == 32
    for place, monday in ((0, datetime(2020, 1, 6)), (31, datetime(2020, 12, 21))):
        price = plain_mean(file, 2, "%Y-%m-%d %H:%M", monday, range(11, 21))
        assert periods["pool_price"][place] == approx(price)


def test_a_published_month_with_rows_out_of_order(shared):
    file = shared / "data/aemo/PRICE_AND_DEMAND_201806_QLD1.csv"
    hours = [*range(6, 10), *range(16, 22)]
    mondays = [datetime(2018, 6, day) for day in (4, 11, 18, 25)]
    demand = [plain_mean(file, 1, "%Y/%m/%d %H:%M:%S", monday, hours) for monday in mondays]
    assert list(prepare("retailer", file)[1]["periods"]["demand"]) == approx(demand)
