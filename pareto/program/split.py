"""The first stage apart from the scenarios, and the way back to one matrix."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Integers
from pareto.base.squares import repeated
from pareto.errors import InputError
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, padded, sealed
from pareto.program.scenarios import Scenarios
from pareto.program.stages import FIRST_STAGE, SCENARIO, Outcome, Tree

# Columns, rows and coefficients in all, of scenarios that are joined into one matrix.
LARGEST = 100_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the parts lie in the joined matrix. The tables have a row a scenario; -1 is absent."""

    first_columns: Integers
    columns: Integers
    rows: Integers

    def parts(self, x: Floats) -> tuple[Floats, Floats]:
        """A solution's first stage, and its recourse with a row a scenario."""
        return x[self.first_columns], np.r_[x, 0.0][self.columns]


@dataclass(frozen=True, eq=False)
class Split:
    tree: Tree
    # The rows that are common to all scenarios, on the first-stage columns.
    first: LinearModel
    scenarios: Scenarios
    # Where the parts came from. Otherwise the first stage leads, and the scenarios follow in turn.
    origin: Layout | None = None

    @cached_property
    def layout(self) -> Layout:
        if self.origin:
            return self.origin
        template, count, (height, width) = (
            self.scenarios.template,
            len(self.tree),
            self.first.A.shape,
        )
        return Layout(
            np.arange(width),
            width + np.arange(count * template.width).reshape(count, template.width),
            height + np.arange(count * template.height).reshape(count, template.height),
        )

    @cached_property
    def variables(self) -> dict[str, Block]:
        return self._named(self.first.variables, self.scenarios.template.variables, columns=True)

    @property
    def of_column(self) -> Integers:
        later = np.repeat(np.arange(len(self.tree)), self.scenarios.template.width)
        return np.r_[np.full(self.first.width, FIRST_STAGE), later]

    def joined(self) -> Joined:
        first, scenarios, template = self.first, self.scenarios, self.scenarios.template
        check_joinable(len(scenarios), self.size)

        def stacked(rows: slice) -> sparse.csr_array:
            return sparse.hstack([scenarios.link(rows), scenarios.own(rows)], format="csr")

        numbers, later = scenarios.numbers(), stacked(scenarios.constraint_rows)
        model = LinearModel(
            A=sealed(sparse.vstack([padded(first.A, later.shape[1]), later], format="csr")),
            row_lower=np.r_[first.row_lower, numbers.row_lower.ravel()],
            row_upper=np.r_[first.row_upper, numbers.row_upper.ravel()],
            lower=np.r_[first.lower, numbers.lower.ravel()],
            upper=np.r_[first.upper, numbers.upper.ravel()],
            integer=np.r_[first.integer, np.tile(template.integer, len(scenarios))],
            squares=np.r_[
                first.squares,
                first.width + repeated(template.squares, template.width, len(scenarios)),
            ],
            variables=self.variables,
            constraints=self._named(first.constraints, template.constraints, columns=False),
        )
        outcomes = tuple(
            Outcome(sealed(stacked(scenarios.outcome_row(outcome))), constants.copy())
            for outcome, constants in enumerate(numbers.constants.T)
        )
        return Joined(self.tree, model.checked(), self.of_column, outcomes)

    @property
    def size(self) -> int:
        """The columns, rows and coefficients that each scenario adds to the joined matrix."""
        template = self.scenarios.template
        return template.width + template.height + template.matrix.nnz + self.scenarios.rows.size

    def _named(
        self, first: Mapping[str, Block], own: Mapping[str, Block], columns: bool
    ) -> dict[str, Block]:
        """The first stage's blocks, then the template's with the scenarios as a first dimension."""
        template, shifts = self.scenarios.template, np.arange(len(self.tree))
        shared, start = (template.first, 0) if columns else (0, self.first.A.shape[0])
        step, blocks = template.width if columns else template.height, dict(first)
        for name, block in own.items():
            at, each = block.positions, shifts.reshape(-1, *[1] * block.positions.ndim)
            positions = np.where(at >= shared, start + at + step * each, at)
            coords = {self.tree.dimension or SCENARIO: self.tree.labels, **block.coords}
            blocks[name] = Block(positions, coords)
        return blocks


def check_joinable(count: int, size: int) -> None:
    """Refuse, before any memory is taken, so many scenarios of this size in one matrix."""
    if count * size > LARGEST:
        raise InputError(
            f"{count:,} scenarios are too many to solve for at once: they make {count * size:,} "
            f"columns, rows and coefficients, and the limit is {LARGEST:,}. Use at most "
            f"{LARGEST // size:,}."
        )
