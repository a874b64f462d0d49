"""All scenarios in one matrix, as a modelling library states them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Integers
from pareto.program.linear import LinearModel, rows_of_entries
from pareto.program.stages import AUXILIARY, FIRST_STAGE, SHARED, Outcome, Tree


@dataclass(frozen=True, eq=False)
class Joined:
    """The scenarios may differ in shape, and rows may join them."""

    tree: Tree
    model: LinearModel
    # Each column's node.
    of_column: Integers
    outcomes: tuple[Outcome, ...]

    @cached_property
    def of_row(self) -> Integers:
        """Each row's node, which is that of its last-decided columns.

        A row on the first stage alone belongs to a scenario if it is indexed by that scenario.
        """
        matrix, nodes = self.model.A, np.full(self.model.A.shape[0], FIRST_STAGE)
        filled = np.diff(matrix.indptr) > 0
        if filled.any():
            entries = self.of_column.astype(np.int32)[matrix.indices]
            starts, branching = matrix.indptr[:-1][filled], self.tree.branching
            last = branching.size if branching else len(self.tree)
            highest = np.maximum(np.maximum.reduceat(entries, starts), FIRST_STAGE)
            entries[entries == FIRST_STAGE] = last
            lowest = np.minimum.reduceat(entries, starts)
            apart = lowest < highest
            if branching:
                # The other nodes must lie on the way to the latest, which has the lowest number.
                through = np.repeat(branching.leaders[lowest], np.diff(matrix.indptr)[filled])
                on_path = branching.passes(through, self.of_column[matrix.indices])
                apart = ~np.logical_and.reduceat(on_path, starts)
            cases = [lowest == AUXILIARY, apart, lowest == last]
            nodes[filled] = np.select(cases, [AUXILIARY, SHARED, FIRST_STAGE], lowest)
        unowned = np.r_[nodes == FIRST_STAGE, False]
        for block in self.model.constraints.values():
            if unowned[block.positions].any() and (table := self.table(block, nodes)) is not None:
                # A row that stands for those of several scenarios stays common.
                own = unowned[table] & (np.bincount(table.ravel() + 1)[table + 1] == 1)
                nodes[table[own]] = np.nonzero(own)[0]
        return nodes

    @cached_property
    def coupling(self) -> str:
        """What keeps the scenarios from being solved one at a time; empty if nothing does."""
        if branching := self.tree.branching:
            return f"the problem has {len(branching.stages)} stages, and scenarios share its nodes"
        if (shared := self.of_row == SHARED).any():
            return f"{self.model.row_name(int(shared.argmax()))} couples several scenarios"
        for matrix, _ in self.outcomes:
            scenarios, nodes = rows_of_entries(matrix), self.of_column[matrix.indices]
            foreign = (nodes != FIRST_STAGE) & (nodes != scenarios)
            if matrix.shape[0] == len(self.tree) and foreign.any():
                label, column = self.tree.labels[scenarios[foreign][0]], matrix.indices[foreign][0]
                return (
                    f"the outcome of scenario {label!r} uses {self.model.column_name(column)}, "
                    "which couples several scenarios"
                )
        return ""

    def users(self, columns: Integers) -> sparse.csr_array:
        """Which scenarios use each of these columns in their rows or outcomes: a row a column."""
        count = len(self.tree)
        rows, places = self.model.A[:, columns].nonzero()
        pairs = [np.array([places, self.of_row[rows]])[:, self.of_row[rows] >= 0]]
        if branching := self.tree.branching:
            uses, scenarios = branching.members[pairs[0][1]].nonzero()
            pairs = [np.array([pairs[0][0][uses], scenarios])]
        for matrix, _ in self.outcomes:
            if matrix.shape[0] == count:
                pairs.append(np.array(matrix[:, columns].nonzero()[::-1]))
        places, scenarios = np.hstack(pairs)
        used = np.ones(places.size, dtype=bool)
        return sparse.csr_array((used, (places, scenarios)), (columns.size, count))

    def table(self, block: Block, nodes: Integers) -> Integers | None:
        """The block's positions with a row a scenario; None if it is not indexed by them."""
        return next((table for _, table in self.tables(block, nodes)), None)

    def tables(self, block: Block, nodes: Integers) -> Iterator[tuple[str, Integers]]:
        """Each dimension of the block that can be the scenarios', and the positions along it."""
        labels, dimension, count = self.tree.labels, self.tree.dimension, len(self.tree)
        if dimension is not None:
            candidates = [dimension] if dimension in block.coords else []
        else:
            candidates = [name for name, ticks in block.coords.items() if len(ticks) == count]
        orders = {name: self._order(block.coords[name]) for name in candidates}
        labelled = [name for name in candidates if dimension or (orders[name] >= 0).all()]
        for name in candidates:
            order = orders[name] if name in labelled else np.arange(count)
            parts = np.moveaxis(block.positions, list(block.coords).index(name), 0)
            table = np.full((len(labels), parts[:1].size), -1)
            table[order[order >= 0]] = parts.reshape(order.size, table.shape[1])[order >= 0]
            scenarios, _ = np.nonzero(owned := (table >= 0) & (nodes[table] >= 0))
            fits = self.tree.passes(scenarios, nodes[table[owned]]).all()
            if fits and (owned.any() or labelled == [name]):
                yield name, table

    def _order(self, ticks: tuple) -> Integers:
        """The scenario that each label names, or -1."""
        if ticks == self.tree.labels:
            return np.arange(len(ticks))
        return np.array([self._index_of.get(str(tick), -1) for tick in ticks], dtype=np.int64)

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {str(label): index for index, label in enumerate(self.tree.labels)}
