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

from pareto import Problem

from ..common.arrays import Floats
from .case import Box, Case
from .rows import with_rows

KINDS = pd.Index(
    ["excess, low price", "excess, high price", "deficit, low price", "deficit, high price"],
    name="kind",
)


def add_luck(model: linopy.Model, case: Case) -> None:
    """(9), (11), (15), (45), (46) for each kind of hour, MWh."""
    coords = [KINDS, case.hours]
    kind = model.add_variables(coords=coords, name="kind", binary=True)
    offer = model.add_variables(coords=coords, name="offer_by_kind")
    imbalance = model.add_variables(0, coords=coords, name="imbalance_by_kind")
    participation = model.add_variables(0, 1, coords, name="participation_by_kind")
    exists = case.curves["exists"]
    steps = [KINDS, *map(exists.get_index, exists.dims)]
    # Participation times the binary of a step.
    share = model.add_variables(0, 1, steps, name="share", mask=exists).fillna(0)
    delivered = (share * case.curves["reduction"]).sum(["consumer", "step"])
    direction = xr.DataArray([1, 1, -1, -1], coords=[KINDS])
    net = delivered - kind * case.by_hour(case.tou)
    model.add_constraints(kind.sum("kind") == 1, name="one_kind")
    model.add_constraints(offer.sum("kind") == model["offer"], name="offer_by_kind")
    model.add_constraints(offer >= kind * case.by_hour(case.offer_min), name="lowest_offer")
    model.add_constraints(offer <= kind * case.by_hour(case.offer_max), name="highest_offer")
    model.add_constraints(share.sum("step") == participation, name="shares")
    model.add_constraints(offer + imbalance * direction == net, name="balance")


def participation_limits(problem: Problem, case: Case, box: Box) -> Problem:
    """(27), for the chosen kind of hour and the chosen steps. Steps ruled out need no rows."""
    blocks = problem.variables
    kind, participation, share, step = (
        blocks[name].positions for name in ("kind", "participation_by_kind", "share", "step")
    )
    exists = case.curves["exists"].values
    live = exists & (blocks["step"].take(problem.upper) > 0)
    hour = np.nonzero(live)[0]
    for sign, end in ((1, box.high), (-1, box.low)):
        limit = -sign * end.participation
        by_kind = [(sign, participation), (limit, kind)]
        by_step = [*((sign, own[live]) for own in share), (limit[hour], step[live])]
        problem = with_rows(problem, *by_kind, at_most=np.zeros(kind.shape))
        problem = with_rows(problem, *by_step, at_most=np.zeros(hour.size))
    upper = problem.upper.copy()
    upper[share[:, exists & ~live]] = 0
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
