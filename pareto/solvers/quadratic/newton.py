"""Newton's method on the optimality conditions, from a guess of the constraints that bind.

From a neighbouring point of a front, or from an interior-point method's answer, it reaches the
optimum to rounding error in a few steps. It may fail, but what it returns meets the Karush-Kuhn-
Tucker conditions, and for a convex model those are a proof.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from pareto.base.labels import Flags, Floats, Integers
from pareto.solvers.protocol import Task

MOST_STEPS = 14
# More corrections of the guess in one step than this, and than in the step before, end the search.
FEW_CHANGES = 12
# Each condition must hold to the first number, plus the second as a share of its terms.
PRIMAL, DUAL = (1e-11, 1e-13), (1e-9, 1e-11)
# The weight of the proximal terms, which keep a step defined where the optimum is not unique.
PROXIMAL = 1e-9
# Up to so many equations a dense factorisation is quickest, and pivoting in a sparse one is cheap.
DENSE, PIVOTED = 160, 2500
# What one without pivoting adds to the diagonal, and how often its solution is refined.
STABLE, REFINEMENTS = 3e-8, 6


class Guess(NamedTuple):
    x: Floats
    duals: Floats
    # For each column and each row: -1 at its lower bound, 1 at its upper one, and otherwise 0.
    columns: Integers
    rows: Integers


class Newton:
    """The squares are functions of their roots here, and no unknowns."""

    def __init__(self, matrix: sparse.csr_array, squares: Integers) -> None:
        self._matrix, self._transposed = matrix, matrix.T.tocsr()
        self._sizes, self._transposed_sizes = abs(matrix), abs(self._transposed)
        self._roots, self._squares = squares.T.copy()
        # For each column, the unknown that it depends on.
        self._unknown = np.arange(matrix.shape[1])
        self._unknown[self._squares] = self._roots
        entries = matrix.tocoo()
        self._rows, self._columns = (part.astype(np.intp) for part in entries.coords)
        self._values, self._unknowns = entries.data, self._unknown[self._columns]

    def solve(self, task: Task, guess: Guess, is_over: Callable[[], bool]) -> Guess | None:
        """The optimum, or None."""
        roots, squares, width = self._roots, self._squares, self._unknown.size
        columns, rows = _Sides(task.lower, task.upper), _Sides(task.row_lower, task.row_upper)
        columns.guess(guess.columns)
        rows.guess(guess.rows)
        columns.leave_out(squares)
        x, duals, slopes = guess.x.copy(), guess.duals * rows.binds, np.ones(width)
        changes, cost_sizes = np.inf, np.abs(task.costs)
        for step in range(MOST_STEPS + 1):
            x = columns.held(x)
            x[squares], slopes[squares] = x[roots] ** 2, 2 * x[roots]
            reduced, activity = task.costs - self._transposed @ duals, self._matrix @ x
            gradient = self._by_unknown(reduced * slopes)
            terms = cost_sizes + self._transposed_sizes @ np.abs(duals)
            dual = DUAL[0] + DUAL[1] * self._by_unknown(terms * np.abs(slopes))
            sizes = np.maximum(np.abs(x), 1.0)
            row_sizes = np.maximum(self._sizes @ sizes, 1e-9)
            primal = PRIMAL[0] + PRIMAL[1] * row_sizes
            # The guess is corrected only once a step has been taken with it.
            wrong = columns.wrong(x, PRIMAL[0], gradient, dual), rows.wrong(activity, primal, duals)
            before, changes = changes, sum(map(np.count_nonzero, wrong))
            excess = activity - rows.held(activity)
            is_still = (np.abs(gradient) <= dual)[~columns.binds].all()
            if not changes and is_still and (np.abs(excess) <= primal).all():
                is_convex = (reduced[squares] >= -DUAL[0] - DUAL[1] * terms[squares]).all()
                return Guess(x, duals, columns.at, rows.at) if is_convex else None
            if changes > max(before, FEW_CHANGES) or step == MOST_STEPS or is_over():
                return None
            if not step:
                changes = np.inf
            elif changes:
                columns.correct(wrong[0], x)
                rows.correct(wrong[1], activity)
                moved, duals = columns.held(x) - x, duals * rows.binds
                reduced = task.costs - self._transposed @ duals
                gradient = self._by_unknown(reduced * slopes)
                activity = activity + self._matrix @ (moved[self._unknown] * slopes)
                excess = activity - rows.held(activity)
            curvature, free = np.zeros(width), ~columns.binds
            curvature[roots], free[squares] = 2 * np.maximum(reduced[squares], 0.0), False
            # In these units every unknown, every row and a column's cost are near 1.
            unit = max(float(cost_sizes @ sizes) / width, 1e-9)
            found = self._step(
                free,
                rows.binds,
                slopes * sizes[self._unknown],
                row_sizes,
                (curvature * sizes**2 / unit)[free],
                np.concatenate(
                    [(-gradient * sizes / unit)[free], (-excess / row_sizes)[rows.binds]]
                ),
            )
            if found is None:
                return None
            count = np.count_nonzero(free)
            x[free] += found[:count] * sizes[free]
            duals[rows.binds] -= found[count:] * unit / row_sizes[rows.binds]
        return None

    def _by_unknown(self, values: Floats) -> Any:
        return np.bincount(self._unknown, values, values.size)

    def _step(
        self,
        free: Flags,
        binding: Flags,
        factors: Floats,
        row_sizes: Floats,
        curvature: Floats,
        sides: Floats,
    ) -> Floats | None:
        """Solve [[H, J'], [J, 0]] for the free columns and the binding rows."""
        count, size = curvature.size, sides.size
        if not size:
            return None
        used = np.flatnonzero(free[self._unknowns] & binding[self._rows])
        own_rows, diagonal = self._rows[used], np.arange(size)
        values = self._values[used] * factors[self._columns[used]] / row_sizes[own_rows]
        rows = (binding.cumsum() + count - 1)[own_rows]
        columns = (free.cumsum() - 1)[self._unknowns[used]]
        on_diagonal = np.full(size, -PROXIMAL)
        on_diagonal[:count] = curvature + PROXIMAL
        values = np.concatenate([values, values, on_diagonal])
        at = np.concatenate([rows, columns, diagonal]), np.concatenate([columns, rows, diagonal])
        if size <= DENSE:
            system = np.bincount(at[0] * size + at[1], values, size**2).reshape(size, size)
            *_, found, is_singular = lapack.dgesv(system.T, sides, overwrite_a=True)
            found = None if is_singular else found
        else:
            found = _sparse_solution(values, at, np.sign(on_diagonal), sides)
        return found if found is not None and np.abs(found).max() < 1e30 else None


def _sparse_solution(values: Floats, at: Any, signs: Floats, sides: Floats) -> Floats | None:
    """`values` end with the diagonal. Pivoting fills large factors in, and a quasi-definite matrix
    needs none if that diagonal is large enough. Refinement makes up for enlarging it."""
    shape = sides.size, sides.size
    system, values = sparse.coo_array((values, at), shape), values.copy()
    values[-sides.size :] += STABLE * signs
    try:
        if sides.size <= PIVOTED:
            return splu(system.tocsc()).solve(sides)
        factors = splu(
            sparse.csc_array((values, at), shape),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        return None
    found = factors.solve(sides)
    for _ in range(REFINEMENTS):
        found += factors.solve(sides - system @ found)
    return found


class _Sides:
    """The bounds of the columns or of the rows, and those that are taken to bind."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper, self._loose = lower, upper, lower < upper

    def guess(self, at: Integers) -> None:
        exists = np.isfinite(np.where(at > 0, self._upper, self._lower))
        self._set(np.where(self._loose, at * exists, -1))

    def leave_out(self, places: Integers) -> None:
        self.at[places], self.binds[places] = 0, False

    def held(self, values: Floats) -> Floats:
        return np.where(self.binds, self._bounds, values)

    def wrong(
        self, values: Floats, allowed: Floats | float, duals: Floats, noise: Floats | float = 1e-11
    ) -> Flags:
        """A bound is broken, or its dual says that it would be better to leave it."""
        broken = np.maximum(self._lower - values, values - self._upper) > allowed
        return np.where(self.binds, self._loose & (duals * self.at > noise), broken)

    def correct(self, wrong: Flags, values: Floats) -> None:
        self._set(np.where(wrong, np.where(values > self._upper, 1, -1) * ~self.binds, self.at))

    def _set(self, at: Integers) -> None:
        self.at, self.binds = at, at != 0
        self._bounds = np.where(at > 0, self._upper, self._lower)
