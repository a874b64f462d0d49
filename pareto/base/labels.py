"""Names for a model's objectives, columns and rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from pareto.base.wording import split_unit, with_unit, words
from pareto.errors import InputError, unknown

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sense = Literal["min", "max"]


@dataclass(frozen=True)
class Objective:
    """`name` heads table columns. `label` is for readers, such as "Expected cost (€)"."""

    name: str
    sense: Sense = "min"
    label: str = ""
    # Of a risk: its measure and level, such as "CVaR at 90%". A new label leaves it as it is.
    measure: str = field(default="", kw_only=True, repr=False, compare=False)

    @property
    def sign(self) -> float:
        """The factor that turns this objective into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def title(self) -> str:
        """The label, or else the name."""
        return self.label or self.name

    @property
    def heading(self) -> str:
        """The label, or else the name in words: what an axis or a paper's table shows."""
        return self.label or words(self.name)


def relabelled(
    objectives: Sequence[Objective],
    labels: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
) -> tuple[Objective, ...]:
    """The objectives with new words or units, each given by name. A label may bring its unit."""
    labels, units = labels or {}, units or {}
    names = [objective.name for objective in objectives]
    for given in (labels, units):
        if not isinstance(given, Mapping):
            raise InputError(f"Give labels and units as {{objective: text}}, not {given!r}.")
        for name, text in given.items():
            if name not in names:
                raise unknown("objective", name, names)
            if not isinstance(text, str):
                raise InputError(f"The label or unit of {name} must be text, not {text!r}.")

    def renamed(objective: Objective) -> Objective:
        name = objective.name
        if name not in labels and name not in units:
            return objective
        quantity, unit = split_unit(objective.heading)
        if name in labels and name in units:
            quantity = labels[name].removesuffix(f" ({units[name]})")
        elif name in labels:
            quantity, own = split_unit(labels[name])
            unit = own or unit
        return replace(objective, label=with_unit(quantity, units.get(name, unit)))

    return tuple(map(renamed, objectives))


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

    def table(self, x: Floats, elements: Integers | None = None) -> pd.DataFrame:
        """A row an element: its labels, then `value`. `elements` picks some, by flat index."""
        import pandas as pd

        present = np.flatnonzero(self.positions >= 0) if elements is None else elements
        places = np.unravel_index(present, self.positions.shape) if self.coords else ()
        columns = {
            (f"{dimension}_" if dimension == "value" else dimension): _picked(labels, place)
            for (dimension, labels), place in zip(self.coords.items(), places, strict=True)
        }
        return pd.DataFrame({**columns, "value": x[self.positions.ravel()[present]]})


@dataclass(frozen=True, eq=False)
class Folded(Block):
    """A constraint of which some rows, each on one column, have become that column's bounds."""

    # Those elements, by flat index. The other arrays have an entry for each.
    places: Integers
    columns: Integers
    factors: Floats
    # The bounds that the row puts on its column.
    lower: Floats
    upper: Floats
    # Of a balance of power: the hours that each element counts for, by flat index.
    hours: Floats | None = None


def _picked(labels: tuple[Any, ...], places: Integers) -> pd.Series:
    """`labels[places]`, looking up each distinct label once."""
    import pandas as pd

    codes, used = pd.factorize(places)
    return pd.Series([labels[place] for place in used]).take(codes).reset_index(drop=True)


def name_at(blocks: Mapping[str, Block], position: int, kind: str) -> str:
    """The user's name for a column or row, such as `balance[3, north]`."""
    for name, block in blocks.items():
        for place in np.argwhere(np.atleast_1d(block.positions == position)):
            labels = [str(ticks[i]) for ticks, i in zip(block.coords.values(), place, strict=False)]
            return f"{name}[{', '.join(labels)}]" if labels else name
    return f"{kind} {position}"
