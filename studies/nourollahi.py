"""Nourollahi, Nojavan and Zare (2018): Table 3 and Figs. 7 to 13.

Demand and all prices but the contracts' are stand-ins, so only directions can be compared.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import plots
from studies.common import start

# Table 3: the risk-neutral costs, and what the other two strategies add or take off, in $.
PRINTED = {"with DR": 4_681_597.4, "without DR": 4_873_026.5}
MARGIN = 300_000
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


def main(argv: Sequence[str] | None = None) -> None:
    out = start(argv, __doc__)
    margins = np.linspace(0, MARGIN, 2 if out.quick else 11)
    robust, lucky, plans, models, rows, measured = {}, {}, {}, {}, [], {}
    for case, printed in PRINTED.items():
        problem = pareto.load("retailer", demand_response=case == "with DR")
        neutral = pareto.optimise(problem)
        models[case] = pareto.InfoGap.linear(problem)
        robust[case] = pareto.robustness(models[case], neutral.value + margins)
        lucky[case] = pareto.opportunity(models[case], neutral.value - margins[1:])
        averse, taking = robust[case][-1], lucky[case][-1]
        plans[case] = dict(zip(WAYS, (averse.point, neutral.point, taking.point), strict=True))
        for (strategy, way), horizon in zip(
            WAYS.items(), (averse.horizon, 0, taking.horizon), strict=True
        ):
            cost, paper = neutral.value + way * MARGIN, printed + way * MARGIN
            rows.append((case, strategy, cost, horizon, paper))
            for source in plans[case][strategy].tables["sources"].itertuples():
                measured[f"{source.source} MWh, {strategy}, {case}"] = source.energy

    names = ["case", "strategy", "cost", "horizon", "cost in the paper"]
    formats = {"cost": ",.1f", "horizon": ".4f", "cost in the paper": ",.1f"}
    out.table("table3", pd.DataFrame(rows, columns=names), formats)
    out.figure("fig7", plots.plot_curves(robust))
    out.figure("fig8", plots.plot_curves(lucky))
    for name, (source, up) in FIGURES.items():
        out.figure(name, purchases(plans, source, up))

    dearer = robust["without DR"].optimum
    headline = {"saving from DR (%)": 100 * (1 - robust["with DR"].optimum / dearer)}
    # The paper compares the two at a budget of $30,000 above the dearer optimum.
    for case, model in models.items():
        [result] = pareto.robustness(model, dearer + MARGIN / 10)
        headline[f"robustness at equal budget, {case}"] = result.horizon
    out.table("findings", pd.DataFrame((headline | measured).items(), columns=["measure", "value"]))


if __name__ == "__main__":
    main()
