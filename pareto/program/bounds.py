"""Limits on linear expressions, for big-M constants."""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.base.scaling import FEASIBILITY
from pareto.errors import InputError
from pareto.program.linear import LinearModel

PASSES = 20
# A bound this many of the solver's units makes an M that swamps any outcome.
LARGEST = 1e10


def tighten(model: LinearModel, units: Floats) -> tuple[Floats, Floats]:
    """The columns' bounds, narrowed by what each row implies given the other columns' bounds.

    `units` are those in which a solver would count the columns.
    """
    # Every row as `terms @ x <= side`.
    sides = np.r_[model.row_upper, -model.row_lower]
    finite = np.isfinite(sides)
    terms = sparse.vstack([model.A, -model.A], format="csr")[finite].tocoo()
    sides, rows, columns, rising = sides[finite], terms.row, terms.col, terms.data > 0
    lower, upper = model.lower.copy(), model.upper.copy()
    for _ in range(PASSES):
        least = terms.data * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        usable = np.bincount(rows, endless, sides.size)[rows] == endless
        # The last term covers what cancellation can lose.
        room = sides - np.bincount(rows, least - 1e-14 * np.abs(least), sides.size)
        implied = (room[rows] + least) / terms.data
        before = np.r_[lower, upper]
        np.minimum.at(upper, columns[usable & rising], implied[usable & rising])
        np.maximum.at(lower, columns[usable & ~rising], implied[usable & ~rising])
        # Infeasibility is for the solver to say, and may be that of one scenario alone.
        crossed = lower > upper + FEASIBILITY * units
        lower[crossed], upper[crossed] = before.reshape(2, -1)[:, crossed]
        if np.allclose(before, np.r_[lower, upper], rtol=1e-3, atol=0):
            break
    roots, squares = model.squares.T
    upper[squares] = np.maximum(lower[roots] ** 2, upper[roots] ** 2)
    return lower, upper


def highest(
    model: LinearModel,
    units: Floats,
    bounds: tuple[Floats, Floats],
    expressions: sparse.csr_array,
    needed_by: str,
) -> Floats:
    """A value that each row of `expressions @ x` cannot exceed."""
    terms = expressions.tocoo()
    ends = np.where(terms.data > 0, bounds[1][terms.col], bounds[0][terms.col])
    most = terms.data * ends
    if (endless := np.isinf(ends) | (np.abs(ends) > LARGEST * units[terms.col])).any():
        entry = endless.argmax()
        side = "upper" if terms.data[entry] > 0 else "lower"
        found = "no" if np.isinf(ends[entry]) else f"{ends[entry]:g} as its"
        raise InputError(
            f"{needed_by} needs limits on each scenario's outcome for its big-M, but "
            f"{model.column_name(terms.col[entry])} has {found} {side} bound. Give it a "
            "realistic one, or use CVaR or ExpectedExcess, which need none."
        )
    # A solution may overstep each bound by the solver's tolerance.
    margin = FEASIBILITY * np.abs(terms.data) * units[terms.col] + 1e-9 * np.abs(most)
    return np.bincount(terms.row, most + margin, expressions.shape[0]).astype(float)
