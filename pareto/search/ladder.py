"""The relaxation's front of a large two-objective model, swept by weights from both ends.

Which end is quick to solve from nothing, and which direction is quick to walk, depends on the
model. So both are tried, and the quicker covers more of the way.
"""

import time
from contextlib import suppress

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime.run import Stopped
from pareto.search.program import Query
from pareto.search.relaxed import Relaxed
from pareto.search.team import Team
from pareto.search.worker import Worker

# Weights on the second objective, relative to the sizes of the two objectives' coefficients.
LADDER = 3.0 ** np.arange(-6, 9)


class _Walker:
    """Takes its rungs in order. It has a run of its own, so it can be stopped alone."""

    def __init__(
        self, team: Team, rungs: list[Query], found: dict[Query, Relaxed], seconds: float = np.inf
    ) -> None:
        self.run = team.run.child(team.run.cores // team.run.workers, seconds)
        self.last_seconds = 0.0
        self._whole_run = team.run
        self._worker, self._rungs, self._found = Worker(team.known, self.run), rungs, found
        self._descending = bool(rungs[0].weights[1] > rungs[-1].weights[1])
        self._last = found.get(rungs[0])

    def step(self) -> bool:
        """Solve the next rung. False if there is none left, or it has no optimum."""
        rung = next((rung for rung in self._rungs if rung not in self._found), None)
        if rung is None:
            return False
        started, last, self._last = time.monotonic(), self._last, None
        with suppress(Stopped):
            self._last = self._worker.relax(
                rung, start=last, cold=last is None, descending=self._descending
            )
        self.last_seconds = time.monotonic() - started
        self._whole_run.count_solve()
        if self._last:
            self._found[rung] = self._last
            if self._descending:
                self._worker.known.hull.descended_to = rung.weights[1]
        return self._last is not None


def climb_ladder(team: Team, sizes: Floats) -> list[Relaxed]:
    """Fills the hull, and returns its two ends; none if the relaxation has no optimum there."""
    weights = [0.0, *(LADDER * sizes[0] / sizes[1])]
    rungs = [Query(np.array([1.0, weight]), team.program.no_limits) for weight in weights]
    found: dict[Query, Relaxed] = {}
    (_race if team.run.workers > 1 else _take_turns)(team, rungs, found)
    team.run.check()
    ends = [found[rung] for rung in (rungs[1], rungs[-1]) if rung in found]
    return ends if len(ends) == 2 else []


def _race(team: Team, rungs: list[Query], found: dict[Query, Relaxed]) -> None:
    walkers = [_Walker(team, rungs, found), _Walker(team, rungs[::-1], found)]

    def walk(walker: _Walker) -> None:
        while walker.step():
            pass
        if len(found) == len(rungs):
            for each in walkers:
                each.run.stop("the two have met")

    team.all(walk, walkers, "relaxation")


def _take_turns(team: Team, rungs: list[Query], found: dict[Query, Relaxed]) -> None:
    """For one worker. The far end gets as long as the near one took, or is walked to."""

    def walk(climber: _Walker) -> None:
        if not climber.step():
            return
        walkers = [climber]
        if _Walker(team, rungs[::-1], found, climber.last_seconds).step():
            walkers.append(_Walker(team, rungs[::-1], found))
        climber.last_seconds = 0.0
        while walkers:
            quicker = min(walkers, key=lambda walker: walker.last_seconds)
            if not quicker.step():
                walkers.remove(quicker)

    team.all(walk, [_Walker(team, rungs, found)], "relaxation")
