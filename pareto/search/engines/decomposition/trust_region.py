"""Keeps trial plans near the best (Linderoth and Wright, 2003), with a radius for each column.

Cuts from near the optimum bound it best, and a scenario's LP is quicker after a short step.
"""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.engines.decomposition.plans import Bounds
from pareto.search.engines.decomposition.pricing import FirstStage

# The widest first radius, as a share of a column's value plus its likely size.
FIRST_RADIUS = 0.1
# Factors on a column's radius: after two moves one way, a move back, and a trial that is dropped.
ONWARD, BACK, DROPPED = 1.5, 0.6, 0.8


class TrustRegion:
    def __init__(self, first: FirstStage) -> None:
        self._first = first
        self._radii, self._sizes, self._last_move = np.zeros((3, first.size))
        # A smooth objective gains as the square of the step. This is radius² / gain, as last seen.
        self._rate = np.inf

    def open(self, centre: Floats, gap: float) -> None:
        """Begin a subproblem, in which at most `gap` can be gained."""
        lower, upper = self._first.bounds
        self._sizes = np.minimum(np.abs(centre) + self._first.sizes, upper - lower)
        self._radii = min(FIRST_RADIUS, np.sqrt(self._rate * gap)) * self._sizes
        self._last_move = 0 * centre

    def around(self, centre: Floats, bounds: Bounds) -> Bounds:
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
            self._radii[moved] *= DROPPED
            return
        if promised > 0 and moved.any():
            self._rate = np.median(self._radii[moved] / self._sizes[moved]) ** 2 / promised
        self._radii[(turn > 0) & (np.abs(move) > 0.99 * self._radii)] *= ONWARD
        self._radii[moved & (turn < 0)] *= BACK
        self._last_move[moved] = move[moved]
