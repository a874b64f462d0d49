"""For large models: prove each point by the LP relaxation, and branch only where that fails.

docs/contributing/algorithms.md has the formulas of the convex combination and of the kept tree.
"""

from collections.abc import Iterator

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.runtime.run import Run
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.protocol import Entry
from pareto.search.engines.relaxation.kept import Kept
from pareto.search.engines.relaxation.saving import Saving
from pareto.search.engines.relaxation.session import RelaxationSession
from pareto.search.engines.relaxation.sweep import sweep_weights
from pareto.search.state import State


class RelaxationEngine(DirectEngine):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.kept = Kept(state, self.decisions)
        self.decisions, self._saving = self.kept.decisions, Saving(state.model, self.kept)

    def session(self, run: Run | None = None) -> RelaxationSession:
        """`run` lets it be stopped alone."""
        state = self.state
        own = State(state.model, run or state.run, state.archive, state.bounds, state.patience)
        return RelaxationSession(self, own, self.kept)

    def news(self) -> Iterator[tuple[str, Entry]]:
        yield from super().news()
        yield from self._saving.news()

    def restore(self, entry: Entry) -> None:
        super().restore(entry)
        self._saving.restore(entry)

    def initial_sweep(self) -> list[Floats]:
        return self._ends

    @cached_property
    def _ends(self) -> list[Floats]:
        if self.state.model.count != 2:
            return []
        return sweep_weights(self.state, self.kept.frontier, self.session)
