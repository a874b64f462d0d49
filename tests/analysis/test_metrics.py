import itertools
import math

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from pareto import Comparison
from tests.made_up_fronts import front_of, sphere

# Scaled, these are (0, 1), (.2, .4), (1, 0) and (.2, .6), (.6, .2).
A = np.array([[100, 50], [120, 20], [200, 0]])
B = np.array([[120, 30], [160, 10]])
SCORES = ["hypervolume", "igd_plus", "epsilon", "spacing", "unmapped_gap"]


@pytest.mark.parametrize("senses", list(itertools.product(["min", "max"], repeat=2)))
def test_values_worked_out_on_paper(senses):
    signs = np.where(np.array(senses) == "min", 1, -1)
    comparison = Comparison.of({"a": front_of(A * signs, senses), "b": front_of(B * signs, senses)})
    a, b = (comparison.metrics.loc[name] for name in "ab")
    assert comparison.reference == pytest.approx([210, 55] * signs)
    assert a["hypervolume"] == pytest.approx(0.2 * 0.1 + 0.8 * 0.7 + 0.1 * 1.1)
    assert b["hypervolume"] == pytest.approx(0.4 * 0.5 + 0.5 * 0.9)
    assert (a["igd_plus"], b["igd_plus"]) == pytest.approx((0.2 / 4, 0.6 / 4))
    assert (a["epsilon"], b["epsilon"]) == pytest.approx((0.2, 0.2))
    assert a["spacing"] == pytest.approx(0.4 / math.sqrt(3))
    assert math.isnan(b["spacing"])
    assert a["unmapped_gap"] == pytest.approx(math.hypot(0.8, 0.4))
    assert b["unmapped_gap"] == pytest.approx(math.hypot(0.4, 0.4))
    assert (a["dominated_by_b"], b["dominated_by_a"]) == (0, 0.5)
    assert [a["centroid_of_cost"], a["centroid_of_risk"]] == pytest.approx([140, 70 / 3] * signs)
    assert b["centroid_distance"] == pytest.approx(10 / 3)
    assert b["centroid_distance_normalised"] == pytest.approx(1 / 15)
    assert comparison.centroid_distances().loc["b", "a"] == pytest.approx(10 / 3)
    assert comparison.centroid_distances(True).loc["a", "b"] == pytest.approx(1 / 15)
    assert a["points_per_solve"] == 0.5


@pytest.mark.parametrize("objectives", [3, 4])
def test_many_objectives_match_brute_force(objectives):
    fronts = {"a": sphere(8, objectives, 1), "b": sphere(7, objectives, 2)}
    every = np.vstack([front.values for front in fronts.values()])
    best = (every - every.min(axis=0)) / np.ptp(every, axis=0)
    points = best[:8]
    volume = sum(
        (-1) ** (size + 1) * np.prod(1.1 - np.max(subset, axis=0))
        for size in range(1, 9)
        for subset in itertools.combinations(points, size)
    )
    behind = points[None] - best[:, None]
    to_ends = cdist(best[best.argmin(axis=0)], points).min(axis=1)
    row = Comparison.of(fronts).metrics.loc["a"]
    assert row["hypervolume"] == pytest.approx(volume)
    assert row["epsilon"] == pytest.approx(behind.max(axis=2).min(axis=1).max())
    assert row["igd_plus"] == pytest.approx(np.linalg.norm(behind.clip(0), axis=2).min(1).mean())
    longest = minimum_spanning_tree(cdist(points, points)).max()
    assert row["unmapped_gap"] == pytest.approx(max(longest, *to_ends))


def test_an_empty_front_has_no_scores():
    empty = front_of([], complete=False, reason="interrupted")
    for fronts in ({"empty": empty, "a": front_of(A)}, {"empty": empty}):
        comparison = Comparison.of(fronts)
        assert comparison.metrics.loc["empty", [*SCORES, "proven_gap"]].isna().all()
        assert comparison.metrics["centroid_distance"].isna().all()
        assert "empty has no points" in str(comparison)


def test_a_front_cut_short_is_marked_and_shows_its_hole():
    short = front_of([[100, 50], [101, 49]], complete=False, reason="time")
    comparison = Comparison.of({"a": front_of(A), "short": short})
    assert not comparison.complete and "short is INCOMPLETE: time" in str(comparison)
    assert comparison.metrics.loc["short", "unmapped_gap"] == pytest.approx(math.hypot(0.99, 0.98))


def test_rounding_on_a_one_point_front_decides_nothing():
    fronts = {"a": front_of([[2e6, 0]]), "b": front_of([[2e6 + 1e-7, 1e-14]])}
    metrics = Comparison.of(fronts).metrics
    assert metrics["hypervolume"].tolist() == pytest.approx([1.21, 1.21])
    assert metrics.loc["b", "dominated_by_a"] == 0


def test_a_wild_unproven_point_does_not_stretch_the_scale():
    wild = front_of([[110, 5000], *B], gap=np.nan)
    comparison = Comparison.of({"a": front_of(A), "wild": wild})
    assert comparison.scale.nadir.tolist() == [200, 50]
    assert comparison.metrics.loc["wild", "hypervolume"] == pytest.approx(0.65)


def test_a_worse_point_does_not_tie_with_a_one_point_front():
    fronts = {"a": front_of([[1, 1]]), "worse": front_of([[2, 3]], gap=np.nan)}
    assert Comparison.of(fronts).metrics["hypervolume"].tolist() == pytest.approx([1.21, 0.01])
