"""
A distributionally robust purchase
==================================

How a Wasserstein radius moves probability and changes a plan, and how to score it on held-out days.

The data are made up. A retailer buys energy ahead at 50 €/MWh, and the rest of each day's load at
that day's spot price. It plans on 40 days, and keeps 400 more to test the plans.
"""

import linopy
import numpy as np
import pandas as pd

import pareto
from pareto import plots

random = np.random.default_rng(0)
days = pd.DataFrame({"load": random.gamma(4, 25, 440)}).rename_axis("day")
days["price"] = 40 + 0.4 * days["load"] + random.normal(0, 10, len(days))
known, held_out = days[:40], days[40:]
cvar = pareto.CVaR(0.5)


def purchase(days: pd.DataFrame, risk: pareto.risk.RiskMeasure) -> pareto.Problem:
    model = linopy.Model()
    ahead = model.add_variables(lower=0, name="ahead")
    spot = model.add_variables(lower=0, coords=[days.index], name="spot")
    model.add_constraints(ahead + spot >= days["load"])
    return pareto.mean_risk(model, cost=50 * ahead + spot * days["price"], risk=risk)


# %%
# Days are as far apart as their loads, so a radius is in MWh. Each radius gives a front, of which
# the safest plan is kept.

plans = {}
for radius in (0, 1, 2, 4, 6, 8, 12):
    robust = pareto.Robust(cvar, wasserstein=radius, features=known["load"])
    plans[radius] = pareto.solve(purchase(known, robust), points=2)[-1]

scores = pareto.evaluate(plans, purchase(held_out, cvar)).to_frame()
print(scores[["expected_cost", "cvar"]].assign(ahead=[p["ahead"] for p in plans.values()]).round())

# %%
# On the left, the worst probabilities of one plan: some days lose theirs to a day of high load. On
# the right, what each plan promises, and the plain CVaR that it gives on the held-out days. These
# choose the radius 0: in this sample, plain CVaR is cautious enough.

assert scores["cvar"].idxmin() == 0
point = plans[4]
worst = point.worst_probabilities["robust_cvar"]
with plots.styled():
    figure, (left, right) = plots.figure(columns=2, grid=(1, 2))
    left.plot(known["load"], worst, label="Worst, at a radius of 4", **plots.series(0, line=False))
    left.axhline(1 / len(known), color="grey", linewidth=0.8, zorder=0, label="Given")
    left.set(xlabel="Load (MWh)", ylabel="Probability")
    left.legend()
    promised = [plan["robust_cvar"] for plan in plans.values()]
    right.plot(list(plans), promised, label="Robust CVaR, known days", **plots.series(1))
    right.plot(list(plans), scores["cvar"], label="CVaR, held-out days", **plots.series(2))
    right.set(xlabel="Wasserstein radius (MWh)", ylabel="CVaR at 50% (€)")
    right.legend()
plots.save_figure(figure, "results/robust-cvar")

# %%
# As a check, the plain CVaR under those probabilities is the robust value. With one feature, the
# distance that they have moved is the area between the two cumulative distributions.

assert np.isclose(cvar.evaluate(point.outcomes, worst), point["robust_cvar"])
loads = known["load"].sort_values()
between = (worst[loads.index] - 1 / len(known)).cumsum().abs()
assert np.isclose(between.iloc[:-1] @ np.diff(loads), 4)
