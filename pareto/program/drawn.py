"""A template's scenarios from numbers that a user gives by name. See `pareto.Sampler`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers, name_at
from pareto.errors import InputError, unknown
from pareto.program.linear import HUGE, INFINITE, rows_of_entries, sealed
from pareto.program.scenarios import Numbers, Scenarios
from pareto.program.split import Split

# Places in the template, and a row of their values a scenario.
Drawn = tuple[Integers, Floats]


def drawn_scenarios(parts: Split, numbers: Any, count: int, kind: str) -> Scenarios:
    """`parts` has names. `kind` is "cost" or "profit"."""
    if not isinstance(numbers, Mapping):
        raise InputError(f"draw must return a dict, not a {type(numbers).__name__}.")
    reader = _Reader(parts, count)
    keys = ("rhs", "lower", "upper", kind, "coefficient", "constant")
    for key, value in numbers.items():
        if key not in keys:
            raise unknown("key of a draw", key, keys)
        if key != "constant" and not isinstance(value, Mapping):
            raise InputError(f"A draw's {key!r} must be a dict by name, such as {{name: array}}.")
    constant = [reader.constant(numbers["constant"])] if "constant" in numbers else []
    row_lower, row_upper = reader.sides(numbers.get("rhs", {}))
    bounds = [reader.bounds(side, numbers.get(side, {})) for side in ("lower", "upper")]
    places, values = zip(row_lower, row_upper, *bounds, reader.gathered(constant), strict=True)
    entries, coefficients = reader.gathered(
        [
            *(reader.costs(kind, *pair) for pair in numbers.get(kind, {}).items()),
            *(reader.coefficients(*pair) for pair in numbers.get("coefficient", {}).items()),
        ]
    )
    reader.check_complete(places, kind)
    rows, columns = np.divmod(entries, reader.template.matrix.shape[1])
    return Scenarios(
        template=replace(reader.template, matrix=reader.fixed_matrix(entries, kind)),
        places=places,
        values=values,
        rows=rows,
        columns=columns,
        coefficients=sparse.csr_array(coefficients),
    )


class _Reader:
    """An entry of the matrix is known by its flat place, row by row."""

    def __init__(self, parts: Split, count: int) -> None:
        self.known, self.template, self.count = parts.scenarios, parts.scenarios.template, count
        self.variables = {**parts.first.variables, **self.template.variables}
        self.stride = self.template.matrix.shape[1]

    def gathered(self, parts: list[Drawn]) -> Drawn:
        places = np.concatenate([np.zeros(0, dtype=np.int64), *(part[0] for part in parts)])
        return places, np.hstack([np.zeros((self.count, 0)), *(part[1] for part in parts)])

    def sides(self, given: Mapping[str, Any]) -> tuple[Drawn, Drawn]:
        """A right-hand side goes to whichever bounds its row has."""
        rows, values = self.gathered(
            [self._read(f"rhs of {name}", self._rows(name), each) for name, each in given.items()]
        )
        numbers = self.known.numbers()
        lower, upper = numbers.row_lower[:, rows], numbers.row_upper[:, rows]
        has_lower, has_upper = np.isfinite(lower).any(axis=0), np.isfinite(upper).any(axis=0)
        ranged = (np.isfinite(lower) & np.isfinite(upper) & (lower != upper)).any(axis=0)
        for row in rows[ranged | ~(has_lower | has_upper)][:1]:
            name = name_at(self.template.constraints, row, "row")
            raise InputError(
                f"{name} has both a lower and an upper bound, or neither, so the draw cannot set "
                "its right-hand side. Write it as one-sided constraints."
            )
        for bound, used in ((np.inf, has_lower), (-np.inf, has_upper)):
            for row in rows[used & (values == bound).any(axis=0)][:1]:
                name = name_at(self.template.constraints, row, "row")
                raise InputError(f"The draw gives {name} the right-hand side {bound}.")
        return (rows[has_lower], values[:, has_lower]), (rows[has_upper], values[:, has_upper])

    def bounds(self, side: str, given: Mapping[str, Any]) -> Drawn:
        columns, values = self.gathered(
            [self._read(f"{side} of {n}", self._columns(n), each) for n, each in given.items()]
        )
        for column in columns[columns < self.template.first][:1]:
            raise InputError(
                f"{name_at(self.variables, column, 'column')} is in the first stage, so its bounds "
                "cannot be drawn. State the limit as a constraint in each scenario."
            )
        if (values == (np.inf if side == "lower" else -np.inf)).any():
            raise InputError(f"The draw has an infinite {side} bound of the wrong sign.")
        return columns - self.template.first, values

    def constant(self, given: Any) -> Drawn:
        return self._read("constant", Block(np.array(0), {}), given, HUGE)

    def costs(self, kind: str, name: str, given: Any) -> Drawn:
        columns, values = self._read(f"{kind} of {name}", self._columns(name), given, HUGE)
        return self.template.height * self.stride + columns, values

    def coefficients(self, key: Any, given: Any) -> Drawn:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"Name a coefficient by (constraint, variable), not by {key!r}.")
        subject, block = f"coefficient of {key[1]} in {key[0]}", self._rows(key[0])
        rows, values = self._read(subject, block, given, HUGE)
        entries = np.unique(np.r_[self._fixed_entries, self._changing_entries])
        entries = entries[np.isin(entries % self.stride, self._columns(key[1]).positions)]
        start, stop = (
            np.searchsorted(entries // self.stride, rows, end) for end in ("left", "right")
        )
        for place in np.flatnonzero(stop - start != 1)[:1]:
            raise InputError(
                f"{name_at(self.template.constraints, rows[place], 'row')} has "
                f"{(stop - start)[place]} terms in {key[1]} in the template. A drawn coefficient "
                "needs exactly one."
            )
        return entries[start], values

    def check_complete(self, drawn: tuple[Integers, ...], kind: str) -> None:
        """A number that differs between the template's scenarios must not be frozen in silence."""
        changing = zip(Numbers._fields, self.known.places, self.known.values, drawn, strict=True)
        for field, places, values, given in changing:
            for place in np.setdiff1d(places[(values != values[0]).any(axis=0)], given)[:1]:
                if field == "constants":
                    raise _missing(f"constant of {self._outcome_name(place, kind)}")
                if field.startswith("row"):
                    raise _missing(f"rhs of {name_at(self.template.constraints, place, 'row')}")
                name = name_at(self.variables, self.template.first + place, "column")
                raise _missing(f"{field} bound of {name}")

    def fixed_matrix(self, drawn: Integers, kind: str) -> sparse.csr_array:
        """The template's matrix without the drawn entries, and with all the others."""
        left = np.flatnonzero(~np.isin(self._changing_entries, drawn))
        values = self.known.coefficients[:, left].toarray()
        # An objective that was stated as a sum has been divided by the probabilities.
        for place in left[~np.isclose(values, values[:1], rtol=1e-12, atol=0).all(axis=0)][:1]:
            row, height = self.known.rows[place], self.template.height
            name = name_at(self.variables, self.known.columns[place], "column")
            where = name_at(self.template.constraints, row, "row")
            where = where if row < height else self._outcome_name(row - height, kind)
            raise _missing(f"coefficient of {name} in {where}")
        entries = np.r_[self._fixed_entries, self._changing_entries[left]]
        data = np.r_[self.template.matrix.data, values[0]] * ~np.isin(entries, drawn)
        shape = self.template.matrix.shape
        return sealed(sparse.csr_array((data, np.divmod(entries, self.stride)), shape))

    @property
    def _fixed_entries(self) -> Integers:
        matrix = self.template.matrix
        return rows_of_entries(matrix).astype(np.int64) * self.stride + matrix.indices

    @property
    def _changing_entries(self) -> Integers:
        return self.known.rows * self.stride + self.known.columns

    @staticmethod
    def _outcome_name(number: int, kind: str) -> str:
        return f"further objective {number}" if number else f"the {kind}"

    def _rows(self, name: str) -> Block:
        if name not in self.template.constraints:
            raise unknown("constraint indexed by scenario", name, self.template.constraints)
        return self.template.constraints[name]

    def _columns(self, name: str) -> Block:
        if name not in self.variables:
            raise unknown("variable", name, self.variables)
        return self.variables[name]

    def _read(self, subject: str, block: Block, given: Any, limit: float | None = None) -> Drawn:
        """The values of the block's elements that exist. A bound has no `limit` on its size."""
        try:
            values = np.asarray(_by_label(given, block), dtype=float)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"The draw's {subject} does not fit the model: {error}") from None
        if values.shape != (shape := (self.count, *block.positions.shape)):
            dimensions = ", ".join(["scenario", *block.coords])
            raise InputError(
                f"The draw's {subject} has the shape {values.shape}; it needs {shape}, by "
                f"{dimensions}."
            )
        values, present = values.reshape(self.count, -1), block.positions.ravel() >= 0
        if not np.isnan(values[:, ~present]).all():
            raise InputError(
                f"The draw's {subject} has a number for an element that the template lacks. Write "
                "NaN there, or build the template on scenarios that have that element."
            )
        values = values[:, present]
        if np.isnan(values).any() or (limit and (np.abs(values) >= limit).any()):
            raise InputError(f"The draw's {subject} has a NaN, or a number that is too large.")
        values = np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)
        return block.positions.ravel()[present], values


def _by_label(given: Any, block: Block) -> Any:
    """A DataArray or DataFrame in the order of the block's labels."""
    if hasattr(given, "dims"):
        labelled = {
            name: list(ticks) for name, ticks in block.coords.items() if name in given.indexes
        }
        ordered = given.sel(labelled).transpose(..., *block.coords)
    elif hasattr(given, "columns") and len(block.coords) == 1:
        ordered = given[list(*block.coords.values())]
    else:
        return given
    if ordered.size != given.size:
        raise ValueError("it has labels that the model lacks")
    return ordered


def _missing(number: str) -> InputError:
    return InputError(
        f"The {number} differs between the template's scenarios, but the draw does not give it."
    )
