"""The RTS-GMLC test system's files, as this problem's tables."""

import re
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from pareto import Column, InputError, Table, Tables, read_table
from pareto.authoring import Source, has_columns, sniff_header
from pareto.scenarios import resample_errors

from ..common.arrays import Flags, Floats
from ..common.tables import tidy
from .data import Settings
from .own_tables import unless_own
from .sampling import KEPT, samples_for, wind_table, wind_tables

DAY = "2020-04-11"
HOURS = 24
THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
LEFT_OUT = ("HYDRO", "ROR", "PV", "RTPV", "CSP", "STORAGE", "SYNC_COND")
BLOCKS = range(5)
# Units that must run at least this many hours are taken to be running when the day begins.
BASE_LOAD_HOURS = 8
# The share of the other days that is never used for scenarios, and so is left for validation.
HELD_OUT = 0.25


def _table(name: str, texts: tuple[str, ...], numbers: tuple[str, ...], *more: Column) -> Table:
    """The schema of one of the system's files. Its first column is the key."""
    columns = (*(Column(text, "text") for text in texts), *(Column(n, minimum=0) for n in numbers))
    return Table(name, f"RTS-GMLC's {name}.csv", (*columns, *more), key=texts[:1])


BUSES = _table("bus", ("Bus ID", "Area"), ("MW Load",))
BRANCHES = _table("branch", ("UID", "From Bus", "To Bus"), ("X", "Cont Rating", "Tr Ratio"))
GENERATORS = _table(
    "gen",
    ("GEN UID", "Bus ID"),
    (
        *("PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min"),
        *("Start Heat Cold MBTU", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"),
        *("Fuel Price $/MMBTU", "VOM", "HR_avg_0"),
    ),
    Column("Unit Type", "text", choices=(*THERMAL, "WIND", *LEFT_OUT)),
    *(Column(f"Output_pct_{block}", default=nan) for block in BLOCKS),
    *(Column(f"HR_incr_{block}", default=nan) for block in BLOCKS[1:]),
)
STAMP = Column("hour_beginning", "time")
SERIES = Table("series", "An hourly series of RTS-GMLC", (STAMP,))
FILES = ("gen.csv", "bus.csv", "branch.csv")


def select(sources: Sequence[Source]) -> list[Path]:
    """The system's three files and its hourly series, if gen.csv is there."""
    files = [source for source in sources if isinstance(source, Path)]
    if not any(file.name.lower() == "gen.csv" for file in files):
        return []
    named = [file for name in FILES for file in files if file.name.lower() == name]
    return named + [file for file in files if file not in named and _is_series(file)]


def _is_series(file: Path) -> bool:
    header = " ".join(sniff_header(file, SERIES)).lower() if file.suffix.lower() == ".csv" else ""
    return bool(re.search(r"(area.+|.da).mw", header)) and has_columns(file, SERIES)


def convert(
    sources: Sequence[Path], own: Mapping[str, Source], settings: Settings, notes: list[str]
) -> Tables:
    """The system's tables, less the user's `own`. A series is read only if it is needed."""
    files = {file.name.lower(): file for file in sources}
    path = files["gen.csv"].parent
    for name in FILES:
        if name not in files:
            raise InputError(f"{path} has RTS-GMLC's gen.csv but not its {name}; add that file.")
    buses, branches, generators = (
        read_table(files[f"{table.name}.csv"], table) for table in (BUSES, BRANCHES, GENERATORS)
    )
    kinds = generators["Unit Type"]
    thermal, plants = generators[kinds.isin(THERMAL)], generators[kinds == "WIND"]
    if len(others := kinds[kinds.isin(LEFT_OUT)]):
        notes.append(f"{len(others)} units of the types {', '.join(others.unique())} are left out")
    farms = _renamed(plants, farm="GEN UID", bus="Bus ID", capacity="PMax MW")
    # A transformer's tap ratio scales its reactance; lines have a ratio of 0.
    branches["X"] *= branches["Tr Ratio"].replace(0, 1)
    inside = farms["bus"].isin(buses["Bus ID"][buses["Area"] == settings.area]).to_numpy()
    day, series = _day(settings), [*files.values()]
    loaded = buses[buses["MW Load"] > 0]
    tables = {
        "buses": _renamed(buses, bus="Bus ID", area="Area"),
        "lines": _renamed(
            branches,
            line="UID",
            from_bus="From Bus",
            to_bus="To Bus",
            reactance="X",
            capacity="Cont Rating",
        ),
        "units": _units(thermal),
        "bids": _bids(thermal),
        "loads": _renamed(loaded, load="Bus ID", bus="Bus ID"),
        **({} if "demand" in own else {"demand": _demand(loaded, series, day)}),
        "farms": farms,
        **({} if "wind" in own else _wind(farms, inside, series, day, settings)),
    }
    return unless_own(tables, own)


def _renamed(frame: pd.DataFrame, **columns: str) -> pd.DataFrame:
    return pd.DataFrame({ours: frame[theirs].to_numpy() for ours, theirs in columns.items()})


def _day(settings: Settings) -> date:
    try:
        return date.fromisoformat(settings.day or DAY)
    except ValueError:
        raise InputError(f"day is {settings.day!r}; write a date such as {DAY}.") from None


def _units(thermal: pd.DataFrame) -> pd.DataFrame:
    start_fuel = thermal["Start Heat Cold MBTU"] * thermal["Fuel Price $/MMBTU"]
    derived = thermal.assign(
        start=start_fuel + thermal["Non Fuel Start Cost $"],
        running=thermal["Min Up Time Hr"] >= BASE_LOAD_HOURS,
    )
    return _renamed(
        derived,
        unit="GEN UID",
        bus="Bus ID",
        min_output="PMin MW",
        max_output="PMax MW",
        ramp_up="Ramp Rate MW/Min",
        ramp_down="Ramp Rate MW/Min",
        min_up="Min Up Time Hr",
        min_down="Min Down Time Hr",
        start_cost="start",
        stop_cost="Non Fuel Shutdown Cost $",
        initially_on="running",
    )


def _bids(thermal: pd.DataFrame) -> pd.DataFrame:
    """The first block has the average heat rate, the others incremental ones (BTU/kWh)."""
    blocks, begin = [], 0
    for block in BLOCKS:
        end = (thermal[f"Output_pct_{block}"] * thermal["PMax MW"]).round(4)
        heat_rate = thermal[f"HR_incr_{block}" if block else "HR_avg_0"]
        price = heat_rate * thermal["Fuel Price $/MMBTU"] / 1000 + thermal["VOM"]
        offer = {
            "unit": thermal["GEN UID"],
            "block": block + 1,
            "size": end - begin,
            "price": price,
        }
        blocks.append(pd.DataFrame(offer))
        begin = end
    bids = pd.concat(blocks).dropna().sort_index(kind="stable")
    return bids[bids["size"] > 0].assign(currency="$").reset_index(drop=True)


def _demand(loaded: pd.DataFrame, files: list[Path], day: date) -> pd.DataFrame:
    """Each area's hourly load is shared among its buses as their `MW Load` is."""
    shares = loaded["MW Load"] / loaded.groupby("Area")["MW Load"].transform("sum")
    areas = pd.Index(loaded["Area"].unique())
    days, load = _whole_days(files, [f"area{area}_mw" for area in areas], day)
    demand = load[days.index(day)][:, areas.get_indexer(loaded["Area"])] * shares.to_numpy()
    axes = [pd.RangeIndex(1, HOURS + 1, name="period"), pd.Index(loaded["Bus ID"], name="load")]
    return tidy(axes, demand=demand.round(4))


def _wind(
    farms: pd.DataFrame, inside: Flags, files: list[Path], day: date, settings: Settings
) -> dict[str, pd.DataFrame]:
    """The day's forecast plus the errors of other days: some for scenarios, some to validate."""
    columns = [f"{farm}_{market}_mw" for market in ("da", "rt") for farm in farms["farm"]]
    days, wind = _whole_days(files, columns, day)
    forecasts, actuals = np.split(wind, 2, axis=-1)
    today, keep = days.index(day), settings.scenarios or KEPT
    past = [np.delete(series, today, axis=0) for series in (forecasts, actuals)]
    usable = int((1 - HELD_OUT) * len(past[0]))
    if keep > usable:
        raise InputError(
            f"scenarios is {keep}, but the wind history gives at most {usable}; lower it."
        )
    outcomes = resample_errors(
        forecasts[today],
        past[0],
        past[1],
        len(past[0]),
        lower=0,
        upper=farms["capacity"].to_numpy(),
        seed=settings.seed,
    )
    samples, others = np.split(outcomes, [min(samples_for(keep), usable)])
    # Clusters are formed on the wind that the model will see.
    seen = samples[:, : settings.hours, inside if inside.any() else slice(None)]
    return {
        **wind_tables(samples, keep, farms["farm"], settings.seed, seen),
        "wind_samples": wind_table(others, "sample", farms["farm"]),
    }


def _whole_days(files: list[Path], columns: list[str], day: date) -> tuple[list[date], Floats]:
    """The whole days of the file that has `columns`, and their values by day, hour and column."""
    wanted = (STAMP, *(Column(name, minimum=0) for name in columns))
    table = Table("series", "An hourly series of RTS-GMLC", wanted, key=(STAMP.name,))
    fitting = [file for file in files if has_columns(file, table)]
    if not fitting:
        raise InputError(
            f"No file in {files[0].parent} has the columns {STAMP.name}, {', '.join(columns)}; "
            "add that hourly series."
        )
    file, *others = fitting
    for other in others:
        warnings.warn(f"{other} is not used, as {file} has the same columns.", stacklevel=2)
    frame = read_table(file, table).sort_values(STAMP.name)
    stamps = frame[STAMP.name].dt
    hours = stamps.hour.groupby(stamps.date)
    whole = frame[(hours.transform("size") == HOURS) & (hours.transform("nunique") == HOURS)]
    days = list(whole[STAMP.name].dt.date.unique())
    if day not in days:
        span = f"from {days[0]} to {days[-1]}" if days else "in it"
        raise InputError(f"{file} does not have the 24 hours of {day}; choose a whole day {span}.")
    return days, whole[columns].to_numpy().reshape(len(days), HOURS, len(columns))
