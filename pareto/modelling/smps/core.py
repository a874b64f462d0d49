"""The core file, and the line structure that the time and stoch files share."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pareto.errors import InputError
from pareto.modelling import mps
from pareto.modelling.slack import Penalties, warn_of_free_slack
from pareto.modelling.special import unsupported
from pareto.modelling.text import LONGEST_LINE

# The headings with which a core may start.
CORE_STARTS = ("NAME", "OBJSENSE", "OBJSEN", "OBJNAME", "ROWS")


class Entry(NamedTuple):
    """A number of the core. `part` is "matrix" (costs too), "rhs", "range", "lower" or "upper"."""

    part: str
    row: int = -1
    column: int = -1


class Core:
    """One scenario's whole model. Rows are numbered as in the file, N rows included."""

    def __init__(self, reader: mps.Reader) -> None:
        if reader.special.seen or reader.semi_continuous:
            raise unsupported("special constraints in an SMPS core", reader.special.seen or ["SC"])
        if reader.quadratic.found:
            sections = [section for section, _ in reader.quadratic.found.values()]
            remedy = "state the model in linopy, Pyomo or gurobipy"
            raise unsupported("quadratic terms in an SMPS core", sections, remedy)
        arrays, objectives = reader.model()
        self.reader, self.model, self.matrix = reader, arrays.problem(objectives), reader.matrix()
        self.rows, self.columns = reader.rows, reader.columns
        self.kinds = np.array(reader.kinds)
        self.objective = reader.objectives[self.model.names[0]]
        self._row_names, self._column_names = list(self.rows), list(self.columns)
        stored = self.matrix.tocoo()
        places = zip(stored.row.tolist(), stored.col.tolist(), strict=True)
        self.terms = dict(zip(places, stored.data.tolist(), strict=True))
        self.sides = mps.spread(reader.values["RHS"], np.zeros(self.kinds.size))
        self.widths = mps.spread(reader.values["RANGES"], np.full(self.kinds.size, np.nan))
        if others := self.model.names[1:]:
            warnings.warn(
                f"The cost is the N row {self.model.names[0]}; the other N rows "
                f"({', '.join(others)}) are left out.",
                stacklevel=2,
            )
            cost, *rest = (
                Penalties(goal.name, row * goal.sign) for goal, row in objectives.items()
            )
            # A file has one sense for all its N rows, so a penalty may have either sign.
            turned = (item._replace(linear=-item.linear) for item in rest)
            warn_of_free_slack(arrays, [cost.linear], [*rest, *turned])

    def row(self, name: str) -> int:
        if name not in self.rows:
            raise InputError(f"the row {name[:40]!r} is not in the core file.")
        return self.rows[name]

    def column(self, name: str) -> int:
        if name not in self.columns:
            raise InputError(f"the column {name[:40]!r} is not in the core file.")
        return self.columns[name]

    def value(self, entry: Entry) -> float:
        if entry.part == "matrix":
            return self.terms.get((entry.row, entry.column), 0.0)
        if entry.part in ("lower", "upper"):
            return float(getattr(self.model, entry.part)[entry.column])
        return float((self.sides if entry.part == "rhs" else self.widths)[entry.row])

    def describe(self, entry: Entry) -> str:
        row, column = self._row_names[entry.row], self._column_names[entry.column]
        return {
            "matrix": f"the coefficient of {column} in {row}",
            "rhs": f"the right-hand side of {row}",
            "range": f"the range of {row}",
        }.get(entry.part, f"the {entry.part} bound of {column}")


def scan(
    lines: Iterable[str],
    title: str,
    sections: tuple[str, ...],
    reader: mps.Reader,
    heading: Callable[[list[str]], None],
    data: Callable[[list[str]], None],
) -> None:
    """Pass each line between `title` and ENDATA to `heading` or `data`.

    Whole files that come before the title are skipped, since one file may hold all three.
    """
    state = "before"
    for number, whole in enumerate(lines, 1):
        line = reader.uncommented(whole)
        words = line.split()
        if not words or line[0] == "*":
            continue
        word = "" if line[0].isspace() else words[0].upper()
        try:
            if len(whole) > LONGEST_LINE:
                raise InputError(f"it is longer than {LONGEST_LINE:,} characters.")
            if state == "skipping":
                state = "before" if word == "ENDATA" else state
            elif word in sections:
                state = "inside"
                heading([part.upper() for part in words])
            elif state == "inside" and word == "ENDATA":
                return
            elif state == "inside":
                if word and len(words) <= 2 and "DISCRETE" in line.upper():
                    raise InputError(f"{word[:40]!r} is not one of {', '.join(sections)}.")
                data(reader.layout.split(line))
            elif word == title:
                state = "titled"
            elif state == "before" and word in (*CORE_STARTS, "TIME"):
                state = "skipping"
            else:
                raise InputError(f"expected {' or '.join(sections)}, not {words[0][:40]!r}.")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if state == "before":
        raise InputError(f"it has no {title} section.")
    raise InputError("it ends without ENDATA, so it may have been cut short.")
