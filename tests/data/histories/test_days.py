"""Instants, flaws and tables of days, in files of no particular market. The values are made up."""

import zipfile
from datetime import date

import pandas as pd
import pytest

from pareto import InputError
from pareto.authoring import History, currency_of
from pareto.scenarios import k_means

pytestmark = pytest.mark.filterwarnings("error")

FIRST, SECOND, THIRD = (date(2024, 1, day) for day in (15, 16, 17))


def saved(folder, *lines, name="history.csv"):
    (path := folder / name).write_text("\n".join(lines))
    return path


def three_days():
    """The load is the number of the hour."""
    hours = pd.date_range(FIRST, periods=72, freq="h")
    return [f"{hour:%Y-%m-%d %H:%M},{number}" for number, hour in enumerate(hours)]


def stamped(folder, role, instants, zone, time="time"):
    rows = [f"{at.tz_convert(zone).isoformat()},{number}" for number, at in enumerate(instants)]
    shuffled = pd.Series(rows).sample(frac=1, random_state=1)
    return saved(folder, f"{time},{role}", *shuffled, name=f"{role}.csv")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-16 06:00,n/e", "0 rows for the hour from 2024-01-16 06:00"),
        ("2024-01-16 06:00,-", "0 rows for the hour from 2024-01-16 06:00"),
        ("2024-01-16 06:00,oops", "row 32, column 'load': 'oops' is not a number"),
        ("2024-01-16 06:00,30 kg", "has the unit 'kg'"),
        ("2024-01-16 06:00,inf", "too large"),
        ("2024-01-16 06:00,1,030", "row 32 has 3 fields"),
        ("2024-01-16 06:00,30\n2024-01-16 06:00,31", "from 2024-01-16 06:00 disagree"),
        ("2024-01-16 06:10,30", "0 rows for the 10 minutes from 2024-01-16 06:00"),
    ],
)
def test_a_flaw_blocks_its_own_day_alone(tmp_path, row, cause):
    rows = three_days()
    history = History(saved(tmp_path, "time,load", *rows[:30], row, *rows[31:]))
    with pytest.raises(InputError, match=cause):
        history.day(SECOND)
    assert history.day(THIRD)["load"].tolist() == [*range(48, 72)]
    with pytest.warns(UserWarning, match=f"The load series leaves out 2024-01-16. .*{cause}"):
        days = history.days("load")
    assert days.to_numpy().tolist() == [[*range(24)], [*range(48, 72)]]
    assert days.index.date.tolist() == [FIRST, THIRD]


def test_a_series_leaves_out_a_day_whose_rows_disagree(tmp_path):
    history = History(saved(tmp_path, "time,load", *three_days(), "2024-01-15 06:00,99"))
    with pytest.warns(UserWarning, match="leaves out 2024-01-15"):
        assert history.series("load")["value"].tolist() == [*range(24, 72)]
    with pytest.raises(InputError, match="disagree"):
        history.series("load", FIRST)


