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
    """The name, sense and label of one objective.

    Parameters
    ----------
    name : str
        The identifier used for table columns and in arguments such as ``limits``.
    sense : {"min", "max"}, default "min"
        Whether it is minimised or maximised.
    label : str, optional
        The text for axes and table headings. End it with the unit in brackets, as in
        ``"Expected cost (€)"``.
    measure : str, optional
        For a risk objective, the measure and its level, such as ``"CVaR at 90%"``. Relabelling
        does not change it.
    """

    name: str
    sense: Sense = "min"
    label: str = ""
    measure: str = field(default="", kw_only=True, repr=False, compare=False)

    @property
    def sign(self) -> float:
        """1 if the objective is minimised, -1 if it is maximised."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def title(self) -> str:
        """The label or, if there is none, the name."""
        return self.label or self.name

    @property
    def heading(self) -> str:
        """The text for an axis or a table: the label or, if there is none, the name in words."""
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
    """The columns of one named variable, or the rows of one named constraint, with their labels.

    Parameters
    ----------
    positions : numpy.ndarray of int
        Each element's column or row in the problem's matrix, or -1 if the element is absent. It
        has one axis for each entry of ``coords``.
    coords : dict of str to tuple
        The labels along each dimension, by the dimension's name. Empty for a scalar.
    """

    positions: Integers
    coords: Mapping[str, tuple[Any, ...]]

    def take(self, x: Floats) -> Floats:
        """Pick the block's values out of a solution.

        Parameters
        ----------
        x : numpy.ndarray
            A value for each of the problem's columns (or rows).

        Returns
        -------
        numpy.ndarray
            The values in the block's own shape; NaN where an element is absent.
        """
        return np.where(self.positions >= 0, x[self.positions], np.nan)

    def table(self, x: Floats, elements: Integers | None = None) -> pd.DataFrame:
        """List the block's values in a solution, with their labels.

        Parameters
        ----------
        x : numpy.ndarray
            A value for each of the problem's columns (or rows).
        elements : numpy.ndarray of int, optional
            The elements to list, by their index in the flattened block. By default all are listed.

        Returns
        -------
        pandas.DataFrame
            A row for each element, with a column for each dimension and then ``value``.
        """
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
