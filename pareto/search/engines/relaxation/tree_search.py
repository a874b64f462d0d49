"""Closes a subproblem's gap in the kept tree.

A solver grows a new tree for every point, after a root that can take a minute. Here a node keeps
what its LPs have proven, and their duals bound its whole front, so most nodes that one point has
closed are closed for its neighbours too.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.diving import ROUNDINGS, dive, fractional
from pareto.search.engines.direct import DirectSession, LpDescent
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.tree import Node, Tree
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Outcome, SolverError


def close_gap(
    session: DirectSession,
    tree: Tree,
    subproblem: Subproblem,
    gap: float,
    cutoff: float,
    wider: Subproblem | None = None,
) -> bool:
    """Prove the best solution to be within the absolute gap, or that none beats `cutoff`.

    With `wider`, which has looser ε-bounds, its best solution is the one to prove.
    False if that fails. The tree is then given up for good, so that it wastes time only once.
    """
    archive, bound, eased = session.archive, -np.inf, None

    def incumbent(within: Subproblem = subproblem) -> float:
        best = archive.best(within)
        return subproblem.weigh(best.values) if best else np.inf

    def target() -> float:
        return min(cutoff, incumbent(wider or subproblem) - gap)

    try:
        for bound in _best_first(session, tree, subproblem, gap, target):
            if (best := archive.best(subproblem)) and session.model.refutes(
                best, subproblem, bound
            ):
                # Some LP was solved wrongly, so nothing that the tree says can be trusted.
                bound = -np.inf
                break
            if wider and best and best is not eased and bound < target():
                # Where the front is steep, the same integers do far better under looser bounds.
                session.polished(eased := best, wider)
            if bound >= target():
                return True
    except SolverError:
        pass
    finally:
        session.state.bounds.add(subproblem, min(bound, incumbent()))
    tree.in_use = False
    return False


def _best_first(
    session: DirectSession,
    tree: Tree,
    subproblem: Subproblem,
    gap: float,
    target: Callable[[], float],
) -> Iterator[float]:
    """Work on the open node of least bound, and give that bound before each step.

    Branching on the scenarios' own integers too would make the tree grow without end.
    """
    model, order = session.model, count()
    tree.subproblems += 1
    # Each entry: a bound, an age that puts the newest first, a node, and its optimum if known.
    heap: list[tuple[float, int, Node, Relaxation | None]] = []

    def push(node: Node, bound: float, relaxation: Relaxation | None = None) -> None:
        bound = max(bound, _known_bound(model, node, subproblem))
        heapq.heappush(heap, (bound, -next(order), node, relaxation))

    push(tree.root, session.state.bounds.bound(subproblem))
    solves = dives = 0
    while solves < RELAXATION.most_solves:
        bound, _, node, relaxation = heapq.heappop(heap)
        yield bound
        if node.children:
            for child in node.children:
                push(child, bound)
        elif relaxation is None:
            solves += 1
            push(
                node,
                *_solve_node(
                    session, tree, node, subproblem, target() + RELAXATION.overshoot * gap
                ),
            )
        elif (places := fractional(relaxation.x[session.decisions])).size:
            if solves >= RELAXATION.dive_every * (dives + 1):
                dives += 1
                for _ in _dived(session, tree.column_bounds(node), relaxation, gap, dives):
                    yield bound
            tree.split(node, session.decisions[places], relaxation)
            push(node, bound)
        else:
            # If this leaves the gap open, the scenarios' relaxation is weak, or the solver's
            # tolerances are too coarse here.
            for _ in _repaired(session, relaxation.x, subproblem, gap):
                yield bound
            return


def _dived(
    session: DirectSession, part: dict[str, Floats], start: Relaxation, gap: float, turn: int
) -> Iterator[None]:
    """Pauses after each solution that a dive finds in this part of the model."""
    columns, descent = session.decisions, LpDescent(session, session.main, start)
    bounds = part["lower"][columns], part["upper"][columns]
    rounding = ROUNDINGS[turn % len(ROUNDINGS)]
    if dive(descent, columns, start.x[columns], bounds, rounding) is not None:
        yield from _repaired(session, descent.x, start.subproblem, gap)


def _repaired(
    session: DirectSession, x: Floats, subproblem: Subproblem, gap: float
) -> Iterator[None]:
    """Pauses after each solution that has the plan of x, which is integral."""
    gaps = np.full(session.model.count, gap / subproblem.weights.sum())
    for found in session.completed(x, subproblem, gaps):
        yield
        # Scenario repair ignores the ε-bounds.
        if session.scenario_repair and session.polished(found, subproblem):
            yield


def _known_bound(model: ScaledModel, node: Node, subproblem: Subproblem) -> float:
    """The node's bound without a solve; infinite if it cannot meet one of the ε-bounds."""
    epsilon = subproblem.epsilon
    reach = epsilon + tolerances.REFUTED * model.noise(epsilon)
    for objective in np.flatnonzero(np.isfinite(epsilon)).tolist():
        others = np.where(np.arange(model.count) == objective, np.inf, epsilon)
        if node.bounds.bound(Subproblem.minimise(objective, others)) > reach[objective]:
            return np.inf
    return node.bounds.bound(subproblem)


