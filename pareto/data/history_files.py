"""One file, sheet or DataFrame of a price and load history, as rows in MW and money per MWh."""

import re
from collections.abc import Mapping, Sequence
from math import nan

import numpy as np
import pandas as pd

from pareto.data.reading import currencies, headers
from pareto.data.reading.cells import shown
from pareto.data.reading.dates import may_repeat
from pareto.data.schema import Column, Table
from pareto.data.tables import Source, describe, may_be_table, read_table, sniff_header
from pareto.errors import InputError, unknown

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
_UNITS = {"price": "$/MWh", "real_time_price": "$/MWh", "load": "MW", "wind_speed": "m/s"}
_CLOCK = r"(\d\d?)(?::(\d\d)(?::00)?)? ?([ap]m)?"
_MEGA = {"k": 1e-3, "m": 1.0, "g": 1e3}


def select(sources: Sequence[Source], mapping: Mapping[str, str]) -> list[Source]:
    """Those with times and a series. Each header in `mapping` must be in one of them."""
    if not isinstance(mapping, Mapping):
        raise InputError("columns must map roles to headers, as in {'time': 'Stamp'}.")
    for role in mapping.keys() - ROLES.keys():
        raise unknown("role", role, ROLES)
    if mapping.get("time") and mapping.get("time_ending"):
        raise InputError("Map time or time_ending, not both.")
    tables = list(filter(may_be_table, sources))
    found = [_roles(source, mapping) for source in tables]
    for role, header in mapping.items():
        if header and tables and not any(role in roles for roles in found):
            has = "; ".join(
                f"{describe(source)} has {shown(', '.join(sniff_header(source, None)))}"
                for source in tables[:3]
            )
            raise InputError(
                f"columns gives {header!r} for {role}, but no history has that header: {has}. "
                "Correct columns."
            )
    return [
        source
        for source, roles in zip(tables, found, strict=True)
        if roles.keys() & set(TIMES) and roles.keys() & set(SERIES)
    ]


def read_rows(source: Source, mapping: Mapping[str, str]) -> pd.DataFrame:
    """`start`, `step` (the interval's length), `repeat`, `region`, and the series that it has.

    `repeat` is 1 in the second pass through an hour when clocks go back, and otherwise 0.
    """
    roles = {role: _only(source, role, names) for role, names in _roles(source, mapping).items()}
    ending = "time_ending" in roles and ("time" not in roles or bool(mapping.get("time_ending")))
    wanted = {role: header for role, header in roles.items() if role in (*SERIES, "region")}
    columns = {
        header: Column(header, "text", default="")
        if role == "region"
        else Column(header, unit=_UNITS[role], default=nan)
        for role, header in wanted.items()
    }
    stamps, values = _read(source, roles, "time_ending" if ending else "time", [*columns.values()])
    step = _steps(stamps - pd.Timedelta(seconds=int(ending)), stamps)
    rows = pd.DataFrame({"start": stamps - step if ending else stamps, "step": step, "region": ""})
    money = dict(values.attrs.get("currencies", {}))
    for role, header in wanted.items():
        rows[role] = values[header]
        if role != "region":
            rows[role] *= _factor(source, role, header, step)
        for word in re.split(r"[\s_/()\[\],]+", header) if "price" in role else ():
            if currency := currencies.named(word):
                money[currency] = f"{describe(source)}, column {shown(header)}"
    again = rows["start"][rows.duplicated(["region", "start"])]
    rows["repeat"] = rows.index.isin([at for at in again.index if may_repeat(again[at])]) * 1
    rows.attrs["currencies"] = money
    return rows


def other_headers(source: Source, mapping: Mapping[str, str]) -> list[str]:
    """The headers that have no role."""
    taken = {header for names in _roles(source, mapping).values() for header in names}
    return [name for name in sniff_header(source, _layout(mapping)) if name and name not in taken]


