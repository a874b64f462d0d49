"""Numbers as people write them, with the decimal mark settled by evidence and never by guess."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from pareto.data.reading import currencies
from pareto.data.reading.cells import Cells, Percentage, shown
from pareto.data.reading.conventions import how_to_state
from pareto.data.reading.headers import SHARES, plain_unit, same_unit, unit_in
from pareto.data.schema import Column

_MISSING = frozenset(("", "na", "n/a", "n.a.", "nan", "null", "none"))
_INFINITE = re.compile(r"(?i)([+-]?)(?:inf|infinity|∞)")
_TYPOGRAPHY = (
    {0xFF01 + offset: 0x21 + offset for offset in range(94)}
    | dict.fromkeys(map(ord, "−–‐‑"), ord("-"))
    | dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000'’"), ord(" "))
)
_PARTS = re.compile(
    r"(?P<sign>[+-]?) ?(?P<currency>[A-Z]{0,3}[$£¥\u20a0-\u20bf]|[A-Z]{3}|) ?(?P<inner>-?)"
    r"(?P<digits>[\d.,](?:[\d., ]*[\d.,])?)(?P<exponent>[eE][+-]?\d{1,3})?"
    r"(?P<outer>-?) ?(?P<unit>[^\d\s.,+-].*)?",
    re.ASCII,
)
_WRITTEN = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})+|(?: \d{{3}})+|(?:[{group}]\d\d)+"
        rf"[{group}]\d{{3}}))(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?(?:\d{1,15}|\d{1,15}\.(?:\d\d?|\d{4,20})|0\.\d{3})", re.ASCII)


class Reading(NamedTuple):
    """A cell's value under each decimal mark that its spelling allows, and any unit beside it."""

    values: dict[str, float]
    unit: str = ""


def readings(cells: Cells) -> dict[str, Reading | None]:
    """The Reading of each distinct text in a column, or None if that text is not a number."""
    texts = {value for value in cells.values if isinstance(value, str)}
    return {text: _parse(text) for text in texts if text.casefold() not in _MISSING}


def marks_shown(parsed: dict[str, Reading | None]) -> set[str]:
    """The decimal marks of the unambiguous cells. Empty if the column is not all numbers."""
    found = [reading for reading in parsed.values() if reading]
    if len(found) < len(parsed):
        return set()
    return {mark for reading in found if len(reading.values) == 1 for mark in reading.values}


def read_numbers(
    cells: Cells,
    column: Column,
    stated: str | None,
    marks_elsewhere: Callable[[], set[str]],
    expects_point: bool,
) -> list[float | None]:
    """The number in each cell, in the column's unit, or None for an empty one."""
    in_percent = _check_header_unit(cells, column)
    if not in_percent and set(map(type, cells.values)) <= {float, int}:
        with suppress(OverflowError):
            return list(map(float, cells.values))
    parsed = readings(cells)
    mark = stated or _own_mark(cells, parsed)
    numbers: list[float | None] = []
    for place, value in enumerate(cells.values):
        number, unit = None, ""
        if isinstance(value, str):
            if value in parsed:
                if (reading := parsed[value]) is None:
                    raise cells.fault(place, f"{shown(value)} is not a number; write it like 12.5")
                if mark is None and len(set(reading.values.values())) > 1:
                    mark = _borrowed_mark(cells, place, reading, marks_elsewhere(), expects_point)
                if (number := reading.values.get(mark or ".")) is None:
                    raise cells.fault(
                        place, f"{shown(value)} does not have the stated decimal mark {mark!r}"
                    )
                unit = reading.unit
        elif isinstance(value, Percentage):
            number, unit = _shifted(value, 2), "%"
        else:
            number = _native(cells, place, value)
        if number is not None and (unit or in_percent):
            number = _in_unit(cells, place, number, unit or "%", column)
        numbers.append(number)
    return numbers


def currencies_in(cells: Cells, column: Column) -> dict[str, str]:
    """Each currency that a money column states in its header or its cells, and the place."""
    if not currencies.is_money(column.unit):
        return {}
    units = {reading.unit for reading in readings(cells).values() if reading}
    found = (currencies.split(unit)[0] for unit in [unit_in(cells.header, column), *sorted(units)])
    return {name: f"{cells.source}, column {shown(cells.header)}" for name in found if name}


