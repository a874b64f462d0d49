"""The whole numbers that dives and the kept tree round."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.search.model import ScaledModel
from pareto.solvers.protocol import Task

# A lower and an upper bound for each decision.
Part = tuple[Floats, Floats]


class Decisions:
    """Integer columns, of which those in one of the `classes` are alike, as identical units are.

    Which unit of a class runs matters far less than how many do. So the *leading* decisions are the
    columns that have no like, and then each class's *count*. The classes' members come last.
    """

    def __init__(self, model: ScaledModel, columns: Integers, classes: Integers | None = None):
        self.columns = columns
        _, own, sizes = np.unique(
            columns if classes is None else classes[columns], False, True, True
        )
        alone, width = sizes[own] == 1, model.integer.size
        self._alone, self.members = columns[alone], columns[~alone]
        counted = np.unique(own[~alone], return_inverse=True)[1]
        # A row for each count. An LP takes them after the model's own rows.
        self.counts = sparse.csr_array(
            (np.ones(counted.size), (counted, self.members)), (np.sum(sizes > 1), width)
        )
        self.leading = self._alone.size + self.counts.shape[0]
        # For each of the columns, the place of its leading decision.
        self.places = np.cumsum(alone) - 1
        self.places[~alone] = self._alone.size + counted
        self.lower, self.upper = self.of(model.lower), self.of(model.upper)

    def of(self, x: Floats) -> Floats:
        return np.concatenate([x[self._alone], self.counts @ x, x[self.members]])

    def restrict(self, task: Task, part: Part) -> Task:
        alone, leading = self._alone.size, self.leading

        def split(bounds: Floats, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
            columns = columns.copy()
            columns[self._alone] = bounds[:alone]
            columns[self.members] = bounds[leading:]
            return columns, np.concatenate([rows, bounds[alone:leading]])

        lower, row_lower = split(part[0], task.lower, task.row_lower)
        upper, row_upper = split(part[1], task.upper, task.row_upper)
        return replace(task, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
