"""Refines wherever bound and solutions differ most, until the whole front is proven."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pareto.base.labels import Floats
from pareto.methods.exploration import Zones, explore
from pareto.methods.method import Method, Settings
from pareto.search.answer import is_settled, within
from pareto.search.coverage import are_joined, gap_between
from pareto.search.payoff import find_ends
from pareto.search.program import Query, Solution
from pareto.search.team import Team
from pareto.search.worker import SMALL, Worker

# The share of the tolerance left to each subproblem; the rest is for the space between points.
SUBPROBLEM_SHARE = 0.75
FINE = 1e-3


@dataclass(frozen=True, eq=False)
class _Job:
    """A query between two neighbours; for a `bridge`, with the first one's integers held."""

    first: Solution
    second: Solution
    query: Query
    bridge: bool = False

    @property
    def key(self) -> bytes:
        return self.query.key + (self.first.values.tobytes() if self.bridge else b"")


def generate(team: Team, settings: Settings) -> None:
    program, tolerance = team.program, settings.tolerance
    # A small model asked for a fine front is solved exactly, so that its points are efficient.
    exact = program.integer.size <= SMALL and tolerance <= FINE
    find_ends(team, 0.0 if exact else tolerance)
    share = 0.0 if exact else SUBPROBLEM_SHARE if program.count == 2 else 0.4
    margins = share * tolerance * np.asarray(team.ranges)
    # Part of a step taken off a limit would cost a whole one.
    margins -= np.mod(margins, program.steps, out=np.zeros_like(margins), where=program.steps > 0)

    def solve(worker: Worker, query: Query) -> None:
        team.answered(query, lambda: within(worker, query, margins))

    def refine(worker: Worker, job: _Job) -> None:
        if job.bridge:
            _bridge(worker, job, tolerance * team.scale)
        else:
            solve(worker, job.query)

    if program.count == 2:
        explore(team, _Intervals(team, tolerance, margins).next_job, refine)
    else:
        explore(team, Zones(team, tolerance, team.scale).next_query, solve)
    for solution in team.known.solutions:
        team.report(solution)


class _Intervals:
    """The stretches between neighbouring solutions of a two-objective front."""

    def __init__(self, team: Team, tolerance: float, margins: Floats) -> None:
        self._team, self._tolerance, self._margins = team, tolerance, margins
        self._asked: set[bytes] = set()
        self._closed: set[tuple[Solution, Solution]] = set()

    def next_job(self, lane: int, busy: Collection[_Job]) -> _Job | None:
        known, program, scale = self._team.known, self._team.program, self._team.scale
        front = sorted(known.solutions, key=lambda solution: solution.values[0])
        taken = {(job.first, job.second) for job in busy}
        still_open = []
        for pair in pairwise(front):
            if pair in self._closed or pair in taken:
                continue
            joined = are_joined(program, *pair)
            gap = gap_between(known, pair[0].values, pair[1].values, joined, scale)
            # One whole step may be any small share of the range.
            if gap <= self._tolerance + (0.0 if program.steps.all() else 1e-9):
                self._closed.add(pair)
            else:
                still_open.append((gap, pair, joined))
        for _, pair, joined in sorted(still_open, key=lambda entry: -entry[0]):
            for job in self._jobs(*pair, joined):
                if job.key not in self._asked:
                    self._asked.add(job.key)
                    return job
        return None

    def _jobs(self, first: Solution, second: Solution, joined: bool) -> list[_Job]:
        """What to try in a stretch, in order. The last always closes it or finds a new point."""
        team, program = self._team, self._team.program
        corner = np.maximum(first.values, second.values)
        sides = np.abs(first.values - second.values)
        # On a large model, extra points cost less than LPs with limits, unless very many are due.
        large = team.worker(0).is_large and self._tolerance > FINE
        middle = Query.on(0, np.array([np.inf, corner[1] - sides[1] / 2]))
        if joined:
            # Along the segment's normal lies its worst error, and for an LP a corner of the front.
            normal = sides[::-1] / (sides[::-1] @ team.scale)
            free, boxed = Query(normal, program.no_limits), Query(normal, corner)
            queries = [free] if program.is_lp else [middle, free, boxed] if large else [boxed]
            return [_Job(first, second, query) for query in queries]
        spare = self._tolerance * team.scale - self._margins
        inset = max(spare[1], program.steps[1], 20 * program.noise(corner)[1])
        jobs = []
        if sides[1] > 2 * max(inset, self._tolerance * team.scale[1]):
            if not (program.steps.all() or large):
                foot = np.array([np.inf, second.values[1] + inset])
                jobs.append(_Job(first, second, Query.on(0, foot), bridge=True))
            shifted = Query(middle.weights, middle.limits - self._margins)
            if not is_settled(team.worker(0), shifted, second, self._margins[0]):
                jobs.append(_Job(first, second, middle))
        return [*jobs, _Job(first, second, Query.on(0, np.array([np.inf, corner[1] - inset])))]


def _bridge(worker: Worker, job: _Job, margins: Floats) -> None:
    """With its integers held, one solution reaches along a whole LP front towards the next."""
    program, known = worker.program, worker.known
    bounds = program.fixing(job.first.x, program.integers)
    # Stop just short of the neighbour in both objectives, so as not to be dominated by it.
    ceiling = job.second.values[0] - max(margins[0] / 4, 20 * program.noise(job.second.values)[0])
    end = worker.solve_lp(worker.spare, job.query, **bounds)
    if end is None or end.values[0] > ceiling:
        end = worker.solve_lp(worker.spare, Query.on(1, np.array([ceiling, np.inf])), **bounds)
    if end and end.values[1] < job.first.values[1] - margins[1] / 2:
        known.offer(end.x)


METHOD = Method(
    summary="No grid: refines until the whole front is proven to the tolerance",
    generate=generate,
    covers=True,
)
