"""Bundles: small extensive forms, each with its own copy of the first stage.

A linear term stands in for the scenarios that a bundle lacks. It is a vector over the plan, the
risk's threshold and the constant 1. Costs that all scenarios share are kept out of the losses, so
that the rows of the risk stay short.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.program.linear import padded
from pareto.search.engines.decomposition.constants import BUNDLES
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.engines.decomposition.sifting import SiftedModel, WorkingSet
from pareto.search.model import scale_for
from pareto.solvers.protocol import Task


def common_costs(problem: Decomposed) -> Floats:
    """The plan's costs that all scenarios share. Only a threshold can carry them, so with a fixed
    target there are none."""
    template = problem.evaluator.scenarios.template
    costs = template.matrix[[template.height], : template.first].toarray()[0]
    return costs * (problem.tail.target is None)


def partition(problem: Decomposed, losses: Floats, growth: int) -> tuple[Integers, list[Integers]]:
    """The shared scenarios, and the others partitioned by loss into two or more like bundles.

    Both are `growth` times their usual size.
    """
    order, weights = np.argsort(-losses), problem.tail._at(losses).weights
    in_tails = int(np.searchsorted(np.cumsum(weights[order]), BUNDLES.tails)) + 1
    worst = order[: max(in_tails, BUNDLES.shared[0]) * growth]
    size = np.clip(BUNDLES.columns * problem.count // problem.model.integer.size, *BUNDLES.sizes)
    most = max(BUNDLES.shared[1], min(problem.count // BUNDLES.shared_one_in, size * 5 // 4))
    sharp = np.maximum(weights[worst], weights.mean()) >= BUNDLES.least_share_of_tail
    shared = worst[sharp][: min(most * growth, problem.count // 4)]
    rest = order[~np.isin(order, shared)]
    count = max(round(rest.size / size / growth), 2)
    # Each goes to the lightest bundle of those that have the fewest.
    bundles, masses = np.empty(rest.size, dtype=int), np.zeros(count)
    for first in range(0, rest.size, count):
        turn = first + np.argsort(
            -problem.probabilities[rest[first : first + count]], kind="stable"
        )
        bundles[turn] = np.argsort(masses, kind="stable")[: turn.size]
        masses[bundles[turn]] += problem.probabilities[rest[turn]]
    # One that is a scenario short holds its last twice, so that all have one shape.
    members, size = [rest[bundles == number] for number in range(count)], -(-rest.size // count)
    return shared, [np.pad(turn, (0, size - turn.size), "edge") for turn in members]


@dataclass(frozen=True, eq=False)
class Optimum:
    plan: Floats
    value: float
    # What a later solve needs in order to start from here.
    members: Integers
    bounds: Bounds
    work: WorkingSet


class Bundle:
    """Its columns: the plan, each scenario's own, the threshold, and each scenario's excess."""

    def __init__(self, problem: Decomposed, shared: Integers, own: Integers) -> None:
        evaluator, first, members = problem.evaluator, problem.first, np.r_[shared, own]
        self._problem, self._common, self._members = problem, common_costs(problem), members
        self._shared, self._own_shares = shared.size, 1 / (own[:, None] == own).sum(axis=1)
        scenarios, count = evaluator.scenarios.select(members), members.size
        numbers, template = scenarios.numbers(), scenarios.template
        outcome, self._constants = scenarios.outcome_row(0), numbers.constants[:, 0]
        plan_costs = sparse.csr_array(scenarios.link(outcome).toarray() - self._common)
        self._losses = sparse.hstack([plan_costs, scenarios.own(outcome)], format="csr")
        self._losses.eliminate_zeros()
        sizes = np.abs(self._losses.data)
        self._unit = 1 / scale_for(
            float(np.median(sizes)) if sizes.size else 0.0, (2.0**-4, 2.0**-4)
        )
        parts = scenarios.link(scenarios.constraint_rows), scenarios.own(scenarios.constraint_rows)
        excess = sparse.csr_array(-sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)]))
        risk_rows = sparse.hstack([self._losses / self._unit, excess], format="csr")
        rows = [sparse.hstack(parts, format="csr"), risk_rows, first.rows]
        matrix = sparse.vstack([padded(each, risk_rows.shape[1]) for each in rows], format="csr")
        matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
        target = problem.tail.target
        threshold = (-np.inf, np.inf) if target is None else (target / self._unit,) * 2
        lower, upper = (bounds[members].ravel() for bounds in evaluator.bounds)
        self._task = Task(
            costs=np.zeros(0),
            lower=np.r_[lower, threshold[0], np.zeros(count)],
            upper=np.r_[upper, threshold[1], np.full(count, np.inf)],
            row_lower=np.r_[numbers.row_lower.ravel(), np.full(count, -np.inf)],
            row_upper=np.r_[numbers.row_upper.ravel(), -self._constants / self._unit],
        )
        self._first_rows, height, width = first.rows.shape[0], template.height, template.width
        row_kinds, column_kinds = (np.full(size, -1, dtype=np.int32) for size in matrix.shape)
        row_kinds[: count * height] = np.tile(np.arange(height), count)
        column_kinds[first.size : -count - 1] = np.tile(np.arange(width), count)
        self.lp = SiftedModel(problem.run, matrix, row_kinds, column_kinds)

    def solve(
        self,
        weights: Floats,
        tail: Floats,
        mass: float,
        linear: Floats,
        bounds: Bounds,
        start: Optimum | None,
    ) -> Optimum | None:
        """None if there is no optimum. `tail` has every scenario's weight in the risk, and its own
        scenarios count `1 / mass` times."""
        problem, first, members = self._problem, self._problem.first, self._members
        if first.rows.shape[0] > self._first_rows:
            self.lp.add_rows(padded(first.rows[self._first_rows :], self.lp.matrix.shape[1]))
            self._first_rows = first.rows.shape[0]
        counts = np.r_[np.ones(self._shared), self._own_shares / mass]
        shares = weights[0] * problem.probabilities[members] * counts
        on_threshold = weights[1] * (problem.tail.target is None) + linear[-2]
        on_excess = weights[1] * tail[members] * counts
        costs = np.r_[shares @ self._losses, self._unit * np.r_[on_threshold, on_excess]]
        costs[: first.size] += weights.sum() * self._common + linear[:-2]
        scale, task = scale_for(np.abs(costs).max()), self._task
        task = replace(
            task,
            costs=costs * scale,
            row_lower=np.r_[task.row_lower, first.row_lower],
            row_upper=np.r_[task.row_upper, first.row_upper],
            far=start is not None,
        )

        def within(bounds: Bounds, **settings: Any) -> Task:
            lower, upper = np.r_[bounds[0], task.lower], np.r_[bounds[1], task.upper]
            return replace(task, lower=lower, upper=upper, **settings)

        if start and np.array_equal(start.members, members):
            # New costs suit the primal simplex method, new bounds the dual, and both neither.
            result, work = self.lp.relax(within(start.bounds, new_costs=True), start.work)
            if not np.array_equal(start.bounds, bounds):
                result, work = self.lp.relax(within(bounds, far=False), work)
        else:
            work = start.work if start else WorkingSet()
            result, work = self.lp.relax(within(bounds), work, self._guess())
        if result.x is None:
            return None
        value = result.bound / scale + shares @ self._constants + linear[-1]
        plan = np.clip(result.x[: first.size], *bounds)
        return Optimum(plan, float(value), members, bounds, work)

    def _guess(self) -> Floats:
        """Its columns at the plan last evaluated."""
        recourse = self._problem.recourse[self._members].ravel()
        return np.r_[self._problem.plan, recourse, np.zeros(self._members.size + 1)]


def sample_plans(problem: Decomposed, weights: Floats, size: int) -> Iterator[Floats]:
    """The best plan for a small sample, again and again, under any new feasibility cuts."""
    size = min(
        size, problem.count // 2, BUNDLES.columns * problem.count // problem.model.integer.size
    )
    sample = np.linspace(0, problem.count - 1, size).astype(int)
    if (mass := problem.probabilities[sample].sum()) > 0:
        bundle = Bundle(problem, sample[:0], sample)
        blank, found = np.zeros(problem.first.size + 2), None
        tail, bounds = problem.tail.weights, problem.first.bounds
        while found := bundle.solve(weights, tail, mass, blank, bounds, found):
            yield found.plan
