"""Which columns are decided first, and which scenario each of the others belongs to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Integers
from pareto.errors import InputError
from pareto.problem import FIRST_STAGE, Problem

UNKNOWN = -3


def by_dimension(model: Problem, dimension: str, labels: Sequence[Any]) -> Integers:
    """A variable is first-stage unless it has the scenario dimension."""
    index_of = {label: index for index, label in enumerate(labels)}
    stages = np.full(model.A.shape[1], FIRST_STAGE)
    for name, block in model.variables.items():
        if dimension not in block.coords:
            continue
        slices = np.moveaxis(block.positions, list(block.coords).index(dimension), 0)
        for label, positions in zip(block.coords[dimension], slices, strict=True):
            columns = np.extract(positions >= 0, positions)
            if columns.size and label not in index_of:
                raise InputError(
                    f"Variable {name!r} has the {dimension} {label!r}, for which there is no cost "
                    "or profit; look for a label missing in its data."
                )
            stages[columns] = index_of.get(label, FIRST_STAGE)
    return stages


def by_structure(
    model: Problem, outcomes: sparse.csr_array, labels: Sequence[Any], first: Integers | None
) -> Integers:
    """Spread out from each scenario's outcome through the rows, all scenarios in step.

    Unless `first` lists the first stage, that is what several scenarios reach at once, or none.
    """
    stages = np.full(model.A.shape[1], UNKNOWN)
    if first is not None:
        stages[first] = FIRST_STAGE
    by_column = model.A.T.tocsr()
    seen_rows = np.zeros(model.A.shape[0], dtype=bool)
    scenarios, columns = outcomes.nonzero()
    while columns.size:
        fresh = stages[columns] == UNKNOWN
        scenarios, columns = scenarios[fresh], columns[fresh]
        stages[columns] = scenarios
        if first is None:
            stages[columns[stages[columns] != scenarios]] = FIRST_STAGE
        reached = np.unique(columns[stages[columns] >= 0])
        sources, rows = by_column[reached].nonzero()
        rows, once = np.unique(rows, return_index=True)
        rows, owners = rows[~seen_rows[rows]], stages[reached[sources[once]]][~seen_rows[rows]]
        seen_rows[rows] = True
        sources, columns = model.A[rows].nonzero()
        scenarios = owners[sources]
    if first is not None:
        _place_by_label(model, stages, labels)
    return np.where(stages == UNKNOWN, FIRST_STAGE, stages)


def _place_by_label(model: Problem, stages: Integers, labels: Sequence[Any]) -> None:
    """Second-stage columns that touch no outcome can only be told by their index."""
    index_of = {str(label): index for index, label in enumerate(labels)}
    for block in model.variables.values():
        lost = (block.positions >= 0) & (stages[block.positions] == UNKNOWN)
        if not lost.any():
            continue
        table = block.table(np.arange(stages.size, dtype=float))
        columns = table.pop("value").to_numpy(dtype=int)
        axes = [name for name in table if set(map(str, table[name])) == set(index_of)]
        if len(axes) != 1:
            raise InputError(
                f"Cannot tell the scenario of {model.column_name(block.positions[lost][0])}; add "
                "it to first_stage, or index it by the scenarios' labels."
            )
        found = np.array([index_of[str(label)] for label in table[axes[0]]])
        stages[columns] = np.where(stages[columns] == UNKNOWN, found, stages[columns])
