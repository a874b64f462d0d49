"""The time file: which rows and columns belong to the second stage."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pareto.base.labels import Flags
from pareto.errors import InputError
from pareto.modelling.smps.core import Core, scan
from pareto.modelling.text import expect


class Periods(NamedTuple):
    """True for the second stage."""

    rows: Flags
    columns: Flags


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
    if len(names) != 2:
        raise InputError(
            f"it has {len(names)} stages ({', '.join(names[:6])}), and only programs with two "
            "stages are supported."
        )
    if len(starts) == 2 and len(sections) == 1:
        periods = _implicit(starts, core)
    else:
        stages["ROWS"][core.kinds == "N"] = 0
        for found, known in zip(stages.values(), (core.rows, core.columns), strict=True):
            if (found < 0).any():
                raise InputError(f"it gives no period for {list(known)[np.argmin(found)]!r}.")
        periods = Periods(stages["ROWS"] > 0, stages["COLUMNS"] > 0)
    return Periods(periods.rows & (core.kinds != "N"), periods.columns)


def _implicit(starts: list[tuple[int, int]], core: Core) -> Periods:
    (first_column, first_row), (column, row) = starts
    if column <= first_column or (row < first_row and core.kinds[first_row] != "N"):
        raise InputError("the second period must start after the first, in the core's order.")
    return Periods(np.arange(len(core.rows)) >= row, np.arange(len(core.columns)) >= column)
