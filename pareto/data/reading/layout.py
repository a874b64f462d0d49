"""Finds the table among a file's rows: its header, and the data below."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import Any, TypeAlias

from pareto.base import limits
from pareto.data.reading import headers
from pareto.data.reading.cells import Cells, Row, shown
from pareto.data.schema import Table
from pareto.errors import InputError

HEADER_SEARCH = 100
_TOTAL = re.compile(r"(?i)(?:grand |sub)?(?:totals?|sum|summe|gesamt|average)\s*:?")
# What a header is known by: a table's columns, or a function that scores a row's cells.
Sought: TypeAlias = Table | Callable[[list[Any]], int] | None


def find_header(rows: Sequence[Row], table: Sought) -> tuple[int, int]:
    """The header row's position, and how many of the table's columns it names.

    It is the first row that names the most. With no table, cells of text are counted instead.
    """
    scores = []
    for _, cells in rows[:HEADER_SEARCH]:
        if table is None:
            scores.append(sum(isinstance(cell, str) and cell != "" for cell in cells))
        elif not isinstance(table, Table):
            scores.append(table(cells[:2000]))
        else:
            scores.append(len(headers.match(cells[:2000], table)))
            if scores[-1] == len(table.columns):
                break
    return scores.index(max(scores)), max(scores)


def to_columns(rows: Sequence[Row], source: str, table: Table) -> list[Cells]:
    """The columns under the header, without titles above or a row of units below it."""
    if not rows:
        return []
    place, _ = find_header(rows, table)
    names, body = [str(cell) for cell in rows[place][1]], list(rows[place + 1 :])
    if body:
        _refuse_totals(body[-1], source)
        if _holds_units(body[0][1], names, table):
            units = (str(unit).strip("()[]") for unit in body.pop(0)[1])
            pairs = zip_longest(names, units, fillvalue="")
            names = [f"{name} ({unit})" if name and unit else name for name, unit in pairs]
    return under(names, body, source)


def under(names: list[str], body: Sequence[Row], source: str) -> list[Cells]:
    """The cells of `body`, as a column under each of `names`."""
    # Values to the right of the last header are a column too, which must not vanish unseen.
    names = names + [""] * (max((len(cells) for _, cells in body), default=0) - len(names))
    limits.check_size(source, len(names) * len(body))
    numbers = [number for number, _ in body]
    return [
        Cells(source, name, numbers, [cells[at] if at < len(cells) else "" for _, cells in body])
        for at, name in enumerate(names)
    ]


def refuse_spills(rows: Sequence[Row], source: str, table: Table) -> None:
    """Refuse a row with more fields than the header: a value in it holds the separator."""
    if not rows:
        return
    place, score = find_header(rows, table)
    for _, message in spills(rows[place][1], rows[place + 1 :], source) if score else ():
        raise InputError(message)


def spills(names: Sequence[Any], body: Sequence[Row], source: str) -> Iterator[tuple[int, str]]:
    """The number of each row that has more fields than the header, and a message about it."""
    narrowest = min((len(cells) for _, cells in body), default=0)
    for number, cells in body:
        if len(cells) > len(names) and (
            any(cells[len(names) :]) or (len(cells) > narrowest and _may_be_split(cells))
        ):
            line = " | ".join(map(str, cells))
            yield (
                number,
                (
                    f"{source}, row {number} has {len(cells)} fields but the header has "
                    f"{len(names)}: {shown(line)}. Put quotes around any value that "
                    "holds the separator, or write it without."
                ),
            )


def _may_be_split(cells: list[str]) -> bool:
    return any(left[-1:].isdigit() and right[:1].isdigit() for left, right in pairwise(cells))


def _holds_units(cells: list[Any], names: list[str], table: Table) -> bool:
    """Whether the row has words where numbers belong, and looks like units rather than data."""
    found = headers.match(names, table)
    numeric, labels = [], []
    for column in table.columns:
        for place in found.get(column.name, ()):
            cell = str(cells[place]) if place < len(cells) else ""
            if column.kind not in ("number", "integer"):
                labels.append((cell, column.default is None))
            elif cell:
                numeric.append((cell, column.unit))
    if not numeric or any(re.search(r"\d", cell) for cell, _ in numeric):
        return False
    nameless = any(required for _, required in labels) and not any(cell for cell, _ in labels)
    return nameless or any(
        cell.startswith(("(", "[")) or (unit and headers.same_unit(cell, unit))
        for cell, unit in numeric
    )


def _refuse_totals(last: Row, source: str) -> None:
    number, cells = last
    label = next(cell for cell in cells if cell != "")
    if isinstance(label, str) and _TOTAL.fullmatch(label):
        raise InputError(
            f"{source}, row {number}: {label!r} looks like a row of totals, which would be counted "
            "as data. Delete the row, or give it another name."
        )
