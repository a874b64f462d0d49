"""Policies' running totals over the periods of a backtest."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from pareto.plots.axes import label_axis, label_categories, plain
from pareto.plots.style import add_legend, figure_for, series, styled

# The most markers on a line, and the most periods that are named along the axis.
_MARKERS, _NAMES = 10, 8
# Each tick reads on its own. matplotlib would put the last tick's month under them all.
_DATES: dict[str, Any] = {
    "formats": ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S"],
    "zero_formats": ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "show_offset": False,
}


def plot_backtest(
    outcomes: pd.DataFrame,
    failed: pd.DataFrame,
    title: str,
    ax: Axes | None = None,
    *,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Both tables are periods by policies. A period without an outcome adds nothing."""
    given, totals = ax, outcomes.fillna(0.0).cumsum().to_numpy()
    with styled():
        page, ax = figure_for(ax, columns, height)
        places, step = _lay_out(ax, outcomes.index), max(len(outcomes) // _MARKERS, 1)
        for number, label in enumerate(outcomes.columns):
            style = series(number, markevery=(number % step, step))
            ax.plot(places, totals[:, number], label=plain(label, 40), **style)
        rows, policies = np.nonzero(failed.to_numpy())
        if rows.size:
            note = "No feasible plan: not counted"
            ax.plot(places[rows], totals[rows, policies], "kx", markersize=7, label=note)
        ax.set_xlabel("Period" if xlabel is None else plain(xlabel))
        label_axis(ax.yaxis, [title], totals.ravel(), ylabel)
        add_legend(page, given, height)
    return page


def _lay_out(ax: Axes, periods: pd.Index) -> np.ndarray:
    """Each period's place along the axis: its time if they run forward, or else its turn."""
    if all(isinstance(each, date) for each in periods) and len(periods) > _NAMES:
        times = pd.DatetimeIndex(periods).tz_localize(None)
        if times.is_monotonic_increasing:
            ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, **_DATES))
            return times.to_numpy()
    places = np.arange(len(periods))
    named = places[:: -(-len(places) // _NAMES) or 1]
    label_categories(ax, named, list(periods[named].astype(str)))
    return places
