"""Nourollahi, Nojavan and Zare (2018): Table 3, Figs. 7 to 13, and a verdict on each finding."""

import warnings
from collections.abc import Iterator, Mapping
from math import inf

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import plots
from pareto.infogap import Result
from studies import public_data
from studies.findings import Claim, Finding, Paper, Run, all_of, falls, listed, rises

# Table 3: the risk-neutral costs, and what the other two strategies add or take off, in $.
PRINTED = {"with DR": 4_681_597.4, "without DR": 4_873_026.5}
MARGIN = 300_000
# Section 5.A compares the two at this fall of the pool price.
WINDFALL = 0.11
# Every run of three of the paper's weeks in AEMO's files, by its first Monday.
WEEKS = {
    "2018-06-04": "PRICE_AND_DEMAND_201806_QLD1.csv",
    "2019-01-07": "PRICE_AND_DEMAND_201901_QLD1.csv",
    **{
        f"2020-{monday}": "qld1_2020.csv"
        for monday in (
            *("01-06", "01-27", "02-17", "03-09", "06-01"),
            *("06-22", "07-13", "08-03", "08-24", "12-07"),
        )
    },
}
# This share of Queensland's peak load is about the demand of the case paper-scale.
LOAD_SCALE = 0.45
WAYS = {"risk-averse": 1, "risk-neutral": 0, "risk-taking": -1}
FIGURES = {
    "fig9": ("forward_dr", "Forward DR (MW)"),
    "fig10": ("rewards", "Reward-based DR (MW)"),
    "fig11": ("options", "Pool-order DR (MW)"),
    "fig12": ("pool", "Pool (MW)"),
    "fig13": ("forwards", "Forwards (MW)"),
}


def purchases(plans: dict[str, dict[str, pareto.Point]], source: str, up: str) -> Figure:
    """A panel for each case in which the source is on offer."""
    cases = list(plans) if source in ("pool", "forwards") else ["with DR"]
    with plots.styled():
        figure, _ = plots.figure(grid=(len(cases), 1), sharex=True, sharey=True)
        for ax, case in zip(figure.axes, cases, strict=True):
            for place, (strategy, point) in enumerate(plans[case].items()):
                table = point.tables["purchases"]
                ax.plot(table["period"], table[source], label=strategy, **plots.series(place))
            ax.set(ylabel=up, title=case[0].upper() + case[1:] if len(cases) > 1 else "")
        figure.axes[-1].set_xlabel("Period")
        plots.legend(figure)
    return figure


def three_weeks(monday: str) -> Mapping[str, pd.DataFrame]:
    """Real demand and pool prices, with the paper's contracts for those weeks."""
    file = public_data.folder() / "data" / "aemo" / WEEKS[monday]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is not one whole year")
        tables = pareto.load_tables("retailer", file, load_scale=LOAD_SCALE)
    first = tables["periods"].set_index("label").period[f"week of {monday}"]
    return {
        name: rows[rows.period.between(first, first + 2)]
        if "period" in rows
        else rows[(rows.first_period <= first + 2) & (rows.last_period >= first)]
        for name, rows in tables.items()
    }


def horizon(result: Result) -> float:
    """A plan that needs no pool is robust without limit."""
    if result.status not in ("found", "always"):
        raise pareto.IncompleteError(f"The target {result.target:,.0f} is {result.status}.")
    return inf if result.status == "always" else result.horizon


