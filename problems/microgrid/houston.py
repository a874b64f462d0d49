"""The case `houston`: forecasts of prices and load from public data, with nothing fitted.

They are the means of the weekdays of June to August 2024, hour by hour: prices at the Houston hub,
and system load scaled to the default peak of 19 MW. Source: ERCOT. The wind, the generators and
the battery's efficiencies are still the default stand-ins.
"""

import pandas as pd

from .default_case import default_tables

FORECAST = {
    "load_mw": (
        *(14.2, 13.6, 13.1, 12.8, 12.7, 12.8, 13.1, 13.3, 13.9, 14.8, 15.7, 16.6),
        *(17.5, 18.2, 18.6, 18.9, 19.0, 19.0, 18.7, 18.1, 17.5, 17.0, 16.1, 15.1),
    ),
    "day_ahead_price": (
        *(19.6, 17.6, 16.4, 16.1, 16.6, 18.5, 19.6, 18.2, 15.4, 15.4, 18.6, 23.1),
        *(28.4, 34.8, 38.7, 42.4, 46.0, 44.0, 52.0, 107.6, 77.4, 34.5, 25.7, 21.1),
    ),
    "real_time_price": (
        *(19.9, 18.4, 17.2, 16.9, 17.5, 19.7, 22.0, 19.8, 16.1, 16.2, 22.5, 24.7),
        *(30.0, 33.0, 35.1, 35.2, 33.9, 33.5, 37.0, 125.8, 86.9, 31.0, 23.9, 21.2),
    ),
}


def houston_tables() -> dict[str, pd.DataFrame]:
    tables = default_tables()
    return tables | {"forecast": tables["forecast"].assign(**FORECAST)}
