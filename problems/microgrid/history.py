"""Forecasts from one day of an ERCOT history."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pareto.catalogue.definition import Tables
from pareto.errors import InputError
from pareto.io.schema import Column, Table
from pareto.io.tables import has_columns, read_table

from .default_case import default_tables

PRICES = Table(
    "price history",
    "Hourly prices and system load",
    (
        Column("hour_beginning_local", "time"),
        Column("da_usd_mwh", unit="$/MWh"),
        Column("rt_usd_mwh", unit="$/MWh"),
        Column("system_load_mw", unit="MW", minimum=0),
    ),
)
NATIVE_LOAD = Table(
    "load history",
    "ERCOT's hourly load by zone",
    (Column("hour_ending", "time"), Column("ercot", unit="MW", minimum=0)),
)
_NAMES = {
    "hour_beginning_local": "time",
    "da_usd_mwh": "day_ahead_price",
    "rt_usd_mwh": "real_time_price",
    "system_load_mw": "load_mw",
    "ercot": "load_mw",
}


def tables_of_day(path: Path, day: date | None) -> Tables | None:
    """The default case with the day's load and prices; None if `path` holds no history.

    The load is scaled to the default case's peak. Contracts and wind keep their clock hours on a
    day of 23 or 25 hours. A history of load alone is used only where there is none with prices.
    """
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    files = [file for file in files if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")]
    for layout in (PRICES, NATIVE_LOAD):
        if histories := [_read(file, layout) for file in files if has_columns(file, layout)]:
            return _tables(_rows_of(pd.concat(histories), day, path))
    return None


def _read(file: Path, layout: Table) -> pd.DataFrame:
    history = read_table(file, layout).rename(columns=_NAMES)
    if "hour_ending" in history:
        history["time"] = history.pop("hour_ending") - pd.Timedelta(hours=1)
    return history


def _rows_of(history: pd.DataFrame, day: date | None, path: Path) -> pd.DataFrame:
    times = history["time"]
    covered = f"{path} runs from {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}"
    if day is None:
        raise InputError(f"{covered}; choose a day, as in --set day={times.min():%Y-%m-%d}.")
    rows = history[times.dt.date == day].sort_values("time", kind="stable")
    if rows.empty:
        raise InputError(f"{covered} and has no rows for day={day}; choose another.")
    start = pd.Timestamp(day)
    clock = pd.date_range(
        start, start + pd.Timedelta(days=1), freq="h", tz="America/Chicago", inclusive="left"
    )
    expected, found = clock.tz_localize(None).value_counts(), rows["time"].value_counts()
    for time in expected.index.union(found.index):
        allowed, count = expected.get(time, 0), found.get(time, 0)
        # The repeated hour of an autumn day may come as one row.
        if not min(allowed, 1) <= count <= allowed:
            raise InputError(
                f"{path} has {count} rows for the hour from {time:%Y-%m-%d %H:%M}, where Central "
                f"time has {allowed}; correct the history or choose another day."
            )
    if rows["load_mw"].max() == 0:
        raise InputError(f"{path} has no load on {day}; choose another day.")
    return rows


def _tables(rows: pd.DataFrame) -> Tables:
    tables = default_tables()
    hours = rows["time"].dt.hour.to_numpy() + 1
    forecast = tables["forecast"].set_index("period").loc[hours].reset_index()
    forecast["period"] = np.arange(1, len(hours) + 1)
    for name in rows.columns.drop("time"):
        forecast[name] = rows[name].to_numpy()
    forecast["load_mw"] *= tables["forecast"]["load_mw"].max() / forecast["load_mw"].max()
    tables["forecast"] = forecast
    for name in ("curtailment_offers", "shifting_offers", "recovery_periods"):
        spans = tables[name]
        spans["first_period"] = np.searchsorted(hours, spans["first_period"]) + 1
        spans["last_period"] = np.searchsorted(hours, spans["last_period"], side="right")
    return tables
