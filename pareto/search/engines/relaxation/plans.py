"""From an LP's solution whose leading decisions are whole, to solutions of the model."""

from collections.abc import Iterator

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.search.diving import fractional
from pareto.search.engines.direct import DirectEngine, DirectSession
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.frontier import LpFrontier
from pareto.search.engines.relaxation.reduced import ReducedLp, Reduction
from pareto.search.engines.relaxation.symmetry import Sharing
from pareto.search.state import State
from pareto.search.subproblem import Solution, Subproblem


class PlanSession(DirectSession):
    """A session on reduced LPs, unless the solver hands on no bases and so has no `reduction`."""

    def __init__(
        self, engine: DirectEngine, state: State, frontier: LpFrontier, reduction: Reduction | None
    ) -> None:
        super().__init__(engine, state)
        self.frontier, self._reduction, self._held = frontier, reduction, self.spare
        if reduction:
            self.main, self.spare, self._held = (ReducedLp(state.run, reduction) for _ in range(3))
        # By the leading decisions: how they were shared out.
        self._shared: dict[bytes, Floats | None] = {}

    @cached_property
    def _sharing(self) -> Sharing:
        assert self._reduction and self._reduction.classes
        return Sharing(self.model, self.state.run, self.decisions, self._reduction.classes[1])

    def completed(self, x: Floats, subproblem: Subproblem, gaps: Floats) -> Iterator[Solution]:
        if not fractional(x[self.decisions.members]).size:
            yield from super().completed(x, subproblem, gaps)
        elif (shared := self.replanned(x, subproblem)) is not None:
            yield from super().completed(shared, subproblem, gaps)

    def replanned(self, x: Floats, subproblem: Subproblem) -> Floats | None:
        """The LP's best solution with the decisions of x, whose counts are shared out first."""
        if (plan := self._plan_of(x)) is None:
            return None
        # Proving an LP infeasible can take far longer than passing twice its value.
        value, size = subproblem.weigh(self.model.values(x)), subproblem.weights @ self.model.costs
        cutoff = value + (np.abs(size) @ np.abs(x) or np.inf)
        found = self.solve_lp(self._held, subproblem, False, part=(plan, plan), cutoff=cutoff)
        return found.x if found else None

    def _plan_of(self, x: Floats) -> Floats | None:
        decisions = self.decisions
        if not fractional(plan := decisions.of(x)).size:
            return np.round(plan)
        if (key := (np.round(plan[: decisions.leading]) + 0.0).tobytes()) not in self._shared:
            shared = self._sharing(x)
            # A solve that was cut short must not be remembered as a failure.
            self.state.run.check()
            self._shared[key] = None if shared is None else np.round(decisions.of(shared))
        return self._shared[key]

    def made_of(
        self, x: Floats, subproblem: Subproblem, wider: Subproblem, gap: float
    ) -> Iterator[Solution]:
        """Ever better solutions for `wider`, from one of the subproblem's LP.

        Where the front is steep, the same integers do far better under the looser ε-bounds.
        """
        gaps, aim = (
            np.full(self.model.count, gap / wider.weights.sum()),
            self.tie_broken(wider, gap),
        )
        if self.scenario_repair:
            for found in self.completed(x, subproblem, gaps):
                yield found
                # Scenario repair ignores the ε-bounds.
                if polished := self.polished(found, aim):
                    yield polished
            return
        if not fractional(x[self.decisions.members]).size and (own := self.archive.add(x)):
            yield own
        if best := self.archive.add(self.replanned(x, aim)):
            yield best

    def try_neighbours(self, subproblem: Subproblem, gap: float) -> None:
        """The plans of the nearest solutions, inside and outside the ε-bounds, may serve here."""
        model, aim = self.model, self.tie_broken(subproblem, gap)
        outside = [own for own in self.archive.solutions if not model.meets(own, aim.epsilon)]
        nearest = max(outside, key=lambda own: aim.weigh(own.values), default=None)
        for known in filter(None, (self.archive.best(aim), nearest)):
            if (x := self.replanned(known.x, aim)) is not None:
                gaps = np.full(model.count, gap / aim.weights.sum())
                if not self.archive.dominating(model.values(x) + RELAXATION.least_gain * gaps):
                    next(self.completed(x, aim, gaps), None)

    def tie_broken(self, subproblem: Subproblem, gap: float) -> Subproblem:
        """With weights on the other objectives that can cost only a small share of the gap."""
        values = [vertex.values for vertex in self.frontier.vertices]
        ranges = self.model.ranges(values) if values else np.zeros(self.model.count)
        small = RELAXATION.least_gain * gap / np.where(ranges > 0, ranges, np.inf)
        weights = np.where(subproblem.weights > 0, subproblem.weights, small)
        return Subproblem(weights, subproblem.epsilon)