def _solve_node(
    session: DirectSession, tree: Tree, node: Node, subproblem: Subproblem, cutoff: float
) -> tuple[float, Relaxation | None]:
    """The bound by the node's LP, and its optimum if that is below the cutoff."""
    model, columns = session.model, tree.column_bounds(node)
    if not node.path and (root := session.relax(subproblem)):
        node.basis, node.solved_at = root.basis, tree.subproblems
    task, scale = model.task(subproblem, cutoff=cutoff, basis=tree.fresh_basis(node), **columns)
    result = session.main.relax(task)
    if result.outcome in (Outcome.INFEASIBLE, Outcome.CUTOFF):
        node.bounds.add(subproblem, cutoff)
        if result.duals is not None:
            cut, bound = weak_duality(model, subproblem, result.duals / scale, **columns)
            node.bounds.add(cut, bound)
            tree.learn(node, subproblem, cutoff, cut.weights)
        return cutoff, None
    if (relaxation := session.read_lp(session.main, subproblem, result, scale)) is None:
        raise SolverError(
            "an LP relaxation in the branch-and-bound tree is unbounded; look for a missing "
            "bound, or use the engine 'direct'"
        )
    tree.learn(node, subproblem, relaxation.value, relaxation.lagrangian.weights)
    node.bounds.add(*session.cut(relaxation))
    node.basis, node.solved_at = relaxation.basis, tree.subproblems
    if not fractional(relaxation.x[model.integers]).size:
        session.archive.add(relaxation.x)
    return relaxation.value, relaxation


def weak_duality(
    model: ScaledModel, subproblem: Subproblem, duals: Floats, lower: Floats, upper: Floats
) -> tuple[Subproblem, float]:
    """A weighted sum and its bound. It holds for any duals, so for an LP stopped early too."""

    def least(factors: Floats, low: Floats, high: Floats) -> float:
        return float(factors[factors != 0] @ np.where(factors > 0, low, high)[factors != 0])

    cut = Subproblem.weighted(subproblem.weights + model.epsilon_duals(subproblem, duals))
    duals, costs = duals[: -model.count], cut.weights @ model.costs
    duals = np.where(np.isfinite(np.where(duals > 0, model.row_lower, model.row_upper)), duals, 0)
    reduced = costs - np.r_[duals, np.zeros(model.count)] @ model.matrix
    free = np.isinf(np.where(reduced > 0, lower, upper))
    reduced[free & (np.abs(reduced) <= 1e-9 * np.abs(costs).max())] = 0.0
    bound = least(duals, model.row_lower, model.row_upper) + least(reduced, lower, upper)
    return cut, bound + cut.weigh(model.offsets)
