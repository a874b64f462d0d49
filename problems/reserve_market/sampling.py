"""From equally likely days of wind to scenario tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pareto.base.labels import Floats, Integers
from pareto.scenarios import k_means

from ..common.tables import tidy

# Section V.A: 70 forecasts are reduced to 20 scenarios.
SAMPLES, KEPT = 70, 20


def samples_for(keep: int) -> int:
    return max(SAMPLES, keep * SAMPLES // KEPT)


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
