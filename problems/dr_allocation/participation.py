"""Each customer's participation rate, and its CVaR."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from pareto import CVaR, InputError

from .data import Settings


def participation(stated: pd.Series, past: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """`participation` and `participation_cvar` by customer. High rates are the costly tail."""
    by_customer = _event_rates(past).groupby("customer")
    mean = by_customer.mean().reindex(stated.index).fillna(stated)
    if settings.cvar == "normal":
        cvar = mean * (1 + settings.volatility * _normal_tail_mean(settings.confidence))
        lack = "neither a participation rate in customers nor an allocation in past_events"
    else:
        measure = CVaR(settings.confidence)
        cvar = by_customer.agg(
            lambda rates: measure.evaluate(rates.to_numpy(), np.full(len(rates), 1 / len(rates)))
        ).reindex(stated.index)
        lack = "no allocation in the table past_events, which cvar='empirical' needs"
    for customer in cvar.index[cvar.isna()]:
        raise InputError(f"Customer {customer!r} has {lack}.")
    return pd.DataFrame({"participation": mean, "participation_cvar": cvar})


def _event_rates(past: pd.DataFrame) -> pd.Series:
    """(16), actual over allocated, for each event in which a customer was called."""
    totals = past.groupby(["customer", "event"])[["actual_kw", "allocated_kw"]].sum()
    called = totals[totals.allocated_kw > 0]
    return called.actual_kw / called.allocated_kw


def _normal_tail_mean(confidence: float) -> float:
    normal = NormalDist()
    return normal.pdf(normal.inv_cdf(confidence)) / (1 - confidence)
