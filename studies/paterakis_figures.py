"""Figs. 3, 4, 7 and 9 to 11 of Paterakis et al. (2018), and the quantities that they show."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure

from pareto import Front, Point, plots

Fronts = Mapping[str, Front]


def solutions(front: Front) -> list[Point]:
    """One for each limit on CVaR, from the loosest. A plan that serves several is repeated."""
    served = {limit: point for point in front for limit in point.origins}
    return [served[limit] for limit in sorted(served, reverse=True)]


def solution(front: Front, place: int) -> Point:
    """Counted from 0. A front without a range has only one."""
    return solutions(front)[: place + 1][-1]


def spillage(points: Iterable[Point]) -> list[float]:
    return [point.tables["market"]["expected_spillage"].sum() for point in points]


def reserve_cost(points: Iterable[Point]) -> list[float]:
    costs = [point.tables["costs"].set_index("item")["expected_cost"] for point in points]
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
    middles = np.array([front.values.mean(axis=0) for front in fronts.values()])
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
                values = measure(solutions(front))
                places = range(1, len(values) + 1)
                ax.plot(places, values, label=name, **plots.series(index, line=True))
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
            point = solution(front, 2)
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
