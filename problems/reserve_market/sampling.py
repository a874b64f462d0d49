"""From equally likely days of wind to scenario tables."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.scenarios import k_means

from ..common.tables import tidy

# Section V.A: 70 forecasts are reduced to 20 scenarios.
SAMPLES, KEPT = 70, 20


def samples_for(keep: int) -> int:
    return max(SAMPLES, keep * SAMPLES // KEPT)


def wind_tables(
    samples: Floats, keep: int, farms: Iterable[str], seed: int, seen: Floats | None = None
) -> dict[str, pd.DataFrame]:
    """The `scenarios` and `wind` tables from samples by day, hour and farm.

    Clusters are formed on `seen`, if only that part of each sample matters.
    """
    restarts = 10 if keep <= SAMPLES else 1
    reduced = k_means(samples if seen is None else seen, keep, seed=seed, restarts=restarts)
    means = [samples[reduced.assignment == cluster].mean(axis=0) for cluster in range(keep)]
    wind = wind_table(np.array(means), "scenario", farms)
    names = wind["scenario"].unique()
    scenarios = pd.DataFrame({"scenario": names, "probability": reduced.probabilities})
    return {"scenarios": scenarios, "wind": wind}


def wind_table(wind: Floats, day: str, farms: Iterable[str]) -> pd.DataFrame:
    days, hours, _ = wind.shape
    axes = {day: [str(n + 1) for n in range(days)], "period": range(1, hours + 1), "farm": [*farms]}
    return tidy([pd.Index(axes[name], name=name) for name in axes], available=wind.round(3))
