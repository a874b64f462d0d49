"""Rows from delimited text, whichever the separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from pareto.base import limits
from pareto.data.reading.cells import Row
from pareto.data.reading.layout import HEADER_SEARCH, Sought, find_header
from pareto.errors import InputError

_SEPARATORS = ",;\t|"
# Besides white space: padding NULs, the DOS end-of-file mark and zero-width characters.
_INVISIBLE = re.compile("[\x00\x1a\u200b\ufeff]")
_NOT_DATA = re.compile(r'(?im)^(?:```\w*|"?sep=."?)[ ]*$')
# No NUL is left in the text, so splitting on it gives one column.
_SINGLE = "\x00"


def read_rows(
    text: str, source: str, table: Sought, most: int | None = None
) -> tuple[list[Row], bool]:
    """The rows that are not empty, and whether the separator implies decimal points."""
    limits.check_size(source, text.count("\n"), limits.ROWS, "rows")
    limits.check_size(source, max(map(text.count, _SEPARATORS)))
    text = _NOT_DATA.sub("", _INVISIBLE.sub("", text))
    fits = {separator: _fit(text[:500_000], separator, table) for separator in _SEPARATORS}
    separator = max(fits, key=fits.__getitem__)
    if fits[separator][1] < 2:
        separator = _SINGLE
    return list(islice(_split(text, separator, source), most)), separator in (",", _SINGLE)


def _fit(start: str, separator: str, table: Sought) -> tuple[int, int]:
    """How many columns the header names when split by `separator`, and how wide it is."""
    rows = []
    try:
        for row in islice(_split(start, separator, ""), HEADER_SEARCH):
            rows.append(row)
    except InputError:
        pass
    if not rows:
        return 0, 0
    place, score = find_header(rows, table)
    return score, len(rows[place][1])


def _split(text: str, separator: str, source: str) -> Iterator[Row]:
    # The extra line shows up a quote that is never closed, which would swallow the rest.
    lines = io.StringIO(f"{text}\n\x1a")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            if fields == ["\x1a"] and number == reader.line_num:
                return
            if reader.line_num > number and _swallows_rows(fields, separator):
                raise csv.Error("a quotation mark is left open")
            cells = [field.strip() for field in fields]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {number}: {error}; close or remove the quote.") from None


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Whether a quote was left open, and ran to the file's end or to a later row's quote."""
    return fields[-1].endswith("\x1a") or any(
        "\n" in field
        and field.partition("\n")[0].count(separator) == len(fields) - 1 - place
        and field.rpartition("\n")[2].count(separator) == place
        for place, field in enumerate(fields)
    )
