"""Tiny seeded cases in which every kind of constraint can bind."""

from math import inf

import numpy as np
import pandas as pd

HOURS = (1, 2, 3, 4)
SETTINGS = {"confidence": 0.7, "participation": 0.6, "reserve_minutes": 30, "spillage_price": 8}


def table(header, *rows):
    return pd.DataFrame(rows, columns=header.split())


def tiny_case(seed):
    random = np.random.default_rng(seed)
    units = table(
        "unit bus min_output max_output ramp_up ramp_down min_up min_down start_cost stop_cost "
        "initially_on initial_hours initial_output",
        ("slow", "a", 12, 50, 0.25, 0.3, 3, 2, 200, 30, True, 1, 35),
        ("mid", "b", 8, 40, 0.6, 0.4, 2, 3, 90, 10, False, 2, 0),
        ("fast", "c", 5, 45, 5, 5, 1, 1, 40, 0, False, inf, 0),
    )
    bids = [
        (unit.unit, block, size, price, period)
        for unit, base in zip(units.itertuples(), (40, 70, 110), strict=True)
        for period in (0, 3)
        for block, size, price in zip(
            (1, 2, 3, 4),
            np.array([0.15, 0.35, 0.3, 0.3]) * unit.max_output,
            base + random.uniform(0, 20, 4).cumsum().round(),
            strict=True,
        )
    ]
    loads = {"town": "c", "mill": "b", "cooling": "c", "pumps": "d"}
    return {
        "buses": table("bus", "a", "b", "c", "d"),
        "lines": table(
            "line from_bus to_bus reactance capacity",
            ("ab", "a", "b", 0.1, 30),
            ("ca", "c", "a", 0.1, 22),
            ("bc", "b", "c", 0.2, 40),
            ("cb", "c", "b", 0.3, inf),
            ("dc", "d", "c", 0.1, 24),
        ),
        "units": units,
        "bids": table("unit block size price period", *bids),
        "loads": table("load bus lost_load_price", *((*load, 280) for load in loads.items())),
        "demand": table(
            "period load demand",
            *((hour, load, random.integers(10, 30)) for hour in HOURS for load in loads),
        ),
        "providers": table(
            "load recovery_type max_curtailment max_recovery recovery_rate recovery_hours "
            "interruptions min_curtailment drop_rate pickup_rate capacity_price exercise_price",
            ("mill", 1, 0.4, 0.3, 0.6, 1, 2, 3.0, 0.25, 0.2, 3, 6),
            ("cooling", 2, 0.4, 0.2, 0.8, 1 + seed % 2, inf, 0, 1, 0.15, 2, 4),
            ("pumps", 1, 0.2, 0.3, 1.0, 1, inf, 0, 1, 1, 1, 2),
        ),
        "farms": table("farm bus capacity", ("hill", "a", 20), ("coast", "d", 45)),
        "scenarios": table("scenario probability", ("x", 0.6), ("y", 0.32), ("z", 0.08)),
        "wind": table(
            "scenario period farm available",
            *(
                (scenario, hour, farm, round(capacity * level * random.uniform(0.3, 1), 1))
                for scenario, level in (("x", 1), ("y", 0.6), ("z", 0.2))
                for hour in HOURS
                for farm, capacity in (("hill", 20), ("coast", 45))
            ),
        ),
    }
