"""
Buying a retailer's energy
==========================

A retailer buys from the pool, forward contracts and demand response (DR), under an uncertain pool
price.

The model and contracts are those of :doc:`Nourollahi et al. </papers/retailer>`. Demand and pool
prices are stand-ins, scaled to the paper's cost without DR. The exposure is what the retailer
spends in the pool. DR lowers both cost and exposure, and both fronts are exact.
"""

import numpy as np

import pareto
from pareto import plots

problems = {
    "Without DR": pareto.load("retailer", case="paper-scale", demand_response=False),
    "With DR": pareto.load("retailer", case="paper-scale"),
}
fronts = {name: pareto.solve(problem, points=11) for name, problem in problems.items()}
plots.save_figure(plots.plot_fronts(fronts), "results/retailer")

# %%
# If pool prices rise by a share α, a plan's cost rises by α times its exposure. The robustness of a
# budget is the largest α that some plan can bear within it. Here the budgets are up to 2% above
# the least cost. With DR, the same margin buys far more robustness.

curves = {
    name: pareto.robustness(pareto.InfoGap.linear(problem), deviations=np.linspace(0, 0.02, 6))
    for name, problem in problems.items()
}
figure = plots.plot_curves(curves, xlabel="Budget (M$)", ylabel="Largest bearable price rise, α")
plots.save_figure(figure, "results/retailer-robustness")

for name, curve in curves.items():
    assert curve.complete
    costs, exposures = fronts[name].values.T
    for result in curve:
        # The robust plan just meets its budget, and no point of the front bears a larger rise.
        cost, exposure = result.point.values
        assert np.isclose(cost + result.horizon * exposure, result.target)
        assert (costs + result.horizon * exposures >= result.target - 1).all()
