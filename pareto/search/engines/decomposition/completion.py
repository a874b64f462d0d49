"""From a plan with integral integers to solutions of the whole model."""

from collections.abc import Iterator

import numpy as np

from pareto.base.labels import Floats
from pareto.search.engines.decomposition.benders import Benders
from pareto.search.engines.decomposition.pricing import Pricer
from pareto.search.heuristics.diving import fractional
from pareto.search.heuristics.scenarios import ScenarioRepair
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution

# In the integer L-shaped method, each scenario's MIP is solved to this share of the gap.
GAP_SHARE = 0.2


class Completion:
    def __init__(self, state: State, pricer: Pricer, benders: Benders) -> None:
        self._state, self._pricer, self._benders = state, pricer, benders
        self._recourse, first = pricer.recourse, pricer.first
        self.has_integers = state.model.integers.size > first.integers.size
        (lower, upper), self._linked = first.bounds, np.zeros(first.size, dtype=bool)
        for stack in pricer.stacks:
            self._linked[stack.block.link.indices] = True
        self._linked &= lower < upper
        # Whether scenarios are only repaired, and so may lose more than any cut shows.
        self.repairs = (
            self.has_integers and not (first.integer & (upper - lower == 1))[self._linked].all()
        )
        self._repair = ScenarioRepair(self._recourse)
        # The gap to which each plan has been completed.
        self._done: dict[bytes, float] = {}
        # The plan and gap last begun, and its solutions still to come.
        self._begun: tuple[bytes, float] | None = None
        self._rest: Iterator[Floats] = iter(())
        # That plan's objectives in the relaxation, and what its last solution lost on them.
        self._relaxed, self.lost = np.zeros((2, state.model.count))

    def solutions(self, relaxation: Relaxation, gaps: Floats) -> Iterator[Solution]:
        """Ever better ones, each added to the archive; only those not given before."""
        archive, subproblem, plan = self._state.archive, relaxation.subproblem, relaxation.x
        key, gap = plan.tobytes(), subproblem.weigh(gaps) / subproblem.weights.sum()
        if self._done.get(key, np.inf) <= gap:
            return
        if self._begun != (key, gap):
            if not (priced := self._benders.price(plan)):
                return
            x, self._begun = self._pricer.x.copy(), (key, gap)
            self._relaxed = self._pricer.values(plan, priced[0])
            if self.repairs:
                self._rest = self._repair(x, gap, self._state.run.workers, self._pricer.stacks)
            elif self.has_integers:
                self._rest = self._l_shaped(x, *priced, GAP_SHARE * gap)
            else:
                self._rest = iter([x])
        for each in self._rest:
            if solution := archive.add(each):
                self.lost = np.maximum(solution.values - self._relaxed, 0.0)
                yield solution
        self._done[key] = gap

    def _l_shaped(self, x: Floats, losses: Floats, slopes: Floats, gap: float) -> Iterator[Floats]:
        """Solve each scenario's MIP, and raise its cut to that value at this plan alone.

        The rise is lost in full with the first binary that differs (Laporte and Louveaux, 1993).
        """
        recourse, first, rises = self._recourse, self._pricer.first, np.zeros(losses.size)
        plan = x[recourse.first_stage]
        # `away @ (other - plan)` counts the binaries in which another plan differs.
        away = self._linked * np.where(plan > first.bounds[0] + 0.5, -1.0, 1.0)

        def solve(index: int) -> None:
            block = recourse.scenario(index)
            if fractional(x[block.columns][block.integer]).size:
                result = recourse.solve(index, plan, gap, proving=True)
                relaxed = block.task.costs @ x[block.columns]
                rises[index] = max(result.bound - relaxed, 0.0) / recourse.scales[index]
                x[block.columns] = x[block.columns] if result.x is None else result.x

        self._state.run.share(solve, range(recourse.count), self._state.run.workers)
        if np.isinf(rises).any():
            first.add_cuts(-away[None], np.array([-1 - away @ plan]))
            return
        self._benders.master.add_cuts(plan, losses + rises, slopes - np.outer(rises, away), True)
        yield x
