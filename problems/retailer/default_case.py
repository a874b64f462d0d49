"""The default case: the paper's Tables 1 and 2 and stated sizes, and seeded stand-ins for the rest.

R. Nourollahi, S. Nojavan and K. Zare, "Risk-based Energy Procurement of Retailer in the Presence
of Demand Response Exchange", Journal of Energy Management and Technology, 2018.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .weeks import WINTER, mondays, month_of

Contracts = Mapping[str, tuple[tuple[int, ...], tuple[int, ...]]]

# Table 1: the months that each contract covers, and the prices of its blocks in $/MWh.
FORWARDS: Contracts = {
    "F1": ((1, 2, 3), (40, 45, 50, 55, 60, 65)),
    "F2": ((6, 7, 8, 9), (38, 42, 46, 50, 54, 58)),
    "F3": ((12,), (39, 44, 49, 54, 59, 64)),
}
# Table 2.
FORWARD_DR: Contracts = {
    "FDR1": ((1,), (35, 37, 39, 41, 43, 45)),
    "FDR2": ((2,), (32, 34, 36, 38, 40, 42)),
    "FDR3": ((3,), (29, 31, 33, 35, 37, 39)),
    "FDR4": ((6,), (33, 35, 37, 39, 41, 43)),
    "FDR5": ((7,), (45, 47, 49, 51, 53, 55)),
    "FDR6": ((8,), (51, 53, 55, 57, 59, 61)),
    "FDR7": ((9,), (56, 58, 60, 62, 64, 66)),
    "FDR8": ((12,), (69, 71, 73, 75, 77, 79)),
}
# Section 5; sizes in MW.
YEAR = 2012
FORWARD_BLOCK, FORWARD_DR_BLOCK, OPTION_VOLUME = 450.0, 75.0, 50.0
STEPS, REWARDED_SHARE = 14, 0.3

SEED = 0
# Stand-ins. Prices follow the level of each month in Table 2; these are multiples of it.
LEVELS = {months[0]: float(np.mean(prices)) for months, prices in FORWARD_DR.values()}
OPTION_PRICES = (1.0, 1.1, 1.2, 1.3)
REWARDS = (0.5, 1.9)
SUMMER_DEMAND, WINTER_DEMAND = 7000.0, 6300.0


def default_tables() -> dict[str, pd.DataFrame]:
    """Demand and pool prices are stand-ins."""
    random = np.random.default_rng(SEED)
    weeks = mondays(YEAR)
    months = [month_of(week) for week in weeks]
    demand = np.where(np.isin(months, WINTER), WINTER_DEMAND, SUMMER_DEMAND)
    demand *= random.normal(1, 0.04, len(weeks))
    price = np.array([LEVELS[month] for month in months]) * random.lognormal(0, 0.15, len(weeks))
    return tables_for(weeks, demand.round(), price.round(2))


def tables_for(
    weeks: Sequence[pd.Timestamp], demand: ArrayLike, pool_price: ArrayLike
) -> dict[str, pd.DataFrame]:
    """The default contracts, laid over the weeks that start on the given Mondays."""
    periods = pd.DataFrame(
        {
            "period": np.arange(1, len(weeks) + 1),
            "label": [f"week of {week:%Y-%m-%d}" for week in weeks],
            "demand": demand,
            "pool_price": pool_price,
            "duration": 1.0,
        }
    )
    calendar = periods.assign(
        year=[week.year for week in weeks], month=[month_of(week) for week in weeks]
    )
    return {
        "periods": periods,
        "forwards": _blocks(FORWARDS, FORWARD_BLOCK, calendar),
        "forward_dr": _blocks(FORWARD_DR, FORWARD_DR_BLOCK, calendar),
        "options": _options(calendar),
        "rewards": _rewards(calendar),
    }


def _blocks(contracts: Contracts, limit: float, calendar: pd.DataFrame) -> pd.DataFrame:
    several_years = calendar["year"].nunique() > 1
    rows = []
    for name, (months, prices) in contracts.items():
        for year, periods in calendar[calendar["month"].isin(months)].groupby("year")["period"]:
            contract = f"{name} {year}" if several_years else name
            rows += [
                (contract, f"B{place}", periods.min(), periods.max(), float(price), limit)
                for place, price in enumerate(prices, start=1)
            ]
    columns = ["contract", "block", "first_period", "last_period", "price", "limit"]
    return pd.DataFrame(rows, columns=columns)


def _options(calendar: pd.DataFrame) -> pd.DataFrame:
    """Stand-in for Fig. 5."""
    rows = [
        (f"PO{place}", week.period, round(LEVELS[week.month] * multiple, 2), OPTION_VOLUME)
        for place, multiple in enumerate(OPTION_PRICES, start=1)
        for week in calendar.itertuples()
    ]
    return pd.DataFrame(rows, columns=["option", "period", "price", "volume"])


def _rewards(calendar: pd.DataFrame) -> pd.DataFrame:
    """Stand-in for Fig. 6: equal steps above a step 0 that gives up nothing."""
    rows = [
        (
            week.period,
            step,
            round(REWARDED_SHARE * week.demand * step / STEPS, 1),
            round(LEVELS[week.month] * multiple, 2),
        )
        for week in calendar.itertuples()
        for step, multiple in enumerate(np.linspace(*REWARDS, STEPS + 1))
    ]
    return pd.DataFrame(rows, columns=["period", "step", "reduction", "reward"])
