"""Solutions of the relaxation, and the store of those that lie on its front."""

import threading
from dataclasses import dataclass, field

import numpy as np

from pareto.base.labels import Floats
from pareto.search.program import Query


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An LP's optimum for `query`. `prices` are the duals of its limits."""

    query: Query
    x: Floats
    values: Floats
    prices: Floats
    basis: object = None

    @property
    def value(self) -> float:
        return self.query.of(self.values)


@dataclass
class Hull:
    """Shared by the workers of a large model; its lists only grow."""

    # Optima of weighted sums. Each is a place from which any worker can go on.
    vertices: list[Relaxed] = field(default_factory=list)
    # Pairs that a dive has ended on: their blends are likely to be whole too.
    pairs: list[tuple[Relaxed, Relaxed]] = field(default_factory=list)
    # Above this weight on the second objective, lowering it proved quicker than raising it.
    descended_to: float = np.inf

    _locks: dict[Relaxed, threading.Lock] = field(default_factory=dict)

    def refining(self, vertex: Relaxed) -> threading.Lock:
        """Held while a worker looks beyond this vertex, so that no other repeats the solve."""
        return self._locks.setdefault(vertex, threading.Lock())

    def nearest(self, weights: Floats) -> Relaxed | None:
        """The vertex that is best for these weights, and among equals the latest."""
        return min(self.vertices[::-1], key=lambda vertex: weights @ vertex.values, default=None)

    def around(self, limit: float) -> tuple[Relaxed | None, list[Relaxed]]:
        """Two objectives: the vertex just outside a limit on the second, and those inside it."""
        ordered = sorted(self.vertices, key=lambda vertex: (-vertex.values[1], -vertex.values[0]))
        outside = [vertex for vertex in ordered if vertex.values[1] > limit]
        return (outside[-1] if outside else None), ordered[len(outside) :]


def blend(outside: Relaxed, inside: Relaxed, limit: float) -> Floats:
    """The point on the line between two solutions at which the second objective meets the limit."""
    if outside.values[1] <= limit:
        return outside.x
    share = np.clip((outside.values[1] - limit) / (outside.values[1] - inside.values[1]), 0, 1)
    return outside.x + share * (inside.x - outside.x)
