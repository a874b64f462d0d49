"""A linear model with tangents in place of the squares. It is a relaxation, so its bounds hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.solvers.protocol import Model, Outcome, Result, Task

Opener = Callable[[sparse.csr_array, Flags], Model]

# The rows are scaled so that a typical square is this large, and a solver's tolerance is a
# negligible share of it.
TYPICAL_SQUARE = 2.0**12
# Tangents this share of a typical root to either side of a point hold the LP at that point.
NEAR = 1e-4
# Without tangents far enough out, the LP is unbounded. They go out by this factor, so many times.
WIDENING, MOST_WIDENINGS = 32.0, 5


def typical(roots: Floats, otherwise: float = 1.0) -> float:
    """The root mean square, if that is more than a rounding error."""
    size = float(np.sqrt(np.mean(roots**2))) if roots.size else 0.0
    return size if 1e-4 < size < 1e8 else otherwise


class Tangents:
    """`size` is that of a typical root. Points have a value for each column."""

    def __init__(self, model: Model, squares: Integers, width: int, size: float) -> None:
        self.model, self._width, self._size = model, width, size
        self._roots, self._squares = squares.T
        self._scale = TYPICAL_SQUARE / size**2
        self._sides = np.zeros(0)

    def add(self, x: Floats, chosen: Flags | bool = True, shift: float = 0.0) -> None:
        """At each chosen root's value y, moved by `shift`: square >= 2 y root - y²."""
        at = x[self._roots] + shift
        # The tangent at 0 is the square's own bound.
        chosen = chosen & (np.abs(at) > 1e-6 * self._size) & (np.abs(at) < 1e9)
        if (at := at[chosen]).size:
            scales = TYPICAL_SQUARE / np.maximum(np.abs(at) * self._size, self._size**2)
            columns = np.column_stack([self._roots[chosen], self._squares[chosen]]).ravel()
            entries = np.column_stack([-2 * at * scales, scales]).ravel()
            parts = entries, columns, 2 * np.arange(at.size + 1)
            self.model.add_rows(sparse.csr_array(parts, (at.size, self._width)))
            self._sides = np.r_[self._sides, -(at**2) * scales]

    def surround(self, x: Floats, share: float = NEAR) -> None:
        """To either side of each root, by this share of a typical one."""
        for side in (-1, 1):
            self.add(x, shift=side * share * self._size)

    def cut_off(self, x: Floats, allowed: float) -> bool:
        """Add tangents where a square is short by more than a row may be. False if none is."""
        roots = x[self._roots]
        scales = self._scale / np.maximum(np.abs(roots) / self._size, 1.0)
        short = (roots**2 - x[self._squares] - 1e-13 * roots**2) * scales > allowed
        self.add(x, short)
        return bool(short.any())

    def solve(self, task: Task, seconds: Callable[[], float]) -> Result:
        """With the duals of the task's own rows."""
        for widening in range(MOST_WIDENINGS + 1):
            whole = replace(
                task,
                row_lower=np.r_[task.row_lower, self._sides],
                row_upper=np.r_[task.row_upper, np.full(self._sides.size, np.inf)],
            )
            result = self.model.solve(whole, seconds())
            if result.outcome is not Outcome.UNBOUNDED:
                break
            self.surround(np.zeros(self._width), WIDENING**widening)
        duals = None if result.duals is None else result.duals[: task.row_lower.size]
        return replace(result, duals=duals)
