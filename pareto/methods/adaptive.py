"""Refines wherever bound and solutions differ most, until the whole front is proven."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from pareto.base.labels import Floats
from pareto.methods.coverage import are_joined, gap_between
from pareto.methods.method import Method, Settings
from pareto.methods.payoff import find_optima
from pareto.search.context import Context, Session
from pareto.search.region import SearchRegion
from pareto.search.subproblem import Solution, Subproblem
from pareto.search.tolerances import DISTINCT, RESOLUTION

# The share of the tolerance left to each subproblem; the rest is for the space between points.
SUBPROBLEM_SHARE = 0.75
FINE = 1e-3


@dataclass(frozen=True, eq=False)
class _Job:
    """A subproblem between two neighbours; or with none, a bridge between them."""

    first: Solution
    second: Solution
    subproblem: Subproblem | None

    @property
    def key(self) -> bytes:
        return (
            self.subproblem.key
            if self.subproblem
            else bytes(np.r_[self.first.values, self.second.values, 0])
        )


class _OutOfReach(Exception):
    """A neighbour's integers allow no solution within a bound."""


def generate(context: Context, settings: Settings) -> None:
    model, tolerance = context.model, settings.tolerance
    # A small model asked for a fine front is solved exactly, so that its points are efficient.
    exact = not context.policy.is_large and tolerance <= FINE
    find_optima(context, 0.0 if exact else tolerance)
    share = 0.0 if exact else SUBPROBLEM_SHARE if model.count == 2 else 0.4
    gaps = context.absolute_gaps(share * tolerance)
    # Part of a step taken off an ε-bound would cost a whole one.
    gaps -= np.mod(gaps, model.steps, out=np.zeros_like(gaps), where=model.steps > 0)

    def solve(session: Session, subproblem: Subproblem) -> None:
        context.solve_efficient(session, subproblem, gaps)

    def refine(session: Session, job: _Job) -> None:
        if job.subproblem is None:
            _bridge(context, session, job, tolerance * context.tolerance_scale)
        else:
            solve(session, job.subproblem)

    if model.count == 2:
        context.schedule(_Intervals(context, tolerance, gaps).next_job, refine)
    else:
        context.schedule(
            SearchRegion(context, tolerance, context.tolerance_scale).next_subproblem, solve
        )
    for solution in context.archive.solutions:
        context.report(solution)


class _Intervals:
    """The stretches between neighbouring solutions of a two-objective front."""

    def __init__(self, context: Context, tolerance: float, gaps: Floats) -> None:
        self._context, self._tolerance, self._gaps = context, tolerance, gaps
        self._asked: set[bytes] = set()
        self._closed: set[tuple[Solution, Solution]] = set()

    def next_job(self, worker: int, busy: Collection[_Job]) -> _Job | None:
        context, model = self._context, self._context.model
        front = sorted(context.archive.solutions, key=lambda solution: solution.values[0])
        taken = {(job.first, job.second) for job in busy}
        still_open = []
        for pair in pairwise(front):
            if pair in self._closed or pair in taken:
                continue
            joined = are_joined(context, *pair)
            gap = gap_between(
                context, pair[0].values, pair[1].values, joined, context.tolerance_scale
            )
            # One whole step may be any small share of the range.
            if gap <= self._tolerance + (0.0 if model.steps.all() else 1e-9):
                self._closed.add(pair)
            else:
                still_open.append((gap, pair, joined))
        for _, pair, joined in sorted(still_open, key=lambda entry: -entry[0]):
            for job in self._jobs(*pair, joined, joined and self._is_straight(front, *pair)):
                if job.key not in self._asked:
                    self._asked.add(job.key)
                    return job
        return None

    def _is_straight(self, front: list[Solution], first: Solution, second: Solution) -> bool:
        """Whether a neighbour is in line with the pair, so that more points would add nothing."""
        place, scale = front.index(first), self._context.scale
        along = (second.values - first.values) / scale
        others = front[max(place - 1, 0) : place] + front[place + 2 : place + 3]
        areas = [np.linalg.det([along, (each.values - first.values) / scale]) for each in others]
        return any(abs(area) <= RESOLUTION * np.abs(along).sum() for area in areas)

    def _jobs(self, first: Solution, second: Solution, joined: bool, straight: bool) -> list[_Job]:
        """What to try in a stretch, in order. The last always closes it or finds a new point."""
        context, model = self._context, self._context.model
        corner = np.maximum(first.values, second.values)
        sides = np.abs(first.values - second.values)
        # On a large model, extra points cost less than LPs with ε-bounds, unless very many are due.
        large = context.policy.is_large and self._tolerance > FINE
        middle = Subproblem.minimise(0, np.array([np.inf, corner[1] - sides[1] / 2]))
        if joined:
            # Along the segment's normal lies its worst error, and for an LP a corner of the front.
            normal = sides[::-1] / (sides[::-1] @ context.scale)
            free, boxed = Subproblem(normal, model.no_epsilon), Subproblem(normal, corner)
            subproblems = (
                [free] if model.is_lp else [middle, free, boxed][straight:] if large else [boxed]
            )
            return [_Job(first, second, subproblem) for subproblem in subproblems]
        spare = self._tolerance * context.tolerance_scale - self._gaps
        inset = max(spare[1], model.steps[1], DISTINCT * model.noise(corner)[1])
        jobs = []
        if sides[1] > 2 * max(inset, self._tolerance * context.tolerance_scale[1]):
            if not (model.steps.all() or large):
                jobs.append(_Job(first, second, None))
            if not context.bounds.proves(middle.tightened(self._gaps), second, self._gaps[0]):
                jobs.append(_Job(first, second, middle))
        return [
            *jobs,
            _Job(first, second, Subproblem.minimise(0, np.array([np.inf, corner[1] - inset]))),
        ]


def _bridge(context: Context, session: Session, job: _Job, gaps: Floats) -> None:
    """Follow each neighbour's LP front, its integers held, to where the other's takes over."""
    from scipy.optimize import brentq  # Slow to import, and seldom needed.

    pair, (top, bottom) = (job.first, job.second), (job.first.values[1], job.second.values[1])
    inset = np.maximum(gaps / 4, DISTINCT * context.model.noise(job.first.values))

    @cache
    def held(side: int, objective: int, bound: float) -> Solution:
        epsilon = np.where(np.arange(2) == objective, np.inf, bound)
        if found := session.fix_integers(pair[side], Subproblem.minimise(objective, epsilon)):
            return found
        raise _OutOfReach

    def saving(level: float) -> float:
        return float(held(1, 0, level).values[0] - held(0, 0, level).values[0])

    with suppress(_OutOfReach):
        if saving(top) <= 0:
            context.archive.add(held(1, 0, top).x)
            return
        level = max(held(0, 1, job.second.values[0] - inset[0]).values[1], bottom + inset[1])
        if saving(level) < 0:
            level = brentq(saving, level, top, xtol=inset[1] / 4) + inset[1] / 2
        near, far = held(0, 0, level), held(1, 0, level - inset[1])
        # The two must differ in both objectives, or one would count as dominated.
        if near.values[0] > (cheaper := far.values[0] - inset[0]):
            near = held(0, 1, cheaper)
        for end, start in zip((near, far), pair, strict=True):
            if (end.values < start.values - gaps / 2).any():
                context.archive.add(end.x)


METHOD = Method(
    summary="Adds points where they are needed, until the whole front is proven to be within the "
    "tolerance",
    generate=generate,
    covers=True,
)
