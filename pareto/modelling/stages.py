"""Which columns are decided first, and which scenario each of the others belongs to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Integers, name_at
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.program.stages import FIRST_STAGE

UNKNOWN = -3


def by_dimension(model: Arrays, dimension: str, labels: Sequence[Any]) -> Integers:
    """A variable is first-stage unless it has the scenario dimension."""
    index_of = {label: index for index, label in enumerate(labels)}
    stages = np.full(model.width, FIRST_STAGE)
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
    model: Arrays, outcomes: sparse.csr_array, labels: Sequence[Any], known: Integers, infer: bool
) -> Integers:
    """Complete the `known` stages. With `infer`, more columns may turn out to be first-stage."""
    stages = spread(model.links(), outcomes, known, infer)
    if not infer:
        _place_by_label(model, stages, labels)
    return np.where(stages == UNKNOWN, FIRST_STAGE, stages)


def spread(
    links: sparse.csr_array, outcomes: sparse.csr_array, known: Integers, infer: bool
) -> Integers:
    """Spread out from each scenario's outcome through the rows, all scenarios in step.

    With `infer`, a column that several scenarios reach at once is first-stage.
    """
    stages = known.copy()
    by_column = links.T.tocsr()
    seen_rows = np.zeros(links.shape[0], dtype=bool)
    scenarios, columns = outcomes.nonzero()
    while columns.size:
        fresh = stages[columns] == UNKNOWN
        scenarios, columns = scenarios[fresh], columns[fresh]
        stages[columns] = scenarios
        if infer:
            stages[columns[stages[columns] != scenarios]] = FIRST_STAGE
        reached = np.unique(columns[stages[columns] >= 0])
        sources, rows = by_column[reached].nonzero()
        rows, once = np.unique(rows, return_index=True)
        rows, owners = rows[~seen_rows[rows]], stages[reached[sources[once]]][~seen_rows[rows]]
        seen_rows[rows] = True
        sources, columns = links[rows].nonzero()
        scenarios = owners[sources]
    return stages


def _place_by_label(model: Arrays, stages: Integers, labels: Sequence[Any]) -> None:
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
            name = name_at(model.variables, block.positions[lost][0], "column")
            raise InputError(
                f"Cannot tell the scenario of {name}; add it to first_stage, or index it by the "
                "scenarios' labels."
            )
        found = np.array([index_of[str(label)] for label in table[axes[0]]])
        stages[columns] = np.where(stages[columns] == UNKNOWN, found, stages[columns])
