"""The stages in the user's words."""

from collections.abc import Mapping

import numpy as np

from pareto.base.labels import Block, Integers
from pareto.program.stages import FIRST_STAGE

# Names for first-stage columns that the model does not name. Only validation uses them.
INTERNAL = "(internal)"
MOST_SHOWN = 8


def first_stage_names(variables: Mapping[str, Block], of_column: Integers) -> list[str]:
    """The variables that have first-stage columns, with a count where only some of them are."""
    first, names = np.r_[of_column == FIRST_STAGE, False], []
    for name, block in variables.items():
        if name != INTERNAL and (inside := first[block.positions]).any():
            count = np.unique(block.positions[inside]).size
            whole = inside.sum() == (block.positions >= 0).sum()
            names.append(name if whole else f"{count} of {name}")
    return shortened(names)


def shortened(names: list[str]) -> list[str]:
    more = len(names) - MOST_SHOWN
    return names if more <= 1 else [*names[:MOST_SHOWN], f"and {more:,} more"]
