"""Refuses the uses of a square in which a solver could gain by overstating it."""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers, Sense
from pareto.errors import InputError
from pareto.program.linear import LinearModel

INSTEAD = "state the term as a piecewise-linear one, with binary variables"


def squares_in(model: LinearModel, terms: sparse.csr_array | Floats, sign: float = 0.0) -> Integers:
    """The squares that these rows have a term in; with a `sign`, a term of that sign."""
    if not model.squares.size:
        return model.squares[:, 1]
    entries = sparse.csr_array(terms)[:, model.squares[:, 1]]
    return model.squares[entries.indices[entries.data * sign > 0 if sign else entries.data != 0], 1]


def check_convex(
    model: LinearModel, terms: sparse.csr_array | Floats, sense: Sense, subject: str
) -> None:
    """`terms` has a row for an objective, or one for its outcome in each scenario."""
    for column in squares_in(model, terms, -1.0 if sense == "min" else 1.0)[:1]:
        shape, sign = ("convex", "negative") if sense == "min" else ("concave", "positive")
        raise InputError(
            f"{subject} is to be {sense}imised, but is not {shape}: it has a {sign} term in "
            f"{model.column_name(column)}. Check its sign and sense, or {INSTEAD}."
        )


def check_squares(model: LinearModel) -> None:
    """After an edit, each pair must still be two continuous columns, with the square unbounded."""
    squares = model.squares
    is_inside = (
        squares.ndim == 2 and squares.shape[1] == 2 and np.unique(squares).size == squares.size
    )
    if not (is_inside and ((squares >= 0) & (squares < model.width)).all()):
        raise InputError("squares must have a row of two columns for each square, none used twice.")
    columns = squares[:, 1]
    bounded = (model.lower[columns] != 0) | (model.upper[columns] < np.inf)
    for column in columns[bounded | model.integer[squares].any(axis=1)][:1]:
        raise InputError(
            f"Column {column} is {model.column_name(column)}. It must keep the bounds 0 and "
            "infinity, and both must stay continuous. Edit the model, and build the problem again."
        )
