"""The columns of a price and load history, and the parameters that say how to read one."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

# Each role of a column, and the other headers that have it without a mapping.
ROLES = {
    "time": ("hour_beginning_local", "hour_beginning", "interval_start", "timestamp", "datetime"),
    "time_ending": (
        *("SETTLEMENTDATE", "interval_ending_aest", "interval_ending", "interval_end"),
        "hour_ending",
    ),
    "date": ("delivery_date",),
    "price": ("day_ahead_price", "da_usd_mwh", "RRP", "price_aud_mwh", "settlement_point_price"),
    "real_time_price": ("rt_usd_mwh",),
    "load": ("load_mw", "system_load_mw", "demand", "demand_mw", "TOTALDEMAND", "ERCOT"),
    "wind_speed": (),
    "region": ("settlement_point",),
}
TIMES = ("time", "time_ending", "date")
SERIES = ("price", "real_time_price", "load", "wind_speed")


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
    for role in (mapping or {}).keys() - ROLES.keys():
        # Imported late, so that `pareto list` is quick.
        from pareto.authoring import unknown

        raise unknown("role", role, ROLES)
    if mapping and mapping.get("time") and mapping.get("time_ending"):
        raise ValueError("name time or time_ending, not both")
    return mapping


def _added(description: str, **options: Any) -> Any:
    """Left out of records while unset: saved studies know their fronts by the parameters."""
    return Field(description=description, exclude_if=lambda value: value is None, **options)


Columns = Annotated[
    dict[str, str] | None,
    BeforeValidator(_split),
    AfterValidator(_known_roles),
    _added('Your history\'s headers, as in "time=Stamp, price=LMP, load=MW"'),
]
DAY = "The day to take from a history, YYYY-MM-DD"
Day = Annotated[date | None, _added(DAY)]
Region = Annotated[
    str | None, _added("The region or node to take from a history", coerce_numbers_to_str=True)
]
LoadScale = Annotated[
    float | None, _added("Factor on a history's load; unset: as the problem's page says", gt=0)
]
