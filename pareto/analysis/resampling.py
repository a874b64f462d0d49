"""Distributions that could have given a sample, including the part that it did not reach.

A bootstrap never goes beyond the sample's extremes, so it runs narrow where a few large outcomes
matter. The probabilities between n sorted draws are Dirichlet with n + 1 parts (Wilks, 1948). Here
n parts go to the draws, as in Rubin's Bayesian bootstrap (1981), and the last to an outcome beyond
the extreme. For a share this gives exactly Clopper and Pearson's interval. How far beyond is drawn
from a generalised Pareto tail, fitted to the outermost draws.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pareto.base.labels import Floats

DRAWS = 1000
# The tail's shape ξ has a flat prior, from nearly exponential to an infinite variance (ξ > 1/2).
_SHAPES = np.linspace(0.025, 0.725, 15)
# Squaring doubles the shape. That of squared deviations stays below 1 if the variance is finite.
_SHAPES_OF_SQUARES = np.linspace(0.025, 0.975, 20)
# Its scale has a flat prior in the logarithm, as these multiples of the mean excess.
_SCALES = np.geomspace(0.1, 3.0, 25)
# The outermost draws stay single. Further in, each group is this much further from the end.
_GROWTH = 1.08


@dataclass(frozen=True)
class Tail:
    """For each of the draws, a generalised Pareto distribution of the outcomes beyond `start`."""

    start: float
    shape: Floats
    scale: Floats

    @property
    def mean(self) -> Floats:
        return self.start + self.scale / (1 - self.shape)

    def excess(self, threshold: float) -> Floats:
        """The expected excess over `threshold`, which is positive however far out that lies."""
        if threshold <= self.start:
            return self.mean - threshold
        growth = 1 + self.shape * (threshold - self.start) / self.scale
        return (self.mean - self.start) * growth ** (1 - 1 / self.shape)


@dataclass(frozen=True)
class Resamples:
    """Rising `values` with the sample's own `weights`, and a row of `masses` for each draw.

    `unseen` is the mass, on the scale of `masses`, that lies beyond one extreme. `below` is the
    tail of the negated values.
    """

    values: Floats
    weights: Floats
    masses: Floats
    unseen: Floats
    above: Tail
    below: Tail


def resample(values: Floats, weights: Floats, are_squares: bool = False) -> Resamples:
    """`values` must not all be equal. Every sample of one size meets the same random numbers."""
    order = np.argsort(values, kind="stable")
    values, weights = values[order], weights[order]
    starts = _group_starts(values.size)
    total, squares = (np.add.reduceat(part, starts) for part in (weights, weights**2))
    random = np.random.default_rng(0)
    # The largest weight stands for the unseen draw's, as in Fay and Feuer's interval (1997).
    unseen = weights.max() * -np.log1p(-_strata(random))
    shapes = _SHAPES_OF_SQUARES if are_squares else _SHAPES
    above, below = (_fit_tail(each, shapes, random) for each in (values, -values[::-1]))
    masses = _masses(tuple(total), tuple(squares))
    means = np.add.reduceat(weights * values, starts) / total
    return Resamples(means, total, masses, unseen, above, below)


@lru_cache(maxsize=2)
def _masses(totals: tuple[float, ...], squares: tuple[float, ...]) -> Floats:
    """Gamma variates, each with the mean and variance of its group's sum of exponential ones."""
    scale = np.divide(squares, totals)
    return np.random.default_rng(1).gamma(totals / scale, scale, (DRAWS, scale.size))


def _group_starts(count: int) -> np.ndarray:
    """Groups of sorted draws, so that the work hardly grows with the sample."""
    steps = np.arange(np.log(count / 2) / np.log(_GROWTH))
    depths = (_GROWTH**steps).astype(int)
    return np.unique(np.r_[0, depths, count // 2, count - depths])


def _strata(random: np.random.Generator) -> Floats:
    return (random.permutation(DRAWS) + 0.5) / DRAWS


def _fit_tail(rising: Floats, shapes: Floats, random: np.random.Generator) -> Tail:
    """Draws from the posterior of a generalised Pareto fit to the 2√n largest values."""
    top = float(rising[-1])
    threshold = rising[-1 - min(int(2 * rising.size**0.5), rising.size - 1)]
    # Where the largest values are all equal, the step up to them is the only scale in sight.
    threshold = min(threshold, rising[rising < top][-1])
    excesses = rising[rising > threshold] - threshold
    excesses = excesses[-int(2 * rising.size**0.5) :]
    shape, scale = (grid.ravel() for grid in np.meshgrid(shapes, _SCALES))
    logs = np.log1p(np.outer(shape / scale, excesses / excesses.mean())).sum(axis=1)
    likelihood = -excesses.size * np.log(scale) - (1 + 1 / shape) * logs
    posterior = np.cumsum(np.exp(likelihood - likelihood.max()))
    drawn = np.searchsorted(posterior, _strata(random) * posterior[-1])
    return Tail(
        top, shape[drawn], scale[drawn] * excesses.mean() + shape[drawn] * (top - threshold)
    )
