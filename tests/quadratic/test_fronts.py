"""Fronts of quadratic models, against Gurobi, published frontiers and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import pareto
from pareto.errors import InfeasibleError, InputError, UnboundedError
from pareto.solvers.quadratic import conic, newton
from studies.benchmarks import portfolios
from tests.quadratic.models import check_two_plants, demands, supplier, supplier_costs, two_plants

pytest.importorskip("gurobipy")
from studies.benchmarks.random_quadratic import KINDS, faults


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("integers", [False, True])
def test_seeded_models_agree_with_gurobi(kind, integers):
    assert [fault for seed in range(1, 4) for fault in faults(seed, kind, integers)] == []


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "weighted-sum"},
        {"method": "adaptive", "tolerance": 0.02},
        {"method": "nsga2", "evaluations": 8},
        {"augmentation": 1e-3},
        {"engine": "relaxation", "tolerance": 0.01},
        {"size": "large"},
        {"solver": "gurobi"},
    ],
    ids=str,
)
def test_every_method_and_engine_agrees_with_gurobi(settings):
    for kind, integers in (("plain", True), ("cvar", False), ("variance", True)):
        assert faults(0, kind, integers, **settings) == []


@pytest.mark.parametrize("failing", ["newton", "both"])
def test_tangents_give_the_front_where_the_quicker_methods_fail(monkeypatch, failing):
    def lost(*given):
        guess = solve(*given).guess
        return conic.Interior(conic.Ending.INACCURATE, guess._replace(x=0 * guess.x))

    solve = conic.solve
    monkeypatch.setattr(newton.Newton, "solve", lambda *_: None)
    if failing == "both":
        monkeypatch.setattr(conic, "solve", lost)
    for kind, integers in (("plain", False), ("plain", True), ("cvar", False), ("variance", False)):
        assert faults(1, kind, integers) == []


def test_a_published_frontier_and_its_version_with_ten_assets(shared):
    means, covariances = portfolios.assets(1)
    front = portfolios.frontier(means, covariances)
    assert len(front) == 50 and portfolios.distance(front.values, 1) < 1e-5
    front = pareto.solve(portfolios.with_ten_assets(means, covariances), points=6, tolerance=1e-3)
    assert portfolios.beaten_by_gurobi(front, means, covariances) <= front.gaps.max() + 1e-5
    assert all((point["x"][:31] > 0.00999).sum() == 10 for point in front)


def test_markowitz_frontier_with_short_sales_is_the_known_parabola():
    random = np.random.default_rng(0)
    factor, means = random.normal(size=(40, 8)), random.uniform(0.02, 0.1, 8)
    covariances = factor.T @ factor / 4000
    problem = pareto.Problem.from_matrices(
        {"variance": np.zeros(8), "mean": means},
        [np.ones(8), means],
        [1, -np.inf],
        [1, 0.2],
        lower=None,
        sense=["min", "max"],
        quadratic={"variance": covariances},
    )
    variance, mean = pareto.solve(problem, points=9).values.T
    (a, b), (_, c) = (both := np.array([np.ones(8), means])) @ np.linalg.solve(covariances, both.T)
    np.testing.assert_allclose(mean, np.linspace(b / a, 0.2, 9), rtol=1e-9)
    np.testing.assert_allclose(variance, (a * mean**2 - 2 * b * mean + c) / (a * c - b**2), 1e-9)


def test_an_end_with_several_optima_is_the_efficient_one():
    """(x - y)² is least wherever x = y, and the second objective picks among those."""
    problem = pareto.Problem.from_matrices(
        {"a": [0, 0], "b": [-2, 1]}, None, upper=4, quadratic={"a": [[1, -1], [-1, 1]]}
    )
    np.testing.assert_allclose(pareto.solve(problem, points=2).values, [[0, -4], [16, -8]], 0, 1e-9)


def test_three_objectives_and_limits():
    """Squared distances from three points, whose efficient set is the triangle between them."""
    corners = np.array([[0.0, 0], [4, 0], [0, 3]])
    problem = pareto.Problem.from_matrices(
        -2 * corners,
        None,
        lower=-9,
        upper=9,
        offsets=(corners**2).sum(axis=1),
        quadratic={name: np.eye(2) for name in ("f1", "f2", "f3")},
    )
    front = pareto.solve(problem, points=4, limits={"f1": 10})
    x = np.array([point["x"] for point in front])
    assert front.complete and len(front) > 5 and front.values[:, 0].max() == pytest.approx(10)
    assert (x > -1e-7).all() and (x @ [3, 4] < 12 + 1e-6).all()
    np.testing.assert_allclose(front.values, ((x[:, None] - corners) ** 2).sum(axis=2), atol=1e-8)


MEASURES = [
    pareto.CVaR(0.75),
    pareto.WorstCase(),
    pareto.ExpectedExcess(5000),
    pareto.VaR(0.75),
    pareto.ShortfallProbability(5200),
    pareto.Robust(pareto.CVaR(0.5), total_variation=0.1),
    pareto.Robust(pareto.Mean(), wasserstein=20, features=demands(8, 0)),
]


@pytest.mark.parametrize("measure", MEASURES, ids=lambda measure: measure.name)
def test_each_monotone_measure_matches_a_list_of_every_plan(measure):
    costs = [supplier_costs(ahead, demands(8, 0)) for ahead in range(201)]
    every = np.array([[each.mean(), measure.evaluate(each)] for each in costs])
    front = pareto.solve(supplier(risk=measure, whole=True), points=4)
    assert front.complete
    np.testing.assert_allclose(front.values.min(axis=0), every.min(axis=0), 1e-8, 1e-8)
    for point in front:
        np.testing.assert_allclose(point.values, every[round(point["ahead"])], 1e-8, 1e-8)
        assert not (every < point.values - 1e-6).all(axis=1).any()


def test_the_cheapest_end_is_the_closed_forms_minimum():
    best = optimize.minimize_scalar(lambda x: supplier_costs(x, demands(8, 0)).mean(), (0, 200))
    point = pareto.solve(supplier(), points=2)[0]
    assert (point["ahead"], point.values[0]) == pytest.approx((best.x, best.fun), rel=1e-6)


def test_a_model_without_a_front_says_why():
    with pytest.raises(InfeasibleError, match="row 0"):
        pareto.solve(two_plants(upper=4))
    with pytest.raises(InfeasibleError, match="limits"):
        pareto.optimise(two_plants(), {"co2": 1}, limits={"cost": 74.99})
    endless = pareto.Problem.from_matrices(
        [[0, -1], [1, 1]], None, quadratic={"f1": np.diag([1, 0])}
    )
    with pytest.raises(UnboundedError, match="'f1'"):
        pareto.solve(endless)


@pytest.mark.parametrize("engine", ["benders", "bundles", "decomposition"])
def test_decomposition_is_refused(engine):
    with pytest.raises(InputError, match="quadratic terms"):
        pareto.solve(supplier(), engine=engine)


def test_a_checkpoint_and_a_saved_front_give_the_same_points(tmp_path):
    first = pareto.solve(two_plants(), points=4, checkpoint=tmp_path / "work")
    again = pareto.solve(two_plants(), points=4, checkpoint=tmp_path / "work")
    assert again.solves == first.solves
    check_two_plants(pareto.Front.load(again.save(tmp_path / "front")))


def test_a_time_limit_stops_it():
    front = pareto.solve(supplier(400, whole=True), points=500, time_limit=0.2)
    assert not front.complete and "time limit" in front.reason


def test_an_edit_of_the_scenarios_keeps_the_squares():
    problem = supplier(risk=pareto.VaR(0.75))
    upper = problem.upper.copy()
    upper[problem.variables["ahead"].positions] = 20
    point = pareto.solve(replace(problem, upper=upper), points=2)[-1]
    np.testing.assert_allclose(point.outcomes, supplier_costs(20, demands(8, 0)))
