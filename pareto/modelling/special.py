"""Constraints that are not linear rows, each with its exact mixed-integer form."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.program.linear import INFINITE, padded, sealed


def unsupported(kind: str, names: Iterable[object], remedy: str = "") -> InputError:
    listed = list(map(str, names))
    shown = ", ".join(listed[:5]) + (", ..." if len(listed) > 5 else "")
    remedy = remedy or "write them as linear constraints, with binary variables if need be"
    return InputError(f"The model has {kind} ({shown}), which are not supported; {remedy}.")


@dataclass(frozen=True, eq=False)
class Affine:
    """`coefficients @ x[columns] + constant`. A column may occur more than once."""

    columns: Integers
    coefficients: Floats
    constant: float = 0.0

    @classmethod
    def of(cls, columns: Any = (), coefficients: Any = 1.0, constant: float = 0.0) -> Self:
        places = np.array(columns, dtype=np.int64, ndmin=1)
        return cls(places, np.ones(places.size) * coefficients, float(constant))

    @classmethod
    def of_row(cls, matrix: sparse.csr_array, row: int, constant: float = 0.0) -> Self:
        part = slice(matrix.indptr[row], matrix.indptr[row + 1])
        return cls.of(matrix.indices[part], matrix.data[part], constant)

    def __add__(self, other: Affine | float) -> Affine:
        if not isinstance(other, Affine):
            return Affine(self.columns, self.coefficients, self.constant + other)
        return Affine(
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.coefficients, other.coefficients]),
            self.constant + other.constant,
        )

    def __mul__(self, factor: float) -> Affine:
        return Affine(self.columns, self.coefficients * factor, self.constant * factor)

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Affine | float) -> Affine:
        return self + -other

    def __rsub__(self, other: float) -> Affine:
        return -self + other

    def moved(self, places: Integers) -> Affine:
        return replace(self, columns=places[self.columns])


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Affine]):
    """Many expressions, kept as the matrix that they came in."""

    matrix: sparse.csr_array
    constants: Floats

    def __len__(self) -> int:
        return self.constants.size

    def __getitem__(self, row: Any) -> Any:
        place = range(len(self))[row]
        return Affine.of_row(self.matrix, place, self.constants[place])


def stacked(rows: Sequence[Affine], width: int) -> tuple[sparse.csr_array, Floats]:
    """The coefficients as a matrix, and the constants."""
    if isinstance(rows, Rows):
        return sealed(padded(rows.matrix.copy(), width)), rows.constants.astype(float)
    owners = np.repeat(np.arange(len(rows)), [row.columns.size for row in rows]).astype(np.int64)
    columns = np.concatenate([np.zeros(0, np.int64), *(row.columns for row in rows)])
    values = np.concatenate([np.zeros(0), *(row.coefficients for row in rows)])
    matrix = sparse.csr_array((values, (owners, columns)), shape=(len(rows), width))
    matrix.eliminate_zeros()
    return matrix, np.array([row.constant for row in rows], dtype=float)


def expected(rows: Sequence[Affine], probabilities: Floats) -> Affine:
    parts = [rows.matrix.indices] if isinstance(rows, Rows) else [row.columns for row in rows]
    width = max(int(columns.max(initial=0)) for columns in parts) + 1
    matrix, constants = stacked(rows, width)
    mean = probabilities @ matrix
    return Affine.of(np.flatnonzero(mean), mean[mean != 0], float(probabilities @ constants))


@dataclass(frozen=True, eq=False)
class Bounds:
    """Bounds that every feasible solution meets."""

    lower: Floats
    upper: Floats

    def ends(self, term: Affine) -> Floats:
        """Each column's bound on the side that raises the term."""
        ends = np.where(term.coefficients > 0, self.upper[term.columns], self.lower[term.columns])
        return np.where(term.coefficients == 0, 0.0, ends)

    def highest(self, term: Affine) -> float:
        return float(term.coefficients @ self.ends(term) + term.constant)

    def lowest(self, term: Affine) -> float:
        return -self.highest(-term)

    def narrow(self, term: Affine, lowest: float, highest: float) -> None:
        """Record the range of a term. Only a term of one column gives bounds."""
        if term.columns.size == 1 and (factor := term.coefficients[0]):
            ends = (np.array([lowest, highest]) - term.constant) / factor
            low, high = ends if factor > 0 else ends[::-1]
            self.lower[term.columns] = np.maximum(self.lower[term.columns], low)
            self.upper[term.columns] = np.minimum(self.upper[term.columns], high)


class Builder(Protocol):
    bounds: Bounds

    def add_columns(self, count: int, integer: Any = True) -> list[Affine]:
        """New columns from 0 to 1."""

    def add_row(self, term: Affine, equal: bool = False) -> None:
        """term <= 0, or term == 0."""

    def add_unless(self, switch: Affine, term: Affine, big_m: float = np.inf) -> None:
        """term <= 0 unless `switch`, a whole number, is 1 or more. `big_m` is a last resort."""

    def limit(self, term: Affine) -> float:
        """The highest value of a term; an InputError that names a variable if there is none."""


