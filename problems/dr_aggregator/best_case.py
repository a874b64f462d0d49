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

from pareto.labels import Floats
from pareto.problem import Problem

from .case import Box, Case
from .rows import at_most

KINDS = pd.Index(
    ["excess, low price", "excess, high price", "deficit, low price", "deficit, high price"],
    name="kind",
)


def add_luck(model: linopy.Model, case: Case) -> None:
    """(9), (11), (15), (45), (46) for each kind of hour, MWh."""
    coords = [KINDS, case.hours]
    kind = model.add_variables(binary=True, coords=coords, name="kind")
    offer = model.add_variables(coords=coords, name="offer_by_kind")
    imbalance = model.add_variables(lower=0, coords=coords, name="imbalance_by_kind")
    participation = model.add_variables(0, 1, coords=coords, name="participation_by_kind")
    exists = case.curves["exists"].expand_dims(kind=KINDS)
    # Participation times the binary of a step.
    share = model.add_variables(xr.zeros_like(exists, float), 1, mask=exists, name="share").fillna(
        0
    )
    delivered = (share * case.curves["reduction"]).sum(["consumer", "step"])
    direction = xr.DataArray([1, 1, -1, -1], coords=[KINDS])
    net = delivered - kind * case.by_hour(case.tou)
    model.add_constraints(kind.sum("kind") == 1, name="one_kind")
    model.add_constraints(offer.sum("kind") == model["offer"], name="offer_by_kind")
    model.add_constraints(offer >= kind * case.by_hour(case.offer_min), name="lowest_offer")
    model.add_constraints(offer <= kind * case.by_hour(case.offer_max), name="highest_offer")
    model.add_constraints(share.sum("step") == participation, name="shares")
    model.add_constraints(offer + imbalance * direction == net, name="balance")


def highest_profit(problem: Problem, case: Case, box: Box) -> Problem:
    """(27) on participation, and the profit (43), (44) as the second objective, $."""
    kind, participation, share, step, offer, imbalance = (
        problem.variables[name].positions
        for name in (
            *("kind", "participation_by_kind", "share", "step"),
            *("offer_by_kind", "imbalance_by_kind"),
        )
    )
    # Steps that are absent or ruled out need no rows.
    hour, consumer, place = live = np.nonzero((step >= 0) & (problem.upper[step] > 0))
    upper = problem.upper.copy()
    upper[share[share >= 0]] = 0
    upper[share[:, hour, consumer, place]] = 1
    for sign, end in ((1.0, box.high.participation), (-1.0, box.low.participation)):
        problem = at_most(problem, [(sign, participation), (-sign * end, kind)])
        shares = [(sign, of_kind[live]) for of_kind in share]
        problem = at_most(problem, [*shares, (-sign * end[hour], step[live])])
    payment = np.broadcast_to(case.curves["reduction"] * case.curves["reward"], share.shape)
    profit = np.zeros(problem.A.shape[1])
    profit[offer] = prices_by_kind(box)
    profit[imbalance] = [box.high.excess_price] * 2 + [-box.low.deficit_price] * 2
    profit[share[share >= 0]] = -payment[share >= 0]
    return replace(problem, upper=upper, costs=np.array([problem.costs[0], profit]))


def prices_by_kind(box: Box) -> Floats:
    return np.array([box.low.price, box.high.price] * 2)
