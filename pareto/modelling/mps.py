"""MPS text in which every N row is an objective. Solvers' readers keep only the first."""

import warnings
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Objective
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.mps_lines import LAYOUTS, Layout
from pareto.modelling.mps_quadratic import SECTIONS, QuadraticSections
from pareto.modelling.mps_special import SpecialSections
from pareto.modelling.names import blocks_from_names
from pareto.modelling.quadratic import AS_OBJECTIVE, Squares
from pareto.modelling.reformulation import reformulated
from pareto.modelling.special import Affine, SemiContinuous, Structure, unsupported
from pareto.modelling.text import LONGEST_LINE, expect, number
from pareto.plain.problem import PlainProblem

MOST_OBJECTIVES = 100

_REFUSED = {
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic constraints"),
    "SCENARIOS": "Gurobi scenarios",
}
# Headings that may have more on their line.
_OPEN_HEADINGS = (
    "LAZYCONS",
    "NAME",
    "OBJSENSE",
    "OBJSEN",
    "OBJNAME",
    "QCMATRIX",
    "QSECTION",
    "CSECTION",
    "SCENARIOS",
)
_ROWS = ("ROWS", "LAZYCONS", "USERCUTS")
_SETS = ("RHS", "RANGES", "BOUNDS")
_SENSES = {"MIN": 1, "MINIMIZE": 1, "MINIMISE": 1, "MAX": -1, "MAXIMIZE": -1, "MAXIMISE": -1}
# The lower and upper bound that each type sets: a number, the line's value (...), or neither.
_BOUNDS = {
    "LO": (..., None),
    "LI": (..., None),
    "UP": (None, ...),
    "UI": (None, ...),
    "FX": (..., ...),
    "MI": (-np.inf, None),
    "PL": (None, np.inf),
    "FR": (-np.inf, np.inf),
    "BV": (0.0, 1.0),
    "SC": (None, ...),
    "SI": (None, ...),
}


def parse(lines: Callable[[], Iterable[str]]) -> "Reader":
    """Read free format, or else one of the layouts in which names may hold spaces."""
    faults = []
    for layout in LAYOUTS:
        reader = Reader(layout)
        try:
            reader.read(lines())
        except InputError as error:
            faults.append((reader.line, error))
        else:
            return reader
    raise max(faults, key=lambda fault: fault[0])[1]


