"""Small scenarios side by side as one LP, since each call of a solver holds Python's lock."""

from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.search.recourse import Block, Recourse
from pareto.solvers.protocol import Task


class Stack:
    def __init__(self, recourse: Recourse, scenarios: Integers) -> None:
        self.scenarios, parts = scenarios, [recourse.scenario(index) for index in scenarios]
        self._scales, self._offsets = recourse.scales[scenarios], recourse.offsets[scenarios]
        self._plan_costs = recourse.plan_costs[scenarios]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part.task, name) for part in parts])
            for name in ("costs", "lower", "upper", "row_lower", "row_upper")
        }
        columns = np.concatenate([part.columns for part in parts])
        own = sparse.block_diag([part.own for part in parts], format="csr")
        link = sparse.vstack([part.link for part in parts], format="csr")
        self.block = Block(columns, recourse.model.integer[columns], own, link, Task(**arrays))
        self._links = sparse.block_diag([part.link for part in parts], format="csr").T
        # The place, among these scenarios, of the one that owns each row and column.
        sizes = np.array([part.own.shape for part in parts]).T
        self.row_owners, self.column_owners = (np.repeat(range(len(parts)), n) for n in sizes)

    def sums(self, owners: Integers, terms: np.ndarray) -> Floats:
        return np.bincount(owners, terms, self.scenarios.size).astype(float)

    def losses(self, plan: Floats, x: Floats) -> Floats:
        own = self.sums(self.column_owners, self.block.task.costs * x) / self._scales
        return self._plan_costs @ plan + own + self._offsets

    def slopes(self, duals: Floats) -> Floats:
        """By scenario, the slopes in the plan of an LP's optimum with these duals."""
        return -(self._links @ duals).reshape(self.scenarios.size, -1)

    def loss_slopes(self, duals: Floats) -> Floats:
        return self._plan_costs.toarray() + self.slopes(duals) / self._scales[:, None]


def stacks_of(recourse: Recourse, scenarios: Integers, least: int) -> list[Stack]:
    """At least so many, if there are that many scenarios."""
    # Scenarios with one matrix go together, so that their stacks share a solver's model.
    order = np.array(sorted(scenarios, key=lambda index: recourse.scenario(index).key))
    largest = max(sum(recourse.scenario(index).own.shape) for index in order)
    size = max(min(-(-order.size // least), recourse.run.solver.STACK_SIZE // max(largest, 1)), 1)
    return [Stack(recourse, order[first : first + size]) for first in range(0, order.size, size)]
