"""How well a set of solutions covers the whole front."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pareto.base.labels import Floats
from pareto.search.context import Context
from pareto.search.region import local_upper_bounds
from pareto.search.subproblem import Solution

# Beyond this, with three or more objectives, there are too many boxes to list in passing.
MOST_BOXES = 4000


def lexicographic_best(values: Floats, objective: int) -> int:
    return int(np.lexsort(np.roll(values, -objective, axis=1).T[::-1])[0])


def point_gaps(context: Context, values: Floats, scale: Floats) -> Floats:
    """An end is read as its objective's optimum, so its gap must hold for that one alone."""
    count, gaps = context.model.count, context.bounds.gaps(values, scale)
    alone = context.bounds.gaps(np.where(np.eye(count), values.min(axis=0), np.inf), scale)
    places = [lexicographic_best(values, place) for place in range(count)]
    np.maximum.at(gaps, places, np.where(np.isfinite(alone), alone, 0.0))
    return gaps


def are_joined(context: Context, first: Solution, second: Solution) -> bool:
    """Solutions that share their integers have only feasible blends."""
    return bool((first.x[context.model.integers] == second.x[context.model.integers]).all())


def segments_of(context: Context, solutions: Sequence[Solution]) -> tuple[tuple[int, int], ...]:
    """Two objectives: the pairs of neighbours, in a sorted front, that are joined."""
    pairs = enumerate(pairwise(solutions)) if context.model.count == 2 else ()
    return tuple((place, place + 1) for place, pair in pairs if are_joined(context, *pair))


def gap_between(
    context: Context, first: Floats, second: Floats, joined: bool, scale: Floats
) -> float:
    """How far a solution between two neighbours could beat them, or their segment."""
    if joined:
        return context.bounds.segment_gap(first, second, scale)
    return float(context.bounds.gaps(np.maximum(first, second)[None], scale)[0])


def overall_gap(
    context: Context,
    values: Floats,
    segments: Sequence[tuple[int, int]],
    needed: bool,
    scale: Floats,
) -> float:
    """The least proven g for which the front, moved by g times the scale, matches every solution.

    Unless it is `needed`, NaN where working it out would take long.
    """
    if values.shape[1] > 2:
        uppers = local_upper_bounds(values, np.inf if needed else MOST_BOXES)
        return np.nan if uppers is None else float(context.bounds.gaps(uppers, scale).max())
    beyond_ends = np.array([[values[0, 0], np.inf], [np.inf, values[:, 1].min()]])
    joined = {first for first, _ in segments}
    pairs = enumerate(pairwise(values))
    between = [gap_between(context, *pair, place in joined, scale) for place, pair in pairs]
    return float(max([*context.bounds.gaps(beyond_ends, scale), *between]))
