"""A model as arrays, before it has objectives and while it still has special constraints."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Folded, Objective
from pareto.modelling.names import moved
from pareto.modelling.special import Affine, Structure, stacked
from pareto.plain.problem import PlainProblem
from pareto.program.linear import LinearModel, padded


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrays(LinearModel):
    special: tuple[Structure, ...] = ()

    def widened(
        self, count: int, lower: float = -np.inf, upper: float = np.inf, integer: Any = False
    ) -> Self:
        """With further columns, which have no names."""
        if not count:
            return self
        return replace(
            self,
            A=padded(self.A, self.width + count),
            lower=np.r_[self.lower, np.full(count, lower)],
            upper=np.r_[self.upper, np.full(count, upper)],
            integer=np.r_[self.integer, np.broadcast_to(integer, count)].astype(bool),
        )

    def with_helpers(self, helpers: Sequence[Structure]) -> Self:
        """With these special constraints, and a further column for each."""
        return replace(self.widened(len(helpers)), special=(*self.special, *helpers))

    def with_rows(self, name: str, labels: Any, rows: Any, lower: Floats, upper: Floats) -> Self:
        block = Block(self.A.shape[0] + np.arange(len(labels)), {"index": tuple(labels)})
        return replace(
            self,
            A=sparse.vstack([self.A, rows], format="csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, upper],
            constraints={**self.constraints, name: block},
        )

    def with_rows_as_bounds(self, eligible: Flags, spared: Iterable[str]) -> Self:
        """Each row on a single one of these columns becomes that column's bounds, unless it is
        of a constraint named in `spared`."""
        rows = np.flatnonzero(np.diff(self.A.indptr) == 1)
        for name in spared:
            rows = np.setdiff1d(rows, self.constraints[name].positions)
        columns, factors = self.A.indices[self.A.indptr[rows]], self.A.data[self.A.indptr[rows]]
        chosen = eligible[columns] & (factors != 0)
        rows, columns, factors = rows[chosen], columns[chosen], factors[chosen]
        ends = np.array([self.row_lower[rows], self.row_upper[rows]]) / factors
        lower, upper = self.lower.copy(), self.upper.copy()
        least, most = np.where(factors > 0, *ends), np.where(factors < 0, *ends)
        np.maximum.at(lower, columns, least)
        np.minimum.at(upper, columns, most)
        kept = np.delete(np.arange(self.A.shape[0]), rows)
        places = np.full(self.A.shape[0], -1)
        places[kept] = np.arange(kept.size)
        numbers = np.full(self.A.shape[0] + 1, -1)
        numbers[rows] = np.arange(rows.size)

        def folded(block: Block) -> Block:
            """It remembers its bounds, so that they can be given their duals."""
            own = numbers[block.positions.ravel()]
            facts = (each[own[own >= 0]] for each in (columns, factors, least, most))
            positions = moved(block, places).positions
            return Folded(positions, block.coords, np.flatnonzero(own >= 0), *facts)

        return replace(
            self,
            A=self.A[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            lower=lower,
            upper=upper,
            constraints={name: folded(block) for name, block in self.constraints.items()},
        )

    def links(self) -> sparse.csr_array:
        """The matrix, with a further row on the columns of each special constraint."""
        rows = [Affine.of(structure.columns) for structure in self.special]
        return sparse.vstack([self.A, stacked(rows, self.width)[0]], format="csr")

    def problem(self, objectives: Mapping[Objective, Affine]) -> PlainProblem:
        """The linear rows with these objectives."""
        costs, offsets = stacked(list(objectives.values()), self.width)
        return PlainProblem(
            objectives=tuple(objectives),
            costs=costs.toarray(),
            offsets=offsets,
            **vars(LinearModel.of(self)),
        )
