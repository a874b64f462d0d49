"""Where `Linear` expressions meet a linopy model, a Problem and a solution."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats
from pareto.problem import Problem

from .algebra import Indexes, Linear, Relation


def variable(
    model: linopy.Model,
    name: str,
    lower: Any = -np.inf,
    upper: Any = np.inf,
    *,
    over: Sequence[pd.Index] = (),
    where: Any = True,
    integer: bool = False,
) -> Linear:
    """A column for each element for which `where` holds, `over` these and the bounds' indexes."""
    bounds = Linear.of(lower), Linear.of(upper)
    indexes = {str(index.name): index for index in over} | bounds[0].indexes | bounds[1].indexes
    low, high = (
        xr.DataArray(np.array(b.over(indexes).constant), indexes, [*indexes]) for b in bounds
    )
    mask = _mask(low, _spread(where, indexes))
    return Linear.of(model.add_variables(low, high, name=name, mask=mask, integer=integer))


def binary(model: linopy.Model, name: str, over: Sequence[pd.Index], where: Any = True) -> Linear:
    return variable(model, name, 0, 1, over=over, where=where, integer=True)


def require(
    model: linopy.Model, name: str, relation: Relation, where: Any = True, order: Sequence[str] = ()
) -> None:
    """A row for each element for which `where` holds, with the dimensions in `order` first."""
    rows, wanted = _rows(relation, where, order)
    if wanted.any():
        # linopy would take longer to broadcast its defaults than to do all the rest.
        sides = {
            "rhs": np.where(wanted, 0.0 - rows.constant, 0.0),
            "sign": np.full(wanted.shape, relation.sign),
            "scaling": np.ones(wanted.shape),
        }
        data = _dataset(rows, **sides)
        model.add_constraints(
            linopy.Constraint(data, model, skip_broadcast=True),
            name=name,
            mask=_mask(data["rhs"], wanted),
            scaling=data["scaling"],
        )


def expression(model: linopy.Model, linear: Linear) -> linopy.LinearExpression:
    return linopy.LinearExpression(_dataset(linear, const=np.array(linear.constant)), model)


def with_rows(
    problem: Problem, relation: Relation, where: Any = True, order: Sequence[str] = ()
) -> Problem:
    """As `require`, for a relation among the problem's own blocks, with no rebuilding."""
    rows, wanted = _rows(relation, where, order)
    labels, weights, limit = rows.labels[wanted], rows.weights[wanted], 0.0 - rows.constant[wanted]
    used = np.nonzero(weights)
    shape = (limit.size, problem.A.shape[1])
    added = sparse.csr_array((weights[used], (used[0], labels[used])), shape=shape)
    return replace(
        problem,
        A=sparse.vstack([problem.A, added], format="csr"),
        row_lower=np.append(problem.row_lower, np.where(relation.sign == "<=", -np.inf, limit)),
        row_upper=np.append(problem.row_upper, np.where(relation.sign == ">=", np.inf, limit)),
    )


def with_settling(problem: Problem, step: Callable[[Floats], None]) -> Problem:
    """`step` takes slack out of a solution, in place, before the problem's own `settle`."""
    return replace(problem, settle=partial(_settle, step, problem.settle))


def by_label(variables: Mapping[str, Block], x: Floats) -> Floats:
    """A solution for `Linear.value`. linopy numbers its variables as they come, masked ones too."""
    return np.nan_to_num(np.concatenate([block.take(x).ravel() for block in variables.values()]))


def _settle(
    step: Callable[[Floats], None], rest: Callable[[Floats], Floats] | None, x: Floats
) -> Floats:
    x = np.array(x, dtype=float)
    step(x)
    return rest(x) if rest else x


def _rows(relation: Relation, where: Any, order: Sequence[str]) -> tuple[Linear, Flags]:
    rows = relation.difference
    rows = rows.over({name: rows.indexes[name] for name in (*order, *rows.indexes)})
    return rows, _spread(where, rows.indexes)


def _spread(where: Any, indexes: Indexes) -> Flags:
    return np.asarray(Linear.of(where).over(indexes).constant != 0)


def _mask(like: xr.DataArray, wanted: Flags) -> xr.DataArray | None:
    return None if wanted.all() else like.copy(deep=False, data=wanted)


def _dataset(linear: Linear, **sides: Any) -> xr.Dataset:
    dimensions = tuple(linear.indexes)
    terms = {"vars": linear.labels, "coeffs": linear.weights}
    arrays = {name: ((*dimensions, TERM_DIM), np.array(part)) for name, part in terms.items()}
    return xr.Dataset(arrays | {name: (dimensions, s) for name, s in sides.items()}, linear.indexes)
