"""One column of cells as checked values of its kind."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.formulas import unescape
from pareto.data.reading.cells import Cells, Unreadable, shown
from pareto.data.reading.conventions import Conventions
from pareto.data.reading.dates import read_times
from pareto.data.reading.numbers import read_numbers
from pareto.data.schema import Column

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "on", "1", "1.0", "1,0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "f", "off", "0", "0.0", "0,0", "falsch", "faux"), False),
}
_TYPES = {
    "number": "float64",
    "integer": "int64",
    "text": "str",
    "flag": "bool",
    "time": "datetime64[us]",
}
# Beyond this a float no longer holds every whole number, and no solver takes the coefficient.
LARGEST = 1e15


def read_column(
    cells: Cells,
    column: Column,
    conventions: Conventions,
    marks_elsewhere: Callable[[], set[str]],
    expects_point: bool,
) -> pd.Series:
    kinds = list(map(type, cells.values))
    if Unreadable in kinds:
        place = kinds.index(Unreadable)
        raise cells.fault(place, cells.values[place].reason)
    values: list[Any]
    if column.kind == "text":
        values = _texts(cells, column)
    elif column.kind == "flag":
        values = _flags(cells)
    elif column.kind == "time":
        values = read_times(cells, conventions.dates)
    else:
        values = read_numbers(cells, column, conventions.decimal, marks_elsewhere, expects_point)
        _check_numbers(cells, column, values)
    if column.default is None and None in values:
        place = values.index(None)
        found = f" ({shown(cells.values[place])})" if cells.values[place] != "" else ""
        raise cells.fault(place, f"the value is missing{found}; fill it in, or delete the row")
    return typed([column.default if value is None else value for value in values], column)


def typed(values: list[Any], column: Column) -> pd.Series:
    """A Series of the column's type. An integer column whose default is NaN or inf has floats."""
    floats = column.kind == "integer" and not math.isfinite(float(column.default or 0))
    return pd.Series(values, dtype="float64" if floats else _TYPES[column.kind])


def _texts(cells: Cells, column: Column) -> list[str | None]:
    # Long tables repeat a few names.
    known = {text: as_text(text) for text in {v for v in cells.values if type(v) is str}}
    texts = [(known[v] if type(v) is str else as_text(v)) or None for v in cells.values]
    choices = {choice.casefold(): choice for choice in column.choices}
    for place, text in enumerate(texts if choices else ()):
        if text is not None and text != column.default:
            if text.casefold() not in choices:
                raise cells.fault(place, f"{shown(text)} is not one of {', '.join(column.choices)}")
            texts[place] = choices[text.casefold()]
    return texts


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unescape(unicodedata.normalize("NFC", str(value)).replace("\xa0", " "))


def _flags(cells: Cells) -> list[bool | None]:
    flags = [FLAGS.get(str(value).casefold()) for value in cells.values]
    for place, value in enumerate(cells.values):
        if flags[place] is None and value != "":
            raise cells.fault(place, f"{shown(value)} is neither true nor false")
    return flags


def _check_numbers(cells: Cells, column: Column, numbers: list[float | None]) -> None:
    low = -math.inf if column.minimum is None else column.minimum
    high = math.inf if column.maximum is None else column.maximum
    found = np.array(numbers, dtype=float)
    sound = (abs(found) < LARGEST) & (found >= low) & (found <= high)
    if column.kind == "integer":
        sound &= found == found.round()
    for place in np.flatnonzero(~sound).tolist():
        number = numbers[place]
        if number is None or number == column.default:
            continue
        if not abs(number) < LARGEST and number not in (column.minimum, column.maximum):
            fault = f"is too large; use a number below {LARGEST:g}"
        elif number < low:
            fault = f"is below the minimum of {low:g}"
        elif number > high:
            percent = high == 1 and number <= 100 and column.kind == "number"
            hint = f"; for {number:g}% write {number / 100:g}" if percent else ""
            fault = f"is above the maximum of {high:g}{hint}"
        elif column.kind == "integer" and not number.is_integer():
            fault = "is not a whole number"
        else:
            continue
        raise cells.fault(place, f"{shown(cells.values[place])} {fault}")
