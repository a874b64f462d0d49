"""Once the plan is fixed, a row with one column left is only a bound, as output ≤ capacity is.

A solver's presolve would see that, but an LP that starts from a basis skips presolve.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.base.squares import NO_SQUARES, gradient
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import Result, Task


class Singletons:
    """`matrix` holds the other rows of the `whole`."""

    def __init__(self, matrix: sparse.csr_array, squares: Integers = NO_SQUARES) -> None:
        self.squares = squares
        single = np.diff(matrix.indptr) == 1
        single[single] = matrix.data[matrix.indptr[:-1][single]] != 0
        self._rows, self._others = np.flatnonzero(single), np.flatnonzero(~single)
        entries = matrix.indptr[self._rows]
        self._columns, self._factors = matrix.indices[entries], matrix.data[entries]
        self.whole, self.matrix = matrix, matrix[self._others] if single.any() else matrix
        self._transposed = self.matrix.T

    def reduced(self, task: Task) -> Task | None:
        """The task for `matrix`; None if a column's bounds cross."""
        lower, upper = self._tightest(task, 0.0)
        if (crossed := lower > upper).any():
            least, most = self._tightest(task, CROSSING / np.abs(self._factors))
            if (least > most + 1e-12 * np.abs(most)).any():
                return None
            lower[crossed] = upper[crossed] = np.clip(upper, least, most)[crossed]
        low, high = task.row_lower[self._others], task.row_upper[self._others]
        return replace(task, lower=lower, upper=upper, row_lower=low, row_upper=high)

    def restored(self, task: Task, result: Result) -> Result:
        """With duals for all rows: a reduced cost goes to the row that sets its bound."""
        if result.x is None or result.duals is None:
            return result
        costs = gradient(task.costs - self._transposed @ result.duals, result.x, self.squares)
        columns = self._columns
        # Negated where the upper bound binds, so that the tightest is always the greatest.
        low, high = self._bounds(task)
        offered, own = (
            np.where(costs[columns] > 0, low, -high),
            np.where(costs > 0, task.lower, -task.upper),
        )
        tightest = own.copy()
        np.maximum.at(tightest, columns, offered)
        binding, owner = (
            (offered == tightest[columns]) & (offered > own[columns]),
            np.full(own.size, -1),
        )
        owner[columns[binding]] = np.flatnonzero(binding)
        duals, places = np.zeros(task.row_lower.size), owner[owner >= 0]
        duals[self._others] = result.duals
        duals[self._rows[places]] = costs[columns[places]] / self._factors[places]
        return replace(result, duals=duals)

    def _tightest(self, task: Task, slack: Floats | float) -> tuple[Floats, Floats]:
        lower, upper, (low, high) = task.lower.copy(), task.upper.copy(), self._bounds(task)
        np.maximum.at(lower, self._columns, low - slack)
        np.minimum.at(upper, self._columns, high + slack)
        return lower, upper

    def _bounds(self, task: Task) -> tuple[Floats, Floats]:
        first, second = (
            side[self._rows] / self._factors for side in (task.row_lower, task.row_upper)
        )
        return np.minimum(first, second), np.maximum(first, second)
