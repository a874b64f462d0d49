"""Tables of another shape, laid out again with a header and a row for each period."""

import re
from collections.abc import Sequence
from typing import Any

from pareto.base import limits
from pareto.data.reading import dates
from pareto.data.reading.cells import Row
from pareto.data.reading.values import as_text

_PERIOD = re.compile(r"(?i)(?:h|he|hour|hora|hour ending|sp|period)?[ _]?(\d{1,3})(?:q([1-4]))?")
_NUMBERED = re.compile(r"\d{4}\|\d\d?\|\d\d?\|\d{1,3}")
# A day has at least as many periods.
_FEWEST = 23


def periods_across(cells: Sequence[Any]) -> dict[int, int]:
    """For a header such as `1;2;3` or `H1Q1;H1Q2`, the period at each place; otherwise empty."""
    if len(cells) < _FEWEST:
        return {}
    fits = {at: _PERIOD.fullmatch(as_text(cell)) for at, cell in enumerate(cells)}
    periods = {
        at: 4 * (int(fit[1]) - 1) + int(fit[2]) if fit[2] else int(fit[1])
        for at, fit in fits.items()
        if fit
    }
    # An hour that clocks skip may be left out.
    numbers = sorted(set(periods.values()))
    counted = len(numbers) >= _FEWEST and numbers[0] == 1 and numbers[-1] <= len(numbers) + 4
    return periods if counted and len(numbers) == len(periods) else {}


def is_numbered(cells: Sequence[Any]) -> bool:
    """Whether a row starts with a year, a month, a day and a period."""
    return len(cells) > 4 and bool(_NUMBERED.fullmatch("|".join(map(as_text, cells[:4]))))


def with_header(rows: Sequence[Row]) -> list[Row] | None:
    """OMIE's marginalpdbc, which has its name in place of a header; None for any other file."""
    if not any(str(cells[0]).upper().startswith("MARGINALPDBC") for _, cells in rows[:10]):
        return None
    body = [
        (number, ["-".join(map(as_text, cells[:3])), *cells[3:]])
        for number, cells in rows
        if len([cell for cell in cells if cell != ""]) > 1
    ]
    return [(0, ["date", "time_ending", "MarginalPT", "MarginalES"]), *body]


def with_periods_down(rows: Sequence[Row], place: int, source: str) -> list[Row]:
    """A table whose header, at `place`, has the periods across its columns."""
    header, periods = rows[place][1], periods_across(rows[place][1])
    limits.check_size(source, len(periods) * len(rows), limits.ROWS, "values")
    others = [at for at in range(len(header)) if at not in periods]
    body = [(n, cells + [""] * (len(header) - len(cells))) for n, cells in rows[place + 1 :]]
    dated = [at for at in others if body and _is_day(body[0][1][at])]
    if not dated:
        return _by_label(rows)
    names = ["date" if [at] == dated else header[at] for at in others]
    return [(0, [*names, "time_ending", "value"])] + [
        (number, [*(cells[at] for at in others), period, cells[place]])
        for number, cells in body
        for place, period in periods.items()
    ]


def _is_day(cell: Any) -> bool:
    # A number might be a spreadsheet's date, but is more likely a value.
    is_number = re.fullmatch(r"\d{1,7}([.,]\d*)?", str(cell))
    return not is_number and dates.parse(cell) is not None


def _by_label(rows: Sequence[Row]) -> list[Row]:
    """Each row is a series, named by its first cell, and a title above the header has the day."""
    found: dict[tuple[int, Any, int], dict[str, Any]] = {}
    labels: dict[str, None] = {}
    periods: dict[int, int] = {}
    day, top = "", 0
    for number, cells in rows:
        if across := periods_across(cells):
            top, periods = number, across
        elif periods and cells[0] != "" and not any(map(_is_day, cells[1:])):
            label = as_text(cells[0])
            if any(label in found.get((top, day, period), ()) for period in periods.values()):
                top = number
            labels[label] = None
            for at, period in periods.items():
                found.setdefault((top, day, period), {})[label] = (
                    cells[at] if at < len(cells) else ""
                )
        elif days := [cell for cell in cells if _is_day(cell)]:
            day = days[0] if len(set(days)) == 1 else " or ".join(map(str, days))
    return [(0, ["date", "time_ending", *labels])] + [
        (number, [day, period, *(values.get(label, "") for label in labels)])
        for (number, day, period), values in found.items()
    ]
