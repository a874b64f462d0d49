"""Scenarios as one template, and the numbers in which each differs from it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers
from pareto.base.squares import NO_SQUARES
from pareto.program.linear import rows_of_entries


class Numbers(NamedTuple):
    """A scenario's numbers besides its coefficients. For several, each has a row a scenario."""

    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    # One for each outcome.
    constants: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Template:
    """One scenario's model. A row that a scenario lacks is free, and such a column is held at 0,
    unless it is a square.

    The matrix has the columns of the first stage, then the scenario's own. It has the scenario's
    rows, then one for each outcome.
    """

    matrix: sparse.csr_array
    numbers: Numbers
    integer: Flags
    # Among the scenario's own columns, by their places there.
    squares: Integers = field(default_factory=NO_SQUARES.view)
    # Names for the matrix's columns and rows, without the scenarios' dimension.
    variables: Mapping[str, Block] = field(default_factory=dict)
    constraints: Mapping[str, Block] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return self.numbers.row_lower.size

    @property
    def width(self) -> int:
        return self.integer.size

    @property
    def first(self) -> int:
        """The number of first-stage columns."""
        return self.matrix.shape[1] - self.width


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios:
    """The memory that they take grows only with the numbers that change."""

    template: Template
    # For each of the template's `numbers`: the places that change, and a row of values a scenario.
    places: tuple[Integers, ...]
    values: tuple[Floats, ...]
    # The rows and columns of the entries that change, which the template's matrix lacks.
    rows: Integers
    columns: Integers
    # Their values, a row a scenario.
    coefficients: sparse.csr_array

    def __len__(self) -> int:
        return self.coefficients.shape[0]

    def select(self, indices: Integers) -> Scenarios:
        values = tuple(table[indices] for table in self.values)
        return replace(self, values=values, coefficients=self.coefficients[indices])

    def numbers(self) -> Numbers:
        """Every number of every scenario."""
        return Numbers(*map(self._table, range(len(self.places))))

    def row_bounds(self) -> tuple[Floats, Floats]:
        """The first two of `numbers`, without the memory of the others."""
        return self._table(0), self._table(1)

    def _table(self, kind: int) -> Floats:
        table = np.tile(self.template.numbers[kind], (len(self), 1))
        table[:, self.places[kind]] = self.values[kind]
        return table

    def link(self, rows: slice) -> sparse.csr_array:
        """These rows of one scenario after another, on the first stage."""
        return self._repeated(rows, slice(0, self.template.first), step=0)

    def own(self, rows: slice) -> sparse.csr_array:
        """The same rows on the scenarios' own columns, which makes a block diagonal."""
        template = self.template
        return self._repeated(rows, slice(template.first, template.matrix.shape[1]), template.width)

    @property
    def constraint_rows(self) -> slice:
        return slice(0, self.template.height)

    def outcome_row(self, outcome: int) -> slice:
        return slice(self.template.height + outcome, self.template.height + outcome + 1)

    def outcome(self, outcome: int) -> tuple[sparse.csr_array, Floats]:
        """An outcome's terms in the first stage and in the scenario's own columns, by scenario."""
        row, template = self.outcome_row(outcome), self.template
        own = self._repeated(row, slice(template.first, template.matrix.shape[1]), step=0)
        return self.link(row), own.toarray()

    def outcomes(self, plan: Floats, recourse: Floats) -> Floats:
        """Each outcome of a plan with this recourse. Both have a row a scenario."""
        constants = self.numbers().constants
        terms = map(self.outcome, range(constants.shape[1]))
        sums = [first @ plan + np.einsum("ij,ij->i", own, recourse) for first, own in terms]
        return np.column_stack(sums) + constants

    def bounded_rows(self) -> Flags:
        """The rows that have a bound in any scenario."""
        bounded = np.zeros((2, self.template.height), dtype=bool)
        for side, found in enumerate(bounded):
            found[:] = np.isfinite(self.template.numbers[side])
            found[self.places[side]] = np.isfinite(self.values[side]).any(axis=0)
        return bounded[0] | bounded[1]

    def less_constant(self, constant: float) -> Scenarios:
        """With this taken from the first outcome."""
        numbers = self.template.numbers
        taken = constant * (np.arange(numbers.constants.size) == 0)
        numbers = numbers._replace(constants=numbers.constants - taken)
        values = (*self.values[:-1], self.values[-1] - taken[self.places[-1]])
        return replace(self, template=replace(self.template, numbers=numbers), values=values)

    def pattern(self) -> sparse.csr_array:
        """Nonzero wherever any scenario has a coefficient on its own columns."""
        template = self.template
        entries = np.ones(self.rows.size), (self.rows, self.columns)
        union = abs(template.matrix) + sparse.csr_array(entries, template.matrix.shape)
        return union[: template.height, template.first :]

    def mark(self) -> bytes:
        """Equal for the same scenarios in whatever order, and all but surely not for others."""
        table, random = np.hstack(self.values), np.random.default_rng(0)
        sums = (np.where(np.isfinite(table), table, 0.0) * random.random(table.shape[1])).sum(
            axis=1
        )
        sums += self.coefficients @ random.random(self.rows.size)
        return hashlib.sha256(np.sort(sums).tobytes()).digest()

    def typical(self) -> Scenarios:
        """One scenario, in which each changing number has its mean size where it has any."""
        counts = np.bincount(self.coefficients.indices, minlength=self.rows.size)
        sizes = abs(self.coefficients).sum(axis=0) / np.maximum(counts, 1)
        values = tuple(_typical(table)[None] for table in self.values)
        return replace(self, values=values, coefficients=sparse.csr_array(sizes[None]))

    def scaled(self, units: Floats, factors: Floats) -> Scenarios:
        """With the matrix's columns counted in these units, and its rows times these factors."""
        template, matrix = self.template, self.template.matrix
        data = matrix.data * factors[rows_of_entries(matrix)] * units[matrix.indices]
        on_rows, on_outcomes = np.split(factors, [template.height])
        on_columns = 1 / units[template.first :]
        scales = on_rows, on_rows, on_columns, on_columns, on_outcomes
        template = replace(
            template,
            matrix=sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape),
            numbers=Numbers(*map(np.multiply, template.numbers, scales)),
        )
        changing = zip(self.values, scales, self.places, strict=True)
        return replace(
            self,
            template=template,
            values=tuple(table * scale[places] for table, scale, places in changing),
            coefficients=sparse.csr_array(
                self.coefficients * (factors[self.rows] * units[self.columns])
            ),
        )

    def with_rows(self, kept: Flags) -> Scenarios:
        """With only these of the scenarios' rows, and no names for them. The outcomes stay."""
        template, places, values = self.template, list(self.places), list(self.values)
        whole = np.r_[kept, np.ones(template.numbers.constants.size, dtype=bool)]
        moved, entries = np.cumsum(whole) - 1, np.flatnonzero(whole[self.rows])
        for side in (0, 1):
            stays = kept[places[side]]
            places[side], values[side] = moved[places[side][stays]], values[side][:, stays]
        numbers = template.numbers
        numbers = Numbers(numbers.row_lower[kept], numbers.row_upper[kept], *numbers[2:])
        return Scenarios(
            template=replace(
                template, matrix=template.matrix[whole], numbers=numbers, constraints={}
            ),
            places=tuple(places),
            values=tuple(values),
            rows=moved[self.rows[entries]],
            columns=self.columns[entries],
            coefficients=self.coefficients[:, entries],
        )

    def _repeated(self, rows: slice, columns: slice, step: int) -> sparse.csr_array:
        """A part of the matrix for each scenario, each `step` columns right of the one before."""
        part, count = self.template.matrix[rows, columns], len(self)
        (height, width), shifts = part.shape, np.arange(count)[:, None]
        shape = count * height, width + (count - 1) * step
        kind = np.int32 if max(*shape, count * part.nnz) < 2**31 else np.int64
        indices = (part.indices + step * shifts).ravel().astype(kind)
        starts = np.r_[(part.indptr[:-1] + part.nnz * shifts).ravel(), indices.size].astype(kind)
        matrix = sparse.csr_array((np.tile(part.data, count), indices, starts), shape)
        inside = (self.rows >= rows.start) & (self.rows < rows.stop)
        inside &= (self.columns >= columns.start) & (self.columns < columns.stop)
        if not inside.any():
            return matrix
        taken = inside[self.coefficients.indices]
        scenarios = rows_of_entries(self.coefficients)[taken].astype(kind)
        entries = self.coefficients.indices[taken]
        places = (
            (scenarios * height + self.rows[entries] - rows.start).astype(kind),
            (scenarios * step + self.columns[entries] - columns.start).astype(kind),
        )
        return matrix + sparse.csr_array((self.coefficients.data[taken], places), shape)


def changes(table: Floats) -> tuple[Floats, Integers, Floats]:
    """From a row a scenario: the first row, the places that differ, and their values."""
    places = np.flatnonzero((table != table[0]).any(axis=0))
    return table[0].copy(), places, table[:, places]


def _typical(table: Floats) -> Floats:
    counted = np.isfinite(table) & (table != 0)
    finite = np.where(counted, table, 0.0)
    sizes = np.abs(finite).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    return np.copysign(sizes, finite.sum(axis=0))
