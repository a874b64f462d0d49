"""Every generator on all five problems, measured on one scale a problem."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd

import pareto
from pareto import plots
from studies.common import Output
from studies.findings import DOCS, markdown, page_file, page_with, study_parser, write_whole

METHODS = ["augmecon", "weighted-sum", "adaptive", "nsga2", "random-search"]
NAMES = ["AUGMECON", "Weighted sum", "Adaptive", "NSGA-II", "Random search"]
RANDOM = METHODS[3:]
# Each method is also stopped at these multiples of AUGMECON's time.
TIMES = (0.5, 1.0, 2.0)
RECORD = DOCS / "findings" / "generators.csv"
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
    "equal": ("At equal points", ".3f"),
    **{f"by {share}": (f"By {share:g} T", ".3f") for share in TIMES},
    "igd_plus": ("IGD+", ".4f"),
    "unmapped_gap": ("Unmapped gap", ".3f"),
    "centroid_distance_normalised": ("Centroid distance", ".3f"),
    "proven_gap": ("Proven gap", ".4f"),
    "solves": ("Solves", ",.0f"),
    "seconds": ("Seconds", ",.1f"),
}


def main(argv: Sequence[str] | None = None) -> None:
    given = study_parser(__doc__).parse_args(argv)
    out = Output(given.out, given.quick)
    study: dict[str, Any] = {"title": "All generators", **(QUICK if out.quick else FULL)}
    # Every run has one core, the timed ones too, so that their seconds compare.
    result = pareto.study({**study, "baseline": "augmecon"}, out.folder, jobs=1)
    if result.interrupted:
        raise KeyboardInterrupt
    print(result)
    by_problem = result.metrics.set_index("case").groupby("problem", sort=False)
    metrics = pd.concat(_scored(out, result, runs) for _, runs in by_problem)
    out.table("generators", means := _means(metrics), dict(COLUMNS.values()))
    _draw_scores(out, metrics)
    if given.docs:
        write_whole(RECORD, means.to_csv(float_format="%.6g"))
        write_whole(page_file("methods"), page())


def best_subset(values: np.ndarray, reference: np.ndarray, count: int) -> list[int]:
    """The places of the `count` points of most hypervolume, on a front of two costs in order."""
    widths = np.maximum(reference[0] - values[:, 0], 0.0)
    heights = np.minimum(values[:, 1], reference[1])
    # By last point, the best area so far and the points that give it.
    best = [(width * (reference[1] - heights[last]), [last]) for last, width in enumerate(widths)]
    for _ in range(count - 1):
        best = [
            max(
                (
                    (area + width * (heights[before] - heights[last]), [*chosen, last])
                    for before, (area, chosen) in enumerate(best[:last])
                ),
                default=(-np.inf, []),
            )
            for last, width in enumerate(widths)
        ]
    return max(best)[1]


def _scored(out: Output, result: pareto.Study, runs: pd.DataFrame) -> pd.DataFrame:
    """One problem's runs, with hypervolumes on one scale: whole, at equal points and by time."""
    whole = {case: result.front(case) for case in runs.index}
    # The timed fronts have no say in the scale, or every score would vary with the machine's speed.
    compared = pareto.Comparison.of({str(case): whole[case] for case in whole}, pairwise=False)
    count, reference = min(map(len, whole.values())), compared.reference
    fronts = {(case, "hypervolume"): front for case, front in whole.items()}
    for case, front in whole.items():
        kept = best_subset(front.values * front.signs, reference * front.signs, count)
        fronts[case, "equal"] = replace(front, points=tuple(front[k] for k in kept), segments=())
    baseline = whole[runs.index[runs["method"] == "augmecon"][0]]
    problem = cache(lambda: pareto.load(baseline.source["name"], **baseline.source["parameters"]))
    for case in runs.drop_duplicates("method").index:
        for share in TIMES[: baseline.source["name"] == "dr-allocation"] if out.quick else TIMES:
            folder = out.folder / "timed" / f"{case} by {share}"
            fronts[case, f"by {share}"] = _by(
                share * baseline.seconds, whole[case], problem, folder
            )
    volumes = [hypervolume(front, compared) for front in fronts.values()]
    scores = pd.Series(volumes, pd.MultiIndex.from_tuples(fronts)).unstack()
    return runs.drop(columns="hypervolume").join(scores)


