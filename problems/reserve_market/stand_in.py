"""Stand-in data. The paper prints neither its network, units, load shape nor wind.

From Paterakis et al. (2018), section V.A and Table IV: the numbers of buses, branches, stations
and units, each technology's capacity and price range, the peak load, the wind capacity, 70
scenarios reduced to 20, and all figures for demand response. The rest is made up.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pareto import Tables

from ..common.arrays import Floats
from .data import Settings
from .sampling import daily_shape, draw_load_factors, samples_for, wind_tables


@dataclass(frozen=True)
class Technology:
    prices: tuple[float, float]  # €/MWh, Table IV
    least: float  # share of capacity
    ramp: float  # share of capacity a minute
    min_up: int
    min_down: int
    start_cost: float  # € a MW of capacity
    initially_on: bool


TECHNOLOGIES = {
    "ICE": Technology((69.96, 163.45), 0.45, 0.04, 2, 1, 12, True),
    "steam": Technology((76.89, 166.08), 0.50, 0.015, 8, 6, 60, True),
    "CCGT": Technology((147.75, 147.75), 0.40, 0.025, 4, 3, 45, False),
    "OCGT": Technology((124.21, 284.73), 0.20, 0.08, 1, 1, 15, False),
}
# Share of the peak, hour by hour: a summer day with a noon and an evening peak.
LOAD_SHAPE = (
    *(0.70, 0.64, 0.60, 0.58, 0.57, 0.58, 0.62, 0.71, 0.81, 0.89, 0.94, 0.97),
    *(0.99, 0.97, 0.93, 0.90, 0.89, 0.90, 0.92, 0.96, 1.00, 0.97, 0.88, 0.78),
)


@dataclass(frozen=True)
class Island:
    peak: float  # MW
    hours: tuple[int, ...]  # of the day
    scenarios: int
    load_shares: dict[int, float]  # bus: %
    providers: tuple[int, ...]  # buses
    lines: tuple[tuple[int, int, float, float], ...]  # buses, reactance, MW
    units: dict[str, tuple[tuple[int, float], ...]]  # technology: bus and MW, the cheapest first
    farms: dict[int, float]  # bus: MW
    tie: tuple[int, int, float, float]  # to a second island
    even: bool = False  # whether the scenarios are about equally likely


# fmt: off
CRETE = Island(
    peak=626.2,
    hours=tuple(range(24)),
    scenarios=20,
    load_shares={
        1: 3, 2: 4, 3: 13, 4: 3.5, 5: 9, 6: 2, 7: 5, 8: 8, 9: 15, 10: 7, 11: 5, 12: 1.5, 13: 3,
        14: 8, 15: 5, 16: 4, 17: 1, 18: 3,
    },
    providers=(9, 3, 5, 11, 15),
    lines=(
        (1, 2, 0.050, 117), (2, 3, 0.020, 117), (3, 4, 0.045, 170), (4, 5, 0.050, 170),
        (3, 5, 0.095, 170), (5, 6, 0.035, 117), (5, 7, 0.100, 170), (6, 11, 0.080, 117),
        (7, 8, 0.015, 200), (7, 9, 0.020, 200), (8, 9, 0.010, 170), (9, 10, 0.012, 170),
        (7, 10, 0.030, 170), (7, 12, 0.045, 117), (12, 11, 0.030, 117), (11, 13, 0.050, 117),
        (13, 16, 0.085, 90), (10, 14, 0.045, 170), (14, 15, 0.050, 117), (15, 16, 0.040, 117),
        (16, 17, 0.060, 170), (17, 18, 0.020, 170), (18, 19, 0.045, 170), (19, 16, 0.075, 200),
    ),
    units={
        "ICE": ((19, 51.5), (19, 50.5), (7, 10.4), (7, 10.2), (7, 9.8), (7, 9.6)),
        "steam": ((19, 49), (19, 48), (7, 24.5), (7, 23.5), (7, 23), (7, 14.5), (7, 13.5)),
        "CCGT": ((3, 110),),
        "OCGT": (
            (7, 32), (3, 57), (3, 55), (7, 28), (7, 27), (3, 29), (3, 19), (7, 14), (7, 13),
            (3, 14), (3, 11),
        ),
    },
    farms={1: 12, 2: 8, 6: 10, 11: 18, 12: 22, 13: 9, 15: 14, 16: 11, 17: 36, 18: 32, 19: 14},
    tie=(18, 3, 0.200, 50),
)
# fmt: on
SMALL = Island(
    peak=160,
    hours=(3, 7, 11, 15, 19, 23),
    scenarios=5,
    load_shares={1: 15, 2: 38, 3: 32, 4: 15},
    providers=(3, 4),
    lines=(
        (1, 2, 0.05, 50),
        (1, 3, 0.08, 60),
        (2, 3, 0.04, 60),
        (2, 4, 0.06, 60),
        (3, 4, 0.05, 60),
    ),
    units={"ICE": ((1, 50),), "steam": ((1, 60),), "OCGT": ((2, 45), (4, 30))},
    farms={1: 35, 4: 25},
    tie=(4, 2, 0.2, 15),
)
# The paper trades reserve against spillage. But at a probability of 1/70, lost load at 1,000 €/MWh
# is cheaper than any reserve, so rare scenarios invite shedding. crete-even has none below 3/70.
ISLANDS = {"crete": CRETE, "crete-even": replace(CRETE, even=True), "small": SMALL}


def default_tables(settings: Settings) -> Tables:
    island = ISLANDS[settings.system]
    keep = settings.scenarios or island.scenarios
    samples = draw_wind(settings, samples_for(keep), np.random.default_rng(settings.seed))
    parts = [_island_tables(island, _hours(settings), prefix) for prefix in _prefixes(settings)]
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]
    }
    if len(parts) > 1:
        sender, receiver, reactance, capacity = island.tie
        tie = ("tie", f"A-B{sender}", f"B-B{receiver}", reactance, capacity)
        tables["lines"].loc[len(tables["lines"])] = tie
    if settings.case in "AC":
        tables["providers"] = tables["providers"].iloc[:0]
    return tables | wind_tables(
        samples, keep, tables["farms"]["farm"], settings.seed, even=island.even
    )


def draw_wind(settings: Settings, count: int, random: np.random.Generator) -> Floats:
    """Equally likely days of wind (MW), by sample, hour and farm. A second island has the same."""
    island, hours = ISLANDS[settings.system], _hours(settings)
    capacity = np.array(list(island.farms.values()), dtype=float)
    expected = np.tile(daily_shape(hours)[:, None], capacity.size)
    wind = capacity * draw_load_factors(expected, hours, count, random)
    return np.tile(wind, len(_prefixes(settings)))


def _hours(settings: Settings) -> np.ndarray:
    """Hours since the first midnight; beyond one day the pattern repeats."""
    day = np.array(ISLANDS[settings.system].hours)
    days, places = np.divmod(np.arange(settings.hours or day.size), day.size)
    return 24 * days + day[places]


def _prefixes(settings: Settings) -> tuple[str, ...]:
    return ("A-", "B-") if settings.case in "CD" else ("",)


def _island_tables(island: Island, hours: np.ndarray, prefix: str) -> dict[str, pd.DataFrame]:
    def named(kind: str, numbers: object) -> list[str]:
        return [f"{prefix}{kind}{number}" for number in np.array(numbers)]

    senders, receivers, reactances, capacities = zip(*island.lines, strict=True)
    loads, farms = list(island.load_shares), list(island.farms)
    demand = [
        (period, load, round(island.peak * LOAD_SHAPE[hour % 24] * share / 100, 5))
        for period, hour in enumerate(hours, 1)
        for load, share in zip(named("D", loads), island.load_shares.values(), strict=True)
    ]
    columns = {
        "buses": {"bus": named("B", sorted({*senders, *receivers})), "area": prefix[:1] or "1"},
        "lines": {
            "line": named("L", range(1, len(senders) + 1)),
            "from_bus": named("B", senders),
            "to_bus": named("B", receivers),
            "reactance": reactances,
            "capacity": capacities,
        },
        "loads": {"load": named("D", loads), "bus": named("B", loads), "lost_load_price": 1000},
        "providers": {
            "load": named("D", island.providers),
            "recovery_type": 1,
            "max_curtailment": 0.1,
            "max_recovery": 0.1,
            "recovery_rate": 0.9,
            "recovery_hours": 2,
            "drop_rate": 10,
            "pickup_rate": 10,
            "capacity_price": 5,
            "exercise_price": 10,
        },
        "farms": {
            "farm": named("W", farms),
            "bus": named("B", farms),
            "capacity": list(island.farms.values()),
        },
    }
    return {
        **{name: pd.DataFrame(table) for name, table in columns.items()},
        "demand": pd.DataFrame(demand, columns=["period", "load", "demand"]),
        **_unit_tables(island, prefix),
    }


def _unit_tables(island: Island, prefix: str) -> dict[str, pd.DataFrame]:
    """Each offer spans 30% of its technology's price range; together they span all of it."""
    units = []
    bids: list[tuple[str, int, float, float]] = []
    for name, members in island.units.items():
        kind = TECHNOLOGIES[name]
        for place, (bus, capacity) in enumerate(members):
            unit, least = f"{prefix}{name}{place + 1}", round(kind.least * capacity, 1)
            units.append(
                {
                    "unit": unit,
                    "bus": f"{prefix}B{bus}",
                    "min_output": least,
                    "max_output": capacity,
                    "ramp_up": round(kind.ramp * capacity, 3),
                    "ramp_down": round(kind.ramp * capacity, 3),
                    "min_up": kind.min_up,
                    "min_down": kind.min_down,
                    "start_cost": round(kind.start_cost * capacity),
                    "stop_cost": round(0.1 * kind.start_cost * capacity),
                    "initially_on": kind.initially_on,
                    "initial_hours": 6,
                    "initial_output": round(0.75 * capacity * kind.initially_on, 1),
                }
            )
            step = round((capacity - least) / 3, 2)
            sizes = (least, step, step, round(capacity - least - 2 * step, 2))
            rank = 0.7 * place / max(len(members) - 1, 1)
            prices = np.interp(rank + np.linspace(0, 0.3, len(sizes)), (0, 1), kind.prices)
            bids += zip([unit] * 4, range(1, 5), sizes, prices.round(2), strict=True)
    return {
        "units": pd.DataFrame(units),
        "bids": pd.DataFrame(bids, columns=["unit", "block", "size", "price"]),
    }
