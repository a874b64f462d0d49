"""Gives all scenarios one shape, so that one bundle can start from another's basis.

A model may leave out a row or column where a scenario has no use for it. Here that gets a free
row or a column fixed at 0, at the place that its labels give it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block as Labels
from pareto.base.labels import Floats, Integers
from pareto.search.recourse import Block, Recourse


class Alignment:
    def __init__(self, recourse: Recourse) -> None:
        self._recourse, problem = recourse, recourse.model.problem
        self._columns, self._width = _places(
            problem.variables, recourse.columns, recourse.stages.of_column
        )
        self._rows, self._height = _places(problem.constraints, recourse.rows, recourse.row_owners)

    def part(self, x: Floats, index: int) -> Floats:
        """This scenario's columns of a solution."""
        return _spread(self._columns[index], self._width, x[self._recourse.columns[index]], 0.0)

    def scenario(self, index: int) -> Block:
        block, columns, rows = (
            self._recourse.scenario(index),
            self._columns[index],
            self._rows[index],
        )
        own, link, task = block.own.tocoo(), block.link.tocoo(), block.task
        on_columns: dict[str, Any] = {
            name: _spread(columns, self._width, getattr(task, name), 0.0)
            for name in ("costs", "lower", "upper")
        }
        return replace(
            block,
            own=sparse.coo_array(
                (own.data, (rows[own.row], columns[own.col])), (self._height, self._width)
            ),
            link=sparse.coo_array(
                (link.data, (rows[link.row], link.col)), (self._height, link.shape[1])
            ),
            task=replace(
                task,
                row_lower=_spread(rows, self._height, task.row_lower, -np.inf),
                row_upper=_spread(rows, self._height, task.row_upper, np.inf),
                **on_columns,
            ),
        )


def _spread(places: Integers, size: int, values: Floats, blank: float) -> Floats:
    full = np.full(size, blank)
    full[places] = values
    return full


def _places(
    labels: Mapping[str, Labels], groups: list[Integers], owners: Integers
) -> tuple[list[Integers], int]:
    """By scenario, the places of its rows or columns; and how many places there are."""
    most = max(group.size for group in groups)
    places, count = np.full(owners.size, -1), 0
    for block in labels.values() if any(group.size < most for group in groups) else ():
        if len(groups) in (shape := block.positions.shape):
            # The axis of the scenarios is the one along which the owner changes.
            for axis in np.flatnonzero(np.equal(shape, len(groups))):
                table = np.moveaxis(block.positions, axis, 0).reshape(len(groups), -1)
                used = (table >= 0) & (owners[table] == np.arange(len(groups))[:, None])
                if used.sum() == ((table >= 0) & (owners[table] >= 0)).sum():
                    ranks = np.cumsum(used.any(axis=0))
                    places[table[used]] = count + ranks[np.nonzero(used)[1]] - 1
                    count += int(ranks[-1]) if ranks.size else 0
                    break
    if count <= 2 * most and all((places[group] >= 0).all() for group in groups):
        return [places[group] for group in groups], count
    return [np.arange(group.size) for group in groups], most
