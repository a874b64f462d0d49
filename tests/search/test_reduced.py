"""The folded, substituted and sifted LP gives the answers of the whole one."""

import itertools

import numpy as np
import pytest
from pytest import approx

import pareto
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.reduced import cuts_without_optimum
from pareto.search.engines.relaxation.symmetry import find_classes
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import Outcome
from tests.oracles import as_set, non_dominated
from tests.search import power_system
from tests.search.power_system import FLOW, KINDS, ON, OUTPUT, in_part, least, system


def session_of(problem):
    return Context(ScaledModel(problem), Run("highs", 1), "relaxation").session(0)


def classes_of_units(problem):
    found = find_classes(ScaledModel(problem))
    return np.unique(found[1].of[ON[0]], return_inverse=True)[1].tolist()


def test_identical_units_are_one_class_in_each_hour():
    classes = find_classes(ScaledModel(system(0)))[1].of
    assert classes_of_units(system(0)) == KINDS.tolist()
    assert np.unique(classes[ON]).size == len(ON) * 3


@pytest.mark.parametrize("changed", ["cost", "co2", "upper", "row_upper", "A", "integer"])
def test_the_least_difference_in_another_hour_sets_a_unit_apart(changed):
    given, column = power_system.arrays(0), OUTPUT[-1, 0]
    row = np.flatnonzero(given["A"][:, column])[0]
    places = {"row_upper": row, "A": (row, column), "integer": ON[-1, 0]}
    values = given["objectives"].get(changed, given.get(changed))
    values[places.get(changed, column)] += 1e-9
    given["integer"][ON[-1, 0]] = changed != "integer"
    assert classes_of_units(pareto.Problem.from_matrices(**given)) == [0, 1, 1, 2, 2, 3]


def test_flows_are_substituted_as_far_as_there_is_room(monkeypatch):
    def columns():
        return session_of(system(0))._reduction.folded.substitution.matrix.shape[1]

    all_gone = columns()
    monkeypatch.setitem(vars(RELAXATION), "most_entries", 0)
    assert columns() == all_gone + FLOW.size


@pytest.mark.parametrize("seed", range(6))
def test_a_run_of_lps_has_the_whole_models_optima_and_true_cuts(seed):
    problem, rng = system(seed), np.random.default_rng(seed)
    session, outcomes = session_of(problem), set()
    decisions, (low, high) = (
        session.decisions,
        (least(problem, [0, 1], relaxed=True) * np.r_[1, 1.3]),
    )
    for _ in range(25):
        lower, upper = decisions.lower.copy(), decisions.upper.copy()
        # Every third LP or so tells identical units apart.
        among = decisions.leading if rng.random() < 0.7 else lower.size
        held = rng.choice(among, rng.integers(5), replace=False)
        lower[held] = upper[held] = rng.integers(upper[held] + 1)
        limits = np.array([np.inf, rng.choice([np.inf, rng.uniform(low, high)])])
        subproblem = Subproblem(np.array([1.0, rng.choice([0, 2.0])]), limits)
        within = in_part(decisions, (lower, upper))
        best = least(problem, subproblem.weights, limits, within, relaxed=True)
        cutoff = rng.choice([np.inf, best * 0.98])
        task, scale = session.task(subproblem, (lower, upper), cutoff=cutoff)
        result = session.main.relax(task)
        outcomes.add(result.outcome)
        if found := session.read_lp(session.main, subproblem, result, scale):
            assert found.value == approx(best)
            rows = problem.A @ session.model.to_user(found.x)
            assert (rows >= problem.row_lower - 1e-6).all() and (
                rows <= problem.row_upper + 1e-6
            ).all()
            cuts = [session.cut(found)]
        else:
            assert best >= cutoff and (best == np.inf or result.outcome is Outcome.CUTOFF)
            cuts = cuts_without_optimum(session.model, subproblem, result, scale)
        for cut, bound in cuts:
            assert least(problem, cut.weights, None, within, relaxed=True) >= bound * (1 - 1e-7)
    assert {Outcome.OPTIMAL, Outcome.INFEASIBLE} <= outcomes


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["augmecon", "weighted-sum"])
def test_fronts_with_identical_units_claim_only_what_scipy_confirms(seed, method):
    problem = system(seed)
    settings = {"engine": "relaxation", "solver": "highs", "size": "large", "jobs": 1 + seed % 2}
    front = pareto.solve(problem, method, points=4, tolerance=0.01, **settings)
    assert (front.gaps <= 0.01 + 1e-5).all()
    power_system.assert_proven(problem, front, front.gaps[:, None] * front.ranges)


def test_counts_that_cannot_be_shared_out_are_branched_on_by_member():
    """Two triangles look like a hexagon to colour refinement, but hold one node fewer."""
    edges = [(a + shift, b + shift) for shift in (0, 3) for a, b in [(0, 1), (1, 2), (0, 2)]]
    edges += [(6 + a, 6 + (a + 1) % 6) for a in range(6)]
    rows = np.array([np.isin(range(12), edge) for edge in edges], dtype=float)
    costs = np.array([[-1.0] * 12, [1.0] * 6 + [3.0] * 6]) * np.pi
    problem = pareto.Problem.from_matrices(costs, rows, None, 1, 0, 1, True)
    session = session_of(problem)
    assert session.decisions.leading == 2
    packs = np.array(list(itertools.product((0, 1), repeat=12)))
    exact = non_dominated((packs[(packs @ rows.T <= 1).all(axis=1)] @ costs.T).round(6))
    front = pareto.solve(problem, points=12, tolerance=0.01, engine="relaxation", solver="highs")
    assert front.complete and as_set(front.values.round(6)) == as_set(exact)
    assert session.branch(Subproblem.minimise(0, np.full(2, np.inf)), 0.1).values[0] == approx(
        -5 * np.pi
    )
    assert any(split.place >= 2 for split in session.tree.splits)
