"""How often the true gap holds at a nominal 95%, and by how much it overstates.

    python -m studies.benchmarks.true_gap [--trials 300] [--plain]

In each trial a front of three points is solved on a small plain sample, and judged by ten
replications. The command fails if a true gap holds in less than 93% of the trials, or if its median
is above both 1% and five times the real gap's.
"""

import argparse

import joblib
import numpy as np

import pareto
from studies.benchmarks.known_fronts import MODELS, Model

TARGET, OVERSTATED, SMALL = 0.93, 5.0, 0.01
FRONT_SCENARIOS, SCENARIOS, POOL = 30, 100, 4000
QUICK = {"solver": "highs", "jobs": 1}


def trial(model: Model, seed: int, **settings: int | None) -> np.ndarray:
    """For the first, middle and last point: the true gap claimed and the real one; whether the
    intervals of the mean and of CVaR held; and the share of the band's rows that held."""
    front = pareto.solve(model.build(FRONT_SCENARIOS, 10**6 + seed), points=3, **QUICK)
    result = pareto.validate(front, model.build, seed=seed, **settings, **QUICK)
    table, plans = result.to_frame(), [point["order"].to_numpy() for point in front]
    real = np.array([model.real(plan) for plan in plans])
    gaps = [model.gap(plan, result.ranges) for plan in plans]
    low, high = (table[[n + end for n in front.names]].to_numpy() for end in ("_low", "_high"))
    optima = (model.front @ result.band.iloc[:, :2].T.to_numpy()).min(axis=0)
    band = ((result.band["low"] <= optima) & (optima <= result.band["high"])).mean()
    rows = np.c_[table["true_gap"], gaps, (low <= real) & (real <= high), np.full(len(front), band)]
    return rows[[0, len(rows) // 2, -1]]


def trials(name: str, seeds: range, pool: int | None) -> np.ndarray:
    settings = {"scenarios": SCENARIOS, "replications": 10, "pool": pool}
    return np.array([trial(MODELS[name], seed, **settings) for seed in seeds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--plain", action="store_true", help="draw the replications with no pool")
    parser.add_argument("--jobs", type=int, default=joblib.cpu_count())
    options, missed = parser.parse_args(), []
    pool, jobs = None if options.plain else POOL, options.jobs
    for name in MODELS:
        shares = (range(first, options.trials, jobs) for first in range(jobs))
        tasks = (joblib.delayed(trials)(name, seeds, pool) for seeds in shares if seeds)
        rows = np.vstack(joblib.Parallel(jobs)(tasks))
        # The claim is for each point, so the three are counted apart.
        held = (rows[..., 0] >= rows[..., 1]).mean(axis=0).min()
        mean, risk, band = rows[..., 2:].mean(axis=0).min(axis=0)
        claimed, real = np.median(rows[..., :2].max(axis=1), axis=0)
        print(
            f"{name}: true gap held {held:.1%}, interval of mean {mean:.1%}, of CVaR {risk:.1%}, "
            f"band {band:.1%}; median largest gap {claimed:.1%} claimed, {real:.1%} real; over all "
            "points {:.1%} claimed, {:.1%} real".format(*np.median(rows[..., :2], axis=(0, 1))),
            flush=True,
        )
        if held < TARGET or claimed > max(OVERSTATED * real, SMALL):
            missed.append(name)
    if missed:
        raise SystemExit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
