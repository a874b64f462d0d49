"""Wind scenarios from their tables."""

import numpy as np
import pandas as pd
import xarray as xr

from pareto import InputError, Tables
from pareto.authoring import check_probabilities
from pareto.scenarios import k_means

from ..common.checks import complete, first_fault, in_words
from ..common.tables import axis, dataset
from .data import ROUNDING, Settings


def read_wind(
    tables: Tables, farms: xr.Dataset, periods: pd.Index, settings: Settings
) -> tuple[xr.DataArray, xr.DataArray]:
    """The wind and the probabilities, reduced to `settings.scenarios`."""
    probabilities = dataset(tables["scenarios"], "scenario").probability
    subject = "The probabilities in the scenarios table"
    scaled = check_probabilities(probabilities.values, probabilities.size, subject)
    wind = wind_array(tables["wind"], "wind", probabilities.get_index("scenario"), farms, periods)
    keep = settings.scenarios or probabilities.size
    if keep > probabilities.size:
        raise InputError(
            f"scenarios is {keep}, but the scenarios table has only {probabilities.size}; lower it."
        )
    if not wind.size:
        # Without wind every scenario is the same one.
        return wind[:1], xr.ones_like(probabilities[:1])
    if keep == probabilities.size:
        return wind, probabilities.copy(data=scaled)
    reduced = k_means(wind.values, keep, probabilities=probabilities.values, seed=settings.seed)
    return numbered(reduced.scenarios, reduced.probabilities, wind)


def numbered(
    wind: np.ndarray, probabilities: np.ndarray, like: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """New scenarios, named from 1, over the periods and farms of `like`."""
    names = axis([str(n + 1) for n in range(len(wind))], "scenario")
    axes = [names, like.get_index("period"), like.get_index("farm")]
    return xr.DataArray(wind, axes), xr.DataArray(probabilities, [names])


def wind_array(
    frame: pd.DataFrame, table: str, days: pd.Index, farms: xr.Dataset, periods: pd.Index
) -> xr.DataArray:
    """Available wind (MW) by day, period and farm."""
    wind = complete(frame, table, "available", days, periods, farms.get_index("farm"))
    if place := first_fault(wind > farms.capacity + ROUNDING):
        capacity = float(farms.capacity.sel(farm=place["farm"]))
        raise InputError(
            f"The {table} table gives {float(wind.sel(place)):g} MW for {in_words(place)}, above "
            f"the farm's capacity of {capacity:g} MW; correct one of them."
        )
    return wind
