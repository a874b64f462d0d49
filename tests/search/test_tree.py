"""The tree that is kept for a large model, held against enumeration and SciPy."""

import numpy as np
import pytest

import pareto
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines.relaxation import tree_search
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.tree import children
from pareto.search.engines.relaxation.tree_search import TreeSearch
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from tests.oracles import supply
from tests.search.power_system import in_part, least, system
from tests.search.test_gaps import assert_true_claims

SLACK = 0.05


def context_of(problem, jobs=1):
    return Context(ScaledModel(problem), Run("highs", jobs), "relaxation")


def closes(session, subproblem, wider=None):
    search = TreeSearch(session, session.tree, subproblem, SLACK, np.inf, wider)
    return search.run(session._lend)


def under(limit):
    return Subproblem.minimise(0, np.array([np.inf, limit]))


def swept(problem, limits, jobs=1):
    """A session that has closed the gap at each limit, and the solves that each took."""
    context = context_of(problem, jobs)
    session, solves = context.session(0), []
    for limit in limits:
        subproblem, before = under(limit), context.run.solves
        assert closes(session, subproblem)
        best = least(problem, [1, 0], [np.inf, limit])
        assert best - SLACK - 1e-4 <= context.bounds.bound(subproblem) <= best + 1e-4
        assert context.archive.best(subproblem).values[0] <= best + SLACK + 1e-4
        solves.append(context.run.solves - before)
    return session, solves


def limits_along(problem, count=6):
    cheapest = least(problem, [1, 0]) + 1e-6
    return np.linspace(
        least(problem, [0, 1]) + 0.5, least(problem, [0, 1], [cheapest, np.inf]), count
    )


@pytest.mark.parametrize("seed", range(3))
def test_every_node_proves_only_what_is_true_of_its_part(seed):
    problem = system(seed)
    session, _ = swept(problem, limits_along(problem, 3), jobs=1 + seed % 2)
    tree, rng = session.tree, np.random.default_rng(seed)
    assert len(tree.splits) > 5
    for node, *weights, first, second, bound in rng.permutation(tree.proofs)[:60]:
        within = in_part(session.decisions, tree.part(int(node)))
        found = least(problem, weights, [first, second], within, relaxed=True)
        assert found >= bound * (1 - 1e-7)
    for number, (node, place, floor) in enumerate(tree.splits):
        whole, (down, up) = np.array(tree.part(node)), map(tree.part, children(number))
        assert (down[1][place], up[0][place]) == (floor, floor + 1)
        assert (np.array([down[0], up[1]]) == whole).all()
        assert (np.array([up[0], down[1]]) != whole).sum() == 2


def test_later_points_reuse_the_tree():
    problem = system(0)
    limits = limits_along(problem, 12)[:5]
    kept, afresh = swept(problem, limits)[1], [swept(problem, [limit])[1][0] for limit in limits]
    assert sum(kept[1:]) < 0.6 * sum(afresh[1:])


def test_a_spare_core_joins_the_search():
    problem = system(1)
    for jobs in (1, 2):
        session, _ = swept(problem, limits_along(problem, 2), jobs)
        assert len(session._helpers) == session.state.run.workers - 1
        assert all(helper.main.basis() for helper in session._helpers)


def test_a_tree_that_makes_no_progress_gives_way_to_the_solver_but_not_for_good(monkeypatch):
    monkeypatch.setitem(vars(RELAXATION), "first_review", 1)
    monkeypatch.setitem(vars(RELAXATION), "least_progress", 0.0)
    outcomes, run = [], TreeSearch.run
    monkeypatch.setattr(TreeSearch, "run", lambda *own: outcomes.append(run(*own)) or outcomes[-1])
    model = supply(3, big_m=50.0)
    settings = {"solver": "highs", "engine": "relaxation", "jobs": 1}
    assert_true_claims(
        pareto.solve(model.problem, points=6, tolerance=0.01, **settings), model, 0.01
    )
    assert outcomes.count(False) > 2


def test_a_tree_that_rules_out_a_known_solution_proves_nothing(monkeypatch):
    model = supply(0, big_m=50.0)
    front = pareto.solve(model.problem, points=2, solver="highs")
    context = context_of(model.problem)
    subproblem, session = under(np.inf), context.session(0)
    assert context.archive.add(front.points[-1].x).values[0] > model.least(0) + SLACK
    lie = tree_search._Lp(np.inf, [(subproblem, np.inf)])
    monkeypatch.setattr(TreeSearch, "_solve", lambda *_: lie)
    monkeypatch.setattr(session, "relax", lambda *_: None)
    assert not closes(session, subproblem)
    assert context.bounds.bound(subproblem) == -np.inf and not session.tree.proofs


def test_a_solution_is_tried_under_the_looser_bounds_that_it_has_to_meet():
    gains = []
    for seed in range(4):
        problem = system(seed)
        tight, loose = limits_along(problem)[[1, 3]]
        context = context_of(problem)
        assert closes(context.session(0), under(tight), under(loose))
        bound = context.bounds.bound(under(tight))
        best = context.archive.best(under(loose)).values[0]
        at_tight, at_loose = (least(problem, [1, 0], [np.inf, own]) for own in (tight, loose))
        assert at_loose - 1e-4 <= best <= bound + SLACK + 1e-4 and bound <= at_tight + 1e-4
        gains.append(at_tight - best)
    assert max(gains) > SLACK
