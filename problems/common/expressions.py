"""Sums that several models need: over earlier periods, by group, and by a sparse matrix.

Where a shift or a mask leaves an element absent, the models write `.fillna(0)`, so that they mean
the same under linopy's legacy and v1 semantics.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

Linear: TypeAlias = LinearExpression | Variable


def in_first_period(periods: pd.Index) -> xr.DataArray:
    return xr.DataArray(np.arange(len(periods)) == 0, [periods])


def rise(x: Linear, initial: Any = None) -> LinearExpression:
    """x(t) − x(t − 1), from `initial` before the first period, or else from 0."""
    change = x - x.shift(period=1).fillna(0)
    return change if initial is None else change - initial * in_first_period(x.indexes["period"])


def lagged_sum(x: Linear, weights: xr.DataArray) -> LinearExpression:
    """Σ weights(lag) x(t − lag) over the lags, negative ones too, that stay in the horizon."""
    periods = x.indexes["period"]
    places = xr.DataArray(np.arange(len(periods)), [periods]) - weights["lag"]
    inside = (places >= 0) & (places < len(periods))
    return (_picked(x, "period", places.where(inside, 0)) * (weights * inside)).sum("lag")


def window_sum(x: Linear, window: xr.DataArray) -> LinearExpression:
    """The sum over each period and those before it, `window` in all."""
    lags = pd.RangeIndex(int(min(np.ceil(window.max()), x.sizes["period"])), name="lag")
    return lagged_sum(x, xr.DataArray(lags) < window)


def look_up(x: Linear, dimension: str, labels: xr.DataArray) -> LinearExpression:
    """For each of `labels`, the element that has this label in `dimension`; 0 if there is none."""
    places = labels.copy(data=x.indexes[dimension].get_indexer(labels.values))
    found = _picked(x, dimension, places)
    return found if (places >= 0).all() else found * (places >= 0)


def sum_into(x: Linear, by: xr.DataArray, groups: pd.Index) -> LinearExpression:
    """For each label of `groups`, the sum of the elements that `by` gives that label."""
    sums = x.groupby(by.rename(groups.name)).sum()
    return sums.reindex({groups.name: groups}).fillna(0)


def sparse_product(matrix: xr.DataArray, x: Linear) -> LinearExpression:
    """`matrix @ x`, without the terms that linopy would keep for each zero of the matrix."""
    row, column = map(str, matrix.dims)
    width = max(np.count_nonzero(matrix, axis=1).max(initial=0), 1)
    places = np.argsort(matrix.values == 0, axis=1, kind="stable")[:, :width]
    entries = [matrix.get_index(row), pd.RangeIndex(width, name="entry")]
    factors = xr.DataArray(np.take_along_axis(matrix.values, places, axis=1), entries)
    return (_picked(x, column, xr.DataArray(places, entries)) * factors).sum("entry")


def sum_by_scenario(parts: Iterable[LinearExpression]) -> LinearExpression:
    """The total of all elements in each scenario; those of the first stage count in every one."""
    sums = [part.sum([name for name in part.coord_dims if name != "scenario"]) for part in parts]
    return linopy.merge(sums)


def _picked(x: Linear, dimension: str, places: xr.DataArray) -> LinearExpression:
    expression = x.fillna(0) if isinstance(x, Variable) else x
    return expression.rename({dimension: "source"}).isel(source=places).drop_vars("source")
