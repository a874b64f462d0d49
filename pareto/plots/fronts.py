"""Fronts in the space of their objectives: overlays, pairwise panels and parallel coordinates."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from pareto.base.labels import Floats
from pareto.base.text import numbers
from pareto.describe.geometry import Scale, centroid
from pareto.errors import InputError
from pareto.front import Front
from pareto.plots.layers import Chosen, Fronts, Layers
from pareto.plots.style import add_legend, figure, figure_for, plain, save_figure, series, styled

_CHOSEN: dict[str, Any] = {"color": "black", "markerfacecolor": "none", "zorder": 5}


def plot_fronts(
    fronts: Fronts,
    ax: Axes | None = None,
    *,
    objectives: Sequence[str] | None = None,
    centroids: bool = False,
    bound: bool | None = None,
    chosen: Chosen = None,
    columns: int | None = None,
    height: float | None = None,
    legend: bool = True,
) -> Figure:
    """Draw one front or several. Points are joined only where every blend is feasible too.

    `objectives` names those on the x and y axes; three or more are drawn pairwise. `bound` shades
    what is proven out of reach, by default for a single front. `chosen` rings a Choice, a Point
    or an index into the first front.
    """
    layers = Layers.of(fronts, objectives, chosen)
    if len(layers.shown) > 2 and ax is not None:
        raise InputError("One axes shows two objectives; name them with objectives=(x, y).")
    with styled():
        if len(layers.shown) > 2:
            page = _pairwise(layers, centroids, columns, height)
        else:
            page, panel = figure_for(ax, 1 if columns is None else columns, height)
            _scatter(panel, layers, layers.shown, centroids)
            if bound or (bound is None and len(layers.fronts) == 1):
                _shade_bounds(panel, layers)
            panel.set_xlabel(plain(layers.titles[0], 55))
            panel.set_ylabel(plain(layers.titles[1], 36))
        if legend:
            add_legend(page, ax, height)
    return page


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
    """Parallel coordinates: a line a point, and an axis an objective with its best at the foot."""
    layers = Layers.of(fronts, objectives, chosen)
    every, shown = list(layers.fronts.values()), layers.shown
    scale = Scale.spanning(np.vstack([front.values for front in every]), every[0].signs)
    places = np.arange(len(shown), dtype=float)
    columns = columns or (1 if len(shown) <= 3 else 2)
    with styled():
        page, panel = figure_for(ax, columns, height)
        for index, (name, front) in enumerate(layers.fronts.items()):
            look = series(index, linewidth=0.7, markersize=3)
            heights = scale.apply(front.values)[:, shown]
            across = np.broadcast_to(places, heights.shape)
            faint = float(np.clip(30 / max(len(front), 1), 0.2, 0.9))
            panel.plot(_broken(across), _broken(heights), alpha=faint, **look)
            panel.plot([], [], label=layers.label(name), **look)
        if layers.chosen is not None:
            heights = scale.apply(layers.chosen)[shown]
            panel.plot(places, heights, linewidth=2, label="Chosen", **_CHOSEN)
        for place, objective in enumerate(shown):
            panel.plot([place, place], [0, 1], color="black", linewidth=0.6, zorder=1)
            best, worst = numbers([scale.ideal[objective], scale.nadir[objective]])
            panel.text(place, -0.04, best, ha="center", va="top", fontsize=8)
            panel.text(place, 1.03, worst, ha="center", va="bottom", fontsize=8)
        letters = max(48 * columns // len(shown), 6)
        panel.set_xticks(places, [plain(title, letters) for title in layers.titles])
        panel.set_yticks([0, 1], ["Best", "Worst"])
        panel.set(xlim=(-0.35, len(shown) - 0.65), ylim=(-0.13, 1.12))
        panel.tick_params(length=0)
        panel.spines[:].set_visible(False)
        panel.grid(False)
        if legend:
            add_legend(page, ax, height)
    return page


def save_front_figure(front: Front, folder: Path) -> None:
    """Draw front.pdf and front.png in the folder of a saved front."""
    save_figure(plot_fronts(front), folder / "front")


def _pairwise(layers: Layers, centroids: bool, columns: int | None, height: float | None) -> Figure:
    side = len(layers.shown) - 1
    columns = columns or (1 if side == 2 else 2)
    default = 3.5 if columns == 1 else min(2.0 * side, 7.0)
    page, panels = figure(columns, height or default, grid=(side, side), sharex="col", sharey="row")
    letters = max(44 * columns // side, 10)
    for (row, column), panel in np.ndenumerate(panels):
        if column > row:
            panel.remove()
            continue
        _scatter(panel, layers, [layers.shown[column], layers.shown[row + 1]], centroids, 0.7)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        # Upright labels leave room for a scale on a narrow panel, however long its numbers.
        panel.tick_params(axis="x", labelrotation=90)
        if row == side - 1:
            panel.set_xlabel(plain(layers.titles[column], letters))
        if column == 0:
            panel.set_ylabel(plain(layers.titles[row + 1], letters))
    return page


def _scatter(ax: Axes, layers: Layers, pair: list[int], centroids: bool, zoom: float = 1) -> None:
    for index, (name, front) in enumerate(layers.fronts.items()):
        values = front.values[:, pair]
        # Later series are larger, so that shared points nest; crowded ones are smaller.
        size = zoom * (3.2 + 1.3 * min(index, 2)) * (1 if len(front) <= 60 else 0.7)
        look = series(index, line=False, markersize=size)
        ax.plot(*values.T, label=layers.label(name), **look)
        if front.segments:
            ends = values[np.array(front.segments)]
            line = series(index, marker="none", linewidth=0.8)
            ax.plot(_broken(ends[:, :, 0]), _broken(ends[:, :, 1]), **line)
    if centroids:
        cross: dict[str, Any] = {"marker": "+", "linestyle": "none"}
        for index, front in enumerate(layers.fronts.values()):
            middle = centroid(front)[pair]
            ax.plot(*middle, color=series(index)["color"], markersize=13, **cross)
            # The series' own marker on the cross tells centroids apart in grey.
            ax.plot(*middle, **series(index, line=False, markerfacecolor="white"))
        ax.plot([], [], color="black", label="Centroid", markersize=9, **cross)
    if layers.chosen is not None:
        ax.plot(*layers.chosen[pair], "o", markersize=11, label="Chosen", **_CHOSEN)


def _shade_bounds(ax: Axes, layers: Layers) -> None:
    for index, front in enumerate(layers.fronts.values()):
        outline = unreachable(front)
        if outline is None:
            continue
        # Keep a weak bound in view, without letting a distant corner squeeze the points.
        low, high = front.values.min(axis=0), front.values.max(axis=0)
        near = np.clip(outline[1:-2], low - (high - low) / 4, high + (high - low) / 4)
        ax.update_datalim(near[:, layers.shown])
        colour = series(index)["color"] if len(layers.fronts) > 1 else "0.3"
        region = Polygon(
            outline[:, layers.shown],
            facecolor=(colour, 0.13),
            edgecolor=(colour, 0.5),
            label=None if ax.patches else "Proven out of reach",
        )
        ax.add_artist(region)
    ax.autoscale_view()


def unreachable(front: Front) -> Floats | None:
    """The outline of all that beats a point of the bound, running far off any sensible axes."""
    if front.bound is None or not len(front) or len(front.names) != 2:
        return None
    costs = front.bound[np.isfinite(front.bound).all(axis=1)] * front.signs
    if not len(costs):
        return None
    costs = costs[np.lexsort((-costs[:, 1], costs[:, 0]))]
    span = np.ptp(np.vstack([costs, front.values * front.signs]), axis=0)
    far = costs.min(axis=0) - 20 * np.where(span > 0, span, 1 + np.abs(costs[0]))
    return np.vstack([[far[0], costs[0, 1]], costs, [costs[-1, 0], far[1]], far]) * front.signs


def _broken(rows: Floats) -> Floats:
    """Each row as a stretch of one line, with a break after it."""
    return np.column_stack([rows, np.full(len(rows), np.nan)]).ravel()
