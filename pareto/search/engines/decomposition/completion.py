"""From a plan with integral integers to solutions of the whole model."""

from collections.abc import Iterator

import numpy as np

from pareto.base.labels import Floats
from pareto.search.diving import fractional
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.cuts import Cuts
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution


class Completion:
    def __init__(self, state: State, problem: Decomposed, cuts: Cuts) -> None:
        self._state, self._problem, self._cuts = state, problem, cuts
        first, evaluator = problem.first, problem.evaluator
        self.has_integers = bool(evaluator.integer.any())
        (lower, upper), self._linked = first.bounds, np.zeros(first.size, dtype=bool)
        for batch in evaluator.batches:
            self._linked[batch.link.indices] = True
        self._linked &= lower < upper
        # Whether scenarios are only repaired, and so may lose more than any cut shows.
        self.repairs = (
            self.has_integers and not (first.integer & (upper - lower == 1))[self._linked].all()
        )
        self._repair = ScenarioRepair(evaluator, problem.probabilities, problem.tail)
        # The gap to which each plan has been completed.
        self._done: dict[bytes, float] = {}
        # The plan and gap last begun, and its recourse still to come.
        self._begun: tuple[bytes, float] | None = None
        self._rest: Iterator[Floats] = iter(())
        # That plan's objectives in the relaxation, and what its last solution lost on them.
        self._relaxed, self.lost = np.zeros((2, state.model.count))

    def solutions(self, relaxation: Relaxation, gaps: Floats) -> Iterator[Solution]:
        """Ever better ones, each added to the archive; only those not given before."""
        problem, subproblem, plan = self._problem, relaxation.subproblem, relaxation.x
        key, gap = plan.tobytes(), subproblem.weigh(gaps) / subproblem.weights.sum()
        if self._done.get(key, np.inf) <= gap:
            return
        if self._begun != (key, gap):
            if not (evaluated := self._cuts.evaluate(plan)):
                return
            relaxed, self._begun = problem.recourse.copy(), (key, gap)
            self._relaxed = problem.base + problem.values(plan, evaluated[0])
            if self.repairs:
                self._rest = self._repair(plan, relaxed, gap, problem.run.workers)
            elif self.has_integers:
                self._rest = self._integer_l_shaped(plan, relaxed, *evaluated, gap)
            else:
                self._rest = iter([relaxed])
        for recourse in self._rest:
            if solution := self._state.archive.add(problem.solution(plan, recourse)):
                self.lost = np.maximum(solution.values - self._relaxed, 0.0)
                yield solution
        self._done[key] = gap

    def _integer_l_shaped(
        self, plan: Floats, recourse: Floats, losses: Floats, slopes: Floats, gap: float
    ) -> Iterator[Floats]:
        """Solve each scenario's MIP, and raise its cut to that value at this plan alone.

        The rise is lost in full with the first binary that differs (Laporte and Louveaux, 1993).
        """
        evaluator, first, rises = self._problem.evaluator, self._problem.first, 0 * losses
        # `away @ (other - plan)` counts the binaries in which another plan differs.
        away = self._linked * np.where(plan > first.bounds[0] + 0.5, -1.0, 1.0)

        def solve(index: int) -> None:
            if fractional(recourse[index, evaluator.integer]).size:
                own = BENDERS.scenario_share * gap
                found, bound = evaluator.solve(index, plan, own, proving=True)
                rises[index] = max(bound - evaluator.costs[index] @ recourse[index], 0.0)
                recourse[index] = recourse[index] if found is None else found

        evaluator.run.share(solve, range(len(evaluator)), evaluator.run.workers)
        if np.isinf(rises).any():
            first.add_cuts(-away[None], np.array([-1 - away @ plan]))
            return
        self._cuts.master.add_cuts(plan, losses + rises, slopes - np.outer(rises, away), True)
        yield recourse
