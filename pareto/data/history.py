"""A history of prices and load, from any number of files, and its days as periods."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from pareto.data.histories import files, regions
from pareto.data.histories.clocks import DAY, HOUR, STATE_ZONE
from pareto.data.histories.days import fault_in_day, means
from pareto.data.histories.joining import join
from pareto.data.histories.roles import SERIES
from pareto.data.reading import currencies
from pareto.data.tables import Source, describe, several
from pareto.errors import InputError, unknown


class History:
    """A history of prices and load, read from one or more files.

    It holds whichever of the series ``"price"``, ``"real_time_price"``, ``"load"`` and
    ``"wind_speed"`` the files have. Prices are per MWh, and load is in MW. Markets' files can be
    read as they were exported; the manual's page on histories lists the formats.

    Its error messages tell the user to set ``columns``, ``region`` or ``day``, so a problem that
    uses it should have parameters with those names.

    Parameters
    ----------
    sources : Source or list of Source
        The files, sheets or DataFrames.
    columns : dict of str to str, optional
        The header of each column that is not recognised, by its role, as in
        ``{"time": "Stamp", "price": "LMP"}``.
    region : str, optional
        The region, zone or node to read, if the files have several. If prices and load name their
        regions differently, give both, with a comma between.

    Attributes
    ----------
    name : str
        The files' name, for use in messages.

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2024-01-01", periods=48, freq="h")
    >>> history = pareto.authoring.History(pd.DataFrame({"time": hours, "price": range(48)}))
    >>> history.days("price", period=pd.Timedelta(hours=12))
    period         1     2
    day
    2024-01-01   5.5  17.5
    2024-01-02  29.5  41.5
    """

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
        self.name, mapping = describe(sources), columns or {}
        if mapping:
            self.select(sources, mapping)
        region = None if region is None else str(region)
        parts = [part for source in sources for part in files.read_parts(source, mapping, region)]
        self._spare = list(dict.fromkeys(name for part in parts for name in part.spare))
        parts = self._in_region(parts, region)
        self._money = {name: place for part in parts for name, place in part.money.items()}
        currencies.only(self._money)
        rows, self._zone = join(parts)
        rows["day"] = rows["start"].dt.normalize()
        self._first, self._last = rows["day"].min(), rows["day"].max()
        self._series = {name: _settled(rows[rows["series"] == name], name) for name in SERIES}
        if self._series["price"].empty and any(part.stands_in for part in parts):
            self._series["price"] = self._series["real_time_price"]

    @staticmethod
    def select(sources: Sequence[Source], columns: Mapping[str, str] | None = None) -> list[Source]:
        """Pick out the sources that are histories, for the ``select`` of a converter.

        Parameters
        ----------
        sources : list of Source
            Any files, sheets or DataFrames.
        columns : dict of str to str, optional
            As for :class:`History`.

        Returns
        -------
        list of Source
            Those that have times and at least one series.
        """
        return files.select(sources, columns or {})

    def series(self, name: str, day: date | None = None) -> pd.DataFrame:
        """Get one series at the resolution of its files.

        A day may have a value that cannot be read, or rows that disagree. That is an error if it is
        the day asked for. Otherwise the day is left out, with a warning.

        Parameters
        ----------
        name : {"price", "real_time_price", "load", "wind_speed"}
            The series.
        day : datetime.date, optional
            The day to take. By default all days are taken.

        Returns
        -------
        pandas.DataFrame
            A row for each interval in time order; none if the files lack the series. The columns
            are the interval's ``start``, its length ``step``, its ``value``, and ``repeat``. That
            is 1 in the repeated hour when clocks go back, and otherwise 0.
        """
        rows = self._rows(name, day)
        faults = rows[rows["fault"] != ""].groupby("day")["fault"].first()
        if len(faults):
            rows = rows[~rows["day"].isin(faults.index)]
            self._leave_out(name, faults.to_dict(), bool(len(rows)))
        return rows[["start", "repeat", "step", "value"]]

    def day(self, day: date | None, period: pd.Timedelta = HOUR) -> pd.DataFrame:
        """Get every series for one day, averaged over periods of equal length.

        Parameters
        ----------
        day : datetime.date or None
            The day. None raises an error that tells the user which days there are.
        period : pandas.Timedelta, default one hour
            The length of a period. It must divide the day evenly.

        Returns
        -------
        pandas.DataFrame
            A row for each period, with its ``start`` in local time and a column for each series
            that the day has.
        """
        if day is None:
            raise InputError(f"{self._span()}; choose a day{self._example()}.")
        period, found = _checked(period), {}
        for name in SERIES:
            if len(rows := self._rows(name, day)):
                if fault := self._fault(rows):
                    raise InputError(fault)
                found[name] = means(rows, period)
        if not found:
            raise InputError(
                f"{self._span()} and has no rows for day={day} that hold a value; choose "
                f"another{self._example()}."
            )
        periods = pd.concat(found, axis="columns").sort_index()
        # One file may give the repeated hour twice, and another once.
        periods = periods.fillna(periods.groupby("start").transform("first"))
        if periods.isna().any(axis=None) or len(periods) > max(map(len, found.values())):
            raise InputError(
                f"{self.name}: on {day} one series skips or repeats an hour and another does not; "
                "give all on one clock, or choose another day."
            )
        if "load" in periods and not (periods["load"].min() >= 0 < periods["load"].max()):
            raise InputError(
                f"{self.name} has no load, or a negative one, on {day}; choose another."
            )
        return periods.reset_index("start").reset_index(drop=True)

    def days(self, role: str, period: pd.Timedelta = HOUR) -> pd.DataFrame:
        """Get one series as a table of days by periods, from which to make scenarios.

        A day is left out, with a warning, if it has gaps, or if it has 23 or 25 hours because
        clocks change.

        Parameters
        ----------
        role : {"price", "real_time_price", "load", "wind_speed"}
            The series.
        period : pandas.Timedelta, default one hour
            The length of a period. It must divide the day evenly.

        Returns
        -------
        pandas.DataFrame
            The mean in each period, with a row for each date and the periods numbered from 1.
        """
        period, rows = _checked(period), self._rows(role)
        if rows.empty:
            raise InputError(f"{self.lacks(role)}.")
        dates = pd.date_range(rows["day"].min(), rows["day"].max())
        faults = dict.fromkeys(dates, f"{self.name} has no {role} on that day.")
        for day, today in rows.groupby("day"):
            faults[day] = self._fault(today)
            if not faults[day] and (hours := today["step"].sum() / HOUR) != 24:
                faults[day] = f"{day:%Y-%m-%d} has {hours:g} hours, as clocks change."
        whole = [day for day, fault in faults.items() if not fault]
        if len(whole) < len(faults):
            self._leave_out(role, {day: f for day, f in faults.items() if f}, bool(whole))
        values = means(rows[rows["day"].isin(whole)], period).to_numpy().reshape(len(whole), -1)
        periods = pd.RangeIndex(1, DAY // period + 1, name="period")
        return pd.DataFrame(values, pd.DatetimeIndex(whole, name="day"), periods, copy=True)

    def lacks(self, role: str) -> str:
        """Word the start of a message about a series that the files do not have.

        Parameters
        ----------
        role : str
            The missing series, or another role such as ``"region"``.

        Returns
        -------
        str
            A clause without a full stop. If the files have unused columns, it says how to name one.
        """
        listed = ", ".join(self._spare[:12])[:300]
        advice = f' (if it is one of {listed}, add --set columns="{role}=HEADER")' if listed else ""
        return f"{self.name} gives no {role}{advice}"

    def priced(self, table: pd.DataFrame) -> pd.DataFrame:
        """Mark a table as holding prices from this history, so that their currency is known.

        Parameters
        ----------
        table : pandas.DataFrame
            The table. It is changed in place.

        Returns
        -------
        pandas.DataFrame
            The same table. It keeps any currency that it had, so that a clash is detected.
        """
        table.attrs["currencies"] = table.attrs.get("currencies", {}) | self._money
        return table

    def _in_region(self, parts: list[files.Part], region: str | None) -> list[files.Part]:
        offers = [offer for part in parts for offer in part.offers]
        if region is not None and not any(offer.regions for offer in offers):
            raise InputError(f"{self.lacks('region')}; leave out region={region}.")
        chosen = regions.choose(region, offers, self.name)
        for part in parts:
            if len(rows := part.rows):
                part.rows = rows[
                    (rows["region"] == "") | (rows["region"] == rows["series"].map(chosen))
                ]
        return [part for part in parts if len(part.rows)]

    def _rows(self, name: str, day: date | None = None) -> pd.DataFrame:
        if name not in SERIES:
            raise unknown("history series", name, SERIES)
        rows = self._series[name]
        return rows if day is None else rows[rows["day"] == pd.Timestamp(day)]

    def _fault(self, rows: pd.DataFrame) -> str:
        """Why one series' rows do not make a day; empty if they do."""
        if fault := next(filter(None, rows["fault"].tolist()), ""):
            return fault
        if not (fault := fault_in_day(rows, self._zone)):
            return ""
        in_utc = f" Its days are those of UTC; for local ones, {STATE_ZONE}." * (
            self._zone == "UTC"
        )
        return (
            f"{self.name} has {fault} for the {rows['series'].iloc[0]}; correct the history, or "
            f"choose another day.{in_utc}"
        )

    def _leave_out(self, name: str, faults: Mapping[pd.Timestamp, str], any_left: bool) -> None:
        first, *others = faults
        if not any_left:
            raise InputError(faults[first])
        listed = ", ".join(f"{day:%Y-%m-%d}" for day in [first, *others[:9]])
        more = f" and {len(others) - 9} more" * (len(others) > 9)
        warnings.warn(
            f"The {name} series leaves out {listed}{more}. "
            f"{'The reason for the first day: ' * bool(others)}{faults[first]}",
            stacklevel=3,
        )

    def _span(self) -> str:
        return f"{self.name} runs from {self._first:%Y-%m-%d} to {self._last:%Y-%m-%d}"

    def _example(self) -> str:
        """The first whole day, as the end of a sentence. A history may begin at noon."""
        days = {day for rows in self._series.values() for day in rows["day"].unique()}
        for day in sorted(days)[:31]:
            found = [rows for name in SERIES if len(rows := self._rows(name, day))]
            if not any(map(self._fault, found)):
                return f", as in --set day={day:%Y-%m-%d}"
        return " that has a row for every hour, with --set day=YYYY-MM-DD"


