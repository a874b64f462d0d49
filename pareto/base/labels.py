"""Names for a model's objectives, columns and rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sense = Literal["min", "max"]


@dataclass(frozen=True)
class Objective:
    """`name` heads table columns; `label` is for axes, in words with units."""

    name: str
    sense: Sense = "min"
    label: str = ""

    @property
    def sign(self) -> float:
        """The factor that turns this objective into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def title(self) -> str:
        return self.label or self.name


@dataclass(frozen=True, eq=False)
class Block:
    """Where a named, labelled array of variables (or constraints) lies in the matrix.

    `positions` has one axis for each entry of `coords`, and holds -1 where an element is absent.
    """

    positions: Integers
    coords: Mapping[str, tuple[Any, ...]]

    def take(self, x: Floats) -> Floats:
        """The block's values in its own shape, NaN where absent."""
        return np.where(self.positions >= 0, x[self.positions], np.nan)

    def table(self, x: Floats) -> pd.DataFrame:
        """A row an element: its labels, then `value`."""
        import pandas as pd

        present = np.flatnonzero(self.positions >= 0)
        places = np.unravel_index(present, self.positions.shape) if self.coords else ()
        columns = {
            (f"{dimension}_" if dimension == "value" else dimension): [labels[i] for i in place]
            for (dimension, labels), place in zip(self.coords.items(), places, strict=True)
        }
        return pd.DataFrame({**columns, "value": x[self.positions.ravel()[present]]})


def name_at(blocks: Mapping[str, Block], position: int, kind: str) -> str:
    """The user's name for a column or row, such as `balance[3, north]`."""
    for name, block in blocks.items():
        for place in np.argwhere(np.atleast_1d(block.positions == position)):
            labels = [str(ticks[i]) for ticks, i in zip(block.coords.values(), place, strict=False)]
            return f"{name}[{', '.join(labels)}]" if labels else name
    return f"{kind} {position}"
