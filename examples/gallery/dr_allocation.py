"""
Allocating demand response
==========================

An aggregator shares a load reduction among nine customers, and pays more to put less of its income
at risk.

All inputs are those of :doc:`Kim, Lee and Joo </papers/dr-allocation>`. Their paper fixes the risk
tolerance ω, the share of income that may be at risk. Here it is the second objective, so one call
gives the whole trade-off.
"""

import pareto
from pareto import plots

# The paper's Table 5: the least cost in won at ω = 0.3, for each confidence level β.
printed = {0.975: 2_237_196, 0.99: 2_242_103}
problems = {level: pareto.load("dr-allocation", confidence=level) for level in printed}

for level, problem in problems.items():
    cost = pareto.optimise(problem, limits={"risk_tolerance": 0.3}).value
    print(f"β = {level:.1%}: {cost:,.0f} won here, {printed[level]:,} in the paper")
    assert abs(cost / printed[level] - 1) < 1e-4

# %%
# The paper's cost for β = 97.5% lies on the front, which is solved exactly.

front = pareto.solve(problems[0.975], points=21)
with plots.styled():
    figure, ax = plots.figure(height=2.8)
    front.plot(ax, bound=False, legend=False)
    ax.plot(printed[0.975], 0.3, label="The paper's Table 5", **plots.series(1, line=False, ms=7))
    ax.legend()
plots.save_figure(figure, "results/dr-allocation")

# %%
# The cheapest plan (top) leans on customers 6 to 9, whose incentive is lower. The safest (bottom)
# moves much of the reduction to customers 2 and 3. Their incentive is higher, but their
# participation rates are low, so less is paid to them in the worst cases.

figure = plots.plot_schedule(
    front, "allocation", x="period", y="reduction_kw", by="customer", points=[0, -1]
)
plots.save_figure(figure, "results/dr-allocation-plans")
