"""The best case over the box, for the opportunity function.

Luck picks the inputs along with the plan, so they become variables. Prices go to an end of their
range, which makes four kinds of hour. Each kind has its own copy of the offer and participation,
zero unless the hour is of that kind. Participation can be best inside its range.
"""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pareto.base.labels import Floats
from pareto.problem import Problem

from ..common.algebra import Linear, indexes_of
from ..common.building import binary, require, variable, with_rows
from .case import Box, Case

KINDS = pd.Index(
    ["excess, low price", "excess, high price", "deficit, low price", "deficit, high price"],
    name="kind",
)


def add_luck(model: linopy.Model, case: Case) -> None:
    """(9), (11), (15), (45), (46) for each kind of hour, MWh."""
    coords = [KINDS, case.hours]
    kind = binary(model, "kind", coords)
    offer = variable(model, "offer_by_kind", over=coords)
    imbalance = variable(model, "imbalance_by_kind", 0, over=coords)
    participation = variable(model, "participation_by_kind", 0, 1, over=coords)
    exists = case.curves["exists"]
    steps = [KINDS, *indexes_of(exists).values()]
    # Participation times the binary of a step.
    share = variable(model, "share", 0, 1, over=steps, where=exists)
    delivered = (share * case.curves["reduction"]).sum("consumer", "step")
    direction = xr.DataArray([1, 1, -1, -1], coords=[KINDS])
    net = delivered - kind * case.by_hour(case.tou)
    require(model, "one_kind", kind.sum("kind") == 1)
    require(model, "offer_by_kind", offer.sum("kind") == model["offer"])
    require(model, "lowest_offer", offer >= kind * case.by_hour(case.offer_min))
    require(model, "highest_offer", offer <= kind * case.by_hour(case.offer_max))
    require(model, "shares", share.sum("step") == participation)
    require(model, "balance", offer + imbalance * direction == net)


def participation_limits(problem: Problem, case: Case, box: Box) -> Problem:
    """(27), for the chosen kind of hour and the chosen steps. Steps ruled out need no rows."""
    blocks = problem.variables
    kind, participation, share, step = (
        Linear.of(blocks[name]) for name in ("kind", "participation_by_kind", "share", "step")
    )
    live = case.curves["exists"] & (blocks["step"].take(problem.upper) > 0)
    for sign, end in ((1, box.high), (-1, box.low)):
        limit = case.by_hour(end.participation)
        problem = with_rows(problem, (participation - kind * limit) * sign <= 0)
        problem = with_rows(problem, (share.sum("kind") - step * limit) * sign <= 0, where=live)
    upper = problem.upper.copy()
    upper[blocks["share"].positions[:, (case.curves["exists"] & ~live).values]] = 0
    return replace(problem, upper=upper)


def highest_profit(problem: Problem, case: Case, box: Box) -> Problem:
    """The profit (43), (44) as the second objective, $."""
    share, offer, imbalance = (
        problem.variables[name].positions
        for name in ("share", "offer_by_kind", "imbalance_by_kind")
    )
    payment = np.broadcast_to(case.curves["reduction"] * case.curves["reward"], share.shape)
    profit = np.zeros(problem.A.shape[1])
    profit[offer] = prices_by_kind(box)
    profit[imbalance] = [box.high.excess_price] * 2 + [-box.low.deficit_price] * 2
    profit[share[share >= 0]] = -payment[share >= 0]
    return replace(problem, costs=np.array([problem.costs[0], profit]))


def prices_by_kind(box: Box) -> Floats:
    return np.array([box.low.price, box.high.price] * 2)
