"""One HTML file that shows fronts and their decisions, and needs no network."""

import html
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.resources import files
from itertools import islice
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from pareto.base.text import number
from pareto.describe.decisions import decision_tables, excerpt
from pareto.describe.summary import effort, goals, point_rows, verdict
from pareto.front import Front, Point
from pareto.io.derived import MARK
from pareto.io.folders import staging
from pareto.plots.fronts import unreachable
from pareto.plots.layers import Fronts, by_name
from pareto.plots.style import COLOURS

# What one report may hold, which keeps it to a few megabytes. It says what it leaves out.
MOST_POINTS = 20_000
MOST_CELLS = 400_000
CELLS_A_POINT = (500, 20_000)
MOST_TABLES, MOST_COLUMNS, MOST_ROWS = 24, 40, 1000


@runtime_checkable
class _Comparison(Protocol):
    """Fronts that come with a table of metrics, as a `pareto.Comparison` does."""

    def summary(self) -> list[list[str]]: ...
    def notes(self) -> list[str]: ...


@dataclass(frozen=True)
class _Allowance:
    """The share of all points that are drawn, the share with decisions, and the cells of each."""

    drawn: float
    detailed: float
    cells: int


def write_report(
    results: Fronts | Mapping[str, Mapping[str, Front]],
    path: str | PathLike[str],
    *,
    title: str = "Efficient fronts",
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Path:
    """Hover over a point for its values; click it for its decisions.

    `results` is a Front, a Comparison, {name: front}, or {heading: one of the last two}. Fronts
    whose objectives differ get separate charts. `tables` are shown after the charts.
    """
    groups = _groups(results)
    count = max(sum(len(front) for _, fronts in groups for front in fronts.values()), 1)
    cells = int(np.clip(MOST_CELLS // count, *CELLS_A_POINT))
    allowance = _Allowance(MOST_POINTS / count, MOST_CELLS / cells / count, cells)
    content = {
        "colours": COLOURS,
        "groups": [_group(heading, fronts, allowance) for heading, fronts in groups],
        "tables": [_table(name, table, MOST_ROWS) for name, table in (tables or {}).items()],
    }
    page, style, script = (
        files(__package__).joinpath(f"report.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    # With no "<" in the data, no name can close its script element.
    data = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    text = Template(page).substitute(
        title=html.escape(title), style=style, script=script, data=data, mark=MARK
    )
    path = Path(path)
    with staging(path.parent) as scratch:
        (scratch / path.name).write_text(text, encoding="utf-8", errors="replace")
    return path


def _groups(results: Any) -> list[tuple[str, Mapping[str, Front]]]:
    nested = isinstance(results, Mapping) and any(isinstance(v, Mapping) for v in results.values())
    groups: list[tuple[str, Mapping[str, Front]]] = []
    for heading, fronts in results.items() if nested else [("", results)]:
        if isinstance(fronts, Mapping) and isinstance(fronts, _Comparison):
            groups.append((str(heading), fronts))
            continue
        alike: dict[tuple[str, ...], dict[str, Front]] = {}
        for name, front in by_name(fronts).items():
            alike.setdefault(goals(front), {})[name] = front
        groups += [(str(heading), group) for group in alike.values()]
    return groups


def _group(heading: str, fronts: Mapping[str, Front], allowance: _Allowance) -> dict[str, Any]:
    objectives = next(iter(fronts.values())).objectives
    group = {
        "heading": heading,
        "axes": [f"{goal.title}, {goal.sense}imised" for goal in objectives],
        "fronts": [_front(name, front, allowance) for name, front in fronts.items()],
    }
    if isinstance(fronts, _Comparison):
        return group | {"metrics": fronts.summary(), "notes": fronts.notes()}
    return group


def _front(name: str, front: Front, allowance: _Allowance) -> dict[str, Any]:
    drawn = _spread(list(range(len(front))), max(allowance.drawn * len(front), 2))
    detailed = set(_spread(drawn, allowance.detailed * len(front)))
    header, *rows = point_rows(front)
    thinned = f" Only {len(drawn):,} points are drawn." if len(drawn) < len(front) else ""
    region, values = unreachable(front), front.values
    return {
        "name": name,
        "complete": bool(front.complete),
        "about": f"{effort(front)} {verdict(front)}{thinned}",
        "header": header,
        "bound": None if region is None else region.tolist(),
        "segments": [] if thinned else [values[list(pair)].tolist() for pair in front.segments],
        "points": [
            {"values": values[place].tolist(), "row": rows[place]}
            | (_details(front.points[place], allowance.cells) if place in detailed else {})
            for place in drawn
        ],
    }


def _spread(places: list[int], count: float) -> list[int]:
    """At most `count` of the places, evenly from end to end."""
    picks = np.linspace(0, len(places) - 1, min(int(count + 1e-9), len(places)))
    return [places[round(pick)] for pick in picks]


def _details(point: Point, cells: int) -> dict[str, Any]:
    found = list(islice(decision_tables(point), MOST_TABLES + 1))
    shown = found[:MOST_TABLES]
    tables = {}
    # Smallest first, so that the room which a table does not need passes to the larger ones.
    order = sorted(range(len(shown)), key=lambda place: shown[place][1].size)
    for done, place in enumerate(order):
        name, table = shown[place]
        width = int(np.clip(table.shape[1], 1, MOST_COLUMNS))
        rows = min(max(cells // (len(order) - done) // width, 1), len(table))
        tables[place] = _table(name, table, rows)
        cells -= rows * width
    return {
        "statistics": [[name, number(value)] for name, value in point.statistics.items()],
        "tables": [tables[place] for place in sorted(tables)],
        "more": len(found) > len(shown),
    }


def _table(name: str, table: pd.DataFrame, rows: int) -> dict[str, Any]:
    cut = f" (first {MOST_COLUMNS} columns)" if table.shape[1] > MOST_COLUMNS else ""
    return asdict(excerpt(f"{name}{cut}", table.iloc[:, :MOST_COLUMNS], rows))
