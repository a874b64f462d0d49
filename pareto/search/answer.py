"""Answers a query in rising order of cost: recall, relax, repair, branch."""

from collections.abc import Iterable

import numpy as np

from pareto.labels import Floats
from pareto.search.branch import better, branch
from pareto.search.dive import fractional
from pareto.search.program import Query, Solution
from pareto.search.repair import repairs
from pareto.search.worker import Relaxed, Worker
from pareto.solvers.protocol import Outcome

# Up to this many columns, branching is cheap enough to be the default.
SMALL = 5000
# The weight, as a share of the main one, that keeps a repair from wasting other objectives.
TIE_BREAK = 1e-4


def is_small(worker: Worker) -> bool:
    return worker.program.integer.size <= SMALL


def is_settled(worker: Worker, query: Query, found: Solution | None, slack: float) -> bool:
    """Whether `found` is proven within `slack` of the optimum, or the query to be infeasible."""
    bound = worker.known.bound(query)
    if found is None:
        return bound == np.inf
    noise = query.weights @ worker.program.noise(found.values)
    return bool(query.weights @ found.values <= bound + slack + 3 * noise)


def exact(worker: Worker, query: Query, slack: float = 0.0) -> Solution | None:
    """A solution proven within an absolute `slack` of the optimum; None if there is none."""
    known, program = worker.known, worker.program
    best = known.best(query)
    if is_settled(worker, query, best, slack):
        return best
    relaxed = worker.relax(query)
    if relaxed.x is not None and not fractional(relaxed.x, program.integers).size:
        found = known.offer(relaxed.x)
        if found is not None and program.meets(found, query.limits):
            value, noise = query.weights @ found.values, query.weights @ program.noise(found.values)
            if value <= relaxed.value + slack + 3 * noise:
                return found
    if relaxed.x is not None and not is_small(worker):
        for _ in repairs(worker, query, relaxed.x, slack):
            if is_settled(worker, query, known.best(query), slack):
                break
    best = known.best(query)
    if best is not None and is_settled(worker, query, best, slack):
        return best
    if best is None and relaxed.outcome is Outcome.INFEASIBLE and not is_small(worker):
        known.prove(query, np.inf)
        return None
    return branch(worker, query, slack, proving=is_small(worker))


def efficient(worker: Worker, query: Query, order: Iterable[int] | None = None) -> Solution | None:
    """The query's optimum, then each objective in `order` improved at no cost to the others.

    A small reward for slack would be lost below the solver's gap; a second solve is not.
    """
    found = exact(worker, query)
    if found is None:
        return None
    limits = np.where(query.weights > 0, found.values, query.limits)
    for objective in np.flatnonzero(query.weights == 0) if order is None else order:
        step = Query.on(objective, np.where(np.arange(limits.size) == objective, np.inf, limits))
        found = better(step, found, exact(worker, step)) or found
        limits = np.where(np.arange(limits.size) == objective, found.values, limits)
    return found


def within(worker: Worker, query: Query, margins: Floats) -> Solution | None:
    """A solution such that nothing beats it, or the query's limits, by all of `margins` at once."""
    if worker.program.is_lp or not margins.any():
        return efficient(worker, query)
    known = worker.known
    slack = float(query.weights @ margins)
    shifted = Query(query.weights, query.limits - margins)

    def settled() -> bool:
        best = known.best(query)
        return is_settled(worker, shifted if best else query, best, slack)

    best = known.best(query)
    # A neighbour's solution may pass, yet leave this part of the front unmapped.
    near = best is None or (best.values >= shifted.limits)[np.isfinite(query.limits)].all()
    if settled() and (near or is_settled(worker, query, best, 0.0)):
        return best
    relaxed = worker.relax(query)
    if relaxed.x is not None:
        for _ in repairs(worker, tie_broken(query, margins), relaxed.x, slack):
            if settled():
                break
    while not settled():
        if not _branch_on_shifted(worker, query, shifted, relaxed, slack):
            return branch(worker, query, slack)
    return known.best(query)


def tie_broken(query: Query, ranges: Floats) -> Query:
    small = TIE_BREAK * (query.weights @ ranges) / np.where(ranges > 0, ranges, np.inf)
    return Query(np.where(query.weights > 0, query.weights, small), query.limits)


def _branch_on_shifted(
    worker: Worker, query: Query, shifted: Query, relaxed: Relaxed, slack: float
) -> bool:
    """Where the front is steep, most of the tolerance lies in the limits, so branch with those."""
    best = worker.known.best(query)
    if best is None or relaxed.prices is None or is_small(worker):
        return False
    limited = np.isfinite(query.limits)
    if relaxed.prices[limited] @ (query.limits[limited] - shifted.limits[limited]) < slack / 4:
        return False
    branch(worker, shifted, slack, cutoff=query.weights @ best.values - 0.999 * slack)
    return True
