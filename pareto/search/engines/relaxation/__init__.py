"""For large models: prove each point by the LP relaxation, and branch only where that fails.

docs/contributing/algorithms.md has the formulas of the convex combination and of the kept tree.
"""

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.runtime.run import Run
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.relaxation.frontier import LpFrontier
from pareto.search.engines.relaxation.session import RelaxationSession
from pareto.search.engines.relaxation.sweep import sweep_weights
from pareto.search.state import State


class RelaxationEngine(DirectEngine):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.frontier = LpFrontier()

    def session(self, run: Run | None = None) -> RelaxationSession:
        """`run` lets it be stopped alone."""
        state = self.state
        own = State(state.model, run or state.run, state.archive, state.bounds, state.patience)
        return RelaxationSession(self, own, self.frontier)

    def initial_sweep(self) -> list[Floats]:
        return self._ends

    @cached_property
    def _ends(self) -> list[Floats]:
        return sweep_weights(self.state, self.session) if self.state.model.count == 2 else []
