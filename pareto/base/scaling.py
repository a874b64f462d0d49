"""Units for a model's rows and columns in which a solver's absolute tolerances make sense.

Each continuous column's magnitude is estimated from the model's own numbers, so the estimate
changes with the user's units and the scaled model does not. Medians keep a big-M, a bound of 1e9
or a rounding error from swaying it. All work is on base-2 logarithms.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers

# By how much a scaled row or bound may be broken.
FEASIBILITY = 1e-6
# A magnitude within its band is left alone; any other is brought to the target.
COLUMN_BAND, ROW_BAND, TARGET = (-4, 13), (-4, 20), 5
# The root of a square is always brought to this, and the square to twice as much.
ROOT_SIZE = 4
# A tiny bound may be a rounding error, so it lowers an estimate by no more than this.
DEEPEST_CAP = 20
# A row is not scaled up so far that a big-M passes this.
LARGEST_ENTRY = 40
MOST_HOPS, VOTES = 20, 2
# Wider than the range of any logarithm.
_SPAN = 2.0**14


@dataclass(frozen=True, eq=False)
class Scaling:
    """How a problem is scaled for the solver, as ``problem.scaling`` gives it.

    The factors are powers of two, which add no rounding error.

    Attributes
    ----------
    columns : numpy.ndarray
        The solver's variables are ``x / columns``.
    rows : numpy.ndarray
        Each constraint is multiplied by its entry.
    magnitudes : numpy.ndarray
        An estimate of each variable's size in the model's own units; 1 for an integer variable.
    """

    columns: Floats
    rows: Floats
    magnitudes: Floats

    def applied(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Scale a constraint matrix.

        Parameters
        ----------
        matrix : scipy.sparse.csr_array
            A matrix of the problem's shape.

        Returns
        -------
        scipy.sparse.csr_array
            The matrix as the solver sees it.
        """
        factors = np.repeat(self.rows, np.diff(matrix.indptr)) * self.columns[matrix.indices]
        return sparse.csr_array(
            (matrix.data * factors, matrix.indices, matrix.indptr), matrix.shape
        )


def broken_rows(
    matrix: sparse.csr_array,
    x: Floats,
    lower: Floats,
    upper: Floats,
    allowed: Floats | float = FEASIBILITY,
) -> tuple[Integers, Floats]:
    """The rows that x breaks by more than is allowed, rounding errors aside, and by how much."""
    activity = matrix @ x
    excess = np.maximum(lower - activity, activity - upper)
    rows = np.flatnonzero(excess > allowed)
    if rows.size:
        # Huge values that cancel, such as angles without a reference, must not excuse everything.
        most = np.broadcast_to(np.maximum(allowed, FEASIBILITY), excess.shape)[rows] * 1e4
        rounding = np.minimum(1e-11 * (abs(matrix[rows]) @ np.abs(x)), most)
        rows = rows[(excess - allowed)[rows] > rounding]
    return rows, excess[rows]


def scaling_of(
    matrix: sparse.csr_array,
    costs: Floats,
    row_bounds: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    integer: Flags,
    squares: Integers,
) -> Scaling:
    sizes = _magnitudes(matrix, costs, row_bounds, bounds, integer, squares)
    columns = np.where(integer, 0.0, _excess(sizes, COLUMN_BAND))
    columns[squares] = (np.round(sizes[squares[:, :1]]) - ROOT_SIZE) * [1, 2]
    entries, places = np.log2(np.abs(matrix.data)), matrix.indices
    terms = row_maxima(matrix, np.where(integer[places], -np.inf, entries + sizes[places]))
    largest = row_maxima(matrix, entries + columns[places])
    smallest = -row_maxima(matrix, -entries)
    # A row of integers alone must still tell its smallest coefficient from nothing.
    integral = np.where(largest < ROW_BAND[0], largest, np.maximum(smallest, 0.0))
    rows = -_excess(np.where(np.isfinite(terms), terms, integral), ROW_BAND)
    rows = np.minimum(rows, np.maximum(np.floor(LARGEST_ENTRY - largest), 0.0))
    return Scaling(2.0**columns, 2.0**rows, 2.0**sizes)


def row_maxima(matrix: sparse.csr_array, entries: Floats) -> Floats:
    """The largest of each row's `entries`, which lie as the matrix's do; -inf for an empty row."""
    maxima, filled = np.full(matrix.shape[0], -np.inf), np.diff(matrix.indptr) > 0
    maxima[filled] = np.maximum.reduceat(entries, matrix.indptr[:-1][filled]) if filled.any() else 0
    return maxima


