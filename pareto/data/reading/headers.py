"""Which header means which column, and whether its unit is the one expected."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from pareto.data.reading import currencies
from pareto.data.schema import Column, Table

SHARES = ("", "share", "fraction", "pu", "/unit", "probability")
_SPELLINGS = {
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
_WITH_UNIT = re.compile(r"([^(\[（]+)[(\[（](.*)[)\]）]", re.DOTALL)
# A cost for each of these needs no unit but its currency.
_EVENTS = ("", "/start", "/startup", "/stop", "/shutdown")


def plain(name: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def plain_unit(unit: str) -> str:
    words = re.findall(r"[^\W_]+|[^\w\s.()\[\]-]", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SPELLINGS.get(word, word) for word in words)


def same_unit(given: str, expected: str) -> bool:
    """Whether two spellings mean one unit. Where money is expected, any currency will do."""
    if not currencies.is_money(expected):
        return plain_unit(given) == plain_unit(expected)
    has, wants = (plain_unit(currencies.split(unit)[1]) for unit in (given, expected))
    return has == wants or (has in _EVENTS and wants in (*_EVENTS, "/period"))


def unit_in(header: str, column: Column) -> str:
    """The unit that `header` adds to the column's name: in brackets, as money or as a % sign."""
    parts = _WITH_UNIT.fullmatch(header)
    if parts and plain(parts[1]) in _names(column):
        return parts[2].removeprefix("in ")
    return _money_after_name(header, column) or ("%" if header.endswith("%") else "")


def _money_after_name(header: str, column: Column) -> str:
    """The unit of a header such as `price_eur_mwh` or `start cost in €`; empty if it is not one."""
    if not currencies.is_money(column.unit):
        return ""
    words, names = re.split(r"[\s_/,]+", header), _names(column)
    for at, word in enumerate(words[:8]):
        name = plain("".join(words[:at]))
        if (name in names or name.removesuffix("in") in names) and currencies.named(word):
            return "/".join(part for part in words[at:] if part.casefold() != "per")
    return ""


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
        else:
            for column in table.columns:
                if _money_after_name(header, column):
                    last = len(_names(column))
                    found.setdefault(column.name, {}).setdefault(last, []).append(place)
    return {name: by_rank[min(by_rank)] for name, by_rank in found.items()}


def _names(column: Column) -> list[str]:
    return [plain(name) for name in (column.name, *column.aliases, column.name + column.unit)]