def _layout(mapping: Mapping[str, str]) -> Table:
    """A column for each role. A mapped header takes the place of the usual ones."""
    mapped = {headers.plain(header) for header in mapping.values()}
    columns = []
    for role, aliases in ROLES.items():
        names = [name for name in (role, *aliases) if headers.plain(name) not in mapped]
        if role in mapping:
            # Files in one folder may stamp their rows in different ways.
            names = [mapping[role], *(names if role in TIMES else ())] if mapping[role] else []
        # The dot keeps the role's own name from matching.
        columns.append(Column(f"{role}.role", unit=_UNITS.get(role, ""), aliases=tuple(names)))
    return Table("history", "", tuple(columns))


def _roles(source: Source, mapping: Mapping[str, str]) -> dict[str, list[str]]:
    layout = _layout(mapping)
    names = sniff_header(source, layout)
    return {
        column.removesuffix(".role"): [names[place] for place in places]
        for column, places in headers.match(names, layout).items()
    }


def _only(source: Source, role: str, names: list[str]) -> str:
    if len(names) > 1:
        remedy = f'choose with --set columns="{role}={names[0]}"'
        raise InputError(
            f"{describe(source)}: {' and '.join(map(shown, names[:2]))} could both be the {role}; "
            f"{'delete one' if headers.plain(names[0]) == headers.plain(names[1]) else remedy}."
        )
    return names[0]


def _read(
    source: Source, roles: Mapping[str, str], role: str, columns: Sequence[Column]
) -> tuple[pd.Series, pd.DataFrame]:
    """The stamps, from one column or from a date and a time of day, and the other `columns`."""

    def read(*times: Column) -> pd.DataFrame:
        return read_table(source, Table("history", "", (*times, *columns)))

    header = roles.get(role) or roles["date"]
    if header != roles.get("date", header):
        values = read(Column(roles["date"], "time"), Column(header, "text"))
        if (after := _since_midnight(source, values[header], role)) is not None:
            return values[roles["date"]].dt.normalize() + after, values
    values = read(Column(header, "time"))
    return values[header], values


def _since_midnight(source: Source, clock: pd.Series, role: str) -> "pd.Series | None":
    """Times of day such as 13:30 or 14; None if the column holds none."""
    parts = clock.str.lower().str.extract(f"^{_CLOCK}$")
    if parts[0].isna().all():
        return None
    hours, minutes = parts[0].astype(float), parts[1].astype(float).fillna(0)
    hours = hours.where(parts[2].isna(), hours % 12 + 12 * (parts[2] == "pm"))
    after = 60 * hours + minutes
    wrong = ~(after < 1440 + (role == "time_ending")) | (minutes > 59)
    if wrong.any():
        ends = "; if it ends the interval, map the column as time_ending" * (role == "time")
        raise InputError(
            f"{describe(source)}, column {shown(clock.name)}: {shown(clock[wrong].iloc[0])} is not "
            f"a time of day. Write it like 13:30{ends}."
        )
    return pd.to_timedelta(after, unit="min")


def _steps(within: pd.Series, stamps: pd.Series) -> pd.Series:
    """For each row, the longest interval up to an hour on which all stamps of its day lie.

    It may change from day to day: AEMO went from 30 minutes to 5 in October 2021.
    """
    seconds = 60 * stamps.dt.minute + stamps.dt.second
    common = seconds.groupby(within.dt.normalize()).transform(np.gcd.reduce)
    return pd.to_timedelta(np.gcd(common, 3600), unit="s")


def _factor(source: Source, role: str, header: str, step: pd.Series) -> "float | pd.Series":
    """What turns the unit in `header` into the role's own."""
    text = header.casefold()
    foreign = r"km/h|mph|knots|\bkn\b" if role == "wind_speed" else r"¢|(?<![a-z])(c|ct|cents?|p)/"
    if re.search(foreign, text) or "cents" in text:
        raise InputError(
            f"{describe(source)}, column {shown(header)}: the unit must be {_UNITS[role]}. "
            "Convert the values, and correct the header."
        )
    unit = re.search(r"(?<![a-z])([kmg])w(h?)(?![a-z])", text)
    if not unit or role == "wind_speed":
        return 1.0
    if role != "load":
        return 1 / _MEGA[unit[1]]
    return _MEGA[unit[1]] / (step / pd.Timedelta(hours=1) if unit[2] else 1.0)
