"""Meets an ε-bound by a convex combination of two weighted-sum optima.

On a large model a binding ε-bound makes every simplex step dense. A change of weights does not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pareto.base.labels import Floats
from pareto.search.decisions import Part
from pareto.search.engines.direct import DirectSession, LpDescent
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.frontier import LpFrontier, between
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.search.tolerances import INTEGRALITY


@dataclass(frozen=True, eq=False, kw_only=True)
class Combination(Relaxation):
    outside: Relaxation
    # The vertices inside the ε-bound, the nearest first.
    inside: list[Relaxation]


def combined(
    state: State,
    frontier: LpFrontier,
    subproblem: Subproblem,
    gaps: Floats,
    refine: Callable[[Subproblem, Relaxation, bool], Relaxation | None],
) -> Relaxation | None:
    """For the first of two objectives under a bound on the second, if the frontier reaches it.

    `refine(subproblem, start, descending)` finds a new vertex.
    """
    if np.isfinite(subproblem.epsilon).tolist() != [False, True]:
        return None
    epsilon = subproblem.epsilon[1]
    for attempt in range(RELAXATION.most_refinements + 1):
        outside, inside = frontier.around(epsilon)
        if outside is None or not inside:
            return inside[0] if inside else None
        drop = outside.values - inside[0].values
        normal = np.array([1.0, max(-drop[0] / drop[1], 0.0)])
        x = between(outside, inside[0], epsilon)
        values = state.model.values(x)
        found = Combination(subproblem, x, values, normal * [0, 1], outside=outside, inside=inside)
        error = values[0] - state.bounds.bound(Subproblem.minimise(0, subproblem.epsilon))
        if (
            error <= RELAXATION.combination_error * normal @ gaps
            or attempt == RELAXATION.most_refinements
        ):
            break
        with frontier.refining(outside):
            now_outside, now_inside = frontier.around(epsilon)
            if now_outside is not outside or now_inside[0] is not inside[0]:
                continue
            descending = bool(normal[1] > frontier.descended_to)
            start = inside[0] if descending else outside
            vertex = refine(Subproblem.weighted(normal), start, descending)
        if vertex is None or vertex.value >= normal @ (outside.values - 0.01 * gaps):
            break
    return found


class CombinationDescent(LpDescent):
    """Dives at both ends of a combination at once."""

    def __init__(
        self, session: DirectSession, frontier: LpFrontier, start: Combination, room: float
    ) -> None:
        self._session, self._outside = session, LpDescent.of(session, session.main, start.outside)
        self._inside = [LpDescent.of(session, session.spare, end) for end in start.inside[:3]]
        self._frontier, self._epsilon, self.x = frontier, start.subproblem.epsilon[1], start.x
        self._cutoff = start.values[0] + room

    def __call__(self, part: Part) -> Floats | None:
        decisions, epsilon = self._session.decisions, self._epsilon
        if (outside := self._outside.solve(part)) is None:
            return None
        inside = outside if outside.values[1] <= epsilon else self._inside[0].solve(part)
        # Rounding may have pushed this end over the bound; then try one further in.
        while inside and inside.values[1] > epsilon and len(self._inside) > 1:
            del self._inside[0]
            inside = self._inside[0].solve(part)
        if inside is None or inside.values[1] > epsilon:
            return None
        apart = np.abs(decisions.of(outside.x) - np.round(decisions.of(inside.x)))
        if inside is not outside and (apart[: decisions.leading] <= INTEGRALITY).all():
            self._frontier.add_pair(outside, inside)
        if self._session.model.values(x := between(outside, inside, epsilon))[0] > self._cutoff:
            return None
        self.x = x
        return self.x