@dataclass(frozen=True, eq=False)
class Structure:
    name: str
    terms: tuple[Affine, ...]
    kind: ClassVar[str]

    @property
    def columns(self) -> Integers:
        return np.concatenate([np.zeros(0, np.int64), *(term.columns for term in self.terms)])

    @property
    def binaries(self) -> Integers:
        """The columns that this constraint makes binary."""
        return np.zeros(0, np.int64)

    @property
    def content(self) -> tuple[Any, ...]:
        """Equal for constraints that say the same."""
        terms = [(t.columns.tobytes(), t.coefficients.tobytes(), t.constant) for t in self.terms]
        return (self.kind, *terms, *(getattr(self, item.name) for item in fields(self)[2:]))

    def moved(self, places: Integers) -> Self:
        return replace(self, terms=tuple(term.moved(places) for term in self.terms))

    def check(self) -> None:
        numbers = [np.append(term.coefficients, term.constant) for term in self.terms]
        lower, upper = getattr(self, "lower", 0.0), getattr(self, "upper", 0.0)
        is_finite = all((np.abs(part) < INFINITE).all() for part in numbers)
        if not (is_finite and lower < INFINITE and upper > -INFINITE):
            raise InputError(f"The {self.kind} {self.name} has a NaN or infinite number.")

    def narrow(self, bounds: Bounds) -> None:
        """Tighten the bounds by what this constraint implies."""

    def formulate(self, builder: Builder) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class SOS(Structure):
    """At most `order` terms are nonzero, and they are neighbours."""

    order: int
    big_m: float = np.inf
    kind = "SOS constraint"

    @classmethod
    def of(cls, name: str, order: int, columns: Any, weights: Any, big_m: float = np.inf) -> Self:
        in_order = np.array(columns, dtype=np.int64)[np.argsort(weights, kind="stable")]
        return cls(name, tuple(map(Affine.of, in_order)), order, big_m)

    def formulate(self, builder: Builder) -> None:
        if len(self.terms) <= self.order:
            return
        # One binary for each run of neighbours that may be the nonzero one.
        runs = builder.add_columns(len(self.terms) - self.order + 1)
        builder.add_row(sum(runs, Affine.of()) - 1, equal=True)
        for place, term in enumerate(self.terms):
            chosen = sum(runs[max(place - self.order + 1, 0) : place + 1], Affine.of())
            builder.add_unless(chosen, term, self.big_m)
            builder.add_unless(chosen, -term, self.big_m)


@dataclass(frozen=True, eq=False)
class SemiContinuous(Structure):
    """The term is 0, or lies between `lower` and `upper`."""

    lower: float
    upper: float
    kind = "semi-continuous variable"

    @classmethod
    def of(cls, name: str, column: int, lower: Floats, upper: Floats) -> Self:
        """Take the column's bounds, and widen them in place to include 0."""
        made = cls(name, (Affine.of(column),), float(lower[column]), float(upper[column]))
        lower[column], upper[column] = min(made.lower, 0), max(made.upper, 0)
        return made

    def formulate(self, builder: Builder) -> None:
        if self.lower <= 0 <= self.upper:
            return
        (term,), (on,) = self.terms, builder.add_columns(1)
        builder.add_unless(on, term)
        builder.add_unless(on, -term)
        if self.lower > 0:
            builder.add_row(on * self.lower - term)
        if self.upper < 0 or self.lower > self.upper:
            builder.add_row(term - on * self.upper)


@dataclass(frozen=True, eq=False)
class Indicator(Structure):
    """If the first term, a binary, equals `value`, the second lies between `lower` and `upper`."""

    value: bool
    lower: float
    upper: float
    kind = "indicator constraint"

    @property
    def binaries(self) -> Integers:
        return self.terms[0].columns

    def formulate(self, builder: Builder) -> None:
        binary, term = self.terms
        inactive = 1 - binary if self.value else binary
        if self.upper < INFINITE:
            builder.add_unless(inactive, term - self.upper)
        if self.lower > -INFINITE:
            builder.add_unless(inactive, self.lower - term)


