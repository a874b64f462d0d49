"""The case `paper-scale`: the default stand-ins, at the size that the paper's figures imply.

Without demand response the paper's retailer pays $4,873,026.5, and $30,000 more makes it robust to
1.6%, so it spends about $1.9 million in the pool. The two factors give those two sums, to 0.02% and
2%. Nothing was fitted to a result with demand response.
"""

import pandas as pd

from .default_case import YEAR, default_tables, tables_for
from .weeks import mondays

DEMAND_FACTOR, PRICE_FACTOR = 0.4686, 1.25


def paper_scale_tables() -> dict[str, pd.DataFrame]:
    periods = default_tables()["periods"]
    demand = (periods["demand"] * DEMAND_FACTOR).round()
    return tables_for(mondays(YEAR), demand, (periods["pool_price"] * PRICE_FACTOR).round(2))
