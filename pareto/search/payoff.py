"""The lexicographic pay-off table, its rows found in parallel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pareto.labels import Floats
from pareto.search.answer import efficient, exact, is_settled, is_small, tie_broken
from pareto.search.branch import better
from pareto.search.program import Program, Query, Solution
from pareto.search.repair import repairs
from pareto.search.team import Team
from pareto.search.worker import Relaxed, Worker
from pareto.solvers.protocol import SolverError

Answer = TypeVar("Answer")
MOST_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class _RelaxedEnd:
    x: Floats
    values: Floats


def spread(program: Program, table: Floats) -> Floats:
    """Each objective's range in a table of values; 0 where that is only noise."""
    ranges = np.ptp(table, axis=0)
    return np.where(ranges > 10 * program.noise(table[0]), ranges, 0.0)


def find_ends(team: Team, tolerance: float) -> list[Solution]:
    """For each objective its lexicographic optimum, to the tolerance. Sets `team.ranges`."""
    known, program = team.known, team.program
    if entry := known.recall(b"ends"):
        ends = [Solution(x, program.values(x)) for x in entry["solutions"]]
    else:
        ends = None if tolerance == 0 or program.is_lp else _ends_within(team, tolerance)
        ends = ends or _for_each_end(team, _exact_end)
        known.record(b"ends", ends)
    team.set_ends(ends, spread(program, np.array([end.values for end in ends])))
    return ends


def _for_each_end(team: Team, find: Callable[[Worker, int], Answer]) -> list[Answer]:
    # Each end has a worker of its own, so the table is the same for any number of threads.
    count = team.program.count
    return team.all(lambda end: find(team.worker(end), end), range(count), "pay-off table")


def _later(program: Program, objective: int) -> list[int]:
    return [(objective + step) % program.count for step in range(1, program.count)]


def _exact_end(worker: Worker, objective: int) -> Solution:
    program = worker.program
    query = Query.on(objective, program.no_limits)
    return efficient(worker, query, _later(program, objective)) or worker.raise_infeasible()


def _ends_within(team: Team, tolerance: float) -> list[Solution] | None:
    """None if the relaxation is no guide, being infeasible or unbounded."""
    program = team.program
    guides = relaxed_ends(team)
    if not guides:
        return None
    ranges = spread(program, np.array([guide.values for guide in guides]))
    # The tolerance is a share of the ranges, which are known only once the ends are.
    for attempt in range(MOST_ROUNDS):
        team.set_ends([], ranges)
        margins = tolerance * ranges

        def find(worker: Worker, end: int, margins: Floats = margins, first: bool = attempt == 0):  # type: ignore[no-untyped-def]
            return _end_within(worker, end, guides[end], margins, first)

        ends = _for_each_end(team, find)
        actual = spread(program, np.array([end.values for end in ends]))
        if (actual >= ranges).all() or all(
            _is_good_end(team.worker(place), place, end, guides[place], tolerance * actual)
            for place, end in enumerate(ends)
        ):
            return ends
        ranges = np.minimum(ranges, 0.9 * actual)
    return None


def relaxed_ends(team: Team, required: bool = False) -> list[_RelaxedEnd]:
    """The relaxation's pay-off table; empty, or an error, if that is infeasible or unbounded."""
    found = _for_each_end(team, _relaxed_end)
    if required and None in found:
        end = found.index(None)
        query = Query.on(end, team.program.no_limits)
        team.all(lambda worker: exact(worker, query) or worker.raise_infeasible(), [team.worker(0)])
        raise SolverError("the solver could not solve the model's relaxation")
    return [] if None in found else [guide for guide in found if guide is not None]


def _relaxed_end(worker: Worker, objective: int) -> _RelaxedEnd | None:
    program = worker.program
    limits = program.no_limits
    relaxed: Relaxed | None = None
    for place in (objective, *_later(program, objective)):
        step = worker.relax(Query.on(place, limits))
        if step.x is None:
            break
        relaxed = step
        limits = np.where(np.arange(program.count) == place, step.value, limits)
    if relaxed is None or relaxed.x is None:
        return None
    return _RelaxedEnd(relaxed.x, program.values(relaxed.x))


def _steps(program: Program, objective: int, end: Solution) -> list[Query]:
    """The lexicographic steps, each holding the earlier objectives at the end's values."""
    order = [objective, *_later(program, objective)]
    return [
        Query.on(place, np.where(np.isin(range(program.count), order[:done]), end.values, np.inf))
        for done, place in enumerate(order)
    ]


def _is_good_end(
    worker: Worker, objective: int, end: Solution, guide: _RelaxedEnd, margins: Floats
) -> bool:
    """Each step is proven; or, on a large model, the end is as good as the relaxation's."""
    if not is_small(worker) and (end.values <= guide.values + margins).all():
        return True
    steps = _steps(worker.program, objective, end)
    return all(is_settled(worker, step, end, step.weights @ margins) for step in steps)


def _end_within(
    worker: Worker, objective: int, guide: _RelaxedEnd, margins: Floats, repair: bool
) -> Solution:
    program, known = worker.program, worker.known
    first = Query.on(objective, program.no_limits)
    if repair:
        for _ in repairs(worker, tie_broken(first, margins), guide.x, margins[objective]):
            end = known.best(first)
            if end and (end.values <= guide.values + margins).all():
                break
    end = known.best(first)
    if end and _is_good_end(worker, objective, end, guide, margins):
        return end
    end = exact(worker, first, margins[objective]) or worker.raise_infeasible()
    for done in range(1, program.count):
        step = _steps(program, objective, end)[done]
        end = better(step, end, exact(worker, step, step.weights @ margins)) or end
    return end
