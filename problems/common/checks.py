"""Finding the first fault in a case, so that its message can name it."""

from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pareto import InputError, Parameters

from .tables import array


def first_fault(faults: xr.DataArray) -> dict[str, Any]:
    """The labels of the first true element; empty if there is none."""
    for place in np.argwhere(faults.values)[:1]:
        return {
            str(name): faults.get_index(name).tolist()[at]
            for name, at in zip(faults.dims, place, strict=True)
        }
    return {}


def in_words(place: dict[str, Any]) -> str:
    return ", ".join(f"{name} {label!r}" for name, label in place.items())


def complete(table: pd.DataFrame, name: str, column: str, *axes: pd.Index) -> xr.DataArray:
    """A column over `axes`, or an error that names the first missing row."""
    values = array(table, column, *axes)
    if gap := first_fault(values.isnull()):
        raise InputError(f"The {name} table has no row for {in_words(gap)}; add one.")
    return values


def missing_period(periods: Iterable[int], first: int = 1) -> int | None:
    """The first gap in `periods`, counting from `first`; None if they are consecutive."""
    given = set(periods)
    absent = next(period for period in count(first) if period not in given)
    return absent if absent < max(given) else None


def refuse_idle(parameters: Parameters, names: Iterable[str], reason: str, remedy: str) -> None:
    """Refuse any of these parameters that was set, since it has no effect on this case."""
    for name in names:
        if (value := getattr(parameters, name)) != type(parameters).model_fields[name].default:
            raise InputError(f"{name}={value} has no effect, as {reason}; drop it, or {remedy}.")
