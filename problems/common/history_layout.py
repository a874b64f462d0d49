"""The parameters that say how to read a price and load history."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field


def _split(line: Any) -> Any:
    """`role=header, role=header` as a dict. A header may itself hold a comma."""
    if not isinstance(line, str):
        return line
    pairs = [part.partition("=") for part in re.split(r"[,;]\s*(?=\w+\s*=)", line)]
    mapping = {role.strip(): header.strip() for role, _, header in pairs}
    if len(mapping) < len(pairs) or not all(equals for _, equals, _ in pairs):
        raise ValueError("write role=header once for each role, as in time=Date, price=LMP")
    return mapping


def _known_roles(mapping: dict[str, str] | None) -> dict[str, str] | None:
    if mapping:
        # Imported late, so that `pareto list` is quick.
        from pareto.authoring import History

        # With no sources, this checks only the roles.
        History.select([], mapping)
    return mapping


def _added(description: str, **options: Any) -> Any:
    """Left out of records while unset: saved studies know their fronts by the parameters."""
    return Field(description=description, exclude_if=lambda value: value is None, **options)


Columns = Annotated[
    dict[str, str] | None,
    BeforeValidator(_split),
    AfterValidator(_known_roles),
    _added('Which columns of your history file hold what, as in "time=Stamp, price=LMP, load=MW"'),
]
DAY = "The day to take from a history, YYYY-MM-DD"
Day = Annotated[date | None, _added(DAY)]
Region = Annotated[
    str | None, _added("The region or node to take from a history", coerce_numbers_to_str=True)
]
LoadScale = Annotated[
    float | None,
    _added(
        "Factor by which a history's load is multiplied. The problem's page in the manual gives "
        "the default",
        gt=0,
    ),
]
