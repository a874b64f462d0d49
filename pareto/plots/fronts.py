"""Fronts in the space of their objectives: one panel for two, and pairwise panels for more."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from pareto.base.labels import Floats
from pareto.errors import InputError
from pareto.plain.front import PlainFront
from pareto.plots.axes import label_axis
from pareto.plots.layers import Chosen, Fronts, Layers
from pareto.plots.marks import Marks
from pareto.plots.style import add_legend, figure, figure_for, save_figure, styled


class FrontOptions(TypedDict, total=False):
    """The keywords of `plot_fronts`, for the methods that pass them on."""

    objectives: Sequence[str] | None
    centroids: bool
    bound: bool | None
    chosen: Chosen
    xlabel: str | None
    ylabel: str | None
    columns: int | None
    height: float | None
    legend: bool


def plot_fronts(
    fronts: Fronts,
    ax: Axes | None = None,
    *,
    objectives: Sequence[str] | None = None,
    centroids: bool = False,
    bound: bool | None = None,
    chosen: Chosen = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int | None = None,
    height: float | None = None,
    legend: bool = True,
) -> Figure:
    """Draw one front or several, with an objective on each axis.

    A faint line between points only guides the eye. A bold line is a segment that is proven to be
    feasible. Three or more objectives are drawn in pairs, with a panel for each pair.

    Parameters
    ----------
    fronts : Front, Comparison or dict of str to Front
        The fronts, which must have the same objectives. A dict's keys go in the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw two objectives in. By default a new figure is made.
    objectives : list of str, optional
        The names of the objectives to show, with that of the x axis first. By default all are
        shown.
    centroids : bool, default False
        Whether to mark the mean of each front's points.
    bound : bool, optional
        Whether to shade the region that no solution can reach, as far as that is proven. By default
        it is shaded if there is only one front. It needs a problem with two objectives.
    chosen : Choice, Point or int, optional
        A point to ring. A number refers to the first front.
    xlabel, ylabel : str, optional
        The exact text of the axes. By default they have the objectives' labels.
    columns : {1, 2}, optional
        The figure's width in IEEE columns: 3.5 or 7.16 inches. The default is 1, or 2 for more than
        three objectives.
    height : float, optional
        The figure's height in inches.
    legend : bool, default True
        Whether to draw a legend.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.

    Examples
    --------
    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> page = pareto.plots.plot_fronts(pareto.solve(problem, points=5), chosen=2)
    >>> [file.name for file in pareto.plots.save_figure(page, "front.pdf")]
    ['front.pdf']
    """
    layers = Layers.of(fronts, objectives, chosen)
    if len(layers.shown) > 2 and ax is not None:
        raise InputError(
            "With ax=, only two objectives can be drawn; name them with objectives=(x, y)."
        )
    if len(layers.shown) > 2 and (xlabel, ylabel) != (None, None):
        raise InputError(
            "xlabel and ylabel are for a figure of two objectives; pick two, or relabel the "
            "objectives themselves."
        )
    marks = Marks(layers)
    with styled():
        if len(layers.shown) > 2:
            page = _pairwise(layers, marks, centroids, columns, height)
        else:
            page, panel = figure_for(ax, 1 if columns is None else columns, height)
            marks.draw(panel, layers.shown, centroids)
            if bound or (bound is None and len(layers.fronts) == 1):
                _shade_bounds(panel, layers, marks)
            across, up = layers.values[:, layers.shown].T
            label_axis(panel.xaxis, layers.titles[:1], across, xlabel)
            label_axis(panel.yaxis, layers.titles[1:], up, ylabel)
        if legend:
            add_legend(page, ax, height, marks.groups)
    return page


def save_front_figure(front: PlainFront, folder: Path) -> None:
    """Draw front.pdf and front.png in the folder of a saved front."""
    save_figure(plot_fronts(front), folder / "front")


def _pairwise(
    layers: Layers, marks: Marks, centroids: bool, columns: int | None, height: float | None
) -> Figure:
    side = len(layers.shown) - 1
    columns = columns or (1 if side == 2 else 2)
    default = 3.5 if columns == 1 else min(2.0 * side, 7.0)
    page, panels = figure(columns, height or default, grid=(side, side), sharex="col", sharey="row")
    letters = max(44 * columns // side, 10)
    for (row, column), panel in np.ndenumerate(panels):
        if column > row:
            panel.remove()
            continue
        pair = [layers.shown[column], layers.shown[row + 1]]
        marks.draw(panel, pair, centroids, zoom=0.7)
        across, up = layers.values[:, pair].T
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        # Upright labels leave room for a scale on a narrow panel, however long its numbers.
        panel.tick_params(axis="x", labelrotation=90)
        if row == side - 1:
            label_axis(panel.xaxis, [layers.titles[column]], across, width=letters)
        if column == 0:
            label_axis(panel.yaxis, [layers.titles[row + 1]], up, width=letters)
    return page


def _shade_bounds(ax: Axes, layers: Layers, marks: Marks) -> None:
    for name, front in layers.fronts.items():
        outline = unreachable(front)
        if outline is None:
            continue
        # Keep a weak bound in view, without letting a distant corner squeeze the points.
        low, high = front.values.min(axis=0), front.values.max(axis=0)
        near = np.clip(outline[1:-2], low - (high - low) / 4, high + (high - low) / 4)
        ax.update_datalim(near[:, layers.shown])
        colour = marks.looks[name]["color"] if len(layers.fronts) > 1 else "0.3"
        region = Polygon(
            outline[:, layers.shown],
            facecolor=(colour, 0.13),
            edgecolor="none",
            label=None if ax.patches else "Proven out of reach",
        )
        ax.add_artist(region)
    ax.autoscale_view()


def unreachable(front: PlainFront) -> Floats | None:
    """The polygon of what the front's bound rules out. It reaches far beyond the axes."""
    if front.bound is None or not len(front) or len(front.names) != 2:
        return None
    costs = front.bound[np.isfinite(front.bound).all(axis=1)] * front.signs
    if not len(costs):
        return None
    costs = costs[np.lexsort((-costs[:, 1], costs[:, 0]))]
    span = np.ptp(np.vstack([costs, front.values * front.signs]), axis=0)
    far = costs.min(axis=0) - 20 * np.where(span > 0, span, 1 + np.abs(costs[0]))
    return np.vstack([[far[0], costs[0, 1]], costs, [costs[-1, 0], far[1]], far]) * front.signs
