"""Which of a study's fronts are drawn together."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import pandas as pd

from pareto.batch.cases import pairs
from pareto.batch.tables import Entry
from pareto.front import Front
from pareto.io.tables import write_csv

FRONTS_AN_OVERLAY = 6
OVERLAYS_A_PROBLEM = 12
INDEX = "index.csv"
PATTERN = r"overlay-\d+-\d+\.(pdf|png)|index\.csv"

Item = TypeVar("Item")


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
    """Methods side by side, and parameter values side by side, each on its first seed."""
    methods: dict[str, dict[str, Front]] = defaultdict(dict)
    values: dict[str, dict[str, Front]] = defaultdict(dict)
    for entry, front in group.items():
        variant, recipe = entry.case.variant, entry.case.recipe
        if len(front):
            methods[variant.title].setdefault(recipe, front)
            swept = ", ".join(pairs(variant.swept))
            values[f"{variant.name}, {recipe}"].setdefault(swept, front)
    kinds = [
        [(shared, fronts) for shared, fronts in kind.items() if len(fronts) > 1]
        for kind in (methods, values)
    ]
    kinds = [kind for kind in kinds if kind] or [list(methods.items())]
    for kind in kinds:
        for shared, fronts in _evenly(kind, OVERLAYS_A_PROBLEM // len(kinds)):
            yield shared, dict(_evenly(list(fronts.items()), FRONTS_AN_OVERLAY))


def _evenly(items: list[Item], most: int) -> list[Item]:
    """At most so many items, the first and last among them."""
    if len(items) <= most:
        return items
    return [items[round(step * (len(items) - 1) / (most - 1))] for step in range(most)]
