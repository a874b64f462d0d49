"""The initial sweep: the LP frontier of two objectives, found from both ends.

Which end is quick to solve from nothing, and which direction is quick to walk, depends on the
model. So both are tried, and the quicker covers more of the way.
"""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime.run import Run, Stopped
from pareto.search.diving import Rounding
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.session import RelaxationSession
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem


class _Walker:
    """Solves the weighted sums that no other walker has, in order. It can be stopped alone."""

    def __init__(
        self,
        session: RelaxationSession,
        steps: list[Subproblem],
        found: dict[Subproblem, Relaxation],
    ) -> None:
        self._session, self.run, self._steps, self._found = session, session.state.run, steps, found
        self._down = bool(steps[0].weights[1] > steps[-1].weights[1])
        self._last, self.seconds = found.get(steps[0]), 0.0

    def step(self) -> bool:
        """False if there is no step left, or it has no optimum."""
        step = next((step for step in self._steps if step not in self._found), None)
        if step is None:
            return False
        session, started, last, self._last = self._session, time.monotonic(), self._last, None
        with suppress(Stopped):
            basis = last and last.basis
            self._last = session.relax(step, basis=basis, new_costs=not self._down, far=self._down)
            self.seconds = time.monotonic() - started
            if self._last:
                self._found[step] = self._last
                if self._down:
                    session.frontier.descended_to = step.weights[1]
                if len(self._found) == 1 and not session.model.is_lp:
                    # So that a run that is stopped early has a point.
                    gaps = RELAXATION.first_gap * np.abs(self._last.values)
                    next(session.repair(self._last, gaps, Rounding()), None)
        return self._last is not None


def sweep_weights(state: State, session: Callable[[Run], RelaxationSession]) -> list[Floats]:
    """Fills the frontier and gives its two ends; none if the relaxation has no optimum there."""
    run, sizes = state.run, state.model.sizes
    steps = [
        Subproblem.weighted(np.array([1.0, each]))
        for each in np.array(RELAXATION.weights) * sizes[0] / sizes[1]
    ]
    found: dict[Subproblem, Relaxation] = {}
    walkers: list[_Walker] = []

    def walker(direction: int, seconds: float = np.inf) -> _Walker:
        child = run.child(run.cores // run.workers, seconds)
        walkers.append(_Walker(session(child), steps[::direction], found))
        return walkers[-1]

    def race(own: _Walker) -> None:
        while own.step():
            pass
        for each in walkers if len(found) == len(steps) else ():
            each.run.stop("the two have met")

    def take_turns(up: _Walker) -> None:
        """For one thread. The far end gets as long as the near one took, or is walked to."""
        if not up.step():
            return
        active = [up, walker(-1)] if walker(-1, up.seconds).step() else [up]
        up.seconds = 0.0
        while active:
            quicker = min(active, key=lambda each: each.seconds)
            if not quicker.step():
                active.remove(quicker)

    both = run.workers > 1
    run.map(race if both else take_turns, [walker(1), walker(-1)] if both else [walker(1)], "LP")
    run.count_solves(sum(each.run.solves for each in walkers))
    run.check()
    ends = [found[step].values for step in (steps[1], steps[-1]) if step in found]
    return ends if len(ends) == 2 else []
