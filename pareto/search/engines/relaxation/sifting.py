"""Sifting: an LP is solved on the rows and columns that matter, and checked against the rest.

Most limits never bind and most columns stay at 0, yet each slows every simplex step. A row that the
solution breaks, or a column that would improve it, joins the working set. The answer is that of the
whole LP.
"""

import threading
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.substitution import padded
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import AT_LOWER, BASIC, Basis, Result, Statuses, Task

# Beside the largest cost, or the largest entry of a ray, this share is a rounding error.
NONE = 1e-9


class WorkingSet:
    """It is shared between threads and only grows, so a basis found in it fits ever after."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        # The rows and the columns, in the order in which they joined. They are replaced together.
        self.members: tuple[Integers, Integers] = (np.zeros(0, dtype=int), np.zeros(0, dtype=int))
        self._present = [np.zeros(size, dtype=bool) for size in matrix.shape]
        self._lock = threading.Lock()

    def join(self, rows: Flags | bool, columns: Flags | bool) -> bool:
        """Says whether any was new."""
        with self._lock:
            news = [
                np.flatnonzero(a & ~b) for a, b in zip((rows, columns), self._present, strict=True)
            ]
            if not (news[0].size or news[1].size):
                return False
            self._present[0][news[0]] = self._present[1][news[1]] = True
            self.members = np.r_[self.members[0], news[0]], np.r_[self.members[1], news[1]]
            return True

    def adopt(self, whole: Statuses) -> Statuses:
        """A basis of the whole LP, in this set's order. What it needs joins the set."""
        self.join(whole.rows != BASIC, whole.columns != AT_LOWER)
        rows, columns = self.members
        return Statuses(whole.columns[columns], whole.rows[rows])


class SiftedBasis:
    """One found in any working set of a matrix can start an LP in any other."""

    def __init__(self, work: WorkingSet, basis: Basis) -> None:
        self.work, self._bases = work, {work: basis}

    def fits(self, work: WorkingSet) -> bool:
        return work.matrix is self.work.matrix

    def within(self, work: WorkingSet) -> Basis:
        if work not in self._bases:
            self._bases[work] = work.adopt(self.statuses)
        return self._bases[work]

    @cached_property
    def statuses(self) -> Statuses:
        """Those in the whole LP."""
        work, part = self.work, self._bases[self.work].statuses()
        rows = np.full(work.matrix.shape[0], BASIC, np.int8)
        columns = np.full(work.matrix.shape[1], AT_LOWER, np.int8)
        rows[work.members[0][: part.rows.size]] = part.rows
        columns[work.members[1][: part.columns.size]] = part.columns
        return Statuses(columns, rows)


class SiftedLp:
    """Use it from one thread at a time."""

    def __init__(self, run: Run, work: WorkingSet) -> None:
        self._run, self._work = run, work
        self._loaded: tuple[tuple[Integers, Integers], CheckedModel] | None = None

    def relax(
        self, task: Task, start: SiftedBasis | None, retry: bool
    ) -> tuple[Result, SiftedBasis | None]:
        """The result, and its basis if it has duals or a ray. Without those it holds only for the
        working set. Without an optimum, its bound is that of `weak_duality`."""
        work, basis = self._work, start.within(self._work) if start else None
        work.join(task.row_lower == task.row_upper, task.lower != 0)
        rounds = RELAXATION.rough_rounds if task.depth else np.inf
        while True:
            rows, columns = members = work.members
            result, lp = self._relax_part(task, members, basis, retry)
            if (duals := result.ray if result.duals is None else result.duals) is None:
                return result, None
            basis = cast(Basis, lp.basis())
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
            entering &= (rounds := rounds - 1) >= 0 or result.ray is not None
            broken = np.zeros(duals.size, dtype=bool)
            if result.x is None:
                bound = weak_duality(task, duals, reduced, np.abs(costs).max() or 1.0)
                result = replace(result, bound=bound)
                entering &= bound < (task.cutoff if result.ray is None else CROSSING)
            else:
                activity = work.matrix @ result.x
                broken = np.maximum(task.row_lower - activity, activity - task.row_upper) > CROSSING
                broken[rows] = False
            if not (broken.any() or entering.any()):
                return result, SiftedBasis(work, basis)
            work.join(broken, entering)
            task = replace(task, new_costs=False, far=False)

    def reached(self) -> SiftedBasis | None:
        """The basis at which the last solve ended, even if it was stopped."""
        return self._loaded and SiftedBasis(self._work, cast(Basis, self._loaded[1].basis()))

    def _relax_part(
        self, task: Task, members: tuple[Integers, Integers], basis: Basis | None, retry: bool
    ) -> tuple[Result, CheckedModel]:
        """The result is padded with zeros to the size of the whole."""
        (rows, columns), matrix = members, self._work.matrix
        if self._loaded is None or self._loaded[0] is not members:
            self._loaded, integer = None, np.zeros(columns.size, dtype=bool)
            self._loaded = members, CheckedModel(self._run, matrix[rows][:, columns], integer)
        lp, (height, width) = self._loaded[1], matrix.shape
        part = task.part(rows, columns, basis=basis, cold=basis is None)
        result = lp.relax(part, retry)
        x = None if result.x is None else padded(result.x, columns, width)
        duals, ray = (
            y if y is None else padded(y, rows, height) for y in (result.duals, result.ray)
        )
        return replace(result, x=x, duals=duals, ray=ray), lp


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
