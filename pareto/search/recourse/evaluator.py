"""The evaluator: what a plan costs in each scenario, and how that changes with the plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import FEASIBILITY
from pareto.program.scenarios import Scenarios
from pareto.runtime.run import Run
from pareto.search.recourse.batch import Batch
from pareto.search.recourse.models import Models
from pareto.search.tolerances import CROSSING

# A plan met its rows to a solver's tolerance, but perhaps under another scaling.
SAVED = 100 * FEASIBILITY


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The solution of one batch's LP, with a row a scenario."""

    scenarios: Integers
    # A column for each outcome, as a loss.
    outcomes: Floats
    recourse: Floats
    # Those of what the scenario minimises, in the plan; None unless asked for.
    slopes: Floats | None


class Evaluator:
    """It writes to nothing but its own bases and solver models. So on one thread, the same calls
    give the same results, in this process or on a cluster."""

    def __init__(self, scenarios: Scenarios, weights: Floats, run: Run, batches: int = 1) -> None:
        """The scenarios are scaled. Each minimises its outcomes times its row of `weights`. They
        are solved in at least this many `batches`, if there are enough."""
        self.weights, self.run, self._least_batches = weights, run, batches
        bounded, on_recourse = scenarios.bounded_rows(), np.diff(scenarios.pattern().indptr) > 0
        self.scenarios = scenarios.with_rows(bounded & on_recourse)
        # The scenarios' rows on the plan alone, which need no solver.
        self._conditions = scenarios.with_rows(bounded & ~on_recourse)
        self.integer, self._models = scenarios.template.integer, Models(run)
        self._alone: dict[int, Batch] = {}

    def __len__(self) -> int:
        return len(self.scenarios)

    @cached_property
    def batches(self) -> list[Batch]:
        every = np.arange(len(self))
        size = min(-(-every.size // self._least_batches), self.batch_size)
        return [self._batch(every[first : first + size]) for first in range(0, every.size, size)]

    @property
    def batch_size(self) -> int:
        """The most scenarios that the solver is given at once."""
        template = self.scenarios.template
        return max(self.run.solver.BATCH_SIZE // max(template.height + template.width, 1), 1)

    def part(self, indices: Integers) -> "Evaluator":
        """An evaluator of these scenarios alone, with bases and solver models of its own."""
        part = object.__new__(Evaluator)
        part.weights, part.run, part.integer = self.weights[indices], self.run, self.integer
        part.scenarios = self.scenarios.select(indices)
        part._conditions = self._conditions.select(indices)
        part._least_batches, part._alone = self._least_batches, {}
        part._models = Models(self.run, self._models.matrices)
        return part

    def start_from(self, other: "Evaluator") -> None:
        """Begin with the other's first basis, if that is of the same matrix."""
        if self.batches[0].rows is other.batches[0].rows:
            self.batches[0].basis = other.batches[0].basis

    def reweigh(self, weights: Floats) -> None:
        """Let every scenario minimise its outcomes times these weights. The bases are kept."""
        self.weights = np.broadcast_to(weights, self.weights.shape)
        vars(self).pop("costs", None)
        for batch in (*self.batches, *self._alone.values()):
            batch.reweigh(self.weights[batch.indices])

    def alone(self, index: int) -> Batch:
        """One scenario as a batch of its own, which keeps its basis."""
        if index not in self._alone:
            self._alone[index] = self._batch(np.array([index]))
        return self._alone[index]

    def relax(
        self, plan: Floats, batches: Sequence[Batch], threads: int = 1, slopes: bool = False
    ) -> list[Evaluation | None]:
        """Each batch's LP; None where the plan leaves any of its scenarios infeasible."""

        def solve(batch: Batch) -> Evaluation | None:
            result = batch.relax(batch.at(plan))
            if result.x is None or result.duals is None:
                return None
            recourse = batch.recourse(result.x)
            found = batch.slopes(result.duals) if slopes else None
            return Evaluation(batch.indices, batch.outcomes(plan, recourse), recourse, found)

        return self.run.share(solve, batches, threads)

    def relax_each(self, plan: Floats) -> tuple[Floats, Flags]:
        """Every scenario's recourse with its integers relaxed, and the scenarios that have none."""
        recourse, infeasible = np.zeros((len(self), self.integer.size)), self.ruled_out(plan).copy()
        for batch in self.batches:
            found = self._relax_each(batch, plan, infeasible[batch.indices])
            recourse[batch.indices], infeasible[batch.indices] = found
        return recourse, infeasible

    def solve(
        self, index: int, plan: Floats, gap: float = 0.0, **settings: Any
    ) -> tuple[Any, float]:
        """One scenario's MIP, to a gap in its loss: its recourse or None, and a bound on the part
        of the loss that is the recourse's."""
        batch = self.alone(index)
        result = batch.solve(batch.at(plan, gap=gap * batch.scales[0], **settings))
        return result.x, result.bound / batch.scales[0]

    def outcomes(self, plan: Floats, recourse: Floats) -> Floats:
        """Each outcome as a loss, with a row a scenario."""
        return self._gathered(lambda batch: batch.outcomes(plan, recourse[batch.indices]))

    @cached_property
    def costs(self) -> Floats:
        """What each scenario minimises, as far as it lies in its recourse: a row a scenario."""
        return self._gathered(
            lambda batch: batch.recourse(batch.task.costs) / batch.scales[:, None]
        )

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """Those of the recourse, a row a scenario."""
        lower = self._gathered(lambda batch: batch.recourse(batch.task.lower))
        return lower, self._gathered(lambda batch: batch.recourse(batch.task.upper))

    def ruled_out(self, plan: Floats) -> Flags:
        """The scenarios that the plan makes infeasible all by itself, or that are so anyway."""
        return self.impossible | self.breaks_conditions(plan)

    def breaks_conditions(self, plan: Floats) -> Flags:
        """The scenarios that have a row on the plan alone which it breaks."""
        conditions = self._conditions
        if not conditions.template.height:
            return np.zeros(len(self), dtype=bool)
        link, (lower, upper) = conditions.link(conditions.constraint_rows), conditions.row_bounds()
        activity = (link @ plan).reshape(lower.shape)
        allowed = SAVED + 1e-11 * (abs(link) @ np.abs(plan)).reshape(activity.shape)
        excess = np.maximum(lower - activity, activity - upper)
        return (excess > allowed).any(axis=1)

    @cached_property
    def impossible(self) -> Flags:
        """The scenarios in which some bounds cross, whatever the plan."""
        crossed = np.zeros(len(self), dtype=bool)
        for batch in self.batches:
            task = batch.task
            for excess in (task.lower - task.upper, task.row_lower - task.row_upper):
                crossed[batch.indices] |= (excess.reshape(len(batch), -1) > CROSSING).any(axis=1)
        return crossed

    def _relax_each(self, batch: Batch, plan: Floats, infeasible: Flags) -> tuple[Floats, Flags]:
        task = batch.at(plan)
        x = None if infeasible.any() else batch.relax(task).x
        if x is not None:
            return batch.recourse(x), infeasible
        # The others are solved together, with these left out.
        violations = batch.violations(task).amounts.sum(axis=1)
        doubtful = infeasible | (violations > 0)
        columns, rows = (np.repeat(doubtful, n // len(batch)) for n in batch.rows.whole.shape[::-1])
        rest = replace(
            task,
            lower=np.where(columns, 0.0, task.lower),
            upper=np.where(columns, 0.0, task.upper),
            row_lower=np.where(rows, -np.inf, task.row_lower),
            row_upper=np.where(rows, np.inf, task.row_upper),
        )
        if (x := batch.relax(rest).x) is None:
            doubtful[:], x = True, np.zeros(task.costs.size)
        recourse = batch.recourse(x)
        # Near the edge of feasibility, only a scenario's own LP can tell.
        for place in np.flatnonzero(doubtful & ~infeasible & (violations <= SAVED)):
            alone = self.alone(batch.indices[place])
            if (x := alone.relax(alone.at(plan)).x) is not None:
                recourse[place], doubtful[place] = x, False
        return recourse, doubtful

    def _gathered(self, rows_of: Callable[[Batch], Floats]) -> Floats:
        """Each batch's rows, in the order of the scenarios."""
        order = np.concatenate([batch.indices for batch in self.batches])
        table = np.concatenate([rows_of(batch) for batch in self.batches])
        table[order] = table.copy()
        return table

    def _batch(self, indices: Integers) -> Batch:
        return Batch(self.scenarios, self.weights, indices, self._models)
