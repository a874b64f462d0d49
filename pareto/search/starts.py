"""Relaxed solutions for a query, each with the means to dive from it.

On a large model a binding limit on an objective makes every simplex step dense. Changing weights
does not, so there a limit is met by blending two weighted optima instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pareto.base.labels import Floats
from pareto.search.dive import Resolve
from pareto.search.program import Query
from pareto.search.relaxed import Relaxed, blend
from pareto.search.worker import Worker
from pareto.solvers.protocol import Model

# A blend may lie this share of the tolerance above the relaxation's true front.
BLEND_ERROR = 0.25
MOST_REFINEMENTS = 20


@dataclass(frozen=True, eq=False)
class Start:
    x: Floats
    # What loosening each limit by one unit would save.
    prices: Floats
    # Each call begins a new dive from x.
    descend: Callable[[], Resolve]


class _Descent:
    """Re-solves one LP within ever tighter bounds, the first time from a given basis."""

    def __init__(self, worker: Worker, model: Model, query: Query, basis: object) -> None:
        self._worker, self._model, self._query, self._basis = worker, model, query, basis

    def solve(self, lower: Floats, upper: Floats) -> Relaxed | None:
        basis, self._basis = self._basis, None
        return self._worker.try_lp(self._model, self._query, lower=lower, upper=upper, basis=basis)

    def __call__(self, lower: Floats, upper: Floats) -> Floats | None:
        relaxed = self.solve(lower, upper)
        return relaxed.x if relaxed else None


class _PairDescent:
    """Re-solves the two ends of a blend."""

    def __init__(
        self, worker: Worker, outside: Relaxed, inside: list[Relaxed], limit: float
    ) -> None:
        self._limit, self._pairs = limit, worker.known.hull.pairs
        self._outside = _Descent(worker, worker.relaxation, outside.query, outside.basis)
        self._inside = [_Descent(worker, worker.spare, end.query, end.basis) for end in inside[:3]]
        self._integers = worker.dive_columns

    def __call__(self, lower: Floats, upper: Floats) -> Floats | None:
        outside = self._outside.solve(lower, upper)
        if outside is None or outside.values[1] <= self._limit:
            return outside.x if outside else None
        inside = self._inside[0].solve(lower, upper)
        # Rounding may have pushed this end over the limit; then try one further in.
        while inside and inside.values[1] > self._limit and len(self._inside) > 1:
            del self._inside[0]
            inside = self._inside[0].solve(lower, upper)
        if inside is None or inside.values[1] > self._limit:
            return None
        if np.allclose(outside.x[self._integers], np.round(inside.x[self._integers]), 0, 1e-7):
            self._pairs.append((outside, inside))
        return blend(outside, inside, self._limit)


def start_at(worker: Worker, relaxed: Relaxed, query: Query | None = None) -> Start:
    """Dive under `query`, by default the one that gave this solution."""
    return Start(
        relaxed.x,
        relaxed.prices,
        lambda: _Descent(worker, worker.relaxation, query or relaxed.query, relaxed.basis),
    )


def blended_start(worker: Worker, query: Query, margins: Floats) -> Start | None:
    """For the first of two objectives under a limit on the second, if the hull reaches that far."""
    limit, known = query.limits[-1], worker.known
    if query.limits.size != 2 or np.isfinite(query.limits[0]) or np.isinf(limit):
        return None
    for attempt in range(MOST_REFINEMENTS + 1):
        outside, inside = known.hull.around(limit)
        if not inside:
            return None
        if outside is None:
            return start_at(worker, inside[0])
        drop = outside.values - inside[0].values
        weights = np.array([1.0, max(-drop[0] / drop[1], 0.0)])
        x = blend(outside, inside[0], limit)
        prices = np.array([0.0, weights[1]])
        start = Start(x, prices, partial(_PairDescent, worker, outside, inside, limit))
        error = worker.program.values(x)[0] - known.bound(Query.on(0, query.limits))
        if error <= BLEND_ERROR * weights @ margins or attempt == MOST_REFINEMENTS:
            break
        with known.hull.refining(outside):
            now_outside, now_inside = known.hull.around(limit)
            if now_outside is not outside or now_inside[0] is not inside[0]:
                continue
            descending = bool(weights[1] > known.hull.descended_to)
            between = worker.relax(
                Query(weights, worker.program.no_limits),
                start=inside[0] if descending else outside,
                descending=descending,
            )
        if between is None or between.value >= weights @ (outside.values - 0.01 * margins):
            break
    return start


def reused_blend(worker: Worker, limit: float) -> Floats | None:
    """The best blend that meets the limit among the pairs of earlier dives. It takes no solve."""
    blends = [
        blend(outside, inside, limit)
        for outside, inside in list(worker.known.hull.pairs)
        if inside.values[1] <= limit <= outside.values[1]
    ]
    return min(blends, key=lambda x: worker.program.values(x)[0], default=None)
