"""Equally likely scenarios around a forecast."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.scenarios.checks import finite, generator, like, sample_count


def latin_hypercube(
    mean: ArrayLike,
    deviation: ArrayLike,
    count: int,
    *,
    correlation: ArrayLike | None = None,
    distribution: Any = None,
    seed: int = 0,
) -> Floats:
    """Draw equally likely scenarios around a forecast, by Latin hypercube sampling.

    The distribution of each value is cut into ``count`` strata of equal probability, and each
    stratum is drawn from once.

    Parameters
    ----------
    mean : array_like
        The forecast, in any shape, such as hours by sites.
    deviation : float or array_like
        The standard deviation of each value.
    count : int
        The number of scenarios.
    correlation : array_like, optional
        A correlation matrix over the flattened values. It is imposed by reordering the draws (Iman
        and Conover, 1982), which keeps the strata. By default the values are independent.
    distribution : frozen scipy.stats distribution, optional
        The shape of the distribution, such as ``scipy.stats.weibull_min(2)``. It is shifted and
        scaled to ``mean`` and ``deviation``. By default it is normal.
    seed : int, default 0
        The seed of the draws.

    Returns
    -------
    numpy.ndarray
        The scenarios along the first axis, each in the shape of ``mean``.

    Examples
    --------
    >>> demand = pareto.scenarios.latin_hypercube([100, 140, 120], deviation=10, count=200)
    >>> demand.shape, demand.mean(axis=0).round().tolist()
    ((200, 3), [100.0, 140.0, 120.0])
    """
    centre = finite("mean", mean)
    spread = like("deviation", deviation, centre.shape)
    if (spread < 0).any():
        raise InputError(f"deviation must not be negative, but holds {spread.min():g}.")
    count, random = sample_count(count, centre.size), generator(seed)
    strata = random.permuted(np.tile(np.arange(count)[:, None], centre.size), axis=0)
    if correlation is not None:
        root = _root(correlation, centre.size)
        scores = _uncorrelated(_quantiles((strata + 0.5) / count, None)) @ root
        strata = scores.argsort(axis=0).argsort(axis=0)
    levels = (strata + random.uniform(1e-9, 1 - 1e-6, strata.shape)) / count
    return centre + spread * _quantiles(levels, distribution).reshape(count, *centre.shape)


def resample_errors(
    forecast: ArrayLike,
    past_forecasts: ArrayLike,
    past_actuals: ArrayLike,
    count: int,
    *,
    relative: bool = False,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    seed: int = 0,
) -> Floats:
    """Draw equally likely scenarios by adding the errors of past days to a forecast.

    Each scenario takes all its errors from one past day, which keeps the correlation between hours
    and sites. No day is used again until all have been used.

    Parameters
    ----------
    forecast : array_like
        The forecast, in any shape.
    past_forecasts, past_actuals : array_like
        What was forecast and what happened, with the past days along the first axis. Each day has
        the shape of ``forecast``.
    count : int
        The number of scenarios.
    relative : bool, default False
        Multiply the forecast by the ratio of actual to forecast, rather than add their difference.
    lower, upper : float or array_like, optional
        Limits to which the scenarios are clipped.
    seed : int, default 0
        The seed for the order of the days.

    Returns
    -------
    numpy.ndarray
        The scenarios along the first axis, each in the shape of ``forecast``.

    Examples
    --------
    >>> forecasts, actuals = [[40, 40], [30, 30]], [[45, 42], [20, 25]]
    >>> wind = pareto.scenarios.resample_errors([50, 60], forecasts, actuals, count=2)
    >>> sorted(wind.tolist())
    [[40.0, 55.0], [55.0, 62.0]]
    """
    centre = finite("forecast", forecast)
    expected, actual = (
        finite("past_forecasts", past_forecasts),
        finite("past_actuals", past_actuals),
    )
    if expected.shape != actual.shape or not actual.ndim or actual.shape[1:] != centre.shape:
        raise InputError(
            f"past_forecasts has shape {expected.shape} and past_actuals {actual.shape}; both need "
            f"a row for each past day, of the forecast's shape {centre.shape}."
        )
    for place in np.argwhere(expected == 0)[:1] if relative else ():
        raise InputError(
            f"past_forecasts{place.tolist()} is 0, so its relative error is undefined; "
            "use relative=False."
        )
    floor = -np.inf if lower is None else like("lower", lower, centre.shape)
    ceiling = np.inf if upper is None else like("upper", upper, centre.shape)
    if np.any(floor > ceiling):
        raise InputError("lower exceeds upper; swap or correct them.")
    days = np.resize(generator(seed).permutation(len(actual)), sample_count(count, centre.size))
    drawn = centre * (actual / expected)[days] if relative else centre + (actual - expected)[days]
    return np.clip(drawn, floor, ceiling)


def _quantiles(levels: Floats, distribution: Any) -> Floats:
    """Quantiles of the distribution, brought to mean 0 and standard deviation 1."""
    if distribution is None:
        from scipy.special import ndtri

        return ndtri(levels)
    try:
        centre, spread = float(distribution.mean()), float(distribution.std())
        values = distribution.ppf(levels)
    except (AttributeError, TypeError):
        raise InputError(
            "distribution must be one frozen scipy distribution, such as stats.weibull_min(2)."
        ) from None
    if not (np.isfinite(centre) and 0 < spread < np.inf):
        raise InputError("distribution needs a finite mean and a finite, positive variance.")
    return (values - centre) / spread


def _root(correlation: ArrayLike, size: int) -> Floats:
    matrix = finite("correlation", correlation)
    if matrix.shape != (size, size):
        raise InputError(f"correlation has shape {matrix.shape}; {size} values need {size, size}.")
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("correlation must be symmetric, with ones on its diagonal.")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-8:
        raise InputError(
            f"correlation is not positive semidefinite (it has the eigenvalue {values[0]:.3g}), "
            "so no sample can have it; weaken the entries that contradict each other."
        )
    return vectors * np.sqrt(values.clip(min=0)) @ vectors.T


def _uncorrelated(scores: Floats) -> Floats:
    """Centred scores without their chance correlation, where there are rows enough."""
    if len(scores) <= scores.shape[1]:
        return scores
    left, _, right = np.linalg.svd(scores, full_matrices=False)
    return left @ right
