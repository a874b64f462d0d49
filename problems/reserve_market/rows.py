"""linopy rows from lists of terms.

linopy aligns labels at every `+` and `*`, which took most of the time to build even a small case.
The arrays of a System share their axes, so a family of rows can be put together in one step.
"""

from collections.abc import Sequence
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM

# A coefficient, and a variable or an array of its labels in which -1 stands for no term.
Term = tuple[Any, linopy.Variable | xr.DataArray]


def add_rows(
    model: linopy.Model,
    name: str,
    over: xr.DataArray,
    terms: Sequence[Term],
    sign: str,
    limit: Any = 0,
    where: Any = True,
) -> None:
    """A row for each element of `over` for which `where` holds. Other dimensions are summed."""
    mask = _spread(where, dict(over.sizes))
    if mask.any():
        sides = {"sign": sign, "rhs": (over.dims, _spread(limit, dict(over.sizes)).astype(float))}
        rows = linopy.Constraint(_gather(over, terms, **sides), model)
        model.add_constraints(rows, name=name, mask=None if mask.all() else over.copy(data=mask))


def total(model: linopy.Model, over: xr.DataArray, terms: Sequence[Term]) -> Any:
    """The sum of `terms` for each element of `over`, as an expression."""
    return linopy.LinearExpression(_gather(over, terms), model)


def earlier(variable: linopy.Variable | xr.DataArray, hours: int = 1) -> xr.DataArray:
    return labels_of(variable).shift(period=hours, fill_value=-1)


def labels_of(variable: linopy.Variable | xr.DataArray) -> xr.DataArray:
    return variable.labels if isinstance(variable, linopy.Variable) else variable


def _gather(over: xr.DataArray, terms: Sequence[Term], **more: Any) -> xr.Dataset:
    coefficients, labels = [], []
    for coefficient, variable in terms:
        columns = labels_of(variable)
        sizes = {**over.sizes, **columns.sizes}
        coefficients.append(_spread(coefficient, sizes).reshape(*over.shape, -1))
        labels.append(_spread(columns, sizes).reshape(*over.shape, -1))
    dimensions = (*over.dims, TERM_DIM)
    arrays = {
        "coeffs": (dimensions, np.concatenate(coefficients, axis=-1, dtype=float)),
        "vars": (dimensions, np.concatenate(labels, axis=-1)),
    }
    return xr.Dataset(arrays | more, over.coords)


def _spread(values: Any, sizes: dict[Any, int]) -> np.ndarray:
    array = values.variable if isinstance(values, xr.DataArray) else xr.Variable((), values)
    return array.set_dims(sizes).values
