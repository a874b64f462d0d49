"""Turns a relaxed solution into feasible ones, by ever dearer means. Nothing here proves."""

from collections.abc import Iterator

import numpy as np

from pareto.labels import Floats, Integers
from pareto.search.dive import dive, fractional
from pareto.search.program import Query
from pareto.search.worker import Worker

SUB_MIP_NODES = 200


def repairs(worker: Worker, query: Query, x: Floats, slack: float) -> Iterator[None]:
    """Pauses after each attempt, so that the caller can stop once its tolerance is met."""
    program = worker.program
    whole = dived(worker, query, x, program.integers)
    if whole is not None:
        worker.known.offer(whole)
    yield
    sub_mip(worker, query, x, slack)
    yield


def dived(worker: Worker, query: Query, x: Floats, columns: Integers) -> Floats | None:
    def resolve(lower: Floats, upper: Floats) -> Floats | None:
        return worker.solve_lp(worker.relaxation, query, lower=lower, upper=upper).x

    return dive(resolve, x, columns, worker.program.lower, worker.program.upper)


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
    if result.x is not None:
        worker.polish(query, result.x)
