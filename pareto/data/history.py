"""A history of prices and load, from any number of files, and one day of it as periods."""

import shlex
from collections.abc import Mapping, Sequence
from datetime import date
from math import gcd

import numpy as np
import pandas as pd

from pareto.data import history_files
from pareto.data.history_files import SERIES, other_headers, read_rows
from pareto.data.reading import currencies
from pareto.data.reading.cells import shown
from pareto.data.tables import Source, describe, read_header, several
from pareto.errors import InputError, unknown

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
PRICES = ("price", "real_time_price")
# A day is whole if it fits the clock of one of these. Together they have each rule for summer time.
_ZONES = (
    *("UTC", "America/Chicago", "Europe/London", "Europe/Berlin", "Europe/Athens"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


class History:
    """The series `price`, `real_time_price`, `load` and `wind_speed`, as far as files have them.

    `History(sources, columns=None, region=None)` reads one source or a list of them. `columns`
    maps [roles](history.md#columns) to headers. Prices are per MWh, and load is in MW. Messages
    suppose that the problem has the parameters `columns`, `region` and `day`.
    """

    # The files, for a message.
    name: str

    def __init__(
        self,
        sources: Source | Sequence[Source],
        columns: Mapping[str, str] | None = None,
        region: str | None = None,
    ) -> None:
        sources = several(sources)
        if not sources:
            raise InputError("A history needs at least one file or DataFrame.")
        self.name, self._sources, self._mapping = describe(sources), sources, columns or {}
        known = {id(source) for source in self.select(sources, columns)}
        if others := [source for source in sources if id(source) not in known]:
            header = ", ".join(read_header(others[0]))
            raise InputError(
                f"{describe(others[0])} has {shown(header) if header else 'no headers'}, but a "
                f"history needs times and one of {', '.join(SERIES)}. Name them in columns."
            )
        parts = [read_rows(source, self._mapping) for source in sources]
        self._money = {k: v for part in parts for k, v in part.attrs["currencies"].items()}
        currencies.only(self._money)
        labelled = [
            part.assign(source=describe(source), priced=any(name in part for name in PRICES))
            for source, part in zip(sources, parts, strict=True)
        ]
        self._rows = self._in_region(pd.concat(labelled, ignore_index=True), region)

    @staticmethod
    def select(sources: Sequence[Source], columns: Mapping[str, str] | None = None) -> list[Source]:
        """Those of `sources` that are histories, as a `Converter` asks."""
        return history_files.select(sources, columns or {})

    def series(self, name: str, day: date | None = None) -> pd.DataFrame:
        """`start`, `repeat`, `step` and `value` in time order, for one day or for all.

        `repeat` is 1 in the second pass through an hour when clocks go back, and otherwise 0.
        `step` is the interval's length. A series that the files lack has no rows.
        """
        if name not in SERIES:
            raise unknown("history series", name, SERIES)
        rows = self._rows
        if day is not None:
            rows = rows[rows["start"].dt.normalize() == pd.Timestamp(day)]
        rows = rows.assign(value=rows.get(name, np.nan)).dropna(subset="value")
        # On days when a file of prices has the series too, that one is preferred.
        days = rows["start"].dt.normalize()
        rows = rows[rows["priced"] | ~days.isin(days[rows["priced"]])]
        key = ["start", "repeat"]
        rows = rows.drop_duplicates([*key, "value"])
        clashes = rows[rows.duplicated(key, keep=False)]
        if len(clashes):
            start = clashes["start"].min()
            files = " and ".join(clashes["source"][clashes["start"] == start].unique())
            raise InputError(
                f"{files}: two rows for the {name} from {start:%Y-%m-%d %H:%M} disagree; remove "
                "the wrong one."
            )
        return rows.sort_values(key)[[*key, "step", "value"]]

    def day(self, day: date | None, period: pd.Timedelta = HOUR) -> pd.DataFrame:
        """The mean of each series in each period, with the period's `start` on the clock."""
        if day is None:
            raise InputError(f"{self._span()}; choose a day{self._example()}.")
        if period < pd.Timedelta(minutes=1) or DAY % period:
            raise InputError(
                f"A period must divide the day, and be a minute or more; not {period}."
            )
        means = {}
        for name in SERIES:
            if len(rows := self.series(name, day)):
                if fault := _fault_in_day(rows):
                    raise InputError(
                        f"{self.name} has {fault} for the {name}; correct the history, or choose "
                        "another day."
                    )
                means[name] = _means(rows, period)
        if not means:
            raise InputError(
                f"{self._span()} and has no rows for day={day}; choose another{self._example()}."
            )
        periods = pd.concat(means, axis="columns").sort_index()
        # One file may give the repeated hour twice, and another once.
        periods = periods.fillna(periods.groupby("start").transform("first"))
        if periods.isna().any(axis=None):
            raise InputError(
                f"{self.name}: on {day} one series skips an hour and another does not; give all "
                "on one clock, or choose another day."
            )
        if "load" in periods and not (periods["load"].min() >= 0 < periods["load"].max()):
            raise InputError(
                f"{self.name} has no load, or a negative one, on {day}; choose another."
            )
        return periods.reset_index("start").reset_index(drop=True)

    def lacks(self, role: str) -> str:
        """The start of a message about a series that is absent, and how to map it."""
        others = [name for s in self._sources for name in other_headers(s, self._mapping)]
        listed = ", ".join(list(dict.fromkeys(others))[:12])[:300]
        advice = f' (if it is one of {listed}, add --set columns="{role}=HEADER")' if others else ""
        return f"{self.name} gives no {role}{advice}"

    def priced(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table`, marked with the history's currency as well as its own."""
        table.attrs["currencies"] = table.attrs.get("currencies", {}) | self._money
        return table

    def _in_region(self, rows: pd.DataFrame, region: str | None) -> pd.DataFrame:
        names = rows["region"].str.upper()
        regions = sorted(set(names) - {""})
        if region is None:
            if len(regions) > 1:
                raise InputError(
                    f"{self.name} holds the regions {', '.join(regions)[:300]}; choose one, as in "
                    f"--set region={shlex.quote(regions[0][:100])}."
                )
            return rows
        if not regions:
            raise InputError(f"{self.lacks('region')}; leave out region={region}.")
        if region.upper() not in regions:
            raise unknown("region", region, regions)
        return rows[names.isin([region.upper(), ""])]

    def _span(self) -> str:
        starts = self._rows["start"]
        return f"{self.name} runs from {starts.min():%Y-%m-%d} to {starts.max():%Y-%m-%d}"

    def _example(self) -> str:
        """The first whole day, as the end of a sentence. A history may begin at noon."""
        for day in np.unique(self._rows["start"].dt.date)[:31]:
            found = [rows for name in SERIES if len(rows := self.series(name, day))]
            if found and not any(map(_fault_in_day, found)):
                return f", as in --set day={day}"
        return " that has a row for every hour, with --set day=YYYY-MM-DD"


def _fault_in_day(rows: pd.DataFrame) -> str:
    """What keeps one series' rows from covering their day; empty if nothing does."""
    midnight, step = rows["start"].iloc[0].normalize(), rows["step"].min()
    found, faults = rows["start"].value_counts(), []
    for zone in _ZONES:
        clock = pd.date_range(midnight, midnight + DAY, freq=step, tz=zone, inclusive="left")
        allowed, count = clock.tz_localize(None).value_counts().align(found, fill_value=0)
        # The repeated hour of an autumn day may come once.
        wrong = count[(count > allowed) | (count < allowed.clip(upper=1))].sort_index()
        if wrong.empty:
            return ""
        faults.append(wrong)
    wrong = min(faults, key=len)
    interval = "hour" if step == HOUR else f"{step.total_seconds() / 60:g} minutes"
    return f"{wrong.iloc[0]:g} rows for the {interval} from {wrong.index[0]:%Y-%m-%d %H:%M}"


def _means(rows: pd.DataFrame, period: pd.Timedelta) -> pd.Series:
    """By period, in time order. An interval that spans several periods counts in each."""
    step = int(rows["step"].min().total_seconds())
    grain = gcd(step, int(period.total_seconds()))
    pieces = rows.loc[rows.index.repeat(step // grain)]
    offsets = pd.to_timedelta(pieces.groupby(level=0).cumcount() * grain, unit="s")
    start = (pieces["start"] + offsets.to_numpy()).dt.floor(period)
    # A period longer than an hour takes in both passes through a repeated one.
    keys = [start.dt.floor("h").rename("hour"), pieces["repeat"] * (period <= HOUR), start]
    return pieces["value"].groupby(keys).mean()
