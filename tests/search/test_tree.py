"""The tree that a session keeps for a large model, held against enumeration."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import pareto
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines.relaxation import tree_search
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.tree_search import close_gap
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from tests.oracles import supply
from tests.search.test_gaps import assert_true_claims

UNITS, SLACK = 5, 0.05


def least(problem, weights, limits, lower, upper):
    """The LP's optimum by SciPy; infinite if it has none."""
    limited, rows = np.isfinite(limits), problem.A.toarray()
    found = linprog(
        weights @ problem.costs,
        A_ub=np.vstack([rows[1:], problem.costs[limited]]),
        b_ub=np.r_[problem.row_upper[1:], limits[limited]],
        A_eq=rows[:1],
        b_eq=problem.row_upper[:1],
        bounds=np.column_stack([lower, upper]),
    )
    return found.fun if found.success else np.inf


def nodes_of(node):
    return [node, *(below for child in node.children for below in nodes_of(child))]


def context_of(model):
    return Context(ScaledModel(model.problem), Run("highs", 1), "relaxation")


def swept(model, limits):
    """A session that has closed the gap at each limit, and the solves that each took."""
    context = context_of(model)
    session, solves = context.session(0), []
    for limit in limits:
        subproblem, before = Subproblem.minimise(0, np.array([np.inf, limit])), context.run.solves
        assert close_gap(session, session.tree, subproblem, SLACK, np.inf)
        best = model.least(0, limit)
        assert best - SLACK - 1e-6 <= context.bounds.bound(subproblem) <= best + 1e-6
        assert context.archive.best(subproblem).values[0] <= best + SLACK + 1e-6
        solves.append(context.run.solves - before)
    return session, solves


def limits_along(model):
    return np.linspace(model.least(1) + 0.5, model.least(1, model.least(0) + 1e-9) + 1, 6)


@pytest.mark.parametrize("seed", range(4))
def test_every_node_proves_only_what_is_true_of_its_part(seed):
    model = supply(seed, big_m=50.0, units=UNITS)
    session, _ = swept(model, limits_along(model))
    nodes = nodes_of(session.tree.root)
    assert len(nodes) > 5
    for node in nodes:
        part = session.tree.column_bounds(node)
        proofs = zip(*node.bounds.rows(), strict=True)
        for weights, limits, bound in proofs:
            assert least(model.problem, weights, limits, **part) >= bound - 1e-6
    leaves = [session.tree.column_bounds(node) for node in nodes if not node.children]
    for on in itertools.product((0, 1), repeat=UNITS):
        holds = [((p["lower"][UNITS:] <= on) & (on <= p["upper"][UNITS:])).all() for p in leaves]
        assert sum(holds) == 1


def test_dives_find_solutions_that_a_short_search_alone_does_not(monkeypatch):
    monkeypatch.setitem(vars(RELAXATION), "most_solves", 2)
    solved = {1: set(), 3: set()}
    for every, seed in itertools.product(solved, range(6)):
        monkeypatch.setitem(vars(RELAXATION), "dive_every", every)
        model = supply(seed, big_m=50.0)
        context = context_of(model)
        session, subproblem = context.session(0), Subproblem.minimise(0, context.model.no_epsilon)
        close_gap(session, session.tree, subproblem, SLACK, np.inf)
        if best := context.archive.best(subproblem):
            assert model.problem.violation(best.x) is None
            solved[every].add(seed)
    assert solved[1] > solved[3]


def test_later_points_reuse_the_tree():
    model = supply(0, big_m=50.0, units=UNITS)
    limits = limits_along(model)
    kept, afresh = swept(model, limits)[1], [swept(model, [limit])[1][0] for limit in limits]
    assert sum(kept[1:]) < sum(afresh[1:]) / 2


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_give_a_true_cut(seed):
    problem, random = supply(seed, big_m=50.0).problem, np.random.default_rng(seed)
    model, subproblem = ScaledModel(problem), Subproblem.minimise(0, np.array([np.inf, 60.0]))
    duals = random.normal(size=model.matrix.shape[0]) * [5, *[0.1] * 5, 0.02, 0.02]
    cut, bound = tree_search.weak_duality(model, subproblem, duals, model.lower, model.upper)
    assert -np.inf < bound <= least(problem, cut.weights, cut.epsilon, problem.lower, problem.upper)


def test_a_tree_that_grows_too_large_gives_way_to_the_solver(monkeypatch):
    monkeypatch.setitem(vars(RELAXATION), "most_solves", 2)
    model = supply(3, big_m=50.0)
    front = pareto.solve(
        model.problem, points=6, tolerance=0.01, solver="highs", engine="relaxation"
    )
    assert_true_claims(front, model, 0.01)


def test_a_tree_that_rules_out_a_known_solution_proves_nothing(monkeypatch):
    model = supply(0, big_m=50.0)
    front, context = pareto.solve(model.problem, points=2, solver="highs"), context_of(model)
    subproblem, session = Subproblem.minimise(0, context.model.no_epsilon), context.session(0)
    assert context.archive.add(front.points[-1].x).values[0] > model.least(0) + SLACK
    monkeypatch.setattr(tree_search, "_solve_node", lambda *_: (np.inf, None))
    assert not close_gap(session, session.tree, subproblem, SLACK, np.inf)
    assert context.bounds.bound(subproblem) == -np.inf and not session.tree.in_use


def test_a_solution_is_tried_under_the_looser_bounds_that_it_has_to_meet(monkeypatch):
    monkeypatch.setitem(vars(RELAXATION), "dive_every", 1)
    gains = []
    for seed in range(4):
        model = supply(seed, big_m=50.0, units=UNITS)
        tight, loose = limits_along(model)[[0, 3]]
        inner, wider = (Subproblem.minimise(0, np.array([np.inf, own])) for own in (tight, loose))
        context = context_of(model)
        session = context.session(0)
        assert close_gap(session, session.tree, inner, SLACK, np.inf, wider)
        bound, best = context.bounds.bound(inner), context.archive.best(wider).values[0]
        assert model.least(0, loose) - 1e-6 <= best <= bound + SLACK + 1e-6
        assert bound <= model.least(0, tight) + 1e-6
        gains.append(model.least(0, tight) - best)
    assert max(gains) > SLACK
