"""Reduction by k-means, with each sample weighted by its probability."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.checks import whole
from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.scenarios.checks import generator
from pareto.scenarios.reduction import Cloud, Reduction

MAX_STEPS = 300


def k_means(
    samples: ArrayLike,
    keep: int,
    *,
    probabilities: ArrayLike | None = None,
    standardise: bool = False,
    restarts: int = 10,
    seed: int = 0,
) -> Reduction:
    """Reduce many samples to the means of a few clusters.

    The overall mean is kept exactly, but the spread shrinks, so the risk is understated.

    Parameters
    ----------
    samples : array_like
        The samples, along the first axis.
    keep : int
        The number of clusters.
    probabilities : array_like, optional
        The samples' probabilities. By default they are equal.
    standardise : bool, default False
        Measure distances in each value's own standard deviations. Use it if the values have
        different units.
    restarts : int, default 10
        The number of runs from random starts. The one with the least squared distance is kept.
    seed : int, default 0
        The seed for those starts.

    Returns
    -------
    Reduction
        The clusters' means and probabilities, the likeliest first.

    Examples
    --------
    >>> reduced = pareto.scenarios.k_means([10, 11, 12, 30], keep=2)
    >>> reduced.scenarios.tolist(), reduced.probabilities.tolist()
    ([11.0, 30.0], [0.75, 0.25])
    """
    cloud = Cloud(samples, probabilities, standardise)
    keep, random = cloud.check_keep(keep), generator(seed)
    runs = (_settle(cloud, _seeds(cloud, keep, random)) for _ in range(whole("restarts", restarts)))
    clusters = min(runs, key=lambda run: float(_errors(cloud, run).sum()))
    order = np.argsort(-np.bincount(clusters, cloud.weights), kind="stable")
    assignment = np.argsort(order)[clusters]
    averaging = _averaging(cloud, assignment)
    means = averaging @ cloud.samples.reshape(cloud.size, -1)
    return Reduction(
        scenarios=means.reshape(keep, *cloud.samples.shape[1:]),
        **cloud.summary(averaging @ cloud.points, assignment),
    )


def _seeds(cloud: Cloud, keep: int, random: np.random.Generator) -> Integers:
    """The first clusters, around seeds drawn as in k-means++."""
    squares = np.full(cloud.size, np.inf)
    clusters = np.zeros(cloud.size, dtype=np.int64)
    chances = cloud.weights
    rounding = 1e-9 * (cloud.points**2).sum(axis=1).max()
    for cluster in range(keep):
        if not chances.any():
            raise InputError(
                f"keep is {keep}, but there are only {cluster} distinct samples with a positive "
                "probability; lower it."
            )
        seed = random.choice(cloud.size, p=chances / chances.sum())
        # One product rules out most points. It rounds, so the rest are measured exactly.
        near = np.flatnonzero(cloud.distances(np.array([seed]))[0] ** 2 < squares + rounding)
        to_seed = ((cloud.points[near] - cloud.points[seed]) ** 2).sum(axis=1)
        clusters[near[to_seed < squares[near]]] = cluster
        squares[near] = np.minimum(squares[near], to_seed)
        chances = cloud.weights * squares
    return clusters


def _settle(cloud: Cloud, clusters: Integers) -> Integers:
    """Lloyd's steps, up to the last that leaves no cluster empty."""
    keep = int(clusters.max()) + 1
    for _ in range(MAX_STEPS):
        moved = cloud.nearest(_averaging(cloud, clusters) @ cloud.points)
        if np.array_equal(moved, clusters) or not np.bincount(moved, cloud.weights, keep).all():
            break
        clusters = moved
    return clusters


def _averaging(cloud: Cloud, clusters: Integers) -> sparse.csr_array:
    shares = cloud.weights / np.bincount(clusters, cloud.weights)[clusters]
    return sparse.csr_array((shares, (clusters, np.arange(cloud.size))))


def _errors(cloud: Cloud, clusters: Integers) -> Floats:
    centres = _averaging(cloud, clusters) @ cloud.points
    return cloud.weights @ (cloud.points - centres[clusters]) ** 2
