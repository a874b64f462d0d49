"""Sifting: an LP is solved on the rows and columns that matter, and checked against the rest.

Most limits in a scenario never bind and most of its columns stay at 0, yet each slows every simplex
step. A row that the solution breaks, or a column that would improve it, joins the working set, and
with it its like in the other scenarios. The optimum is that of the whole LP.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import Result, Task


@dataclass(frozen=True, eq=False)
class WorkingSet:
    """In the order in which they joined, so that the basis still fits once more have."""

    # The rows and columns of each joining. The many sets that grow from this one share them.
    joinings: tuple[tuple[Integers, Integers], ...] = ()
    basis: object = None

    @property
    def rows(self) -> Integers:
        return np.concatenate([np.zeros(0, np.int32), *(rows for rows, _ in self.joinings)])

    @property
    def columns(self) -> Integers:
        return np.concatenate([np.zeros(0, np.int32), *(columns for _, columns in self.joinings)])


class SiftedModel:
    """Rows, or columns, of one kind join together. Those of the kind -1 are never left out."""

    def __init__(
        self, run: Run, matrix: sparse.csr_array, row_kinds: Integers, column_kinds: Integers
    ) -> None:
        self._run, self.matrix = run, matrix
        self._row_kinds, self._column_kinds = row_kinds, column_kinds
        self._loaded: tuple[WorkingSet, CheckedModel] | None = None

    def add_rows(self, rows: sparse.csr_array) -> None:
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self._row_kinds = np.r_[self._row_kinds, np.full(rows.shape[0], -1)]

    def relax(
        self, task: Task, start: WorkingSet, guess: Floats | None = None
    ) -> tuple[Result, WorkingSet]:
        """The result has no duals. What `guess` uses, and the rows that hold that, join at once."""
        rows, columns = task.row_lower == task.row_upper, task.lower != 0
        if not self._run.solver.SHARES_BASES:
            rows[:] = columns[:] = True
        elif guess is not None:
            columns |= guess > CROSSING
            rows |= self._holding(task, guess, guess > CROSSING)
        work = self._joined(start, rows, columns)
        while True:
            result, work = self._solve(task, work)
            if result.x is None or result.duals is None:
                rows[:] = columns[:] = True
            else:
                x, duals = np.zeros(columns.size), np.zeros(rows.size)
                x[work.columns], duals[work.rows] = result.x, result.duals
                result = replace(result, x=x, duals=None)
                columns = (task.costs - self.matrix.T @ duals < -CROSSING) & (task.upper > 0)
                columns[work.columns] = False
                rows = (self._excess(task, x) > CROSSING) | self._holding(task, x, columns)
            if (grown := self._joined(work, rows, columns)) is work:
                return result, work
            work, task = grown, replace(task, new_costs=False, far=False)

    def _excess(self, task: Task, x: Floats) -> Floats:
        activity = self.matrix @ x
        return np.maximum(task.row_lower - activity, activity - task.row_upper)

    def _holding(self, task: Task, x: Floats, columns: Flags) -> Flags:
        """The rows that are tight at x and have one of these columns in them."""
        matrix, rows = self.matrix, np.zeros(self.matrix.shape[0], dtype=bool)
        if (sifted := columns & (self._column_kinds >= 0)).any():
            rows = (abs(matrix) @ sifted > 0) & (self._excess(task, x) > -CROSSING)
        return rows

    def _joined(self, work: WorkingSet, rows: Flags, columns: Flags) -> WorkingSet:
        def news(kinds: Integers, present: Integers, wanted: Flags) -> Integers:
            wanted = np.isin(kinds, np.r_[kinds[wanted], -1], kind="table")
            wanted[present] = False
            return np.flatnonzero(wanted).astype(np.int32)

        more_rows = news(self._row_kinds, work.rows, rows)
        more_columns = news(self._column_kinds, work.columns, columns)
        if not (more_rows.size or more_columns.size):
            return work
        return WorkingSet((*work.joinings, (more_rows, more_columns)), work.basis)

    def _solve(self, task: Task, work: WorkingSet) -> tuple[Result, WorkingSet]:
        rows, columns = work.rows, work.columns
        if self._loaded is None or self._loaded[0].joinings is not work.joinings:
            self._loaded, matrix = None, self.matrix[rows][:, columns]
            self._loaded = work, CheckedModel(self._run, matrix, np.zeros(columns.size, dtype=bool))
        lp = self._loaded[1]
        result = lp.relax(task.part(rows, columns, basis=work.basis))
        return result, work if result.x is None else replace(work, basis=lp.lp.basis())
