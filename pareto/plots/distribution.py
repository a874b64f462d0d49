"""How a point's cost or profit is spread over the scenarios."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.errors import InputError
from pareto.plain.front import PlainFront
from pareto.plots.axes import label_axis
from pareto.plots.layers import Chosen
from pareto.plots.panels import shown_points, stacked_panels, title_panel
from pareto.plots.style import add_legend, series, styled


def plot_distribution(
    front: PlainFront,
    points: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    chosen: Chosen = None,
    xlabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """The probability of each cost or profit, with the mean, VaR and CVaR marked.

    Each of `points` (by default the two ends) gets a panel, and so does the `chosen` point. An
    `ax` takes a single point.
    """
    places, special = shown_points(front, points, chosen, 1 if ax else 2)
    outcomes = [front.points[place].outcomes for place in places]
    if front.probabilities is None or any(values is None for values in outcomes):
        raise InputError("This front has no outcomes by scenario; only mean-risk problems do.")
    if ax is not None and len(places) > 1:
        raise InputError("One axes shows one distribution; give a single point.")
    count = int(np.clip(2 * np.sqrt(len(front.probabilities)), 15, 40))
    edges = np.histogram_bin_edges(np.array(outcomes), count)
    with styled():
        page, panels = stacked_panels(ax, len(places), columns, height)
        for panel, place, values in zip(panels, places, outcomes, strict=True):
            chances = np.histogram(np.array(values), edges, weights=front.probabilities)[0]
            panel.stairs(chances, edges, fill=True, facecolor="0.8", edgecolor="0.4", linewidth=0.5)
            for index, (name, value) in enumerate(_marks(front, place).items()):
                panel.axvline(value, label=name, **series(index, marker="none"))
            title_panel(panel, front, place, special)
            panel.set_ylabel("Probability")
        outcome = front.objectives[0].heading.removeprefix("Expected ")
        label_axis(panels[-1].xaxis, [outcome[:1].upper() + outcome[1:]], edges, xlabel)
        add_legend(page, ax, height)
    return page


def _marks(front: PlainFront, place: int) -> dict[str, float]:
    point = front.points[place]
    marks = {"Mean": float(np.dot(np.array(point.outcomes), np.array(front.probabilities)))}
    if "value_at_risk" in point.statistics:
        marks["VaR"] = point.statistics["value_at_risk"]
    # Other measures, such as a deviation, are not a place on this axis.
    if "cvar" in front.names:
        marks["CVaR"] = point.values[front.names.index("cvar")]
    return marks
