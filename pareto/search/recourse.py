"""A two-stage problem's scenarios, each solved alone once the first stage is fixed.

A plan is the first-stage part of a scaled solution. A loss is a cost, or a profit negated.
"""

import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from hashlib import sha1
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import row_maxima
from pareto.errors import InputError, UnboundedError
from pareto.problem import AUXILIARY, FIRST_STAGE, Problem
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel, scale_for
from pareto.search.singletons import Singletons
from pareto.solvers.protocol import Outcome, Result, Task

# Scenarios with one matrix share a solver's model. At about 1 kB for each row and column, models
# are kept up to this many of those in all; the longest unused are loaded again when needed.
MOST_KEPT = 1_000_000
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


@dataclass(eq=False)
class Block:
    """A scenario, or several side by side: `own @ y + link @ plan` is within the row bounds."""

    columns: Integers
    integer: Flags
    own: sparse.csr_array
    link: sparse.csr_array
    task: Task
    # The basis of its last LP.
    basis: object = None

    def at(self, plan: Floats, **settings: Any) -> Task:
        taken, task = self.link @ plan, self.task
        rows = {"row_lower": task.row_lower - taken, "row_upper": task.row_upper - taken}
        return replace(task, **rows, **settings)

    @cached_property
    def singletons(self) -> Singletons:
        return Singletons(self.own)

    @cached_property
    def key(self) -> bytes:
        """Equal for blocks whose LPs have one matrix."""
        own = self.singletons.matrix
        return sha1(
            b"".join(map(bytes, (own.data, own.indices, own.indptr, self.integer)))
        ).digest()


class Recourse:
    """Safe to share between threads. It ignores any `coupling`."""

    def __init__(self, model: ScaledModel, run: Run) -> None:
        if (stages := model.problem.stages) is None:
            raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
        self.model, self.stages, self.run = model, stages, run
        self.count, self.sign = len(stages.labels), 1.0 if stages.sense == "min" else -1.0
        self.first_stage = np.flatnonzero(stages.of_column == FIRST_STAGE)
        self.row_owners = owners = row_owners(model.problem)
        self.first_stage_rows = np.flatnonzero(owners == FIRST_STAGE)
        self.rows, self.columns = (
            _groups(owners, self.count),
            _groups(stages.of_column, self.count),
        )
        # Each column's place within its own stage or scenario.
        self._places = np.zeros(model.integer.size, dtype=np.int32)
        for columns in (self.first_stage, *self.columns):
            self._places[columns] = np.arange(columns.size)
        # `losses @ x + offsets` is each scenario's loss.
        self.losses = sparse.csr_array(stages.outcomes * (self.sign * model.units))
        self.offsets = self.sign * stages.offsets
        self.plan_costs = self.losses[:, self.first_stage]
        # To its solver, a scenario's costs are this many times those in its loss.
        own = np.abs(self.losses.data) * (stages.of_column[self.losses.indices] >= 0)
        self.scales = np.array([scale_for(max(size, 0)) for size in row_maxima(self.losses, own)])
        self._scenarios: dict[int, Block] = {}
        # The idle models by their blocks' key, the longest unused first.
        self._idle: OrderedDict[bytes, list[CheckedModel]] = OrderedDict()
        self._kept, self._lock = 0, threading.Lock()

    def scenario(self, index: int) -> Block:
        if index not in self._scenarios:
            model, rows, columns = self.model, self.rows[index], self.columns[index]
            entries = slice(*self.losses.indptr[index : index + 2])
            used, factors = self.losses.indices[entries], self.losses.data[entries]
            later = self.stages.of_column[used] != FIRST_STAGE
            costs = np.bincount(self._places[used[later]], factors[later], columns.size)
            task = Task(
                costs=costs * self.scales[index],
                lower=model.lower[columns],
                upper=model.upper[columns],
                row_lower=model.row_lower[rows],
                row_upper=model.row_upper[rows],
            )
            own, link = self._split(model.rows[rows], columns.size)
            self._scenarios[index] = Block(columns, model.integer[columns], own, link, task)
        return self._scenarios[index]

    def relax(self, block: Block, task: Task) -> Result:
        """The block's LP, from the basis of its last."""
        if block.columns.size == 0:
            return Result(Outcome.OPTIMAL, np.zeros(0), 0.0, np.zeros(0))
        if (reduced := block.singletons.reduced(task)) is None:
            return Result(Outcome.INFEASIBLE)
        matrix = block.singletons.matrix
        with self._lock:
            idle, size = self._idle.get(block.key), sum(matrix.shape)
            lp = idle.pop() if idle else None
            self._kept -= size if lp else 0
        lp = lp or CheckedModel(self.run, matrix, block.integer)
        result = lp.relax(replace(reduced, basis=block.basis))
        if result.outcome is Outcome.UNBOUNDED:
            result = _bounded(lp.relax(replace(reduced, costs=0 * task.costs)))
        block.basis = lp.lp.basis() if result.x is not None else block.basis
        with self._lock:
            self._idle.setdefault(block.key, []).append(lp)
            self._idle.move_to_end(block.key)
            self._kept += size
            while self._kept > MOST_KEPT:
                self._kept -= sum(
                    sum(old.matrix.shape) for old in self._idle.popitem(last=False)[1]
                )
        return block.singletons.restored(task, result)

    def solve(self, index: int, plan: Floats, gap: float = 0.0, **settings: Any) -> Result:
        """The scenario's MIP to a gap in its loss. Only a limit on nodes makes it CUT_SHORT."""
        block = self.scenario(index)
        task = block.at(plan, gap=gap * self.scales[index], **settings)
        if not (block.integer & (task.lower < task.upper)).any():
            return self.relax(block, task)
        mip = CheckedModel(self.run, block.own, block.integer)
        result = mip.solve(task, polish=False)
        if result.outcome is Outcome.UNBOUNDED:
            result = _bounded(mip.solve(replace(task, costs=0 * task.costs)))
        if result.outcome is Outcome.CUT_SHORT and task.nodes is None:
            self.run.cut_short()
        return result

    def loss(self, index: int, plan: Floats, own: Floats) -> float:
        own_part = self.scenario(index).task.costs @ own / self.scales[index]
        return float((self.plan_costs[[index]] @ plan)[0] + own_part + self.offsets[index])

    def _split(self, rows: sparse.csr_array, width: int) -> list[sparse.csr_array]:
        """The rows' own and first-stage parts. Slicing by column would scan the whole model."""
        first = self.stages.of_column[rows.indices] == FIRST_STAGE
        return [
            sparse.csr_array(
                (
                    rows.data[of],
                    self._places[rows.indices[of]],
                    np.r_[0, np.cumsum(of)][rows.indptr].astype(np.int32),
                ),
                (rows.shape[0], size),
            )
            for of, size in ((~first, width), (first, self.first_stage.size))
        ]


def _bounded(aimless: Result) -> Result:
    if aimless.x is not None:
        raise UnboundedError("A scenario is unbounded. Look for a missing bound or constraint.")
    return aimless


def _groups(labels: Integers, count: int) -> list[Integers]:
    """The positions of each label from 0 up to `count`."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(count + 1)))[1:-1]
