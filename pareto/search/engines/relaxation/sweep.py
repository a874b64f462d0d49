"""The initial sweep: the LP frontier of two objectives, found from both ends.

Which end is quick to solve from nothing, and which direction is quick to walk, depends on the
model. So both are tried, and the quicker covers more of the way. The sweep ends once the frontier
is roughly known; subproblems refine it where they need to.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise, takewhile

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime.run import Run, Stopped
from pareto.search.diving import Rounding
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.frontier import LpFrontier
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
        roundings: list[float],
    ) -> None:
        """The walkers share what they have `found`, and the seconds that their `roundings` took."""
        self._session, self.run, self._steps, self._found = session, session.state.run, steps, found
        self._down = bool(steps[0].weights[1] > steps[-1].weights[1])
        self._last = [None, *takewhile(bool, map(found.get, steps))][-1]
        self.seconds, self.is_solving, self._roundings = 0.0, False, roundings

    def step(self) -> bool:
        """False if there is no step left, or it has no optimum."""
        step = next((step for step in self._steps if step not in self._found), None)
        if step is None:
            return False
        session, started, last, self._last = self._session, time.monotonic(), self._last, None
        with suppress(Stopped):
            basis, self.is_solving = last and last.basis, True
            self._last = session.relax(step, basis=basis, new_costs=not self._down, far=self._down)
            self.seconds, self.is_solving = time.monotonic() - started, False
            if self._last:
                self._found[step] = self._last
                if self._down:
                    session.frontier.descended_to = step.weights[1]
                self._round_if_due(self._last)
        return self._last is not None

    def _round_if_due(self, vertex: Relaxation) -> None:
        """So that a run that is stopped early has a point, and a slow one has several."""
        session, gaps = self._session, RELAXATION.first_gap * np.abs(vertex.values)
        is_cheap = max(self._roundings, default=0.0) <= RELAXATION.rough_share * self.run.seconds
        known = (own.values for own in session.archive.solutions)
        is_new = all((np.abs(values - vertex.values) > 2 * gaps).any() for values in known)
        if is_cheap and is_new and not session.model.is_lp:
            started = time.monotonic()
            next(session.repair(vertex, gaps, Rounding()), None)
            self._roundings.append(time.monotonic() - started)


def sweep_weights(
    state: State, frontier: LpFrontier, session: Callable[[Run], RelaxationSession]
) -> list[Floats]:
    """Fills the frontier and gives its two ends; none if the relaxation has no optimum there."""
    run, sizes = state.run, state.model.sizes
    steps = [
        Subproblem.weighted(np.array([1.0, each]))
        for each in np.array(RELAXATION.weights) * sizes[0] / sizes[1]
    ]
    # A run that is resumed has some already.
    known = {vertex.subproblem.key: vertex for vertex in frontier.vertices}
    found = {step: known[step.key] for step in steps if step.key in known}
    walkers: list[_Walker] = []
    roundings: list[float] = []

    def walker(direction: int, seconds: float = np.inf) -> _Walker:
        child = run.child(run.cores // run.workers, seconds)
        walkers.append(_Walker(session(child), steps[::direction], found, roundings))
        return walkers[-1]

    def ends() -> list[Floats]:
        both = [found[step].values for step in (steps[1], steps[-1]) if step in found]
        return both if len(both) == 2 else []

    def is_done() -> bool:
        if not (steps[0] in found and ends()):
            return False
        ranges, line = state.model.ranges(ends()), [found[s].values for s in steps if s in found]
        return (
            len(line) == len(steps)
            or not ranges.all()
            or all(
                state.bounds.segment_gap(*pair, ranges) <= RELAXATION.sweep_error
                for pair in pairwise(line)
            )
        )

    def race(own: _Walker) -> None:
        while not is_done() and own.step():
            pass
        for each in walkers if is_done() else ():
            if each.is_solving:
                each.run.stop("the frontier is known")

    def take_turns(up: _Walker) -> None:
        """For one thread. The far end gets as long as the near one took, or is walked to."""
        if is_done() or not up.step():
            return
        active = [up, walker(-1)] if walker(-1, up.seconds).step() else [up]
        up.seconds = 0.0
        while active and not is_done():
            quicker = min(active, key=lambda each: each.seconds)
            if not quicker.step():
                active.remove(quicker)

    both = run.workers > 1
    run.map(race if both else take_turns, [walker(1), walker(-1)] if both else [walker(1)], "LP")
    run.count_solves(sum(each.run.solves for each in walkers))
    run.check()
    if skipped := [step.weights[1] for step in steps[1:] if step not in found]:
        # Where neither walker has been, a vertex is sought from the nearer side.
        frontier.descended_to = float(np.sqrt(skipped[0] * skipped[-1]))
    return ends()