def _checked(period: pd.Timedelta) -> pd.Timedelta:
    period = pd.Timedelta(period)
    if period < pd.Timedelta(minutes=1) or DAY % period:
        raise InputError(
            "A period must divide the day evenly and be at least a minute long, but this one is "
            f"{period}."
        )
    return period


def _settled(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """One series from all files, in time order: each interval once, or with a `fault`."""
    rows = rows.assign(hour=rows["start"].dt.floor("h"))
    doubled = rows["hour"][rows["repeat"] == 1]
    empty = rows["value"].isna() & (rows["fault"] == "")
    blanks, rows = rows[empty & rows["hour"].isin(doubled)], rows[~empty]
    # On days when a file of prices has the series too, that one is preferred.
    rows = rows[rows["priced"] | ~rows["day"].isin(rows["day"][rows["priced"]])]
    key = ["hour", "repeat", "start"]
    rows = rows.sort_values([*key, "step"]).drop_duplicates([*key, "value", "fault"])
    sound = rows[rows["fault"] == ""]
    clashes = sound[sound.duplicated(key, keep=False)]
    firsts = clashes[clashes["start"] == clashes.groupby("day")["start"].transform("min")]
    has_only_dates = len(clashes) > 2 and (sound["start"] == sound["start"].dt.normalize()).all()
    for start, both in firsts.groupby("start"):
        files = " and ".join(both["source"].unique())
        rows.loc[both.index, "fault"] = (
            f"{files} has several rows for the {name} on {start:%Y-%m-%d}, and no time of day was "
            'found for them. Name its column with --set columns="time=HEADER". If the hours run '
            "from 1 to 24, write time_ending in place of time."
            if has_only_dates
            else f"{files}: two rows for the {name} from {start:%Y-%m-%d %H:%M} disagree; remove "
            "the wrong one. If they are for different places, name the column that says so with "
            '--set columns="region=HEADER".'
        )
    # Without this, a repeated hour with one pass left blank would seem to come only once.
    for blank in blanks.itertuples():
        hour = rows[rows["hour"] == blank.hour]
        if len(hour) and not (hour["repeat"] == blank.repeat).any():
            rows.loc[hour.index[0], "fault"] = (
                f"{blank.source} has no {name} for one of the two hours from "
                f"{blank.hour:%Y-%m-%d %H:%M}; fill it in, or choose another day."
            )
    return rows.reset_index(drop=True)
