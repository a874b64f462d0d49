"""The aggregator's equations, written out hour by hour without the model builder."""

from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass
class Hour:
    price: float
    participation: float
    offer_min: float
    offer_max: float
    tou: float
    # For each consumer, step -> (reduction, the reward paid).
    curves: dict

    def forecast(self):
        """Participation, then the day-ahead, excess and deficit prices."""
        excess, deficit = sorted([0.9 * self.price, 1.1 * self.price])
        return np.array([self.participation, self.price, excess, deficit])

    def ends(self, participation, prices):
        """(27) to (30): a row for the lower ends, and one for the upper."""
        spread = np.array([participation, prices, prices, prices])
        ends = np.sort([self.forecast() * (1 - spread), self.forecast() * (1 + spread)], axis=0)
        ends[:, 0] = ends[:, 0].clip(0, 1)
        return ends

    def outcomes(self, participation, prices, extra=()):
        """Every corner of the prices, at many participation factors."""
        low, high = self.ends(participation, prices)
        factors = [*np.linspace(low[0], high[0], 7), *(f for f in extra if low[0] < f < high[0])]
        return np.array(list(product(factors, *zip(low[1:], high[1:], strict=True))))

    def totals(self, steps):
        chosen = [self.curves[consumer][step] for consumer, step in steps.items()]
        return sum(load for load, _ in chosen), sum(load * reward for load, reward in chosen)

    def profit(self, offer, steps, outcomes):
        """(8), (9), (11), (26), for a row an outcome."""
        factor, price, excess_price, deficit_price = np.transpose(outcomes)
        reduction, payment = self.totals(steps)
        obtained = factor * reduction - self.tou
        excess, deficit = np.maximum(obtained - offer, 0), np.maximum(offer - obtained, 0)
        return offer * price + excess * excess_price - deficit * deficit_price - factor * payment

    def choices(self):
        return [
            dict(zip(self.curves, each, strict=True)) for each in product(*self.curves.values())
        ]

    def safest(self, outcomes):
        """The best worst case over all steps. Profit is concave in the offer, so zoom in on it."""
        best = -np.inf
        for steps in self.choices():
            low, high = self.offer_min, self.offer_max
            for _ in range(10):
                offers = np.linspace(low, high, 21)
                worst = self.profit(offers[:, None], steps, outcomes).min(axis=1)
                low, high = offers[np.clip(worst.argmax() + np.array([-1, 1]), 0, 20)]
            best = max(best, worst.max())
        return best

    def luckiest(self, participation, prices):
        """The best case over all steps, and all kinks in the offer and in participation."""
        best = -np.inf
        kinks = np.clip([self.offer_min, 0, self.offer_max], self.offer_min, self.offer_max)
        for steps in self.choices():
            reduction, _ = self.totals(steps)
            balancing = (kinks + self.tou) / reduction if reduction else ()
            outcomes = self.outcomes(participation, prices, balancing)
            obtained = np.clip(outcomes[:, 0] * reduction - self.tou, kinks[0], kinks[2])
            for offer in (*kinks, obtained):
                best = max(best, self.profit(offer, steps, outcomes).max())
        return best


def read_hours(tables):
    rows = {name: list(table.itertuples()) for name, table in tables.items()}
    change = {
        (row.consumer, row.period): (row.tou_price - row.initial_price) / row.initial_price
        for row in rows["tariffs"]
    }
    hours = {}
    for hour in rows["hours"]:
        tou = sum(
            load.demand * row.elasticity * change[row.consumer, row.price_period]
            for load in rows["demand"]
            for row in rows["elasticities"]
            if load.hour == hour.hour and (row.consumer, row.period) == (load.consumer, hour.period)
        )
        limits = hour.offer_min, hour.offer_max
        hours[hour.hour] = Hour(hour.price, hour.participation, *limits, tou, {})
    previous = {}
    for row in sorted(rows["rewards"], key=lambda row: row.step):
        curve = hours[row.hour].curves.setdefault(row.consumer, {0: (0, 0)})
        curve[row.step] = row.reduction, previous.get((row.hour, row.consumer), 0)
        previous[row.hour, row.consumer] = row.reward
    return hours


def read_plan(hours, point):
    """For each hour: its data, the offer and the steps, after checking (14), (15) and (18)."""
    offers, binaries = point["offer"], point["step"]
    assert np.isin(binaries.round(6), (0, 1)).all()
    taken = list(binaries.index[binaries > 0.5])
    plan = []
    for label, hour in hours.items():
        steps = [(consumer, step) for when, consumer, step in taken if when == label]
        assert sorted(consumer for consumer, _ in steps) == sorted(hour.curves)
        assert hour.offer_min - 1e-6 <= offers[label] <= hour.offer_max + 1e-6
        plan.append((hour, offers[label], dict(steps)))
    return plan


def forecast_profit(plan):
    return sum(hour.profit(offer, steps, hour.forecast()) for hour, offer, steps in plan)


def profit_range(plan, participation, prices):
    """The plan's lowest and highest profit over the box."""
    profits = []
    for hour, offer, steps in plan:
        reduction, _ = hour.totals(steps)
        balancing = [(offer + hour.tou) / reduction] if reduction else ()
        profits.append(hour.profit(offer, steps, hour.outcomes(participation, prices, balancing)))
    return sum(each.min() for each in profits), sum(each.max() for each in profits)


def sampled_profits(plan, participation, prices, count, seed=0):
    """Days drawn inside the box, then days at its corners, the worst of them last."""
    random = np.random.default_rng(seed)
    total = 0
    for hour, offer, steps in plan:
        low, high = hour.ends(participation, prices)
        places = np.vstack([random.random((count, 4)), random.integers(0, 2, (count, 4))])
        profits = hour.profit(offer, steps, low + places * (high - low))
        total += np.append(profits, profits.min())
    return total
