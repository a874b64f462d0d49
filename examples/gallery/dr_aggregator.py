"""
Scheduling demand response without probabilities
================================================

An aggregator asks how wrong its forecasts can be before its profit falls below a target.

The model is that of :doc:`Vahid-Ghavidel et al. </papers/dr-aggregator>`, on stand-in data. The
front is exact. It trades profit at the forecast against the worst profit when prices and consumers'
participation may each be 20% off.
"""

import pareto
from pareto import plots

problem = pareto.load("dr-aggregator", horizon=0.2)
front = pareto.solve(problem, points=15)
plots.save_figure(front.plot(bound=False), "results/dr-aggregator")

# %%
# Info-gap robustness turns the question round. Given a critical profit, it finds the largest
# forecast error that some plan survives. These curves follow the paper's Fig. 6, with its rule that
# the worst case has low prices and low participation. The critical profits are 5% to 25% below the
# best profit at the forecast.

curves = {
    uncertain: pareto.robustness(
        "dr-aggregator",
        deviations=[0.05, 0.1, 0.15, 0.2, 0.25],
        uncertain=uncertain,
        rule="paper",
        tolerance=0.001,
    )
    for uncertain in ("participation", "prices", "both")
}
figure = plots.plot_curves({name.capitalize(): curve for name, curve in curves.items()})
plots.save_figure(figure, "results/dr-aggregator-robustness")

# %%
# The aggregator can bear a far larger error in participation than in prices, as the paper finds.
# With both uncertain, it can bear less than with either alone.

participation, prices, both = (curve.horizons for curve in curves.values())
assert (participation > prices).all() and (prices > both).all()
for result in curves["both"]:
    assert result.point.tables["worst_case"]["profit"].sum() >= result.target - 0.01
