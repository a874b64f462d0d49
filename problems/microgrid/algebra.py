"""Sums and look-ups along a dimension of a linopy expression, without absent elements."""

from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr


def total(terms: Any, by: xr.DataArray, into: pd.Index) -> linopy.LinearExpression:
    """For each label of `into`, the sum of the terms that `by` gives that label; 0 if none."""
    group = into.get_indexer(by.values)
    members = np.flatnonzero(group >= 0)
    rank = pd.Series(members).groupby(group[members]).cumcount().to_numpy()
    positions = np.full((len(into), rank.max(initial=0) + 1), -1)
    positions[group[members], rank] = members
    places = xr.DataArray(positions, coords={into.name: into}, dims=(into.name, "member"))
    return _take(terms, str(by.dims[0]), places).sum("member")


def of(terms: Any, dimension: str, labels: xr.DataArray) -> linopy.LinearExpression:
    """For each of `labels`, the term that has this label in `dimension`; 0 if none."""
    positions = terms.indexes[dimension].get_indexer(labels.values)
    return _take(terms, dimension, labels.copy(data=positions))


def shifted(terms: Any, step: int) -> linopy.LinearExpression:
    """The terms of period t + step; 0 beyond the horizon."""
    periods = terms.indexes["period"]
    return of(terms, "period", xr.DataArray(periods.to_numpy() + step, coords=[periods]))


def _take(terms: Any, dimension: str, positions: xr.DataArray) -> linopy.LinearExpression:
    data = (1 * terms).data.drop_vars(dimension).isel({dimension: positions.clip(min=0)})
    return linopy.LinearExpression(data, terms.model) * (positions >= 0).astype(float)
