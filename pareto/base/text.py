"""Numbers and tables as plain text."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are already text, ready for LaTeX or HTML. A missing value is "-"."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # For each column, whether it holds numbers and so is aligned to the right.
    numeric: Sequence[bool]
    notes: Sequence[str] = ()
    # How many columns at the left say what a row is.
    keys: int = 1
    # The columns that make sense only beside the one before, as an interval does.
    attached: Sequence[int] = ()

    def transposed(self) -> Self:
        header, *rows = zip(self.header, *self.rows, strict=True)
        numeric = [False, *[True] * len(self.rows)]
        return replace(self, header=header, rows=rows, numeric=numeric, keys=1, attached=())


def numbers(values: Iterable[float], digits: int = 4) -> list[str]:
    """Values to equal decimals, enough to give their range `digits` figures. NaN is a dash."""
    column = [float(value) for value in values]
    finite = [value for value in column if math.isfinite(value)] or [0.0]
    size = max(map(abs, finite))
    spread = max(finite) - min(finite)
    if spread <= 1e-11 * size:
        spread = size / 100
    decimals = max(digits - 1 - math.floor(math.log10(spread)), 0) if spread else 0
    if size >= 1e15 or (size and size < 1e-5):
        layout = f".{min(max(decimals + math.floor(math.log10(size)), digits - 1), 16)}e"
    else:
        while decimals and all(round(v, decimals) == round(v, decimals - 1) for v in finite):
            decimals -= 1
        layout = f"z,.{decimals}f"
    return ["-" if math.isnan(value) else format(value, layout) for value in column]


def number(value: float) -> str:
    """One value to six figures, or to the unit if it has more."""
    return numbers([value])[0]


def share(value: float) -> str:
    """A share as a percentage. Only zero itself reads as 0."""
    if math.isnan(value):
        return "-"
    return f"{100 * value:z.0f}%" if abs(value) >= 1 else f"{100 * value:z.3g}%"


def printable(text: object) -> str:
    """Text on one line, without the control characters that a terminal or a font would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def paragraph(text: str, indent: str = "") -> str:
    """Text wrapped to 80 columns, with paths and names left whole."""
    return textwrap.fill(
        printable(text),
        80,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def evenly(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced from the first to the last."""
    if len(items) <= most:
        return list(items)
    return [items[round(step * (len(items) - 1) / max(most - 1, 1))] for step in range(most)]


def shortened(rows: list[list[str]], most: int = 50) -> list[list[str]]:
    """A header and its rows, with dots for those in the middle beyond `most`."""
    if len(rows) - 1 <= most:
        return rows
    return [*rows[: 1 + most - most // 2], ["..."] * len(rows[0]), *rows[len(rows) - most // 2 :]]


def grid(rows: Sequence[Sequence[str]], width: int = 80) -> str:
    """Aligned rows. Columns beyond `width` continue below, beside the first column again."""
    columns = [[printable(cell) for cell in column] for column in zip(*rows, strict=True)]
    sizes = [max(map(len, column)) for column in columns]
    labels = [cell.ljust(sizes[0]) for cell in columns[0]]
    blocks = [labels]
    for column, size in zip(columns[1:], sizes[1:], strict=True):
        if blocks[-1] is not labels and len(blocks[-1][0]) + 2 + size > width:
            blocks.append(labels)
        blocks[-1] = [f"{a}  {b:>{size}}" for a, b in zip(blocks[-1], column, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
