"""The aggregator's schedule, and its profit at the forecast and in the worst case.

A plan is a day-ahead offer for each hour and a step on each reward curve. By (9), whatever the
consumers deliver beyond the offer is an excess and whatever they fall short is a deficit.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from pareto import Block, Problem

from ..common.arrays import Floats
from ..common.rewards import choose_step
from ..common.solutions import with_settling
from .case import Box, Case
from .rows import with_rows


def schedule(case: Case) -> linopy.Model:
    """What every horizon shares."""
    model = linopy.Model()
    day_ahead_offer(model, case)
    reward_based_response(model, case)
    model.add_variables(coords=[case.hours], name="profit")
    return model


def day_ahead_offer(model: linopy.Model, case: Case) -> None:
    """(15), (21), (41), MWh."""
    model.add_variables(case.by_hour(case.offer_min), case.by_hour(case.offer_max), name="offer")


def reward_based_response(model: linopy.Model, case: Case) -> None:
    """(11) to (14), (18): MWh given up and $ paid if everyone takes part."""
    curves = case.curves
    step = choose_step(model, curves)
    for name, amount in (
        ("reduction", curves["reduction"]),
        ("payment", curves["reduction"] * curves["reward"]),
    ):
        total = model.add_variables(0, coords=[case.hours], name=name)
        model.add_constraints(total == (step * amount).sum(["consumer", "step"]), name=name)


@dataclass(frozen=True)
class Corners:
    """The outcomes among which an hour's worst always lies: a row each, a column an hour.

    An excess sells for no more than a deficit costs, so an imbalance earns the lesser of its
    values at the two prices. That does the work of the binary in (42), (45) and (46), and makes
    profit concave in participation, hence lowest at one of its ends.
    """

    participation: Floats
    price: Floats
    imbalance_price: Floats
    tou: Floats

    def profits(self, offer: Floats, reduction: Floats, payment: Floats) -> Floats:
        """(43), (44), $."""
        imbalance = self.participation * reduction - self.tou - offer
        return self.price * offer + self.imbalance_price * imbalance - self.participation * payment


def corners(case: Case, box: Box) -> Corners:
    """(22), (27) to (30). An excess is worst at its lowest price and a deficit at its highest."""
    low, high = box.low, box.high
    combinations = product(
        (low.participation, high.participation),
        (low.price, high.price),
        (low.excess_price, high.deficit_price),
    )
    distinct = np.unique(np.array(list(combinations)), axis=0)
    return Corners(distinct[:, 0], distinct[:, 1], distinct[:, 2], case.tou)


def profit_at_forecast(model: linopy.Model, case: Case) -> None:
    """(8), (9), (42) to (44), $: an imbalance earns the lesser of its values at the two prices."""
    outcomes = corners(case, case.box(0, 0))
    axes = [pd.RangeIndex(len(outcomes.price), name="corner"), case.hours]
    participation, price, imbalance_price = (
        xr.DataArray(values, axes)
        for values in (outcomes.participation, outcomes.price, outcomes.imbalance_price)
    )
    offer = model["offer"].broadcast_like(price)
    imbalance = model["reduction"] * participation - case.by_hour(case.tou) - offer
    earned = offer * price + imbalance * imbalance_price - model["payment"] * participation
    model.add_constraints(-earned + model["profit"] <= 0, name="profit")


def lowest_profit(problem: Problem, name: str, outcomes: Corners) -> Problem:
    """The same rows for the variable `name`, at every corner of a horizon's box."""
    profit, offer, reduction, payment = _blocks(problem, name)
    return with_rows(
        problem,
        (1, profit.positions),
        (outcomes.imbalance_price - outcomes.price, offer.positions),
        (-outcomes.participation * outcomes.imbalance_price, reduction.positions),
        (outcomes.participation, payment.positions),
        at_most=0.0 - outcomes.tou * outcomes.imbalance_price,
    )


def without_slack(problem: Problem, name: str, outcomes: Corners) -> Problem:
    """The variable `name` is slack unless it is maximised; set it to the least profit."""
    return with_settling(problem, partial(_settle, outcomes, _blocks(problem, name)))


def _blocks(problem: Problem, name: str) -> list[Block]:
    return [problem.variables[block] for block in (name, "offer", "reduction", "payment")]


def _settle(outcomes: Corners, blocks: list[Block], x: Floats) -> None:
    profit, *plan = (block.positions for block in blocks)
    x[profit] = outcomes.profits(*(x[columns] for columns in plan)).min(axis=0)


def without_dominated_steps(problem: Problem, case: Case, box: Box) -> Problem:
    """Rule out each step that another on its curve matches or beats at every balancing price.

    With the offer unchanged, that swap loses nothing anywhere in the box, so the optima stay.
    """
    prices = [end.excess_price for end in (box.low, box.high)]
    prices += [end.deficit_price for end in (box.low, box.high)]
    extremes = np.array([np.min(prices, axis=0), np.max(prices, axis=0)])[:, :, None, None]
    reduction, reward, exists = (
        case.curves[name].values for name in ("reduction", "reward", "exists")
    )
    gain = np.where(exists, (extremes - reward) * reduction, -np.inf)
    own, other = gain[..., :, None], gain[..., None, :]
    earlier = np.tri(gain.shape[-1], k=-1, dtype=bool)
    beaten = (other >= own).all(axis=0) & ((other > own).any(axis=0) | earlier)
    upper = problem.upper.copy()
    upper[problem.variables["step"].positions[exists & beaten.any(axis=-1)]] = 0
    return replace(problem, upper=upper)
