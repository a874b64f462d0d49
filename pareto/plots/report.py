"""One HTML file that shows fronts and their decisions, and needs no network."""

import html
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from importlib.resources import files
from itertools import takewhile
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from pareto.base.text import evenly, number
from pareto.base.wording import factor_words, factors, front_words, scaled, words
from pareto.describe.decisions import excerpt, excerpts
from pareto.describe.summary import effort, goals, point_rows, verdict
from pareto.describe.tables import comparison_table, headings, title_of, validation_table
from pareto.errors import InputError
from pareto.io.derived import MARK
from pareto.io.folders import staged_files
from pareto.io.system import write_text
from pareto.io.validations import Estimates, Validated
from pareto.plain.front import PlainFront, PlainPoint
from pareto.plots.fronts import unreachable
from pareto.plots.layers import Fronts, TwoWay, by_name
from pareto.plots.style import COLOURS

# What one report may hold, which keeps it to a few megabytes. It says what it leaves out.
MOST_POINTS = 20_000
MOST_CELLS = 400_000
CELLS_A_POINT = (500, 20_000)
MOST_TABLES, MOST_ROWS = 24, 1000


@runtime_checkable
class _Comparison(Protocol):
    """Fronts that come with a table of metrics, as a `pareto.Comparison` does."""

    @property
    def metrics(self) -> pd.DataFrame: ...
    def notes(self, spell: Callable[[str], str]) -> list[str]: ...


@dataclass(frozen=True)
class _Allowance:
    """The share of all points that are drawn, the share with decisions, and the cells of each."""

    drawn: float
    detailed: float
    cells: int