def _parse(text: str) -> Reading | None:
    if _PLAIN.fullmatch(text):
        return Reading(dict.fromkeys("." if "." in text else ".,", float(text)))
    if len(text) > 100:
        return None
    text = text.translate(_TYPOGRAPHY).strip()
    if infinite := _INFINITE.fullmatch(text):
        return Reading(dict.fromkeys(".,", float(f"{infinite[1]}inf")))
    bracketed = text.startswith("(") and text.endswith(")")
    parts = _PARTS.fullmatch(text[1:-1].strip() if bracketed else text)
    if not parts or not re.search(r"\d", parts["digits"]):
        return None
    if parts["currency"] and not currencies.named(parts["currency"]):
        return None
    signs = parts["sign"] + parts["inner"] + parts["outer"] + "-" * bracketed
    if len(signs) > 1 or (parts["currency"] and parts["unit"] and parts["unit"][0] != "/"):
        return None
    values = {}
    for mark, written in _WRITTEN.items():
        digits = re.sub(rf"[^\d{mark}]", "", parts["digits"])
        # Nobody groups thousands before an exponent.
        grouped_mantissa = parts["exponent"] and digits != parts["digits"]
        if written.fullmatch(parts["digits"]) and not grouped_mantissa:
            values[mark] = float(signs + digits.replace(",", ".") + (parts["exponent"] or ""))
    return Reading(values, parts["currency"] + (parts["unit"] or "")) if values else None


def _own_mark(cells: Cells, parsed: dict[str, Reading | None]) -> str | None:
    first: dict[str, int] = {}
    for place, value in enumerate(cells.values):
        reading = parsed.get(value) if isinstance(value, str) else None
        if reading and len(reading.values) == 1:
            first.setdefault(next(iter(reading.values)), place)
    if len(first) > 1:
        earlier, later = sorted(first.values())
        raise cells.fault(
            later,
            f"{shown(cells.values[later])} has a different decimal mark from "
            f"{shown(cells.values[earlier])} in row {cells.rows[earlier]}; use one throughout",
        )
    return next(iter(first), None)


def _borrowed_mark(
    cells: Cells, place: int, reading: Reading, elsewhere: set[str], expects_point: bool
) -> str:
    """The decimal mark of the other columns, for one whose own cells (1,076) are ambiguous."""
    if expects_point:
        has_commas = any(isinstance(value, str) and "," in value for value in cells.values)
        if not has_commas and "," not in elsewhere:
            return "."
        # A separator that implies points outweighs a comma in some other column.
        elsewhere = elsewhere if has_commas else set()
    if len(elsewhere) == 1:
        return next(iter(elsewhere))
    low, high = sorted(reading.values.values(), key=abs)
    remedy = how_to_state('decimal = "."', 'decimal = ","')
    if cells.in_memory:
        remedy = "convert the column with pandas.to_numeric"
    raise cells.fault(
        place,
        f"{shown(cells.values[place])} is ambiguous: it may be {high:g} or {low:g}. Write it "
        f"without a thousands separator or with a fourth decimal, or {remedy}",
    )


def _native(cells: Cells, place: int, value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise cells.fault(place, f"{shown(value)} is a {type(value).__name__}, not a number")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _check_header_unit(cells: Cells, column: Column) -> bool:
    """Refuse a header in another unit. True if it says percent where the column holds shares."""
    unit = unit_in(cells.header, column)
    given, expected = plain_unit(unit), plain_unit(column.unit)
    if given == "%" and expected in SHARES:
        return True
    fits = same_unit(unit, column.unit) or _only_currency(unit, column)
    if given and expected and not fits and not {given, expected} <= set(SHARES):
        raise cells.header_fault(
            f"the unit must be {_wanted(column)}. Convert the values, and correct the header"
        )
    return False


def _in_unit(cells: Cells, place: int, number: float, unit: str, column: Column) -> float:
    given, expected = plain_unit(unit), plain_unit(column.unit)
    if given == "%" and expected in SHARES:
        return _shifted(number, -2)
    if given and (same_unit(unit, column.unit) or _only_currency(unit, column)):
        return number
    wanted = f"in {_wanted(column)}" if column.unit else "with no unit"
    raise cells.fault(
        place, f"{shown(cells.values[place])} has the unit {unit!r}; give it {wanted}"
    )


def _only_currency(unit: str, column: Column) -> bool:
    return currencies.is_money(column.unit) and bool(currencies.named(unit))


def _wanted(column: Column) -> str:
    """The column's unit, as it could be written in a header."""
    if not currencies.is_money(column.unit):
        return column.unit
    rest = currencies.split(column.unit)[1].replace("per ", "/")
    return f"${rest}, €{rest} or the same in another currency (not in cents or thousands)"


def _shifted(number: float, places: int) -> float:
    """Moves the decimal point, so that 47.8% is exactly the float 0.478."""
    return float(Decimal(repr(float(number))).scaleb(places))
