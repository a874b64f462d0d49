"""Quadratic terms as sums of squares, and those as columns. See `pareto.base.squares`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.special import Affine, Structure, stacked
from pareto.program.linear import ROOT_ROWS, rows_of_entries
from pareto.program.stages import FIRST_STAGE, Outcome

# With the diagonal scaled to 1, what a factorisation leaves up to this size is a rounding error.
ROUNDING = 1e-11
# The most variables that products may link, unless the terms are plainly squares of differences.
MOST_LINKED = 5000
# What to do about a quadratic constraint.
AS_OBJECTIVE = "state a convex one as an objective, and bound that with limits="


@dataclass(frozen=True, eq=False)
class Square(Structure):
    """The first term, a helper column, is the square of the second."""

    kind = "quadratic term"


class Squares:
    """Adds a helper column for each distinct square, after a model's own columns."""

    def __init__(self, model: Arrays, helpers: list[Structure]) -> None:
        self._model, self._helpers = model, helpers
        self._known: dict[bytes, tuple[int, Square]] = {}

    def of(self, left: Integers, right: Integers, factors: Floats, subject: str) -> Affine:
        """The sum of `factors * x[left] * x[right]`. Whether it curves the way that its objective
        needs is checked once that has a sense."""
        if not np.isfinite(factors).all():
            raise InputError(f"{subject} has a NaN or infinite quadratic coefficient.")
        terms = list(_as_squares(left, right, factors, subject, self._model.column_name))
        return Affine.of([self._column(root) for _, root in terms], [each for each, _ in terms])

    def _column(self, root: Affine) -> int:
        helpers, key = self._helpers, root.columns.tobytes() + root.coefficients.tobytes()
        place, square = self._known.get(key, (0, None))
        # Helpers of an expression that was only looked at have been removed again.
        if not (place < len(helpers) and helpers[place] is square):
            place = len(helpers)
            helpers.append(square := Square("", (Affine.of(self._model.width + place), root)))
            self._known[key] = place, square
        return self._model.width + place


def _as_squares(
    left: Integers, right: Integers, factors: Floats, subject: str, name: Callable[[int], str]
) -> Iterator[tuple[float, Affine]]:
    """Each square's factor and root. Variables that no product links are factorised apart."""
    columns, at = np.unique(np.r_[left, right].astype(np.int64), return_inverse=True)
    matrix = sparse.csr_array((factors / 2, np.split(at, 2)), (columns.size, columns.size))
    matrix = sparse.csr_array(matrix + matrix.T)
    matrix.eliminate_zeros()
    groups = connected_components(matrix, directed=False)[1]
    is_alone, diagonal = np.bincount(groups)[groups] == 1, matrix.diagonal()
    for place in np.flatnonzero(is_alone & (diagonal != 0)):
        yield diagonal[place], Affine(columns[place : place + 1], np.ones(1))
    linked = np.flatnonzero(~is_alone)
    linked = linked[np.argsort(groups[linked], kind="stable")]
    for group in np.split(linked, np.flatnonzero(np.diff(groups[linked])) + 1):
        if group.size:
            sign, own = np.sign(diagonal[group].sum()) or 1.0, columns[group]
            block = sign * matrix[group][:, group]
            is_sparse = block.nnz <= max(group.size**2 / 4, 3 * group.size)
            found = _differences(block) if is_sparse else None
            found = found or _factorised(block, subject, lambda k, own=own: name(own[k]))  # type: ignore[misc]
            yield from ((sign * factor, root.moved(own)) for factor, root in found)


def _differences(block: sparse.csr_array) -> list[tuple[float, Affine]] | None:
    """Squares of single variables, and of sums or differences of two, as in a cost of ramping.
    None unless the diagonal dominates."""
    diagonal, pairs = block.diagonal(), sparse.triu(block, k=1).tocoo()
    rest = diagonal + np.abs(diagonal) - abs(block).sum(axis=1)
    if (rest < -1e-14 * np.abs(diagonal)).any():
        return None
    singles = [(rest[k], Affine.of(k)) for k in np.flatnonzero(rest > 1e-14 * diagonal)]
    return singles + [
        (abs(value), Affine.of([row, column], [1.0, np.sign(value)]))
        for row, column, value in zip(*pairs.coords, pairs.data, strict=True)
    ]


