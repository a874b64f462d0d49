"""A two-stage problem's scenarios, each solved alone once the first stage is fixed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError, UnboundedError
from pareto.problem import AUXILIARY, FIRST_STAGE, Problem
from pareto.runtime.run import Run
from pareto.search.program import scale_for
from pareto.solvers.protocol import Model, Outcome, SolverError, Task


@dataclass(frozen=True, eq=False)
class Scenario:
    """One scenario's columns and rows; `link` holds those rows' first-stage coefficients."""

    columns: Integers
    rows: Integers
    own: sparse.csr_array
    link: sparse.csr_array
    costs: Floats


class Recourse:
    """Safe to share between threads.

    `coupling_rows` join two or more scenarios and `first_stage_rows` touch none; `solve` looks
    at neither.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        if problem.stages is None:
            raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
        self.problem, self.stages, self.run = problem, problem.stages, run
        of_column = self.stages.of_column
        self.first_stage = np.flatnonzero(of_column == FIRST_STAGE)
        self.first_stage_integers = self.first_stage[problem.integer[self.first_stage]]
        matrix = problem.A
        entries = of_column[matrix.indices]
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        count = len(self.stages.probabilities)
        lowest, highest = np.full(matrix.shape[0], count), np.full(matrix.shape[0], FIRST_STAGE)
        np.minimum.at(lowest, rows, np.where(entries == FIRST_STAGE, count, entries))
        np.maximum.at(highest, rows, entries)
        self.coupling_rows = np.flatnonzero((lowest != AUXILIARY) & (lowest < highest))
        self.first_stage_rows = np.flatnonzero(lowest == count)
        self._rows = _groups(np.where(lowest == highest, lowest, FIRST_STAGE), count)
        self._columns = _groups(of_column, count)
        self._scenarios: dict[int, Scenario] = {}

    def scenario(self, index: int) -> Scenario:
        if index not in self._scenarios:
            rows, columns = self._rows[index], self._columns[index]
            block = self.problem.A[rows]
            sign = 1.0 if self.stages.sense == "min" else -1.0
            costs = sign * self.stages.outcomes[[index]][:, columns].toarray().ravel()
            self._scenarios[index] = Scenario(
                columns, rows, block[:, columns], block[:, self.first_stage], costs
            )
        return self._scenarios[index]

    def open(self, index: int) -> Model:
        part = self.scenario(index)
        return self.run.open(part.own, self.problem.integer[part.columns])

    def task(self, x: Floats, index: int, **settings: Any) -> tuple[Task, float]:
        """The scenario's task, and the scale of its costs. Only the first stage of x is read."""
        problem, part = self.problem, self.scenario(index)
        taken = part.link @ x[self.first_stage]
        scale = scale_for(part.costs)
        bounds = {"lower": problem.lower[part.columns], "upper": problem.upper[part.columns]}
        task = Task(
            costs=part.costs * scale,
            row_lower=problem.row_lower[part.rows] - taken,
            row_upper=problem.row_upper[part.rows] - taken,
            **{**bounds, **settings, "gap": settings.get("gap", 0.0) * scale},
        )
        return task, scale

    def solve(self, x: Floats, index: int, gap: float = 0.0) -> Floats | None:
        """x with this scenario's columns at their best, to an absolute gap; None if infeasible."""
        part = self.scenario(index)
        if part.columns.size == 0:
            return x.copy()
        model = self.open(index)
        task, _ = self.task(x, index, gap=gap)
        result = self.run.solve(model, task)
        if result.outcome is Outcome.UNBOUNDED:
            result = self.run.solve(model, replace(task, costs=0 * task.costs))
            if result.x is not None:
                raise UnboundedError(f"Scenario {self.stages.labels[index]!r} is unbounded.")
        if result.outcome is Outcome.CUT_SHORT:
            self.run.cut_short()
        if result.outcome is Outcome.INFEASIBLE:
            return None
        if result.x is None:
            raise SolverError("the solver gave no solution for a scenario")
        solution = x.copy()
        solution[part.columns] = result.x
        return solution


def _groups(labels: Integers, count: int) -> list[Integers]:
    """The positions of each label from 0 up to `count`."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]
