"""Closes a large model's gap in the worker's own tree.

A solver grows a new tree for every point, after a root that can take a minute. Here a node keeps
what its LPs have proven, and their duals bound its whole front, so most nodes that one point has
closed are closed for its neighbours too.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from pareto.search.dive import fractional
from pareto.search.program import Query
from pareto.search.relaxed import Relaxed
from pareto.search.tree import Node
from pareto.search.worker import Worker
from pareto.solvers.protocol import Outcome, SolverError

# A query that takes more LPs than this needs a solver's cuts and presolve.
MOST_SOLVES = 600
# A node's LP goes on until it is this many slacks past what closes it, to serve later points too.
OVERSHOOT = 10


def close_gap(worker: Worker, query: Query, slack: float, cutoff: float) -> bool:
    """Prove the best solution to be within `slack`, or that none beats `cutoff`.

    False if that fails. The tree is then given up for good, so that it wastes time only once.
    """
    known, bound = worker.known, -np.inf

    def incumbent() -> float:
        best = known.best(query)
        return query.of(best.values) if best else np.inf

    def target() -> float:
        return min(cutoff, incumbent() - slack)

    try:
        for bound in _rising_bounds(worker, query, lambda: target() + OVERSHOOT * slack):
            if (best := known.best(query)) and worker.program.refutes(best, query, bound):
                # Some LP was solved wrongly, so nothing that the tree says can be trusted.
                bound = -np.inf
                break
            if bound >= target():
                return True
    except SolverError:
        pass
    finally:
        known.prove(query, min(bound, incumbent()))
    worker.tree.abandoned = True
    return False


def _rising_bounds(worker: Worker, query: Query, enough: Callable[[], float]) -> Iterator[float]:
    """Work on the open node of least bound, and give that bound before each step."""
    tree, order = worker.tree, count()
    tree.queries += 1
    # Each entry: a bound, an age that puts the newest first, a node, and its optimum if known.
    heap: list[tuple[float, int, Node, Relaxed | None]] = []

    def add(node: Node, bound: float, relaxed: Relaxed | None = None) -> None:
        bound = max(bound, _proven(worker, node, query))
        heapq.heappush(heap, (bound, -next(order), node, relaxed))

    add(tree.root, worker.known.bound(query))
    solves = 0
    while solves < MOST_SOLVES:
        bound, _, node, relaxed = heapq.heappop(heap)
        yield bound
        if node.children:
            for child in node.children:
                add(child, bound)
        elif relaxed is None:
            solves += 1
            add(node, *_solve(worker, node, query, enough()))
        elif (loose := fractional(relaxed.x, worker.program.integers)).size:
            tree.split(node, loose, relaxed)
            add(node, bound)
        else:
            # Whole, yet it did not close the gap: the solver's tolerances are too coarse here.
            return


def _proven(worker: Worker, node: Node, query: Query) -> float:
    """The node's bound for the query; infinite if it cannot meet one of the limits."""
    known, program = worker.known, worker.program
    reach = query.limits + 100 * program.noise(query.limits)
    for objective in np.flatnonzero(np.isfinite(query.limits)).tolist():
        others = np.where(np.arange(program.count) == objective, np.inf, query.limits)
        if known.bound(Query.on(objective, others), node.proofs) > reach[objective]:
            return np.inf
    return known.bound(query, node.proofs)


def _solve(worker: Worker, node: Node, query: Query, cutoff: float) -> tuple[float, Relaxed | None]:
    """The bound by the node's LP, and its optimum if that is below the cutoff."""
    known, program, tree, model = worker.known, worker.program, worker.tree, worker.relaxation
    start = None if node.path else worker.start_for(query)
    basis, bounds = start.basis if start else tree.fresh_basis(node), tree.bounds(node)
    result, scale = worker.solve(model, query, basis=basis, cutoff=cutoff, **bounds)
    if result.outcome is Outcome.INFEASIBLE:
        node.proofs = node.proofs.adding(known.proof(query, cutoff))
        if result.duals is not None:
            cut, bound = program.dual_cut(query, result.duals / scale, **bounds)
            node.proofs = node.proofs.adding(known.proof(cut, bound))
            tree.learn(node, query, cutoff, cut.weights - query.weights)
        return cutoff, None
    relaxed = worker.read_lp(model, query, result, scale)
    if relaxed is None:
        raise SolverError("a node's relaxation is unbounded")
    tree.learn(node, query, relaxed.value, relaxed.prices)
    node.proofs = node.proofs.adding(known.proof(*worker.cut(relaxed)))
    node.basis, node.solved_at = relaxed.basis, tree.queries
    if not fractional(relaxed.x, program.integers).size:
        known.offer(relaxed.x)
    return relaxed.value, relaxed