class Reader:
    """The sections of an MPS file, with rows and columns numbered in the file's order."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.line, self.sense = layout, 0, 1
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        # For each N row, -1 if Gurobi's weight turns its sense round.
        self.turns: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.integer: list[bool] = []
        self.marked = False
        self.entries = (array("d"), array("q"), array("q"))
        self.values: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: tuple[dict[int, float], dict[int, float]] = ({}, {})
        self.section = ""
        self.set_names: dict[str, str] = {}
        self.semi_continuous: list[int] = []
        self.special = SpecialSections(self.rows, self.columns)
        self.quadratic = QuadraticSections(self.columns)
        self.by_glpk = False
        self.last_column = ""

    @property
    def objectives(self) -> dict[str, int]:
        """The N rows. The first is the one that OBJNAME names, or else the file's first."""
        free = {name: self.rows[name] for name in self.turns}
        if not (free and self.columns):
            raise InputError("it needs at least one N row and one column.")
        first = self.set_names.get("OBJNAME", next(iter(free)))
        if first not in free:
            raise InputError(f"OBJNAME names {first[:40]!r}, which is not an N row.")
        return {first: free[first], **free}

    def constant(self, side: Any) -> Any:
        """An objective's constant, from its right-hand side. GLPK alone writes it unnegated."""
        return side if self.by_glpk else 0.0 - side

    def uncommented(self, line: str, section: str = "") -> str:
        """Names may start with `$` too, so the fields that can declare one start no comment."""
        declaring = 2 if section in (*_ROWS, "BOUNDS", "SOS", "SETS", "GENCONS") else 1
        return self.layout.uncommented(line, declaring, (self.rows, self.columns))

    def read(self, lines: Iterable[str]) -> None:
        handlers: dict[str, Callable[[list[str]], None]] = {
            "NAME": lambda fields: None,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(_ROWS, self._row),
            **dict.fromkeys(("RHS", "RANGES"), self._side),
            "OBJSENSE": self._objective_sense,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            **self.special.handlers,
            **dict.fromkeys(SECTIONS, self.quadratic.read),
        }
        try:
            for self.line, line in enumerate(lines, 1):
                if len(line) > LONGEST_LINE:
                    raise InputError(f"it is longer than {LONGEST_LINE:,} characters.")
                if line.startswith("*"):
                    self._comment("".join(line.split()).upper())
                    continue
                text = self.uncommented(line, self.section)
                if not (words := text.split()):
                    continue
                word = words[0].upper()
                names_set = word in _SETS and word != self.section and len(words) == 2
                if not text[0].isspace() and names_set:
                    self.section = word
                elif not text[0].isspace() and (word in _OPEN_HEADINGS or len(words) == 1):
                    if word == "ENDATA":
                        return
                    if word in _REFUSED:
                        raise unsupported(_REFUSED[word], [f"section {word}"])
                    word = "OBJSENSE" if word == "OBJSEN" else word
                    if word in handlers:
                        self.section, words = word, words[1:]
                    elif not self._is_unindented_value(word):
                        raise InputError(f"{words[0][:40]!r} is not a section of an MPS file.")
                    if word in SECTIONS:
                        self._quadratic_section(word, " ".join(words))
                    elif words and word != "LAZYCONS":
                        handlers[self.section](words)
                elif self.section in ("OBJSENSE", "OBJNAME", *self.special.handlers):
                    handlers[self.section](words)
                elif self.section not in ("", "NAME"):
                    handlers[self.section](self._fields(text))
                else:
                    raise InputError("expected a section such as ROWS; is this an MPS file?")
        except InputError as error:
            raise InputError(f"line {self.line}: {error}") from None
        raise InputError("it ends without ENDATA, so it may have been cut short.")

    def _quadratic_section(self, section: str, row: str) -> None:
        if row and row not in self.rows:
            raise InputError(f"the row {row[:40]!r} is not declared under ROWS.")
        if row and row not in self.turns:
            raise unsupported("quadratic constraints", [row], AS_OBJECTIVE)
        self.quadratic.start(section, row)

    def _is_unindented_value(self, word: str) -> bool:
        if self.section == "OBJNAME":
            return "OBJNAME" not in self.set_names
        return self.section == "OBJSENSE" and word in _SENSES

    def _fields(self, line: str) -> list[str]:
        fields = self.layout.split(line)
        if self.section == "COLUMNS" and self.last_column and self.layout.lacks_name(line):
            return [self.last_column, *fields]
        return fields

    def _objective_name(self, words: list[str]) -> None:
        if "OBJNAME" in self.set_names:
            raise InputError("OBJNAME takes the name of one N row.")
        self.set_names["OBJNAME"] = " ".join(words)

    def _comment(self, text: str) -> None:
        """PuLP gives the sense in a comment at the top, and GLPK can be told by its own."""
        if not self.section:
            if text.startswith("*SENSE:"):
                self.sense = _SENSES.get(text.removeprefix("*SENSE:"), self.sense)
            self.by_glpk |= text in ("*FORMAT:FREEMPS", "*FORMAT:FIXEDMPS")

    def _objective_sense(self, fields: list[str]) -> None:
        if len(fields) != 1 or fields[0].upper() not in _SENSES or "OBJSENSE" in self.set_names:
            raise InputError("OBJSENSE takes one MIN or MAX, which holds for all objectives.")
        self.sense, self.set_names["OBJSENSE"] = _SENSES[fields[0].upper()], fields[0]

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        expect(fields, (2, 6) if kind == "N" else (2,), "a row's type and name")
        if kind not in ("N", "L", "G", "E"):
            raise InputError(f"the row type {fields[0]!r} is not N, L, G or E.")
        if fields[1] in self.rows:
            raise InputError(f"the row {fields[1]!r} is declared twice.")
        if kind == "N":
            if len(self.turns) == MOST_OBJECTIVES:
                raise InputError(f"there are more than {MOST_OBJECTIVES} objectives (N rows).")
            weight = number(fields[3]) if fields[2:] else 1.0
            self.turns[fields[1]] = -1 if weight < 0 else 1
        self.rows[fields[1]] = len(self.kinds)
        self.kinds.append(kind)

    def _pairs(self, fields: list[str]) -> Iterable[tuple[int, float]]:
        for name, value in zip(fields[::2], fields[1::2], strict=True):
            if name not in self.rows:
                raise InputError(f"the row {name!r} is not declared under ROWS.")
            yield self.rows[name], number(value)

    def _column(self, fields: list[str]) -> None:
        expect(fields, (3, 5), "a column, then one or two rows with their values")
        if fields[1].upper() == "'MARKER'":
            marker = fields[-1].upper()
            if marker not in ("'INTORG'", "'INTEND'"):
                raise unsupported("SOS or other special markers", [marker])
            self.marked = marker == "'INTORG'"
            return
        self.last_column = fields[0]
        column = self.columns.setdefault(fields[0], len(self.columns))
        if column == len(self.integer):
            self.integer.append(self.marked)
        elif self.integer[column] != self.marked:
            raise InputError(f"{fields[0]!r} is both inside and outside the integer markers.")
        values, rows, columns = self.entries
        for row, value in self._pairs(fields[1:]):
            values.append(value)
            rows.append(row)
            columns.append(column)

    def _one_set(self, name: str) -> None:
        if self.set_names.setdefault(self.section, name) != name:
            raise InputError(f"{self.section} has a second set, {name!r}; keep one.")

    def _side(self, fields: list[str]) -> None:
        expect(fields, (2, 3, 4, 5), "a set's name, then one or two rows with their values")
        if len(fields) % 2:
            self._one_set(fields.pop(0))
        for row, value in self._pairs(fields):
            if self.values[self.section].get(row, value) != value:
                raise InputError(f"{self.section} gives {list(self.rows)[row]!r} twice.")
            if self.section == "RANGES" and self.kinds[row] == "N":
                raise InputError("an objective cannot have a range.")
            self.values[self.section][row] = value

    def _bound(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in _BOUNDS:
            raise InputError(f"the bound type {fields[0]!r} is not one of {', '.join(_BOUNDS)}.")
        valued = ... in _BOUNDS[kind]
        expect(fields, (3, 4) if valued else (2, 3, 4), "a bound's type, set, column and value")
        value = number(fields.pop()) if valued or len(fields) == 4 else np.nan
        if len(fields) == 3:
            self._one_set(fields[1])
        if fields[-1] not in self.columns:
            raise InputError(f"the column {fields[-1]!r} is not declared under COLUMNS.")
        column = self.columns[fields[-1]]
        self.integer[column] |= kind in ("LI", "UI", "BV", "SI")
        if kind in ("SC", "SI"):
            self.semi_continuous.append(column)
        for side, setting in zip(self.bounds, _BOUNDS[kind], strict=True):
            if setting is not None:
                side[column] = setting if isinstance(setting, float) else value

    def problem(self) -> PlainProblem:
        arrays, objectives = self.model()
        return reformulated(arrays).problem(objectives)

    def model(self) -> tuple[Arrays, dict[Objective, Affine]]:
        names, kinds = np.array(list(self.rows), dtype=object), np.array(self.kinds, dtype=str)
        goals = np.isin(np.arange(kinds.size), list(self.objectives.values()))
        matrix = self.matrix()
        sides = spread(self.values["RHS"], np.zeros(kinds.size))
        widths = spread(self.values["RANGES"], np.full(kinds.size, np.nan))
        row_lower, row_upper = row_bounds(kinds, sides, widths)
        lowers, uppers = self.bounds
        for column in (at for at, bound in uppers.items() if bound < 0 and at not in lowers):
            raise InputError(
                f"{list(self.columns)[column]!r} has a negative upper bound and no lower one, "
                "which solvers read differently; add an MI or LO bound."
            )
        # As in HiGHS and Gurobi, an integer column with no bound at all is binary.
        upper = np.where(self.integer, 1.0, np.inf)
        upper[list(lowers)] = np.inf
        lower, upper = spread(lowers, np.zeros(upper.size)), spread(uppers, upper)
        columns, gapped = list(self.columns), dict.fromkeys(self.semi_continuous)
        semi = [SemiContinuous.of(columns[at], at, lower, upper) for at in gapped]
        structures, curves = self.special.structures(matrix, row_lower, row_upper, goals)
        plain = ~goals
        plain[list(self.special.indicators)] = False
        arrays = Arrays(
            A=matrix[plain],
            row_lower=row_lower[plain],
            row_upper=row_upper[plain],
            lower=lower,
            upper=upper,
            integer=np.array(self.integer),
            variables=blocks_from_names(self.columns),
            constraints=blocks_from_names(names[plain]),
            special=(*semi, *structures),
        )
        arrays, objectives = arrays.widened(len(curves)), self._objectives(matrix, sides, curves)
        squares = Squares(arrays, helpers := list[Structure]())
        for place, goal in enumerate(objectives if self.quadratic.found else ()):
            objectives[goal] += self.quadratic.terms(goal.name, place == 0, squares)
        return arrays.with_helpers(helpers), objectives

    def _objectives(
        self, matrix: sparse.csr_array, sides: Floats, curves: list[Affine]
    ) -> dict[Objective, Affine]:
        if self.by_glpk and "OBJSENSE" not in self.set_names:
            warnings.warn(
                "GLPK leaves the sense out of MPS files, so every objective is minimised. Add the "
                "line OBJSENSE MAX, or OBJSENSE MIN, above ROWS.",
                stacklevel=2,
            )
        objectives: dict[Objective, Affine] = {}
        for name, row in self.objectives.items():
            cost = Affine.of_row(matrix, row, self.constant(sides[row]))
            if curves and not objectives:
                # A curve takes the place of its variable's linear cost.
                kept = ~np.isin(cost.columns, list(self.special.curves))
                cost = sum(
                    curves, Affine(cost.columns[kept], cost.coefficients[kept], cost.constant)
                )
            objectives[Objective(name, "min" if self.sense * self.turns[name] > 0 else "max")] = (
                cost
            )
        return objectives

    def matrix(self) -> sparse.csr_array:
        """Every row, the objectives included."""
        values, rows, columns = map(np.asarray, self.entries)
        places = np.sort(rows * len(self.columns) + columns)
        for place in places[1:][np.diff(places) == 0][:1]:
            row, column = divmod(int(place), len(self.columns))
            raise InputError(
                f"{list(self.columns)[column]!r} has two values in {list(self.rows)[row]!r}."
            )
        return sparse.csr_array((values, (rows, columns)), (len(self.rows), len(self.columns)))


def row_bounds(kinds: np.ndarray, sides: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The bounds of rows, from their types, right-hand sides and ranges (NaN for none)."""
    ranged = ~np.isnan(widths)
    upward = (kinds == "G") | ((kinds == "E") & (widths > 0))
    lower, upper = np.where(kinds == "L", -np.inf, sides), np.where(kinds == "G", np.inf, sides)
    with np.errstate(invalid="ignore"):
        return (
            np.where(ranged & ~upward, sides - np.abs(widths), lower),
            np.where(ranged & upward, sides + np.abs(widths), upper),
        )


def spread(given: dict[int, float], defaults: np.ndarray) -> np.ndarray:
    defaults[list(given)] = list(given.values())
    return defaults
