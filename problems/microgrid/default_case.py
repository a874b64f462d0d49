"""The default case.

Tables I, III and IV and the wind farm are from D. T. Nguyen and L. B. Le, "Risk-Constrained Profit
Maximization for Microgrid Aggregators with Demand Response", IEEE Transactions on Smart Grid, 2015.
The forecasts, the generators and the battery's efficiencies are stand-ins: it does not print them.
"""

import pandas as pd

from .data import TABLES

# Stand-in for Fig. 1: a summer day with a night wind. As the text says, the day-ahead price is
# below the real-time price in hours 3 to 6 and above it in 14 to 18; it peaks in 14, 17 and 18.
FORECAST = [
    (1, 11.2, 9.8, 33.0, 32.0),
    (2, 10.5, 10.1, 30.0, 32.0),
    (3, 10.1, 10.3, 27.0, 33.0),
    (4, 9.9, 10.0, 25.0, 32.0),
    (5, 10.1, 9.6, 26.0, 32.0),
    (6, 10.9, 9.1, 29.0, 35.0),
    (7, 12.3, 8.4, 35.0, 36.0),
    (8, 13.8, 7.8, 39.0, 38.0),
    (9, 15.0, 7.3, 43.0, 44.0),
    (10, 15.9, 7.0, 47.0, 45.0),
    (11, 16.6, 6.8, 53.0, 51.0),
    (12, 17.1, 6.9, 56.0, 57.0),
    (13, 17.5, 7.2, 61.0, 59.0),
    (14, 17.9, 7.5, 72.0, 64.0),
    (15, 18.2, 7.7, 67.0, 61.0),
    (16, 18.6, 7.6, 69.0, 62.0),
    (17, 19.0, 7.4, 76.0, 67.0),
    (18, 18.8, 7.3, 75.0, 67.0),
    (19, 18.1, 7.6, 62.0, 60.0),
    (20, 17.3, 8.1, 55.0, 56.0),
    (21, 16.4, 8.6, 52.0, 50.0),
    (22, 15.0, 9.0, 45.0, 46.0),
    (23, 13.4, 9.4, 39.0, 38.0),
    (24, 12.1, 9.7, 35.0, 34.0),
]
# Stand-ins for the two microturbines and the fuel cell, which is the slowest and dearest to start.
GENERATORS = [
    ("MT1", 0.5, 2.0, 30.0, 15.0, 1.0, 1.0, 2, 2, False, 0.0, 24),
    ("MT2", 0.3, 1.5, 21.0, 10.0, 1.5, 1.5, 1, 1, False, 0.0, 24),
    ("FC", 0.3, 1.5, 16.0, 30.0, 0.6, 0.6, 3, 3, False, 0.0, 24),
]
COST_SEGMENTS = [
    ("MT1", 1, 0.5, 44.0),
    ("MT1", 2, 0.5, 48.0),
    ("MT1", 3, 0.5, 53.0),
    ("MT2", 1, 0.4, 52.0),
    ("MT2", 2, 0.4, 57.0),
    ("MT2", 3, 0.4, 63.0),
    ("FC", 1, 0.4, 39.0),
    ("FC", 2, 0.4, 43.0),
    ("FC", 3, 0.4, 48.0),
]
TURBINES = [("WP", 18, 1.0, 3.0, 12.0, 30.0, 35.0)]
# Table I, then the stand-in efficiencies.
BATTERIES = [("BES", 5.0, 0.3, 0.9, 0.5, 1.0, 1.0, 0.95, 0.95)]
# Table III.
CURTAILMENT_OFFERS = [
    ("LC1", 1, 24, 2.0, 6.0, 10.0),
    ("LC2", 1, 24, 2.0, 8.0, 10.0),
    ("LC3", 1, 24, 2.0, 10.0, 10.0),
]
# Table IV.
SHIFTING_OFFERS = [
    ("LS1", 9, 11, 2.0, 5.0, 5.0),
    ("LS1", 15, 19, 3.0, 5.0, 5.0),
    ("LS1", 20, 20, 2.0, 5.0, 5.0),
    ("LS2", 7, 8, 1.0, 10.0, 5.0),
    ("LS2", 9, 9, 2.0, 10.0, 5.0),
    ("LS2", 15, 15, 1.0, 10.0, 5.0),
    ("LS2", 16, 16, 2.0, 10.0, 5.0),
    ("LS2", 17, 19, 3.0, 10.0, 5.0),
    ("LS3", 8, 11, 1.0, 15.0, 5.0),
    ("LS3", 17, 20, 2.0, 15.0, 5.0),
]
RECOVERY_PERIODS = [
    ("LS1", 5, 22),
    ("LS2", 4, 10),
    ("LS2", 14, 20),
    ("LS3", 6, 12),
    ("LS3", 15, 23),
]


def default_tables() -> dict[str, pd.DataFrame]:
    rows = {
        "forecast": FORECAST,
        "turbines": TURBINES,
        "generators": GENERATORS,
        "cost_segments": COST_SEGMENTS,
        "batteries": BATTERIES,
        "curtailment_offers": CURTAILMENT_OFFERS,
        "shifting_offers": SHIFTING_OFFERS,
        "recovery_periods": RECOVERY_PERIODS,
    }
    return {
        table.name: pd.DataFrame(
            rows.get(table.name, []), columns=[column.name for column in table.columns]
        )
        for table in TABLES
    }
