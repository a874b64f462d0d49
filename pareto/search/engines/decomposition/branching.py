"""Branch and cut on the master. Only a plan with integral integers is evaluated for cuts."""

import heapq
from itertools import count

import numpy as np

from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.diving import fractional
from pareto.search.engines.decomposition.completion import Completion
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.l_shaped import LShaped
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import SolverError


def branch_and_cut(
    state: State, l_shaped: LShaped, completion: Completion, subproblem: Subproblem, gaps: Floats
) -> None:
    """Work on the open node of least bound until the subproblem is solved."""
    archive, model, first = state.archive, state.model, l_shaped.first
    target = subproblem.tightened(gaps) if archive.best(subproblem) else subproblem
    order, stalls, bound = count(), 0, -np.inf
    # Each node: its bound, an age that puts the newest first, and its bounds on the integers.
    heap = [(bound, 0, *first.integer_bounds)]

    def learn_from(low: Relaxation, gaps: Floats) -> bool:
        """Evaluate the plans with these integers. Says whether that gave a cut or a solution."""
        held, best = np.round(low.x[first.integers]), archive.best(subproblem)
        before = l_shaped.cuts.master.learnt, first.rows.shape[0], best
        found = l_shaped.relax(target, BENDERS.node_share * gaps, first.within(held, held))
        # Scenario MIPs are dear, so LP cuts come first (Angulo, Ahmed and Dey, 2016).
        near = target.weigh(
            2 * BENDERS.node_share * gaps + tolerances.REFUTED * model.noise(low.values)
        )
        if found and not (best and found.value > low.value + near):
            list(completion.solutions(found, gaps))
        return before != (
            l_shaped.cuts.master.learnt,
            first.rows.shape[0],
            archive.best(subproblem),
        )

    try:
        while heap:
            bound, _, lower, upper = heapq.heappop(heap)
            cutoff = np.inf
            if best := archive.best(subproblem):
                least = best.values - (tolerances.PROVEN - 0.5) * model.noise(best.values)
                state.note(subproblem.weigh(least) - bound, subproblem.weigh(gaps))
                if bound >= (cutoff := subproblem.weigh(least - gaps)):
                    return
            if stalls > BENDERS.most_stalls or next(order) > 3 * BENDERS.most_nodes:
                raise SolverError(
                    "decomposition cannot prove this tolerance, because its lower bound is too "
                    "weak; use a larger tolerance, or the engine 'relaxation'"
                )
            fine = gaps / 4**stalls
            if not (
                low := l_shaped.bound(
                    target, BENDERS.node_share * fine, first.within(lower, upper), cutoff
                )
            ):
                continue
            if low.value >= cutoff:
                heapq.heappush(heap, (low.value, -next(order), lower, upper))
                continue
            values, children = low.x[first.integers], [(lower, upper)]
            # After a stall, even a rounding error may be what keeps the bound low.
            if (places := np.flatnonzero(values % 1) if stalls else fractional(values)).size:
                at = np.arange(values.size) == places[np.abs(values[places] % 1 - 0.5).argmin()]
                down, up = (
                    np.where(at, np.floor(values), upper),
                    np.where(at, np.ceil(values), lower),
                )
                children = [(lower, down), (up, upper)]
            elif low.value <= bound + BENDERS.node_share * target.weigh(fine):
                stalls += not learn_from(low, fine)
            for child in children:
                heapq.heappush(heap, (max(low.value, bound), -next(order), *child))
        bound = np.inf
    finally:
        if (best := archive.best(target)) and model.refutes(best, target, bound):
            raise SolverError(
                "the solver's bound contradicts a feasible solution; try another solver"
            )
        state.bounds.add(target, min(bound, target.weigh(best.values)) if best else bound)
