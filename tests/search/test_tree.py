"""The tree that a worker keeps for a large model, held against enumeration."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import pareto
from pareto.runtime.run import Run
from pareto.search.program import Program, Query
from pareto.search.team import Team
from pareto.search.tree_search import close_gap
from tests.oracles import supply
from tests.search.test_gaps import assert_true_claims

UNITS, SLACK = 5, 0.05


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setattr("pareto.search.worker.SMALL", 0)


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


def swept(model, limits):
    """A worker that has closed the gap at each limit, and the solves that each took."""
    team = Team(model.problem, Run("highs", 1))
    worker, solves = team.worker(0), []

    def close(limit):
        query, before = Query.on(0, np.array([np.inf, limit])), team.run.solves
        assert close_gap(worker, query, SLACK, np.inf)
        best = model.least(0, limit)
        assert best - SLACK - 1e-6 <= team.known.bound(query) <= best + 1e-6
        assert team.known.best(query).values[0] <= best + SLACK + 1e-6
        solves.append(team.run.solves - before)

    team.all(close, limits)
    return worker, solves


def limits_along(model):
    return np.linspace(model.least(1) + 0.5, model.least(1, model.least(0) + 1e-9) + 1, 6)


@pytest.mark.parametrize("seed", range(4))
def test_every_node_proves_only_what_is_true_of_its_part(seed):
    model = supply(seed, big_m=50.0, units=UNITS)
    worker, _ = swept(model, limits_along(model))
    nodes = nodes_of(worker.tree.root)
    assert len(nodes) > 5
    for node in nodes:
        part = worker.tree.bounds(node)
        proofs = zip(node.proofs.weights, node.proofs.limits, node.proofs.bounds, strict=True)
        for weights, limits, bound in proofs:
            assert least(model.problem, weights, limits, **part) >= bound - 1e-6
    leaves = [worker.tree.bounds(node) for node in nodes if not node.children]
    for on in itertools.product((0, 1), repeat=UNITS):
        holds = [((p["lower"][UNITS:] <= on) & (on <= p["upper"][UNITS:])).all() for p in leaves]
        assert sum(holds) == 1


def test_later_points_reuse_the_tree():
    model = supply(0, big_m=50.0, units=UNITS)
    limits = limits_along(model)
    kept, afresh = swept(model, limits)[1], [swept(model, [limit])[1][0] for limit in limits]
    assert sum(kept[1:]) < sum(afresh[1:]) / 2


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_give_a_true_cut(seed):
    problem, random = supply(seed, big_m=50.0).problem, np.random.default_rng(seed)
    program, query = Program(problem), Query.on(0, np.array([np.inf, 60.0]))
    duals = random.normal(size=program.matrix.shape[0]) * [5, *[0.1] * 5, 0.02, 0.02]
    cut, bound = program.dual_cut(query, duals, problem.lower, problem.upper)
    assert -np.inf < bound <= least(problem, cut.weights, cut.limits, problem.lower, problem.upper)


def test_a_tree_that_grows_too_large_gives_way_to_the_solver(monkeypatch):
    monkeypatch.setattr("pareto.search.tree_search.MOST_SOLVES", 2)
    model = supply(3, big_m=50.0)
    front = pareto.solve(model.problem, points=6, tolerance=0.01, solver="highs")
    assert_true_claims(front, model, 0.01)


def test_a_tree_that_rules_out_a_known_solution_proves_nothing(monkeypatch):
    model = supply(0, big_m=50.0)
    front = pareto.solve(model.problem, points=2, solver="highs")
    team = Team(model.problem, Run("highs", 1))
    query = Query.on(0, team.program.no_limits)
    assert team.known.offer(front.points[-1].x).values[0] > model.least(0) + SLACK
    monkeypatch.setattr("pareto.search.tree_search._solve", lambda *_: (np.inf, None))
    assert not close_gap(team.worker(0), query, SLACK, np.inf)
    assert team.known.bound(query) == -np.inf and team.worker(0).tree.abandoned
