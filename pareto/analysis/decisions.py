"""A point's decisions as short tables of text, for the terminal and the report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto.front import Point
from pareto.io.export import with_named_index
from pareto.labels import Block
from pareto.text import numbers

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
    # A model file has a name for each column; one table holds them all.
    singles = {name: b.positions.item() for name, b in point.variables.items() if not b.coords}
    if not point.variables:
        singles = {f"column {place}": place for place in range(len(point.x))}
    if singles:
        values = Block(np.array(list(singles.values())), {}).take(point.x)
        table = pd.DataFrame({"variable": list(singles), "value": values})
        yield _variables("variables", table, zeros)
    for name, block in point.variables.items():
        if block.coords:
            yield _variables(name, block.table(point.x), zeros)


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
