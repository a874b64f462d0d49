"""The one reader of users' tables, and the one writer of ours."""

import re
import warnings
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from pareto.errors import InputError
from pareto.io.formulas import escape
from pareto.io.reading import headers, numbers, relations, sources
from pareto.io.reading.cells import Cells, Sheet, shown
from pareto.io.reading.conventions import Conventions, conventions_for
from pareto.io.reading.values import read_column, typed
from pareto.io.schema import Table


class Worksheet(NamedTuple):
    """A named sheet of a workbook."""

    path: Path
    name: str


Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Worksheet


def read_table(
    source: Source,
    table: Table,
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The columns of `table`, checked, from a CSV file, a workbook or a DataFrame.

    Rows keep their order. The keywords settle what the content leaves open, as `format.toml` does.
    """
    return _read(source, table, {"decimal": decimal, "dates": dates, "encoding": encoding})[0]


def read_tables(given: Mapping[str, Source], tables: Sequence[Table]) -> dict[str, pd.DataFrame]:
    """Each of `tables`, with references between them checked. One not given is empty."""
    read = {table.name: _read(given.get(table.name, pd.DataFrame()), table, {}) for table in tables}
    frames = {name: frame for name, (frame, _) in read.items()}
    for table in tables:
        frame, found = read[table.name]
        for column in table.columns:
            if column.refers_to and column.name in found:
                other, _, name = column.refers_to.partition(".")
                cells = found[column.name]
                frame[column.name] = relations.resolve(
                    frame[column.name], frames[other][name], column, cells
                )
                # Two spellings may have become one.
                relations.check_key(frame, table, cells.source, cells.rows)
    return frames


def read_header(path: str | PathLike[str]) -> list[str]:
    """The headers of a file, or of a workbook's first sheet."""
    return sources.header_of(Path(path), None, conventions_for(Path(path), {}).encoding)


def has_columns(path: str | PathLike[str], table: Table) -> bool:
    """Whether `path` is a file with every column that `table` requires."""
    if not Path(path).is_file():
        return False
    names = sources.header_of(Path(path), table, conventions_for(Path(path), {}).encoding)
    found = headers.match(names, table)
    return all(column.name in found for column in table.columns if column.default is None)


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write UTF-8 with every digit kept and no cell a formula. Only a named index is written."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    safe = pd.DataFrame(
        {
            place: series if series.dtype.kind in "biufM" else series.astype(object).map(escape)
            for place, (_, series) in enumerate(frame.reset_index(drop=True).items())
        }
    )
    names = [escape(name) for name in frame.columns]
    safe.to_csv(path, index=False, header=names, lineterminator="\n", encoding="utf-8")


def _open(source: Source, table: Table, stated: Mapping[str, Any]) -> tuple[Sheet, Conventions]:
    if isinstance(source, pd.DataFrame):
        return sources.from_frame(source, table), conventions_for(None, stated)
    path, sheet = source if isinstance(source, Worksheet) else (source, None)
    if not isinstance(path, str | PathLike):
        raise InputError(f"A table must be a DataFrame or a path, not a {type(path).__name__}.")
    conventions = conventions_for(Path(path), stated)
    return sources.from_file(Path(path), table, sheet, conventions.encoding), conventions


def _read(
    source: Source, table: Table, stated: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, Cells]]:
    sheet, conventions = _open(source, table, stated)
    found = _find_columns(sheet, table)
    rows = sheet.columns[0].rows if sheet.columns else []
    if not rows and not table.optional:
        raise InputError(f"{sheet.source} has no rows of data.")
    words = [found.get(c.name) for c in table.columns if c.kind not in ("number", "integer")]

    @cache
    def marks() -> set[str]:
        others = (cells for cells in sheet.columns if not any(cells is word for word in words))
        return set().union(*(numbers.marks_shown(numbers.readings(cells)) for cells in others))

    frame = pd.DataFrame(
        {
            column.name: read_column(
                found[column.name], column, conventions, marks, sheet.expects_point
            )
            if column.name in found
            else typed([column.default] * len(rows), column)
            for column in table.columns
        }
    )
    relations.check_key(frame, table, sheet.source, rows)
    return frame, found


def _find_columns(sheet: Sheet, table: Table) -> dict[str, Cells]:
    if not sheet.columns and table.optional:
        return {}
    names = [cells.header for cells in sheet.columns]
    matched = headers.match(names, table)
    for name, places in matched.items():
        if len(places) > 1:
            raise sheet.columns[places[1]].header_fault(f"{name!r} appears twice; delete one")
    used = {places[0] for places in matched.values()}
    spare = {headers.plain(name): name for at, name in enumerate(names[:2000]) if at not in used}
    for column in table.columns:
        if column.name in matched:
            continue
        wanted = headers.plain(column.name)
        similar = [name for name in spare if re.sub(r"\D", "", name) == re.sub(r"\D", "", wanted)]
        near = get_close_matches(wanted, similar, n=1, cutoff=0.8)
        hint = f" If {shown(spare[near[0]])} is meant, rename it." if near else ""
        if column.default is None:
            required = ", ".join(c.name for c in table.columns if c.default is None)
            has = f"its header is {shown(', '.join(names))}" if names else "it is empty"
            raise InputError(
                f"{sheet.source} has no column {column.name!r}; {has}.{hint} It needs: {required}."
            )
        if near:
            warnings.warn(
                f"{sheet.source} has no column {column.name!r}, so {column.default} is used.{hint}",
                stacklevel=2,
            )
    return {name: sheet.columns[places[0]] for name, places in matched.items()}
