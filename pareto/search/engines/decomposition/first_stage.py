"""The rows and bounds on the plan alone, with the feasibility cuts found so far."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel
from pareto.search.recourse.singletons import Singletons
from pareto.search.tolerances import CROSSING
from pareto.solvers.protocol import Task

# The lower and upper bounds on a plan.
Bounds = tuple[Floats, Floats]


class FirstStage:
    def __init__(self, model: ScaledModel, columns: Integers, run: Run) -> None:
        matrix, later = model.problem.A, np.ones(model.integer.size, dtype=bool)
        later[columns] = False
        later_before = np.r_[0, np.cumsum(later[matrix.indices], dtype=matrix.indptr.dtype)]
        rows = np.flatnonzero(np.diff(later_before[matrix.indptr]) == 0)
        self._run, self.sizes = run, (model.problem.scaling.magnitudes / model.units)[columns]
        self.size, self.integer = columns.size, model.integer[columns]
        self.integers = np.flatnonzero(self.integer)
        self.rows = model.rows(rows)[:, columns]
        task = Task(
            costs=np.zeros(self.size),
            lower=model.lower[columns],
            upper=model.upper[columns],
            row_lower=model.row_lower[rows],
            row_upper=model.row_upper[rows],
        )
        # PyPSA, for one, states each bound as a row in every scenario.
        if reduced := (singletons := Singletons(self.rows)).reduced(task):
            lower = np.where(self.integer, np.ceil(reduced.lower - CROSSING), reduced.lower)
            upper = np.where(self.integer, np.floor(reduced.upper + CROSSING), reduced.upper)
            if (lower <= upper).all():
                self.rows, task = singletons.matrix, replace(reduced, lower=lower, upper=upper)
        self.bounds = task.lower, task.upper
        self.integer_bounds = task.lower[self.integers], task.upper[self.integers]
        self.row_lower, self.row_upper = task.row_lower, task.row_upper

    def add_cuts(self, slopes: Floats | sparse.csr_array, limits: Floats) -> None:
        """Require `slopes @ plan <= limits`."""
        self.rows = sparse.vstack([self.rows, sparse.csr_array(slopes)], format="csr")
        self.row_lower = np.r_[self.row_lower, np.full(limits.size, -np.inf)]
        self.row_upper = np.r_[self.row_upper, limits]

    def nearest(self, plan: Floats, bounds: Bounds) -> Floats | None:
        """The plan within the rows and these bounds that differs least, size for size."""
        start, rows = np.clip(plan, *bounds), sparse.hstack([self.rows, -self.rows], format="csr")
        task = Task(
            costs=np.tile(self.sizes.max(initial=1.0) / self.sizes, 2),
            lower=np.zeros(2 * self.size),
            upper=np.r_[bounds[1] - start, start - bounds[0]],
            row_lower=self.row_lower - self.rows @ start,
            row_upper=self.row_upper - self.rows @ start,
        )
        if (moves := CheckedModel(self._run, rows, task.lower > 0).relax(task).x) is None:
            return None
        return np.clip(start + moves[: self.size] - moves[self.size :], *bounds)

    def within(self, lower: Floats, upper: Floats) -> Bounds:
        """The plan's bounds, with these on its integers."""
        bounds = self.bounds[0].copy(), self.bounds[1].copy()
        bounds[0][self.integers], bounds[1][self.integers] = lower, upper
        return bounds
