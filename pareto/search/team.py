"""The workers of one front, what they know, and the points that they report."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pareto.base.labels import Floats
from pareto.problem import Problem
from pareto.runtime.run import Run, Stopped
from pareto.search.journal import Journal
from pareto.search.knowledge import Knowledge
from pareto.search.program import Program, Query, Solution
from pareto.search.worker import Worker
from pareto.solvers.protocol import SolverError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Reported:
    """A solution for the front, and the weights or limits that gave it."""

    solution: Solution
    origin: tuple[float, ...] | None = None
    # Kept even if dominated, to show a weakly efficient point.
    as_found: bool = False


class Team:
    def __init__(self, problem: Problem, run: Run, journal: Journal | None = None) -> None:
        self.run = run
        self.program = Program(problem)
        self.known = Knowledge(self.program, journal)
        self.reported: list[Reported] = []
        self.ends: list[Solution] = []
        # The pay-off table's ranges, zeros included; None until there is an estimate.
        self.ranges: Floats | None = None
        self._workers: dict[int, Worker] = {}

    def worker(self, lane: int) -> Worker:
        return self._workers.setdefault(lane, Worker(self.known, self.run))

    def set_ends(self, ends: list[Solution]) -> None:
        self.ends, self.ranges = ends, self.program.spread([end.values for end in ends])

    @property
    def scale(self) -> Floats:
        """What gaps are shares of: the ranges, or for an objective without one, its size."""
        solutions = self.ends or self.known.solutions
        size = np.abs(solutions[0].values) if solutions else np.ones(self.program.count)
        fallback = np.where(size > 0, size, 1.0)
        return fallback if self.ranges is None else np.where(self.ranges > 0, self.ranges, fallback)

    def report(self, solution: Solution, origin: Iterable[float] | None = None) -> None:
        self.reported.append(Reported(solution, None if origin is None else tuple(origin)))

    def all(
        self, function: Callable[[Item], Answer], items: Iterable[Item], label: str = ""
    ) -> list[Answer]:
        """Like `Run.map`, for work that is of no use unless every item is done."""
        boxed = self.run.map(lambda item: (function(item),), items, label)
        if any(box is None for box in boxed):
            raise Stopped(self.run.reason)
        return [box[0] for box in boxed if box is not None]

    def for_each_objective(self, find: Callable[[Worker, int], Answer]) -> list[Answer]:
        """Each end has a worker of its own, so it is the same for any number of threads."""
        ends = range(self.program.count)
        return self.all(lambda end: find(self.worker(end), end), ends, "pay-off table")

    def answered(self, query: Query, solve: Callable[[], Solution | None]) -> Solution | None:
        """The journal's answer to a query, or else a new one, which is then journalled."""
        if entry := self.known.recall(query.key):
            return next((Solution(x, self.program.values(x)) for x in entry["solutions"]), None)
        found = solve()
        self.known.record(query.key, [found] if found else [])
        return found

    def sweep(
        self,
        queries: Sequence[Query],
        origins: Sequence[Floats],
        places: Floats,
        starts: Floats,
        solve: Callable[[Worker, Query], Solution | None],
    ) -> None:
        """Answer and report every query. Each worker takes the one nearest to its last.

        Short steps keep a basis useful. `places` locates the queries, `starts` the workers.
        """
        waiting = np.ones(len(queries), dtype=bool)
        lock = threading.Lock()

        def take(position: Floats) -> int | None:
            with lock:
                if not waiting.any():
                    return None
                left = np.flatnonzero(waiting)
                nearest = int(left[np.abs(places[left] - position).sum(axis=1).argmin()])
                waiting[nearest] = False
                return nearest

        def work(lane: int) -> None:
            worker, position = self.worker(lane), starts[lane]
            while (index := take(position)) is not None:
                query, position = queries[index], places[index]
                try:
                    self.run.check()
                    if found := self.answered(query, lambda: solve(worker, query)):  # noqa: B023
                        self.report(found, origins[index])
                except SolverError as error:
                    self.run.fail(str(error))
                advance()

        with self.run.bar.counting("points", len(queries)) as advance:
            self.run.map(work, range(min(len(starts), self.run.workers)))
