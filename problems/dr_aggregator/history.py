"""Prices and demand from one day of a price and load history."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pareto import InputError, Tables
from pareto.authoring import History, Source, describe, read_tables

from ..common.history import HOUR, clock_slots, renumbered, warn
from .data import TABLES, AggregatorParameters
from .default_case import default_tables


def with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: AggregatorParameters
) -> Tables:
    """The user's tables, and the default ones for the rest, under the day's prices and load.

    On a day of 23 or 25 hours, every table keeps its clock hours.
    """
    if "hours" in own and parameters.day is None:
        warn(
            f"{describe(sources)} is not used, as the table hours gives the prices. To take them "
            "from the history, choose a day with --set day=YYYY-MM-DD."
        )
        return {}
    history = History(sources, parameters.columns, parameters.region)
    day = history.day(parameters.day)
    if own and (absent := [table.name for table in TABLES if table.name not in own]):
        warn(
            f"The tables {', '.join(absent)} do not come from {history.name}, so those of the "
            "default case are used."
        )
    tables = read_tables({**default_tables(), **own}, TABLES)
    first, last = tables["hours"]["hour"].agg(["min", "max"])
    slots = clock_slots(day["start"], HOUR, last)
    if first < 1 or last > slots[-1]:
        raise InputError(
            f"The table hours runs from hour {first} to {last}, but the history's day runs from 1 "
            f"to {slots[-1]}. Number the hours in that way in the tables hours, demand and "
            "rewards."
        )
    for name in ("hours", "demand", "rewards"):
        tables[name] = renumbered(tables[name], "hour", slots)
    day.index += 1
    if prices := [day[name] for name in ("price", "real_time_price") if name in day]:
        tables["hours"]["price"] = tables["hours"]["hour"].map(prices[0])
        history.priced(tables["hours"])
    else:
        warn(f"{history.lacks('price')}, so the prices in the table hours are used.")
    if "load" not in day:
        if parameters.load_scale:
            raise InputError(f"{history.lacks('load')}; leave out load_scale.")
        if "demand" not in own:
            warn(f"{history.lacks('load')}, so the stand-in demand is used.")
    elif "demand" in own and prices and not parameters.load_scale:
        warn(
            f"{history.name} gives the prices, and your table the demand. To take the demand from "
            "the history too, set load_scale to the factor on its load."
        )
    else:
        _follow_load(tables, day["load"], parameters.load_scale, "rewards" not in own)
    return tables


def _follow_load(tables: Tables, load: pd.Series, scale: float | None, rewards_too: bool) -> None:
    """Scale each hour's demand to the load; consumers keep their shares of it.

    The stand-in's reward curves are shares of demand, and so move with it.
    """
    demand, rewards = tables["demand"], tables["rewards"]
    total = demand.groupby("hour")["demand"].sum()
    if not total.all():
        raise InputError(
            f"The table demand has no demand in hour {total.idxmin()}, so the history's load "
            "cannot be shared among its consumers. Give that hour a positive demand."
        )
    factors = load * (scale or total.max() / load[total.index].max()) / total
    demand["demand"] *= demand["hour"].map(factors)
    if rewards_too:
        rewards["reduction"] *= rewards["hour"].map(factors)
