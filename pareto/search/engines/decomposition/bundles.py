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
from pareto.search.engines.decomposition.alignment import Alignment
from pareto.search.engines.decomposition.plans import Bounds
from pareto.search.engines.decomposition.pricing import Pricer
from pareto.search.engines.decomposition.sifting import SiftedModel, WorkingSet
from pareto.search.model import scale_for
from pareto.solvers.protocol import Task

# Scenarios in a bundle, shared ones aside: as many as make this many columns, within limits.
COLUMNS, SIZES = 32_000, (4, 20)
# Every bundle holds the worst scenarios: those that make up this many tails, if each of them or the
# average one is at least this share of a tail. No linear term could follow their sharp kinks.
TAILS, LEAST_SHARE = 4.0, 0.05
# They are at least 3, and at most 6 or one in this many scenarios, within a larger bundle's size.
SHARED, SHARED_ONE_IN = (3, 6), 60


def common_costs(pricer: Pricer) -> Floats:
    """Only a threshold can carry them, so with a fixed target there are none."""
    costs = pricer.recourse.plan_costs
    highest, lowest = costs.max(axis=0).toarray().ravel(), costs.min(axis=0).toarray().ravel()
    return highest * (highest == lowest) * (pricer.hinge.target is None)


def deal(pricer: Pricer, losses: Floats, growth: int) -> tuple[Integers, list[Integers]]:
    """The shared scenarios, and the others dealt by loss into two or more like bundles.

    Both are `growth` times their usual size.
    """
    order, weights = np.argsort(-losses), pricer.hinge.weights
    in_tails = int(np.searchsorted(np.cumsum(weights[order]), TAILS)) + 1
    worst = order[: max(in_tails, SHARED[0]) * growth]
    size = np.clip(COLUMNS * pricer.count // pricer.x.size, *SIZES)
    most = max(SHARED[1], min(pricer.count // SHARED_ONE_IN, size * 5 // 4))
    sharp = np.maximum(weights[worst], weights.mean()) >= LEAST_SHARE
    shared = worst[sharp][: min(most * growth, pricer.count // 4)]
    rest = order[~np.isin(order, shared)]
    count = max(round(rest.size / size / growth), 2)
    # Each goes to the lightest bundle of those that have the fewest.
    bundles, masses = np.empty(rest.size, dtype=int), np.zeros(count)
    for first in range(0, rest.size, count):
        hand = first + np.argsort(-pricer.probabilities[rest[first : first + count]], kind="stable")
        bundles[hand] = np.argsort(masses, kind="stable")[: hand.size]
        masses[bundles[hand]] += pricer.probabilities[rest[hand]]
    # One that is a scenario short holds its last twice, so that all have one shape.
    hands, size = [rest[bundles == number] for number in range(count)], -(-rest.size // count)
    return shared, [np.pad(hand, (0, size - hand.size), "edge") for hand in hands]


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

    def __init__(
        self, pricer: Pricer, aligned: Alignment, common: Floats, shared: Integers, own: Integers
    ) -> None:
        recourse, first = pricer.recourse, pricer.first
        self._pricer, self._common, self._members = pricer, common, np.r_[shared, own]
        self._shared, self._own_shares = shared.size, 1 / (own[:, None] == own).sum(axis=1)
        parts, count = [aligned.scenario(index) for index in self._members], self._members.size
        own_costs = [
            part.task.costs[None] / recourse.scales[index]
            for part, index in zip(parts, self._members, strict=True)
        ]
        plan_costs = sparse.csr_array(recourse.plan_costs[self._members].toarray() - common)
        self._losses = sparse.hstack([plan_costs, sparse.block_diag(own_costs)], format="csr")
        self._losses.eliminate_zeros()
        sizes = np.abs(self._losses.data)
        self._unit = 1 / scale_for(
            float(np.median(sizes)) if sizes.size else 0.0, (2.0**-4, 2.0**-4)
        )
        rows = sparse.hstack(
            [sparse.vstack([p.link for p in parts]), sparse.block_diag([p.own for p in parts])]
        )
        excess = -sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
        matrix = sparse.block_array(
            [[rows, None], [self._losses / self._unit, excess]], format="csr"
        )
        target = pricer.hinge.target
        threshold = (-np.inf, np.inf) if target is None else (target / self._unit,) * 2

        def joined(name: str, *last: Floats | float) -> Floats:
            return np.hstack([*(getattr(part.task, name) for part in parts), *last])

        self._task = Task(
            costs=np.zeros(0),
            lower=joined("lower", threshold[0], np.zeros(count)),
            upper=joined("upper", threshold[1], np.full(count, np.inf)),
            row_lower=joined("row_lower", np.full(count, -np.inf)),
            row_upper=joined("row_upper", -recourse.offsets[self._members] / self._unit),
        )
        self._first_rows = first.rows.shape[0]
        matrix = sparse.vstack([matrix, self._padded(first.rows, matrix.shape[1])], format="csr")
        matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
        self._aligned, (height, width) = aligned, parts[0].own.shape
        row_kinds, column_kinds = (np.full(size, -1, dtype=np.int32) for size in matrix.shape)
        row_kinds[: count * height] = np.tile(np.arange(height), count)
        column_kinds[first.size : -count - 1] = np.tile(np.arange(width), count)
        self.lp = SiftedModel(recourse.run, matrix, row_kinds, column_kinds)

    def solve(
        self, weights: Floats, mass: float, linear: Floats, bounds: Bounds, start: Optimum | None
    ) -> Optimum | None:
        """None if there is no optimum. Its own scenarios count `1 / mass` times."""
        pricer, first, members = self._pricer, self._pricer.first, self._members
        if first.rows.shape[0] > self._first_rows:
            self.lp.add_rows(self._padded(first.rows[self._first_rows :], self.lp.matrix.shape[1]))
            self._first_rows = first.rows.shape[0]
        counts = np.r_[np.ones(self._shared), self._own_shares / mass]
        shares = weights[0] * pricer.probabilities[members] * counts
        on_threshold = weights[1] * (pricer.hinge.target is None) + linear[-2]
        on_excess = weights[1] * pricer.hinge.weights[members] * counts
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
        value = result.bound / scale + shares @ pricer.recourse.offsets[members] + linear[-1]
        plan = np.clip(result.x[: first.size], *bounds)
        return Optimum(plan, float(value), members, bounds, work)

    def _guess(self) -> Floats:
        """Its columns at the plan last priced."""
        x, members = self._pricer.x, self._members
        own = [self._aligned.part(x, index) for index in members]
        return np.hstack([x[self._pricer.recourse.first_stage], *own, np.zeros(members.size + 1)])

    @staticmethod
    def _padded(rows: sparse.csr_array, width: int) -> sparse.csr_array:
        return sparse.csr_array((rows.data, rows.indices, rows.indptr), (rows.shape[0], width))


def sample_plans(pricer: Pricer, weights: Floats, size: int) -> Iterator[Floats]:
    """The best plan for a small sample, again and again, under any new feasibility cuts."""
    size = min(size, pricer.count // 2, COLUMNS * pricer.count // pricer.x.size)
    sample = np.linspace(0, pricer.count - 1, size).astype(int)
    if (mass := pricer.probabilities[sample].sum()) > 0:
        bundle = Bundle(
            pricer, Alignment(pricer.recourse), common_costs(pricer), sample[:0], sample
        )
        blank, found = np.zeros(pricer.first.size + 2), None
        while found := bundle.solve(weights, mass, blank, pricer.first.bounds, found):
            yield found.plan
