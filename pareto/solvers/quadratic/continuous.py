"""A model with squares and no integers, solved by ever dearer means."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Integers
from pareto.base.scaling import FEASIBILITY, ROOT_SIZE, broken_rows
from pareto.base.squares import exact
from pareto.solvers.protocol import Model, Outcome, Result, SolverError, Task
from pareto.solvers.quadratic import conic
from pareto.solvers.quadratic.conic import Ending
from pareto.solvers.quadratic.newton import Guess, Newton
from pareto.solvers.quadratic.tangents import Opener, Tangents, typical

MOST_ROUNDS = 200
# A row whose dual weighs this many times as much as the objective may leave no room to move.
STEEP = 10.0
# The share of a row's terms within which it then counts as at its least possible value.
PINNED = 5e-10
# An LP's solution may break a tangent by this.
LP_TOLERANCE = 2e-7


class ContinuousModel:
    """A square in a result is at least its root squared, and may be more where that is free."""

    def __init__(self, open_linear: Opener, matrix: sparse.csr_array, squares: Integers) -> None:
        self._open, self.matrix, self.squares = open_linear, matrix, squares
        self._stopped, self._deadline = threading.Event(), np.inf
        self._size = 2.0**ROOT_SIZE
        # The last optimum, and how many solves in a row Newton's method has failed from one.
        self._last: Guess | None = None
        self._misses = self._waiting = 0
        self._free_rows: Flags | bool = True
        # The points of the tangents that proved the last infeasible task to be so.
        self.proof: list[Floats] = []

    def solve(self, task: Task, seconds: float) -> Result:
        self.allow(seconds)
        return self._pinned(task, self._newly_met(task)) or self.optimum(task)

    def allow(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    def seconds(self) -> float:
        return 0.0 if self._stopped.is_set() else max(self._deadline - time.monotonic(), 0.0)

    def configure(self, options: Mapping[str, Any]) -> None:
        """The options are the linear solver's, whose models get them as they are opened."""

    def add_rows(self, rows: sparse.csr_array) -> None:
        self.matrix, self._last = sparse.vstack([self.matrix, rows], format="csr"), None
        self._free_rows = True
        for name in ("_lp", "_newton", "_in_rows"):
            vars(self).pop(name, None)

    def stop(self) -> None:
        self._stopped.set()

    def basis(self) -> None:
        """None. Each model goes on from its own last optimum."""

    def conflict(self, seconds: float) -> list[int]:
        """Not told. Squares only hold up objectives, so ask the model without them."""
        return []

    def tangents(self, squares: Integers, x: Floats, integer: Flags | None = None) -> Tangents:
        """A new linear model without any, scaled for points like x."""
        width, size = self.matrix.shape[1], typical(x[squares[:, 0]], self._size)
        integer = np.zeros(width, dtype=bool) if integer is None else integer
        return Tangents(self._open(self.matrix, integer), squares, width, size)

    def needed(self, task: Task) -> Integers:
        """The squares that the task has a use for."""
        is_bounded = np.isfinite(task.row_lower) | np.isfinite(task.row_upper)
        return self.squares[
            (task.costs[self.squares[:, 1]] != 0) | (self._in_rows @ is_bounded > 0)
        ]

    def optimum(self, task: Task) -> Result:
        """Within the time that is allowed."""
        task, self.proof = replace(task, cutoff=np.inf, basis=None), []
        if (task.lower > task.upper).any() or (task.row_lower > task.row_upper).any():
            return Result(Outcome.INFEASIBLE)
        squares = self.needed(task)
        is_held = task.lower[squares[:, 0]] == task.upper[squares[:, 0]]
        if is_held.all():
            result = self._lp.solve(_holding(task, squares), self.seconds())
            self.proof = [np.where(task.lower == task.upper, task.lower, 0.0)]
            return result if result.x is None else replace(result, x=exact(result.x, self.squares))
        if found := self._from_last(task):
            return found
        held, loose = _holding(task, squares[is_held]), squares[~is_held]
        usual = np.full(len(loose), self._size**2)
        if self._last is not None:
            usual = usual / 100 + self._last.x[loose[:, 1]]
        ending, guess = conic.solve(self.matrix, loose, held, usual, self._is_over)
        if ending is Ending.UNBOUNDED:
            return Result(Outcome.UNBOUNDED)
        if ending is not Ending.INFEASIBLE:
            size = typical(guess.x[squares[:, 0]], self._size)
            self._size = float(np.clip(size, self._size / 8, self._size * 8))
            if found := self._polished(task, guess) or self._pinned(
                task, self._steepest(task, guess)
            ):
                return found
            x = np.clip(guess.x, task.lower, task.upper)
            x = np.maximum(x, exact(x, self.squares))
            if ending is Ending.SOLVED and self.holds(task, x):
                return Result(Outcome.OPTIMAL, x, float(task.costs @ x), guess.duals)
        x = np.clip(guess.x, task.lower, task.upper)
        return self._by_tangents(task, squares, x, ending is not Ending.INFEASIBLE)

    def _from_last(self, task: Task) -> Result | None:
        """Where that keeps failing, it is tried ever more seldom."""
        self._waiting -= 1
        if self._last is None or task.cold or task.careful or self._waiting >= 0:
            return None
        found = self._polished(task, self._last)
        self._misses = 0 if found else self._misses + 1
        self._waiting = 2 ** min(self._misses, 6) // 4
        return found

    def _polished(self, task: Task, guess: Guess) -> Result | None:
        with np.errstate(all="ignore"):
            found = self._newton.solve(task, guess, self._is_over)
        if found is None:
            return None
        self._last = found
        return Result(Outcome.OPTIMAL, found.x, float(task.costs @ found.x), found.duals)

    def _newly_met(self, task: Task) -> int | None:
        """A row that has just been bounded by its value in the last solution, or in the start."""
        was_free, self._free_rows = self._free_rows, np.isinf(task.row_upper)
        x = self._last.x if self._last and task.start is None else task.start
        rows = np.flatnonzero(was_free & ~self._free_rows & np.isinf(task.row_lower))
        if x is None or not rows.size or ((x < task.lower) | (x > task.upper)).any():
            return None
        row = int(rows[-1])
        return row if _is_met(self.matrix[[row]].toarray()[0], x, task.row_upper[row]) else None

    def _steepest(self, task: Task, guess: Guess) -> int | None:
        """A row whose dual dwarfs the objective."""
        sizes = np.maximum(np.abs(guess.x), 1.0)
        sizes[self.squares[:, 1]] += 4.0**ROOT_SIZE
        weights = -guess.duals * (abs(self.matrix) @ sizes) * np.isinf(task.row_lower)
        if weights.max(initial=0.0) <= STEEP * np.abs(task.costs) @ sizes:
            return None
        # An objective's row comes after those of its measure, which are as steep as it is.
        return int(np.flatnonzero(weights > weights.max() / STEEP)[-1])

    def _pinned(self, task: Task, row: int | None) -> Result | None:
        """If the row is bounded by its least possible value, as in a lexicographic step.

        No duals exist then, and a tolerance of 1e-10 in that row lets a solution stray by 1e-5.
        But all minima of the row agree in the roots that count in it, so those can be fixed.
        """
        if row is None or not self.needed(task).size:
            return None
        terms, limits = self.matrix[[row]].toarray()[0], task.row_upper.copy()
        limits[row], scale = np.inf, 2.0**7 / max(np.abs(terms).max(), 1e-9)
        least = self.optimum(replace(task, costs=scale * terms, row_upper=limits))
        if least.x is None or least.duals is None:
            return None
        if not _is_met(terms, least.x, task.row_upper[row]):
            return None
        roots, columns = self.squares.T
        prices = (scale * terms - least.duals @ self.matrix)[columns]
        roots = roots[(prices > 1e-7 * prices.max()) & (task.lower < task.upper)[roots]]
        if not roots.size:
            return None
        lower, upper = task.lower.copy(), task.upper.copy()
        lower[roots] = upper[roots] = least.x[roots]
        limits[row] = max(task.row_upper[row], terms @ least.x)
        found = self.optimum(replace(task, lower=lower, upper=upper, row_upper=limits))
        return None if found.x is None else replace(found, duals=None)

    def _by_tangents(self, task: Task, squares: Integers, x: Floats, is_near: bool) -> Result:
        """Kelley's cutting planes, which start at x. The optimum may be known to be near it."""
        tangents, task = self.tangents(squares, x), replace(task, cold=False, new_costs=False)
        tangents.add(x)
        if is_near:
            tangents.surround(x)
        self.proof = [x]
        for _ in range(MOST_ROUNDS):
            if self._is_over():
                return Result(Outcome.CUT_SHORT)
            result = tangents.solve(task, self.seconds)
            # A solver may take a new tangent for met already, after its own scaling.
            if result.x is None or np.array_equal(result.x, self.proof[-1]):
                return result
            if not tangents.cut_off(result.x, LP_TOLERANCE):
                return result
            self.proof.append(result.x)
        raise SolverError("the quadratic terms could not be solved accurately; rescale the model")

    def holds(self, task: Task, x: Floats) -> bool:
        bounds = task.row_lower, task.row_upper
        return not broken_rows(self.matrix, x, *bounds, FEASIBILITY / 10)[0].size

    def _is_over(self) -> bool:
        return self.seconds() == 0

    @cached_property
    def _lp(self) -> Model:
        return self._open(self.matrix, np.zeros(self.matrix.shape[1], dtype=bool))

    @cached_property
    def _newton(self) -> Newton:
        return Newton(self.matrix, self.squares)

    @cached_property
    def _in_rows(self) -> sparse.csr_array:
        """A row a square, nonzero for the rows that it is in."""
        return abs(self.matrix[:, self.squares[:, 1]]).T.tocsr()


def _holding(task: Task, squares: Integers) -> Task:
    """With these squares fixed, as their roots are."""
    return replace(task, lower=exact(task.lower, squares), upper=exact(task.upper, squares))


def _is_met(terms: Floats, x: Floats, side: float) -> bool:
    return bool(abs(terms @ x - side) <= FEASIBILITY / 4 + PINNED * np.abs(terms) @ np.abs(x))
