"""Tidy tables as labelled arrays, and back."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pareto.authoring import check_size

MAX_ELEMENTS = 10**7


def axis(labels: Any, name: str) -> pd.Index:
    """Names as a dimension. As plain objects they survive xarray and linopy unchanged."""
    return pd.Index(np.asarray(labels, dtype=object), name=name, dtype=object)


def dataset(table: pd.DataFrame, key: str, dimension: str = "") -> xr.Dataset:
    """The table as a Dataset, whose one dimension has the labels in the column `key`."""
    dimension = dimension or key
    columns = {name: (dimension, table[name].to_numpy()) for name in table.columns.drop(key)}
    return xr.Dataset(columns, coords={dimension: axis(table[key], dimension)})


def array(table: pd.DataFrame, column: str, *axes: pd.Index) -> xr.DataArray:
    """A column over `axes`, NaN where there is no row. Rows off the axes are left out."""
    grid = " by ".join(str(labels.name) for labels in axes)
    check_size(f"The {column} by {grid}", prod(map(len, axes)), MAX_ELEMENTS, "values")
    places = np.array([labels.get_indexer(table[labels.name]) for labels in axes])
    inside = (places >= 0).all(axis=0)
    values = np.full([len(labels) for labels in axes], np.nan)
    values[tuple(places[:, inside])] = table[column].to_numpy(float)[inside]
    return xr.DataArray(values, list(axes))


def tidy(axes: Sequence[pd.Index], /, **columns: Any) -> pd.DataFrame:
    """A row for each combination of labels. A column's dimensions are named, or in that order."""
    sizes = {labels.name: len(labels) for labels in axes}
    places = np.indices(tuple(sizes.values())).reshape(len(axes), -1)
    keys = {labels.name: labels[place] for labels, place in zip(axes, places, strict=True)}
    values = {
        name: np.ravel(column.set_dims(sizes).values if isinstance(column, xr.Variable) else column)
        for name, column in columns.items()
    }
    return pd.DataFrame(keys | values)
