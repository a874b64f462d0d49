"""A result table at several points of a front: over time as lines, or by category as bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pareto.base.wording import words
from pareto.errors import InputError, unknown
from pareto.io.export import with_named_index
from pareto.plain.front import PlainFront, PlainPoint
from pareto.plots.axes import categories_that_fit, label_axis, label_categories, plain
from pareto.plots.layers import Chosen
from pareto.plots.panels import point_title, shown_points, stacked_panels, title_panel
from pareto.plots.style import HATCHES, WIDTHS, add_legend, bars, series, styled

TIMES = ("period", "hour", "time", "snapshot", "t")


def plot_schedule(
    front: PlainFront,
    table: str,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    points: Sequence[int] | None = None,
    chosen: Chosen = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int | None = None,
    height: float | None = None,
) -> Figure:
    """Draw how a decision, such as the dispatch in each hour, changes along a front.

    Column ``y`` of a table of decisions is summed for each value of column ``x``. Each point of the
    front is a line, or a set of bars if ``x`` holds names.

    Parameters
    ----------
    front : Front
        The front whose decisions to draw.
    table : str
        The table's name, a key of :attr:`pareto.Point.tables`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in. With ``by``, they can hold only one point.
    x : str, optional
        The column for the x axis. By default it is the time column, or else the first.
    y : str, optional
        The column for the y axis. By default it is the first other column of real numbers.
    by : str, optional
        A column to stack by, such as the unit. Each point then gets a panel of stacked bars.
    points : list of int, optional
        The numbers of the points to draw. By default they are the two ends and the middle.
    chosen : Choice, Point or int, optional
        A point to draw as well, and to highlight.
    xlabel, ylabel, height
        As for :func:`plot_fronts`.
    columns : {1, 2}, optional
        The figure's width in IEEE columns. The default is 1, or 2 if the names along x need the
        room.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    places, special = shown_points(front, points, chosen, 1 if ax and by else 3)
    frames = [with_named_index(_table(front.points[place], table)) for place in places]
    x, y = _schedule_columns(frames[0], table, x, y, by)
    if ax is not None and by and len(places) > 1:
        raise InputError(
            "With ax=, only one point's stacked schedule can be drawn; give a single point, or "
            "leave out `by`."
        )
    whole = pd.concat(frames)
    labels = pd.Index(whole[x].dropna().unique())
    named = x not in TIMES and labels.dtype.kind not in "iufM"
    if columns is None:
        columns = 2 if named and len(labels) > categories_that_fit(WIDTHS[1]) else 1
    totals = [frame.groupby(x)[y].sum().reindex(labels) for frame in frames]
    with styled():
        page, panels = stacked_panels(ax, len(places) if by else 1, columns, height)
        ticks, taller = place_ticks(panels[-1], labels, x in TIMES)
        if by:
            _stack(panels, frames, ticks, labels, x, y, by)
            for panel, place in zip(panels, places, strict=True):
                title_panel(panel, front, place, special)
        else:
            titles = [point_title(front, place, special) for place in places]
            bold = None if special is None else places.index(special)
            (_side_by_side if named else _lines)(panels[0], ticks, totals, titles, bold)
        sizes = ticks if labels.dtype.kind == "f" else []
        label_axis(panels[-1].xaxis, [words(x)], sizes, xlabel)
        shared = page.supylabel("") if len(panels) > 1 else None
        title = words(table if y == "value" else y)
        label_axis(panels[0].yaxis, [title], np.array(totals, float), ylabel, label=shared)
        if ax is None and height is None:
            page.set_figheight(page.get_figheight() + taller)
        add_legend(page, ax, height)
    return page


def _table(point: PlainPoint, name: str) -> pd.DataFrame:
    """One of `point.tables`, without building a large model's other variables."""
    block = None if point.reported else point.variables.get(name)
    if block is not None and block.coords:
        return block.table(point.x)
    if name not in point.tables:
        raise unknown("table", name, point.tables)
    return point.tables[name]