def examine(run: Run) -> Iterator[Finding]:
    out = run.out
    tables = three_weeks(run.case) if run.real else pareto.load_tables("retailer", case=run.case)
    problems = {
        case: pareto.load("retailer", tables, demand_response=case == "with DR")
        for case in ("without DR", "with DR")
    }
    models = {case: pareto.InfoGap.linear(problem) for case, problem in problems.items()}
    neutral = {case: pareto.optimise(problem) for case, problem in problems.items()}
    costs = np.array([optimum.value for optimum in neutral.values()])
    # Three weeks cost less than 32, so their margin is the paper's as a share of the cost.
    margin = MARGIN * (costs[0] / PRINTED["without DR"] if run.real else 1)
    margins = np.linspace(0, margin, 2 if out.quick or run.real else 11)
    robust, lucky, plans, rows = {}, {}, {}, []
    for case, model in models.items():
        cost = neutral[case].value
        robust[case] = pareto.robustness(model, cost + margins, jobs=run.jobs)
        lucky[case] = pareto.opportunity(model, cost - margins[1:], jobs=run.jobs)
        averse, taking = robust[case][-1], lucky[case][-1]
        plans[case] = dict(
            zip(WAYS, (averse.point, neutral[case].point, taking.point), strict=True)
        )
        horizons = horizon(averse), 0, horizon(taking)
        for (strategy, way), alpha in zip(WAYS.items(), horizons, strict=True):
            rows.append((case, strategy, cost + way * margin, alpha, PRINTED[case] + way * MARGIN))
    if not run.real:
        names = ["case", "strategy", "cost", "horizon", "cost in the paper"]
        formats = {"cost": ",.1f", "horizon": ".4f", "cost in the paper": ",.1f"}
        out.table("table3", pd.DataFrame(rows, columns=names), formats)
        out.figure("fig7", plots.plot_curves(robust))
        out.figure("fig8", plots.plot_curves(lucky))
        for name, (source, up) in FIGURES.items():
            out.figure(name, purchases(plans, source, up))

    yield "cost", falls(costs), f"a saving of {listed([1 - costs[1] / costs[0]], '.2%')}"
    # The paper compares the two at a tenth of the margin above the cost without DR.
    budget = costs[0] + margin / 10
    results = [pareto.robustness(model, budget, jobs=run.jobs)[0] for model in models.values()]
    alphas = [-inf if result.status == "never" else horizon(result) for result in results]
    words = listed(alphas, ".1%").replace("−inf%", "over budget").replace("inf%", "unlimited")
    yield "robustness", rises(alphas), words
    fallen = [model.best_case(WINDFALL) for model in models.values()]
    best = np.array([pareto.optimise(problem, {problem.names[1]: 1}).value for problem in fallen])
    yield "opportunity", falls(best), f"a saving of {listed([1 - best[1] / best[0]], '.2%')}"
    yield "windfall", rises(costs - best), listed(costs - best)
    yield from purchase_findings(plans)


def purchase_findings(plans: dict[str, dict[str, pareto.Point]]) -> Iterator[Finding]:
    """Figs. 9 to 13, by the MWh over all periods."""
    without, with_dr = (
        pd.DataFrame(
            {way: point.tables["sources"].set_index("source").energy for way, point in own.items()}
        )
        for own in plans.values()
    )
    for source, energy in with_dr.iterrows():
        trend = rises if source == "pool" else falls
        yield source, all_of(trend(energy.iloc[:2]), trend(energy.iloc[1:])), listed(energy)
    for source in ("pool", "forwards"):
        pairs = np.transpose([without.loc[source], with_dr.loc[source]])
        changes = listed(np.diff(pairs).ravel().round(3), "+,.0f", ", ")
        yield f"less {source}", all_of(*map(falls, pairs)), changes


PAPER = Paper(
    problem="retailer",
    description=__doc__,
    examine=examine,
    cases=("stand-in", "paper-scale"),
    real_cases=tuple(WEEKS),
    real_title="12 AEMO periods",
    claims={
        "cost": Claim("DR lowers the cost", "a saving of 3.93%"),
        "robustness": Claim("On the same budget, DR raises the robustness", "1.6% → 20.4%"),
        "opportunity": Claim("With pool prices 11% lower, DR lowers the cost", "a saving of 3.48%"),
        "windfall": Claim(
            "DR raises the gain ($) from an 11% fall in pool prices. The paper's own figures "
            "contradict this",
            "240,000 → 210,000",
        ),
        "forward_dr": Claim("With more risk taken, forward DR falls (Fig. 9)"),
        "rewards": Claim("With more risk taken, reward-based DR falls (Fig. 10)"),
        "options": Claim("With more risk taken, pool-order DR falls (Fig. 11)"),
        "forwards": Claim("With more risk taken, forward purchases fall (Fig. 13)"),
        "pool": Claim("With more risk taken, pool purchases rise (Fig. 12)", any_data=True),
        "less pool": Claim("DR lowers pool purchases in all three strategies (Fig. 12)"),
        "less forwards": Claim("DR lowers forward purchases in all three strategies (Fig. 13)"),
    },
)

if __name__ == "__main__":
    PAPER.main()
