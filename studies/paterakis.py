"""Paterakis et al. (2018) on stand-in data: Figs. 3 to 11, the centroid distances and Table V."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pareto
from pareto import Front, plots
from pareto.batch.comparison import Comparison
from pareto.describe.geometry import centroid
from studies.common import Output, start

Fronts = Mapping[str, Front]
NONE = "No providers"
# Table V: continuous and integer variables, constraints; seconds for the pay-off table, a point.
TABLE_V = {
    "A": (511679, 2788, 174917, 114, 31),
    "B": (541799, 7588, 189757, 162, 36),
    "C": (1023813, 5576, 351226, 536, 110),
    "D": (1084052, 15176, 380905, 823, 343),
}
QUICK = {"system": "small", "hours": 4}


class Cases:
    """Builds and solves each variant of the default case once."""

    def __init__(self, out: Output) -> None:
        self.out, self.points = out, 3 if out.quick else 11
        self.problem, self.front = cache(self._problem), cache(self._front)

    def _problem(self, **changes: Any) -> pareto.Problem:
        return pareto.load("reserve-market", **(QUICK if self.out.quick else {}), **changes)

    def _front(self, points: int = 0, **changes: Any) -> Front:
        problem = self.problem(**changes)
        return self.out.front(problem, points=points or self.points, tolerance=0.01)

    def some(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return values[:1] if self.out.quick else values


def main(argv: Sequence[str] | None = None) -> None:
    out = start(argv, __doc__)
    cases = Cases(out)
    fine = 2 * cases.points - 1
    exact, default = cases.front(fine, case="A"), cases.front()
    raw = {"normalise": False, "polish_ends": False, "tolerance": 0.01}
    weighted = out.front(cases.problem(case="A"), "weighted-sum", points=fine, **raw)
    out.figure(
        "fig5", plots.plot_fronts({"AUGMECON": exact, "Weighted sum": weighted}, bound=False)
    )

    # Every other point of the finer grid is the grid of the other fronts.
    kept = np.unique(np.linspace(0, len(exact) - 1, cases.points).round().astype(int))
    none = {NONE: replace(exact, points=tuple(exact.points[i] for i in kept), segments=())}
    rates = none | {
        f"γ = {rate:.0%}": default if rate == 0.9 else cases.front(recovery_rate=rate)
        for rate in (1.0, 0.9)
    }
    prices = none | {
        f"{price} and {2 * price} €/MWh": (
            default if price == 5 else cases.front(capacity_price=price, exercise_price=2 * price)
        )
        for price in (15, 5)
    }
    shares = {f"p = {p:.0%}": cases.front(participation=p) for p in cases.some((0.1, 0.2, 0.3))}
    shares = none | shares | {"No limit": default}
    levels = {f"α = {a:.2f}": cases.front(confidence=a) for a in cases.some((0.9, 0.95))}
    levels["α = 0.99"] = default
    for name, fronts in (("fig6", rates), ("fig8", prices)):
        out.figure(name, plots.plot_fronts(fronts, bound=False))
    out.figure("fig11", with_close_up(shares))
    out.figure("fig7", along_fronts(rates, reserves=False))
    out.figure("fig9", distributions({name: levels[name] for name in ("α = 0.90", "α = 0.99")}))
    out.figure("fig10", along_fronts(levels, reserves=True))

    compared = rates | prices | shares
    distances = Comparison.of(compared, baseline=NONE).centroid_distances()[NONE]
    centroids = pd.DataFrame(
        [front.values.mean(axis=0) for front in compared.values()],
        pd.Index(list(compared), name="front"),
        list(default.names),
    ).assign(distance=distances)
    out.table("centroids", centroids, dict.fromkeys(centroids, ",.0f"))
    series = {"recovery rate": rates, "prices": prices, "participation": shares}
    out.table("findings", findings(exact, weighted, fine, series, centroids), {"value": ",.6g"})

    out.figure("fig3", recovery(cases.front(2, providers=1)))
    strict = {"recovery_type": 2, "recovery_hours": 2, "interruptions": 1}
    out.figure("fig4", recovery(cases.front(2, providers=1, **strict)))
    sizes = {"A": (cases.problem(case="A"), exact), "B": (cases.problem(), default)}
    for case in () if out.quick else "CD":
        # The paper's table times the pay-off table and one subproblem.
        sizes[case] = (cases.problem(case=case), cases.front(3, case=case))
    out.table("table5", statistics(sizes))


def spillage(front: Front) -> list[float]:
    return [point.tables["market"]["expected_spillage"].sum() for point in front]


def reserve_cost(front: Front) -> list[float]:
    costs = [point.tables["costs"].set_index("item")["expected_cost"] for point in front]
    return [cost["unit reserve"] + cost["provider reserve"] for cost in costs]


def recovery(front: Front) -> Figure:
    """The provider's response at the least expected cost, in the scenario that curtails most."""
    tables = front.points[0].tables
    scenario = tables["scenarios"].set_index("scenario")["curtailed"].idxmax()
    day = tables["dispatch"][tables["dispatch"]["scenario"] == scenario]
    hours = day["period"]
    with plots.styled():
        page, (wind, load) = plots.figure(height=3.2, grid=(2, 1), sharex=True)
        scheduled = tables["market"]["wind_scheduled"]
        wind.plot(hours, scheduled, label="Scheduled", **plots.series(0, line=True))
        wind.plot(hours, day["wind"], label=f"Scenario {scenario}", **plots.series(1, line=True))
        load.bar(hours, -day["curtailed"], label="Curtailed", **plots.bars(2))
        load.bar(hours, day["recovered"], label="Recovered", **plots.bars(3))
        load.axhline(0, color="black", linewidth=0.5)
        wind.set(ylabel="Wind (MW)")
        load.set(xlabel="Hour", ylabel="Change of load (MW)")
        load.locator_params("x", integer=True)
        plots.legend(page)
    return page


