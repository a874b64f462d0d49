"""Which header means which column, and whether its unit is the one expected."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from pareto.io.schema import Column, Table

SHARES = ("", "share", "fraction", "pu", "probability")
_SPELLINGS = {
    "usd": "$",
    "eur": "€",
    "krw": "won",
    "₩": "won",
    "per": "/",
    "percent": "%",
    "pct": "%",
    "hr": "h",
    "hrs": "h",
    "hour": "h",
    "hours": "h",
    "minute": "min",
    "minutes": "min",
}
_WITH_UNIT = re.compile(r"([^(\[]+)[(\[](.*)[)\]]", re.DOTALL)


def plain(name: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def plain_unit(unit: str) -> str:
    words = re.findall(r"[^\W_]+|[^\w\s.()\[\]-]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def unit_in(header: str, column: Column) -> str:
    """The unit that `header` adds to the column's name, in brackets or as a percent sign."""
    parts = _WITH_UNIT.fullmatch(header)
    if parts and plain(parts[1]) in _names(column):
        return parts[2].removeprefix("in ")
    return "%" if header.endswith("%") else ""


def match(headers: Iterable[Any], table: Table) -> dict[str, list[int]]:
    """For each column that is present, the places of the headers that name it best."""
    wanted = [(column.name, _names(column)) for column in table.columns]
    found: dict[str, dict[int, list[int]]] = {}
    for place, header in enumerate(headers):
        if not isinstance(header, str) or not 0 < len(header) < 200:
            continue
        parts = _WITH_UNIT.fullmatch(header)
        for spelling in (plain(header), plain(parts[1]) if parts else None):
            ranks = [(names.index(spelling), name) for name, names in wanted if spelling in names]
            for rank, name in ranks:
                found.setdefault(name, {}).setdefault(rank, []).append(place)
            if ranks:
                break
    return {name: by_rank[min(by_rank)] for name, by_rank in found.items()}


def _names(column: Column) -> list[str]:
    return [plain(name) for name in (column.name, *column.aliases, column.name + column.unit)]
