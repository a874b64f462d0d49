"""Weekly peak periods from the Australian Energy Market Operator's prices and demand."""

import warnings
from pathlib import Path

import pandas as pd

from pareto.errors import InputError
from pareto.io.schema import Column, Table
from pareto.io.tables import has_columns, read_table

from .default_case import tables_for
from .weeks import SEASONS, mondays, peak_stamps

PRICE_AND_DEMAND = Table(
    "price_and_demand",
    "A region's demand and pool price in each trading interval",
    (
        Column(
            "interval_ending",
            "time",
            description="End of the interval, in market time",
            aliases=("SETTLEMENTDATE", "interval_ending_aest"),
        ),
        Column("demand", unit="MW", aliases=("TOTALDEMAND", "demand_mw")),
        Column("price", unit="$/MWh", aliases=("RRP", "price_aud_mwh")),
        Column("region", "text", default=""),
    ),
)
SUFFIXES = (".csv", ".tsv", ".xlsx")
# Five minutes is the market's interval since October 2021.
INTERVALS = [pd.Timedelta(minutes=minutes) for minutes in (60, 30, 15, 5)]


def read_published(path: Path) -> dict[str, pd.DataFrame] | None:
    """The retailer's tables from one file or a folder of them; None if they are not AEMO's."""
    files = [path]
    if path.is_dir():
        listed = (file for file in path.iterdir() if not file.name.startswith((".", "~$")))
        files = sorted(file for file in listed if file.suffix.lower() in SUFFIXES)
    # Only a folder or a workbook could be meant as the retailer's own tables.
    several = path.is_dir() or path.suffix.lower() == ".xlsx"
    if several and not any(has_columns(file, PRICE_AND_DEMAND) for file in files):
        return None
    # Every file must be read, since passing over a damaged one would drop its weeks.
    parts = [read_table(file, PRICE_AND_DEMAND).assign(file=str(file)) for file in files]
    weeks = weekly_peaks(_merged(pd.concat(parts, ignore_index=True), path), path)
    return tables_for(list(weeks.index), weeks["demand"].to_numpy(), weeks["price"].to_numpy())


def _merged(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    regions = sorted(set(rows["region"].str.upper()) - {""})
    if len(regions) > 1:
        raise InputError(f"{path} holds the regions {', '.join(regions)}; keep one.")
    rows = rows.drop_duplicates(["interval_ending", "demand", "price"])
    for stamp in rows["interval_ending"][rows["interval_ending"].duplicated()].head(1):
        files = " and ".join(rows["file"][rows["interval_ending"] == stamp].unique())
        raise InputError(
            f"{files}: two rows for {stamp:%Y-%m-%d %H:%M} disagree; remove the wrong one."
        )
    return rows.set_index("interval_ending").sort_index()[["demand", "price"]]


def weekly_peaks(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Mean peak demand and price of each of the paper's weeks that the data cover, by Monday."""
    means = {}
    for year in rows.index.year.unique():
        for monday in mondays(year):
            if (peak := _daily_peaks(rows, monday, path)) is not None:
                means[monday] = peak.mean()
    if not means:
        raise InputError(
            f"{path} covers no whole working week of January to March, June to September or "
            "December, so it gives no period; add the files of those months."
        )
    if len(means) != (full := sum(SEASONS.values())) or len({day.year for day in means}) > 1:
        warnings.warn(
            f"{path} is not one whole year of {full} weeks. It gives {len(means)} periods, from "
            f"the week of {min(means):%Y-%m-%d} to that of {max(means):%Y-%m-%d}.",
            stacklevel=2,
        )
    return pd.DataFrame.from_dict(means, orient="index")


def _daily_peaks(rows: pd.DataFrame, monday: pd.Timestamp, path: Path) -> pd.DataFrame | None:
    """Each working day's peak means; None for a week that reaches into a month without data."""
    week = rows[(rows.index > monday) & (rows.index <= monday + pd.Timedelta(days=5))]
    # A stamp ends its interval, so midnight belongs to the day before.
    days = (week.index - pd.Timedelta(seconds=1)).normalize()
    months = {day.month for day in pd.date_range(monday, periods=5)}
    if set(days.month) != months:
        return None
    daily = []
    for day in pd.date_range(monday, periods=5):
        stamps = week.index[days == day]
        fitting = (step for step in INTERVALS if (stamps == stamps.floor(step)).all())
        wanted = peak_stamps(day, monday, next(fitting, INTERVALS[-1]))
        for stamp in wanted.difference(stamps)[:1]:
            raise InputError(
                f"{path} has no row for the peak interval that ends at {stamp:%Y-%m-%d %H:%M}; "
                f"add it, or remove the whole week of {monday:%Y-%m-%d}."
            )
        daily.append(week.loc[wanted].mean())
    return pd.DataFrame(daily)
