"""Descriptions of the tables that a problem reads."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    """One column. It is required unless it has a `default`, which also fills empty cells."""

    name: str
    kind: Literal["number", "integer", "text", "flag", "time"] = "number"
    unit: str = ""
    description: str = ""
    default: float | str | bool | None = None
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    # Other headers that mean this column.
    aliases: tuple[str, ...] = ()
    # "table.column", in which each value must appear.
    refers_to: str = ""


@dataclass(frozen=True)
class Table:
    """A tidy table. No two rows share their `key`. An `optional` one may be absent or empty."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False

    @property
    def required(self) -> list[str]:
        """The names of the columns that have no default."""
        return [column.name for column in self.columns if column.default is None]
