"""Which column of a history has which role: by the user's word, the market's, or a usual header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from pareto.data.histories import clocks
from pareto.data.histories.markets import Market, identify
from pareto.data.histories.regions import region_name
from pareto.data.reading import headers
from pareto.data.schema import Column, Table
from pareto.errors import InputError, unknown

# Each role of a column, and the other headers that have it in any file.
ROLES = {
    "time": ("hour_beginning_local", "hour_beginning", "interval_start", "timestamp", "datetime"),
    "time_ending": (
        *("SETTLEMENTDATE", "interval_ending_aest", "interval_ending", "interval_end"),
        "hour_ending",
    ),
    "date": ("delivery_date",),
    "interval_in_hour": (),
    "repeated_hour": ("repeated_hour_flag", "DSTFlag"),
    "time_zone": (),
    "price": ("day_ahead_price", "da_usd_mwh", "RRP", "price_aud_mwh", "settlement_point_price"),
    "real_time_price": ("rt_usd_mwh",),
    "load": ("load_mw", "system_load_mw", "demand", "demand_mw", "TOTALDEMAND", "ERCOT"),
    "wind_speed": (),
    "region": ("settlement_point",),
}
TIMES = ("time", "time_ending", "date")
PRICES = ("price", "real_time_price")
SERIES = (*PRICES, "load", "wind_speed")
UNITS = {"price": "$/MWh", "real_time_price": "$/MWh", "load": "MW", "wind_speed": "m/s"}
# For each role, the places of its columns, and the region that each header names, if any.
Places = dict[str, dict[int, str]]


@dataclass(frozen=True)
class Roles:
    market: Market
    # The values' unit, if a title gives it.
    unit: str
    places: Places
    # The roles whose mapped header is in the file.
    mapped: frozenset[str]

    @property
    def is_history(self) -> bool:
        return bool(self.places.keys() & set(TIMES) and self.places.keys() & set(SERIES))


def check_mapping(mapping: Mapping[str, str]) -> None:
    if not isinstance(mapping, Mapping):
        raise InputError("columns must map roles to headers, as in {'time': 'Stamp'}.")
    for role in mapping.keys() - ROLES.keys():
        raise unknown("role", role, ROLES)
    if mapping.get("time") and mapping.get("time_ending"):
        raise InputError("columns gives both time and time_ending; keep one of them.")


def find_roles(names: Sequence[str], mapping: Mapping[str, str], titles: str = "") -> Roles:
    return _find_roles(tuple(names), tuple(mapping.items()), titles)


def place_of(header: str, names: Sequence[str]) -> int | None:
    """The first of `names` that is `header`, whatever its punctuation or its unit in brackets."""
    wanted = headers.plain(header)
    for place, name in enumerate(names):
        if wanted in (headers.plain(name), headers.plain(re.split(r"(?<=.)[(\[]", name)[0])):
            return place
    return None


# The search for a header meets the same rows again and again.
@lru_cache(maxsize=1024)
def _find_roles(names: tuple[str, ...], pairs: tuple[tuple[str, str], ...], titles: str) -> Roles:
    mapping = dict(pairs)
    market, unit = identify(names, titles)
    own = _by_market([unicodedata.normalize("NFKC", name) for name in names], market)
    given = _by_name(names, {role: [header] for role, header in pairs if header})
    for role in set(SERIES) & mapping.keys():
        regions = own.get(role, {})
        if role in given:
            given[role] = {place: regions.get(place, "") for place in given[role]}
        elif mapping[role]:
            # A region's name will do for the header of its column.
            wanted = region_name(mapping[role])
            if found := {at: name for at, name in regions.items() if name == wanted}:
                given[role] = found
    mapped = frozenset(given)
    if own.keys() & set(TIMES) and given.keys() & set(TIMES):
        if _are_the_markets(given, own, names, market):
            given = {role: places for role, places in given.items() if role not in TIMES}
        else:
            # What is known of the market's times may not hold for another column.
            market = replace(market, zone=None, counts_on=False, short_intervals_end=False)
            if given.keys() & {"time", "time_ending"}:
                own = {r: places for r, places in own.items() if r not in ("time", "time_ending")}
    # Files in one folder may stamp their rows in different ways, so usual times stay known.
    closed = {role for role, header in pairs if role not in TIMES or not header}
    places = dict(given)
    _add(places, own, closed)
    if places.keys() & {"time", "time_ending"}:
        closed |= {"time", "time_ending"}
    taken = {at for found in places.values() for at in found}
    spare = ["" if at in taken else name for at, name in enumerate(names)]
    usual = _by_name(spare, {role: [role, *others] for role, others in ROLES.items()})
    if "time" in usual:
        usual.pop("time_ending", None)
    _add(places, usual, closed)
    return Roles(market, unit, places, mapped)


def _add(places: Places, more: Places, closed: set[str]) -> None:
    taken = {at for found in places.values() for at in found}
    for role, found in more.items():
        free = {at: region for at, region in found.items() if at not in taken}
        if free and role not in places and role not in closed:
            places[role] = free


def _by_name(names: Sequence[str], wanted: Mapping[str, Sequence[str]]) -> Places:
    # The dot keeps the role's own name from matching.
    columns = tuple(
        Column(f"{role}.role", unit=UNITS.get(role, ""), aliases=tuple(aliases))
        for role, aliases in wanted.items()
    )
    return {
        column.removesuffix(".role"): dict.fromkeys(places, "")
        for column, places in headers.match(names, Table("history", "", columns)).items()
    }


def _by_market(names: Sequence[str], market: Market) -> Places:
    places: Places = {}
    for role, known in market.headers.items():
        for header in known:
            if "(?P<region>" in header:
                fits = {at: re.fullmatch(header, name[:200], re.I) for at, name in enumerate(names)}
                found = {at: region_name(fit["region"] or "") for at, fit in fits.items() if fit}
            elif (first := place_of(header, names)) is None:
                continue
            else:
                # A header that comes twice is refused later; an empty one may well do so.
                same = (at for at, name in enumerate(names) if name and name == names[first])
                found = dict.fromkeys([first, *same], "")
            _add(places, {role: found}, set())
    return places


def _are_the_markets(given: Places, own: Places, names: Sequence[str], market: Market) -> bool:
    """Whether the mapped times are the market's own, whose meaning is then known already."""
    if given.get("time_ending", {}).keys() & own.get("time", {}).keys():
        return False
    in_utc = [clocks.zone_in(header) == "UTC" for header in market.headers.get("time", ())]
    if not all(in_utc) and any(clocks.zone_in(names[at]) == "UTC" for at in given.get("time", ())):
        # The user chose UTC over the local time that the market also gives.
        return False
    known = [*market.other_times, *(h for role in TIMES for h in market.headers.get(role, ()))]
    places = {place_of(header, names) for header in known}
    return all(at in places for role in TIMES for at in given.get(role, ()))
