"""How well a set of solutions covers the whole front."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pareto.base.labels import Floats
from pareto.search.knowledge import Knowledge
from pareto.search.program import Program, Solution
from pareto.search.zones import zones_of

# Beyond this, with three or more objectives, there are too many zones to list in passing.
MOST_ZONES = 4000


def are_joined(program: Program, first: Solution, second: Solution) -> bool:
    """Solutions that share their integers have only feasible blends."""
    return bool((first.x[program.integers] == second.x[program.integers]).all())


def segments_of(program: Program, solutions: Sequence[Solution]) -> tuple[tuple[int, int], ...]:
    """Two objectives: the pairs of neighbours, in a sorted front, that are joined."""
    pairs = enumerate(pairwise(solutions)) if program.count == 2 else ()
    return tuple((place, place + 1) for place, pair in pairs if are_joined(program, *pair))


def gap_between(
    known: Knowledge, first: Floats, second: Floats, joined: bool, ranges: Floats
) -> float:
    """How far a solution between two neighbours could beat them, or their segment."""
    if joined:
        noise = 3 * known.program.noise(first)
        return known.proofs.segment_gap(first - noise, second - noise, ranges)
    return float(known.gaps(np.maximum(first, second)[None], ranges)[0])


def overall_gap(
    known: Knowledge,
    values: Floats,
    segments: Sequence[tuple[int, int]],
    ranges: Floats,
    needed: bool = True,
) -> float:
    """The least proven g such that the front, moved by g, matches every feasible solution.

    Unless it is `needed`, NaN where working it out would take long.
    """
    if values.shape[1] > 2:
        zones = zones_of(values, np.inf if needed else MOST_ZONES)
        return np.nan if zones is None else float(known.gaps(zones, ranges).max())
    beyond_ends = np.array([[values[0, 0], np.inf], [np.inf, values[:, 1].min()]])
    joined = {first for first, _ in segments}
    between = [
        gap_between(known, *pair, place in joined, ranges)
        for place, pair in enumerate(pairwise(values))
    ]
    return float(max([*known.gaps(beyond_ends, ranges), *between]))
