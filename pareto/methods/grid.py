"""Solves a list of subproblems that is known beforehand."""

from collections.abc import Collection, Sequence

import numpy as np

from pareto.base.labels import Floats
from pareto.search.context import Context, Session
from pareto.search.subproblem import Subproblem


def solve_grid(
    context: Context,
    subproblems: Sequence[Subproblem],
    gaps: Floats,
    origins: Floats,
    places: Floats,
    starts: Floats,
) -> None:
    """Solve and report each. `places` locates the subproblems, and `starts` the workers.

    A worker takes the one nearest to its last, since short steps keep a basis useful.
    """
    waiting, positions = np.ones(len(subproblems), dtype=bool), list(starts)

    def nearest(worker: int, busy: Collection[int]) -> int | None:
        if not (left := np.flatnonzero(waiting)).size:
            return None
        index = int(left[np.abs(places[left] - positions[worker]).sum(axis=1).argmin()])
        waiting[index], positions[worker] = False, places[index]
        return index

    def solve(session: Session, index: int) -> None:
        if found := context.solve_efficient(session, subproblems[index], gaps):
            context.report(found, origins[index])

    context.schedule(nearest, solve, "Points", len(subproblems))