def _schedule_columns(
    frame: pd.DataFrame, table: str, x: str | None, y: str | None, by: str | None
) -> tuple[str, str]:
    for name in (x, y, by):
        if name is not None and name not in frame:
            raise unknown(f"column of {table}", name, map(str, frame.columns))
    others = [name for name in frame if name not in (y, by)]
    x = x or next(iter([name for name in others if name in TIMES] or others), None)
    amounts = [name for name in others if name != x and frame[name].dtype.kind == "f"]
    y = y or next(iter(amounts), None)
    if x is None or y is None or len({x, y, by}) < 3 or frame[y].dtype.kind not in "biuf":
        raise InputError(
            f"A schedule needs a column x and another, y, of numbers; table {table!r} has "
            f"{', '.join(map(str, frame.columns))}."
        )
    if frame.empty:
        raise InputError(f"Table {table!r} has no rows to draw.")
    return x, y


def place_ticks(ax: Axes, labels: pd.Index, times: bool) -> tuple[Any, float]:
    """Where each label lies on the x axis, and the extra inches that upright labels take."""
    if isinstance(labels, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return labels.tz_localize(None).to_numpy(), 0.0
    if labels.dtype.kind == "f":
        return labels.to_numpy(float), 0.0
    if labels.dtype.kind in "iu":
        places = labels.to_numpy()
        # Numbered things, such as customers, each get their number.
        if not times and np.ptp(places) < categories_that_fit(WIDTHS[1]):
            return places, label_categories(ax, places, list(labels))
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 4, 5, 10], integer=True))
        return places, 0.0
    places = np.arange(len(labels))
    # Times follow in order, so a few labels imply the rest.
    stride = 1 + (len(labels) - 1) // 8 if times else 1
    return places, label_categories(ax, places[::stride], list(labels[::stride]))


def _lines(
    ax: Axes, ticks: Any, totals: list[pd.Series], titles: list[str], bold: int | None
) -> None:
    order = np.argsort(ticks)
    for index, (values, title) in enumerate(zip(totals, titles, strict=True)):
        look = series(index, markersize=3, markevery=1 + len(values) // 30)
        if index == bold:
            look |= {"color": "black", "linestyle": "-", "linewidth": 1.8, "marker": "none"}
            look["zorder"] = 1.9
        elif bold is not None:
            look["linewidth"] = 0.7
        ax.plot(ticks[order], values.to_numpy(float)[order], ds="steps-mid", label=title, **look)


def _side_by_side(
    ax: Axes, ticks: Any, totals: list[pd.Series], titles: list[str], bold: int | None
) -> None:
    width = 0.8 / len(totals)
    for index, (values, title) in enumerate(zip(totals, titles, strict=True)):
        look = {"facecolor": "black", "edgecolor": "black"} if index == bold else bars(index)
        ax.bar(ticks - 0.4 + width * (index + 0.5), values, width, label=title, **look)
    ax.set_xlim(-0.6, len(ticks) - 0.4)
    ax.grid(False, axis="x")


def _stack(
    panels: list[Axes],
    frames: list[pd.DataFrame],
    ticks: Any,
    labels: pd.Index,
    x: str,
    y: str,
    by: str,
) -> None:
    whole = pd.concat(frames)
    sizes = whole[y].abs().groupby(whole[by], sort=False).sum()
    sizes = sizes[sizes > 1e-9 * sizes.max()]
    # No more groups than can be told apart in grey.
    largest = sizes.nlargest(len(HATCHES) - (len(sizes) > len(HATCHES))).index
    kept = sizes.index[sizes.index.isin(largest)]
    width = 0.85 * np.diff(np.sort(ticks)).min() if len(ticks) > 1 else 0.85
    for panel, frame in zip(panels, frames, strict=True):
        totals = frame.pivot_table(y, x, by, "sum", fill_value=0).reindex(labels, fill_value=0)
        parts = [
            (plain(f"{words(by)} {group}" if str(group).isdigit() else words(group), 30), part)
            for group, part in totals.reindex(columns=kept, fill_value=0).items()
        ]
        if len(kept) < len(sizes):
            rest = totals.loc[:, ~totals.columns.isin(kept)].sum(axis=1)
            parts.append((f"{len(sizes) - len(kept)} others", rest))
        # Or the base of an empty bar at the top of a stack would take away the margin.
        panel.use_sticky_edges = False
        above, below = np.zeros((2, len(ticks)))
        for index, (label, part) in enumerate(parts):
            values = part.to_numpy(float)
            base = np.where(values >= 0, above, below)
            panel.bar(ticks, values, width, bottom=base, label=label, **bars(index))
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
