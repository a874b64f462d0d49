"""Forecasts from one day of a price and load history."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pareto import InputError, Tables
from pareto.authoring import History, Source, describe, read_tables

from ..common.history import DAY, HOUR, clock_slots, renumbered, warn
from .checks import SPANS
from .data import TABLES, MicrogridParameters
from .default_case import default_tables


def with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: MicrogridParameters
) -> Tables:
    """The user's tables, or with none the default case, under the day's prices and load.

    On a day of 23 or 25 hours, every table keeps its clock hours.
    """
    tables = read_tables(own, TABLES) if own else default_tables()
    has_forecast = bool(own) and len(tables["forecast"]) > 0
    if len(tables["scenarios"]) or (has_forecast and parameters.day is None):
        _leave_unused(describe(sources), has_forecast, parameters)
        return tables
    period = pd.Timedelta(hours=parameters.period_hours).round("s")
    if period < pd.Timedelta(minutes=1) or DAY % period:
        raise InputError(
            f"period_hours={parameters.period_hours:g} does not divide a history's day into whole "
            "periods; use 0.25, 0.5, 1 or the like."
        )
    history = History(sources, parameters.columns, parameters.region)
    day = history.day(parameters.day, period)
    last = int(tables["forecast"]["period"].max()) if has_forecast else 0
    slots = clock_slots(day["start"], period if own else HOUR, last)
    if has_forecast and len(tables["forecast"]) != slots[-1]:
        raise InputError(
            f"forecast has {len(tables['forecast'])} periods, but the history's day has "
            f"{slots[-1]} of period_hours={parameters.period_hours:g}. Give it a row for each, or "
            "remove it."
        )
    if has_forecast:
        forecast = renumbered(tables["forecast"], "period", slots)
    else:
        hours = day["start"].dt.hour.to_numpy() + 1
        forecast = renumbered(default_tables()["forecast"], "period", hours)
    _fill(forecast, day, history, has_forecast, parameters.load_scale)
    if own and not has_forecast:
        _name_stand_ins(day, history, tables, parameters.load_scale)
    tables["forecast"] = history.priced(forecast)
    tables["terms"] = renumbered(tables["terms"], "period", slots)
    for name in SPANS:
        tables[name] = _moved(tables[name], slots)
    return tables


def _leave_unused(history: str, has_forecast: bool, parameters: MicrogridParameters) -> None:
    if has_forecast:
        warn(
            f"{history} is not used, as the table forecast gives the prices. To take them from "
            "the history, choose a day with --set day=YYYY-MM-DD."
        )
        return
    message = f"{history} is not used, as the table scenarios gives the prices."
    if parameters.day:
        raise InputError(f"{message} Remove that table, or leave out day={parameters.day}.")
    warn(f"{message} To use it, remove that table and choose a day with --set day=YYYY-MM-DD.")


def _fill(
    forecast: pd.DataFrame, day: pd.DataFrame, history: History, is_own: bool, scale: float | None
) -> None:
    """Put the day's series in `forecast`. A history's one price stands for both markets."""
    whose = "your forecast's" if is_own else "the stand-in"
    prices = [day[name] for name in ("price", "real_time_price") if name in day]
    if prices:
        forecast["day_ahead_price"], forecast["real_time_price"] = prices[0], prices[-1]
    else:
        warn(f"{history.lacks('price')}, so {whose} prices are used.")
    if "wind_speed" in day:
        forecast["wind_speed"] = day["wind_speed"]
    if "load" not in day:
        if scale:
            raise InputError(f"{history.lacks('load')}; leave out load_scale.")
        if not is_own:
            warn(f"{history.lacks('load')}, so the stand-in load is used.")
    elif is_own and prices and not scale:
        warn(
            f"{history.name} gives the prices, and your forecast the load. To take the load from "
            "the history too, set load_scale to the factor on it."
        )
    else:
        peak = (forecast if is_own else default_tables()["forecast"])["load_mw"].max()
        forecast["load_mw"] = day["load"] * (scale or peak / day["load"].max())


def _name_stand_ins(
    day: pd.DataFrame, history: History, tables: Tables, scale: float | None
) -> None:
    """Beside the user's own tables, what comes from the default case must be said."""
    taken = []
    if "load" in day and not scale:
        taken.append("the peak load (or set load_scale)")
    if "wind_speed" not in day and len(tables["turbines"]):
        taken.append("the wind speed (or give the history a column wind_speed)")
    if taken:
        warn(
            f"{history.name} is completed from the stand-in forecast, which gives "
            f"{' and '.join(taken)}."
        )


def _moved(spans: pd.DataFrame, slots: np.ndarray) -> pd.DataFrame:
    """Spans of clock periods, as the day's. One that lies in a skipped hour is dropped."""
    spans, skipped = spans.copy(), []
    for row, first, last in spans[["first_period", "last_period"]].itertuples():
        inside = np.flatnonzero((slots >= first) & (slots <= last)) + 1
        # Any other span is left as it is, for the checks to refuse.
        if first <= last <= slots.max():
            if inside.size:
                spans.loc[row, ["first_period", "last_period"]] = inside[0], inside[-1]
            else:
                skipped.append(row)
    return spans.drop(index=skipped)
