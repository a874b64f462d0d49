"""Sifting: an LP is solved on the rows and columns that matter, and checked against the rest.

Most limits never bind and most columns stay at 0, yet each slows every simplex step. A row that the
solution breaks, or a column that would improve it, joins the working set. The answer is that of the
whole LP.
"""

import threading
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.engines.relaxation.substitution import padded
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import AT_LOWER, BASIC, Basis, Outcome, Result, Statuses, Task

# Beside the largest cost, or the largest entry of a ray, this share is a rounding error.
NONE = 1e-9


class WorkingSet:
    """It is shared between threads and only grows, so a basis found in it fits ever after."""

    def __init__(self, matrix: sparse.csr_array, is_dense: Flags) -> None:
        """The dense rows are left out even of the first LP."""
        self.matrix, self.is_dense = matrix, is_dense
        # The rows and the columns, in the order in which they joined. They are replaced together.
        self.members: tuple[Integers, Integers] = (np.zeros(0, dtype=int), np.zeros(0, dtype=int))
        self.present = tuple(np.zeros(size, dtype=bool) for size in matrix.shape)
        self._lock = threading.Lock()

    def join(self, rows: Flags | Integers, columns: Flags | Integers) -> None:
        with self._lock:
            news = []
            for wanted, present in zip((rows, columns), self.present, strict=True):
                wanted = np.flatnonzero(wanted) if wanted.dtype == bool else wanted
                news.append(wanted[~present[wanted]])
                present[news[-1]] = True
            if news[0].size or news[1].size:
                self.members = np.r_[self.members[0], news[0]], np.r_[self.members[1], news[1]]

    def adopt(self, whole: Statuses) -> "SiftedBasis":
        """A basis of the whole LP. What it needs joins the set."""
        self.join(whole.rows != BASIC, whole.columns != AT_LOWER)
        rows, columns = self.members
        return SiftedBasis(self, Statuses(whole.columns[columns], whole.rows[rows]))


@dataclass(frozen=True, eq=False)
class SiftedBasis:
    work: WorkingSet
    basis: Basis

    def statuses(self) -> Statuses:
        """Those in the whole LP."""
        return _widened(self.basis.statuses(), self.work.members, self.work.matrix.shape)


def _widened(
    part: Statuses, members: tuple[Integers, Integers], shape: tuple[int, int]
) -> Statuses:
    rows, columns = np.full(shape[0], BASIC, np.int8), np.full(shape[1], AT_LOWER, np.int8)
    rows[members[0][: part.rows.size]] = part.rows
    columns[members[1][: part.columns.size]] = part.columns
    return Statuses(columns, rows)


class SiftedLp:
    """An LP that is stopped at its cutoff, or is infeasible, gives the bound of `weak_duality`."""

    def __init__(self, run: Run, work: WorkingSet) -> None:
        self._run, self.work = run, work
        self._loaded: tuple[tuple[Integers, Integers], CheckedModel] | None = None
        self._basis: Basis | None = None

    def basis(self) -> SiftedBasis | None:
        return SiftedBasis(self.work, self._basis) if self._basis else None

    def relax(self, task: Task, retry: bool = True) -> Result:
        work, given = self.work, task.basis
        if isinstance(given, SiftedBasis) and given.work is work:
            self._basis = given.basis
        work.join(task.row_lower == task.row_upper, task.lower != 0)
        is_lost = self._basis is None
        while True:
            rows, columns = members = self._nearly_all() if is_lost else work.members
            result = self._relax_part(task, members, is_lost, retry)
            if (duals := result.ray if result.duals is None else result.duals) is None:
                # Without duals the part says nothing of the columns that it lacks.
                if is_lost and (result.outcome is not Outcome.UNBOUNDED or work.present[0].all()):
                    return Result(result.outcome)
                if is_lost:
                    work.join(np.ones_like(work.is_dense), columns[:0])
                is_lost = True
                continue
            if result.x is None:
                # A dual of the wrong sign is a rounding error, or the trace of a solve cut short.
                duals[np.isinf(np.where(duals > 0, task.row_lower, task.row_upper))] = 0.0
            if result.ray is not None:
                duals /= np.abs(duals).max() or 1.0
            costs = task.costs if result.ray is None else 0 * task.costs
            priced = np.flatnonzero(duals)
            reduced = costs - duals[priced] @ work.matrix[priced]
            entering = (reduced < -(CROSSING if result.ray is None else NONE)) & (task.upper > 0)
            entering[columns] = False
            joining = np.zeros(duals.size, dtype=bool)
            if result.x is None:
                bound = weak_duality(task, duals, reduced, np.abs(costs).max() or 1.0)
                if not entering.any() or bound >= (task.cutoff if result.ray is None else CROSSING):
                    return replace(result, bound=bound)
            else:
                activity = work.matrix @ result.x
                excess = np.maximum(task.row_lower - activity, activity - task.row_upper)
                excess[rows] = -np.inf
                joining = excess > CROSSING
                task = replace(task, new_costs=task.new_costs and not joining.any())
                if not (joining.any() or entering.any()):
                    return result
            work.join(joining, entering)
            task, is_lost = replace(task, far=False), False

    def _nearly_all(self) -> tuple[Integers, Integers]:
        work = self.work
        return np.flatnonzero(work.present[0] | ~work.is_dense), np.arange(work.matrix.shape[1])

    def _relax_part(
        self, task: Task, members: tuple[Integers, Integers], is_cold: bool, retry: bool
    ) -> Result:
        """The result is padded with zeros to the size of the whole."""
        (rows, columns), work = members, self.work
        if self._loaded is None or self._loaded[0] is not members:
            self._loaded, matrix = None, work.matrix[rows][:, columns]
            self._loaded = members, CheckedModel(self._run, matrix, np.zeros(columns.size, bool))
        lp, (height, width) = self._loaded[1], work.matrix.shape
        part = replace(
            task,
            costs=task.costs[columns],
            lower=task.lower[columns],
            upper=task.upper[columns],
            row_lower=task.row_lower[rows],
            row_upper=task.row_upper[rows],
            basis=None if is_cold else self._basis,
        )
        result = lp.relax(part, retry)
        if is_cold and result.x is not None:
            found = _widened(cast(Basis, lp.basis()).statuses(), members, (height, width))
            self._basis = work.adopt(found).basis
        elif not is_cold and (result.duals is not None or result.ray is not None):
            self._basis = cast(Basis, lp.basis())
        x = None if result.x is None else padded(result.x, columns, width)
        duals, ray = (
            y if y is None else padded(y, rows, height) for y in (result.duals, result.ray)
        )
        return replace(result, x=x, duals=duals, ray=ray)


def weak_duality(task: Task, duals: Floats, reduced: Floats, size: float) -> float:
    """A bound on the LP's value that holds for any duals, given their `reduced` costs.

    `size` is that of the costs.
    """

    def least(factors: Floats, lower: Floats, upper: Floats) -> float:
        used = np.flatnonzero(factors)
        factors = factors[used]
        ends = np.where(factors > 0, lower[used], upper[used])
        return float(factors @ np.where(np.isinf(ends) & (np.abs(factors) <= NONE * size), 0, ends))

    return least(duals, task.row_lower, task.row_upper) + least(reduced, task.lower, task.upper)