def _factorised(
    block: sparse.csr_array, subject: str, name: Callable[[int], str]
) -> list[tuple[float, Affine]]:
    """By Cholesky's method with pivoting, which takes a singular matrix too."""
    diagonal, size = block.diagonal(), block.shape[0]
    if size > MOST_LINKED and (diagonal > 0).all():
        raise InputError(
            f"{subject} has products that link {size:,} variables, such as {name(0)}, and the "
            f"limit is {MOST_LINKED:,}. Give each squared expression a variable of its own."
        )
    if (diagonal <= 0).any():
        row = int(diagonal.argmin())
        raise _indefinite(subject, name(row), name(np.setdiff1d(block[[row]].indices, row)[0]))
    scales = np.sqrt(diagonal)
    matrix = block.toarray() / np.outer(scales, scales)
    factor, order, rank, _ = lapack.dpstrf(matrix, tol=ROUNDING / 10)
    factor, order = np.triu(factor[:rank]), order - 1
    left = np.abs(matrix[np.ix_(order, order)] - factor.T @ factor)
    if left.max() > ROUNDING:
        row = order[left.max(axis=1).argmax()]
        other = np.where(np.arange(size) == row, 0.0, np.abs(matrix[row])).argmax()
        raise _indefinite(subject, *map(name, sorted([int(row), int(other)])))
    factor = np.where(np.abs(factor) > 1e-15, factor, 0.0) * scales[order]
    return [
        (row[k] ** 2, Affine(order[row != 0].astype(np.int64), row[row != 0] / row[k]))
        for k, row in enumerate(factor)
    ]


def _indefinite(subject: str, one: str, other: str) -> InputError:
    return InputError(
        f"{subject} is neither convex nor concave, because of products such as {one} * {other}. "
        "Write a product with a binary variable as an indicator constraint, and any other as "
        "piecewise-linear terms. If these are covariances, set their matrix's negative "
        "eigenvalues to 0."
    )


def roots_of(arrays: Arrays) -> sparse.csr_array:
    """A row a column: for a square, nonzero at the columns of its root."""
    squares = [item.terms for item in arrays.special if isinstance(item, Square)]
    roots = abs(stacked([root for _, root in squares], arrays.width)[0])
    return sparse.csr_array(stacked([own for own, _ in squares], arrays.width)[0].T @ roots)


def with_squares_staged(
    arrays: Arrays, of_column: Integers, outcomes: tuple[Outcome, ...] = ()
) -> Integers:
    """A square is decided with its root. One of the first stage that only a single scenario's
    outcome has is that scenario's, so that the first stage is the same in every sample."""
    if not any(isinstance(item, Square) for item in arrays.special):
        return of_column
    roots, stages = roots_of(arrays), of_column.copy()
    squares = np.flatnonzero(np.diff(roots.indptr))
    latest = np.maximum.reduceat(of_column[roots.indices], roots.indptr[squares])
    users = np.full((2, arrays.width), -np.inf)
    for matrix, offsets in outcomes:
        scenarios = (
            rows_of_entries(matrix) if offsets.size > 1 else np.full(matrix.nnz, FIRST_STAGE)
        )
        np.maximum.at(users[0], matrix.indices, scenarios)
        np.maximum.at(users[1], matrix.indices, -scenarios)
    last, first = users[0, squares], -users[1, squares]
    stages[squares] = np.where((latest == FIRST_STAGE) & (first == last), last, latest)
    return stages


def with_pairs(arrays: Arrays, found: list[Square], of_column: Integers) -> tuple[Arrays, Integers]:
    """With these squares as pairs of columns, and the stages of all columns. A root gets a column
    and a row of its own, unless it is one continuous variable of its square's stage."""
    pairs, added, taken = np.zeros((len(found), 2), dtype=np.int64), list[int](), set[int]()
    rows: list[Affine] = []
    for place, item in enumerate(found):
        root, square = item.terms[1], item.terms[0].columns[0]
        column = int(root.columns[0])
        is_plain = root.columns.size == 1 and not arrays.integer[column] and column not in taken
        if not (is_plain and of_column[column] == of_column[square]):
            column = arrays.width + len(added)
            rows.append(Affine.of(column) - root)
            added.append(square)
        pairs[place] = column, square
        taken.add(column)
    lower = arrays.lower.copy()
    lower[pairs[:, 1]] = 0.0
    arrays = replace(arrays, lower=lower, squares=pairs).widened(len(rows))
    if rows:
        matrix, zeros = stacked(rows, arrays.width)
        arrays = arrays.with_rows(ROOT_ROWS, range(len(rows)), matrix, zeros, zeros)
    return arrays, np.r_[of_column, of_column[added]]
