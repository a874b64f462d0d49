"""Out-of-sample estimates beside the front that promised them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.describe.estimates import ENDS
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
    band: Floats | None = None,
    objectives: Sequence[str] | None = None,
) -> Figure:
    """Draw the table of a Validation, with a panel for each objective after the first.

    Plans with infeasible scenarios form a separate series. `band` has a row for each weighted sum
    of the minimised objectives: its weights, and the ends of the interval for its best value.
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
    band: Floats,
    confidence: float,
) -> None:
    """No plan lies beyond the low lines. The other edge joins the worst corners of the plans' own
    intervals, which the true front matches or beats."""
    rows, signs = rows[~rows["dominated"]].sort_values(front.names[0]), front.signs
    ax.plot(*rows[list(front.names)].to_numpy()[:, pair].T, color=series(1)["color"], linewidth=0.5)
    ends = [rows[[name + end for name in front.names]].to_numpy() * signs for end in ENDS]
    corners, lines = np.maximum(*ends[1:]), band[np.isfinite(band[:, 2]), :3]
    if len(lines) < len(band):
        return
    low = _envelope(lines)
    known = np.vstack([low, ends[0], np.where(np.isfinite(corners), corners, ends[0])])
    # The band goes on for ever beyond both ends of the front, so it runs off the figure there.
    far = known.max(axis=0) + 100 * np.ptp(known, axis=0)
    edges = [[low[0, 0], far[1]], *low, [far[0], low[-1, 1]]], _staircase(corners, far)[::-1]
    style = {"color": series(1)["color"], "alpha": 0.15, "linewidth": 0, "zorder": 0}
    label = f"True front, {share(confidence)} band"
    ax.add_artist(Polygon((np.vstack(edges) * signs)[:, pair], label=label, **style))
    ax.update_datalim((low * signs)[:, pair])
    ax.autoscale_view()


def _envelope(lines: Floats) -> Floats:
    """The corners of the region in which every weighted sum is at least its low end."""
    weights, lows = lines[:, :2], lines[:, 2]
    pairs = [list(each) for each in combinations(range(len(lines)), 2)]
    corners = np.array([np.linalg.solve(weights[each], lows[each]) for each in pairs])
    rounding = 1e-9 * np.abs(corners) @ weights.T
    corners = corners[(corners @ weights.T >= lows - rounding).all(axis=1)]
    return corners[np.lexsort((-corners[:, 1], corners[:, 0]))]


def _staircase(corners: Floats, far: Floats) -> Floats:
    """The edge of what these points dominate, from the top left to the bottom right."""
    steps, height = list[tuple[float, float]](), far[1]
    for across, up in np.unique(np.minimum(np.nan_to_num(corners, nan=np.inf), far), axis=0):
        if up < height:
            steps, height = [*steps, (across, height), (across, up)], up
    return np.array([*steps, (far[0], height)])