def test_a_row_with_no_readable_time_leaves_a_gap(tmp_path):
    rows = three_days()
    path = saved(tmp_path, "time,load", *rows[:30], "2024-01-61 06:00,30", *rows[31:], "The end")
    with pytest.warns(
        UserWarning, match=r"row 32, .*'2024-01-61 06:00' is not a date.*left out\.$"
    ):
        history = History(path)
    with pytest.raises(InputError, match="0 rows for the hour from 2024-01-16 06:00"):
        history.day(SECOND)
    assert history.day(FIRST)["load"].tolist() == [*range(24)]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time,load", "noon,1", "dusk,2"], "'noon' is not a date"),
        (["time,load", "2024-01-15 00:00,high"], "'high' is not a number"),
        (["time,load"], "no rows of data"),
        (["time,load", "01/02/2024 00:00,1"], "is ambiguous"),
        (["time,load", "2024-01-15T00:00Z,1", "2024-01-15T09:00+08:00,1"], "several time zones"),
        (["time,load", "2024-01-15 00:00 - 2024-01-16 00:00,1"], "an hour or less"),
        (["date,time,load", *(f"2024-01-15,{n},1" for n in range(1, 25))], "as time_ending"),
    ],
)
def test_what_spoils_every_day_is_named(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        History(saved(tmp_path, *lines)).day(FIRST)


def test_days_are_a_table_from_which_to_make_scenarios(tmp_path):
    history = History(saved(tmp_path, "time,load", *three_days()))
    days = history.days("load", pd.Timedelta(hours=12))
    assert days.to_dict("list") == {1: [5.5, 29.5, 53.5], 2: [17.5, 41.5, 65.5]}
    assert (days.index.name, days.columns.name) == ("day", "period")
    assert history.days("load", pd.Timedelta(minutes=30)).loc["2024-01-16", 4] == 25
    assert sorted(k_means(days, keep=3, seed=0).probabilities) == pytest.approx([1 / 3] * 3)
    with pytest.raises(InputError, match="gives no price"):
        history.days("price")
    with pytest.raises(InputError, match="Unknown history series 'lode'"):
        history.days("lode")


@pytest.mark.parametrize(("first", "hours"), [("2024-03-30", 23), ("2024-10-26", 25)])
def test_days_leave_out_the_one_on_which_clocks_change(first, hours):
    times = pd.date_range(first, periods=48 + hours, freq="h", tz="Europe/Berlin")
    with pytest.warns(UserWarning, match=f"has {hours} hours"):
        days = History(pd.DataFrame({"time": times, "price": range(len(times))})).days("price")
    assert days[1].tolist() == [0, 24 + hours] and days.shape == (2, 24)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("America/Los_Angeles", "2024-11-03", [0, 1, *range(1, 24)]),
        ("America/Los_Angeles", "2024-03-10", [0, 1, *range(3, 24)]),
        ("Europe/Berlin", "2024-10-27", [0, 1, 2, *range(2, 24)]),
        ("Europe/London", "2024-03-31", [0, *range(2, 24)]),
        ("America/Santiago", "2024-04-06", [*range(24), 23]),
        ("Asia/Kolkata", "2024-07-01", [*range(24)]),
    ],
)
@pytest.mark.parametrize("time", ["time", "time_ending"])
def test_times_with_offsets_are_joined_and_ordered_as_instants(tmp_path, zone, day, hours, time):
    starts = pd.date_range(day, periods=2 * len(hours), freq="30min", tz=zone)
    stamps = starts + pd.Timedelta(minutes=30 * (time == "time_ending"))
    files = [
        stamped(tmp_path, "price", starts, "UTC"),
        stamped(tmp_path, "load", stamps, zone, time),
    ]
    found = History(files).day(date.fromisoformat(day))
    assert found["start"].dt.hour.tolist() == hours
    expected = [2 * hour + 0.5 for hour in range(len(hours))]
    assert found["price"].tolist() == found["load"].tolist() == expected


def test_of_two_local_clocks_the_day_is_that_of_the_prices(tmp_path):
    hours = pd.date_range(FIRST, periods=24, freq="h", tz="Europe/Berlin")
    files = [
        stamped(tmp_path, "load", hours, "Europe/Athens"),
        stamped(tmp_path, "price", hours, "CET"),
    ]
    found = History(files).day(FIRST)
    assert found["price"].tolist() == found["load"].tolist() == [*range(24)]


def test_times_with_no_zone_are_not_lined_up_with_utc_on_a_guess(tmp_path):
    hours = pd.date_range(FIRST, periods=72, freq="h", tz="America/Denver")
    files = [stamped(tmp_path, "price", hours, "UTC"), saved(tmp_path, "time,load", *three_days())]
    with pytest.raises(InputError, match=r"history.csv has times with no zone.*time_zone"):
        History(files)
    saved(tmp_path, 'time_zone = "America/Denver"', name="format.toml")
    found = History(files).day(SECOND)
    assert found["price"].tolist() == found["load"].tolist() == [*range(24, 48)]


def test_an_offset_is_not_carried_beyond_the_file_that_states_it(tmp_path):
    hours = pd.date_range(FIRST, periods=72, freq="h", tz="America/Denver")
    files = [
        stamped(tmp_path, "price", hours, "UTC"),
        stamped(tmp_path, "load", hours[:24], hours.tz),
    ]
    with pytest.raises(InputError, match="so their local time is not known"):
        History(files).day(THIRD)


