"""All four generators on all five problems, measured on one scale a problem."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

import pareto
from pareto import plots
from studies.common import Output, start

METHODS = ["augmecon", "weighted-sum", "adaptive", "nsga2", "random-search"]
# The two large problems have 41,000 and 81,000 columns. A front that its time limit cuts short
# is marked so, and running the script again gives it as long again.
LARGE = {
    "points": 11,
    "time_limit": 420,
    "seeds": [0],
    "options": {"nsga2": {"evaluations": 36, "population": 12}},
}
FULL = {
    "points": 21,
    "time_limit": 120,
    "seeds": [0, 1, 2, 3, 4],
    "problems": [
        "dr-allocation",
        "dr-aggregator",
        "retailer",
        # Case A is the one on which its paper compares methods.
        {"problem": "reserve-market", "parameters": {"case": "A"}, **LARGE},
        {"problem": "microgrid", **LARGE},
    ],
    "methods": [
        *METHODS[:2],
        # Left alone, it would cover the small fronts with far more points than the others get.
        {"method": "adaptive", "tolerance": 0.02},
        *METHODS[3:],
    ],
}
QUICK = {
    "points": 3,
    "tolerance": 0.3,
    "time_limit": 120,
    "problems": [
        "dr-allocation",
        "dr-aggregator",
        "retailer",
        {"problem": "reserve-market", "parameters": {"system": "small", "hours": 3}},
        {
            "problem": "microgrid",
            "parameters": {"samples": 40, "scenarios": 3, "first_period": 19, "last_period": 20},
        },
    ],
    "methods": [
        *METHODS[:3],
        *({"method": name, "options": {"evaluations": 4}} for name in METHODS[3:]),
    ],
}
COLUMNS = {
    "points": ("Points", ".3g"),
    "hypervolume": ("Hypervolume", ".3f"),
    "igd_plus": ("IGD+", ".4f"),
    "unmapped_gap": ("Unmapped gap", ".3f"),
    "centroid_distance_normalised": ("Centroid distance", ".3f"),
    "proven_gap": ("Proven gap", ".4f"),
    "solves": ("Solves", ",.0f"),
    "seconds": ("Seconds", ",.1f"),
}


def main(argv: Sequence[str] | None = None) -> None:
    out = start(argv, __doc__)
    study: dict[str, Any] = {"title": "All generators", **(QUICK if out.quick else FULL)}
    result = pareto.study({**study, "baseline": "augmecon"}, out.folder)
    if result.interrupted:
        raise KeyboardInterrupt
    print(result)
    means = _means(result.metrics)
    out.table("generators", means, dict(COLUMNS.values()))
    _draw_scores(out, result.metrics)


def _means(metrics: pd.DataFrame) -> pd.DataFrame:
    """A row a problem and method, averaged over seeds."""
    groups = metrics.groupby(["problem", "method"], sort=False)
    table = groups[list(COLUMNS)].mean().rename(columns={k: v[0] for k, v in COLUMNS.items()})
    table.insert(0, "Runs", groups.size())
    table.insert(1, "Complete", groups["complete"].sum())
    return table.rename_axis(["Problem", "Method"])


def _draw_scores(out: Output, metrics: pd.DataFrame) -> None:
    """A mark a run, so that NSGA-II shows its spread over seeds."""
    places = {name: place for place, name in enumerate(metrics["problem"].unique())}
    with plots.styled():
        figure, (quality, effort) = plots.figure(2, 3.6, grid=(2, 1), sharex=True)
        for index, method in enumerate(METHODS):
            runs = metrics[metrics["method"] == method]
            across = runs["problem"].map(places) + 0.16 * (index - 1.5)
            look = plots.series(index, line=False)
            quality.plot(across, runs["hypervolume"], label=method, **look)
            effort.plot(across, runs["seconds"], **look)
        quality.set_ylabel("Hypervolume")
        effort.set(ylabel="Time (s)", yscale="log")
        effort.set_xticks(list(places.values()), list(places))
        plots.legend(figure)
    out.figure("generators", figure)


if __name__ == "__main__":
    main()
