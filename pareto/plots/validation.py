"""Out-of-sample estimates beside the front that promised them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.plain.front import PlainFront
from pareto.plots.axes import label_axis
from pareto.plots.estimates import absent, draw_estimates, objective_panels, picked
from pareto.plots.marks import draw_curve
from pareto.plots.style import add_legend, figure_for, series, styled


def plot_validation(
    front: PlainFront,
    table: pd.DataFrame,
    confidence: float,
    ax: Axes | None = None,
    columns: int = 1,
    height: float | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    band: pd.DataFrame | None = None,
    objectives: Sequence[str] | None = None,
) -> Figure:
    """Draw the table of a Validation, with a panel for each objective after the first.

    Plans with infeasible scenarios form a separate series.
    """
    across, *others = goals = picked([o for o in front.objectives if o.name in table], objectives)
    shown = table.dropna(subset=[across.name])
    failing, worst = shown["infeasible"] > 0, share(shown["infeasible"].max())
    kinds = {
        f"Out of sample, {share(confidence)} intervals": shown[~failing],
        f"Out of sample, where feasible (up to {worst} are not)": shown[failing],
    }
    with styled():
        page, panels = objective_panels(goals, ax, ylabel, columns, height)
        for panel, up in zip(panels, others, strict=True):
            names = across.name, up.name
            pair = [front.names.index(name) for name in names]
            panel.plot(*front.values[:, pair].T, label="In sample", **series(0, line=False))
            draw_curve(panel, front, pair, series(0)["color"])
            moves = [shown[[f"{name}_in_sample", name]].to_numpy().T for name in names]
            panel.plot(*moves, color="0.7", linewidth=0.5, linestyle=":", zorder=1)
            for index, (label, rows) in enumerate(kinds.items(), 1):
                if len(rows):
                    draw_estimates(panel, rows, *names, index, label)
            if band is not None and not failing.all():
                _draw_band(panel, front, pair, shown[~failing], band, confidence)
            values = [*front.values[:, pair[1]], *shown[up.name]]
            label_axis(panel.yaxis, [up.heading], values, ylabel)
        for note in absent(table, across.name, "Points"):
            panels[-1].plot([], [], " ", label=note)
        values = [*front.values[:, pair[0]], *shown[across.name]]
        label_axis(panels[-1].xaxis, [across.heading], values, xlabel)
        add_legend(page, ax, height)
    return page


def plot_rounds(
    rounds: pd.DataFrame, ax: Axes | None = None, columns: int = 1, height: float | None = None
) -> Figure:
    """Draw the largest true gap of each round of `converge` against its number of scenarios."""
    with styled():
        page, ax = figure_for(ax, columns, height)
        shown = rounds[np.isfinite(rounds["true_gap"])]
        ax.plot(shown["scenarios"], 100 * shown["true_gap"], **series(0))
        ax.set(xscale="log", xlabel="Scenarios", ylabel="Largest true gap (% of the ranges)")
        ax.set_ylim(bottom=0)
        ax.set_xticks(rounds["scenarios"], [f"{size:,}" for size in rounds["scenarios"]])
        ax.set_xticks([], minor=True)
    return page


def _draw_band(
    ax: Axes,
    front: PlainFront,
    pair: list[int],
    rows: pd.DataFrame,
    band: pd.DataFrame,
    confidence: float,
) -> None:
    """Between the envelopes of the low lines and of the high ones, found along diagonals."""
    weights, lows, highs = (band.iloc[:, part].to_numpy() for part in (slice(2), 2, 3))
    if not np.isfinite(lows).any() or front.ranges is None:
        return
    rows = rows[~rows["dominated"]].sort_values(front.names[0])
    real, step = rows[list(front.names)].to_numpy(), front.signs * front.ranges
    ax.plot(*real[:, pair].T, color=series(1)["color"], linewidth=0.5, zorder=1)
    places = np.linspace(0, len(real) - 1, 8 * len(real) - 7)
    curve = np.column_stack([np.interp(places, range(len(real)), each) for each in real.T])

    def reach(sums: Floats) -> Floats:
        steps = (sums - curve @ weights.T) / (weights @ step)
        return np.where(np.isfinite(steps), steps, -np.inf).max(axis=1, keepdims=True)

    best, worst = curve + reach(lows) * step, curve + np.maximum(reach(highs), 0.0) * step
    style = {"color": series(1)["color"], "alpha": 0.15, "linewidth": 0, "zorder": 0}
    ax.fill(
        *np.vstack([best, worst[::-1]])[:, pair].T,
        label=f"True front, {share(confidence)} band",
        **style,
    )
