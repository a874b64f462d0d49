"""The sections that Gurobi and CPLEX add to MPS: SOS, indicators, general and piecewise terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats
from pareto.errors import InputError
from pareto.modelling.special import (
    SOS,
    Affine,
    Indicator,
    Piecewise,
    Structure,
    general,
    unsupported,
)
from pareto.modelling.text import expect, number

_FUNCTIONS = ("MAX", "MIN", "ABS", "AND", "OR", "PWL")


@dataclass
class _Group:
    """A heading line's type and name, and what the lines below it gave."""

    kind: str
    name: str
    terms: list[Affine] = field(default_factory=list)
    numbers: list[tuple[float, ...]] = field(default_factory=list)


class SpecialSections:
    def __init__(self, rows: Mapping[str, int], columns: Mapping[str, int]) -> None:
        self.rows, self.columns = rows, columns
        self.seen: set[str] = set()
        self.sets: list[_Group] = []
        self.functions: list[_Group] = []
        # CPLEX's piecewise-linear constraints; the first pair of numbers is the end slopes.
        self.sloped: dict[str, _Group] = {}
        # For each row, its binary column and the value that turns the row on.
        self.indicators: dict[int, tuple[int, bool]] = {}
        # The points of each column's piecewise-linear cost.
        self.curves: dict[int, list[tuple[float, float]]] = {}
        readers = {
            **dict.fromkeys(("SOS", "SETS"), self._set),
            "INDICATORS": self._indicator,
            "GENCONS": self._function,
            "PWLOBJ": self._curve,
            "PWLNAM": self._slopes,
            "PWLCON": self._point,
        }
        self.handlers = {name: partial(self._read, name, read) for name, read in readers.items()}

    def structures(
        self, matrix: sparse.csr_array, lower: Floats, upper: Floats, objectives: Flags
    ) -> tuple[list[Structure], list[Affine]]:
        """The constraints, and a new column for each piecewise-linear cost."""
        found: list[Structure] = []
        rows, columns = list(self.rows), list(self.columns)
        for group in self.sets:
            members = [term.columns[0] for term in group.terms]
            weights = [weight for (weight,) in group.numbers]
            found.append(SOS.of(group.name, int(group.kind[1]), members, weights))
        for row, (column, value) in self.indicators.items():
            if objectives[row]:
                raise InputError(f"the objective {rows[row]!r} cannot have an indicator.")
            terms = Affine.of(column), Affine.of_row(matrix, row)
            found.append(Indicator(rows[row], terms, value, lower[row], upper[row]))
        for group in self.functions:
            if not group.terms:
                raise InputError(f"the general constraint {group.name!r} names no variable.")
            if group.kind == "PWL":
                points = tuple((x, y) for x, y in group.numbers)
                found.append(Piecewise(group.name, tuple(group.terms), points))
            else:
                found.append(
                    general(group.name, group.kind.lower(), group.terms[0], group.terms[1:])
                )
        for group in self.sloped.values():
            (x, y), ((before, after), *rest) = group.terms, group.numbers
            found.append(Piecewise.with_slopes(group.name, x, y, rest, before, after))
        costs = [Affine.of(len(columns) + place) for place in range(len(self.curves))]
        for cost, (column, curve) in zip(costs, self.curves.items(), strict=True):
            found.append(
                Piecewise(f"in {columns[column]}", (Affine.of(column), cost), tuple(curve))
            )
        return found, costs

    def _read(self, section: str, read: Callable[[list[str]], None], fields: list[str]) -> None:
        self.seen.add(section)
        read(fields)

    def _column(self, name: str) -> int:
        if name not in self.columns:
            raise InputError(f"the column {name[:40]!r} is not declared under COLUMNS.")
        return self.columns[name]

    def _set(self, fields: list[str]) -> None:
        if fields[0].upper() in ("S1", "S2") and not (
            fields[0] in self.columns and self.sets and _is_number(fields[-1])
        ):
            self.sets.append(_Group(fields[0].upper(), " ".join(fields[1:3]) or "unnamed"))
            return
        if not self.sets:
            raise InputError("expected a set's type, S1 or S2, and its name.")
        fields = fields[0].rsplit(":", 1) if len(fields) == 1 else fields
        expect(fields, (2, 3), "a column and its weight")
        self.sets[-1].terms.append(Affine.of(self._column(fields[-2])))
        self.sets[-1].numbers.append((number(fields[-1]),))

    def _indicator(self, fields: list[str]) -> None:
        expect(fields, (4,), "IF, a row, a column and 0 or 1")
        kind, row, column, value = fields
        if kind.upper() != "IF":
            raise unsupported("two-way or reversed indicators", [row], "write each as one-way ones")
        if row not in self.rows or self.rows[row] in self.indicators or number(value) not in (0, 1):
            raise InputError("an indicator takes a declared row, once, and the value 0 or 1.")
        self.indicators[self.rows[row]] = self._column(column), number(value) == 1

    def _function(self, fields: list[str]) -> None:
        group = self.functions[-1] if self.functions else None
        is_data = fields[0] in self.columns or _is_number(fields[0])
        is_named = fields[0].upper() in _FUNCTIONS and fields[1:] and fields[1] not in self.columns
        if group is None or is_named or not is_data:
            if fields[0].upper() not in _FUNCTIONS:
                raise unsupported("nonlinear general constraints", [" ".join(fields)[:40]])
            self.functions.append(_Group(fields[0].upper(), " ".join(fields[1:]) or "unnamed"))
        elif group.kind == "PWL":
            expect(fields, (2,), "the columns x and y, or a point")
            if group.terms:
                group.numbers.append(tuple(map(number, fields)))
            else:
                group.terms += [Affine.of(self._column(name)) for name in fields]
        else:
            expect(fields, (1,), "a column or a number")
            if group.terms and group.kind in ("MAX", "MIN") and fields[0] not in self.columns:
                group.terms.append(Affine.of(constant=_finite(fields[0])))
            else:
                group.terms.append(Affine.of(self._column(fields[0])))

    def _curve(self, fields: list[str]) -> None:
        expect(fields, (3,), "a column and a point")
        point = number(fields[1]), number(fields[2])
        self.curves.setdefault(self._column(fields[0]), []).append(point)

    def _slopes(self, fields: list[str]) -> None:
        expect(fields, (5,), "a name, the columns y and x, and two slopes")
        if fields[0] in self.sloped:
            raise InputError(f"{fields[0][:40]!r} is declared twice.")
        terms = [Affine.of(self._column(name)) for name in (fields[2], fields[1])]
        self.sloped[fields[0]] = _Group("PWL", fields[0], terms, [tuple(map(_finite, fields[3:]))])

    def _point(self, fields: list[str]) -> None:
        expect(fields, (3,), "a name and a point")
        if fields[0] not in self.sloped:
            raise InputError(f"{fields[0][:40]!r} is not declared under PWLNAM.")
        self.sloped[fields[0]].numbers.append(tuple(map(_finite, fields[1:])))


def _is_number(text: str) -> bool:
    try:
        number(text)
    except InputError:
        return False
    return True


def _finite(text: str) -> float:
    if not np.isfinite(value := number(text)):
        raise InputError(f"{text[:40]!r} is not a finite number.")
    return value
