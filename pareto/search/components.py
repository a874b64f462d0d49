"""A MIP whose components share no row, such as hours that nothing links, is solved by component.

Branch and bound on the whole must close every component's gap at once, so its tree is the product
of theirs. Solved one after another, they cost only the sum.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Integers
from pareto.runtime.run import Postponed, Stopped
from pareto.search import tolerances
from pareto.search.checked import CheckedModel
from pareto.search.state import State
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import Outcome, Result, SolverError, Task

# A start that is not proven optimal in so many nodes is taken to be a poor one.
PROVING_NODES = 200


class Components:
    """Use it from one thread at a time."""

    def __init__(self, state: State) -> None:
        self._state, self._model = state, state.model

    def solve(self, subproblem: Subproblem, task: Task, whole: CheckedModel) -> Result:
        """As `whole.solve`, which is used if the subproblem does not split."""
        model = self._model
        # A square links its columns without a row.
        if model.is_lp or model.squares.size or not np.ptp(self._of_column[model.integer]):
            return whole.solve(task)
        if self._links_them(subproblem):
            return _linked(task, whole)
        if (start := task.start) is None:
            # Any solution, so that a time limit leaves one even if a component is never reached.
            found = whole.solve(replace(task, gap=tolerances.ANY_GAP))
            if found.outcome is not Outcome.OPTIMAL or (start := found.x) is None:
                return found
        with suppress(SolverError):
            result = self._in_turn(self._with_own_limits(task, start), start)
            solution = None if result.x is None else model.checked(result.x)
            if solution and model.meets(solution, subproblem.epsilon):
                return result
        return whole.solve(task)

    def _links_them(self, subproblem: Subproblem) -> bool:
        """An ε-bound links the components, unless it holds an objective at its proven optimum, as
        in a lexicographic solve. Then each component must be at its own optimum."""
        model, bounds = self._model, self._state.bounds
        best = self._state.archive.best(subproblem)
        epsilon = model.round_down(np.minimum(subproblem.epsilon, model.limits))
        for objective in np.flatnonzero(np.isfinite(epsilon)).tolist():
            if not best or (epsilon > best.values + model.noise(best.values))[objective]:
                return True
            if not bounds.proves(Subproblem.minimise(objective, model.no_epsilon), best, 0.0):
                return True
        return False

    def _with_own_limits(self, task: Task, start: Floats) -> Task:
        """The task for `_lp`. In a bounded objective, no component may be worse than the start."""
        count = self._model.count
        own = (self._lp.matrix @ start)[task.row_upper.size - count :].reshape(count, -1)
        slack = np.maximum(task.row_upper[-count:] - own.sum(axis=1), 0.0)
        return replace(
            task,
            row_lower=np.r_[task.row_lower[:-count], np.full(own.size, -np.inf)],
            row_upper=np.r_[task.row_upper[:-count], (own + slack[:, None]).ravel()],
            start=None,
            cutoff=np.inf,
        )

    def _in_turn(self, task: Task, start: Floats) -> Result:
        """One LP settles the components whose integers it leaves integral. The others each get a
        MIP, the smallest first, as what it leaves of its share of the gap goes to the rest.

        The result has no solution if a component has no optimum.
        """
        integer, of_column = self._model.integer, self._of_column
        x, bounds, outcome = start.copy(), np.array([-np.inf]), Outcome.CUT_SHORT
        with suppress(Stopped):
            if (relaxed := self._lp.relax(task).x) is None:
                return Result(Outcome.UNBOUNDED)
            bounds, gap = np.bincount(of_column, task.costs * relaxed), task.gap
            off = integer & (np.abs(relaxed - relaxed.round()) > tolerances.EXACT_INTEGRALITY)
            left = np.unique(of_column[off])
            x = np.where(np.isin(of_column, left), start, relaxed)
            for done, number in enumerate(left[np.bincount(of_column)[left].argsort()]):
                columns = of_column == number
                found = self._one(task, number, start, gap / (left.size - done))
                if found.x is None:
                    return Result(found.outcome)
                x[columns], bounds[number] = found.x, max(found.bound, bounds[number])
                if found.outcome is not Outcome.OPTIMAL:
                    break
                gap = max(gap - max(task.costs[columns] @ found.x - bounds[number], 0.0), 0.0)
            else:
                outcome = Outcome.OPTIMAL
        return Result(outcome, x, float(bounds.sum()))

    def _one(self, task: Task, number: int, start: Floats, gap: float) -> Result:
        rows, columns = (np.flatnonzero(each == number) for each in (self._of_row, self._of_column))
        matrix, integer = self._lp.matrix[rows][:, columns], self._model.integer[columns]
        own = task.part(rows, columns, start=start[columns], gap=gap)
        return CheckedModel(self._state.run, matrix, integer).solve(own)

    @cached_property
    def _of_column(self) -> Integers:
        """Each column's component, numbered from 0."""
        matrix = self._model.problem.A
        graph = sparse.block_array([[None, matrix.T], [matrix, None]])
        labels = connected_components(graph, directed=False)[1][: matrix.shape[1]]
        return np.unique(labels, return_inverse=True)[1]

    @cached_property
    def _of_row(self) -> Integers:
        """The same for the rows of `_lp`; -1 for an empty one."""
        matrix = self._lp.matrix
        used, labels = np.diff(matrix.indptr) > 0, np.full(matrix.shape[0], -1)
        labels[used] = self._of_column[matrix.indices[matrix.indptr[:-1][used]]]
        return labels

    @cached_property
    def _lp(self) -> CheckedModel:
        """The model with each objective's row split into one for each component."""
        model, of_column = self._model, self._of_column
        goals, count = model.matrix[-model.count :].tocoo(), int(of_column.max()) + 1
        places = goals.row * count + of_column[goals.col], goals.col
        split = sparse.csr_array((goals.data, places), (model.count * count, of_column.size))
        matrix = sparse.vstack([model.matrix[: -model.count], split], format="csr")
        return CheckedModel(self._state.run, matrix, model.integer)


def _linked(task: Task, whole: CheckedModel) -> Result:
    """A solver that is only to prove its start runs no heuristics. Branching alone is slow to mend
    a start that is poor in many components."""
    if task.proving:
        result = whole.solve(replace(task, nodes=PROVING_NODES))
        if result.outcome is not Outcome.CUT_SHORT:
            return result
        task = replace(task, proving=False, start=task.start if result.x is None else result.x)
        with suppress(Stopped, Postponed):
            return whole.solve(task)
        return result
    return whole.solve(task)
