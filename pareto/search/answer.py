"""Answers a query in rising order of cost: recall, relax, repair, branch."""

from collections.abc import Iterable, Iterator

import numpy as np

from pareto.base.labels import Floats
from pareto.search.branch import better, branch
from pareto.search.dive import fractional
from pareto.search.program import Query, Solution
from pareto.search.repair import completions, dives, repairs
from pareto.search.starts import Start, blended_start, reused_blend, start_at
from pareto.search.worker import Worker

# The weight, as a share of the main one, that keeps a repair from wasting other objectives.
TIE_BREAK = 1e-3
# Repairing scenarios ignores the limits, so it aims this share of the tolerance inside them.
ROOM = 0.8
# An earlier dive's blend is used if it gives away no more than this share of the tolerance.
REUSE = 0.4


def is_settled(worker: Worker, query: Query, found: Solution | None, slack: float) -> bool:
    """Whether `found` is proven within `slack` of the optimum, or the query to be infeasible."""
    bound = worker.known.bound(query)
    value = query.of(found.values - 3 * worker.program.noise(found.values)) if found else np.inf
    if value > bound + slack:
        return False
    worker.known.conclude(query, bound)
    return True


def exact(worker: Worker, query: Query, slack: float = 0.0, repair: bool = True) -> Solution | None:
    """A solution proven within an absolute `slack` of the optimum; None if there is none."""
    known, program = worker.known, worker.program
    best = known.best(query)
    if is_settled(worker, query, best, slack):
        return best
    relaxed = worker.relax(query)
    if relaxed and not fractional(relaxed.x, program.integers).size:
        found = known.offer(relaxed.x)
        if found is not None and program.meets(found, query.limits):
            value, noise = query.of(found.values), query.of(program.noise(found.values))
            if value <= relaxed.value + slack + 3 * noise:
                known.conclude(query, known.bound(query))
                return found
    if relaxed and repair and worker.is_large and not worker.tree.is_grown:
        for _ in repairs(worker, query, start_at(worker, relaxed), slack):
            if is_settled(worker, query, known.best(query), slack):
                break
    best = known.best(query)
    if is_settled(worker, query, best, slack):
        return best
    return branch(worker, query, slack, proving=not worker.is_large)


def efficient(worker: Worker, query: Query, order: Iterable[int] | None = None) -> Solution | None:
    """The query's optimum, then each objective in `order` improved at no cost to the others.

    A small reward for slack would be lost below the solver's gap; a second solve is not.
    """
    found = exact(worker, query)
    if found is None:
        return None
    limits = np.where(query.weights > 0, found.values, query.limits)
    for objective in np.flatnonzero(query.weights == 0).tolist() if order is None else order:
        step = Query.on(objective, np.where(np.arange(limits.size) == objective, np.inf, limits))
        found = better(step, found, exact(worker, step)) or found
        limits = np.where(np.arange(limits.size) == objective, found.values, limits)
    return found


def within(worker: Worker, query: Query, margins: Floats) -> Solution | None:
    """A solution such that nothing beats it, or the query's limits, by all of `margins` at once."""
    if worker.program.is_lp or not margins.any():
        return efficient(worker, query)
    known = worker.known
    slack = query.of(margins)
    shifted = Query(query.weights, query.limits - margins)

    def settled() -> bool:
        best = known.best(query)
        return is_settled(worker, shifted if best else query, best, slack)

    best = known.best(query)
    # A neighbour's solution may pass, yet leave this part of the front unmapped.
    near = best is None or (best.values >= shifted.limits)[np.isfinite(query.limits)].all()
    if settled() and (near or is_settled(worker, query, best, 0.0)):
        return best
    prices = np.zeros_like(margins)
    for prices in _attempts(worker, tie_broken(query, margins), margins):  # noqa: B007
        if settled():
            return known.best(query)
    # Where the front is steep, most of the tolerance lies in the limits, so branch with those.
    steep = worker.uses_tree or (worker.is_large and float(prices @ margins) > slack / 4)
    while steep and (best := known.best(query)) and not settled():
        branch(worker, shifted, slack, cutoff=query.of(best.values) - 0.999 * slack)
        # The same solve again would give the same answer.
        steep = known.best(query) is not best
    return known.best(query) if settled() else branch(worker, query, slack)


def _attempts(worker: Worker, query: Query, margins: Floats) -> Iterator[Floats]:
    """Pauses after each try at a solution, giving the prices of the limits."""
    slack = query.of(margins)
    inside = Query(query.weights, query.limits - ROOM * margins) if worker.recourse else query
    start: Start | None = blended_start(worker, inside, margins)
    if start is not None:
        x = reused_blend(worker, inside.limits[1])
        allowed = REUSE * (slack + start.prices @ margins)
        if x is not None and query.of(worker.program.costs @ (x - start.x)) <= allowed:
            yield from (start.prices for _ in completions(worker, x, slack))
        yield from (start.prices for _ in dives(worker, start, slack))
    if worker.tree.is_grown:
        return
    if relaxed := worker.relax(inside) or (inside is not query and worker.relax(query)):
        start = start_at(worker, relaxed)
        yield from (start.prices for _ in repairs(worker, query, start, slack))


def tie_broken(query: Query, ranges: Floats) -> Query:
    small = TIE_BREAK * query.of(ranges) / np.where(ranges > 0, ranges, np.inf)
    return Query(np.where(query.weights > 0, query.weights, small), query.limits)
