"""Turns a relaxed solution into feasible ones, by ever dearer means. Nothing here proves."""

from collections.abc import Iterator

import numpy as np

from pareto.base.labels import Floats
from pareto.search.dive import dive, fractional
from pareto.search.program import Query
from pareto.search.scenario_repair import by_scenario
from pareto.search.starts import Start
from pareto.search.worker import Worker

SUB_MIP_NODES = 200
# Each dive rounds up above one of these. Switching more on is usually the safer mistake.
THRESHOLDS = (0.5, 0.1, 0.9)


def repairs(worker: Worker, query: Query, start: Start, slack: float) -> Iterator[None]:
    """Pauses after each attempt, so that the caller can stop once its tolerance is met."""
    last = None
    for last in dives(worker, start, slack / query.weights.sum()):  # noqa: B007
        yield
    if last is not None and worker.recourse:
        worker.polish(query, last)
        yield
    if not worker.uses_tree:
        sub_mip(worker, query, start.x, slack)
        yield


def dives(worker: Worker, start: Start, slack: float) -> Iterator[Floats]:
    program, columns, tried = worker.program, worker.dive_columns, set()
    for threshold in THRESHOLDS:
        thresholds = np.full(start.x.size, threshold)
        x = dive(start.descend(), start.x, columns, program.lower, program.upper, thresholds)
        if x is not None and (pattern := np.round(x[columns]).astype(int).tobytes()) not in tried:
            tried.add(pattern)
            yield from completions(worker, x, slack)


def completions(worker: Worker, x: Floats, slack: float) -> Iterator[Floats]:
    """Offers x, whose dive is done, once any integers of its scenarios are whole too."""
    for whole in by_scenario(worker, worker.recourse, x, slack) if worker.recourse else [x]:
        worker.known.offer(whole)
        yield whole


def sub_mip(worker: Worker, query: Query, x: Floats, slack: float) -> None:
    """Branch only on the integers on which the relaxation and the best solution disagree."""
    program, best = worker.program, worker.known.best(query)
    held = np.setdiff1d(program.integers, fractional(x, program.integers))
    if best is not None:
        held = held[np.abs(best.x[held] - x[held]) < 0.5]
    result, _ = worker.solve(
        worker.mip,
        query,
        start=best.x if best else None,
        gap=slack / 4,
        nodes=SUB_MIP_NODES,
        **program.fixing(x, held),
    )
    if result.x is not None and not (worker.is_large and worker.known.offer(result.x)):
        worker.polish(query, result.x)
