"""How the periods of a history's day line up with a problem's tables."""

import warnings

import numpy as np
import pandas as pd

from .arrays import Integers

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


def clock_slots(starts: pd.Series, period: pd.Timedelta, last: int) -> Integers:
    """For each period of a day, its number in tables that run from 1 to `last`.

    When clocks change, a number is skipped or repeated, unless the tables have that day's length.
    """
    if last == len(starts):
        return np.arange(1, last + 1)
    return ((starts - starts.dt.normalize()) // period).to_numpy() + 1


def renumbered(table: pd.DataFrame, column: str, slots: Integers) -> pd.DataFrame:
    """The rows of `table` for each of `slots` in turn, numbered from 1."""
    order = pd.DataFrame({column: slots, "number": np.arange(1, len(slots) + 1)})
    rows = order.merge(table.astype({column: int}), on=column)
    rows = rows.assign(**{column: rows["number"]})[list(table)]
    rows.attrs = table.attrs
    return rows
