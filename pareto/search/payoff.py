"""The lexicographic pay-off table, its rows found in parallel."""

from functools import partial

import numpy as np

from pareto.base.labels import Floats
from pareto.search.answer import efficient, exact, is_settled
from pareto.search.branch import better
from pareto.search.guides import find_guides
from pareto.search.program import Program, Query, Solution
from pareto.search.relaxed import Relaxed
from pareto.search.repair import repairs
from pareto.search.starts import start_at
from pareto.search.team import Team
from pareto.search.worker import Worker

MOST_ROUNDS = 4


def find_ends(team: Team, tolerance: float) -> list[Solution]:
    """For each objective its lexicographic optimum, to the tolerance. Sets `team.ranges`."""
    known, program = team.known, team.program
    if entry := known.recall(b"ends"):
        ends = [Solution(x, program.values(x)) for x in entry["solutions"]]
    else:
        ends = [] if tolerance == 0 or program.is_lp else _ends_within(team, tolerance)
        ends = ends or team.for_each_objective(_exact_end)
        known.record(b"ends", ends)
    team.set_ends(ends)
    return ends


def _order(program: Program, objective: int) -> list[int]:
    return [(objective + step) % program.count for step in range(program.count)]


def _exact_end(worker: Worker, objective: int) -> Solution:
    program = worker.program
    query = Query.on(objective, program.no_limits)
    return efficient(worker, query, _order(program, objective)[1:]) or worker.raise_infeasible()


def _ends_within(team: Team, tolerance: float) -> list[Solution]:
    """None, if only exact ends will do."""
    program, guides = team.program, find_guides(team)
    if not guides:
        return []
    team.ranges = program.spread([guide.values for guide in guides])
    # The tolerance is a share of the ranges, which are known only once the ends are.
    assumed = 0.97 * team.ranges
    for _ in range(MOST_ROUNDS):
        ends = team.for_each_objective(partial(_end_within, guides, tolerance * assumed))
        actual = program.spread([end.values for end in ends])
        if all(
            _is_good_end(team.worker(place), place, end, guides[place], tolerance * actual)
            for place, end in enumerate(ends)
        ):
            return ends
        assumed = np.minimum(assumed, 0.95 * actual)
    return []


def _steps(program: Program, objective: int, end: Solution) -> list[Query]:
    """The lexicographic steps, each holding the earlier objectives at the end's values."""
    order = _order(program, objective)
    return [
        Query.on(place, np.where(np.isin(range(program.count), order[:done]), end.values, np.inf))
        for done, place in enumerate(order)
    ]


def _is_good_end(
    worker: Worker, objective: int, end: Solution, guide: Relaxed, margins: Floats
) -> bool:
    """Each step is proven; or, on a large model, the first is and the rest match the guide."""
    steps = _steps(worker.program, objective, end)
    if worker.is_large and worker.program.meets(end, guide.values + margins):
        steps = steps[:1]
    return all(is_settled(worker, step, end, step.of(margins)) for step in steps)


def _end_within(guides: list[Relaxed], margins: Floats, worker: Worker, objective: int) -> Solution:
    program, known, guide = worker.program, worker.known, guides[objective]
    others = np.arange(program.count) != objective
    near_guide = Query(guide.query.weights, np.where(others, guide.values + margins, np.inf))
    aim = Query(guide.query.weights, np.where(others, guide.values + margins / 4, np.inf))

    def good_end() -> Solution | None:
        end = known.best(near_guide)
        return end if end and _is_good_end(worker, objective, end, guide, margins) else None

    if end := good_end():
        return end
    for _ in repairs(worker, near_guide, start_at(worker, guide, aim), margins[objective]):
        if end := good_end():
            return end
    first = Query.on(objective, program.no_limits)
    end = exact(worker, first, margins[objective], repair=False) or worker.raise_infeasible()
    if not _is_good_end(worker, objective, end, guide, margins):
        for done in range(1, program.count):
            step = _steps(program, objective, end)[done]
            end = better(step, end, exact(worker, step, step.of(margins))) or end
    return end