def write_report(
    results: Fronts | Validated | Mapping[str, Mapping[str, PlainFront]],
    path: str | PathLike[str],
    *,
    title: str = "Efficient fronts",
    tables: Mapping[str, pd.DataFrame] | None = None,
    validations: Mapping[Any, Validated | Estimates] | None = None,
) -> Path:
    """Write an interactive report as one HTML file, which needs no network.

    Hovering over a point shows its values, and clicking it shows its decisions.

    Parameters
    ----------
    results : Front, Validation, Comparison or dict
        What to show. A dict holds fronts by name, or holds comparisons or such dicts by heading.
        Fronts whose objectives differ get separate charts.
    path : str or path
        The file to write.
    title : str, default "Efficient fronts"
        The page's title.
    tables : dict of str to pandas.DataFrame, optional
        Further tables to show after the charts, by heading.
    validations : dict, optional
        The :class:`~pareto.Validation` of some fronts. Each key is a front's name, or the pair
        (heading, name).

    Returns
    -------
    pathlib.Path
        The file.
    """
    if isinstance(results, Validated):
        validations = {results.front.method: results, **(validations or {})}
        results = results.front
    groups = _groups(results)
    checked = _checked(validations or {}, groups)
    count = max(sum(len(front) for _, fronts in groups for front in fronts.values()), 1)
    cells = int(np.clip(MOST_CELLS // count, *CELLS_A_POINT))
    allowance = _Allowance(MOST_POINTS / count, MOST_CELLS / cells / count, cells)
    content = {
        "colours": COLOURS,
        "groups": [_group(heading, fronts, checked, allowance) for heading, fronts in groups],
        "tables": [asdict(excerpt(*named, MOST_ROWS)) for named in (tables or {}).items()],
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
    with staged_files(path) as scratch:
        write_text(scratch / path.name, text, errors="replace")
    return path


def _groups(results: Any) -> list[tuple[str, Mapping[str, PlainFront]]]:
    nested = isinstance(results, Mapping) and any(isinstance(v, Mapping) for v in results.values())
    groups: list[tuple[str, Mapping[str, PlainFront]]] = []
    for heading, fronts in results.items() if nested else [("", results)]:
        if isinstance(fronts, Mapping) and isinstance(fronts, _Comparison):
            groups.append((str(heading), fronts))
            continue
        alike: dict[tuple[str, ...], dict[str, PlainFront]] = {}
        for name, front in by_name(fronts).items():
            alike.setdefault(goals(front), {})[name] = front
        groups += [(str(heading), group) for group in alike.values()]
    return groups


def _checked(
    validations: Mapping[Any, Validated | Estimates],
    groups: list[tuple[str, Mapping[str, PlainFront]]],
) -> dict[PlainFront, Estimates]:
    """Each validation, by the front that it is of."""
    if not isinstance(validations, Mapping):
        raise InputError("Give validations as {a front's name: its Validation}.")
    checked: dict[PlainFront, Estimates] = {}
    for name, given in validations.items():
        estimates = given if isinstance(given, Estimates) else Estimates.of(given)
        named = [
            front
            for heading, fronts in groups
            for own, front in fronts.items()
            if name in (own, (heading, own))
        ]
        matches = {front: estimates for front in named if estimates.describes(front)}
        if not matches:
            raise InputError(f"No front named {name!r} has the points of that validation.")
        checked |= matches
    return checked


def _group(
    heading: str,
    fronts: Mapping[str, PlainFront],
    validations: Mapping[PlainFront, Estimates],
    allowance: _Allowance,
) -> dict[str, Any]:
    objectives = next(iter(fronts.values())).objectives
    values = np.vstack([front.values for front in fronts.values()])
    scales = map(scaled, headings(fronts.values()), values.T)
    sweep = TwoWay.of(fronts)
    group = {
        "heading": heading,
        "axes": [
            {"title": f"{title}, {goal.sense}imised", "factor": factor}
            for goal, (title, factor) in zip(objectives, scales, strict=True)
        ],
        "filters": _filters(fronts),
        "fronts": [
            {"name": name, "label": front_words(name)}
            | {"look": sweep.places[name] if sweep else (index, index)}
            | _front(front, validations.get(front), allowance)
            for index, (name, front) in enumerate(fronts.items())
        ],
    }
    if isinstance(fronts, _Comparison):
        table = comparison_table(fronts, fronts.metrics)
        notes = fronts.notes(front_words)
        return group | {"metrics": [table.header, *table.rows], "notes": notes}
    return group


def _filters(fronts: Mapping[str, PlainFront]) -> list[dict[str, Any]]:
    """For the method and each parameter that varies: its title, and its level in every front."""
    # A name with no setting in it is the user's own, and says nothing of the method.
    named = [each if [*each] != ["method"] else {} for each in map(factors, fronts)]
    # A study's seed is its method's, though the problem may have a parameter of that name too.
    taken = {key for each in named for key in each}
    settings = []
    for front, given in zip(fronts.values(), named, strict=True):
        parameters = (front.source.get("parameters") or {}).items()
        own = {key: str(value) for key, value in parameters if key not in taken}
        settings.append({"method": front.method} | own | given)
    filters = []
    for key in dict.fromkeys(key for each in settings for key in each):
        levels = [factor_words(key, each[key]) if key in each else None for each in settings]
        if len(set(levels) - {None}) > 1:
            filters.append({"title": words(key), "levels": levels})
    return filters


def _front(front: PlainFront, estimates: Estimates | None, allowance: _Allowance) -> dict[str, Any]:
    drawn = _spread(list(range(len(front))), max(allowance.drawn * len(front), 2))
    detailed = set(_spread(drawn, allowance.detailed * len(front)))
    header, *rows = point_rows(front)
    thinned = f" Only {len(drawn):,} points are drawn." if len(drawn) < len(front) else ""
    region, values = unreachable(front), front.values
    return {
        "complete": bool(front.complete),
        "about": f"{effort(front, front_words)} {verdict(front)}{thinned}",
        "header": [title_of(name, front.objectives) for name in header],
        "bound": None if region is None else region.tolist(),
        "segments": [] if thinned else [values[list(pair)].tolist() for pair in front.segments],
        "validation": estimates and _validation(front, estimates),
        "points": [
            {"values": values[place].tolist(), "row": rows[place]}
            | (_details(front.points[place], allowance.cells) if place in detailed else {})
            for place in drawn
        ],
    }


def _validation(front: PlainFront, estimates: Estimates) -> dict[str, Any]:
    table = validation_table(front, estimates.table)
    fresh = estimates.table[list(takewhile(estimates.table.__contains__, front.names))].astype(
        float
    )
    fresh = fresh[np.isfinite(fresh).all(axis=1)]
    return {
        "note": estimates.note,
        "rows": [table.header, *table.rows],
        "values": dict(zip(map(str, fresh.index), fresh.to_numpy().tolist(), strict=True)),
    }


def _spread(places: list[int], count: float) -> list[int]:
    return evenly(places, int(count + 1e-9))


def _details(point: PlainPoint, cells: int) -> dict[str, Any]:
    shown, more = excerpts(point, MOST_TABLES, most_rows=MOST_ROWS, cells=cells)
    statistics = point.statistics.items()
    return {
        "statistics": [[title_of(name, point.objectives), number(v)] for name, v in statistics],
        "tables": [asdict(table) for table in shown],
        "more": more,
    }
