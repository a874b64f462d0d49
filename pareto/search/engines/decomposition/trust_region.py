"""Keeps trial plans near the best (Linderoth and Wright, 2003), with a radius for each column.

Cuts from near the optimum bound it best, and a scenario's LP is quicker after a short step.
"""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.first_stage import Bounds, FirstStage


class TrustRegion:
    def __init__(self, first: FirstStage) -> None:
        self._first, self._is_open = first, False
        self._radii, self._sizes, self._last_move = np.zeros((3, first.size))
        # A smooth objective gains as the square of the step. This is radius² / gain, as last seen.
        self._rate = np.inf

    def close(self) -> None:
        """End a subproblem. The next gets its own radii."""
        self._is_open = False

    def around(self, centre: Floats, gap: float, bounds: Bounds) -> Bounds:
        """The box around the best plan, on which at most `gap` can be gained."""
        if not self._is_open:
            lower, upper = self._first.bounds
            self._sizes = np.minimum(np.abs(centre) + self._first.sizes, upper - lower)
            self._radii = min(BENDERS.first_radius, np.sqrt(self._rate * gap)) * self._sizes
            self._last_move, self._is_open = 0 * centre, True
        radii = self._radii
        return np.maximum(bounds[0], centre - radii), np.minimum(bounds[1], centre + radii)

    def widen(self, move: Floats) -> bool:
        """Towards allowing this move. False if it is allowed already."""
        if (short := np.abs(move) > self._radii).any():
            wider = np.maximum(2 * self._radii, np.abs(move) / 64)
            self._radii = np.where(short, np.minimum(wider, np.abs(move)), self._radii)
        return bool(short.any())

    def adapt(self, move: Floats, promised: float, kept: bool) -> None:
        moved, turn = np.abs(move) > 1e-9 * self._sizes, move * self._last_move
        if not kept:
            self._radii[moved] *= BENDERS.dropped
            return
        if promised > 0 and moved.any():
            self._rate = np.median(self._radii[moved] / self._sizes[moved]) ** 2 / promised
        self._radii[(turn > 0) & (np.abs(move) > 0.99 * self._radii)] *= BENDERS.onward
        self._radii[moved & (turn < 0)] *= BENDERS.back
        self._last_move[moved] = move[moved]
