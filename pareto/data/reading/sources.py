"""A Sheet from a text file, a workbook or a DataFrame."""

from pathlib import Path

import pandas as pd

from pareto.base import limits
from pareto.base.decoding import decode
from pareto.data.reading import delimited, headers, layout
from pareto.data.reading.cells import Cells, Sheet
from pareto.data.reading.conventions import how_to_state
from pareto.data.reading.xlsx import Workbook
from pareto.data.schema import Table
from pareto.errors import InputError

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
}


def from_frame(frame: pd.DataFrame, table: Table) -> Sheet:
    source = f"Table {table.name!r}"
    limits.check_size(source, frame.size)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame[frame.notna().any(axis="columns").to_numpy() | bool(levels)]
    rows = frame.index.tolist()
    columns = []
    for name, series in [*((n, frame.index.get_level_values(n)) for n in levels), *frame.items()]:
        values = series.tolist()
        if series.dtype.kind not in "biuf" or series.hasnans:
            values = [
                "" if absent else value.strip() if isinstance(value, str) else value
                for value, absent in zip(values, series.isna().tolist(), strict=True)
            ]
        columns.append(Cells(source, str(name).strip(), rows, values, in_memory=True))
    return Sheet(source, columns, expects_point=True)


def from_file(path: Path, table: Table, sheet: str | None, encoding: str | None) -> Sheet:
    content = _open(path, encoding)
    if isinstance(content, Workbook):
        sheet = sheet or _choose_sheet(content, table)
        source, rows, expects_point = f"{path}, sheet {sheet!r}", content.rows(sheet), False
    else:
        source = str(path)
        rows, expects_point = delimited.read_rows(content, source, table)
        layout.refuse_spills(rows, source, table)
    return Sheet(source, layout.to_columns(rows, source, table), expects_point)


def header_of(
    path: Path, table: Table | None, sheet: str | None, encoding: str | None
) -> list[str]:
    """The file's header row, as `layout.find_header` picks it. Only the first rows are parsed."""
    content = _open(path, encoding)
    if isinstance(content, Workbook):
        rows = content.rows(sheet or _choose_sheet(content, table), layout.HEADER_SEARCH)
    else:
        rows, _ = delimited.read_rows(content, str(path), table, layout.HEADER_SEARCH)
    return [str(cell) for cell in rows[layout.find_header(rows, table)[0]][1]] if rows else []


def sheet_names(path: Path) -> list[str]:
    return Workbook(limits.read_bytes(path, limits.FILE_BYTES), str(path)).names


def sheet_for(path: Path, table: Table) -> str:
    return _choose_sheet(Workbook(limits.read_bytes(path, limits.FILE_BYTES), str(path)), table)


def _open(path: Path, encoding: str | None) -> Workbook | str:
    return content_of(limits.read_bytes(path, limits.FILE_BYTES), str(path), encoding)


def content_of(data: bytes, path: str, encoding: str | None) -> Workbook | str:
    """A workbook, or decoded text. The content decides which, not the extension."""
    if data.startswith(_ZIP):
        return Workbook(data, path)
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {kind}. Save it as plain CSV or .xlsx.")
    remedy = "Save it as UTF-8, or " + how_to_state('encoding = "NAME"') + "."
    return decode(data, path, remedy, encoding)


def _choose_sheet(book: Workbook, table: Table | None) -> str:
    """The sheet named after the table, else the one that has its columns."""
    if not book.names:
        raise InputError(f"{book.source} has no worksheet.")
    if table is None or len(book.names) == 1:
        return book.names[0]
    for name in book.names:
        if headers.plain(name) == headers.plain(table.name):
            return name
    scores = {}
    for name in book.names:
        rows = book.rows(name, layout.HEADER_SEARCH)
        scores[name] = layout.find_header(rows, table)[1] if rows else 0
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"{book.source} has several sheets that could be meant ({', '.join(best)}). "
            f"Name one of them {table.name!r}."
        )
    return best[0]
