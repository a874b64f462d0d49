"""Which of a study's fronts are drawn together."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pareto.base.text import evenly
from pareto.batch.cases import pairs
from pareto.batch.tables import Entry
from pareto.front import Front
from pareto.io.csv import write_csv

FRONTS_AN_OVERLAY = 6
# Of each parameter, where an overlay shows two.
LEVELS_CROSSED = 4
OVERLAYS_A_PROBLEM = 12
INDEX = "index.csv"
PATTERN = r"overlay-\d+-\d+\.(pdf|png)|index\.csv"


def save_overlays(groups: list[dict[Entry, Front]], folder: Path) -> None:
    from pareto.plots import plot_fronts, save_figure

    rows = []
    for problem, group in enumerate(groups, 1):
        for number, (shared, fronts) in enumerate(_overlays(group), 1):
            name = f"overlay-{problem}-{number}"
            save_figure(plot_fronts(fronts, centroids=len(fronts) > 1), folder / name)
            rows.append({"figure": name, "shared": shared, "fronts": "; ".join(fronts)})
    write_csv(pd.DataFrame(rows, columns=["figure", "shared", "fronts"]), folder / INDEX)


def _overlays(group: dict[Entry, Front]) -> Iterator[tuple[str, dict[str, Front]]]:
    """Methods side by side, and values of up to two parameters, each on its first seed."""
    methods: dict[str, dict[str, Front]] = defaultdict(dict)
    values: dict[str, dict[tuple[str, ...], Front]] = defaultdict(dict)
    for entry, front in group.items():
        variant, recipe = entry.case.variant, entry.case.recipe
        if len(front):
            methods[variant.title].setdefault(recipe, front)
            swept = pairs(variant.swept)
            shared = ", ".join([variant.name, recipe, *swept[2:]])
            values[shared].setdefault(tuple(swept[:2]), front)
    by_method = {
        shared: dict(evenly(list(fronts.items()), FRONTS_AN_OVERLAY))
        for shared, fronts in methods.items()
    }
    by_value = {shared: _thinned(fronts) for shared, fronts in values.items()}
    kinds = [
        [(shared, fronts) for shared, fronts in kind.items() if len(fronts) > 1]
        for kind in (by_method, by_value)
    ]
    kinds = [kind for kind in kinds if kind] or [list(by_method.items())]
    for kind in kinds:
        yield from evenly(kind, OVERLAYS_A_PROBLEM // len(kinds))


def _thinned(fronts: dict[tuple[str, ...], Front]) -> dict[str, Front]:
    """A few values of each parameter in every combination, so that a grid stays a grid."""
    levels = [list(dict.fromkeys(each)) for each in zip(*fronts, strict=True)]
    most = FRONTS_AN_OVERLAY if len(levels) == 1 else LEVELS_CROSSED
    kept = {level for each in levels for level in evenly(each, most)}
    return {", ".join(key): front for key, front in fronts.items() if kept.issuperset(key)}
