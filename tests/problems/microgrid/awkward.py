"""A small case in which every kind of limit binds: half-hours, negative prices, a weak grid."""

import numpy as np
import pandas as pd

from pareto_problems.microgrid.data import TABLES

PARAMETERS = {
    "confidence": 0.85,
    "retail_price": 50.0,
    "deviation_penalty": 2.0,
    "lost_load_price": 300.0,
    "grid_mw": 5.0,
    "period_hours": 0.5,
    "price_factor": 0.5,
    "quantity_factor": 2.0,
}
PERIODS = 6


def frame(name, rows):
    columns = next(table.columns for table in TABLES if table.name == name)
    return pd.DataFrame(rows, columns=[column.name for column in columns])


def tables():
    random = np.random.default_rng(3)
    load, speed = np.array([3, 4, 9, 17, 4, 3]), np.array([13, 8, 5, 2, 26, 12])
    price = np.array([-30, 40, 110, 160, 90, 10])
    scenarios = [
        (name, t + 1, chance, *(np.array([load, speed, price, price])[:, t] * factors[t]))
        for name, chance in (("calm", 0.5), ("wild", 0.3), ("odd", 0.2))
        for factors in [1 + random.uniform(-1, 1, (PERIODS, 4)) * [0.2, 0.2, 0.5, 0.8]]
        for t in range(PERIODS)
    ]
    rows = {
        "scenarios": scenarios,
        "terms": [(3, 70, np.nan, np.nan, 4), (5, np.nan, 9, 100, np.nan)],
        "turbines": [("own", 2, 2, 3, 12, 25, 0), ("hired", 3, 1, 4, 10, 30, 35)],
        "generators": [
            ("quick", 0.2, 1.4, 5, 3, 0.5, 2.0, 1, 2, True, 1.3, 5),
            ("slow", 0.5, 2.0, 9, 6, 0.6, 0.4, 3, 2, False, 0, 1),
            ("pair", 0.3, 1.2, 6, 2, 0.3, 0.6, 2, 1, True, 0.3, 1),
            ("flat", 0.4, 0.4, 8, 1, 1.0, 1.0, 0, 0, False, 0, 9),
        ],
        "cost_segments": [
            ("quick", 2, 0.5, 60),
            ("quick", 1, 0.7, 45),
            ("slow", 1, 0.5, 20),
            ("slow", 2, 0.5, 30),
            ("slow", 3, 0.5, 30),
            ("pair", 1, 0.4, 35),
            ("pair", 2, 0.5, 50),
        ],
        "batteries": [("cell", 1.0, 0.2, 0.9, 0.5, 1.0, 0.8, 0.9, 0.8)],
        "curtailment_offers": [
            ("c1", 2, 5, 0.5, 8, 4),
            ("c2", 3, 5, 0.5, 2, 4),
            ("c3", 4, 5, 0.5, 3, 9),
        ],
        "shifting_offers": [
            ("s1", 2, 4, 0.5, 2, 1),
            ("s1", 5, 5, 1, 1, 1),
            ("s2", 3, 5, 0.5, 4, 2),
        ],
        "recovery_periods": [("s1", 1, 3), ("s1", 5, 6), ("s2", 4, 5)],
    }
    result = {name: frame(name, rows[name]) for name in rows}
    # A day-ahead sale in period 2 pays on average but loses in the worst scenario: a trade-off.
    prices = ["day_ahead_price", "real_time_price"]
    result["scenarios"].loc[[1, 7, 13], prices] = [[30, 50], [80, 30], [75, 35]]
    return result
