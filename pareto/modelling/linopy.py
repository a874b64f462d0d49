"""A Problem from a linopy model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError
from pareto.modelling.flat import unsupported, with_objectives
from pareto.modelling.matrices import Senses
from pareto.problem import Problem


@dataclass(frozen=True)
class Flat:
    """A linopy model as arrays, still without objectives."""

    model: Any
    # The column of each of linopy's variable labels; -1 for masked and removed variables.
    column_of: Integers
    fields: dict[str, Any]

    def rows(
        self, expression: Any, dimension: str | None = None, subject: str = "The expression"
    ) -> tuple[sparse.csr_array, Floats]:
        """Coefficients and constants: a row for each label of `dimension`, or a single row."""
        if isinstance(expression, linopy.Objective):
            expression = expression.expression
        if isinstance(expression, linopy.QuadraticExpression):
            raise InputError(f"{subject} has quadratic terms; only linear ones are supported.")
        if hasattr(expression, "to_linexpr"):
            expression = expression.to_linexpr()
        if not isinstance(expression, linopy.LinearExpression):
            raise InputError(
                f"{subject} is a {type(expression).__name__}, not a linopy expression."
            )
        if expression.model is not self.model:
            raise InputError(f"{subject} belongs to another linopy model.")
        constants = expression.const
        if extra := [name for name in constants.dims if name != dimension]:
            raise InputError(f"{subject} still has the dimensions {extra}; sum over them.")
        labels, coefficients = _terms(expression, constants)
        # linopy gives a NaN constant to an element that is absent altogether.
        absent = (labels < 0).all(axis=1) & np.isnan(constants.values.ravel())
        offsets = np.where(absent, 0.0, constants.values.ravel())
        return _matrix(labels, coefficients, self.column_of, subject), offsets


def from_linopy(model: Any, objectives: Mapping[str, Any], sense: Senses = "min") -> Problem:
    if not isinstance(objectives, Mapping) or not objectives:
        raise InputError('objectives must map names to expressions: {"cost": ..., "co2": ...}.')
    return with_objectives(flatten(model), objectives, sense)


def flatten(model: Any) -> Flat:
    """Read the model's own, unscaled numbers; its objective is ignored."""
    _refuse_unsupported(model)
    variables = {name: model.variables[name] for name in model.variables}
    present = {name: item.labels.values >= 0 for name, item in variables.items()}
    used = np.concatenate([item.labels.values[present[name]] for name, item in variables.items()])
    # One entry more than the largest label, to which every unknown label is clipped.
    column_of = np.full(used.max(initial=0) + 2, -1)
    column_of[used] = np.arange(used.size)
    columns: dict[str, list[Any]] = {"lower": [], "upper": [], "integer": []}
    blocks = {}
    for name, item in variables.items():
        mask = present[name]
        columns["lower"].append(_like(item.lower, item.labels)[mask])
        columns["upper"].append(_like(item.upper, item.labels)[mask])
        whole = bool(item.attrs.get("binary") or item.attrs.get("integer"))
        columns["integer"].append(np.full(mask.sum(), whole))
        blocks[str(name)] = Block(np.asarray(column_of[item.labels.values]), _coords(item.labels))
    fields = {key: np.concatenate(parts) for key, parts in columns.items()}
    return Flat(model, column_of, {**fields, "variables": blocks, **_constraints(model, column_of)})


def _refuse_unsupported(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise InputError(f"Expected a linopy Model, not a {type(model).__name__}.")
    if not list(model.variables):
        raise InputError("The model has no variables.")
    for kind, parts in (
        ("semi-continuous variables", model.variables.semi_continuous),
        ("SOS constraints", model.variables.sos),
        ("indicator constraints", model.indicator_constraints),
    ):
        if names := list(parts):
            raise unsupported(kind, names)


def _constraints(model: Any, column_of: Integers) -> dict[str, Any]:
    matrices = [sparse.csr_array((0, column_of.max() + 1))]
    lowers, uppers, blocks, count = [np.zeros(0)], [np.zeros(0)], {}, 0
    for name in model.constraints:
        constraint = model.constraints[name]
        frame = constraint.labels
        active = frame.values.ravel() >= 0
        labels, coefficients = _terms(constraint, frame)
        subject = f"Constraint {name!r}"
        matrices.append(_matrix(labels[active], coefficients[active], column_of, subject))
        sign = _like(constraint.sign, frame).ravel()[active]
        side = _like(constraint.rhs, frame).ravel()[active]
        lowers.append(np.where(sign == "<=", -np.inf, side))
        uppers.append(np.where(sign == ">=", np.inf, side))
        positions = np.where(active, count + np.cumsum(active) - 1, -1)
        blocks[str(name)] = Block(positions.reshape(frame.shape), _coords(frame))
        count += active.sum()
    return {
        "A": sparse.vstack(matrices, format="csr"),
        "row_lower": np.concatenate(lowers),
        "row_upper": np.concatenate(uppers),
        "constraints": blocks,
    }


def _like(array: Any, frame: Any) -> Any:
    if array.dims != frame.dims:
        array = array.broadcast_like(frame).transpose(*frame.dims)
    return array.values


def _terms(item: Any, frame: Any) -> tuple[Integers, Floats]:
    """Variable labels and coefficients, with a row for each element of `frame`."""
    labels = item.vars.transpose(*frame.dims, ...)
    shape = (frame.size, labels.size // max(frame.size, 1))
    return labels.values.reshape(shape), _like(item.coeffs, labels).reshape(shape)


def _matrix(
    labels: Integers, coefficients: Floats, column_of: Integers, subject: str
) -> sparse.csr_array:
    rows, terms = np.nonzero((labels >= 0) & (coefficients != 0))
    values = coefficients[rows, terms].astype(float)
    columns = column_of[np.minimum(labels[rows, terms], column_of.size - 1)]
    if (columns < 0).any():
        raise InputError(f"{subject} uses a variable that is no longer in the model.")
    if np.isnan(values).any():
        raise InputError(f"{subject} has a NaN coefficient; look for a label missing in its data.")
    return sparse.csr_array((values, (rows, columns)), shape=(len(labels), column_of.max() + 1))


def _coords(frame: Any) -> dict[str, tuple[Any, ...]]:
    return {str(dimension): tuple(frame.get_index(dimension)) for dimension in frame.dims}
