"""A point's decisions as short tables of text, for the terminal, the report and notebooks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from pareto.base.labels import Block, Floats, Integers
from pareto.base.text import numbers
from pareto.io.export import with_named_index
from pareto.plain.front import SINGLE_VARIABLES, PlainPoint

MOST_COLUMNS = 40
_ZERO = 1e-9


@dataclass(frozen=True)
class Excerpt:
    """`rows` starts with the header. `omitted` counts the rows that did not fit."""

    name: str
    rows: list[list[str]]
    omitted: int


@dataclass(frozen=True)
class _Source:
    """A table whose first rows can be had without building the millions that may follow."""

    name: str
    shape: tuple[int, int]
    head: Callable[[int], pd.DataFrame]


def decision_tables(point: PlainPoint) -> dict[str, pd.DataFrame]:
    """The problem's result tables, or else every variable, in full."""
    if point.reported or point.variables:
        # Through a copy, or the point would keep its tables in memory.
        return replace(point).tables
    return {SINGLE_VARIABLES: _columns(point.x, np.arange(len(point.x)))} if len(point.x) else {}


def excerpts(
    point: PlainPoint, most_tables: int | None = None, *, most_rows: int, cells: int | None = None
) -> tuple[list[Excerpt], bool]:
    """The start of each result table, or else of each variable's non-zero values.

    All of them together hold about `cells` cells. Also returns whether tables were left out.
    """
    sources = _sources(point)
    shown, made = list(islice(sources, most_tables)), {}
    # Smallest first, so that the room which a table does not need passes to the larger ones.
    order = sorted(range(len(shown)), key=lambda place: np.prod(shown[place].shape))
    for done, place in enumerate(order):
        source = shown[place]
        rows, width = (
            min(source.shape[0], most_rows),
            int(np.clip(source.shape[1], 1, MOST_COLUMNS)),
        )
        if cells is not None:
            rows = min(rows, max(cells // (len(order) - done) // width, 1))
            cells -= rows * width
        made[place] = replace(
            excerpt(source.name, source.head(rows), rows), omitted=source.shape[0] - rows
        )
    return [made[place] for place in sorted(made)], next(sources, None) is not None


def excerpt(name: str, table: pd.DataFrame, rows: int) -> Excerpt:
    cut = f" (first {MOST_COLUMNS} columns)" if table.shape[1] > MOST_COLUMNS else ""
    shown = with_named_index(table.iloc[:rows, :MOST_COLUMNS])
    columns = [[str(title), *_texts(column)] for title, column in shown.items()]
    lines = [list(row) for row in zip(*columns, strict=True)]
    return Excerpt(f"{name}{cut}", lines, len(table) - len(shown))


def _sources(point: PlainPoint) -> Iterator[_Source]:
    yield from _decisions(point)
    yield from (_Source(name, t.shape, t.head) for name, t in point._worst_table().items())


def _decisions(point: PlainPoint) -> Iterator[_Source]:
    if point.reported:
        yield from (_Source(name, t.shape, t.head) for name, t in point.reported.items())
        return
    x, note = point.x, " (zeros left out)"
    used = np.abs(x) > _ZERO
    singles = []
    for name, block in point.variables.items():
        elements = np.flatnonzero((block.positions >= 0) & used[block.positions])
        if block.coords:
            shape = len(elements), len(block.coords) + 1
            yield _Source(f"{name}{note}", shape, partial(_first, block, x, elements))
        elif len(elements):
            singles.append((name, x[block.positions].item()))
    if any(not block.coords for block in point.variables.values()):
        table = pd.DataFrame(singles, columns=["variable", "value"])
        yield _Source(SINGLE_VARIABLES + note, table.shape, table.head)
    if not point.variables and len(x):
        places = np.flatnonzero(used)
        yield _Source(SINGLE_VARIABLES + note, (len(places), 2), lambda n: _columns(x, places[:n]))


def _first(block: Block, x: Floats, elements: Integers, rows: int) -> pd.DataFrame:
    return block.table(x, elements[:rows])


def _columns(x: Floats, places: Integers) -> pd.DataFrame:
    return pd.DataFrame({"variable": [f"column {place}" for place in places], "value": x[places]})


def _texts(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        pairs = zip(column.tolist(), column.isna(), strict=True)
        return ["-" if absent else str(value) for value, absent in pairs]
    values = column.to_numpy(float, na_value=np.nan)
    values = np.where(np.abs(values) <= _ZERO, 0.0, values)
    texts = numbers(values, 5)
    # A small decision among large ones must not read as none.
    return [
        f"{value:.2g}" if value and not text.strip("-0.") and np.isfinite(value) else text
        for value, text in zip(values, texts, strict=True)
    ]
