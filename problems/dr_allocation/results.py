"""A solution as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pareto import Block

from ..common.arrays import Floats
from ..common.tables import tidy
from .case import Case


def risk_by_period(exposure: Floats, scheduled: Floats, reduction: Floats) -> Floats:
    """The left side of (15) over the period's income; 0 where nothing is scheduled."""
    return (exposure * reduction).sum(axis=0) / np.where(scheduled > 0, scheduled, np.inf)


def report(case: Case, variables: Mapping[str, Block], x: Floats) -> dict[str, pd.DataFrame]:
    reduction = variables["reduction"].take(x).round(9) + 0.0
    cost = reduction * case.incentive.to_numpy()
    scheduled = case.periods.scheduled_kw.to_numpy()
    income = scheduled * case.periods.price.to_numpy()
    risk = risk_by_period(case.exposure.to_numpy(), scheduled, reduction)
    return {
        "allocation": tidy(
            [case.customers.index, case.periods.index],
            on=variables["on"].take(x) > 0.5,
            reduction_kw=reduction,
            cost=cost,
        ),
        "customers": case.customers[["program", "participation", "participation_cvar"]]
        .assign(reduction_kw=reduction.sum(axis=1), cost=cost.sum(axis=1))
        .reset_index(),
        "periods": case.periods[["scheduled_kw"]]
        .assign(income=income, cost=cost.sum(axis=0), cost_cvar=risk * income, risk_tolerance=risk)
        .reset_index(),
    }
