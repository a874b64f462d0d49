"""The rows of all files, on one clock."""

from collections.abc import Sequence

import pandas as pd

from pareto.data.histories import clocks
from pareto.data.histories.clocks import HOUR, STATE_ZONE
from pareto.data.histories.files import Part
from pareto.errors import InputError

# Clocks never change twice within this time.
_SEASON = pd.Timedelta(days=60)


def join(parts: Sequence[Part]) -> tuple[pd.DataFrame, str | None]:
    """The rows with their `source`, and their clock's zone if it has a name.

    The clock is that of the first file on local time, and files of prices come first. Times that
    have no zone are taken to be on it already.
    """
    frames = [part.rows.assign(source=part.source, priced=part.priced) for part in parts]
    rows = pd.concat(frames, keys=range(len(parts)), names=["part"]).reset_index("part")
    rows = rows.reset_index(drop=True)
    offsets = {at: found for at, part in enumerate(parts) if len(found := _by_hour(part))}
    if not offsets:
        return rows, None
    local = {at for at, found in offsets.items() if _is_local(parts[at], found)}
    order = sorted(offsets, key=lambda at: (at not in local, not parts[at].priced))
    lead = order[0]
    zone = parts[lead].zone or next(
        (z for at in order if at in local and (z := parts[at].zone) and _fits(offsets[lead], z)),
        None,
    )
    known = rows["offset"].notna()
    instants = (rows["start"] - rows["offset"])[known]
    if zone:
        wanted, unsure = clocks.offsets_at(instants, zone), instants.index[:0]
    else:
        wanted, unsure = _from_offsets([offsets[at] for at in order], instants, parts[lead].source)
    moved = wanted.index[wanted != rows["offset"][known]]
    shifted = set(rows["part"][moved])
    naive = [part for at, part in enumerate(parts) if at not in offsets]
    if naive and (not local or shifted & local):
        other = parts[min(shifted & local, default=lead)].source
        clock = f"is on another clock than {parts[lead].source}" if local else "is in UTC"
        raise InputError(
            f"{naive[0].source} has times with no zone, and {other} {clock}, so they cannot be "
            f"lined up. To say what the local time is, {STATE_ZONE}."
        )
    _blame(
        rows,
        unsure,
        f"has times outside the span of {parts[lead].source}, so their local time is not known. "
        f"To say what the local time is, {STATE_ZONE}.",
    )
    _blame(
        rows,
        rows.index[~known & rows["part"].isin(shifted) & rows["value"].notna()],
        "has a value in the hour that is skipped when clocks go forward; delete that row.",
    )
    rows["offset"] = wanted
    rows["start"] = (instants + wanted).reindex(rows.index).fillna(rows["start"])
    rows.loc[moved, "exact"] = True
    exact = rows[rows["exact"]]
    rows.update({"repeat": clocks.repeats(exact["start"], exact["offset"], zone)})
    return rows, zone or (None if local else "UTC")


def _blame(rows: pd.DataFrame, places: pd.Index, message: str) -> None:
    places = places[rows["fault"][places] == ""]
    rows.loc[places, "fault"] = rows["source"][places] + f" {message}"


def _by_hour(part: Part) -> pd.Series:
    """A file's offset at the start of each hour of UTC in which it has a row."""
    rows = part.rows.dropna(subset="offset")
    return rows["offset"].groupby((rows["start"] - rows["offset"]).dt.floor("h")).last()


def _is_local(part: Part, offsets: pd.Series) -> bool:
    return part.zone != "UTC" if part.zone else bool((offsets != pd.Timedelta(0)).any())


def _fits(offsets: pd.Series, zone: str) -> bool:
    return bool((clocks.offsets_at(offsets.index.to_series(), zone) == offsets).all())


def _from_offsets(
    files: Sequence[pd.Series], instants: pd.Series, first: str
) -> tuple[pd.Series, pd.Index]:
    """The offsets at `instants` on a clock with no name, and the places at which they are unsure.

    The clock is known from the first of `files`, and from any other that agrees with it.
    """
    clock = files[0]
    if clock.max() - clock.min() > HOUR:
        raise InputError(
            f"{first} has times in several time zones. To say which zone defines the days, "
            f"{STATE_ZONE}."
        )
    for other in files[1:]:
        both = pd.concat([clock, other])
        if both.max() - both.min() <= HOUR and both.groupby(level=0).nunique().max() == 1:
            clock = both.groupby(level=0).first()
    hours = pd.DatetimeIndex(instants.dt.floor("h"))
    before, after = (clock.reindex(hours, method=m, tolerance=_SEASON) for m in ("ffill", "bfill"))
    nearest = clock.reindex(hours, method="nearest").set_axis(instants.index)
    return nearest, instants.index[before.to_numpy() != after.to_numpy()]
