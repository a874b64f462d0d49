"""Weekly peak periods from a price and load history."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pareto import InputError, Tables, read_table
from pareto.authoring import History, Source, describe

from ..common.history import DAY, HOUR, warn
from .data import TABLES, RetailerParameters
from .default_case import tables_for
from .weeks import SEASONS, mondays, peak_starts


def with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: RetailerParameters
) -> Tables:
    """The history's periods, with the user's contracts or, if there are none, the default ones."""
    if "periods" in own:
        warn(
            f"{describe(sources)} is not used, as the table periods gives the prices and demand. "
            "To take them from the history, remove that table."
        )
        return {}
    history = History(sources, parameters.columns, parameters.region)
    weeks = weekly_peaks(history)
    demand = weeks["load"].to_numpy() * (parameters.load_scale or 1)
    tables = tables_for(list(weeks.index), demand, weeks["price"].to_numpy())
    history.priced(tables["periods"])
    if not own:
        return tables
    return {"periods": tables["periods"], **_within(own, len(weeks), history.name)}


def weekly_peaks(history: History) -> pd.DataFrame:
    """Mean peak load and price of each of the paper's weeks that the data cover, by Monday."""
    series = {name: history.series(name) for name in ("load", "price")}
    roles = {"load": "load", "price": "price" if len(series["price"]) else "real_time_price"}
    if series["price"].empty:
        series["price"] = history.series("real_time_price")
    for name, rows in series.items():
        if rows.empty:
            raise InputError(f"{history.lacks(name)}; the retailer needs both price and load.")
    starts = pd.concat([rows["start"] for rows in series.values()])
    means = {
        monday: {name: _peak_mean(history, role, monday) for name, role in roles.items()}
        for year in sorted(starts.dt.year.unique())
        for monday in mondays(year)
        if _covered(starts, monday)
    }
    if not means:
        raise InputError(
            f"{history.name} covers no whole working week of January to March, June to September "
            "or December, so it gives no period; add the data of those months."
        )
    if len(means) != (full := sum(SEASONS.values())) or len({day.year for day in means}) > 1:
        warn(
            f"{history.name} is not one whole year of {full} weeks. It gives {len(means)} periods, "
            f"from the week of {min(means):%Y-%m-%d} to that of {max(means):%Y-%m-%d}."
        )
    return pd.DataFrame.from_dict(means, orient="index")


def _covered(starts: pd.Series, monday: pd.Timestamp) -> bool:
    """False for a week that reaches into a month without data, or past either end of the data."""
    week = starts[starts.between(monday, monday + 5 * DAY, inclusive="left")]
    months = {day.month for day in pd.date_range(monday, periods=5)}
    inside = starts.min() < monday + DAY and starts.max() >= monday + 4 * DAY
    return inside and set(week.dt.month) == months


def _peak_mean(history: History, role: str, monday: pd.Timestamp) -> float:
    """The mean over the working days of each day's mean in its peak hours."""
    daily = []
    for day in pd.date_range(monday, periods=5):
        today, hours = history.series(role, day), peak_starts(day, monday, HOUR)
        peak = today[today["start"].dt.floor("h").isin(hours)]
        ends = pd.Index(peak["start"] + peak["step"])
        # Each hour's start and each interval's end must start an interval, or end the peak.
        due = hours.union(ends[ends.floor("h").isin(hours)])
        if len(gaps := due.difference(peak["start"])):
            step = today["step"].max() if len(today) else HOUR
            raise InputError(
                f"{history.name} has no {role} for the peak interval that ends at "
                f"{gaps[0].floor(step) + step:%Y-%m-%d %H:%M}; add it, or remove the whole week of "
                f"{monday:%Y-%m-%d}."
            )
        if peak["step"].sum() != len(hours) * HOUR:
            raise InputError(
                f"{history.name} has intervals that overlap for the {role} on {day:%Y-%m-%d}; give "
                "that day in intervals of one length."
            )
        weights = peak["step"] / peak["step"].max()
        daily.append((peak["value"] * weights).sum() / weights.sum())
    return float(pd.Series(daily).mean())


def _within(own: Mapping[str, Source], last: int, history: str) -> dict[str, pd.DataFrame]:
    """Those of the user's tables that have rows after the last period, without these rows."""
    shortened = {}
    for table in TABLES:
        if table.name in own:
            rows = read_table(own[table.name], table)
            later = rows["period" if "period" in rows else "first_period"] > last
            if later.any():
                shortened[table.name] = rows[~later]
    if shortened:
        warn(
            f"{history} gives {last} periods, so the rows for later ones are not used in the "
            f"tables {', '.join(shortened)}."
        )
    return shortened
