"""What a history's cells say of each row's time: a stamp, and perhaps a length and an offset."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pareto.data.histories import clocks
from pareto.data.histories.clocks import DAY, HOUR
from pareto.data.histories.markets import Market
from pareto.data.reading import dates
from pareto.data.reading.cells import Cells, shown
from pareto.data.reading.values import FLAGS, as_text

_CLOCK = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::(\d\d))?)? ?([ap]m)?", re.ASCII)
_RANGE = re.compile(r"\s[-–]\s|(?<=^\d\d)[-–](?=\d\d$)|(?<=^\d\d:\d\d)[-–](?=\d\d:\d\d$)")
_SPAN = "timedelta64[us]"


def read_stamps(
    columns: Mapping[str, Cells], market: Market, order: str | None, zone: str | None
) -> pd.DataFrame:
    """`stamp`, `step`, `offset` and `repeat`, each missing where the cells do not tell it.

    A row whose time cannot be read has a `fault`, and as its `stamp` its day if that is known.
    """
    cells = columns.get("time") or columns.get("time_ending") or columns["date"]
    firsts, lasts = _halves(cells)
    if "time" in columns and "time_ending" in columns:
        lasts = columns["time_ending"].values
    ending = "time" not in columns and "time_ending" in columns
    rows = pd.DataFrame({"fault": "", "repeat": np.nan}, range(len(firsts)))
    rows["step"] = rows["offset"] = pd.Series(pd.NaT, rows.index, _SPAN)
    clock = _each(_time_of_day, firsts, _SPAN) if "date" in columns else None
    if clock is None or cells is columns["date"] or clock.isna().all():
        rows["stamp"], rows["offset"], order = _dated(cells, firsts, order, market.dates, rows)
        ends = _each(lambda cell: _in_order(cell, order), lasts, "datetime64[us]")
        length = ends - rows["stamp"]
    else:
        given = columns["date"]
        days = _dated(given, given.values, order, market.dates, rows)[0].dt.normalize()
        numbers = _each(_number, cells.values, "float64")
        if ending and numbers.count() > len(rows) / 2 and "interval_in_hour" not in columns:
            _by_number(rows, cells, days, numbers, market, zone)
        else:
            ending &= not any(last != "" for last in lasts)
            wrong = ~((clock < DAY) | (ending & (clock == DAY)))
            hint = "; if it ends the interval, map the column as time_ending" * (not ending)
            _blame(rows, wrong, cells, f"is not a time of day. Write it like 13:30{hint}")
            rows["stamp"] = days + clock
        length = (_each(_time_of_day, lasts, _SPAN) - clock) % DAY
        # The end of the repeated hour may come before its start.
        length = length.mask(length > DAY - HOUR, length - DAY)
        rows["day"] = days
    rows["ending"] = ending & length.isna()
    _set_lengths(rows, length, cells, zone)
    if "interval_in_hour" in columns:
        _within_hour(rows, columns["interval_in_hour"], market)
    if "time_zone" in columns:
        named = _each(lambda cell: clocks.offset_of(str(cell)), columns["time_zone"].values, _SPAN)
        rows["offset"] = rows["offset"].fillna(named)
    if "repeated_hour" in columns:
        _by_flag(rows, columns["repeated_hour"])
    if "day" in rows:
        faulty = rows["fault"] != ""
        rows.loc[faulty, "stamp"], rows.loc[faulty, "ending"] = rows["day"], False
    return rows


def _each(read: Callable[[Any], Any], values: Any, dtype: str) -> pd.Series:
    """Long files repeat their cells, so each is read once."""
    known = {value: read(value) for value in set(values)}
    return pd.Series([known[value] for value in values], dtype=dtype)


def _blame(rows: pd.DataFrame, wrong: pd.Series, cells: Cells, message: str) -> None:
    if not wrong.any():
        return
    places = rows.index[wrong & (rows["fault"] == "")]
    faults = [str(cells.fault(at, f"{shown(cells.values[at])} {message}")) for at in places]
    rows.loc[places, "fault"] = faults


def _halves(cells: Cells) -> tuple[Any, Any]:
    """The two ends of each cell such as `00 - 01`. Any other cell is a first end alone."""
    firsts, lasts = list(cells.values), [""] * len(cells.values)
    for at, cell in enumerate(cells.values):
        if isinstance(cell, str) and len(parts := _RANGE.split(cell)) == 2:
            firsts[at], lasts[at] = map(str.strip, parts)
    return firsts, lasts


def _dated(
    cells: Cells, values: Any, stated: str | None, usual: str | None, rows: pd.DataFrame
) -> tuple[pd.Series, pd.Series, str]:
    """The times, their offsets, and the order of day and month."""
    first_places = {value: at for at, value in reversed(list(enumerate(values)))}
    parsed = {value: dates.parse(value) for value in first_places}
    stamps = {at: stamp for v, at in first_places.items() if (stamp := parsed[v])}
    order = dates.order_of(cells, dict(sorted(stamps.items())), stated, usual)
    # Equal instants with different offsets are one key, so a DataFrame's own times go by place.
    found = [dates.parse(v) if getattr(v, "tzinfo", None) else parsed[v] for v in values]
    times = pd.Series([stamp and stamp.times[order] for stamp in found], dtype="datetime64[us]")
    _blame(rows, times.isna(), cells, "is not a date and time; write it like 2024-01-31 13:00")
    labels = [stamp.zone if stamp else "" for stamp in found]
    return times, _each(clocks.offset_of, labels, _SPAN), order


def _in_order(cell: Any, order: str | None) -> datetime | None:
    stamp = dates.parse(cell)
    return stamp.times.get(order or "") if stamp else None


def _time_of_day(cell: Any) -> timedelta | None:
    if isinstance(cell, timedelta):
        return cell
    if isinstance(cell, datetime):
        # This is how a workbook's 24:00 arrives.
        return DAY if cell == datetime(1900, 1, 1) else None
    text = cell.isoformat("seconds") if isinstance(cell, time) else as_text(cell).lower()
    text = re.sub(r"(?<=\d)[.,]0$", "", text)
    if not (parts := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in parts.groups()[:3])
    if parts[4]:
        hours = hours % 12 + 12 * (parts[4] == "pm")
    valid = minutes < 60 and seconds < 60
    return timedelta(hours=hours, minutes=minutes, seconds=seconds) if valid else None


def _number(cell: Any) -> int | None:
    parts = re.fullmatch(r"(\d{1,3})(?:[.,]0)?", as_text(cell), re.ASCII)
    return int(parts[1]) if parts else None


def _set_lengths(rows: pd.DataFrame, length: pd.Series, cells: Cells, zone: str | None) -> None:
    """Take each interval's `length`, which is its end less its start on the wall clock."""
    if length.isna().all():
        return
    # An end may be the interval's last minute or second.
    length = length.mask(length.dt.seconds % 60 == 59, length + pd.Timedelta(seconds=1))
    length = length.mask(length.dt.seconds % 300 == 240, length + pd.Timedelta(minutes=1))
    odd = rows.index[(length <= pd.Timedelta(0)) | (length > HOUR)]
    days = rows["stamp"][odd].dt.normalize()
    for name in ([zone] if zone else clocks.ZONES) if len(odd) else ():
        change = clocks.day_lengths(days, name) - DAY
        mended = (length[odd] + change).loc[lambda s: (s > pd.Timedelta(0)) & (s <= HOUR)]
        length[mended.index] = mended
    wrong = (length <= pd.Timedelta(0)) | (length > HOUR)
    _blame(
        rows,
        wrong,
        cells,
        "does not start an interval of an hour or less; export the data at hourly or finer "
        "resolution",
    )
    rows["step"] = length.mask(wrong)


