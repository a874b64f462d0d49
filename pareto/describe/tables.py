"""Results as tables for a reader: headers in words with units, and no more digits than needed."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pareto.base.labels import Objective
from pareto.base.text import TextTable, evenly, numbers
from pareto.base.wording import common_title, front_words, scaled, split_unit, with_unit, words
from pareto.describe.summary import position
from pareto.errors import InputError
from pareto.plain.front import PlainFront

# More rows than this would not fit on a page with their caption.
MOST_ROWS = 60
# Each metric that a paper's table gives: its header, its factor and its format.
_METRICS = {
    "points": ("Points", 1, ",.0f"),
    "proven_gap": ("Proven gap (%)", 100, ""),
    "overall_gap": ("Overall gap (%)", 100, ""),
    "hypervolume": ("Hypervolume", 1, ".3f"),
    "igd_plus": ("IGD+", 1, "z.4f"),
    "epsilon": ("Additive ε", 1, "z.4f"),
    "spacing": ("Spacing", 1, ".3f"),
    "unmapped_gap": ("Unmapped gap", 1, ".3f"),
    "centroid_distance_normalised": ("Centroid distance", 1, ".3f"),
    "solves": ("Solves", 1, ",.0f"),
    "seconds": ("Time (s)", 1, ",.2f"),
}
UNLIKE = (
    "The risk measures or confidence levels differ between these fronts. Dominance and scores "
    "compare only fronts that use the same one."
)
_ENDS = ("_low", "_high")

# A column's header, then its cells.
Column = list[str]


def headings(fronts: Iterable[PlainFront]) -> list[str]:
    """A label for each objective that is true of every one of the fronts."""
    alike = zip(*(front.objectives for front in fronts), strict=True)
    return [common_title(objective.heading for objective in each) for each in alike]


def front_table(front: PlainFront, points: Sequence[int] | None = None) -> TextTable:
    """A row a point: its objectives, statistics and gap."""
    if points is None:
        places = evenly(range(len(front)), MOST_ROWS)
    elif np.ndim(points) != 1:
        raise InputError(f"points must be a list of points' numbers, not {points!r}.")
    else:
        places = [position(front, index) for index in points]
    frame = front.to_frame().iloc[places]
    columns = [["Point", *map(str, places)]]
    for name, values in frame.drop(columns=["gap", "status"]).items():
        columns.append(_amounts(title_of(name, front.objectives), values))
    columns.append(["Gap (%)", *percentages(frame["gap"])])
    notes = []
    if points is None and len(places) < len(front):
        notes.append(f"{len(places)} of {len(front):,} points, evenly spaced.")
    if frame["gap"].isna().any():
        notes.append("Points without a gap are feasible, but not proven optimal.")
    if not front.complete:
        notes.append(f"Incomplete: {front.reason.rstrip('.')}.")
    return _table(columns, [True] * len(columns), notes)


def title_of(name: str, objectives: Sequence[Objective]) -> str:
    """The label of an objective or a statistic. Statistics are in the first objective's unit."""
    for objective in objectives:
        if objective.name == name:
            return objective.heading
    known = objectives and name in ("value_at_risk", "standard_deviation", "waste")
    return with_unit(words(name), split_unit(objectives[0].heading)[1] if known else "")


def metrics_table(
    metrics: pd.DataFrame, keys: Mapping[str, Sequence[str]], more: Iterable[Column] = ()
) -> TextTable:
    """A row a front. `keys` holds the columns that name it, and `more` any to add at the end."""
    columns = [[title, *map(front_words, names)] for title, names in keys.items()]
    short = [not complete for complete in metrics["complete"]]
    columns[-1][1:] = [name + "*" * cut for name, cut in zip(columns[-1][1:], short, strict=True)]
    for name, (title, factor, layout) in _METRICS.items():
        values = factor * metrics[name].to_numpy(float)
        cells = ["-" if np.isnan(value) else format(value, layout) for value in values]
        columns.append([title, *(cells if layout else percentages(metrics[name]))])
    columns += more
    notes = ["Indicators and distances are on objectives scaled from 0 (best) to 1 (worst)."]
    if "risk_measure" in metrics and metrics["risk_measure"].notna().any():
        notes.append(UNLIKE)
    if (metrics["proven_gap"].isna() & (metrics["points"] > 0)).any():
        notes.append("Fronts without a proven gap are feasible, but not proven optimal.")
    if any(short):
        notes.append("* Incomplete.")
    numeric = [place >= len(keys) for place in range(len(columns))]
    return _table(columns, numeric, notes, len(keys))


