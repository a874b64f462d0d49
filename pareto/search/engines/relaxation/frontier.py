"""The LP frontier: the weighted-sum optima of the relaxation that have been found so far."""

import threading

import numpy as np

from pareto.base.labels import Floats
from pareto.search.subproblem import Relaxation


class LpFrontier:
    """Safe to share between threads. Each vertex has a basis from which any of them can go on."""

    def __init__(self) -> None:
        self.vertices: tuple[Relaxation, ...] = ()
        # Pairs that a dive has ended on: they share their integers, and so do their combinations.
        self.pairs: tuple[tuple[Relaxation, Relaxation], ...] = ()
        # By its weights, the basis that a weighted LP had reached when it was stopped.
        self.unfinished: dict[tuple[float, ...], object] = {}
        # Above this weight on the second objective, lowering it proved quicker than raising it.
        self.descended_to = np.inf
        self._lock = threading.Lock()
        self._edge_locks: dict[Relaxation, threading.Lock] = {}

    def add(self, vertex: Relaxation) -> None:
        with self._lock:
            self.vertices = (*self.vertices, vertex)

    def add_pair(self, outside: Relaxation, inside: Relaxation) -> None:
        with self._lock:
            self.pairs = (*self.pairs, (outside, inside))

    def refining(self, vertex: Relaxation) -> threading.Lock:
        """Held while a thread looks beyond this vertex, so that no other repeats the solve."""
        with self._lock:
            return self._edge_locks.setdefault(vertex, threading.Lock())

    def nearest(self, weights: Floats) -> Relaxation | None:
        """The vertex that is best for these weights, and among equals the latest."""
        return min(self.vertices[::-1], key=lambda vertex: weights @ vertex.values, default=None)

    def around(self, epsilon: float) -> tuple[Relaxation | None, list[Relaxation]]:
        """Two objectives: the vertex just outside a bound on the second, and those inside it."""
        ordered = sorted(self.vertices, key=lambda vertex: (-vertex.values[1], -vertex.values[0]))
        outside = [vertex for vertex in ordered if vertex.values[1] > epsilon]
        return (outside[-1] if outside else None), ordered[len(outside) :]

    def integral_combinations(self, epsilon: float) -> list[Floats]:
        """The combinations at this bound of the pairs of earlier dives. They take no solve."""
        return [
            between(outside, inside, epsilon)
            for outside, inside in self.pairs
            if inside.values[1] <= epsilon <= outside.values[1]
        ]


def between(outside: Relaxation, inside: Relaxation, epsilon: float) -> Floats:
    """The point on the line between two solutions at which the second objective is `epsilon`."""
    if outside.values[1] <= epsilon:
        return outside.x
    share = np.clip((outside.values[1] - epsilon) / (outside.values[1] - inside.values[1]), 0, 1)
    return outside.x + share * (inside.x - outside.x)
