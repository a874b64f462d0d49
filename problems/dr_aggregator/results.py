"""The aggregator's result tables. Energy is in MWh, prices in $/MWh and profit in $."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pareto import Block

from ..common.arrays import Floats
from ..common.tables import tidy
from .best_case import prices_by_kind
from .case import Box, Case
from .model import Corners, corners

Variables = Mapping[str, Block]
# MWh below which an imbalance is rounding.
BALANCED = 1e-6


def worst_case_tables(
    case: Case, variables: Variables, outcomes: Corners, x: Floats
) -> dict[str, pd.DataFrame]:
    plan = _plan(variables, x)
    profits = outcomes.profits(*plan)
    worst = profits.argmin(axis=0), np.arange(case.hours.size)
    outcome = Corners(
        outcomes.participation[worst],
        outcomes.price[worst],
        outcomes.imbalance_price[worst],
        case.tou,
    )
    return {**_decisions(case, variables, x), "worst_case": _outcome(case, outcome, plan)}


def best_case_tables(
    case: Case, variables: Variables, box: Box, x: Floats
) -> dict[str, pd.DataFrame]:
    kind = variables["kind"].take(x).argmax(axis=0)
    outcome = Corners(
        variables["participation_by_kind"].take(x).sum(axis=0),
        prices_by_kind(box)[kind, np.arange(kind.size)],
        np.where(kind < 2, box.high.excess_price, box.low.deficit_price),
        case.tou,
    )
    plan = _plan(variables, x)
    return {**_decisions(case, variables, x), "best_case": _outcome(case, outcome, plan)}


def _plan(variables: Variables, x: Floats) -> list[Floats]:
    return [variables[name].take(x) for name in ("offer", "reduction", "payment")]


def _decisions(case: Case, variables: Variables, x: Floats) -> dict[str, pd.DataFrame]:
    offer, reduction, payment = _plan(variables, x)
    delivered = case.forecast.participation * reduction
    forecast = corners(case, case.box(0, 0))
    schedule = pd.DataFrame(
        {
            "hour": case.hours,
            "offer": offer,
            "time_of_use": case.tou,
            "rewarded_reduction": delivered,
            **_imbalance(delivered - case.tou - offer),
            "profit": forecast.profits(offer, reduction, payment).min(axis=0),
        }
    )
    chosen = np.nanargmax(variables["step"].take(x), axis=-1)
    steps = *np.indices(chosen.shape), chosen
    consumers = tidy(
        [case.hours, case.tou_by_consumer.columns],
        step=case.curves["step"].values[chosen],
        reward=case.curves["reward"].values[steps],
        reduction=case.curves["reduction"].values[steps],
        time_of_use=case.tou_by_consumer.to_numpy(),
    )
    return {"schedule": schedule, "consumers": consumers}


def _outcome(case: Case, outcome: Corners, plan: list[Floats]) -> pd.DataFrame:
    offer, reduction, _ = plan
    delivered = outcome.participation * reduction
    return pd.DataFrame(
        {
            "hour": case.hours,
            "participation": outcome.participation,
            "price": outcome.price,
            "imbalance_price": outcome.imbalance_price,
            "rewarded_reduction": delivered,
            **_imbalance(delivered - case.tou - offer),
            "profit": outcome.profits(*plan),
        }
    )


def _imbalance(surplus: Floats) -> dict[str, object]:
    surplus = np.where(np.abs(surplus) > BALANCED, surplus, 0.0)
    condition = np.select([surplus > 0, surplus < 0], ["excess", "deficit"], "balanced")
    return {"imbalance": surplus, "condition": condition}
