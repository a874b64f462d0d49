"""
A batch study
=============

One call solves a front for each combination of parameters, and picks a plan on each.

The problem is a four-bus stand-in for the :doc:`reserve market </papers/reserve-market>`. The sweep
crosses the largest share of reserve that demand response may provide with the CVaR's confidence
level. All six fronts are exact. If the study is interrupted, running it again solves only what is
missing.
"""

import pareto
from pareto import plots

market = {
    "problem": "reserve-market",
    "parameters": {"system": "small", "hours": 4},
    "sweep": {"participation": [0, 0.1, 1], "confidence": [0.5, 0.99]},
}
study = pareto.study({"problems": [market], "points": 5, "choose": "knee"}, "results/study")
assert study.complete

fronts = {
    label.removeprefix("augmecon, "): study.front(case)
    for case, label in study.cases["label"].items()
}
plots.save_figure(plots.plot_fronts(fronts, columns=2), "results/study-fronts")

# %%
# The more that demand response may take part, the lower both the cost and the risk. A higher
# confidence level α averages fewer and dearer scenarios, so it raises the CVaR.

least = study.points.groupby(["parameter.participation", "parameter.confidence"])["cvar"].min()
table = least.unstack()
assert (table.loc[1] < table.loc[0]).all() and (table[0.5] < table[0.99]).all()

# %%
# The study also picked the knee of each front. Its folder has this table as CSV and LaTeX, every
# front, and a report to open in a browser. :doc:`/how-to/studies` has the other settings.

chosen = study.chosen.rename(columns=lambda name: name.removeprefix("parameter."))
print(chosen[["participation", "confidence", "expected_cost_in_sample", "cvar_in_sample"]].round(2))
