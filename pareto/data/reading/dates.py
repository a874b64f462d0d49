"""Time stamps as people write them, read as the wall clock shows them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from pareto.data.reading.cells import Cells, shown
from pareto.data.reading.conventions import how_to_state
from pareto.errors import InputError

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, 9)
}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(?P<compact>\d{8})|(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>\. |[-/. ])"
    r"(?P<second>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[,.] |[-/. ])(?P<third>\d{1,4}))"
    r"(?:(?:t|,? |_)(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)"
    r"(?::?(?P<seconds>\d\d(?:\.\d+)?))?)? ?(?P<half>[ap]m)?"
    r" ?\(?(?P<zone>z|[a-z]{2,4}t|utc|\*|(?:utc|gmt)?(?P<offset>[+-]\d\d):?(?:\d\d)?)?\)?)?",
    re.ASCII,
)
# The usual spelling, which needs none of the slower steps.
_ISO = re.compile(r"20\d\d-\d\d-\d\d[ T][0-2]\d:\d\d(?::\d\d)?", re.ASCII)
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,](\d+))?", re.ASCII)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
# The places of the year, the month and the day.
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


class Stamp(NamedTuple):
    """A cell's time under each order of day, month and year that its spelling allows."""

    times: dict[str, datetime]
    zone: str = ""
    offset: int = 0


def read_times(cells: Cells, stated: str | None) -> list[datetime | None]:
    """The time in each cell, or None for an empty one. 24:00 is the next midnight."""
    stamps: dict[int, Stamp] = {}
    for place, value in enumerate(cells.values):
        if value == "":
            continue
        if (stamp := parse(value)) is None:
            raise not_a_time(cells, place)
        stamps[place] = stamp
    order = order_of(cells, stamps, stated)
    _refuse_mixed_zones(cells, stamps)
    return [stamps[at].times[order] if at in stamps else None for at in range(len(cells.values))]


def not_a_time(cells: Cells, place: int) -> InputError:
    value = shown(cells.values[place])
    return cells.fault(place, f"{value} is not a date and time; write it like 2024-01-31 13:00")


def order_of(
    cells: Cells, stamps: dict[int, Stamp], stated: str | None, usual: str | None = None
) -> str:
    """The order of day, month and year in a column whose cells at these places are `stamps`.

    `usual` is the publisher's order. It settles what the cells leave open, unless another order
    would put the days closer together: a spreadsheet may have saved the file its own way.
    """
    orders = {stated} if stated else set(_ORDERS)
    for place, stamp in stamps.items():
        orders &= stamp.times.keys()
        if not orders:
            other = f"{stated}, as stated" if stated else "in the same order as the dates above it"
            value = shown(cells.values[place])
            raise cells.fault(place, f"{value} is not {other}; write it like 2024-01-31")
    if usual in orders and stamps:
        times = {order: [stamp.times[order] for stamp in stamps.values()] for order in orders}
        spans = {order: max(found) - min(found) for order, found in times.items()}
        if spans[usual] == min(spans.values()):
            return usual
    _refuse_ambiguity(cells, stamps, sorted(orders))
    return orders.pop()


def may_repeat(time: datetime) -> bool:
    """Whether clocks go back then: in Europe, North America, Australia or New Zealand."""
    in_week = (time.month == 10 and time.day > 24) or (time.month in (4, 11) and time.day < 8)
    return in_week and time.weekday() == 6 and 1 <= time.hour <= 4


def parse(value: Any) -> Stamp | None:
    """None if the cell is not a date, with or without a time."""
    text = value.isoformat() if isinstance(value, date) else str(value)
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            return Stamp(dict.fromkeys(_ORDERS, datetime.fromisoformat(text)))
    text = " ".join(text.lower().split())
    if serial := _SERIAL.fullmatch(text):
        # Fewer than six decimals of a day cannot tell the second.
        step = 60 if len(serial[1] or "") < 6 else 1
        seconds = round(float(text.replace(",", ".")) * 86400 / step) * step
        return Stamp(dict.fromkeys(_ORDERS, _SPREADSHEET_EPOCH + timedelta(seconds=seconds)))
    parts = _STAMP.fullmatch(text)
    if not parts or (clock := _clock(parts)) is None:
        return None
    times = {order: day + clock for order, day in _days(parts).items()}
    return Stamp(times, parts["zone"] or "", int(parts["offset"] or 0)) if times else None


def _clock(parts: re.Match[str]) -> timedelta | None:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float(parts["seconds"] or 0)
    if parts["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    clock = timedelta(hours=hour, minutes=minute, seconds=round(second))
    return clock if minute < 60 and second < 60 and clock <= timedelta(days=1) else None


def _days(parts: re.Match[str]) -> dict[str, datetime]:
    packed = parts["compact"]
    fields = (
        (packed[:4], packed[4:6], packed[6:]) if packed else parts.group("first", "second", "third")
    )
    days = {}
    for order, places in _ORDERS.items():
        year, month, day = (fields[place] for place in places)
        if len(year) not in (2, 4) or not year.isdigit() or not day.isdigit() or len(day) > 2:
            continue
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        try:
            found = datetime(century + int(year), _MONTHS.get(month) or int(month), int(day))
        except ValueError:
            continue
        if 1900 <= found.year < 2200:
            days[order] = found
    if len(fields[0]) == 4 or not (fields[0] + fields[1]).isdigit():
        # A leading year or a named month reads one way, whatever the column's order.
        return dict.fromkeys(_ORDERS, next(iter(days.values()))) if days else {}
    if parts["mark"].startswith(".") and "day-first" in days:
        days.pop("month-first", None)
    return days


def _refuse_ambiguity(cells: Cells, stamps: dict[int, Stamp], orders: list[str]) -> None:
    for place, stamp in stamps.items() if len(orders) > 1 else ():
        days = sorted({stamp.times[order] for order in orders})
        if len(days) > 1:
            remedy = how_to_state(*(f'dates = "{order}"' for order in orders))
            if cells.in_memory:
                remedy = "convert the column with pandas.to_datetime"
            raise cells.fault(
                place,
                f"{shown(cells.values[place])} is ambiguous: it may be "
                f"{' or '.join(f'{day:%d %B %Y}' for day in days)}. Write dates like 2024-01-31, "
                f"or {remedy}",
            )


def _refuse_mixed_zones(cells: Cells, stamps: dict[int, Stamp]) -> None:
    """Refuse a column with several time zones, unless they are winter and summer time."""
    zones: dict[str, int] = {}
    for place, stamp in stamps.items():
        if stamp.zone and stamp.zone not in zones:
            zones[stamp.zone] = stamp.offset
            if len(zones) > 2 or max(zones.values()) - min(zones.values()) > 1:
                raise cells.fault(
                    place,
                    f"{shown(cells.values[place])} is in a different time zone from the rows "
                    "above; use one throughout",
                )
