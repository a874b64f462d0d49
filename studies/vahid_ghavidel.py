"""Vahid-Ghavidel, Mahmoudi and Mohammadi-Ivatloo: Tables IV to VI and Figs. 5 to 9.

Load, prices, participation and reward curves are stand-ins, so only directions can be compared.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import plots
from pareto.infogap import Curve, trade_off
from studies.common import start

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


def horizons_table(paper: Curve, true: Curve, printed: np.ndarray) -> pd.DataFrame:
    frame = paper.to_frame()
    hours = paper.table("worst_case")
    return pd.DataFrame(
        {
            "σ": frame["deviation"],
            "critical profit": frame["target"],
            "α": frame["horizon"],
            "status": frame["status"],
            f"hour {SAMPLE_HOUR}": hours["condition"][hours["hour"] == SAMPLE_HOUR],
            "α, true worst case": true.horizons,
            "α in the paper": printed,
        }
    ).reset_index(drop=True)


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


def findings(paper: dict[str, Curve], true: dict[str, Curve], shown: int) -> pd.DataFrame:
    rows = []
    for case, curve in paper.items():
        found = curve.to_frame().dropna(subset="horizon")
        slopes = np.diff(found["horizon"]) / np.diff(found["deviation"])
        measures = {
            "horizon at 0.199, paper's rule": curve[shown].horizon,
            "horizon at 0.199, true worst case": true[case][shown].horizon,
            "least slope of the horizon in the deviation": slopes.min(),
            "last slope over first slope": slopes[-1] / slopes[0],
            "robustness cost at 0.199": curve[shown].robustness_cost,
            "day-ahead MWh at 0.199": curve[shown].point.tables["schedule"]["offer"].sum(),
        }
        rows += [(case, name, value) for name, value in measures.items()]
    rows.append(("forecast", "profit", paper["both"].optimum))
    return pd.DataFrame(rows, columns=["case", "measure", "value"])


def main(argv: Sequence[str] | None = None) -> None:
    out = start(argv, __doc__)
    rows = [0, SHOWN] if out.quick else list(range(DEVIATIONS.size))
    shown = rows.index(SHOWN)
    settings = {"tolerance": 0.02 if out.quick else 1e-6}
    paper, true = (
        {
            case: pareto.robustness(
                "dr-aggregator", deviations=DEVIATIONS[rows], uncertain=case, rule=rule, **settings
            )
            for case in PRINTED
        }
        for rule in ("paper", "true")
    )
    for case, (number, printed) in PRINTED.items():
        table = horizons_table(paper[case], true[case], np.array(printed)[rows])
        formats = {name: ".3f" for name in table if name[0] in "σα"}
        out.table(f"table{number}", table, {**formats, "critical profit": ",.0f"})
    out.table("findings", findings(paper, true, shown))

    neutral = pareto.optimise(pareto.load("dr-aggregator", horizon=0)).point.tables
    by_consumer = dict(list(neutral["consumers"].groupby("consumer", sort=False)))
    out.figure("fig5", hourly(by_consumer, "time_of_use", "Change in demand (MWh)"))
    out.figure("fig6", plots.plot_curves(paper))
    costs = {
        case: c.to_frame().set_index("horizon")["robustness_cost"] for case, c in paper.items()
    }
    out.figure("fig7", lines(costs, "Robustness", "Robustness cost ($)"))
    plans = {"forecast": neutral["schedule"]}
    for case, curve in paper.items():
        tables = curve[shown].point.tables
        plans[case] = tables["worst_case"].assign(offer=tables["schedule"]["offer"])
    out.figure("fig8", hourly(plans, "offer", "Day-ahead offer (MWh)"))
    out.figure("fig9", hourly(plans, "rewarded_reduction", "Rewarded reduction (MWh)"))
    if not out.quick:
        out.figure("opportunity", pareto.opportunity("dr-aggregator").plot())
        out.figure("trade_off", trade_off("dr-aggregator", deviation=DEVIATIONS[SHOWN]).plot())


if __name__ == "__main__":
    main()
