"""A two-stage problem's scenarios, each solved alone once the first stage is fixed.

A plan is the first-stage part of a scaled solution. A loss is a cost, or a profit negated.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import row_maxima
from pareto.errors import InputError, UnboundedError
from pareto.problem import AUXILIARY, FIRST_STAGE, Problem
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel, scale_for
from pareto.solvers.protocol import Outcome, Result, Task

# Scenario LPs stay live in the solver up to this many rows and columns in all. The rest keep only
# their bases.
MOST_KEPT = 3_000_000
# The owner of a row that has columns of two or more scenarios.
SHARED = -3


def row_owners(problem: Problem) -> Integers:
    """Each row's scenario; or FIRST_STAGE, AUXILIARY or SHARED."""
    assert problem.stages is not None
    matrix, entries = problem.A, problem.stages.of_column[problem.A.indices].astype(float)
    highest = np.maximum(row_maxima(matrix, entries), FIRST_STAGE)
    lowest = -row_maxima(matrix, np.where(entries == FIRST_STAGE, -np.inf, -entries))
    owners = np.where(lowest < highest, SHARED, highest)
    return np.where(lowest == AUXILIARY, AUXILIARY, owners).astype(int)


def coupling(problem: Problem) -> str:
    """What keeps the scenarios from being solved one at a time; empty if nothing does."""
    if (stages := problem.stages) is None:
        return "the problem has no scenarios"
    if (shared := row_owners(problem) == SHARED).any():
        return f"{problem.row_name(int(shared.argmax()))} couples several scenarios"
    scenarios, columns = stages.outcomes.nonzero()
    owners = stages.of_column[columns]
    if (foreign := (owners != FIRST_STAGE) & (owners != scenarios)).any():
        label, column = stages.labels[scenarios[foreign][0]], columns[foreign][0]
        return (
            f"the outcome of scenario {label!r} uses {problem.column_name(column)}, which couples "
            "several scenarios"
        )
    return ""


@dataclass(frozen=True, eq=False)
class Scenario:
    """`own @ y + link @ plan` lies within the task's row bounds, for this scenario's columns y."""

    columns: Integers
    integer: Flags
    own: sparse.csr_array
    link: sparse.csr_array
    # The task's costs are `scale` times those in the loss.
    task: Task
    scale: float
    plan_costs: Floats
    offset: float

    def at(self, plan: Floats, gap: float = 0.0, **settings: Any) -> Task:
        taken, task = self.link @ plan, self.task
        rows = {"row_lower": task.row_lower - taken, "row_upper": task.row_upper - taken}
        return replace(task, gap=gap * self.scale, **rows, **settings)


class Recourse:
    """Safe to share between threads. It ignores any `coupling`."""

    def __init__(self, model: ScaledModel, run: Run) -> None:
        if (stages := model.problem.stages) is None:
            raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
        self.model, self.stages, self.run = model, stages, run
        self.count, self.sign = len(stages.labels), 1.0 if stages.sense == "min" else -1.0
        self.first_stage = np.flatnonzero(stages.of_column == FIRST_STAGE)
        owners = row_owners(model.problem)
        self.first_stage_rows = np.flatnonzero(owners == FIRST_STAGE)
        self._rows, self._columns = (
            _groups(owners, self.count),
            _groups(stages.of_column, self.count),
        )
        # Each column's place within its own stage or scenario.
        self._places = np.zeros(model.integer.size, dtype=np.int32)
        for columns in (self.first_stage, *self._columns):
            self._places[columns] = np.arange(columns.size)
        # `losses @ x + offsets` is each scenario's loss.
        self.losses = sparse.csr_array(stages.outcomes * (self.sign * model.units))
        self.offsets = self.sign * stages.offsets
        self._scenarios: dict[int, Scenario] = {}
        self._kept: dict[int, CheckedModel] = {}
        self._bases: dict[int, object] = {}
        self._most_kept = MOST_KEPT * self.count // sum(model.rows.shape)

    def scenario(self, index: int) -> Scenario:
        if index not in self._scenarios:
            model, rows, columns = self.model, self._rows[index], self._columns[index]
            own, link = self._split(model.rows[rows], columns.size)
            losses = self._split(self.losses[[index]], columns.size)
            costs, plan_costs = (part.toarray().ravel() for part in losses)
            scale = scale_for(np.abs(costs).max(initial=0.0))
            task = Task(
                costs=costs * scale,
                lower=model.lower[columns],
                upper=model.upper[columns],
                row_lower=model.row_lower[rows],
                row_upper=model.row_upper[rows],
            )
            self._scenarios[index] = Scenario(
                columns,
                model.integer[columns],
                own,
                link,
                task,
                scale,
                plan_costs,
                self.offsets[index],
            )
        return self._scenarios[index]

    def relax(self, index: int, task: Task) -> Result:
        """One of the scenario's LPs, from the basis of the one before."""
        part = self.scenario(index)
        if part.columns.size == 0:
            return Result(Outcome.OPTIMAL, np.zeros(0), 0.0, np.zeros(0))
        # Taken out while in use, so that no two threads share it.
        lp = self._kept.pop(index, None) or CheckedModel(self.run, part.own, part.integer)
        result = lp.relax(replace(task, basis=self._bases.pop(index, None)))
        if result.outcome is Outcome.UNBOUNDED:
            result = self._bounded(index, lp.relax(replace(task, costs=0 * task.costs)))
        if index < self._most_kept:
            self._kept[index] = lp
        elif result.x is not None:
            self._bases[index] = lp.lp.basis()
        return result

    def solve(self, index: int, task: Task) -> Result:
        """One of the scenario's MIPs. It is CUT_SHORT only by the task's limit on nodes."""
        part = self.scenario(index)
        if not part.integer.any():
            return self.relax(index, task)
        mip = CheckedModel(self.run, part.own, part.integer)
        result = mip.solve(task, polish=False)
        if result.outcome is Outcome.UNBOUNDED:
            result = self._bounded(index, mip.solve(replace(task, costs=0 * task.costs)))
        if result.outcome is Outcome.CUT_SHORT and task.nodes is None:
            self.run.cut_short()
        return result

    def loss(self, index: int, plan: Floats, own: Floats) -> float:
        part = self.scenario(index)
        return float(part.plan_costs @ plan + part.task.costs @ own / part.scale + part.offset)

    def _bounded(self, index: int, aimless: Result) -> Result:
        if aimless.x is not None:
            raise UnboundedError(f"Scenario {self.stages.labels[index]!r} is unbounded.")
        return aimless

    def _split(self, rows: sparse.csr_array, width: int) -> list[sparse.csr_array]:
        """The rows' own and first-stage parts. Slicing by column would scan the whole model."""
        first = self.stages.of_column[rows.indices] == FIRST_STAGE
        return [
            sparse.csr_array(
                (
                    rows.data[of],
                    self._places[rows.indices[of]],
                    np.r_[0, np.cumsum(of)][rows.indptr],
                ),
                (rows.shape[0], size),
            )
            for of, size in ((~first, width), (first, self.first_stage.size))
        ]


def _groups(labels: Integers, count: int) -> list[Integers]:
    """The positions of each label from 0 up to `count`."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]
