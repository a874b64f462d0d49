"""Wall clocks and instants. An offset is the wall clock less UTC, and NaT where it is unknown.

`repeat` is 1 in the second pass through an hour when clocks go back, and otherwise 0.
"""

import re
from datetime import timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from pareto.data.reading.conventions import how_to_state

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# Together these have each rule for summer time in Europe, North America, Australia and New Zealand.
ZONES = (
    *("America/Chicago", "America/New_York", "America/Denver", "America/Los_Angeles"),
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland"),
)
STATE_ZONE = (
    how_to_state('time_zone = "Europe/Berlin"')
    + ", naming your own zone (for a DataFrame, use tz_localize or tz_convert)"
)
_HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
# In a header, Europe's winter time stands for summer time too, as Nord Pool uses it.
_IN_HEADERS = {
    **{"utc": "UTC", "gmt": "UTC", "aest": "Australia/Brisbane"},
    **{"wet": "Europe/London", "cet": "Europe/Berlin", "eet": "Europe/Athens"},
    **{"bst": "Europe/London", "cest": "Europe/Berlin", "eest": "Europe/Athens"},
    **{"ept": "America/New_York", "cpt": "America/Chicago", "ppt": "America/Los_Angeles"},
}


def zone_in(header: str) -> str | None:
    """The zone that a header names, as `MTU (CET/CEST)` and `time_utc` do."""
    text = header.casefold()
    zones = [_IN_HEADERS[word] for word in re.findall("[a-z]+", text) if word in _IN_HEADERS]
    if local := [zone for zone in zones if zone != "UTC"]:
        return local[0]
    if ahead := re.search(r"(?:utc|gmt) ?([+-]\d\d?)(?::?(\d\d))?", text):
        whole = abs(int(ahead[1])) <= 12 and not int(ahead[2] or 0)
        # These names have the sign reversed.
        return f"Etc/GMT{-int(ahead[1]):+}" if whole else None
    return "UTC" if zones else None


def offset_of(label: str) -> timedelta | None:
    """The offset that follows a time, such as `+05:30`, `Z` or `EDT`; None for any other text."""
    label = label.casefold()
    if label in _HOURS_AHEAD:
        return timedelta(hours=_HOURS_AHEAD[label])
    if parts := re.fullmatch(r"(?:utc|gmt)?([+-])([01]\d):?([0-5]\d)?", label):
        return int(f"{parts[1]}1") * timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
    return None


def offsets_at(instants: pd.Series, zone: str) -> pd.Series:
    return instants.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None) - instants


def offsets_on(wall: pd.Series, zone: str, repeat: "pd.Series | int" = 0) -> pd.Series:
    """NaT in the hour that the zone's clocks skip."""
    first = (pd.Series(repeat, wall.index) == 0).to_numpy()
    local = wall.dt.tz_localize(zone, ambiguous=first, nonexistent="NaT")
    return wall - local.dt.tz_convert(None)


def comes_twice(wall: pd.Series, zone: str) -> pd.Series:
    return offsets_on(wall, zone) > offsets_on(wall, zone, 1)


def repeats(wall: pd.Series, offsets: pd.Series, zone: str | None) -> pd.Series:
    """`repeat` for times whose offsets are known."""
    first = offsets_on(wall, zone) if zone else offsets.groupby(wall.dt.floor("h")).transform("max")
    return (offsets < first).astype(int)


def changes_near(wall: pd.Series, zone: str) -> bool:
    """Whether the zone's clocks change within a day of any of these times."""
    clock = ZoneInfo(zone)
    days = pd.DatetimeIndex(wall.dropna().dt.normalize().unique()).to_pydatetime()
    margin = timedelta(days=1)
    return any(clock.utcoffset(day - margin) != clock.utcoffset(day + 2 * margin) for day in days)


def day_lengths(days: pd.Series, zone: str) -> pd.Series:
    return DAY + offsets_on(days, zone) - offsets_on(days + DAY, zone)
