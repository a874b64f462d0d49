"""
A reservoir over four months
============================

Build a scenario tree from inflows, release water month by month, and trade cost for nested CVaR.

The data are made up. A dam and two thermal plants meet a load of 100 GWh a month. January's inflow
is known, and each later one is learnt as its month begins. Dry months tend to follow each other.
"""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

import pareto
from pareto import plots

months = pd.Index(["Jan", "Feb", "Mar", "Apr"], name="month")
# Output in GWh a month, and its price in thousands of euros a GWh.
plants = pd.DataFrame(
    {"size": [20, 20, 100], "price": [40, 90, 300]},
    pd.Index(["coal", "gas", "shedding"], name="plant"),
)
LOAD, START, CAPACITY = 100, 90, 150
# What a GWh that is left after April is worth.
WATER_VALUE = 30

shocks = np.random.default_rng(0).normal(0, 0.3, (5000, 4)) * [0, 1, 1, 1]
paths = pd.DataFrame(60 * np.exp(shocks.cumsum(axis=1)), columns=months)

# %%
# Five thousand paths become a tree of 60 scenarios. ``tree.stages`` says in which stage each
# month's inflow becomes known, and that is when its release is decided.

tree = pareto.scenarios.build_tree(paths, branching=[5, 4, 3], names=["February", "March"])
print(f"Mean distance from a path to its scenario: {tree.distance:.1f} GWh")
figure = plots.plot_tree(tree, paths=paths, ylabel="Inflow (GWh)")
plots.save_figure(figure, "results/reservoir-tree")

axes = [tree.nodes.index, months]
model = linopy.Model()
stored = model.add_variables(0, CAPACITY, axes, name="stored")
released = model.add_variables(0, LOAD, axes, name="released")
thermal = model.add_variables(0, plants["size"].to_xarray(), [*axes, plants.index], name="thermal")
water = xr.DataArray(tree.scenarios + START * (months == "Jan"), axes)
model.add_constraints(stored + released - stored.shift(month=1).fillna(0) <= water, name="water")
model.add_constraints(released + thermal.sum("plant") == LOAD, name="load")
cost = (thermal * plants["price"].to_xarray()).sum(["month", "plant"])
cost -= WATER_VALUE * stored.sel(month="Apr", drop=True)

risk = pareto.Nested(pareto.CVaR(0.5))
problem = pareto.mean_risk(model, cost, risk=risk, tree=tree, stages={"month": tree.stages})
front = pareto.solve(problem, points=7).relabel(units=dict.fromkeys(problem.names, "k€"))
plots.save_figure(front.plot(), "results/reservoir-front")

# %%
# The safest plan burns more fuel early, and so keeps more water for a dry spring.

with plots.styled():
    figure, panels = plots.figure(columns=2, grid=(1, 2))
    for panel, point, title in zip(
        panels, front[:: len(front) - 1], ("Cheapest", "Safest"), strict=True
    ):
        plots.plot_fan(point, "stored", panel, ylabel="Stored at the month's end (GWh)")
        panel.get_legend().remove()
        panel.set(title=title, ylim=(0, 1.05 * CAPACITY))
    plots.legend(figure)
plots.save_figure(figure, "results/reservoir-fan")
print(front[-1].by_node("stored").head(6))
assert front[-1]["stored"][0, "Jan"] > front[0]["stored"][0, "Jan"]

# %%
# As a check, the nested CVaR is worked out again by hand, from April back to January. A model with
# two stages would know all the inflows from February on, and so promise a cost that is too low.

values = tree.nodes.assign(value=front[-1].outcomes, chance=tree.probabilities, January="root")
for stages in (["January", "February", "March"], ["January", "February"], ["January"]):
    rows = [
        (*node, risk.measure.evaluate(own.value, own.chance / own.chance.sum()), own.chance.sum())
        for node, own in values.groupby(stages)
    ]
    values = pd.DataFrame(rows, columns=[*stages, "value", "chance"])
assert np.isclose(values.value[0], front[-1]["nested_cvar"])

foresight = {"month": {month: "first" if month == "Jan" else "last" for month in months}}
two_stages = pareto.mean_risk(model, cost, tree.probabilities, stages=foresight)
print(f"With foresight: {pareto.optimise(two_stages).value:.0f}; without: {front.values[0, 0]:.0f}")
assert pareto.optimise(two_stages).value < front.values[0, 0]