def comparison_table(fronts: Mapping[str, PlainFront], metrics: pd.DataFrame) -> TextTable:
    """The metrics of a comparison with each centroid and, for a few fronts, who dominates whom."""
    names = next(iter(fronts.values())).names
    more = [
        _amounts(f"Centroid: {title}", metrics[f"centroid_of_{name}"])
        for name, title in zip(names, headings(fronts.values()), strict=True)
    ]
    more += [
        [f"Dominated by {front_words(name)} (%)", *percentages(metrics[f"dominated_by_{name}"], 0)]
        for name in fronts
        if 1 < len(fronts) <= 4 and f"dominated_by_{name}" in metrics
    ]
    return metrics_table(metrics, {"Front": list(fronts)}, more)


def validation_table(front: PlainFront, frame: pd.DataFrame) -> TextTable:
    """Every column of a Validation's table. An interval is one column, beside its estimate."""
    columns = [["Point", *map(str, frame.index)]]
    for name in frame:
        stem = name.removesuffix("_in_sample")
        ends = [name + end for end in _ENDS]
        if name.endswith(_ENDS) and _has_interval(frame, name.rpartition("_")[0]):
            continue
        if stem in front.names:
            quantity, unit = split_unit(title_of(stem, front.objectives))
            title = with_unit(f"{quantity}, {'out of' if stem == name else 'in'} sample", unit)
            # One scale for an objective in and out of sample, so that the two can be compared.
            family = frame.filter([stem, f"{stem}_in_sample"]).to_numpy(float).ravel()
            title, factor = scaled(title, family)
        elif own := [
            each for each in front.names if name in (f"true_gap_{each}", f"regret_{each}")
        ]:
            quantity, unit = split_unit(title_of(own[0], front.objectives))
            kind = words(name.removesuffix(f"_{own[0]}")).lower()
            title, factor = scaled(
                with_unit(f"{quantity}, {kind}", unit), frame[name].to_numpy(float)
            )
        else:
            title, factor = words(name), 1.0
        values = frame[[name, *ends] if _has_interval(frame, name) else [name]]
        if frame[name].dtype.kind not in "iuf":
            cells = ["-" if pd.isna(value) else str(value) for value in frame[name]]
        elif stem not in front.names and name in ("infeasible", "true_gap", "depth"):
            title, cells = f"{title} (%)", percentages(values.to_numpy(float).ravel())
        else:
            cells = numbers(values.to_numpy(float).ravel() / factor, 3)
        cells = [{"inf": "∞", "-inf": "-∞"}.get(cell, cell) for cell in cells]
        columns.append([title, *cells[:: values.shape[1]]])
        if values.shape[1] > 1:
            columns.append(["Interval", *interval_cells(cells[1::3], cells[2::3])])
    return _table(columns, [True] * len(columns), ())


def interval_cells(lows: Sequence[str], highs: Sequence[str]) -> list[str]:
    spans = zip(lows, highs, strict=True)
    return ["-" if a == "-" else f"{a} to {b}".replace("inf", "∞") for a, b in spans]


def _has_interval(frame: pd.DataFrame, name: str) -> bool:
    return all(name + end in frame for end in ("", *_ENDS))


def _table(
    columns: list[Column], numeric: list[bool], notes: Sequence[str], keys: int = 1
) -> TextTable:
    header, *rows = zip(*columns, strict=True)
    return TextTable(header, rows, numeric, notes, keys)


def _amounts(title: str, values: ArrayLike) -> Column:
    """Three figures of the column's range, and up to three more to keep unequal values apart."""
    amounts = np.asarray(values, dtype=float)
    title, factor = scaled(title, amounts)
    distinct = len(set(numbers(amounts / factor, 6)))
    tried = (numbers(amounts / factor, digits) for digits in range(3, 7))
    return [title, *next(cells for cells in tried if len(set(cells)) == distinct)]


def percentages(shares: ArrayLike, decimals: int = 2) -> list[str]:
    """A share that is not zero never reads as zero."""
    least = 10.0**-decimals
    return [
        "-"
        if np.isnan(value)
        else f"<{least:g}"
        if 0 < value < least / 2
        else f"{value:z.{decimals}f}"
        for value in 100 * np.asarray(shares, dtype=float)
    ]
