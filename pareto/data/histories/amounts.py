"""One column of a history as numbers in MW or money per MWh. A bad cell spoils only its row."""

import re
from collections.abc import Callable
from dataclasses import replace
from math import nan

import pandas as pd

from pareto.data.histories.clocks import HOUR
from pareto.data.histories.roles import UNITS
from pareto.data.reading import currencies, numbers
from pareto.data.reading.cells import Cells, shown
from pareto.data.reading.conventions import Conventions
from pareto.data.reading.values import LARGEST, read_column
from pareto.data.schema import Column
from pareto.errors import InputError

# What markets write for a value that is not expected, or not yet published.
_UNPUBLISHED = frozenset(("-", "--", "–", "—", "n/e", "n.e."))
_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3}


def read_amounts(
    cells: Cells,
    role: str,
    unit: str,
    conventions: Conventions,
    marks_elsewhere: Callable[[], set[str]],
    expects_point: bool,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each row's `value` as written and its `fault`, and the currencies that are stated.

    `unit` is the one in the row below the header, if any.
    """
    column = Column(cells.header, unit=UNITS[role], default=nan)
    cells = published(replace(cells, header=f"{cells.header} ({unit})") if unit else cells)
    readings, faults, units = numbers.readings(cells), {}, {""}
    for place, value in enumerate(cells.values):
        reading = readings.get(value)
        if reading:
            sound = reading.unit in units and max(map(abs, reading.values.values())) < LARGEST
        elif isinstance(value, str):
            sound = value not in readings
        else:
            sound = type(value) in (int, float) and abs(value) < LARGEST
        if not sound:
            alone = replace(cells, rows=[cells.rows[place]], values=[value])
            try:
                read_column(alone, column, Conventions(), lambda: {"."}, True)
                units.add(reading.unit if reading else "")
            except InputError as error:
                faults[place] = str(error)
    cells = replace(cells, values=["" if at in faults else v for at, v in enumerate(cells.values)])
    values = read_column(cells, column, conventions, marks_elsewhere, expects_point)
    if faults and values.isna().all():
        raise InputError(next(iter(faults.values())))
    fault = pd.Series(faults, dtype="str").reindex(values.index, fill_value="")
    return pd.DataFrame({"value": values, "fault": fault}), numbers.currencies_in(cells, column)


def published(cells: Cells) -> Cells:
    values = ["" if isinstance(v, str) and v.lower() in _UNPUBLISHED else v for v in cells.values]
    return replace(cells, values=values)


def currencies_named(text: str) -> list[str]:
    """The currencies among the words of a header or a unit."""
    return [name for word in re.split(r"[\s_/()\[\],]+", text) if (name := currencies.named(word))]


def factor(source: str, role: str, header: str, step: pd.Series) -> "float | pd.Series":
    """What turns the unit in `header` into the role's own."""
    text = header.casefold()
    foreign = r"km/h|mph|knots|\bkn\b" if role == "wind_speed" else r"¢|(?<![a-z])(c|ct|cents?|p)/"
    if re.search(foreign, text) or "cents" in text:
        raise InputError(
            f"{source}, column {shown(header)}: the unit must be {UNITS[role]}. "
            "Convert the values, and correct the header."
        )
    unit = re.search(r"(?<![a-z])([kmg])w(h?)(?![a-z])", text)
    if not unit or role == "wind_speed":
        return 1.0
    if role != "load":
        return 1 / _MEGA[unit[1]]
    return _MEGA[unit[1]] / (step / HOUR if unit[2] else 1.0)