@dataclass(frozen=True, eq=False)
class Maximum(Structure):
    """The first term is the largest of the others. Minimum and absolute value reduce to this."""

    kind = "max, min or abs constraint"

    @classmethod
    def of(cls, name: str, function: str, result: Affine, operands: Sequence[Affine]) -> Self:
        if function == "abs":
            return cls(name, (result, operands[0], -operands[0]))
        return cls(name, tuple(t if function == "max" else -t for t in (result, *operands)))

    def narrow(self, bounds: Bounds) -> None:
        result, *operands = self.terms
        bounds.narrow(result, max(map(bounds.lowest, operands)), max(map(bounds.highest, operands)))
        for operand in operands:
            bounds.narrow(operand, -np.inf, bounds.highest(result))

    def formulate(self, builder: Builder) -> None:
        result, *operands = self.terms
        if len(operands) == 1:
            return builder.add_row(result - operands[0], equal=True)
        if builder.bounds.highest(result) == np.inf:
            # The error should name the operand, which is what the user can bound.
            for operand in operands:
                builder.limit(operand)
        others = builder.add_columns(len(operands) - 1)
        last = 1 - sum(others, Affine.of())
        builder.add_row(-last)
        for operand, largest in zip(operands, [*others, last], strict=True):
            builder.add_row(operand - result)
            builder.add_unless(1 - largest, result - operand)
        return None


@dataclass(frozen=True, eq=False)
class Or(Structure):
    """The first term is 1 if any other is. With every term negated, this is `and`."""

    kind = "logical constraint"

    @classmethod
    def of(cls, name: str, function: str, result: Affine, operands: Sequence[Affine]) -> Self:
        return cls(name, tuple(t if function == "or" else 1 - t for t in (result, *operands)))

    @property
    def binaries(self) -> Integers:
        return self.columns

    def formulate(self, builder: Builder) -> None:
        result, *operands = self.terms
        builder.add_row(result - sum(operands, Affine.of()))
        for operand in operands:
            builder.add_row(operand - result)


@dataclass(frozen=True, eq=False)
class Piecewise(Structure):
    """The terms (x, y) lie on the line through `points`, whose end pieces go on without limit.

    At a jump, y takes the value of either end, as in Gurobi, or if `joined` any between, as in
    CPLEX.
    """

    points: tuple[tuple[float, float], ...]
    joined: bool = False
    kind = "piecewise-linear term"

    def __post_init__(self) -> None:
        xs = [x for x, _ in self.points]
        if len(xs) < 2 or xs != sorted(xs) or not (np.abs(self.points) < INFINITE).all():
            raise InputError(f"{self.name} needs two or more finite points, in order of x.")

    @classmethod
    def with_slopes(
        cls, name: str, x: Affine, y: Affine, points: Sequence[Any], before: float, after: float
    ) -> Self:
        """CPLEX's form, which gives the slopes beyond the first and last point."""
        if not points:
            raise InputError(f"{name} has no points.")
        (first_x, first_y), (last_x, last_y) = points[0], points[-1]
        step = last_x - first_x or 1.0
        ends = (first_x - step, first_y - before * step), (last_x + step, last_y + after * step)
        return cls(name, (x, y), (ends[0], *points, ends[1]), joined=True)

    def _reaching(self, lowest: float, highest: float) -> Floats:
        """The points, with the ends moved outward along their pieces as far as these x."""
        points, given = np.array(self.points), np.array(self.points)
        for end, inner, x in (
            (0, 1, min(lowest, given[0, 0])),
            (-1, -2, max(highest, given[-1, 0])),
        ):
            run, rise = given[end] - given[inner]
            if x != given[end, 0] and run:
                points[end] = x, given[end, 1] + (rise / run * (x - given[end, 0]) if rise else 0)
        return points

    def narrow(self, bounds: Bounds) -> None:
        x, y = self.terms
        heights = self._reaching(bounds.lowest(x), bounds.highest(x))[:, 1]
        bounds.narrow(y, heights.min(), heights.max())

    def formulate(self, builder: Builder) -> None:
        """The incremental form: a piece is entered only when the one before it is full."""
        x, y = self.terms
        lowest, highest = -builder.limit(-x), builder.limit(x)
        points = self._reaching(lowest, highest)
        if lowest < points[0, 0] or highest > points[-1, 0]:
            raise InputError(
                f"The {self.kind} {self.name} ends in a jump, so it has no value beyond its last "
                "point. Add a point, or bound its variable."
            )
        runs, rises = np.diff(points, axis=0).T
        filled = builder.add_columns(runs.size, (runs == 0) & (not self.joined))
        columns = [share.columns[0] for share in filled]
        builder.add_row(Affine.of(columns, runs, points[0, 0]) - x, equal=True)
        builder.add_row(Affine.of(columns, rises, points[0, 1]) - y, equal=True)
        for (before, after), full in zip(
            pairwise(filled), builder.add_columns(runs.size - 1), strict=True
        ):
            builder.add_row(after - full)
            builder.add_row(full - before)


def general(name: str, function: str, result: Affine, operands: Sequence[Affine]) -> Structure:
    """result = function(operands), where the function is max, min, abs, and or or."""
    if not operands or (function == "abs" and len(operands) > 1):
        raise InputError(f"{name} gives {function} {len(operands)} arguments.")
    return (Or if function in ("and", "or") else Maximum).of(name, function, result, operands)
