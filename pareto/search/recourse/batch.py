"""Some scenarios side by side as one LP, since each call of a solver holds Python's lock."""

from dataclasses import dataclass, replace
from hashlib import sha1
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.base.squares import exact, repeated
from pareto.errors import UnboundedError
from pareto.program.linear import rows_of_entries
from pareto.program.scenarios import Scenarios
from pareto.search.checked import CheckedModel
from pareto.search.model import COST_BAND
from pareto.search.recourse.models import Models
from pareto.search.recourse.singletons import Singletons
from pareto.solvers.protocol import Outcome, Result, Task


class UnboundedScenario(UnboundedError):
    """A scenario's loss has no floor. Other scenarios may yet make the whole model infeasible."""


@dataclass(frozen=True, eq=False)
class Violations:
    """The least by which a plan makes the scenarios' rows fail, with a row a scenario."""

    amounts: Floats
    duals: Floats


class Batch:
    """`own @ y + link @ plan` is within the row bounds. Use it from one thread at a time."""

    def __init__(
        self, every: Scenarios, weights: Floats, indices: Integers, models: Models
    ) -> None:
        """`weights` combine the outcomes into what each of `every` scenario minimises."""
        scenarios, self.indices, self._models = every.select(indices), indices, models
        self.integer, self._scenarios = every.template.integer, scenarios
        numbers, rows = scenarios.numbers(), scenarios.constraint_rows
        self.link = scenarios.link(rows)
        self._constants = numbers.constants[:, : weights.shape[1]]
        # For each outcome, its terms in the plan and in the recourse.
        self._terms = [scenarios.outcome(outcome) for outcome in range(weights.shape[1])]
        self.task = Task(
            costs=np.zeros(0),
            lower=np.where(self.integer, np.ceil(numbers.lower - 1e-9), numbers.lower).ravel(),
            upper=np.where(self.integer, np.floor(numbers.upper + 1e-9), numbers.upper).ravel(),
            row_lower=numbers.row_lower.ravel(),
            row_upper=numbers.row_upper.ravel(),
        )
        # The basis of its last LP.
        self.basis: object = None
        self.reweigh(weights[indices])

    def reweigh(self, weights: Floats) -> None:
        """Minimise the outcomes times these weights, a row a scenario."""
        costs = np.einsum("sk,ksj->sj", weights, np.array([own for _, own in self._terms]))
        # To the solver, a scenario's costs are this many times its own.
        sizes = np.abs(costs).max(axis=1, initial=0.0)
        powers = np.log2(np.clip(sizes, *COST_BAND) / np.where(sizes, sizes, 1))
        self._weights, self.scales = weights, 2.0 ** np.round(powers)
        self.task = replace(self.task, costs=(costs * self.scales[:, None]).ravel())

    def __len__(self) -> int:
        return self.indices.size

    @cached_property
    def rows(self) -> Singletons:
        """The rows on the recourse, shared with every batch that has the same."""
        scenarios, template = self._scenarios, self._scenarios.template
        own = (scenarios.rows < template.height) & (scenarios.columns >= template.first)
        changing = scenarios.coefficients[:, np.flatnonzero(own)] if own.any() else None
        parts = () if changing is None else (changing.data, changing.indices, changing.indptr)
        key, known = (len(self), sha1(b"".join(map(bytes, parts))).digest()), self._models.matrices
        if key not in known:
            squares = repeated(template.squares, template.width, len(self))
            known.setdefault(key, Singletons(scenarios.own(scenarios.constraint_rows), squares))
        return known[key]

    def at(self, plan: Floats, between: tuple[Floats, Floats] | None = None, **more: Any) -> Task:
        """`between` gives the integers these bounds, a row a scenario, in place of their own."""
        taken, task = self.link @ plan, self.task
        if between is not None:
            integer = np.tile(self.integer, len(self))
            more["lower"] = np.where(integer, between[0].ravel(), task.lower)
            more["upper"] = np.where(integer, between[1].ravel(), task.upper)
        return replace(
            task, row_lower=task.row_lower - taken, row_upper=task.row_upper - taken, **more
        )

    def relax(self, task: Task) -> Result:
        """The LP, from the basis of its last. It has no solution if any scenario has none."""
        if (reduced := self.rows.reduced(task)) is None:
            return Result(Outcome.INFEASIBLE)
        if self.rows.matrix.shape[0] == 0 and not self.rows.squares.size:
            return self.rows.restored(task, _without_rows(reduced))
        with self._models.lent(self.rows) as lp:
            result = lp.relax(replace(reduced, basis=self.basis))
            if result.outcome is Outcome.UNBOUNDED:
                result = _if_infeasible(lp.relax(replace(reduced, costs=0 * task.costs)))
            self.basis = lp.lp.basis() if result.x is not None else self.basis
        return self._exact(self.rows.restored(task, result))

    def solve(self, task: Task) -> Result:
        """The MIP. Only a limit on nodes makes it CUT_SHORT."""
        integer, run = np.tile(self.integer, len(self)), self._models.run
        if not (integer & (task.lower < task.upper)).any():
            return self.relax(task)
        mip = CheckedModel(run, self.rows.whole, integer, self.rows.squares)
        result = mip.solve(task, polish=False)
        if result.outcome is Outcome.UNBOUNDED:
            result = _if_infeasible(mip.solve(replace(task, costs=0 * task.costs)))
        if result.outcome is Outcome.CUT_SHORT and task.nodes is None:
            run.cut_short()
        return self._exact(result)

    def _exact(self, result: Result) -> Result:
        """A solver may overstate a square that costs nothing, as one in a further outcome does."""
        is_exact = result.x is None or not self.rows.squares.size
        return (
            result
            if is_exact
            else replace(result, x=exact(np.asarray(result.x), self.rows.squares))
        )

    def violations(self, task: Task) -> Violations:
        """By an LP that may break any row, at a cost of 1 a unit. A column's bounds must hold."""
        each = sparse.eye_array(task.row_lower.size)
        matrix = sparse.hstack([self.rows.whole, each, -each], format="csr")
        blank = np.zeros(2 * task.row_lower.size)
        elastic = replace(
            task,
            costs=np.r_[0 * task.costs, blank + 1],
            lower=np.r_[task.lower, blank],
            upper=np.r_[np.maximum(task.upper, task.lower), blank + np.inf],
            row_upper=np.maximum(task.row_upper, task.row_lower),
        )
        lp = CheckedModel(self._models.run, matrix, np.zeros(matrix.shape[1], dtype=bool))
        x, duals = lp.optimum(elastic)
        amounts = x[task.costs.size :].reshape(2, len(self), -1).sum(axis=0)
        return Violations(amounts, duals.reshape(len(self), -1))

    def recourse(self, x: Floats) -> Floats:
        """A solution with a row a scenario."""
        return x.reshape(len(self), self.integer.size)

    def outcomes(self, plan: Floats, recourse: Floats) -> Floats:
        """Each outcome as a loss, with a row a scenario."""
        terms = [first @ plan + np.einsum("ij,ij->i", own, recourse) for first, own in self._terms]
        return np.column_stack(terms) + self._constants

    def slopes(self, duals: Floats) -> Floats:
        """By scenario, the slopes in the plan of what it minimises, from its LP's duals."""
        places, rows = self._link_entries
        shape = len(self), self.link.shape[1]
        terms = np.bincount(places, self.link.data * duals[rows], shape[0] * shape[1])
        slopes = terms.reshape(shape) / -self.scales[:, None]
        for share, (first, _) in zip(self._weights.T, self._terms, strict=True):
            slopes += share[:, None] * first.toarray()
        return slopes

    @cached_property
    def _link_entries(self) -> tuple[np.ndarray, np.ndarray]:
        """For each entry of the link, its flat place among the slopes, and its row."""
        rows, (_, width) = rows_of_entries(self.link), self.link.shape
        scenarios = rows.astype(np.int64) // max(self._scenarios.template.height, 1)
        return scenarios * width + self.link.indices, rows


def _without_rows(task: Task) -> Result:
    """Each column goes to its cheaper bound, which needs no solver."""
    nearest = np.clip(0.0, task.lower, task.upper)
    x = np.where(task.costs > 0, task.lower, np.where(task.costs < 0, task.upper, nearest))
    if np.isinf(x).any():
        _if_infeasible(Result(Outcome.OPTIMAL, nearest))
    return Result(Outcome.OPTIMAL, x, float(task.costs @ x), np.zeros(0))


def _if_infeasible(feasibility: Result) -> Result:
    """Takes the feasibility solve of a model that has no optimum."""
    if feasibility.x is not None:
        raise UnboundedScenario("A scenario is unbounded. Look for a missing bound or constraint.")
    return feasibility
