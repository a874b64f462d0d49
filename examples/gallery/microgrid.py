"""
Bidding a microgrid into the day-ahead market
=============================================

An aggregator gives up some expected profit to earn more on its worst days.

The model is that of :doc:`Nguyen and Le </papers/microgrid>`, with their 100 scenarios. The
forecasts and generators are stand-ins. Both objectives are maximised, and the CVaR is the mean of
the worst 10% of profits. Each point is proven to 2% of the objectives' ranges.
"""

import numpy as np

import pareto
from pareto import plots

problem = pareto.load("microgrid")
front = pareto.solve(problem, points=7, tolerance=0.02)
front = front.relabel({"cvar": "CVaR of profit at 90%"})
plots.save_figure(front.plot(), "results/microgrid")

assert front.complete and front.gaps.max() <= 0.02

# %%
# The safest plan (bottom) has a much narrower spread of profit than the most profitable one (top).

plots.save_figure(plots.plot_distribution(front), "results/microgrid-profits")

# Work out the safest plan's CVaR again, from its scenarios.
scenarios = front[-1].tables["scenarios"].sort_values("profit")
in_tail = np.diff(scenarios["probability"].cumsum().clip(upper=0.1), prepend=0)
assert np.isclose(front[-1]["cvar"], in_tail @ scenarios["profit"] / 0.1)

# %%
# The most profitable plan bets on the gap between the day-ahead and real-time prices. It buys
# (negative) or sells up to the grid's limit of 20 MW, and the safest plan does so far less.

figure = plots.plot_schedule(
    front, "bids", y="bid_mw", points=[0, -1], xlabel="Hour", ylabel="Day-ahead bid (MW)"
)
plots.save_figure(figure, "results/microgrid-bids")
