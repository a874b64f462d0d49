"""The default case: the paper's Tables II and III, and seeded stand-ins for the rest.

M. Vahid-Ghavidel, N. Mahmoudi and B. Mohammadi-Ivatloo, "Self-Scheduling of Demand Response
Aggregators in Short-Term Markets Based on Information Gap Decision Theory".
"""

import numpy as np
import pandas as pd

from ..common.arrays import Floats

PERIODS = ("peak", "off-peak")
# Table II, $/MWh: the initial price, then the peak and off-peak time-of-use prices.
TARIFFS = {
    "residential": (294, 346, 213),
    "commercial": (255, 281, 205),
    "industrial": (331, 424, 135),
}
# Table III: a row for the period of the demand, a column for the period of the price.
ELASTICITIES = {
    "residential": ((-0.15, 0.05), (0.02, -0.03)),
    "commercial": ((-0.16, 0.06), (0.03, -0.04)),
    "industrial": ((-0.2, 0.1), (0.07, -0.08)),
}
HOURS = np.arange(1, 25)
PEAK = (HOURS >= 9) & (HOURS <= 22)
STEPS = 25

SEED = 0
# Stand-ins. Demand in MWh: its base, and the height, hour and width of its daily rise.
DEMAND = {
    "residential": (1300, 1200, 19, 3.5),
    "commercial": (1200, 1300, 13.5, 4.0),
    "industrial": (2300, 400, 13, 6.0),
}
# The last step's share of demand, and the first and last rewards in $/MWh.
CURVES = {
    "residential": (0.15, 4, 100),
    "commercial": (0.12, 6, 114),
    "industrial": (0.18, 8, 128),
}


def default_tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(SEED)
    demand = pd.DataFrame(
        [
            (hour, consumer, round(value))
            for consumer, (base, *rise) in DEMAND.items()
            for hour, value in zip(HOURS, base + _rise(*rise), strict=True)
        ],
        columns=["hour", "consumer", "demand"],
    )
    return {
        "hours": _hours(random),
        "demand": demand,
        "tariffs": pd.DataFrame(
            [
                (consumer, period, initial, price)
                for consumer, (initial, *prices) in TARIFFS.items()
                for period, price in zip(PERIODS, prices, strict=True)
            ],
            columns=["consumer", "period", "initial_price", "tou_price"],
        ),
        "elasticities": pd.DataFrame(
            [
                (consumer, PERIODS[row], PERIODS[column], value)
                for consumer, matrix in ELASTICITIES.items()
                for (row, column), value in np.ndenumerate(matrix)
            ],
            columns=["consumer", "period", "price_period", "elasticity"],
        ),
        "rewards": _rewards(demand),
    }


def _rise(height: float, hour: float, width: float) -> Floats:
    return height * np.exp(-0.5 * ((HOURS - hour) / width) ** 2)


def _hours(random: np.random.Generator) -> pd.DataFrame:
    """Stand-in: a summer working day, dearest in the afternoon."""
    price = (24 + _rise(70, 15.5, 3.5)) * random.lognormal(0, 0.05, HOURS.size)
    return pd.DataFrame(
        {
            "hour": HOURS,
            "period": np.where(PEAK, *PERIODS),
            "price": price.round(2),
            "participation": random.uniform(0.6, 0.9, HOURS.size).round(2),
            "offer_min": -500.0,
            "offer_max": 1000.0,
        }
    )


def _rewards(demand: pd.DataFrame) -> pd.DataFrame:
    """Stand-in: equal steps, the first of which gives up nothing."""
    rows = [
        (hour, consumer, step + 1, round(share * load * place, 1), low + (high - low) * place)
        for hour, consumer, load in demand.itertuples(index=False)
        for share, low, high in [CURVES[consumer]]
        for step, place in enumerate(np.linspace(0, 1, STEPS))
    ]
    table = pd.DataFrame(rows, columns=["hour", "consumer", "step", "reduction", "reward"])
    return table.round({"reward": 2})
