"""Kim, Lee and Joo (2014): Tables 4 and 5 and Fig. 3, with the paper's values beside ours."""

from collections.abc import Iterator
from math import nan

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import plots
from studies.findings import (
    Claim,
    Finding,
    Paper,
    Run,
    agrees,
    all_of,
    falls,
    holds_if,
    listed,
    rises,
)

CONFIDENCES = (0.975, 0.99)
BASELINE = 2_163_751
# Every input is the paper's, so its costs must be met to this share.
COST_AGREEMENT = 1e-4
# Table 5: the cost in won at each risk tolerance, for each confidence. NaN is infeasible.
TABLE_5 = {
    0.1: (nan, nan),
    0.2: (nan, nan),
    0.3: (2_237_196, 2_242_103),
    0.4: (2_165_746, 2_165_851),
    0.5: (2_164_399, 2_166_201),
    0.6: (2_165_641, 2_164_696),
    0.7: (2_163_751, 2_165_641),
    0.8: (2_165_151, 2_165_668),
    0.9: (2_163_751, 2_164_906),
    1.0: (2_164_696, 2_164_399),
}
# Table 4: kW in each period, for the customers that are called at all.
_FULL = {"6": (180,) * 6, "7": (200,) * 6, "8": (290,) * 6}
TABLE_4 = {
    "baseline": {
        "2": (0, 20, 31.19, 67.71, 0, 0),
        "3": (0, 11, 19.81, 23.29, 11, 0),
        "6": (166.10, 180, 180, 180, 180, 163.84),
        "7": (185.21, 200, 200, 200, 200, 183.18),
        "8": (274.85, 290, 290, 290, 290, 271.69),
        "9": (233.84, 249, 249, 249, 249, 231.29),
    },
    "97.5%": {
        "2": (127.75, 169.68, 177.94, 196.75, 160.36, 123.10),
        "9": (62.25, 110.32, 122.06, 143.25, 99.64, 56.90),
        **_FULL,
    },
    "99%": {
        "2": (134.32, 176.94, 185.36, 195.92, 158.89, 121.01),
        "3": (0, 0, 0, 11, 11, 11),
        "9": (55.68, 103.06, 114.64, 133.08, 90.11, 47.99),
        **_FULL,
    },
}


def cheapest(problem: pareto.Problem, tolerance: float) -> pareto.Point | None:
    try:
        return pareto.optimise(problem, limits={"risk_tolerance": tolerance}).point
    except pareto.InfeasibleError:
        return None


def allocations(points: dict[str, pareto.Point]) -> pd.DataFrame:
    """A row for each method and customer: ours and the paper's by period, then in total."""
    rows = []
    for method, point in points.items():
        for customer, part in point.tables["allocation"].groupby("customer"):
            printed = TABLE_4[method].get(customer, (0,) * len(part))
            for origin, values in (("ours", list(part.reduction_kw)), ("paper", printed)):
                rows.append((method, customer, origin, *values, sum(values)))
    periods = [f"t={period}" for period in range(1, 7)]
    return pd.DataFrame(rows, columns=["method", "customer", "source", *periods, "total"])


def costs(optima: dict[tuple[float, float], pareto.Point | None], baseline: float) -> pd.DataFrame:
    rows = []
    for (confidence, tolerance), point in optima.items():
        printed = TABLE_5[tolerance][CONFIDENCES.index(confidence)]
        cost = round(point.values[0], 2) if point else nan
        rises = (100 * (cost / baseline - 1), 100 * (printed / BASELINE - 1))
        rows.append((confidence, tolerance, point is not None, cost, printed, *rises))
    names = ["confidence", "tolerance", "feasible", "cost", "paper cost", "rise %", "paper rise %"]
    return pd.DataFrame(rows, columns=names)


def cost_figure(table: pd.DataFrame) -> Figure:
    """Every feasible tolerance above; below, the loose ones on a finer scale."""
    feasible = table[table.feasible]
    with plots.styled():
        figure, axes = plots.figure(height=3.6, grid=(2, 1), sharex=True)
        for ax, shown in zip(axes, (feasible, feasible[feasible.tolerance > 0.3]), strict=True):
            for place, (confidence, part) in enumerate(shown.groupby("confidence")):
                level = f"β = {100 * confidence:g}%"
                # Ours are open and larger, since the four series nearly coincide.
                ours = plots.series(place, line=False) | {
                    "markerfacecolor": "none",
                    "markersize": 8,
                }
                paper = plots.series(place + 2, line=False)
                ax.plot(part.tolerance, part.cost / 1000, label=f"Ours, {level}", **ours)
                ax.plot(part.tolerance, part["paper cost"] / 1000, label=f"Paper, {level}", **paper)
            ax.axhline(BASELINE / 1000, color="0.4", linewidth=0.8, linestyle=":", label="Baseline")
            ax.set_ylabel("Cost (thousand won)")
            ax.margins(y=0.12)
        axes[0].legend()
        axes[1].set_xlabel("Risk tolerance ω")
    return figure


