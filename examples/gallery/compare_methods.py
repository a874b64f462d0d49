"""
AUGMECON, the weighted sum and NSGA-II
======================================

Three methods draw the front of one MILP, and their centroids show which part of it each favours.

The problem is :doc:`dr-allocation </papers/dr-allocation>`. AUGMECON gets 21 limits on the risk,
the weighted sum gets 21 weights, and NSGA-II gets its default of 200 evaluations.
"""

import pareto
from pareto import plots

problem = pareto.load("dr-allocation")
comparison = pareto.compare(problem, methods=["augmecon", "weighted-sum", "nsga2"], points=21)
plots.save_figure(comparison.plot(columns=2), "results/methods-together")

# %%
# A star is a front's centroid, the mean of its points. The three fronts nearly coincide, so a panel
# for each shows better how they differ.

titles = {"augmecon": "AUGMECON", "weighted-sum": "Weighted sum", "nsga2": "NSGA-II"}
with plots.styled():
    figure, panels = plots.figure(columns=2, grid=(1, 3), sharex=True, sharey=True)
    for panel, (method, front) in zip(panels, comparison.items(), strict=True):
        front.plot(panel, centroids=True, bound=False, legend=False)
        panel.set_title(f"{titles[method]}, {len(front)} points")
        panel.label_outer()
plots.save_figure(figure, "results/methods-apart")

# %%
# AUGMECON gives an evenly spaced point for each limit. The weighted sum finds only corners of the
# front's convex hull, so it repeats itself and leaves wide stretches empty. NSGA-II gives the most
# points, but cannot prove that any of them is efficient.

metrics = comparison.metrics
print(metrics[["points", "proven_gap", "hypervolume", "centroid_distance"]].round(3))

assert metrics.loc["augmecon", "points"] == 21 > metrics.loc["weighted-sum", "points"]
# No method may beat a point that another has proven efficient.
assert metrics.loc[["augmecon", "weighted-sum"], "dominated_by_nsga2"].eq(0).all()

# %%
# The centroid distance is measured from AUGMECON's centroid, in the objectives' own units.
# Hypervolume rewards a front for having more points, which favours NSGA-II. The
# :doc:`comparison on all five problems </papers/methods>` also gives it at equal numbers of points.
