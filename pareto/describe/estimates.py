"""Estimates and their intervals as a paper's table, and as text for a terminal.

Every frame here has a row a plan, and for each objective the columns NAME, NAME_low and NAME_high.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto.base.labels import Objective
from pareto.base.text import TextTable, evenly, grid, numbers, share, shortened
from pareto.base.wording import scaled, split_unit, with_unit
from pareto.describe.tables import MOST_ROWS, Column, interval_cells, percentages
from pareto.errors import InputError, unknown

ENDS = ("", "_low", "_high")


@dataclass(frozen=True, eq=False)
class Differences:
    """Each plan less the baseline. `compared`, if the frame has it, is the probability used."""

    baseline: Hashable
    frame: pd.DataFrame


def rows_of(frame: pd.DataFrame, labels: Sequence[Hashable]) -> list[int]:
    """The places of the rows with these labels."""
    kind, known = str(frame.index.name), list(frame.index)
    if isinstance(labels, str) or not np.iterable(labels) or not len(labels):
        raise InputError(f"Give a list of one or more {kind}s, not {labels!r}.")
    for label in labels:
        if label not in known:
            raise unknown(kind, label, map(str, known))
    return [known.index(label) for label in labels]


def estimates_table(
    frame: pd.DataFrame,
    objectives: Sequence[Objective],
    confidence: float,
    *,
    differences: Differences | None = None,
    labels: Sequence[Hashable] | None = None,
    in_sample: bool = False,
    notes: Sequence[str] = (),
) -> TextTable:
    """Each estimate with its interval, or else with its difference and the interval of that.

    `labels` picks rows. The columns `infeasible` and `true_gap` show where they say something.
    """
    count, notes = len(frame), list(notes)
    places = evenly(range(count), MOST_ROWS) if labels is None else rows_of(frame, labels)
    frame, key = frame.iloc[places], str(frame.index.name or "plan")
    columns, attached = [[key.capitalize(), *map(str, frame.index)]], list[int]()
    for objective in objectives:
        name, heading = objective.name, objective.heading
        own = frame.filter([f"{name}_in_sample"] * in_sample + [name]).to_numpy(float)
        title, factor = scaled(heading, own.ravel())
        spans = (differences.frame.iloc[places] if differences else frame)[_with_ends(name)]
        group = _objective_columns(title, own / factor, spans / factor, confidence, differences)
        attached += range(len(columns) + 1, len(columns) + len(group))
        columns += group
    if differences:
        notes.append(f"Differences are each {key} minus {_named(key, differences.baseline)}.")
    if "infeasible" in frame and (frame["infeasible"] > 0).any():
        columns.append(["Infeasible (%)", *percentages(frame["infeasible"], 1)])
        both = "; differences leave out those in which either is infeasible" * bool(differences)
        notes.append(f"Estimates leave out the scenarios in which a {key} is infeasible{both}.")
    if "true_gap" in frame:
        columns.append(["True gap (%)", *percentages(frame["true_gap"], 1)])
    if any("∞" in cell for column in columns[1:] for cell in column):
        notes.append("∞: there are too few scenarios to bound that side of the interval.")
    if labels is None and len(places) < count:
        notes.append(f"{len(places)} of {count:,} {key}s, evenly spaced.")
    header, *rows = zip(*columns, strict=True)
    numeric = [frame.index.dtype.kind == "i", *[True] * (len(columns) - 1)]
    return TextTable(header, rows, numeric, notes, attached=attached)


def estimates_text(
    frame: pd.DataFrame,
    objectives: Sequence[Objective],
    differences: Differences | None = None,
    heading: str = "fresh",
) -> str:
    """A block for each objective, with every figure in its own unit."""
    key, blocks = str(frame.index.name or "plan"), list[str]()
    labels = [key, *map(str, frame.index)]
    for place, objective in enumerate(objectives):
        name = objective.name
        own = frame.filter([f"{name}_in_sample"]).dropna(axis=1, how="all")
        heads = ["in sample"] * own.shape[1] + [heading, "from", "to"]
        columns = [labels, *_alike(heads, np.c_[own, frame[_with_ends(name)]])]
        if differences:
            heads = [f"minus {_named(key, differences.baseline)}", "from", "to"]
            columns += _alike(heads, differences.frame[_with_ends(name)].to_numpy())
        if place == 0 and "infeasible" in frame:
            columns.append(["infeasible", *map(share, frame["infeasible"])])
        if "true_gap" in frame:
            columns += _true_gap_columns(frame, name, place)
        rows = shortened([list(row) for row in zip(*columns, strict=True)], 2 * MOST_ROWS)
        blocks.append(f"{objective.title}\n{grid(rows)}\n")
    return "\n".join(blocks)


def _true_gap_columns(frame: pd.DataFrame, name: str, place: int) -> list[Column]:
    """The regret and the gap in this objective's unit; and after the risk, as a share."""
    columns = _alike(
        ["regret", "true gap"], frame[[f"regret_{name}", f"true_gap_{name}"]].to_numpy(), 3
    )
    if place == 1:
        columns.append(["of the range", *map(share, frame["true_gap"])])
        if (frame["depth"] > 0).any():
            columns.append(["of which depth", *map(share, frame["depth"])])
        columns.append(["dominated", *("yes" if each else "no" for each in frame["dominated"])])
    return columns


def _objective_columns(
    title: str,
    own: np.ndarray,
    spans: pd.DataFrame,
    confidence: float,
    differences: Differences | None,
) -> list[Column]:
    """`own` ends with the estimates. `spans` has what gets an interval, and its two ends."""
    width = own.shape[1]
    if differences:
        is_baseline = np.array([label == differences.baseline for label in spans.index])
        values = np.where(is_baseline[:, None], np.nan, spans)
        shown, ends = _alike([""] * width, own, 3), _alike(["Difference", "", ""], values, 3)
        shown.append(ends[0])
    else:
        values = spans.to_numpy(float)
        shown = _alike([""] * (width + 2), np.c_[own, values[:, 1:]], 3)
        shown, ends = shown[:width], shown[width - 1 :]
    shown[0][0] = title
    if width > 1:
        quantity, unit = split_unit(title)
        shown[0][0], shown[1][0] = with_unit(f"{quantity}, in sample", unit), "Out of sample"
    # A first-stage quantity is known exactly.
    if (values[:, 1] < values[:, 2]).any():
        shown.append([f"{share(confidence)} interval", *interval_cells(ends[1][1:], ends[2][1:])])
    return shown


def _alike(heads: Sequence[str], values: np.ndarray, digits: int = 4) -> list[Column]:
    """Columns to equal decimals."""
    cells = numbers(values.astype(float).ravel(), digits)
    return [[head, *cells[place :: len(heads)]] for place, head in enumerate(heads)]


def _with_ends(name: str) -> list[str]:
    return [name + end for end in ENDS]


def _named(key: str, label: Hashable) -> str:
    return f"{key} {label}" if isinstance(label, int) else str(label)
