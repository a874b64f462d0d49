"""Keeps trial plans near the best (Linderoth and Wright, 2003).

That takes more trials, but a large scenario's LP is many times quicker after a short step.
"""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.engines.decomposition.master import Master
from pareto.search.engines.decomposition.plans import Bounds
from pareto.search.engines.decomposition.pricing import FirstStage
from pareto.search.subproblem import Relaxation

# The radius is a share of each column's value, plus this share of its likely size.
FIRST_RADIUS, FLOOR = 0.1, 0.3
GROW, SHRINK = 1.2, 0.7


class TrustRegion:
    def __init__(self, master: Master, first: FirstStage) -> None:
        self._master, self._first, self._radius = master, first, FIRST_RADIUS

    def optimum(
        self, low: Relaxation, best: Relaxation, epsilon: Floats, bounds: Bounds, least: float
    ) -> Relaxation:
        """The master's optimum in a box around `best`, widened until it promises to gain `least`.
        `low` is its optimum without the box."""
        first = self._first
        sizes = np.minimum(np.abs(best.x) + FLOOR * first.sizes, first.bounds[1] - first.bounds[0])
        while best.value - low.value > least:
            if (np.abs(low.x - best.x) <= (reach := self._radius * sizes) + 1e-9).all():
                break
            box = np.maximum(bounds[0], best.x - reach), np.minimum(bounds[1], best.x + reach)
            near = self._master.relax(low.subproblem, epsilon, box)
            if isinstance(near, Relaxation) and best.value - near.value > least:
                return near
            self._radius *= 1.5
        return low

    def adapt(self, kept: bool) -> None:
        self._radius *= GROW if kept else SHRINK
