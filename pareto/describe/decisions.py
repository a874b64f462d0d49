"""A point's decisions as short tables of text, for the terminal and the report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pareto.base.text import numbers
from pareto.front import SINGLE_VARIABLES, Point
from pareto.io.export import with_named_index

_ZERO = 1e-9


@dataclass(frozen=True)
class Excerpt:
    """`rows` starts with the header. `omitted` counts the rows that did not fit."""

    name: str
    rows: list[list[str]]
    omitted: int


def decision_tables(point: Point, zeros: bool = False) -> Iterator[tuple[str, pd.DataFrame]]:
    """The problem's result tables, or else the variables: without `zeros`, those in use."""
    if point.reported:
        yield from point.reported.items()
        return
    # Through a copy, or every point of a large front would keep its tables in memory.
    tables = replace(point).tables
    if not point.variables and len(point.x):
        names = [f"column {place}" for place in range(len(point.x))]
        tables = {SINGLE_VARIABLES: pd.DataFrame({"variable": names, "value": point.x})}
    for name, table in tables.items():
        yield _variables(name, table, zeros)


def excerpt(name: str, table: pd.DataFrame, rows: int) -> Excerpt:
    shown = with_named_index(table.head(rows))
    columns = [[str(title), *_texts(column)] for title, column in shown.items()]
    return Excerpt(name, [list(row) for row in zip(*columns, strict=True)], len(table) - len(shown))


def _variables(name: str, table: pd.DataFrame, zeros: bool) -> tuple[str, pd.DataFrame]:
    if zeros:
        return name, table
    return f"{name} (zeros left out)", table[table["value"].abs() > _ZERO].reset_index(drop=True)


def _texts(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return [str(value) for value in column.tolist()]
    values = column.to_numpy(float, na_value=np.nan)
    values = np.where(np.abs(values) <= _ZERO, 0.0, values)
    texts = numbers(values, 5)
    # A small decision among large ones must not read as none.
    return [
        f"{value:.2g}" if value and not text.strip("0.") else text
        for value, text in zip(values, texts, strict=True)
    ]
