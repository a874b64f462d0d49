"""The Benders master: the plan, and for each objective a column that cuts hold up.

The columns leave out the objectives' constants, which would only cost digits.
"""

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.search.checked import CheckedModel
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.model import VALUE_BAND, scale_for
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Outcome, SolverError, Task

# The model's scales are guesses. A column of billions defeats the solver, so it is scaled again.
LARGEST_VALUE = 2.0**28


class Master:
    def __init__(self, problem: Decomposed) -> None:
        self._problem, self._first, self._run = problem, problem.first, problem.run
        model = problem.model
        self._scales, self._count = model.epsilon_scales.copy(), model.count
        self._integer = np.zeros(self._first.size + model.count, dtype=bool)
        # Rows `cuts @ (plan, objectives) >= sides`, and the solve at which each last bound.
        self._cuts, self._sides = np.zeros((0, self._integer.size)), np.zeros(0)
        self._used, self._clock = np.zeros(0), 0
        # Counts every cut ever added, so that a caller can tell whether anything was learnt.
        self.learnt = 0
        self._most = BENDERS.master_cuts + BENDERS.master_cuts_a_column * self._first.size
        self._open()
        for objective, slopes in enumerate(problem.further, 2):
            self._add(objective, slopes, 0.0, np.inf)

    def add_cuts(self, plan: Floats, losses: Floats, slopes: Floats, lasting: bool = False) -> None:
        """From a cut for each scenario, one on the mean and one on the risk."""
        problem, tail = self._problem, self._problem.tail.tail(losses)
        values, age = problem.values(plan, losses), np.inf if lasting else self._clock
        size = np.abs(values[:2]).max()
        if self.learnt == len(problem.further) and (size * self._scales[:2] > LARGEST_VALUE).any():
            self._scales[:2] = np.minimum(self._scales[:2], scale_for(size, VALUE_BAND))
        for objective, weights in enumerate((problem.probabilities, tail)):
            slope = weights @ slopes
            self._add(objective, slope, values[objective] - slope @ plan, age)

    def relax(
        self, subproblem: Subproblem, epsilon: Floats, bounds: Bounds
    ) -> Relaxation | Outcome:
        """The LP's optimum, or why it has none."""
        for attempt in range(BENDERS.master_retries, -1, -1):
            task, scale = self._task(subproblem, epsilon, bounds)
            try:
                result = self._model.relax(task)
                break
            except SolverError:
                # Cuts that are all but parallel can defeat a solver, and any may be dropped.
                if not (attempt and np.isfinite(self._used).any()):
                    raise
                self._open(thin=True)
        if result.x is None or result.duals is None:
            return result.outcome
        self._clock += 1
        duals = result.duals[self._first_rows :]
        self._used[duals != 0] = np.maximum(self._used[duals != 0], self._clock)
        # An ε-bound is a column's bound here, so its dual is that column's reduced cost.
        reduced = (task.costs - duals @ self._cuts)[self._first.size :] * self._scales / scale
        saved = np.where(np.isfinite(epsilon), np.maximum(-reduced, 0.0), 0.0)
        plan, values = np.split(result.x, [self._first.size])
        values = self._problem.base + values / self._scales
        return Relaxation(subproblem, np.clip(plan, *bounds), values, saved)

    def _task(self, subproblem: Subproblem, epsilon: Floats, bounds: Bounds) -> tuple[Task, float]:
        first = self._first
        if self._sides.size > self._most or first.rows.shape[0] > self._first_rows:
            self._open()
        costs = subproblem.weights / self._scales
        scale = scale_for(costs.max(), (1.0, 1.0))
        task = Task(
            costs=np.r_[np.zeros(first.size), costs * scale],
            lower=np.r_[bounds[0], np.full(self._count, -np.inf)],
            upper=np.r_[bounds[1], (epsilon - self._problem.base) * self._scales],
            row_lower=np.r_[first.row_lower, self._sides],
            row_upper=np.r_[first.row_upper, np.full(self._sides.size, np.inf)],
        )
        return task, scale

    def _add(self, objective: int, slopes: Floats, intercept: float, age: float) -> None:
        scale = self._scales[objective]
        row = np.r_[-scale * slopes, np.eye(self._count)[objective]]
        # What is left of terms that cancel would only upset the solver.
        row[: -self._count][np.abs(slopes) < 1e-12 * np.abs(slopes).max(initial=0.0)] = 0.0
        factor = scale_for(np.abs(row).max(), (1.0, 2.0**10))
        row, side = factor * row, factor * scale * intercept
        self._cuts, self._sides = np.vstack([self._cuts, row]), np.r_[self._sides, side]
        self._used, self.learnt = np.r_[self._used, age], self.learnt + 1
        self._model.add_rows(sparse.csr_array(row[None]))

    def _open(self, thin: bool = False) -> None:
        """Load it afresh, with any new feasibility cuts."""
        if thin or self._sides.size > self._most:
            kept = self._used >= np.median(self._used[np.isfinite(self._used)])
            self._cuts, self._sides, self._used = (
                self._cuts[kept],
                self._sides[kept],
                self._used[kept],
            )
            # A slow rise, so that dropping cuts cannot make the method cycle.
            self._most = max(self._most + 10, self._sides.size + BENDERS.master_cuts // 2)
        rows, self._first_rows = self._first.rows, self._first.rows.shape[0]
        padded = sparse.hstack([rows, sparse.csr_array((rows.shape[0], self._count))])
        matrix = sparse.vstack([padded, sparse.csr_array(self._cuts)], format="csr")
        self._model = CheckedModel(self._run, matrix, self._integer)
        self._model.first_cut = self._first_rows
