"""Out-of-sample estimates beside the front that promised them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.plain.front import PlainFront
from pareto.plots.axes import label_axis
from pareto.plots.marks import draw_curve
from pareto.plots.style import add_legend, figure_for, series, styled

# With more points than this, only three get error bars.
_BARS = 7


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
) -> Figure:
    """Draw the table of a Validation. Plans with infeasible scenarios form a separate series."""
    mean, risk = front.objectives[:2]
    given = ax
    with styled():
        page, ax = figure_for(ax, columns, height)
        ax.plot(*front.values[:, :2].T, label="In sample", **series(0, line=False))
        draw_curve(ax, front, [0, 1], series(0)["color"])
        shown = table.dropna(subset=[mean.name])
        moves = [shown[[f"{name}_in_sample", name]].to_numpy().T for name in front.names[:2]]
        ax.plot(*moves, color="0.7", linewidth=0.5, linestyle=":", zorder=1)
        failing = shown["infeasible"] > 0
        worst = share(shown["infeasible"].max())
        for index, rows, label in (
            (1, shown[~failing], f"Out of sample, {share(confidence)} intervals"),
            (2, shown[failing], f"Out of sample, where feasible (up to {worst} are not)"),
        ):
            if len(rows):
                reaches = _reach(rows, risk.name), _reach(rows, mean.name)
                style = series(index, line=False)
                # All points meet the same scenarios, so a few bars speak for their neighbours.
                style["errorevery"] = max((len(rows) - 1) // 2, 1) if len(rows) > _BARS else 1
                # Faint, so that overlapping intervals do not hide the shape of the estimates.
                style["ecolor"] = (style["color"], 0.4)
                ax.errorbar(
                    rows[mean.name], rows[risk.name], *reaches, label=label, elinewidth=0.4, **style
                )
        if band is not None and not failing.all():
            _draw_band(ax, front, shown[~failing], band, confidence)
        _draw_open_ends(ax, shown, mean.name, risk.name)
        never, unfinished = table["infeasible"].notna(), table["unsolved"] > 0
        absent = {"never feasible": never.sum() - len(shown), "unfinished": unfinished.sum()}
        if notes := [f"{count} {why}" for why, count in absent.items() if count]:
            ax.plot([], [], " ", label=f"Points not shown: {', '.join(notes)}")
        label_axis(ax.xaxis, [mean.heading], [*front.values[:, 0], *shown[mean.name]], xlabel)
        label_axis(ax.yaxis, [risk.heading], [*front.values[:, 1], *shown[risk.name]], ylabel)
        add_legend(page, given, height)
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
    ax: Axes, front: PlainFront, rows: pd.DataFrame, band: pd.DataFrame, confidence: float
) -> None:
    """Between the envelopes of the low lines and of the high ones, found along diagonals."""
    weights, lows, highs = (band.iloc[:, part].to_numpy() for part in (slice(2), 2, 3))
    if not np.isfinite(lows).any() or front.ranges is None:
        return
    rows = rows[~rows["dominated"]].sort_values(front.names[0])
    real, step = rows[list(front.names)].to_numpy(), front.signs * front.ranges
    ax.plot(*real.T, color=series(1)["color"], linewidth=0.5, zorder=1)
    places = np.linspace(0, len(real) - 1, 8 * len(real) - 7)
    curve = np.column_stack([np.interp(places, range(len(real)), each) for each in real.T])

    def reach(sums: Floats) -> Floats:
        steps = (sums - curve @ weights.T) / (weights @ step)
        return np.where(np.isfinite(steps), steps, -np.inf).max(axis=1, keepdims=True)

    best, worst = curve + reach(lows) * step, curve + np.maximum(reach(highs), 0.0) * step
    style = {"color": series(1)["color"], "alpha": 0.15, "linewidth": 0, "zorder": 0}
    ax.fill(
        *np.vstack([best, worst[::-1]]).T, label=f"True front, {share(confidence)} band", **style
    )


def _draw_open_ends(ax: Axes, rows: pd.DataFrame, mean: str, risk: str) -> None:
    """An arrow for each interval that has no end on one side."""
    for end, direction in (("low", -1), ("high", 1)):
        for place in rows.loc[np.isinf(rows[f"{risk}_{end}"]), [mean, risk]].to_numpy():
            arrow = {"arrowstyle": "<-", "linewidth": 0.4, "color": "0.5"}
            tip = (0, 14 * direction)
            ax.annotate("", place, tip, textcoords="offset points", arrowprops=arrow)
            ax.margins(y=0.12)


def _reach(rows: pd.DataFrame, name: str) -> np.ndarray:
    """From each estimate to both ends of its interval; 0 for an open end."""
    reach = np.abs(rows[[f"{name}_low", f"{name}_high"]].to_numpy().T - rows[name].to_numpy())
    return np.where(np.isfinite(reach), reach, 0.0)
