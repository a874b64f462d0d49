"""For methods that choose each subproblem from what is known so far."""

import threading
from collections.abc import Callable, Collection
from typing import Generic, TypeVar

import numpy as np

from pareto.base.labels import Floats
from pareto.search.program import Query, Solution
from pareto.search.team import Team
from pareto.search.worker import Worker
from pareto.search.zones import split_zones

Job = TypeVar("Job")


class _Board(Generic[Job]):
    """Hands out jobs until there is none left and no worker could still uncover one."""

    def __init__(self, choose: Callable[[int, Collection[Job]], Job | None]) -> None:
        self._choose = choose
        self._busy: dict[int, Job] = {}
        self._changed = threading.Condition()

    def take(self, lane: int) -> Job | None:
        with self._changed:
            while (job := self._choose(lane, self._busy.values())) is None and self._busy:
                self._changed.wait()
            if job is not None:
                self._busy[lane] = job
            return job

    def finish(self, lane: int) -> None:
        with self._changed:
            del self._busy[lane]
            self._changed.notify_all()


def explore(
    team: Team,
    choose: Callable[[int, Collection[Job]], Job | None],
    solve: Callable[[Worker, Job], None],
) -> None:
    """`choose(lane, jobs in progress)` runs under a lock, and never offers a job twice."""
    board = _Board(choose)

    def work(lane: int) -> None:
        while (job := board.take(lane)) is not None:
            try:
                team.run.check()
                solve(team.worker(lane), job)
                advance()
            finally:
                board.finish(lane)

    with team.run.bar.counting("subproblems", None) as advance:
        team.run.map(work, range(team.run.workers))


class Zones:
    """The zones in which a solution might still beat the front by more than the tolerance."""

    def __init__(self, team: Team, tolerance: float, ranges: Floats) -> None:
        self._team, self._tolerance, self._ranges = team, tolerance, ranges
        self._corners = np.full((1, team.program.count), np.inf)
        self._seen: set[Solution] = set()
        self._asked: set[bytes] = set()

    def next_query(self, lane: int, busy: Collection[Query]) -> Query | None:
        known, program = self._team.known, self._team.program
        for solution in known.solutions:
            if solution not in self._seen:
                self._seen.add(solution)
                self._corners = split_zones(self._corners, solution.values)
        gaps = known.gaps(self._corners, self._ranges)
        self._corners, gaps = self._corners[gaps > self._tolerance], gaps[gaps > self._tolerance]
        inset = np.maximum(program.steps, 0.5 * self._tolerance * self._ranges)
        objectives, corners = self._in_order(lane, gaps)
        for objective, corner in zip(objectives, corners, strict=True):
            limits = program.on_lattice(corner - inset)
            limits[objective] = np.inf
            query = Query.on(objective, limits)
            # A solve in progress may well close this zone too.
            covered = any((corner - inset <= other.limits).all() for other in busy)
            if query.key not in self._asked and not (covered and program.count > 2):
                self._asked.add(query.key)
                return query
        return None

    def _in_order(self, lane: int, gaps: Floats) -> tuple[list[int], Floats]:
        """Each zone with the objective to minimise in it, the most promising first."""
        corners = self._corners
        values = np.array([solution.values for solution in self._team.known.solutions])
        if corners.shape[1] == 2:
            # Two workers walk in from the two ends; any more take zones in between.
            order = np.argsort(corners[:, lane % 2], kind="stable")
            order = np.roll(order, -(len(order) * (lane // 2) // self._team.run.workers))
            return [lane % 2] * len(order), corners[order]
        low, high = values.min(axis=0), values.max(axis=0)
        sides = np.log(np.minimum(corners, 2 * high - low + 1) - low + 1e-3 * (high - low) + 1e-12)
        # The widest limits give the strongest proof; a finite side means that a start is known.
        volumes = np.where(np.isfinite(corners), sides.sum(axis=1)[:, None] - sides, -np.inf)
        priority = np.minimum(gaps, 1e9) if self._tolerance else volumes.max(axis=1)
        order = np.argsort(-priority, kind="stable")
        return list(volumes.argmax(axis=1)[order]), corners[order]
