"""What the file readers hand to the value readers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pareto.errors import InputError

# A row's number as the user sees it, and its cells.
Row = tuple[int, list[Any]]


class Percentage(float):
    """A share that a spreadsheet shows with a percent sign: 0.45 for 45%."""


@dataclass(frozen=True)
class Unreadable:
    """A spreadsheet cell with no value; an error only if its column is used."""

    reason: str


@dataclass(frozen=True)
class Cells:
    """One column as found. Text is stripped, and an empty cell is ""."""

    source: str
    header: str
    rows: Sequence[Any]
    values: Sequence[Any]
    # A DataFrame has no folder in which to state conventions, so its errors advise otherwise.
    in_memory: bool = False

    @property
    def is_empty(self) -> bool:
        return all(value == "" for value in self.values)

    def fault(self, place: int, message: str) -> InputError:
        return InputError(
            f"{self.source}, row {self.rows[place]}, column {shown(self.header)}: {message}."
        )

    def header_fault(self, message: str) -> InputError:
        return InputError(f"{self.source}, header, column {shown(self.header)}: {message}.")


@dataclass(frozen=True)
class Sheet:
    """A table as found. With `expects_point`, 1.076 is about one unless other cells disagree."""

    source: str
    columns: Sequence[Cells]
    expects_point: bool


def shown(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