def autumn(folder, order, blank=None):
    hours = [0, 1, *range(1, 24)]
    rows = [f"2024-11-03 {hours[at]:02}:00,{'' if at == blank else at}" for at in order]
    return History(saved(folder, "time,price", *rows)).day(date(2024, 11, 3))["price"].tolist()


def test_the_order_of_rows_tells_the_passes_through_a_repeated_hour(tmp_path):
    assert autumn(tmp_path, range(25)) == autumn(tmp_path, range(24, -1, -1)) == [*range(25)]
    with pytest.raises(InputError, match="nothing tells which came first"):
        autumn(tmp_path, [*range(2, 25), 1, 0])
    for blank in (1, 2):
        with pytest.raises(InputError, match="no price for one of the two hours"):
            autumn(tmp_path, range(25), blank)


@pytest.mark.parametrize(
    ("day", "count", "hours"),
    [
        ("2024-10-27", 50, [0, 1, *range(1, 24)]),
        ("2024-03-31", 46, [0, *range(2, 24)]),
        ("2024-10-27", 25, [0, 1, 2, *range(2, 24)]),
        ("2024-03-10", 92, [0, 1, *range(3, 24)]),
        ("2024-07-01", 288, [*range(24)]),
    ],
)
@pytest.mark.parametrize("across", [False, True])
def test_numbered_periods_down_or_across(day, count, hours, across):
    periods = range(1, count + 1)
    values = [(period - 1) // (count // len(hours)) for period in periods]
    frame = pd.DataFrame({"date": day, "time_ending": periods, "value": values})
    if across:
        frame = pd.DataFrame([[day, *values]], columns=["Fecha", *(f"H{n}" for n in periods)])
    found = History(frame, {"price": "value"}).day(date.fromisoformat(day))
    assert found["start"].dt.hour.tolist() == hours
    assert found["price"].tolist() == [*range(len(hours))]


def test_files_of_two_resolutions_may_not_overlap():
    hours = pd.DataFrame({"time": pd.date_range(FIRST, periods=24, freq="h"), "price": 1})
    halves = pd.DataFrame({"time": pd.date_range(FIRST, periods=48, freq="30min"), "price": 2})
    with pytest.raises(InputError, match="disagree"):
        History([hours, halves]).day(FIRST)


def test_an_archive_is_read_whole_and_a_damaged_one_is_named(tmp_path):
    rows = three_days()
    with zipfile.ZipFile(path := tmp_path / "month.zip", "w") as archive:
        for day in range(3):
            archive.writestr(f"{day}.csv", "\n".join(["time,load", *rows[24 * day :][:24]]))
    assert History(path).days("load")[24].tolist() == [23, 47, 71]
    path.write_bytes(path.read_bytes().replace(b"time,load", b"time;load"))
    with pytest.raises(InputError, match=r"Cannot unpack .*month\.zip"):
        History(path)


def test_numbered_columns_are_buses_if_one_is_mapped(tmp_path):
    header = ",".join(["time", *map(str, range(1, 31))])
    path = saved(tmp_path, header, *(row + ",7" * 29 for row in three_days()))
    assert History(path, {"load": "1"}).day(FIRST)["load"].tolist() == [*range(24)]


def test_a_table_that_was_read_before_keeps_its_currency():
    frame = pd.DataFrame({"time": pd.date_range(FIRST, periods=24, freq="h"), "price": 1})
    frame.attrs["currencies"] = {"£": "prices.csv"}
    assert currency_of({"day": History(frame).priced(pd.DataFrame())}) == "£"


def test_a_column_of_hours_that_was_not_recognised_is_asked_for(tmp_path):
    path = saved(tmp_path, "Date,Hour,price", *(f"{FIRST},{hour},{hour}" for hour in range(1, 25)))
    with pytest.raises(InputError, match=r"no time of day was found.*time_ending"):
        History(path).day(FIRST)
    assert History(path, {"time_ending": "Hour"}).day(FIRST)["price"].tolist() == [*range(1, 25)]
