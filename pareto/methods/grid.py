"""Solves a list of subproblems that is known beforehand."""

from collections.abc import Collection, Sequence

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.context import Context, Session
from pareto.search.subproblem import Subproblem

# A hole is wide if its middle is this share of a range away from every solution.
HOLE = 0.2


def solve_grid(
    context: Context,
    subproblems: Sequence[Subproblem],
    gaps: Floats,
    origins: Floats,
    places: Floats,
    starts: Floats,
) -> None:
    """Solve and report each. `places` locates the subproblems, and `starts` the workers.

    A worker takes the one nearest to its last, since short steps keep a basis useful. But on a
    large model, any wide hole in the front is filled first, in case the run is stopped.
    """
    waiting, positions = np.ones(len(subproblems), dtype=bool), list(starts)

    def nearest(worker: int, busy: Collection[int]) -> int | None:
        if not (left := np.flatnonzero(waiting)).size:
            return None
        if context.policy.is_large and (wide := _in_holes(context, subproblems, left, busy)).size:
            left = wide
        index = int(left[np.abs(places[left] - positions[worker]).sum(axis=1).argmin()])
        waiting[index], positions[worker] = False, places[index]
        return index

    def solve(session: Session, index: int) -> None:
        if found := context.solve_efficient(session, subproblems[index], gaps):
            context.report(found, origins[index])

    context.schedule(nearest, solve, "Points", len(subproblems))


def _in_holes(
    context: Context, subproblems: Sequence[Subproblem], left: Integers, busy: Collection[int]
) -> Integers:
    """With two objectives, the one whose ε-bound is furthest from any solution, if that is far."""
    if context.model.count > 2 or not subproblems[0].has_epsilon:
        return left[:0]
    known = [own.values[1] for own in context.archive.solutions]
    known += [subproblems[index].epsilon[1] for index in busy]
    levels = np.array([subproblems[index].epsilon[1] for index in left])
    distances = np.abs(levels[:, None] - known).min(axis=1) / context.scale[1]
    return left[distances >= max(distances.max(), HOLE)]
