"""The ends of the relaxation's front, from which the real ends are sought."""

from collections import deque
from contextlib import suppress

import numpy as np

from pareto.labels import Floats
from pareto.run import Stopped
from pareto.search.answer import exact, tie_broken
from pareto.search.program import Query
from pareto.search.relaxed import Relaxed
from pareto.search.team import Team
from pareto.search.worker import Worker
from pareto.solvers.protocol import SolverError

# Weights on the second objective, relative to the sizes of the two objectives' coefficients.
LADDER = 3.0 ** np.arange(-6, 9)


def find_guides(team: Team) -> list[Relaxed]:
    """One guide an objective; none if the relaxation is infeasible or unbounded.

    Holding one objective at its optimum by a row, as a lexicographic solve does, makes the
    simplex method crawl. A small weight on the others gives all but the same point at once.
    """
    program = team.program
    # The ranges are not known yet, so the first weights go by the sizes of the coefficients.
    sizes = np.abs(program.costs).sum(axis=1)
    sizes = np.where(sizes > 0, sizes, 1.0)
    if program.count == 2 and team.worker(0).is_large:
        guides = _climb_ladder(team, sizes)
    else:
        guides = _solve_ends(team, sizes)
    return guides and _solve_ends(team, program.spread([guide.values for guide in guides]), True)


def require_guides(team: Team) -> list[Relaxed]:
    """As `find_guides`, but an error that says why if there are none."""
    if guides := find_guides(team):
        return guides

    def diagnose(worker: Worker, objective: int) -> None:
        exact(worker, Query.on(objective, team.program.no_limits)) or worker.raise_infeasible()

    team.for_each_objective(diagnose)
    raise SolverError("the solver could not solve the model's relaxation")


def _solve_ends(team: Team, ranges: Floats, prove: bool = False) -> list[Relaxed]:
    def solve(worker: Worker, objective: int) -> Relaxed | None:
        alone = Query.on(objective, team.program.no_limits)
        guide = worker.relax(tie_broken(alone, ranges))
        return None if prove and guide and not worker.relax(alone) else guide

    found = team.for_each_objective(solve)
    return [] if None in found else [guide for guide in found if guide]


def _climb_ladder(team: Team, sizes: Floats) -> list[Relaxed]:
    """Sweep the relaxation's front by weights; a second worker comes from the far end."""
    no_limits = team.program.no_limits
    rungs = [Query(np.array([1.0, weight * sizes[0] / sizes[1]]), no_limits) for weight in LADDER]
    waiting, found = deque(rungs), {}
    scouting = team.run.child(1, np.inf)

    def climb(worker: Worker, last: Relaxed | None, upward: bool) -> None:
        with suppress(IndexError):
            while last:
                rung = waiting.popleft() if upward else waiting.pop()
                found[rung] = last = worker.relax(rung, start=last)

    def work(lane: int) -> None:
        worker = team.worker(lane)
        if lane == 0:
            try:
                climb(worker, worker.relax(Query.on(0, no_limits)), upward=True)
            finally:
                scouting.stop("the other worker got there first")
            return
        # A cold solve at the far end may or may not be quicker than the climb to it.
        far_end = None
        with suppress(Stopped, SolverError):
            far_end = Worker(team.known, scouting).relax(rungs[-1], cold=True)
        climb(worker, far_end, upward=False)

    team.all(work, range(min(team.run.workers, 2)), "relaxation")
    team.run.solves += scouting.solves
    team.run.check()
    ends = [found.get(rungs[0]), found.get(rungs[-1])]
    return [] if None in ends else [end for end in ends if end]
