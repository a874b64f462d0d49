"""Vahid-Ghavidel and others: Tables IV to VI, Figs. 5 to 9, and a verdict on each finding."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import plots
from pareto.infogap import Curve, trade_off
from pareto_problems.dr_aggregator import DEFINITION
from studies import public_data
from studies.findings import (
    Claim,
    Finding,
    Paper,
    Run,
    Verdict,
    agrees,
    all_of,
    falls,
    holds_if,
    listed,
    rises,
)

Tables = Mapping[str, pd.DataFrame]
DEVIATIONS = np.linspace(0.01, 0.35, 10)
# The row of the tables at which the paper draws its schedules: σ = 0.199.
SHOWN = 5
SAMPLE_HOUR = 16
# For each case, the paper's table and the horizons printed in it.
PRINTED = {
    "participation": (4, (0.028, 0.134, 0.24, 0.346, 0.451, 0.557, 0.663, 0.769, 0.875, 0.981)),
    "prices": (5, (0.006, 0.031, 0.057, 0.083, 0.110, 0.139, 0.168, 0.199, 0.231, 0.265)),
    "both": (6, (0.005, 0.025, 0.046, 0.068, 0.092, 0.115, 0.141, 0.168, 0.195, 0.225)),
}
# The second Wednesday of each month, with the share of Queensland's load that paper-scale has.
DAYS = tuple(f"{day:%Y-%m-%d}" for day in pd.date_range("2020", periods=12, freq="WOM-2WED"))
LOAD_SCALE = 0.36


def horizons_table(paper: Curve, true: list[float], printed: np.ndarray) -> pd.DataFrame:
    frame = paper.to_frame()
    worst, forecast = (conditions(paper, name) for name in ("worst_case", "schedule"))
    return pd.DataFrame(
        {
            "σ": frame["deviation"],
            "critical profit": frame["target"],
            "α": frame["horizon"],
            "status": frame["status"],
            f"hour {SAMPLE_HOUR}, worst case": worst,
            f"hour {SAMPLE_HOUR}, at the forecast": forecast,
            "true worst-case profit": true,
            "α in the paper": printed,
        }
    ).reset_index(drop=True)


def conditions(curve: Curve, table: str) -> pd.Series:
    """Excess, deficit or balanced in the sample hour, for each deviation."""
    hours = curve.table(table)
    return hours["condition"][hours["hour"] == SAMPLE_HOUR]


def lines(series: dict[str, pd.Series], across: str, up: str) -> Figure:
    with plots.styled():
        figure, ax = plots.figure()
        for place, (name, values) in enumerate(series.items()):
            ax.plot(values.index, values, label=name, **plots.series(place))
        ax.set(xlabel=plots.plain(across), ylabel=plots.plain(up))
        plots.legend(figure)
    return figure


def hourly(tables: dict[str, pd.DataFrame], column: str, up: str) -> Figure:
    series = {name: table.set_index("hour")[column] for name, table in tables.items()}
    return lines(series, "Hour", up)


def real_day(day: str) -> Tables:
    history = {"history": public_data.folder() / "data" / "aemo" / "qld1_2020.csv"}
    case = pareto.load_tables("dr-aggregator", case="paper-scale")
    return pareto.load_tables("dr-aggregator", {**case, **history}, day=day, load_scale=LOAD_SCALE)


def true_worst_profits(tables: Tables, case: str, curve: Curve) -> list[float]:
    """The least that each plan can earn within its horizon, when prices may also rise."""
    model = DEFINITION.info_gap(tables, DEFINITION.parameters(uncertain=case))
    horizons = np.nan_to_num(curve.horizons, nan=1)
    return [
        model.worst_case(horizon).evaluate(result.point.x)[1]
        for result, horizon in zip(curve, horizons, strict=True)
    ]


def finished(curve: Curve) -> Curve:
    if not curve.complete:
        raise pareto.IncompleteError(f"A {curve.kind} curve stopped: {curve.reason}.")
    return curve


def examine(run: Run) -> Iterator[Finding]:
    out = run.out
    tables = real_day(run.case) if run.real else pareto.load_tables("dr-aggregator", case=run.case)
    rows = [0, 2, SHOWN] if out.quick else list(range(DEVIATIONS.size))
    shown, tolerance = rows.index(SHOWN), 0.002 if out.quick else 1e-6

    def curve(case: str) -> Curve:
        found = pareto.robustness(
            "dr-aggregator",
            data=tables,
            deviations=DEVIATIONS[rows],
            uncertain=case,
            rule="paper",
            tolerance=tolerance,
            jobs=run.jobs,
        )
        return finished(found)

    paper = {case: curve(case) for case in PRINTED}
    printed = {case: np.array(horizons)[rows] for case, (_, horizons) in PRINTED.items()}
    neutral = pareto.optimise(pareto.load("dr-aggregator", tables, horizon=0)).point.tables
    plans = {"forecast": neutral["schedule"]}
    for case, found in paper.items():
        own = found[shown].point.tables
        plans[case] = own["worst_case"].assign(offer=own["schedule"]["offer"])
    if not run.real:
        for case, (number, _) in PRINTED.items():
            true = true_worst_profits(tables, case, paper[case])
            table = horizons_table(paper[case], true, printed[case])
            formats = {
                name: ",.0f" if "profit" in name else ".3f" for name in table.select_dtypes(float)
            }
            out.table(f"table{number}", table, formats)
        draw(run, paper, neutral["consumers"], plans)

    yield from horizon_findings(paper, printed, shown)
    both = paper["both"]
    shortfall = 1 - true_worst_profits(tables, "both", both)[shown] / both[shown].target
    yield (
        "guarantee",
        holds_if(shortfall < 1e-6),
        f"the worst case is {listed([-shortfall], '+.1%')} from it",
    )
    yield imbalance_finding(paper)
    yield from schedule_findings(plans, tables["hours"].set_index("hour")["period"])
    if not (out.quick or run.real):
        given = {"data": tables, "jobs": run.jobs}
        out.figure("opportunity", pareto.opportunity("dr-aggregator", **given).plot())
        both = trade_off("dr-aggregator", deviation=DEVIATIONS[SHOWN], **given)
        out.figure("trade_off", finished(both).plot())


def draw(run: Run, paper: dict[str, Curve], consumers: pd.DataFrame, plans: Tables) -> None:
    out, by_consumer = run.out, dict(list(consumers.groupby("consumer", sort=False)))
    out.figure("fig5", hourly(by_consumer, "time_of_use", "Change in demand (MWh)"))
    out.figure("fig6", plots.plot_curves(paper))
    costs = {
        case: c.to_frame().set_index("horizon")["robustness_cost"] for case, c in paper.items()
    }
    out.figure("fig7", lines(costs, "Robustness", "Robustness cost ($)"))
    out.figure("fig8", hourly(plans, "offer", "Day-ahead offer (MWh)"))
    out.figure("fig9", hourly(plans, "rewarded_reduction", "Rewarded reduction (MWh)"))


def horizon_findings(
    paper: dict[str, Curve], printed: dict[str, np.ndarray], shown: int
) -> Iterator[Finding]:
    """A target that is met at every horizon has none, and counts as 1, the end of the rule."""
    alphas = {case: np.nan_to_num(curve.horizons, nan=1) for case, curve in paper.items()}
    participation, prices, both = alphas.values()
    at_shown = listed([values[shown] for values in alphas.values()], ".3f", ", ")
    yield "rises", all_of(*map(rises, alphas.values())), f"both: {listed(both[[0, -1]], '.3f')}"
    yield "both", holds_if((both < np.minimum(participation, prices)).all()), at_shown
    yield "participation", holds_if((participation > prices).all()), at_shown
    for case, values in alphas.items():
        yield f"table {case}", agrees(values[1:], printed[case][1:]), listed(values[[1, -1]], ".3f")
    found = [curve.to_frame().dropna(subset="horizon") for curve in paper.values()]
    if min(map(len, found)) < 3:
        for key in ("shape", "cost"):
            yield key, Verdict.UNCLEAR, "fewer than three targets have a horizon"
        return
    slopes = [np.diff(rows["horizon"]) / np.diff(rows["deviation"]) for rows in found]
    shapes = agrees(slopes[0], slopes[0][0], 0.01), *map(rises, slopes[1:])
    yield "shape", all_of(*shapes), listed([own[-1] / own[0] for own in slopes], ".2f", ", ")
    costs = [rows["robustness_cost"] for rows in found]
    yield "cost", all_of(*map(rises, costs)), f"both: {listed(costs[-1].iloc[[0, -1]].round(3))}"


def imbalance_finding(paper: dict[str, Curve]) -> Finding:
    """The last column of Tables IV to VI, which may mean the worst case or the forecast."""
    agreeing, words = [], []
    for table, title in (("worst_case", "worst case"), ("schedule", "at the forecast")):
        first, *others = (conditions(curve, table) for curve in paper.values())
        agreeing.append((first == "deficit").any() and (pd.concat(others) == "excess").all())
        counts = pd.concat([first, *others]).value_counts()
        words.append(f"{title} {', '.join(f'{n} {name}' for name, n in counts.items())}")
    return "imbalance", holds_if(any(agreeing)), "; ".join(words)


def schedule_findings(plans: Tables, period: pd.Series) -> Iterator[Finding]:
    """Figs. 8 and 9."""
    hours = pd.concat({case: plan.set_index("hour") for case, plan in plans.items()}, axis=1)
    offers, peak = hours.xs("offer", axis=1, level=1), period == "peak"
    right = pd.concat([offers[peak] > 0, offers[~peak] < 0]).all(axis=1)
    yield "direction", holds_if(right.all()), f"in {right.sum()} of {right.size} hours"
    first, second, third = sales = offers[list(PRINTED)].clip(lower=0).sum()
    verdict = all_of(rises([first, min(second, third)]), agrees(third, second))
    yield "sales", verdict, listed(sales, between=", ")
    rewarded = hours.xs("rewarded_reduction", axis=1, level=1).sum()
    ranked = rewarded[["forecast", "prices", "both", "participation"]].to_numpy()
    steps = [falls(ranked[place : place + 2]) for place in range(3)]
    yield "rewarded", all_of(*steps), listed(ranked)


PAPER = Paper(
    problem="dr-aggregator",
    description=__doc__,
    examine=examine,
    cases=("stand-in", "paper-scale"),
    real_cases=DAYS,
    real_title="12 AEMO days",
    claims={
        "rises": Claim("The robustness α rises with σ", "both: 0.005 → 0.225", any_data=True),
        "both": Claim(
            "α is least when both inputs are uncertain", "0.557, 0.139, 0.115", any_data=True
        ),
        "participation": Claim(
            "α is largest when only participation is uncertain (Fig. 6)", "0.557, 0.139, 0.115"
        ),
        "table participation": Claim(
            "α for uncertain participation, from σ = 0.048 to 0.35 (Table IV)",
            "0.134 → 0.981",
            fitted=("paper-scale",),
        ),
        "table prices": Claim("α for uncertain prices (Table V)", "0.031 → 0.265"),
        "table both": Claim("α for both (Table VI)", "0.025 → 0.225"),
        "shape": Claim(
            "α is linear in σ in Table IV, and convex in V and VI (last slope over first)",
            "1.00, 1.36, 1.50",
            any_data=True,
        ),
        "cost": Claim("The profit given up for robustness ($) rises with α (Fig. 7)"),
        "guarantee": Claim(
            "With both uncertain, no error within α takes the profit below the critical one"
        ),
        "imbalance": Claim(
            f"A peak hour (here {SAMPLE_HOUR}) ends in excess, or sometimes in deficit if "
            "only participation is uncertain (count of 30 plans)",
            "27 excess, 3 deficit",
        ),
        "direction": Claim("The aggregator sells in peak hours and buys off-peak (Fig. 8)"),
        "sales": Claim(
            "It sells least when only participation is uncertain, and about equally otherwise"
            " (Fig. 8)"
        ),
        "rewarded": Claim(
            "Rewarded DR falls in this order of uncertainty: none, prices, both, "
            "participation (Fig. 9)"
        ),
    },
)

if __name__ == "__main__":
    PAPER.main()
