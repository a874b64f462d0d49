"""Feasibility cuts. The least violation of a scenario's rows is convex in the plan, and must be 0.

Rows that share no column, such as those of two hours without storage, each give their own cut.
Summed into one, every combination of them would have to be found in turn.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pareto.base.labels import Floats, Integers
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.recourse.batch import Batch
from pareto.search.recourse.evaluator import Evaluator
from pareto.solvers.protocol import SolverError

# Steeper than the scenario's own rows, so that the master's tolerance stays within theirs.
STEEPER = 2.0**7


class FeasibilityCuts:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, pattern = evaluator, evaluator.scenarios.pattern()
        graph = sparse.block_array([[None, pattern], [pattern.T, None]], format="csr")
        # The connected part of a scenario that each of its rows is in.
        parts = connected_components(graph, directed=False)[1][: pattern.shape[0]]
        self._parts = np.unique(parts, return_inverse=True)[1]
        self._count = int(self._parts.max(initial=0)) + 1

    def against(self, plan: Floats, failed: Sequence[Batch]) -> tuple[sparse.csr_array, Floats]:
        """The deepest cuts `slopes @ plan <= limits` from batches that the plan fails."""
        if self._evaluator.impossible.any():
            return sparse.csr_array((1, plan.size)), -np.ones(1)
        run = self._evaluator.run
        found = run.share(lambda batch: self._of(batch, plan), failed, run.workers)
        slopes = sparse.vstack([each[0] for each in found], format="csr")
        depths, parts = (np.concatenate([each[n] for each in found]) for n in (1, 2))
        if not depths.size:
            raise SolverError(
                "the solver reported a feasible scenario as infeasible; try another solver"
            )
        order = np.argsort(-depths, kind="stable")
        # Of cuts with one slope, only the deepest counts.
        marks = (slopes @ np.random.default_rng(0).random(plan.size)).round(9)
        order = order[np.sort(np.unique(marks[order], return_index=True)[1])]
        deepest_of_part = np.unique(parts[order], return_index=True)[1]
        kept = order[
            np.union1d(deepest_of_part, np.arange(order.size)[: BENDERS.most_feasibility_cuts])
        ]
        return STEEPER * slopes[kept], STEEPER * (slopes[kept] @ plan - depths[kept])

    def _of(self, batch: Batch, plan: Floats) -> tuple[sparse.csr_array, Floats, Integers]:
        """For each violated part of a scenario: the violation's slopes, its size, and the part."""
        violations = batch.violations(batch.at(plan))
        groups = (self._count * np.arange(len(batch))[:, None] + self._parts).ravel()
        depths = np.bincount(groups, violations.amounts.ravel(), self._count * len(batch))
        entries = -violations.duals.ravel(), (groups, np.arange(groups.size))
        broken = np.flatnonzero(depths > 0)
        slopes = sparse.csr_array(entries, (depths.size, groups.size))[broken] @ batch.link
        return slopes, depths[broken].astype(float), broken % self._count