def _by_number(
    rows: pd.DataFrame,
    cells: Cells,
    days: pd.Series,
    numbers: pd.Series,
    market: Market,
    zone: str | None,
) -> None:
    """Periods numbered from 1 in each day, whose number tells their length."""
    highest = numbers.groupby(days).max().dropna()
    usual = highest.quantile(0.5, interpolation="higher") if len(highest) else 0
    minutes = next((m for m in (60, 30, 15) if usual * m <= 25 * 60), 5)
    # One day alone may be half of a day of half hours.
    if market.minutes and (highest * minutes == 24 * 60).sum() < 2:
        minutes = market.minutes
    step = pd.Timedelta(minutes=minutes)
    end, last = numbers * step, days.map(highest) * step
    rows["stamp"], rows["step"] = (days + end).astype("datetime64[us]"), step
    length = pd.Series(DAY, rows.index)
    # In Europe, half hours are numbered on Britain's clock, and the coupled market's on Berlin's.
    europe = "Europe/London" if minutes == 30 else "Europe/Berlin"
    others = [name for name in clocks.ZONES if not name.startswith("Europe")]
    for name in [zone] if zone else [europe, *others]:
        if not clocks.changes_near(days, name):
            continue
        lengths = clocks.day_lengths(days, name)
        counted = (lengths != DAY) & lengths.notna() & (market.counts_on | (last == lengths))
        counted &= (length == DAY) & end.notna()
        instants = (days - clocks.offsets_on(days, name) + end - step)[counted]
        offsets = clocks.offsets_at(instants, name)
        rows.loc[counted, "stamp"] = instants + offsets + step
        rows.loc[counted, "repeat"] = clocks.repeats(instants + offsets, offsets, name)
        length = length.mask(counted, lengths)
    wrong = ~(end <= length) | (market.counts_on & (numbers == 0))
    _blame(
        rows,
        wrong,
        cells,
        f"is not a valid period number for a day with periods of {minutes} minutes",
    )
    # Some markets call the repeated hour 25, and list it third.
    between = (end > DAY) & (numbers.shift() == 2) & (numbers.shift(-1) == 3)
    _blame(rows, between, cells, "comes between 2 and 3; if it is the repeated hour, number it 2")


def _within_hour(rows: pd.DataFrame, cells: Cells, market: Market) -> None:
    """Stamps that tell the hour, and a column that numbers the intervals in it from 1."""
    numbers = _each(_number, cells.values, "float64")
    highest = numbers.groupby(rows["stamp"]).max().median()
    count = (
        60 // market.minutes if market.minutes else next((n for n in (2, 4) if highest <= n), 12)
    )
    _blame(rows, ~numbers.between(1, count), cells, f"is not an interval from 1 to {count}")
    before = (numbers - 1).where(~rows["ending"], numbers - count).fillna(0)
    rows["stamp"] += (before * (HOUR / count)).astype(_SPAN)
    rows["step"] = HOUR / count


def _by_flag(rows: pd.DataFrame, cells: Cells) -> None:
    flags = _each(lambda cell: FLAGS.get(str(cell).casefold()), cells.values, "float64")
    marked = (rows["stamp"] - rows["ending"].astype(int) * pd.Timedelta(seconds=1))[
        flags == 1
    ].dropna()
    # Elsewhere such a flag marks all of summer time, and says nothing that the order does not.
    if all(map(dates.may_repeat, marked)):
        rows["repeat"] = rows["repeat"].fillna(flags)
