"""What evaluating a plan teaches: cuts for the pool and the master, and an upper bound."""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.engines.decomposition.constants import BENDERS, PoolLimits
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.master import Master
from pareto.search.engines.decomposition.plans import Plans
from pareto.search.engines.decomposition.pool import CutPool
from pareto.search.state import State
from pareto.search.subproblem import Subproblem

# A plan's loss in each scenario, and those losses' slopes in the plan.
Evaluated = tuple[Floats, Floats]


class Cuts:
    def __init__(self, state: State, problem: Decomposed, limits: PoolLimits) -> None:
        self._archive, self._problem, size = state.archive, problem, problem.first.size
        self.master, self.plans = Master(problem), Plans(state, size)
        self.pool = CutPool(state.run, problem.count, size, limits)
        by_columns = problem.recourse.size // BENDERS.least_round_columns
        rounds = max(problem.count // BENDERS.least_round, by_columns)
        self._rounds = int(np.clip(rounds, 1, BENDERS.most_rounds))
        # That of the last plan, for as long as the problem holds its recourse.
        self._last: Evaluated | None = None

    def evaluate(
        self, plan: Floats, weights: Subproblem | None = None, worst: float = np.inf
    ) -> Evaluated | None:
        """None if the plan is cut off before every scenario is solved: as infeasible, or because
        its weighted value is seen to exceed `worst`."""
        if weights is None and self._last is not None and self.plans.is_last(plan):
            return self._last
        problem, self._last = self._problem, None
        losses, slopes = self.pool.estimate(plan) if weights else self.pool.blank()
        left = problem.evaluator.batches
        size = -(-len(left) // (self._rounds if weights else 1))
        while left:
            if weights and self._cut_off(plan, losses, slopes, weights, worst):
                return None
            batches, left = left[:size], left[size:]
            if not problem.evaluate(plan, batches, losses, slopes):
                return None
            scenarios = np.concatenate([batch.indices for batch in batches])
            self.pool.add(scenarios, plan, losses[scenarios], slopes[scenarios])
        if not self.plans:
            # The first feasible plan is a first point, if it happens to be integral.
            self._archive.add(problem.solution(plan, problem.recourse))
        self.plans.add(plan, problem.base + problem.values(plan, losses))
        self.master.add_cuts(plan, losses, slopes)
        self._last = losses, slopes
        return self._last

    def from_pool(self, plan: Floats, weights: Subproblem, worst: float) -> bool:
        """Whether the pool shows the plan's value to exceed `worst`. If so the master learns it."""
        return self._cut_off(plan, *self.pool.estimate(plan), weights, worst)

    def _cut_off(
        self, plan: Floats, losses: Floats, slopes: Floats, weights: Subproblem, worst: float
    ) -> bool:
        problem = self._problem
        if not np.isfinite(losses).all():
            return False
        if poor := weights.weigh(problem.base + problem.values(plan, losses)) > worst:
            self.master.add_cuts(plan, losses, slopes)
        return poor
