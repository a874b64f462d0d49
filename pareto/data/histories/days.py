"""Whether one series' intervals fill their day, and their means by period."""

import numpy as np
import pandas as pd

from pareto.data.histories import clocks
from pareto.data.histories.clocks import DAY, HOUR

_SECOND = np.timedelta64(1, "s")


def fault_in_day(rows: pd.DataFrame, zone: str | None) -> str:
    """What keeps the intervals from following each other from midnight to midnight, or "".

    Where the files state no offsets, the day may fit a clock that never changes, or that of
    `zone`, or without one any usual clock.
    """
    if rows["exact"].all():
        return next(iter(_faults(rows, rows["offset"])), "")
    steady = pd.Series(pd.Timedelta(0), rows.index)
    trials = [] if rows["repeat"].any() else [_faults(rows, steady)]
    for name in [zone] if zone else clocks.ZONES:
        if all(trials):
            trials.append(_faults(rows, clocks.offsets_on(rows["start"], name, rows["repeat"])))
    closest = min(trials, key=len)
    return closest[0] if closest else ""


def _faults(rows: pd.DataFrame, offsets: pd.Series) -> list[str]:
    skipped = offsets.isna().to_numpy()
    faults = [
        f"a row at {time:%Y-%m-%d %H:%M}, which clocks skip," for time in rows["start"][skipped]
    ]
    if skipped.all():
        return faults
    wall, step, offset = (s.to_numpy()[~skipped] for s in (rows["start"], rows["step"], offsets))
    order = np.argsort(wall - offset, kind="stable")
    wall, step, offset = wall[order], step[order], offset[order]
    midnight = wall[0].astype("datetime64[D]")
    # Each interval must start where the one before it ends, and the next day where the last does.
    due, found = np.append(midnight, wall + step), np.append(wall, midnight + DAY.to_numpy())
    gaps = (found - np.append(offset, offset[-1])) - (due - np.append(offset[0], offset))
    for at in np.flatnonzero(gaps):
        count, time = (0, due[at]) if gaps[at] > 0 * _SECOND else (2, found[at])
        length = min(abs(gaps[at]), step.max()) / _SECOND
        faults.append(f"{count} rows for the {_in_words(length)} from {_clock(time)}")
    return faults


def _in_words(seconds: float) -> str:
    if seconds == 3600:
        return "hour"
    return f"{seconds:g} seconds" if seconds % 60 else f"{seconds / 60:g} minutes"


def _clock(time: np.datetime64) -> str:
    return f"{pd.Timestamp(time):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def means(rows: pd.DataFrame, period: pd.Timedelta) -> pd.Series:
    """By period, in time order. Each interval counts for as long as it lies in the period."""
    first, end = rows["start"].dt.floor(period), rows["start"] + rows["step"]
    pieces = rows.assign(first=first, end=end).loc[rows.index.repeat(-((first - end) // period))]
    start = pieces["first"] + pieces.groupby(level=0).cumcount() * period
    since = np.maximum(start.to_numpy(), pieces["start"].to_numpy())
    until = np.minimum((start + period).to_numpy(), pieces["end"].to_numpy())
    # A period longer than an hour takes in both passes through a repeated one.
    repeat = pieces["repeat"] * (period <= HOUR)
    keys = pd.MultiIndex.from_arrays(
        [start.dt.floor("h"), repeat, start.astype("datetime64[us]")],
        names=["hour", "repeat", "start"],
    )
    lengths = (until - since).astype("timedelta64[us]").astype(int)
    # With the smallest whole weights, equal intervals give their plain mean to the last digit.
    weights = lengths // np.gcd.reduce(lengths)
    sums = pd.DataFrame({"value": pieces["value"].to_numpy() * weights, "weight": weights}, keys)
    sums = sums.groupby(level=keys.names).sum()
    return sums["value"] / sums["weight"]
