"""Tables 1 to 3 of the paper, as printed.

J.-H. Kim, J. Lee and S.-K. Joo, "Risk-Based Allocation of Demand Response Resources Using
Conditional Value-at Risk (CVaR) Assessment", 2014.
"""

import pandas as pd

from pareto import Tables

from .data import CUSTOMERS

_CUSTOMERS = (
    (1, "A", 50, 5, 12, 10, 1, 2, 0.478),
    (2, "A", 200, 20, 50, 40, 2, 1, 0.341),
    (3, "A", 110, 11, 28, 22, 3, 1, 0.437),
    (4, "A", 260, 26, 65, 52, 1, 2, 10.324),
    (5, "A", 290, 29, 72, 58, 2, 1, 12.617),
    (6, "B", 180, 18, 45, 36, 3, 1, 0.224),
    (7, "B", 200, 20, 50, 40, 1, 2, 0.938),
    (8, "B", 290, 29, 73, 60, 2, 1, 0.943),
    (9, "B", 249, 25, 62, 49, 3, 1, 0.970),
)
_PERIODS = {
    "period": (1, 2, 3, 4, 5, 6),
    "scheduled_kw": (860, 950, 970, 1010, 930, 850),
    "price": (700, 700, 1076, 1171, 1050, 1050),
}
_INCENTIVES = {"A": (350, 350, 538, 586, 525, 525), "B": (280, 280, 430, 468, 420, 420)}


def default_tables() -> Tables:
    incentives = pd.DataFrame({"period": _PERIODS["period"], **_INCENTIVES})
    return {
        "customers": pd.DataFrame(_CUSTOMERS, columns=[c.name for c in CUSTOMERS.columns]),
        "periods": pd.DataFrame(_PERIODS),
        "incentives": incentives.melt("period", var_name="program", value_name="incentive"),
    }
