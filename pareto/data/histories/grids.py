"""The tables in a history's file, archive, workbook or DataFrame, and their columns' roles."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pareto.base import limits
from pareto.data.histories import shapes
from pareto.data.histories.markets import NO_MARKET
from pareto.data.histories.roles import SERIES, TIMES, Roles, find_roles
from pareto.data.reading import delimited, headers, html, layout, sources
from pareto.data.reading.cells import Row
from pareto.data.reading.conventions import Conventions, conventions_for
from pareto.data.reading.xlsx import Workbook
from pareto.data.schema import Table
from pareto.data.tables import Source, describe, file_of, may_be_table
from pareto.errors import InputError


@dataclass(frozen=True)
class Grid:
    """One table, with a row for each interval."""

    source: str
    names: list[str]
    body: Sequence[Row]
    roles: Roles
    # The row of units below the header, if there is one.
    units: Sequence[Any] = ()
    expects_point: bool = False
    # In delimited text, a stray separator moves a row's values.
    delimited: bool = False
    in_memory: bool = False
    # A table that was read before keeps the currency of its file.
    money: Mapping[str, str] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)


def may_be_history(source: Source) -> bool:
    """Markets also publish archives, and OMIE ends a file's name with its version."""
    return may_be_table(source) or bool(re.search(r"(?i)\.(zip|\d+)$", str(source)))


def open_grids(
    source: Source, mapping: Mapping[str, str], most: int | None = None
) -> Iterator[Grid]:
    """The tables of `source`, from the first `most` rows of each if that is given."""
    if isinstance(source, pd.DataFrame):
        columns = sources.from_frame(source.iloc[:most], Table("history", "", ())).columns
        values = zip(*(cells.values for cells in columns), strict=True)
        body = list(zip(columns[0].rows, map(list, values), strict=True)) if columns else []
        rows = [(0, [cells.header for cells in columns]), *body]
        grid, money = _grid(rows, describe(source), mapping, 0), source.attrs.get("currencies", {})
        yield replace(grid, expects_point=True, in_memory=True, money=money)
        return
    path, sheet = file_of(source)
    conventions = conventions_for(path, {})
    for name, data in _unpacked(limits.read_bytes(path, limits.FILE_BYTES), str(path)):
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            content = sources.content_of(data, name, conventions.encoding)
        for grid in _grids_in(content, name, sheet, mapping, most):
            # Headers that spell a market's words leave no doubt about the encoding.
            for doubt in doubts if most is None and grid.roles.market is NO_MARKET else ():
                warnings.warn(doubt.message, stacklevel=2)
            yield replace(grid, conventions=conventions)


def _unpacked(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """The files in a zip archive, or the one file. A workbook is a zip archive too."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield name, data
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield name, data
                return
            parts = [
                part
                for part in archive.infolist()
                if not part.is_dir() and not Path(part.filename).name.startswith(".")
            ]
            size = sum(part.file_size for part in parts)
            limits.check_size(name, size, limits.UNPACKED_BYTES, "bytes unpacked")
            for part in parts:
                # With a size, no more is unpacked than the archive declares.
                yield f"{name}/{part.filename}", archive.open(part).read(part.file_size)
    except (InputError, MemoryError):
        raise
    # zipfile lets through whatever a damaged header or a decompressor happens to raise.
    except Exception as error:
        raise InputError(
            f"Cannot unpack {name} ({str(error)[:200] or 'it ends too soon'}). If it is damaged "
            "or cut short, fetch it again. If it has a password, unpack it first."
        ) from None


def _grids_in(
    content: Workbook | str,
    name: str,
    sheet: str | None,
    mapping: Mapping[str, str],
    most: int | None,
) -> Iterator[Grid]:
    if isinstance(content, Workbook):
        for chosen in [sheet] if sheet else _sheets(content, mapping):
            yield _grid(content.rows(chosen, most), f"{name}, sheet {chosen!r}", mapping)
    elif html.is_page(content):
        yield _grid(html.read_rows(content, name, most), name, mapping)
    else:
        rows, expects_point = delimited.read_rows(content, name, partial(_score, mapping), most)
        yield replace(_grid(rows, name, mapping), expects_point=expects_point, delimited=True)


def _sheets(book: Workbook, mapping: Mapping[str, str]) -> list[str]:
    """The sheet named history, else all that have the most roles: ERCOT has a sheet a month."""
    if named := [name for name in book.names if headers.plain(name) == "history"]:
        return named[:1]
    roles = {
        name: _grid(book.rows(name, layout.HEADER_SEARCH), name, mapping).roles
        for name in book.names
    }
    scores = {name: len(found.places) for name, found in roles.items() if found.is_history}
    return [name for name in scores if scores[name] == max(scores.values())] or book.names[:1]


def _score(mapping: Mapping[str, str], cells: list[Any]) -> int:
    """How much a row looks like a history's header."""
    # Without their numbers and times, rows of data are few and soon looked up.
    words = [
        cell
        if isinstance(cell, str) and (cell in mapping.values() or not cell[:1].isdigit())
        else "0"
        for cell in cells
    ]
    found = len(find_roles(words, mapping).places)
    return max(found, 2 * bool(shapes.periods_across(cells)), shapes.is_numbered(cells))


def _grid(
    rows: Sequence[Row], source: str, mapping: Mapping[str, str], place: int | None = None
) -> Grid:
    """`place` is that of the header among `rows`, if it is known."""
    if place is None and (numbered := shapes.with_header(rows)):
        rows, place = numbered, 0
    rows = rows or [(0, [])]
    if place is None:
        place, score = layout.find_header(rows, partial(_score, mapping))
        place = place if score else layout.find_header(rows, None)[0]
    titles = " ".join(str(cell) for _, cells in rows[:place] for cell in cells)
    header = rows[place][1]
    # Numbered columns may also be buses, one of which is mapped as a series.
    if shapes.periods_across(header) and not find_roles([*map(str, header)], mapping).is_history:
        rows, place = shapes.with_periods_down(rows, place, source), 0
    header = rows[place][1]
    # Files that were joined end to end repeat their header.
    names, body = [str(cell) for cell in header], [r for r in rows[place + 1 :] if r[1] != header]
    roles = find_roles(names, mapping, titles)
    if not (body and _continues_header(body[0][1], roles)):
        return Grid(source, names, body, roles)
    below = [*map(str, body[0][1]), *[""] * len(names)]
    joined = [f"{name} {word}".strip() for name, word in zip(names, below, strict=False)]
    if not find_roles(names, {}, titles).is_history and find_roles(joined, {}, titles).is_history:
        return Grid(source, joined, body[1:], find_roles(joined, mapping, titles))
    return Grid(source, names, body[1:], roles, [unit.strip("()[]") for unit in below])


def _continues_header(cells: list[Any], roles: Roles) -> bool:
    """Whether the first row has words where times and numbers belong."""
    places = [at for role in (*TIMES, *SERIES) for at in roles.places.get(role, ())]
    return bool(places) and not any(re.search(r"\d", str(cells[at : at + 1])) for at in places)
