"""A model with squares and integers, by outer approximation (Duran and Grossmann, 1986).

A MILP with tangents gives a bound and proposes integers. The continuous model with those integers
gives a solution, whose tangents keep the MILP from underrating them again.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats
from pareto.base.scaling import FEASIBILITY
from pareto.solvers.protocol import Outcome, Result, SolverError, Task
from pareto.solvers.quadratic.continuous import ContinuousModel
from pareto.solvers.quadratic.tangents import Tangents

MOST_ROUNDS = 1000
# The MILP starts with tangents at so many earlier solutions, and at these shares of a typical root
# to either side of the relaxation's optimum.
REMEMBERED, SPREAD = 4, (0.1, 0.5)
# So many of the solutions that the MILP met on its way are tried too.
MOST_TRIED = 3
# The share of the gap that is left to the MILP.
GAP_SHARE = 0.9


class OuterApproximation:
    def __init__(self, continuous: ContinuousModel, integer: Flags) -> None:
        self._continuous, self._integer = continuous, integer
        self._earlier: deque[Floats] = deque(maxlen=REMEMBERED)

    def solve(self, task: Task, seconds: float) -> Result:
        continuous, integer = self._continuous, self._integer
        continuous.allow(seconds)
        if (relaxed := continuous.optimum(task)).x is None:
            return relaxed
        if np.abs(relaxed.x - relaxed.x.round())[integer].max() <= 1e-9:
            return replace(relaxed, duals=None)
        tangents = continuous.tangents(continuous.needed(task), relaxed.x, integer)
        for x in (relaxed.x, *self._earlier):
            tangents.add(x)
        for share in SPREAD:
            tangents.surround(relaxed.x, share)
        search = _Search(continuous, integer, tangents, task, relaxed.bound)
        result = search.run()
        if result.x is not None:
            self._earlier.append(result.x)
        return result

    def configure(self, options: Mapping[str, Any]) -> None:
        self._continuous.configure(options)

    def add_rows(self, rows: sparse.csr_array) -> None:
        self._continuous.add_rows(rows)

    def stop(self) -> None:
        self._continuous.stop()

    def basis(self) -> None:
        """A MIP has none."""

    def conflict(self, seconds: float) -> list[int]:
        return []


class _Search:
    """One task's best solution and bound."""

    def __init__(
        self,
        continuous: ContinuousModel,
        integer: Flags,
        tangents: Tangents,
        task: Task,
        bound: float,
    ) -> None:
        self._continuous, self._integer, self._tangents = continuous, integer, tangents
        self._task, self._bound = task, bound
        self._best: Floats | None = None
        self._value = np.inf
        # By their integers: the solutions found, and None where there is none.
        self._tried: dict[bytes, Floats | None] = {}

    def run(self) -> Result:
        task, tangents, surrounded = self._task, self._tangents, set()
        if task.start is not None:
            self._try(start := np.clip(task.start, task.lower, task.upper))
            if self._continuous.holds(task, start) and task.costs @ start < self._value:
                self._best, self._value = start, float(task.costs @ start)
        for _ in range(MOST_ROUNDS):
            if self._is_proven():
                return self._result(Outcome.OPTIMAL)
            proving = self._best is not None
            master = replace(task, start=self._best, gap=GAP_SHARE * task.gap, proving=proving)
            result = tangents.solve(master, self._continuous.seconds)
            if result.x is None and result.outcome is not Outcome.CUT_SHORT:
                # A best solution may meet a row only within a tolerance that the MILP did not use.
                self._bound = min(self._value, task.cutoff)
                return result if self._best is None else self._result(Outcome.OPTIMAL)
            self._bound = max(self._bound, result.bound)
            is_new = result.x is not None and self._try(result.x)
            if result.x is None or result.outcome is Outcome.CUT_SHORT:
                return self._result(Outcome.CUT_SHORT)
            for other in () if self._is_proven() else result.others[-MOST_TRIED:]:
                self._try(other)
            is_cut, key = tangents.cut_off(result.x, 2 * FEASIBILITY), self._key(result.x)
            if not (is_new or is_cut):
                # What remains is the solvers' tolerances.
                return self._result(Outcome.OPTIMAL) if self._best is not None else result
            if not is_new and key not in surrounded and (own := self._tried[key]) is not None:
                # Where a row leaves the roots no room, their own tangents do not hold them.
                tangents.surround(own)
                surrounded.add(key)
        raise SolverError("the outer approximation of the quadratic terms does not converge")

    def _try(self, x: Floats) -> bool:
        """Solve with the integers of x. False if that has been done before."""
        if (key := self._key(x)) in self._tried:
            return False
        task, whole = self._task, x.round()
        lower, upper = (np.where(self._integer, whole, side) for side in (task.lower, task.upper))
        try:
            found = self._continuous.optimum(replace(task, lower=lower, upper=upper))
        except SolverError:
            # No bound rests on this solve, and tangents at the MILP's solutions do its work too.
            found = Result(Outcome.CUT_SHORT)
        self._tried[key] = found.x
        for point in self._continuous.proof if found.x is None else [found.x]:
            self._tangents.add(point)
        if found.x is not None and found.bound < self._value:
            self._best, self._value = found.x, found.bound
        return True

    def _key(self, x: Floats) -> bytes:
        return (x[self._integer].round() + 0.0).tobytes()

    def _is_proven(self) -> bool:
        task, best = self._task, self._best
        if best is None or self._value > task.cutoff:
            return self._bound >= task.cutoff
        noise = FEASIBILITY + 1e-10 * np.abs(task.costs) @ np.abs(best)
        return bool(self._value - self._bound <= task.gap + noise)

    def _result(self, outcome: Outcome) -> Result:
        if outcome is Outcome.OPTIMAL and self._bound >= self._task.cutoff <= self._value:
            return Result(Outcome.CUTOFF)
        others = tuple(x for x in self._tried.values() if x is not None)
        return Result(outcome, self._best, min(self._bound, self._value), None, others)