def _excess(sizes: Floats, band: tuple[int, int]) -> Floats:
    outside = np.isfinite(sizes) & ((sizes < band[0]) | (sizes > band[1]))
    return np.where(outside, np.round(sizes) - TARGET, 0.0)


def _magnitudes(
    matrix: sparse.csr_array,
    costs: Floats,
    row_bounds: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    integer: Flags,
    squares: Integers,
) -> Floats:
    """A row is as large as its typical term, and a column as large as its rows make it."""

    def squared(sizes: Floats) -> Floats:
        sizes[squares[:, 1]] = 2 * sizes[squares[:, 0]]
        return sizes

    if integer.all():
        return np.zeros(integer.size)
    # The objectives tie columns together as rows do.
    lower, upper = (np.r_[side, np.full(len(costs), np.nan)] for side in row_bounds)
    sides, caps, count = np.fmin(_log(lower), _log(upper)), np.fmax(*map(_log, bounds)), lower.size
    parts = matrix, sparse.csr_array(costs)
    rows, _, logs = _terms(parts, integer)
    held = np.fmin(sides, _medians(rows, logs, count))
    rows, columns, logs = _terms(parts, ~integer)
    row_sizes, sizes = np.full(count, np.nan), np.where(integer, 0.0, np.nan)
    # A demand is sure to be met, whereas a capacity or a bound may stand for "no limit".
    demands = np.where((lower > 0) | (upper < 0), sides, np.nan)
    for row_seeds, seeds in ((demands, np.nan), (held, np.nan), (np.nan, caps), (np.nan, 0.0)):
        row_sizes, sizes = _filled(row_sizes, row_seeds), squared(_filled(sizes, seeds))
        for _ in range(MOST_HOPS):
            unknown = np.isnan(sizes)
            at = unknown[columns]
            found = _medians(columns[at], row_sizes[rows[at]] - logs[at], sizes.size)
            sizes = squared(_filled(sizes, found))
            at = np.isnan(row_sizes)[rows]
            row_sizes = _filled(row_sizes, _medians(rows[at], logs[at] + sizes[columns[at]], count))
            if (np.isnan(sizes) == unknown).all() and np.isnan(row_sizes[rows[at]]).all():
                break
    for _ in range(VOTES):
        row_sizes = _medians(rows, logs + sizes[columns], count, held)
        voted = _medians(columns, row_sizes[rows] - logs, sizes.size, caps)
        sizes = squared(np.where(integer | np.isnan(voted), sizes, voted))
    return squared(np.where(integer, 0.0, np.maximum(np.fmin(sizes, caps), sizes - DEEPEST_CAP)))


def _terms(parts: tuple[sparse.csr_array, ...], chosen: Flags) -> tuple[np.ndarray, ...]:
    """The row, column and logarithm of each entry in the chosen columns of the stacked parts."""
    lengths = np.concatenate([np.diff(part.indptr) for part in parts])
    columns = np.concatenate([part.indices for part in parts], dtype=np.int32, casting="same_kind")
    rows, kept = np.repeat(np.arange(lengths.size, dtype=np.int32), lengths), chosen[columns]
    logs = np.concatenate([part.data for part in parts])[kept]
    return rows[kept], columns[kept], np.log2(np.abs(logs, out=logs), out=logs)


def _log(values: Floats) -> Floats:
    """NaN for 0 and infinity, which say nothing of a unit."""
    return np.log2(np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan))


def _filled(known: Floats, guesses: Floats | float) -> Floats:
    return np.where(np.isnan(known), guesses, known)


def _medians(groups: Integers, votes: Floats, count: int, own: Floats | None = None) -> Floats:
    """Each group's median vote, its `own` included; NaN if it has none. One sort does them all."""
    # In place where it can be, as these are the largest arrays that a large model ever needs.
    keys = np.full(groups.size + count + 1, np.nan)
    np.multiply(groups, _SPAN, out=keys[: groups.size])
    keys[: groups.size] += votes
    sizes = np.bincount(groups[~np.isnan(votes)], minlength=count)
    if own is not None:
        keys[groups.size : -1] = np.arange(count) * _SPAN + own
        sizes += ~np.isnan(own)
    keys.sort()
    first = np.cumsum(sizes) - sizes
    middle = (keys[first + (sizes - 1) // 2] + keys[first + sizes // 2]) / 2
    return np.where(sizes > 0, middle - np.arange(count) * _SPAN, np.nan)
