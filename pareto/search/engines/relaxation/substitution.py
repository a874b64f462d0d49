"""Substitutes the columns that equalities determine, as the injections do a network's flows.

A column that may take either sign is never at rest, so sifting cannot leave it out. Once it is
substituted, its equality is gone, and its bounds are a row that is needed only if it binds. For a
network, these rows are the shift factors.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pareto.base.labels import Flags, Floats, Integers
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.solvers.protocol import Result, Task

# A pivot this small beside the first of its block counts as none, and an entry as a rounding error.
LEAST_PIVOT, ROUNDING = 1e-4, 1e-13
# Substitution may multiply a coefficient by this much. Beyond it, a solver's tolerances fail.
MOST_GROWTH = 1e3


class Substitution:
    """`matrix` has the rows that are left, and then one for each column that is gone."""

    def __init__(self, matrix: sparse.csr_array, sides: Floats, candidates: Flags) -> None:
        """`sides` has the right-hand side of each equality, and NaN for any other row."""
        pivots, self._gone, inverse = _pivots(matrix, ~np.isnan(sides), candidates)
        self._rows = np.delete(np.arange(sides.size), pivots)
        self._kept = np.delete(np.arange(candidates.size), self._gone)
        self.matrix = matrix
        if not pivots.size:
            return
        self._sides, self._terms = sides[pivots], matrix[pivots][:, self._kept]
        self._factors = splu(matrix[pivots][:, self._gone].tocsc())
        # The columns that are gone equal `rates @ x + base`.
        rates, self._base = -(inverse @ self._terms), self._factors.solve(self._sides)
        left, through = matrix[self._rows], matrix[self._rows][:, self._gone]
        self.matrix = sparse.vstack([left[:, self._kept] + through @ rates, rates], format="csr")
        self._shift = np.r_[through @ self._base, self._base]

    def by_row(self, flags: Flags, new: bool) -> Flags:
        """Flags of the old rows as those of `matrix`."""
        return np.r_[flags[self._rows], np.full(self._gone.size, new)]

    def applied(self, task: Task) -> Task:
        if not self._gone.size:
            return task
        kept, gone, rows = self._kept, self._gone, self._rows
        return replace(
            task,
            costs=task.costs[kept] - self._factors.solve(task.costs[gone], "T") @ self._terms,
            lower=task.lower[kept],
            upper=task.upper[kept],
            row_lower=np.concatenate([task.row_lower[rows], task.lower[gone]]) - self._shift,
            row_upper=np.concatenate([task.row_upper[rows], task.upper[gone]]) - self._shift,
            cutoff=task.cutoff - task.costs[gone] @ self._base,
        )

    def undone(self, task: Task, result: Result) -> Result:
        """For the task as it was. The equalities that are gone get no duals."""
        if not self._gone.size:
            return result
        x, rows = None, self._rows
        if result.x is not None:
            x = np.empty(task.costs.size)
            x[self._kept] = result.x
            x[self._gone] = self._factors.solve(self._sides - self._terms @ result.x)

        def restored(duals: Floats | None) -> Floats | None:
            return None if duals is None else padded(duals[: rows.size], rows, task.row_lower.size)

        constant = task.costs[self._gone] @ self._base if result.ray is None else 0.0
        duals, ray = restored(result.duals), restored(result.ray)
        return replace(result, x=x, bound=result.bound + constant, duals=duals, ray=ray)


def padded(values: Floats, places: Integers, size: int) -> Floats:
    whole = np.zeros(size)
    whole[places] = values
    return whole


def _pivots(
    matrix: sparse.csr_array, equalities: Flags, candidates: Flags
) -> tuple[Integers, Integers, sparse.csr_array]:
    """Rows and columns that make a regular matrix, and its inverse, block by block.

    A block is left alone if the rows that would replace it are badly scaled, or no longer fit in
    memory.
    """
    rows, columns = np.flatnonzero(equalities), np.flatnonzero(candidates)
    links = matrix[rows][:, columns]
    rows, links = rows[used := np.diff(links.indptr) > 0], links[used]
    _, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]), False)
    order = [np.argsort(own, kind="stable") for own in np.split(labels, [rows.size])]
    rows, columns, links = rows[order[0]], columns[order[1]], links[order[0]][:, order[1]]
    sizes = [np.bincount(own, minlength=labels.size) for own in np.split(labels, [rows.size])]
    ends, lengths = np.cumsum(sizes, axis=1), np.diff(matrix.indptr)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    # Hours and scenarios repeat the same block.
    known: dict[bytes, tuple[Integers, Integers, sparse.csr_array]] = {}
    found, room = [], RELAXATION.most_entries
    for label in np.flatnonzero((sizes[0] > 0) & (sizes[0] <= RELAXATION.largest_block)).tolist():
        down, across = (slice(ends[k, label] - sizes[k][label], ends[k, label]) for k in (0, 1))
        if sizes[1][label] > RELAXATION.largest_block:
            continue
        block = links[down, across].toarray()
        if (key := block.tobytes() + bytes(block.shape[0])) not in known:
            known[key] = _regular_part(block)
        own_rows, own_columns, inverse = known[key]
        own_rows = rows[down][own_rows]
        if (np.abs(inverse.data) * largest[own_rows[inverse.indices]]).max() > MOST_GROWTH:
            continue
        if (room := room - lengths[own_rows[inverse.indices]].sum()) < 0:
            break
        found.append((own_rows, columns[across][own_columns], inverse))
    if not found:
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int), sparse.csr_array((0, 0))
    all_rows, all_columns, inverses = zip(*found, strict=True)
    return np.concatenate(all_rows), np.concatenate(all_columns), sparse.block_diag(inverses, "csr")


def _regular_part(block: Floats) -> tuple[Integers, Integers, sparse.csr_array]:
    triangle, columns = linalg.qr(block, mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    columns = columns[: np.count_nonzero(pivots > LEAST_PIVOT * pivots[0])]
    rows = linalg.qr(block[:, columns].T, mode="r", pivoting=True)[1][: columns.size]
    inverse = linalg.inv(block[np.ix_(rows, columns)])
    inverse[np.abs(inverse) < ROUNDING * np.abs(inverse).max(axis=1, keepdims=True)] = 0.0
    return rows, columns, sparse.csr_array(inverse)
