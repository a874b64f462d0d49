"""Every claimed gap and bound, held against the exact front."""

import numpy as np
import pytest

import pareto
from pareto.search.context import Context
from pareto.search.policy import SMALL_COLUMNS
from tests.oracles import Mixed, knapsack, supply
from tests.sweeps import long, sweep

pytestmark = pytest.mark.filterwarnings("ignore:.*badly scaled")
SLACK = 2e-5
PROVING = ["augmecon", "weighted-sum", "adaptive"]
MODELS = {
    "tight": {},
    "weak": {"big_m": 200.0},
    "leaky": {"big_m": 1e8},
    "unequal": {"scales": (1e6, 1e-3)},
    "large": {"padding": SMALL_COLUMNS},
    "large-weak": {"padding": SMALL_COLUMNS, "big_m": 50.0},
}


def covering_gap(front, samples):
    """How far the samples beat the front's points and segments."""
    values = front.values * front.signs
    if not front.segments:
        return max(((values - sample) / front.ranges).max(axis=1).min() for sample in samples)
    pairs = [*front.segments, *((place, place) for place in range(len(values)))]
    reached = Mixed(None, values[np.array(pairs)])
    return max(-reached.gap(sample, front.ranges) for sample in samples)


def assert_true_claims(front, model, tolerance):
    assert front.complete, front.reason
    assert (front.gaps <= tolerance + SLACK).all()
    for point in front:
        assert model.problem.violation(point.x) is None
        assert np.allclose(model.problem.costs @ point.x, point.values)
        assert model.gap(point.values, front.ranges) <= point.gap + SLACK
    assert covering_gap(front, model.sample(4)[::3]) <= front.overall_gap + SLACK
    if front.bound is not None:
        for corner in np.vstack([front.bound, (front.bound[1:] + front.bound[:-1]) / 2]):
            assert model.gap(corner, front.ranges) <= SLACK
    for objective, end in enumerate(front.payoff):
        best, other = model.least(objective), 1 - objective
        margins = (tolerance + SLACK) * front.ranges
        assert end[objective] <= best + margins[objective]
        assert end[other] <= model.least(other, best * (1 + 1e-12)) + margins[other]


def check(seed, kind, method, tolerance, solver="highs", engine="auto"):
    model = supply(seed, **MODELS[kind])
    front = pareto.solve(
        model.problem,
        method,
        points=6,
        tolerance=tolerance,
        solver=solver,
        engine=engine,
        jobs=1 + seed % 2,
    )
    assert_true_claims(front, model, front.tolerance)
    if method == "adaptive":
        assert front.overall_gap <= front.tolerance + SLACK
    if front.tolerance == 0:
        for first, second in front.values:
            assert model.least(1, first * (1 + 1e-12)) >= second - SLACK * front.ranges[1]
    return front, model


@sweep(3, kind=MODELS, method=PROVING, tolerance=[0.0, 0.03, 0.2])
def test_claims_are_true(kind, method, tolerance):
    seed = len(kind) + len(method) + int(100 * tolerance)
    check(seed, kind, method, tolerance)


@pytest.mark.parametrize(("seed", "tolerance"), [(3, 0.03), (4, 0.15), (22, 0.03), (33, 0.15)])
def test_a_large_models_end_may_spend_its_gap_to_spare_an_exact_solve(seed, tolerance, monkeypatch):
    asked, solve = [], Context.solve
    monkeypatch.setattr(Context, "solve", lambda *given: asked.append(given[2]) or solve(*given))
    model = supply(seed, **MODELS["large-weak"])
    front = pareto.solve(model.problem, points=2, tolerance=tolerance, jobs=1, solver="highs")
    assert_true_claims(front, model, tolerance)
    # No limit holds an objective at the least value that it can have.
    limits = np.array([subproblem.epsilon for subproblem in asked])
    assert np.isfinite(limits).any()
    assert not np.isclose(limits, [model.least(0), model.least(1)]).any()


@pytest.mark.parametrize(
    ("kind", "tolerance"),
    [
        ("tight", 0.0),
        pytest.param("large", 1e-3, marks=long),
        pytest.param("large-weak", 0.005, marks=long),
    ],
)
def test_the_adaptive_method_goes_straight_to_where_segments_cross(kind, tolerance):
    front, _ = check(13, kind, "adaptive", tolerance)
    # Creeping up on a crossing, or along a straight stretch, takes hundreds of points.
    assert len(front) < (100 if tolerance else 30)


def test_a_crossing_beyond_a_kink_leaves_no_row_of_points_on_one_segment():
    front, _ = check(46, "tight", "adaptive", 0.0)
    steps = np.diff(front.values / front.ranges, axis=0)
    angles = np.arctan2(*steps.T)
    joined = [first for first, _ in front.segments]
    in_line = [k for k in joined if k + 1 in joined and abs(angles[k] - angles[k + 1]) < 1e-4]
    assert len(in_line) <= 4


@sweep(
    3,
    kind=["tight", "weak", "leaky", "unequal"],
    method=PROVING,
    pair=[("direct", "gurobi"), ("relaxation", "gurobi"), ("relaxation", "highs")],
)
def test_claims_are_true_on_each_engine_and_solver(kind, method, pair):
    engine, solver = pair
    assert check(1, kind, method, 0.0, solver, engine)[0].engine == engine
    check(2, kind, method, 0.05, solver, engine)


@sweep(3, seed=range(6), method=PROVING)
def test_claims_on_integer_models_of_any_dimension(method, seed):
    problem, exact = knapsack(seed, objectives=2 + seed % 2)
    front = pareto.solve(problem, method, points=5, tolerance=0.1)
    assert front.complete, front.reason
    for values, gap in zip(front.values * front.signs, front.gaps, strict=True):
        assert ((values - exact) / front.ranges).min(axis=1).max() <= gap + SLACK <= 0.1 + 2 * SLACK
    assert covering_gap(front, exact) <= front.overall_gap + SLACK
