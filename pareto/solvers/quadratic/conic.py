"""Clarabel's interior-point method, to which squares in a row are a second-order cone."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.solvers.protocol import Task
from pareto.solvers.quadratic.newton import Guess

ACCURACY, MOST_ITERATIONS = 1e-10, 100


class Ending(Enum):
    SOLVED = auto()
    # The solution is only a guess.
    INACCURATE = auto()
    # The roots are then those whose tangents prove it.
    INFEASIBLE = auto()
    UNBOUNDED = auto()


_ENDINGS = {
    "Solved": Ending.SOLVED,
    "PrimalInfeasible": Ending.INFEASIBLE,
    "AlmostPrimalInfeasible": Ending.INFEASIBLE,
    "DualInfeasible": Ending.UNBOUNDED,
}


class Interior(NamedTuple):
    ending: Ending
    guess: Guess


def solve(
    matrix: sparse.csr_array,
    squares: Integers,
    task: Task,
    usual: Floats,
    is_over: Callable[[], bool],
) -> Interior:
    """`usual` has a likely size for each of the `squares`, none of whose columns may be fixed."""
    (height, width), (roots, columns) = matrix.shape, squares.T
    cones = _Cones(matrix[:, columns], task, usual)
    free, curvature = task.lower < task.upper, np.zeros(width)
    free[columns], curvature[roots] = False, 2 * task.costs[columns]
    x, count = np.where(free, 0.0, task.lower), int(free.sum())

    # The columns' bounds are further rows. The unknowns are the free columns, then the cones' sums.
    rows = sparse.vstack([matrix, sparse.eye_array(width, format="csr")], format="csr")
    taken, rows = rows @ x, sparse.hstack([rows[:, free], cones.in_rows(height + width)], "csr")
    lower, upper = np.r_[task.row_lower, task.lower], np.r_[task.row_upper, task.upper]
    # A row that no solution can change has no interior.
    is_idle = (np.diff(rows.indptr) == 0) & (np.maximum(lower - taken, taken - upper) <= 1e-7)
    equal = np.flatnonzero((lower == upper) & ~is_idle)
    below = np.flatnonzero((lower != upper) & np.isfinite(upper) & ~is_idle)
    above = np.flatnonzero((lower != upper) & np.isfinite(lower) & ~is_idle)
    chosen, signs = np.r_[equal, below, above], np.ones(equal.size + below.size + above.size)
    signs[signs.size - above.size :] = -1.0
    rows = rows[chosen]
    rows.data *= np.repeat(signs, np.diff(rows.indptr))
    sides = signs * (np.r_[upper[equal], upper[below], lower[above]] - taken[chosen])

    scale, blank = 1 / max(np.abs(task.costs).max(), 1e-9), np.zeros(cones.sizes.size)
    cone_rows, cone_sides = cones.rows((free.cumsum() - 1)[roots], count)
    solver = clarabel.DefaultSolver(
        sparse.diags_array(np.r_[scale * curvature[free], blank], format="csc"),
        np.r_[scale * task.costs[free], blank],
        sparse.vstack([rows, cone_rows], format="csr").tocsc(),
        np.r_[sides, cone_sides],
        [
            clarabel.ZeroConeT(equal.size),
            clarabel.NonnegativeConeT(below.size + above.size),
            *map(clarabel.SecondOrderConeT, cones.sizes.tolist()),
        ],
        _settings(),
    )
    solver.set_termination_callback(lambda _: is_over())
    found = solver.solve()

    ending = _ENDINGS.get(str(found.status), Ending.INACCURATE)
    # After a failure, the numbers may be anything.
    parts = found.x, found.z, found.s
    values, z, slack = (np.nan_to_num(part).clip(-1e30, 1e30) for part in parts)
    x[free] = values[:count]
    if ending is Ending.INFEASIBLE:
        x[roots] = cones.tangent_points(z[chosen.size :])
    x[columns], z, slack = x[roots] ** 2, z[: chosen.size] / scale, slack[: chosen.size]
    duals = np.bincount(chosen, -signs * z, height + width)[:height].astype(float)
    # Of a slack and its dual, one tends to 0. Each is compared with what is usual for its kind.
    sizes = np.maximum(np.abs(x), 1.0)
    unit = max(np.abs(task.costs) @ sizes / width, 1e-9)
    binds = slack * unit < z * np.r_[abs(matrix) @ sizes, sizes][chosen] ** 2
    at = np.bincount(chosen, signs * binds, height + width).astype(np.int64)
    return Interior(ending, Guess(x, duals, at[height:], at[:height]))


class _Cones:
    """One for the squares of each row, which is far better conditioned than one for each square.

    Their sum, in units of its likely size, is an unknown s. With u as their weighted roots,
    s >= u'u says that (s + 1, s - 1, 2 u) is in a second-order cone.
    """

    def __init__(self, terms: sparse.csr_array, task: Task, usual: Floats) -> None:
        """`terms` has a column for each square."""
        entries, self._count = terms.tocoo(), usual.size
        kept = (np.isfinite(task.row_lower) | np.isfinite(task.row_upper))[entries.row]
        keys, values = (2 * entries.row + (entries.data < 0))[kept], np.abs(entries.data[kept])
        order = np.argsort(keys, kind="stable")
        self._squares, values = entries.col[kept][order], values[order]
        self._keys, self._cones, lengths = np.unique(keys[order], False, True, True)
        self._units = np.bincount(self._cones, values * usual[self._squares], lengths.size)
        self._weights, self.sizes = np.sqrt(values / self._units[self._cones]), lengths + 2
        # Where each cone starts among all their rows, and where each weighted root lies.
        self._starts = self.sizes.cumsum() - self.sizes
        self._places = np.arange(order.size) + 2 * self._cones + 2

    def in_rows(self, height: int) -> sparse.csr_array:
        """The sums' coefficients in the model's rows."""
        (rows, is_negative), count = np.divmod(self._keys, 2), self._keys.size
        entries = self._units * (1.0 - 2 * is_negative), (rows, np.arange(count))
        return sparse.csr_array(entries, (height, count))

    def rows(self, roots: Integers, start: int) -> tuple[sparse.csr_array, Floats]:
        """`roots` are the roots' places among the unknowns, whose sums come from `start` on."""
        total, starts = int(self.sizes.sum()), self._starts
        columns, entries, sides = np.zeros(total, dtype=int), np.full(total, -1.0), np.zeros(total)
        columns[starts] = columns[starts + 1] = start + np.arange(starts.size)
        columns[self._places], entries[self._places] = roots[self._squares], -2 * self._weights
        sides[starts], sides[starts + 1] = 1.0, -1.0
        shape = total, start + starts.size
        return sparse.csr_array((entries, columns, np.arange(total + 1)), shape), sides

    def tangent_points(self, duals: Floats) -> Floats:
        """The roots at which these duals of the cones are tangents; 0 where they are negligible."""
        shares = (duals[self._starts] + duals[self._starts + 1])[self._cones]
        used = np.flatnonzero(shares > 1e-9 * shares.max(initial=0.0))
        points = np.zeros(self._count)
        points[self._squares[used]] = -duals[self._places[used]] / (shares * self._weights)[used]
        return points


def _settings() -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = ACCURACY
    settings.max_iter = MOST_ITERATIONS
    return settings
