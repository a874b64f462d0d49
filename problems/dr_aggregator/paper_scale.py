"""The case `paper-scale`: a Queensland summer working day, at the paper's level of profit.

The paper's profit is $344,860. Its Table IV loses 35% of that when participation falls by 98.1%,
so rewards earn 35.7% and the tariff the rest. The two factors give those two sums, to 0.1%.
"""

import numpy as np
import pandas as pd

from .default_case import HOURS, default_tables

# The means of January 2019's weekdays in region QLD1, hour by hour. Source: AEMO.
LOAD_MW = (
    *(6053, 5836, 5741, 5701, 5750, 5936, 6329, 6708, 6880, 6902, 6928, 6989),
    *(7123, 7320, 7535, 7799, 8076, 8179, 8138, 8155, 7816, 7346, 6934, 6434),
)
PRICES = (
    *(75.7, 73.3, 71.0, 72.6, 74.2, 81.9, 103.0, 86.6, 92.6, 97.6, 97.1, 101.6),
    *(105.8, 117.8, 124.1, 135.5, 140.3, 134.4, 135.8, 123.6, 104.3, 90.7, 92.2, 80.2),
)
# The aggregator's share of that load, and a factor on the default reward curves' share of demand.
LOAD_SHARE, DEPTH = 0.3604, 0.7121


def paper_scale_tables() -> dict[str, pd.DataFrame]:
    """Consumers keep their default shares of each hour. Participation is still a stand-in."""
    tables = default_tables()
    demand, rewards = tables["demand"], tables["rewards"]
    load = pd.Series(LOAD_SHARE * np.array(LOAD_MW), HOURS)
    factors = load / demand.groupby("hour")["demand"].sum()
    demand["demand"] = (demand["demand"] * demand["hour"].map(factors)).round(1)
    rewards["reduction"] = (DEPTH * rewards["reduction"] * rewards["hour"].map(factors)).round(2)
    tables["hours"]["price"] = PRICES
    return tables
