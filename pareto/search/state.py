"""What the workers of one front share."""

from dataclasses import dataclass

from pareto.base.labels import Floats
from pareto.runtime.run import Run
from pareto.search.archive import Archive
from pareto.search.bounds import LowerBoundSet
from pareto.search.model import ScaledModel
from pareto.search.patience import Patience
from pareto.search.subproblem import Subproblem


@dataclass(eq=False)
class State:
    model: ScaledModel
    run: Run
    archive: Archive
    bounds: LowerBoundSet
    patience: Patience

    def note(self, gap: float, wanted: float) -> None:
        """Show a subproblem's gap. One that falls is progress, once there is a point to show."""
        self.run.bar.note(gap, wanted)
        if self.archive.solutions:
            self.patience.note(gap)

    def is_solved(self, subproblem: Subproblem, gaps: Floats) -> bool:
        """Whether the archive's best is a proven answer: no solution beats both its value and the
        ε-bounds by all of the absolute `gaps` at once. If it has none, none exists."""
        best = self.archive.best(subproblem)
        proven = subproblem.tightened(gaps) if best else subproblem
        return self.bounds.proves(proven, best, subproblem.weigh(gaps))
