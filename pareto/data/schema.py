"""Descriptions of the tables that a problem reads."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    """The description of one column of an input :class:`Table`.

    Parameters
    ----------
    name : str
        The column's header.
    kind : {"number", "integer", "text", "flag", "time"}, default "number"
        The type of its values. A flag is true or false.
    unit : str, optional
        The unit of its numbers. A header or a cell that states another unit is refused.
    description : str, optional
        What the column means, for the files that ``pareto init`` writes.
    default : float, str or bool, optional
        The value for empty cells, and for every row if the column is absent. Without a default, the
        column and all its cells are required.
    minimum, maximum : float, optional
        The least and the greatest number allowed.
    choices : tuple of str, optional
        The only texts allowed, in upper or lower case.
    aliases : tuple of str, optional
        Other headers that mean this column.
    refers_to : str, optional
        ``"table.column"``, another column in which each of this column's values must appear.
    """

    name: str
    kind: Literal["number", "integer", "text", "flag", "time"] = "number"
    unit: str = ""
    description: str = ""
    default: float | str | bool | None = None
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    refers_to: str = ""


@dataclass(frozen=True)
class Table:
    """The description of one input table, against which a user's data are checked.

    Parameters
    ----------
    name : str
        The table's name, which is also that of its CSV file or its sheet.
    description : str
        What the table holds, for ``pareto list``.
    columns : tuple of Column
        Its columns.
    key : tuple of str, optional
        The columns that identify a row. No two rows may agree in all of them.
    optional : bool, default False
        Whether the table may be absent or empty.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False

    @property
    def required(self) -> list[str]:
        """The names of the columns that have no default."""
        return [column.name for column in self.columns if column.default is None]