def with_close_up(fronts: Fronts) -> Figure:
    """The fronts, and beside them the part around their centroids, which lie close together."""
    middles = np.array([centroid(front) for front in fronts.values()])
    room = np.ptp(middles, axis=0) * (1.2, 0.6)
    low, high = middles.min(axis=0) - room, middles.max(axis=0) + room * (0.2, 1)
    with plots.styled():
        page, (whole, close) = plots.figure(columns=2, height=3, grid=(1, 2))
        plots.plot_fronts(fronts, whole, bound=False, legend=False)
        plots.plot_fronts(fronts, close, centroids=True, bound=False, legend=False)
        close.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        close.set_title("Around the centroids", loc="left", fontsize=8)
        plots.legend(page)
    return page


def along_fronts(fronts: Fronts, reserves: bool) -> Figure:
    measures = {"Expected spillage (MWh)": spillage, "Cost of reserves (€)": reserve_cost}
    with plots.styled():
        count = 1 + reserves
        page, axes = plots.figure(height=1 + 1.4 * count, grid=(count, 1), sharex=True)
        for ax, (title, measure) in zip(np.ravel(axes), measures.items(), strict=False):
            for index, (name, front) in enumerate(fronts.items()):
                places = range(1, len(front) + 1)
                ax.plot(places, measure(front), label=name, **plots.series(index, line=True))
            ax.set(ylabel=title)
        ax.set(xlabel="Solution, by rising aversion to risk")
        ax.locator_params("x", integer=True)
        plots.legend(page)
    return page


def distributions(fronts: Fronts) -> Figure:
    """The cumulative distribution of cost at each front's third solution."""
    with plots.styled():
        page, axes = plots.figure(height=3.9, grid=(len(fronts), 1), sharex=True)
        for ax, (name, front) in zip(axes, fronts.items(), strict=True):
            point = front.points[min(2, len(front) - 1)]
            ax.ecdf(point.outcomes / 1000, front.probabilities, color="black")
            marks = (point.values[0], point.statistics["value_at_risk"], point.values[1])
            for index, label in enumerate(("Expected cost", "VaR", "CVaR")):
                style = plots.series(index + 1, markevery=[1])
                ax.plot([marks[index] / 1000] * 3, [0, 0.2 * (index + 1), 1], label=label, **style)
            ax.set_title(name, loc="left", fontsize=8)
            ax.set(ylabel="Cumulative probability", ylim=(0, 1.03))
        ax.set(xlabel="Cost (thousand €)")
        plots.legend(page)
    return page


def findings(
    exact: Front, weighted: Front, asked: int, series: Mapping[str, Fronts], centroids: pd.DataFrame
) -> pd.DataFrame:
    rows = [
        ("distinct points", "asked for", asked),
        ("distinct points", "AUGMECON", len(exact)),
        ("distinct points", "weighted sum", len(weighted)),
    ]
    for name, front in (("AUGMECON", exact), ("weighted sum", weighted)):
        rows += [
            ("expected cost at least CVaR", name, front.values[-1, 0]),
            ("least CVaR", name, front.values[-1, 1]),
        ]
    for subject, fronts in series.items():
        for objective in exact.names:
            rows += [(f"{subject}: mean {objective}", n, centroids[objective][n]) for n in fronts]
    for name, front in series["recovery rate"].items():
        neutral, averse = np.take(spillage(front), [0, -1])
        rows += [
            ("spillage at least cost", name, neutral),
            ("spillage at least CVaR", name, averse),
        ]
    ratio = centroids["distance"]["No limit"] / centroids["distance"]["p = 10%"]
    rows += [
        ("distance, no limit over p = 10%", *case) for case in (("here", ratio), ("paper", 2.5))
    ]
    return pd.DataFrame(rows, columns=["finding", "case", "value"])


def statistics(cases: Mapping[str, tuple[pareto.Problem, Front]]) -> pd.DataFrame:
    """Our seconds are those of the whole front, its pay-off table included."""
    printed = ("continuous", "integer", "constraints", "seconds, pay-off table", "seconds a point")
    table = {
        case: {
            "continuous": (~problem.integer).sum(),
            "integer": problem.integer.sum(),
            "constraints": problem.A.shape[0],
            "points": len(front),
            "seconds": round(front.seconds),
            **{f"paper: {name}": n for name, n in zip(printed, TABLE_V[case], strict=True)},
        }
        for case, (problem, front) in cases.items()
    }
    return pd.DataFrame(table).rename_axis("quantity")


if __name__ == "__main__":
    main()
