"""The time file: the period of each row and column."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pareto.base.labels import Flags, Integers
from pareto.errors import InputError
from pareto.modelling.smps.core import Core, scan
from pareto.modelling.text import expect


class Periods(NamedTuple):
    names: tuple[str, ...]
    # Each one's period, counted from 0.
    of_row: Integers
    of_column: Integers

    @property
    def rows(self) -> Flags:
        """True after the first period."""
        return self.of_row > 0

    @property
    def columns(self) -> Flags:
        return self.of_column > 0


def read_periods(lines: Iterable[str], core: Core) -> Periods:
    """Implicit: each period's first column and row. Explicit: the period of every one."""
    names: list[str] = []
    starts: list[tuple[int, int]] = []
    stages = {"ROWS": np.full(len(core.rows), -1), "COLUMNS": np.full(len(core.columns), -1)}
    sections: list[str] = []

    def data(fields: list[str]) -> None:
        if sections[-1] == "PERIODS":
            expect(fields, (1, 3), "a period's first column, first row and name")
            names.append(fields[-1])
            if fields[1:]:
                starts.append((core.column(fields[0]), core.row(fields[1])))
            return
        expect(fields, (2,), "a name and its period")
        if fields[1] not in names:
            raise InputError(f"the period {fields[1][:40]!r} is not declared under PERIODS.")
        place = core.row(fields[0]) if sections[-1] == "ROWS" else core.column(fields[0])
        stages[sections[-1]][place] = names.index(fields[1])

    headings = ("PERIODS", "ROWS", "COLUMNS")
    scan(lines, "TIME", headings, core.reader, lambda words: sections.append(words[0]), data)
    if len(names) < 2:
        raise InputError(f"it has {len(names)} stages, and a stochastic program needs two or more.")
    for name in [name for name in names[2:] and names if names.count(name) > 1][:1]:
        raise InputError(f"it declares the period {name[:40]!r} twice.")
    if len(starts) == len(names) and len(sections) == 1:
        rows, columns = _implicit(starts, core)
    else:
        stages["ROWS"][core.kinds == "N"] = 0
        for found, known in zip(stages.values(), (core.rows, core.columns), strict=True):
            if (found < 0).any():
                raise InputError(f"it gives no period for {list(known)[np.argmin(found)]!r}.")
        rows, columns = stages.values()
    return Periods(tuple(names), rows * (core.kinds != "N"), columns)


def _implicit(starts: list[tuple[int, int]], core: Core) -> tuple[Integers, Integers]:
    for number, ((last_column, last_row), (column, row)) in enumerate(pairwise(starts)):
        if column <= last_column or (row < last_row and (number or core.kinds[last_row] != "N")):
            which = "the second period must start after the first"
            which = f"period {number + 2} must start after period {number + 1}" if number else which
            raise InputError(f"{which}, in the core's order.")
    columns, rows = np.array(starts[1:]).T
    return (
        rows.searchsorted(np.arange(len(core.rows)), "right"),
        columns.searchsorted(np.arange(len(core.columns)), "right"),
    )