def examine(run: Run) -> Iterator[Finding]:
    out = run.out
    problems = {level: pareto.load("dr-allocation", confidence=level) for level in CONFIDENCES}
    baseline = pareto.optimise(problems[0.975]).point
    optima = {
        (level, tolerance): cheapest(problem, tolerance)
        for level, problem in problems.items()
        for tolerance in ((0.2, 0.3, 0.4) if out.quick else TABLE_5)
    }
    limited = {f"{100 * level:g}%": optima[level, 0.3] for level in CONFIDENCES}
    table_4 = allocations({"baseline": baseline, **limited})
    out.table("table4", table_4, dict.fromkeys(table_4.columns[3:], ".2f"))
    least = round(baseline.values[0], 2)
    table_5 = costs(optima, least)
    formats = {"cost": ",.0f", "paper cost": ",.0f", "rise %": ".3f", "paper rise %": ".3f"}
    out.table("table5", table_5, formats)
    out.figure("fig3", cost_figure(table_5))
    fronts = {
        f"β = {100 * level:g}%": out.front(problem, points=3 if out.quick else 21, jobs=run.jobs)
        for level, problem in problems.items()
    }
    out.figure("fronts", plots.plot_fronts(fronts))
    yield "baseline", agrees(least, BASELINE, COST_AGREEMENT), f"{least:,.0f}"
    yield from cost_findings(table_5)
    totals = table_4[table_4.method == "97.5%"].pivot(index="customer", columns="source")["total"]
    yield (
        "allocation",
        agrees(totals.ours, totals.paper, 0.01),
        listed(totals.ours[["2", "9"]], ".2f", " and "),
    )


def cost_findings(table: pd.DataFrame) -> Iterator[Finding]:
    cost = table.pivot(index="tolerance", columns="confidence", values="cost")
    tight, loose = cost.loc[0.3], cost.loc[0.4:]
    yield "limited", agrees(tight, TABLE_5[0.3], COST_AGREEMENT), listed(tight, ",.2f", " and ")
    infeasible = cost.index[cost.isna().any(axis=1)]
    yield (
        "infeasible",
        holds_if(cost.loc[:0.2].isna().all(axis=None) and infeasible.max() == 0.2),
        f"at ω = {listed(infeasible, 'g', ' and ')}",
    )
    yield "confidence", rises(tight), f"by {np.diff(tight)[0]:,.0f}"
    yield (
        "tolerance",
        all_of(*(falls(cost[level].dropna()) for level in CONFIDENCES)),
        listed(cost[0.975].loc[0.3:0.4]) + " from ω = 0.3 to 0.4",
    )
    printed = [TABLE_5[tolerance] for tolerance in loose.index]
    yield (
        "loose",
        agrees(loose, printed, COST_AGREEMENT),
        listed([loose.min(axis=None), loose.max(axis=None)], between=" to "),
    )


PAPER = Paper(
    problem="dr-allocation",
    description=__doc__,
    examine=examine,
    cases=("printed",),
    agreement="0.01% for a cost and 1% for a customer's total",
    claims={
        "baseline": Claim("The least cost with no limit on risk", "2,163,751"),
        "limited": Claim(
            "The least cost at ω = 0.3, for β = 0.975 and 0.99", "2,237,196 and 2,242,103"
        ),
        "infeasible": Claim("The tolerances tried below 0.3 are infeasible", "at ω = 0.1 and 0.2"),
        "allocation": Claim(
            "Each customer's total in Table 4, at ω = 0.3 and β = 0.975 (kW of customers 2 and 9)",
            "955.58 and 594.42",
        ),
        "confidence": Claim("Raising β from 0.975 to 0.99 costs more", "by 4,907", any_data=True),
        "tolerance": Claim("A looser tolerance costs less", any_data=True),
        "loose": Claim("The least costs at ω = 0.4 to 1.0", "2,163,751 to 2,166,201, not monotone"),
    },
)

if __name__ == "__main__":
    PAPER.main()
