"""Stand-in days of wind, and scenario tables from equally likely days."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import expit, logit

from pareto.scenarios import k_means

from ..common.arrays import Floats, Integers
from ..common.tables import tidy

# Section V.A: 70 forecasts are reduced to 20 scenarios.
SAMPLES, KEPT = 70, 20


def samples_for(keep: int) -> int:
    return max(SAMPLES, keep * SAMPLES // KEPT)


def daily_shape(hours: Integers) -> Floats:
    """A farm's usual share of its capacity in each hour since midnight."""
    return 0.48 + 0.12 * np.cos(2 * np.pi * (hours - 15) / 24)


def draw_load_factors(
    forecast: Floats, hours: Integers, count: int, random: np.random.Generator
) -> Floats:
    """Shares of capacity by sample, hour and farm, around a `forecast` by hour and farm.

    The logit of each share has two autoregressive errors, one common to all farms and one its own.
    Errors grow over the first hours, as a forecast's do.
    """
    shocks = random.standard_normal((count, hours[-1] + 1, 1 + forecast.shape[1]))
    errors = np.empty_like(shocks)
    errors[:, 0] = 0.5 * shocks[:, 0]
    for hour in range(1, shocks.shape[1]):
        errors[:, hour] = 0.95 * errors[:, hour - 1] + np.sqrt(1 - 0.95**2) * shocks[:, hour]
    return expit(logit(forecast) + (0.6 * errors[:, hours, :1] + 0.3 * errors[:, hours, 1:]))


def wind_tables(
    samples: Floats,
    keep: int,
    farms: Iterable[str],
    seed: int,
    seen: Floats | None = None,
    even: bool = False,
) -> dict[str, pd.DataFrame]:
    """The `scenarios` and `wind` tables from samples by day, hour and farm.

    Clusters are formed on `seen`, if only that part of each sample matters. If `even`, their
    sizes differ by at most one.
    """
    restarts = 10 if keep <= SAMPLES else 1
    seen = samples if seen is None else seen
    reduced = k_means(seen, keep, seed=seed, restarts=restarts)
    assignment, probabilities = reduced.assignment, reduced.probabilities
    if even:
        assignment = _evenly(seen, reduced.scenarios)
        probabilities = np.bincount(assignment) / len(samples)
    means = [samples[assignment == cluster].mean(axis=0) for cluster in range(keep)]
    wind = wind_table(np.array(means), "scenario", farms)
    names = wind["scenario"].unique()
    scenarios = pd.DataFrame({"scenario": names, "probability": probabilities})
    return {"scenarios": scenarios, "wind": wind}


def _evenly(samples: Floats, centres: Floats) -> Integers:
    """The assignment of least squared distance that fills every cluster before any gets more."""
    count, keep = len(samples), len(centres)
    distances = cdist(samples.reshape(count, -1), centres.reshape(keep, -1), "sqeuclidean")
    # A cluster has count // keep places, and a spare one that costs more than any choice can save.
    spare = distances + distances.max(axis=1).sum()
    _, places = linear_sum_assignment(np.hstack([distances] * (count // keep) + [spare]))
    return places % keep


def wind_table(wind: Floats, day: str, farms: Iterable[str]) -> pd.DataFrame:
    days, hours, _ = wind.shape
    axes = {day: [str(n + 1) for n in range(days)], "period": range(1, hours + 1), "farm": [*farms]}
    return tidy([pd.Index(axes[name], name=name) for name in axes], available=wind.round(3))
