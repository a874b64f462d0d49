"""Going on with a front from its journal, with the effort of all its runs added up."""

from dataclasses import replace

import numpy as np

from pareto.batch.journal import FileJournal
from pareto.front import Front
from pareto.methods import Plan
from pareto.problem import Problem
from pareto.runtime.run import Run

_EFFORT = "effort"


class _Metered:
    """Stamps each entry with the seconds and solves spent on its front up to then."""

    def __init__(self, journal: FileJournal, run: Run) -> None:
        self._journal, self._run = journal, run
        self._entries = journal.load()
        stamps = [entry.pop(_EFFORT) for entry in self._entries.values()]
        self.earlier = np.max([np.zeros(2), *stamps], axis=0)

    def load(self) -> dict[str, dict[str, np.ndarray]]:
        return {key: entry for key, entry in self._entries.items() if entry}

    def record(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        effort = self.earlier + np.array([self._run.seconds, self._run.solves])
        self._journal.record(key, {**arrays, _EFFORT: effort})


def resume(plan: Plan, problem: Problem, journal: FileJournal, run: Run) -> Front:
    """Counting the last run alone would flatter a method in the metrics."""
    metered = _Metered(journal, run)
    front = plan.run(problem, metered, run)
    if not front.complete:
        metered.record(_EFFORT, {})
    seconds, solves = metered.earlier
    return replace(front, seconds=front.seconds + float(seconds), solves=front.solves + int(solves))