def hypervolume(front: pareto.Front, compared: pareto.Comparison) -> float:
    """On the scale of a comparison that the front need not be part of."""
    points, reference = map(compared.scale.apply, (front.values, compared.reference))
    return moocore.hypervolume(points, ref=reference) if len(front) else 0.0


def _by(
    seconds: float, whole: pareto.Front, problem: Callable[[], pareto.Problem], folder: Path
) -> pareto.Front:
    """What the method of this front has after that time. A random one goes on until then."""
    if whole.method not in RANDOM and whole.seconds <= seconds:
        return whole
    if not folder.exists():
        settings = {"tolerance": whole.tolerance, "seed": whole.seed, **whole.options}
        settings |= {"evaluations": 10**8} if whole.method in RANDOM else {}
        front = pareto.solve(problem(), whole.method, jobs=1, time_limit=seconds, **settings)
        if front.reason == "interrupted":
            raise KeyboardInterrupt
        front.save(folder)
    return pareto.Front.load(folder)


def _means(metrics: pd.DataFrame) -> pd.DataFrame:
    """A row a problem and method, averaged over seeds."""
    groups = metrics.reindex(columns=["problem", "method", "complete", *COLUMNS]).groupby(
        ["problem", "method"], sort=False
    )
    table = groups[list(COLUMNS)].mean().rename(columns={k: v[0] for k, v in COLUMNS.items()})
    table.insert(0, "Runs", groups.size())
    table.insert(1, "Complete", groups["complete"].sum())
    return table.rename_axis(["Problem", "Method"])


def page() -> str:
    """docs/papers/methods.md, with the scores as recorded. The best of a problem is bold."""
    table, formats = pd.read_csv(RECORD), dict(COLUMNS.values())
    scores = list(formats)[1 : 3 + len(TIMES)]
    best = table.groupby("Problem")[scores].transform("max").round(3)
    lines = [["Problem", "Method", "Points", "Seconds", *scores]]
    for place, row in table.iterrows():
        cells = [format(row[name], formats[name]) for name in ("Points", "Seconds")]
        for name in scores:
            mark = "**" * int(round(row[name], 3) == best.loc[place, name])
            cells.append(f"{mark}{row[name]:.3f}{mark}")
        cut_short = " (incomplete)" * int(row["Complete"] < row["Runs"])
        lines.append([row["Problem"], row["Method"] + cut_short, *cells])
    return page_with("generators", markdown(lines), "methods")


def _draw_scores(out: Output, metrics: pd.DataFrame) -> None:
    """A mark a run, so that the random methods show their spread over seeds."""
    places = {name: place for place, name in enumerate(metrics["problem"].unique())}
    panels = {"hypervolume": "Hypervolume", "equal": "At equal points", "seconds": "Time (s)"}
    with plots.styled():
        figure, axes = plots.figure(2, 4.8, grid=(3, 1), sharex=True)
        for ax, (column, label) in zip(axes, panels.items(), strict=True):
            for index, method in enumerate(METHODS):
                runs = metrics[metrics["method"] == method]
                across = runs["problem"].map(places) + 0.15 * (index - 2)
                ax.plot(across, runs[column], label=NAMES[index], **plots.series(index, line=False))
            ax.set_ylabel(label)
        axes[-1].set_yscale("log")
        axes[-1].set_xticks(list(places.values()), list(places))
        plots.legend(figure)
    out.figure("generators", figure)


if __name__ == "__main__":
    main()
