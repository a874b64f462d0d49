"""Fronts of many objectives in parallel coordinates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.text import numbers
from pareto.base.wording import scaled
from pareto.describe.geometry import Scale
from pareto.plots.axes import plain_label
from pareto.plots.layers import Chosen, Fronts, Layers
from pareto.plots.marks import CHOSEN, broken
from pareto.plots.style import add_legend, figure_for, series, styled


def plot_parallel(
    fronts: Fronts,
    ax: Axes | None = None,
    *,
    objectives: Sequence[str] | None = None,
    chosen: Chosen = None,
    columns: int | None = None,
    height: float | None = None,
    legend: bool = True,
) -> Figure:
    """Draw fronts of many objectives in parallel coordinates.

    Each objective has a vertical axis with its best value at the bottom, and each point is a line
    across those axes.

    Parameters
    ----------
    fronts, ax, objectives, chosen, columns, height, legend
        As for :func:`plot_fronts`, except that one ``ax`` can hold any number of objectives.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    layers = Layers.of(fronts, objectives, chosen)
    shown = layers.shown
    scale = Scale.spanning(layers.values, next(iter(layers.fronts.values())).signs)
    places = np.arange(len(shown), dtype=float)
    columns = columns or (1 if len(shown) <= 3 else 2)
    with styled():
        page, panel = figure_for(ax, columns, height)
        for index, (name, front) in enumerate(layers.fronts.items()):
            look = series(index, linewidth=0.7, markersize=3)
            heights = scale.apply(front.values)[:, shown]
            across = np.broadcast_to(places, heights.shape)
            faint = float(np.clip(30 / max(len(front), 1), 0.2, 0.9))
            panel.plot(broken(across), broken(heights), alpha=faint, **look)
            panel.plot([], [], label=layers.label(name), **look)
        if layers.chosen is not None:
            heights = scale.apply(layers.chosen)[shown]
            panel.plot(places, heights, linewidth=2, label="Chosen", **CHOSEN)
        titles = []
        for place, objective in enumerate(shown):
            panel.plot([place, place], [0, 1], color="black", linewidth=0.6, zorder=1)
            ends = np.array([scale.ideal[objective], scale.nadir[objective]])
            title, factor = scaled(layers.titles[place], ends)
            titles.append(title)
            best, worst = numbers(ends / factor, 3)
            panel.text(place, -0.04, best, ha="center", va="top", fontsize=8)
            panel.text(place, 1.03, worst, ha="center", va="bottom", fontsize=8)
        letters = max(48 * columns // len(shown), 6)
        panel.set_xticks(places, [plain_label(title, letters) for title in titles])
        panel.set_yticks([0, 1], ["Best", "Worst"])
        panel.set(xlim=(-0.35, len(shown) - 0.65), ylim=(-0.13, 1.12))
        panel.tick_params(length=0)
        panel.spines[:].set_visible(False)
        panel.grid(False)
        if legend:
            add_legend(page, ax, height)
    return page
