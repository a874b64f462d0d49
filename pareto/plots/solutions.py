"""Single points along a front: their outcomes by scenario, and their schedules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pareto.base.text import numbers
from pareto.errors import InputError, unknown
from pareto.front import Front
from pareto.io.export import with_named_index
from pareto.plots.layers import position
from pareto.plots.style import add_legend, bars, figure, figure_for, plain, series, styled

_MOST_GROUPS = 8
_UNITS = {unit.lower(): unit for unit in ("kW", "MW", "GW", "kWh", "MWh", "GWh")}


def plot_distribution(
    front: Front,
    points: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """The probability of each cost or profit, with the mean, VaR and risk (CVaR) marked.

    Each of `points` (by default the two ends) gets a panel; an `ax` takes a single point.
    """
    places = _places(front, points, 1 if ax else 2)
    outcomes = [front.points[place].outcomes for place in places]
    if front.probabilities is None or any(values is None for values in outcomes):
        raise InputError("This front has no outcomes by scenario; only mean-risk problems do.")
    if ax is not None and len(places) > 1:
        raise InputError("One axes shows one distribution; give a single point.")
    count = int(np.clip(2 * np.sqrt(len(front.probabilities)), 15, 40))
    edges = np.histogram_bin_edges(np.array(outcomes), count)
    with styled():
        page, panels = _panels(ax, len(places), columns, height)
        for panel, place, values in zip(panels, places, outcomes, strict=True):
            chances = np.histogram(np.array(values), edges, weights=front.probabilities)[0]
            panel.stairs(chances, edges, fill=True, facecolor="0.8", edgecolor="0.4", linewidth=0.5)
            for index, (name, value) in enumerate(_marks(front, place).items()):
                panel.axvline(value, label=name, **series(index, marker="none"))
            panel.set_title(_title(front, place), loc="left", fontsize=8)
            panel.set_ylabel("Probability")
        panels[-1].set_xlabel(plain(_outcome_title(front), 55))
        add_legend(page, ax, height)
    return page


def plot_schedule(
    front: Front,
    table: str,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    points: Sequence[int] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Column `y` of a result table against `x`, summed over its other rows, along the front.

    Each of `points` (by default the ends and the middle) is a line; with `by`, it is a panel of
    bars stacked by that column. `x` defaults to the time column and `y` to the first of numbers.
    """
    places = _places(front, points, 1 if ax and by else 3)
    if table not in front.points[0].tables:
        raise unknown("table", table, front.points[0].tables)
    frames = [with_named_index(front.points[place].tables[table]) for place in places]
    x, y = _schedule_columns(frames[0], table, x, y, by)
    if ax is not None and by and len(places) > 1:
        raise InputError("One axes shows one stack; give a single point, or leave out `by`.")
    with styled():
        page, panels = _panels(ax, len(places) if by else 1, columns, height)
        if by:
            _stack(panels, frames, x, y, by)
            for panel, place in zip(panels, places, strict=True):
                panel.set_title(_title(front, place), loc="left", fontsize=8)
        else:
            for index, (place, frame) in enumerate(zip(places, frames, strict=True)):
                totals = frame.groupby(x, sort=False)[y].sum()
                look = series(index, markersize=3, markevery=1 + len(totals) // 30)
                ticks = _ticks(panels[0], totals.index)
                label = _title(front, place)
                panels[0].plot(ticks, totals, drawstyle="steps-mid", label=label, **look)
        panels[-1].set_xlabel(plain(xlabel or _words(x), 55))
        title = plain(ylabel or _words(table if y == "value" else y), 36)
        if len(panels) > 1:
            page.supylabel(title)
        else:
            panels[0].set_ylabel(title)
        add_legend(page, ax, height)
    return page


def _places(front: Front, points: Sequence[int] | None, count: int) -> list[int]:
    if not len(front) or (points is not None and not len(points)):
        raise InputError("There are no points to draw.")
    if points is None:
        return sorted({round(place) for place in np.linspace(0, len(front) - 1, count)})
    return [position(front, index) for index in points]


def _panels(
    ax: Axes | None, count: int, columns: int, height: float | None
) -> tuple[Figure, list[Axes]]:
    if count == 1:
        page, panel = figure_for(ax, columns, height)
        return page, [panel]
    height = height or 0.5 + 1.2 * count
    page, panels = figure(columns, height, grid=(count, 1), sharex=True, sharey=True)
    return page, list(panels)


def _title(front: Front, place: int) -> str:
    risk = numbers(front.values[:, 1], 3)[place]
    return plain(f"Point {place}: {front.objectives[1].title} = {risk}", 56)


def _marks(front: Front, place: int) -> dict[str, float]:
    point = front.points[place]
    marks = {"Mean": float(np.dot(np.array(point.outcomes), np.array(front.probabilities)))}
    if "value_at_risk" in point.statistics:
        marks["VaR"] = point.statistics["value_at_risk"]
    # Other measures, such as a deviation, are not a place on this axis.
    if "cvar" in front.names:
        marks["CVaR"] = point.values[front.names.index("cvar")]
    return marks


def _outcome_title(front: Front) -> str:
    return _words(_words(front.objectives[0].title).removeprefix("Expected "))


def _words(name: object) -> str:
    """A column's name as an axis label: reduction_kw is "Reduction (kW)"."""
    text = str(name).replace("_", " ")
    stem, _, unit = text.rpartition(" ")
    if stem and unit in _UNITS:
        text = f"{stem} ({_UNITS[unit]})"
    return text[:1].upper() + text[1:]


def _schedule_columns(
    frame: pd.DataFrame, table: str, x: str | None, y: str | None, by: str | None
) -> tuple[str, str]:
    for name in (x, y, by):
        if name is not None and name not in frame:
            raise unknown(f"column of {table}", name, map(str, frame.columns))
    others = [name for name in frame if name not in (y, by)]
    times = [name for name in others if name in ("period", "hour", "time", "snapshot", "t")]
    x = x or next(iter(times or others), None)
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


def _ticks(ax: Axes, labels: pd.Index) -> Any:
    """Where each label lies on the x axis. Text is set out evenly, with a few labels shown."""
    if labels.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 4, 5, 10], integer=True))
    if labels.dtype.kind in "iuf":
        return labels.to_numpy()
    if isinstance(labels, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return labels.tz_localize(None).to_numpy()
    places = np.arange(len(labels))
    stride = 1 + len(labels) * (min(max(len(str(label)) for label in labels), 12) + 2) // 48
    ax.set_xticks(places[::stride], [plain(label, 12) for label in labels[::stride]])
    return places


def _stack(panels: list[Axes], frames: list[pd.DataFrame], x: str, y: str, by: str) -> None:
    whole = pd.concat(frames)
    sizes = whole[y].abs().groupby(whole[by], sort=False).sum()
    sizes = sizes[sizes > 1e-9 * sizes.max()]
    largest = sizes.nlargest(_MOST_GROUPS - (len(sizes) > _MOST_GROUPS)).index
    kept = sizes.index[sizes.index.isin(largest)]
    for panel, frame in zip(panels, frames, strict=True):
        totals = frame.pivot_table(y, x, by, "sum", fill_value=0, sort=False)
        parts = [
            (plain(f"{_words(by)} {group}" if str(group).isdigit() else group, 30), part)
            for group, part in totals.reindex(columns=kept, fill_value=0).items()
        ]
        if len(kept) < len(sizes):
            rest = totals.loc[:, ~totals.columns.isin(kept)].sum(axis=1)
            parts.append((f"{len(sizes) - len(kept)} others", rest))
        ticks = _ticks(panel, totals.index)
        width = 0.85 * np.diff(np.sort(ticks)).min() if len(ticks) > 1 else 0.85
        # Or the base of an empty bar at the top of a stack would take away the margin.
        panel.use_sticky_edges = False
        above, below = np.zeros((2, len(ticks)))
        for index, (label, part) in enumerate(parts):
            values = part.to_numpy(float)
            base = np.where(values >= 0, above, below)
            panel.bar(ticks, values, width, bottom=base, label=label, **bars(index))
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
