"""The folded, substituted and sifted LP gives the answers of the whole one."""

import itertools

import linopy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import pareto
from pareto.base.scaling import broken_rows
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.reduced import cuts_without_optimum
from pareto.search.engines.relaxation.sifting import SiftedLp
from pareto.search.engines.relaxation.symmetry import Classes, find_classes
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import Outcome, SolverError
from tests.oracles import as_set, non_dominated
from tests.search import power_system
from tests.search.power_system import FLOW, KINDS, ON, OUTPUT, in_part, least, system


def session_of(problem):
    return Context(ScaledModel(problem), Run("highs", 1), "relaxation").session(0)


def classes_of(problem):
    return find_classes(ScaledModel(problem), np.flatnonzero(problem.integer))[1].of


def classes_of_units(problem):
    return np.unique(classes_of(problem)[ON[0]], return_inverse=True)[1].tolist()


def test_identical_units_are_one_class_in_each_hour():
    classes = classes_of(system(0))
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


@pytest.mark.parametrize("entry", [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
def test_a_small_entry_of_an_equality_is_no_pivot(entry):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        equal = np.c_[rng.uniform(0, 2, (3, 8)), entry * np.eye(3, 2)]
        rows = np.r_[equal, np.c_[rng.uniform(-1, 2, (4, 8)), rng.uniform(-1, 1, (4, 2))]]
        sides = rows[:, :8] @ rng.uniform(0, 30, 8)
        lower, upper = np.r_[sides[:3], sides[3:] - 5], np.r_[sides[:3], np.full(4, np.inf)]
        costs, floor = rng.uniform(-5, 30, (2, 10)), np.r_[np.zeros(8), -50, -50]
        problem = pareto.Problem.from_matrices(costs, rows, lower, upper, floor, 50)
        found = pareto.optimise(problem, solver="highs")
        assert (found.bound, found.value) == approx((least(problem, [1, 0]),) * 2, abs=1e-3)


def test_terms_that_cancel_in_a_class_leave_nothing():
    row = sparse.csr_array([[0.6, -0.1, -0.2, -0.2, -0.1, 1e-20]])
    summed = Classes.by(np.r_[0, 0, 0, 0, 0, 1]).summed(row)
    assert summed.toarray().tolist() == [[0, 1e-20]] and summed.nnz == 1


def test_identical_buses_with_free_angles_must_meet_their_demand():
    """Five buses need 20 each. Coal costs 10 and 100 for each 30 it may make, and gas 40."""
    eye, none = np.eye(5), np.zeros((5, 5))
    links = sum(abs(step) / 10 * (np.roll(eye, step, 1) - eye) for step in (-2, -1, 1, 2))
    rows = np.block([[eye, eye, none, links], [eye, none, -30 * eye, none]])
    sides = [20, -np.inf], [20, 0], [0, 0, 0, -np.inf], [30, 30, 1, np.inf], [0, 0, 1, 0]
    *bounds, integer = (np.repeat(each, 5) for each in sides)
    costs = np.repeat([[10, 40, 100, 0], [9, 1, 0, 0]], 5, 1)
    problem = pareto.Problem.from_matrices(costs, rows, *bounds, integer > 0)
    front = pareto.solve(problem, points=2, engine="relaxation", size="large", solver="highs")
    assert front.complete and front.values == approx(np.array([[1400, 900], [4000, 100]]))


def test_huge_values_that_cancel_do_not_excuse_a_broken_row():
    row, side = sparse.csr_array([[1.0, -1.0]]), np.array([20.0])
    assert broken_rows(row, np.full(2, 1e17), side, side)[0].tolist() == [0]
    assert not broken_rows(row, np.array([1e8 + 20.0001, 1e8]), side, side)[0].size


@pytest.mark.parametrize(
    ("demand", "size", "price", "best"), [(29, 35, 370, 300), (9, 15, 170, 100)]
)
def test_units_of_different_stages_are_not_counted_together(demand, size, price, best):
    def create(demand):
        model = linopy.Model()
        slow, fast = (model.add_variables(binary=True, coords=[range(2)], name=n) for n in "sf")
        big, units = model.add_variables(binary=True, name="big"), slow.sum() + fast.sum()
        shed = model.add_variables(0, 100, name="shed")
        model.add_constraints(10 * units + size * big + shed >= demand)
        model.add_objective(100 * units + price * big + 50 * shed)
        return model

    problem = pareto.Problem.from_scenarios(create, [demand], first_stage=["s", "big"])
    assert pareto.optimise(problem, gap=1, solver="highs").value == approx(best)


def test_an_lp_that_fails_on_the_narrow_set_is_tried_again_only_on_the_wide_one(monkeypatch):
    problem, relax, retries = system(0), SiftedLp.relax, []
    session, limits = session_of(problem), np.r_[np.inf, 1.1 * least(problem, [0, 1], relaxed=True)]

    def failing(lp, task, start, retry):
        if lp._work is session._reduction.folded.narrow:
            retries.append(retry)
            raise SolverError("HiGHS ended with the status 'Unknown'")
        return relax(lp, task, start, retry)

    session.relax(Subproblem.minimise(0, np.full(2, np.inf)))
    monkeypatch.setattr(SiftedLp, "relax", failing)
    found = session.relax(Subproblem.minimise(0, limits))
    assert found.value == approx(least(problem, [1, 0], limits, relaxed=True))
    assert retries == [False]


def test_rows_that_are_left_out_as_lazy_still_hold(monkeypatch):
    monkeypatch.setitem(vars(RELAXATION), "lazy_from", 0)
    monkeypatch.setitem(vars(RELAXATION), "seldom", 1.0)
    problem = pareto.load("reserve-market", system="small", hours=4, scenarios=8)
    session = session_of(problem)
    assert session._reduction.lazy.mean() > 0.2
    for weights in ([1.0, 0.0], [1.0, 1.0], [0.0, 1.0]):
        found = session.relax(Subproblem.weighted(np.array(weights)))
        constant = weights @ (found.values - problem.costs @ session.model.to_user(found.x))
        assert found.value == approx(least(problem, weights, relaxed=True) + constant)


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
