"""
Clearing energy and reserve under uncertain wind
================================================

A system operator commits 25 units a day ahead, and trades expected cost against its CVaR.

The model is that of :doc:`Paterakis et al. </papers/reserve-market>`, at the size of their case A:
19 buses, 24 hours and 20 wind scenarios. The network, units and wind are stand-ins. Each point is
proven to be within 1% of efficient, as a share of each objective's range.
"""

import numpy as np

import pareto
from pareto import plots

problem = pareto.load("reserve-market", case="A")
front = pareto.solve(problem, points=21, tolerance=0.01)
plots.save_figure(front.plot(), "results/reserve-market")

assert front.complete and front.gaps.max() <= 0.01
# Every scenario is likelier than 1%, so the CVaR at 99% must be the cost of the dearest one.
for point in front:
    assert np.isclose(point["cvar"], point.tables["scenarios"]["cost"].max())

# %%
# Most of the risk is cheap to remove, and the result tables show why. Read each panel from right
# to left. The cheapest plans shed load, and more reserve prevents most of that. Only the two safest
# plans act as the paper describes: they spill much more wind, and so need less reserve.

market = front.table("market").groupby("point").sum()
columns = {
    "expected_shedding": "Expected lost load (MWh)",
    "reserve_up": "Upward reserve (MWh)",
    "expected_spillage": "Expected spillage (MWh)",
}
with plots.styled():
    figure, panels = plots.figure(columns=2, height=2.2, grid=(1, 3))
    for panel, (column, label) in zip(panels, columns.items(), strict=True):
        panel.plot(front.to_frame()["cvar"] / 1e6, market[column], **plots.series(0, line=False))
        panel.set(xlabel="CVaR of cost at 99% (M€)", ylabel=label)
plots.save_figure(figure, "results/reserve-market-plans")
