"""Each row of a file as an interval: a start on the wall clock, and a length."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto.data.histories import clocks
from pareto.data.histories.clocks import HOUR
from pareto.data.histories.markets import Market
from pareto.data.histories.stamps import read_stamps
from pareto.data.reading.cells import Cells
from pareto.data.reading.conventions import Conventions
from pareto.data.reading.dates import may_repeat

_SECOND = pd.Timedelta(seconds=1)
_PARTS_OF_AN_HOUR = [seconds for seconds in range(1, 3601) if 3600 % seconds == 0]
# The share of a day's stamps that lie on its regular steps. The others are extra readings.
_REGULAR = 0.8


@dataclass(frozen=True)
class Intervals:
    # `start`, `step`, `repeat`, `offset`, `exact` and `fault`, indexed by place in the file. An
    # offset is `exact` if the file stated it. `start` is NaT if not even the day can be read.
    rows: pd.DataFrame
    # The clock on which the file's days run, if it has a name.
    zone: str | None
    # Whether the file is one of short intervals that end at their stamps; see `Market`.
    short: bool


def read_intervals(
    columns: Mapping[str, Cells], market: Market, conventions: Conventions
) -> Intervals:
    cells = columns.get("time") or columns.get("time_ending") or columns["date"]
    carried = getattr(getattr(cells.values[0], "tzinfo", None), "key", None)
    # The stamps may be on one clock, and the days that are wanted on another.
    own = carried or clocks.zone_in(cells.header) or market.zone or conventions.time_zone
    zone = conventions.time_zone or (market.zone if own == "UTC" else None) or own
    every = read_stamps(columns, market, conventions.dates, own)
    rows = every[every["fault"] == ""]
    steps = rows["stamp"].diff().dt.total_seconds()
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
    short = market.short_intervals_end and bool((rows["stamp"].dt.minute > 0).mean() > 0.5)
    if short:
        first, last = rows["stamp"].min(), rows["stamp"].max()
        rows["ending"] = first != first.normalize() or last == last.normalize()
    if own == "UTC":
        rows["offset"] = rows["offset"].fillna(pd.Timedelta(0))
    # `inside` is a moment of the interval: its first second or its last.
    rows["inside"] = rows["stamp"] - rows["ending"].astype(int) * _SECOND
    rows["exact"] = exact = bool(rows["offset"].notna().all())
    if exact:
        _from_instants(rows, zone)
    else:
        _from_wall_clock(rows, own, cells)
        # A period's number fixes its instant, so the repeated hour may not come just once.
        rows["exact"] = rows["offset"].notna() & market.counts_on
    _lay_out(rows)
    unread = every[every["fault"] != ""]
    unread = unread.assign(start=unread["stamp"], step=HOUR, repeat=0, exact=False)
    unread["offset"] = unread["offset"].where(unread["exact"])
    kept = ["start", "step", "repeat", "offset", "exact", "fault"]
    rows = pd.concat([rows[kept], unread[kept].astype(rows[kept].dtypes)]).sort_index()
    return Intervals(rows, zone, short)


def _from_instants(rows: pd.DataFrame, zone: str | None) -> None:
    instants = rows["inside"] - rows["offset"]
    if zone:
        rows["offset"] = clocks.offsets_at(instants, zone)
    elif rows["ending"].any():
        # The stamp at which clocks change has the new offset, but ends an interval of the old.
        ordered = pd.DataFrame({"at": instants, "offset": rows["offset"]}).sort_values("at")
        before = ordered.shift()
        changes = (ordered["offset"] != before["offset"]) & (ordered["at"] - before["at"] <= HOUR)
        for place in ordered.index[changes]:
            both = pd.Series([before["at"][place], instants[place]])
            offsets = [before["offset"][place], rows["offset"][place]]
            if not any(clocks.offsets_at(both, name).tolist() == offsets for name in clocks.ZONES):
                rows.loc[place, "offset"] = offsets[0]
    rows["inside"] = instants + rows["offset"]
    rows["repeat"] = clocks.repeats(rows["inside"], rows["offset"], zone)


def _from_wall_clock(rows: pd.DataFrame, zone: str | None, cells: Cells) -> None:
    inside = rows["inside"]
    if zone and clocks.changes_near(inside, zone):
        # An interval that ends as clocks change may be stamped with the time that they go to.
        at_change = rows["ending"] & rows["repeat"].isna() & (rows["stamp"].dt.minute == 0)
        skipped = clocks.offsets_on(inside, zone).isna() & ~(inside - HOUR).isin(inside)
        early = inside.duplicated() & clocks.comes_twice(inside + HOUR, zone)
        early &= (inside + HOUR).map(inside.value_counts()) == 1
        inside = inside.mask(at_change & skipped, inside - HOUR)
        inside = rows["inside"] = inside.mask(at_change & early, inside + HOUR)
        labelled = clocks.repeats(inside, rows["offset"], zone).where(rows["offset"].notna())
        rows["repeat"] = rows["repeat"].fillna(labelled)
    again = inside[inside.duplicated() & rows["repeat"].isna()]
    if len(again):
        twice = clocks.comes_twice(again, zone) if zone else again.map(may_repeat)
        for hour in again[twice].dt.floor("h").unique():
            _by_order(rows, hour, cells)
    rows["repeat"] = rows["repeat"].fillna(0).astype(int)
    unknown = pd.Series(pd.NaT, rows.index, rows["offset"].dtype)
    rows["offset"] = clocks.offsets_on(inside, zone, rows["repeat"]) if zone else unknown


def _by_order(rows: pd.DataFrame, hour: pd.Timestamp, cells: Cells) -> None:
    """Tell the two passes through an hour by the order of the rows, if they have one."""
    today = rows["inside"][rows["inside"].dt.normalize() == hour.normalize()]
    times = today[today.dt.floor("h") == hour]
    back = times.diff() <= pd.Timedelta(0)
    passes = back.cumsum() if back.sum() == 1 else times.duplicated()
    rows.loc[times.index, "repeat"] = passes.astype(float)
    if not today.dt.floor("h").is_monotonic_increasing:
        message = (
            f"the hour from {hour:%Y-%m-%d %H:%M} comes twice, and the day's rows are out of "
            "order, so nothing tells which came first. Put them in time order, or add their offsets"
        )
        rows.loc[times.index, "fault"] = str(cells.fault(times.index[0], message))


def _lay_out(rows: pd.DataFrame) -> None:
    """Set `start` and `step`. An extra reading between two regular stamps splits their step."""
    stamps, ending = rows["inside"] + rows["ending"].astype(int) * _SECOND, rows["ending"]
    step = rows["step"]
    if step.isna().any():
        regular = _regular_steps(stamps, rows["inside"].dt.normalize())
        slot = rows["inside"] - (rows["inside"] - rows["inside"].dt.floor("h")) % regular
        marks = pd.DataFrame({"slot": slot, "repeat": rows["repeat"], "stamp": stamps})
        distinct = marks.drop_duplicates().sort_values("stamp")
        within = distinct.groupby(["slot", "repeat"])["stamp"]
        distinct = distinct.assign(before=within.shift(), after=within.shift(-1))
        near = marks.merge(distinct, how="left").set_axis(rows.index)
        since, until = near["before"].fillna(slot), near["after"].fillna(slot + regular)
        step = step.fillna((stamps - since).where(ending, until - stamps))
    rows["start"] = stamps.mask(ending, stamps - step).astype("datetime64[us]")
    rows["step"] = step.astype("timedelta64[us]")


def _regular_steps(stamps: pd.Series, days: pd.Series) -> pd.Series:
    """For each row, the longest part of an hour on which the stamps of its day lie.

    It may change from day to day: AEMO went from 30 minutes to 5 in October 2021.
    """
    seconds = (60 * stamps.dt.minute + stamps.dt.second).to_numpy()
    day, _ = pd.factorize(days, sort=True)
    counts = np.bincount(day)
    steps = np.ones(len(counts))
    for part in _PARTS_OF_AN_HOUR:
        steps[np.bincount(day, seconds % part == 0) >= _REGULAR * counts] = part
    # A lone stamp, such as the midnight that closes a file, tells nothing.
    steps = pd.Series(steps).where(counts > 1).ffill().bfill().fillna(pd.Series(steps)).to_numpy()
    return pd.Series(steps[day].astype("timedelta64[s]"), stamps.index)
