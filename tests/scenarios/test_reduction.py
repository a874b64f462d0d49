from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from pareto import InputError
from pareto.scenarios import fast_forward, k_means, selection


def cloud(seed, count=60, width=4):
    random = np.random.default_rng(seed)
    return random.normal(size=(count, width)), random.dirichlet(np.ones(count))


def plain_greedy(samples, weights, keep):
    distances, chosen = cdist(samples, samples), []
    for _ in range(keep):
        others = [row for row in range(len(samples)) if row not in chosen]
        chosen.append(min(others, key=lambda row: weights @ distances[[*chosen, row]].min(axis=0)))
    return chosen


@pytest.mark.parametrize("stored", [0, 8000])
@pytest.mark.parametrize("seed", range(4))
def test_lazy_selection_picks_what_plain_greedy_picks(monkeypatch, seed, stored):
    monkeypatch.setattr(selection, "MAX_STORED", stored)
    samples, weights = cloud(seed, count=300, width=1 + 5 * seed)
    found = fast_forward(samples + 1e6, 12, probabilities=weights)
    assert found.indices.tolist() == plain_greedy(samples, weights, 12)


@pytest.mark.parametrize("reduce", [fast_forward, k_means])
def test_the_distance_is_that_of_the_best_transport_plan(reduce):
    samples, weights = cloud(0, count=20)
    found = reduce(samples, 4, probabilities=weights)
    margins = np.vstack([np.kron(np.eye(20), np.ones(4)), np.kron(np.ones(20), np.eye(4))])
    costs = cdist(samples, found.scenarios).ravel()
    plan = linprog(costs, A_eq=margins, b_eq=[*weights, *found.probabilities])
    assert found.distance == pytest.approx(plan.fun)
    before = np.cov(samples.T, aweights=weights, ddof=0).trace()
    after = np.cov(found.scenarios.T, aweights=found.probabilities, ddof=0).trace()
    assert found.spread_lost == pytest.approx(1 - np.sqrt(after / before))


@pytest.mark.parametrize("reduce", [fast_forward, k_means])
def test_standardising_makes_units_irrelevant_and_shapes_survive(reduce):
    samples = cloud(1, width=6)[0].reshape(-1, 2, 3)
    samples[:, 0, 0] = 0.1
    units = np.array([1, 1e4, 1e-3])
    plain, scaled = (reduce(rows, 5, standardise=True) for rows in (samples, samples * units))
    assert scaled.scenarios == pytest.approx(plain.scenarios * units)
    assert scaled.distance == pytest.approx(plain.distance)


def test_keeping_everything_loses_nothing_even_among_equal_rows():
    found = fast_forward([1.0, 1.0, 3.0, 1.0], 4)
    assert sorted(found.indices) == [0, 1, 2, 3]
    assert found.probabilities.tolist() == [0.25] * 4
    assert (found.distance, found.spread) == (0, pytest.approx(1))


def test_k_means_finds_the_best_of_all_partitions_and_keeps_the_mean():
    samples, weights = cloud(2, count=8, width=2)

    def error(clusters):
        parts = [(samples[clusters == k], weights[clusters == k]) for k in set(clusters)]
        return sum(w @ ((x - np.average(x, 0, w)) ** 2).sum(axis=1) for x, w in parts)

    found = k_means(samples, 2, probabilities=weights)
    best = min(error(np.array(clusters)) for clusters in product((0, 1), repeat=8))
    assert error(found.assignment) == pytest.approx(best)
    assert found.probabilities @ found.scenarios == pytest.approx(weights @ samples)
    assert found.probabilities[0] >= found.probabilities[1]


@pytest.mark.parametrize("reduce", [fast_forward, k_means])
@pytest.mark.parametrize(
    ("samples", "keep", "probabilities", "message"),
    [
        ([[1, 2], [3, np.nan]], 1, None, r"samples\[1, 1\] is NaN"),
        ([[1, 2], [3]], 1, None, "rows of one length"),
        ([], 1, None, "empty"),
        ([1, 2], 3, None, "only 2 samples"),
        ([1, 2], 1.5, None, "keep must be a whole number"),
        ([1, 2], 1, [1.5, -0.5], "negative"),
        ([1, 2], 1, [0.5, 0.4], "sum to 0.9"),
        ([1, 2], 1, [0.5, np.nan], "NaN"),
    ],
)
def test_bad_input_is_named(reduce, samples, keep, probabilities, message):
    with pytest.raises(InputError, match=message):
        reduce(samples, keep, probabilities=probabilities)


def test_k_means_needs_enough_different_samples():
    with pytest.raises(InputError, match="only 2 distinct samples"):
        k_means([1, 1, 2, 2], 3)
