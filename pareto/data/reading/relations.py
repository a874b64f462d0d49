"""Checks across rows and tables: keys, and references to another table's column."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pareto.data.reading.cells import Cells, shown
from pareto.data.reading.dates import may_repeat
from pareto.data.schema import Column, Table
from pareto.errors import InputError


def check_key(frame: pd.DataFrame, table: Table, source: str, rows: Sequence[Any]) -> None:
    if not table.key:
        return
    keys = frame[list(table.key)]
    clock_changes = set()
    for place in keys.index[keys.duplicated()]:
        key = tuple(keys.loc[place])
        turned_back = any(isinstance(part, pd.Timestamp) and may_repeat(part) for part in key)
        if turned_back and key not in clock_changes:
            clock_changes.add(key)
            continue
        first = (keys == keys.loc[place]).all(axis="columns").idxmax()
        named = ", ".join(f"{name} {shown(part)}" for name, part in zip(keys, key, strict=True))
        raise InputError(
            f"{source}, row {rows[place]}: {named} is already in row {rows[first]}. "
            "Delete or correct one of the two."
        )


def resolve(values: pd.Series, known: pd.Series, column: Column, cells: Cells) -> pd.Series:
    """Check that each value is in `known`, and respell those that differ in case or by `.0`."""
    spellings: dict[str, set[Any]] = {}
    for name in known.unique():
        spellings.setdefault(_loosely(name), set()).add(name)
    strangers = values[~values.isin(known) & values.notna() & (values != column.default)]
    corrected = {}
    for place, value in strangers.drop_duplicates().items():
        matches = spellings.get(_loosely(value), set())
        if len(matches) != 1:
            table, _, name = column.refers_to.partition(".")
            listed = shown(", ".join(map(str, known.unique()[:30])))
            raise cells.fault(
                place, f"{shown(value)} is not a {name} in the table {table}, which has {listed}"
            )
        corrected[value] = next(iter(matches))
    return values.replace(corrected) if corrected and column.kind == "text" else values


def _loosely(name: object) -> str:
    return str(name).casefold().removesuffix(".0")
