"""What a method may ask of an engine. `gaps` are absolute, one for each objective."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pareto.base.labels import Floats
from pareto.search.diving import Rounding
from pareto.search.subproblem import Relaxation, Solution, Subproblem

# Arrays by name, for a checkpoint.
Entry = dict[str, np.ndarray]


class Session(Protocol):
    """One for a thread. It adds what it finds to the archive and to the lower bound set."""

    def solve(self, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        """An answer in the sense of `State.is_solved`; None if the subproblem is infeasible."""

    def relax(self, subproblem: Subproblem, gaps: Floats | None = None) -> Relaxation | None:
        """The LP's optimum, or with `gaps` a solution well within them. None if it has none."""

    def repair(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None = None
    ) -> Iterator[Solution]:
        """Feasible solutions near a relaxed one, by ever dearer means, or by this one dive."""

    def fix_integers(self, solution: Solution, subproblem: Subproblem) -> Solution | None:
        """The subproblem's best solution with these integers. It is not added to the archive."""


class Engine(Protocol):
    """One for a front. It owns what its sessions share."""

    # How many sessions may work at once.
    workers: int
    # Whether a tolerance would save it nothing, so that every gap may be 0.
    ignores_tolerance: bool
    # Whether `Session.relax` without gaps gives the LP's very optimum.
    relaxes_exactly: bool
    # Whether it hands the solver the extensive form.
    sees_whole_model: bool

    def session(self) -> Session: ...

    def initial_sweep(self) -> list[Floats]:
        """Prepare for a whole front. Gives the relaxation's ends, roughly, if that finds them."""

    def news(self) -> Iterator[tuple[str, Entry]]:
        """What is worth keeping since it was last asked. A named entry replaces its namesake."""

    def restore(self, entry: Entry) -> None:
        """Take back one from an earlier run on the same model, before any work begins."""

    def diagnose(self) -> None:
        """After a failure: raise an error if the model is to blame, or else try for a point."""
