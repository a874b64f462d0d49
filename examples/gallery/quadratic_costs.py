"""
Quadratic costs and the variance
================================

A supplier's front of cost against CVaR when fuel costs are quadratic, and a buyer's front of cost
against standard deviation.

The data are made up. The supplier buys energy ahead at 30 €/MWh. Once it knows the day's demand, it
runs a plant that costs 10 g + g²/4 for the output g, or pays 50 €/MWh.
"""

import warnings

import linopy
import numpy as np
import pandas as pd

import pareto
from pareto import plots

random, days = np.random.default_rng(1), pd.RangeIndex(100, name="day")
demand = pd.Series(random.uniform(40, 220, days.size), days)

model = linopy.Model()
ahead = model.add_variables(lower=0, upper=200, name="ahead")
plant = model.add_variables(lower=0, upper=150, coords=[days], name="plant")
spot = model.add_variables(lower=0, coords=[days], name="spot")
model.add_constraints(ahead + plant + spot >= demand)
cost = 0.25 * plant * plant + 10 * plant + 50 * spot + 30 * ahead

front = pareto.solve(pareto.mean_risk(model, cost, risk=pareto.CVaR(0.9)), points=15)
front = front.relabel(units={"expected_cost": "€", "cvar": "€"})
plots.save_figure(front.plot(bound=False), "results/quadratic-costs")

# %%
# The values are those of the quadratic itself. As a check: the plant should run until its marginal
# cost reaches the spot price, which is at 80 MWh.

for point in front:
    short = np.maximum(demand - point["ahead"], 0)
    output = np.minimum(short, 80)
    by_hand = output**2 / 4 + 10 * output + 50 * (short - output) + 30 * point["ahead"]
    assert np.allclose(point.outcomes, by_hand) and point.gap == 0

# %%
# The buyer needs 100 MWh. It can pay 90 €/MWh ahead, or the day's spot price. If it must buy just
# what it needs, cost against standard deviation is a straight line.
#
# If it may buy more, the front looks better. That is an illusion: the plans throw money away on
# cheap days, which lowers the variance. pareto warns of this, and gives each point's ``waste``.

price = pd.Series(random.lognormal(3.7, 0.4, days.size), days)


def buyer(sign: str) -> pareto.Front:
    model = linopy.Model()
    ahead = model.add_variables(lower=0, upper=100, name="ahead")
    spot = model.add_variables(lower=0, coords=[days], name="spot")
    model.add_constraints(ahead + spot, sign, 100)
    problem = pareto.mean_risk(model, 90 * ahead + price * spot, risk=pareto.Variance())
    front = pareto.solve(problem, points=15)
    return front.relabel(units={"expected_cost": "€"}).with_standard_deviation()


exact = buyer("=")
with warnings.catch_warnings(record=True, action="always") as said:
    wasteful = buyer(">=")
print(said[0].message)
fronts = {"Buys what it needs": exact, "May buy more": wasteful}
plots.save_figure(plots.plot_fronts(fronts), "results/quadratic-variance")

assert not exact.to_frame()["waste"].any() and wasteful[-2]["waste"] > 100
assert np.allclose(
    exact.values[:, 1], [(100 - p["ahead"]) * price.std(ddof=0) for p in exact], atol=1e-3
)
