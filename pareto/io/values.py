"""Labels and settings as strict JSON, and back with their types. Nothing here runs saved code.

What JSON lacks is written as {"$": kind, "value": ...}. An object of any other class becomes text.
"""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd


def _timestamp(text: str, zone: str | None, unit: str) -> pd.Timestamp:
    stamp = pd.Timestamp(text).as_unit(unit)
    return stamp.tz_convert(zone) if zone else stamp


def _zone(stamp: dt.datetime) -> str | None:
    """The name of a regional time zone; a fixed offset is already in the stamp's text."""
    return getattr(stamp.tzinfo, "key", None) or getattr(stamp.tzinfo, "zone", None)


# Kind -> its class, to plain parts, and from them. Subclasses come before their parents.
_KINDS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "tuple": (tuple, list, tuple),
    "frozenset": (frozenset, lambda v: sorted(v, key=repr), frozenset),
    "mapping": (Mapping, lambda v: [list(pair) for pair in v.items()], dict),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, lambda v: [v.numerator, v.denominator], lambda v: Fraction(*v)),
    "NA": (type(pd.NA), lambda v: None, lambda v: pd.NA),
    "NaT": (type(pd.NaT), lambda v: None, lambda v: pd.NaT),
    "timestamp": (
        pd.Timestamp,
        lambda v: [v.isoformat(), _zone(v), v.unit],
        lambda v: _timestamp(*v),
    ),
    "datetime": (
        dt.datetime,
        lambda v: [v.isoformat(), _zone(v), "us"],
        lambda v: _timestamp(*v).to_pydatetime(),
    ),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "duration": (pd.Timedelta, lambda v: v.to_timedelta64(), pd.Timedelta),
    "timedelta": (
        dt.timedelta,
        lambda v: [v.days, v.seconds, v.microseconds],
        lambda v: dt.timedelta(*v),
    ),
    "numpy-time": (
        (np.datetime64, np.timedelta64),
        lambda v: [int(v.view("i8")), v.dtype.str],
        lambda v: np.array(v[0], dtype="i8").view(v[1])[()],
    ),
    "period": (
        pd.Period,
        lambda v: [v.ordinal, v.freqstr],
        lambda v: pd.Period(ordinal=v[0], freq=v[1]),
    ),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], lambda v: pd.Interval(*v)),
}


def encode(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list | np.ndarray):
        return [encode(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) and key != "$" for key in value):
        return {key: encode(item) for key, item in value.items()}
    for kind, (classes, to_parts, _) in _KINDS.items():
        if isinstance(value, classes):
            return {"$": kind, "value": encode(to_parts(value))}
    return str(value)


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$" in value:
        return _KINDS[value["$"]][2](decode(value["value"]))
    return {key: decode(item) for key, item in value.items()}
