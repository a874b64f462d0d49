"""Rows from a web page's table, which is what some publishers' .xls files are."""

import re
from html.parser import HTMLParser

from pareto.base import limits
from pareto.data.reading.cells import Row

_PAGE = re.compile(r"(?is)\s*<.{0,20000}?(?<=<)table\b")


def is_page(text: str) -> bool:
    return bool(_PAGE.match(text))


def read_rows(text: str, source: str, most: int | None = None) -> list[Row]:
    """The rows that are not empty, or the first `most` of them."""
    limits.check_size(source, text.count("<") // 2)
    parser = _Table()
    for at in range(0, len(text), 50_000):
        parser.feed(text[at : at + 50_000])
        if most and len(parser.rows) > most:
            break
    rows = ([" ".join(cell.split()) for cell in cells] for cells in parser.rows[:most])
    return [(number, cells) for number, cells in enumerate(rows, start=1) if any(cells)]


class _Table(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._in_cell = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr":
            self.rows.append([])
            self._in_cell = False
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_cell &= tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self.rows[-1][-1] += data
