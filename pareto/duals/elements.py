"""The duals of a problem's rows and columns, under the model's own names and labels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pareto.base.labels import Block, Flags, Floats, Folded, Integers
from pareto.plain.problem import PlainProblem, program_of
from pareto.program.edits import REFORMULATION
from pareto.program.extensive import SCENARIO_ROWS
from pareto.program.joined import Joined
from pareto.program.naming import INTERNAL
from pareto.program.stages import AUXILIARY, FIRST_STAGE
from pareto.search.duals import Duals

# The constraint that gathers the rows without a name, by their numbers.
UNNAMED = "row"


@dataclass(frozen=True, eq=False)
class Elements:
    """One constraint or variable. The arrays have an entry for each of its `places`."""

    coords: Mapping[str, tuple[object, ...]]
    # The flat indices, in the grid of `coords`, of the elements that exist.
    places: Integers
    duals: Floats
    # A node's number, which is negative for the root.
    scenarios: Integers
    # The hours that each counts for, where the model says so.
    hours: Floats | None = None
    # Equal for elements that are one row or column, as those of a node's scenarios are.
    positions: Integers | None = None

    def codes(self) -> dict[str, Integers]:
        """By dimension, each element's place among its labels."""
        shape = [len(labels) for labels in self.coords.values()]
        found = np.unravel_index(self.places, shape) if shape else ()
        return dict(zip(self.coords, found, strict=True))

    def index(self) -> pd.Index:
        """As that of `point[variable]`."""
        if not self.coords:
            return pd.RangeIndex(self.places.size)
        shape = [len(labels) for labels in self.coords.values()]
        block = Block(np.zeros(shape, dtype=np.int64), self.coords)
        table = block.table(np.zeros(1), self.places)
        return table.set_index(list(table.columns[:-1])).index

    def scenario_dimension(self, labels: tuple[object, ...]) -> str | None:
        """The dimension that says which scenario an element is of. `labels` are the scenarios'."""
        own, fitting = self.scenarios >= 0, []
        for name, codes in self.codes().items() if own.any() else ():
            pairs = np.unique(codes[own] * (self.scenarios.max() + 1) + self.scenarios[own]).size
            if pairs == np.unique(codes[own]).size == np.unique(self.scenarios[own]).size:
                fitting.append(name)
        named = [name for name in fitting if set(self.coords[name]) <= set(labels)]
        return next(iter(named or [name for name in fitting if self.coords[name][1:]]), None)


def constraints_of(problem: PlainProblem, duals: Duals) -> dict[str, Elements]:
    """The model's own, without the rows that pareto added."""
    of_row, of_column = _nodes(problem)
    found, unnamed = {}, np.r_[of_row != AUXILIARY, False]
    # The last entry stands for an element that is absent.
    values, owners = np.r_[duals.rows, np.nan], np.r_[of_row, FIRST_STAGE]
    has_recourse = np.r_[abs(problem.A) @ (of_column >= 0) > 0, False]
    taken = np.zeros(of_column.size, dtype=bool)
    for name, block in problem.constraints.items():
        unnamed[block.positions] = False
        if name in (SCENARIO_ROWS, REFORMULATION):
            continue
        own, nodes = values[block.positions.ravel()], owners[block.positions.ravel()]
        if not has_recourse[block.positions].any():
            # A limit on the first stage is none of one scenario's, even if each repeats it.
            nodes[:] = FIRST_STAGE
        if isinstance(block, Folded):
            own[block.places] = _of_bounds(block, problem, duals, taken)
            nodes[block.places] = of_column[block.columns]
        places = np.flatnonzero(~np.isnan(own))
        hours = (
            block.hours[places] if isinstance(block, Folded) and block.hours is not None else None
        )
        positions = block.positions.flatten()
        if isinstance(block, Folded):
            positions[block.places] = of_row.size + block.columns
        facts = own[places], nodes[places], hours, positions[places]
        found[name] = Elements(block.coords, places, *facts)
    if (rows := np.flatnonzero(unnamed)).size:
        name = f"({UNNAMED})" if UNNAMED in found else UNNAMED
        coords = {UNNAMED: tuple(rows.tolist())}
        found[name] = Elements(coords, np.arange(rows.size), duals.rows[rows], of_row[rows])
    return found


def variables_of(problem: PlainProblem, duals: Duals) -> dict[str, Elements]:
    of_column, found = _nodes(problem)[1], {}
    for name, block in problem.variables.items():
        if name != INTERNAL:
            places = np.flatnonzero(block.positions >= 0)
            columns = block.positions.ravel()[places]
            facts = duals.columns[columns], of_column[columns], None, columns
            found[name] = Elements(block.coords, places, *facts)
    return found


def by_scenario(elements: Elements, joined: Joined, weights: Floats) -> Elements:
    """Where the scenarios of a node share one row, each gets its weight's share of that row's dual.
    So each has the node's price."""
    grid = np.full([len(labels) for labels in elements.coords.values()], -1)
    grid.flat[elements.places] = np.arange(elements.places.size)
    table = joined.table(Block(grid, elements.coords), elements.scenarios) if grid.ndim else None
    if table is None or elements.positions is None:
        return elements
    scenarios, inner = elements.scenarios.copy(), elements.scenarios >= len(joined.tree)
    scenarios[table[table >= 0]] = np.nonzero(table >= 0)[0]
    groups = np.unique(elements.positions, return_inverse=True)[1]
    inner &= np.bincount(groups)[groups] > 1
    own = np.where(inner, weights[np.where(inner, scenarios, 0)], 1.0)
    totals = np.bincount(groups, own)[groups]
    # A bound's dual stands at only one of the elements that state it.
    duals = np.zeros(groups.max(initial=0) + 1)
    duals[groups[elements.duals != 0]] = elements.duals[elements.duals != 0]
    shares = np.where(inner, own / np.where(totals > 0, totals, 1.0), 1.0)
    scenarios = np.where(inner, scenarios, elements.scenarios)
    return replace(elements, duals=duals[groups] * shares, scenarios=scenarios)


def _nodes(problem: PlainProblem) -> tuple[Integers, Integers]:
    """Of the rows, and of the columns."""
    (height, width), program = problem.A.shape, program_of(problem)
    if program is None:
        return np.full(height, FIRST_STAGE), np.full(width, FIRST_STAGE)
    of_row = program.joined.of_row
    of_row = np.r_[of_row, np.full(height - of_row.size, AUXILIARY)]
    return of_row, program.extensive.stages.of_column


def _of_bounds(block: Folded, problem: PlainProblem, duals: Duals, taken: Flags) -> Floats:
    """The duals of the rows that became bounds. A column's dual goes to the first row that states
    its binding bound, and `taken` then marks that column."""
    reduced = duals.columns[block.columns]
    binding = np.where(
        problem.signs[0] * reduced > 0,
        block.lower == problem.lower[block.columns],
        block.upper == problem.upper[block.columns],
    )
    candidates = np.flatnonzero(binding & ~taken[block.columns] & ~problem.integer[block.columns])
    columns, first = np.unique(block.columns[candidates], return_index=True)
    taken[columns] = True
    shares = np.zeros(block.places.size)
    shares[candidates[first]] = (reduced / block.factors)[candidates[first]] + 0.0
    return shares
