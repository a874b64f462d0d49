"""The wait-and-see, stochastic and mean-value plans in the plane of a front."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Objective
from pareto.base.text import share
from pareto.base.wording import split_unit
from pareto.describe.information import MEAN_VALUE, PLANS, STOCHASTIC, WAIT_AND_SEE, amount
from pareto.plots.axes import label_axis, plain
from pareto.plots.style import add_legend, figure_for, series, styled

# The height of the brackets, as a share of the axes, and the room that is kept free for them.
BRACKETS, HEADROOM = 0.96, 0.1


def plot_information(
    frame: pd.DataFrame,
    objectives: Sequence[Objective],
    ax: Axes | None = None,
    *,
    columns: int = 1,
    height: float | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Figure:
    """Brackets along the top span the EVPI and the VSS. The legend says what cannot be drawn."""
    mean, risk = objectives
    values = frame[[mean.name, risk.name]]
    drawn, unit = np.isfinite(values).all(axis=1), split_unit(mean.heading)[1]
    with styled():
        page, axes = figure_for(ax, columns, height)
        if len(points := values.iloc[len(PLANS) :].to_numpy()):
            # A solid line would suggest solutions between the points, which may not exist.
            axes.plot(*points.T, color=series(0)["color"], linewidth=0.5, alpha=0.4)
            label = "Front" if len(points) > 1 else "Point"
            axes.plot(*points.T, **series(0, line=False, markersize=3), label=label)
        for index, (plan, words) in enumerate(PLANS.items(), 1):
            style = series(index, line=False, markersize=6.5)
            if drawn[plan]:
                axes.plot(*values.loc[plan], **style, label=words)
                axes.axvline(values[mean.name][plan], 0, BRACKETS, color="0.6", lw=0.4, zorder=1)
            else:
                axes.plot([], [], **style, label=f"{words}: {_absence(frame, plan, mean)}")
        for name, other, dash in (("evpi", WAIT_AND_SEE, "-"), ("vss", MEAN_VALUE, ":")):
            if np.isfinite(value := frame[name][STOCHASTIC]):
                axes.plot(
                    values[mean.name][[STOCHASTIC, other]].to_numpy(),
                    [BRACKETS] * 2,
                    transform=axes.get_xaxis_transform(),
                    color="black",
                    marker="|",
                    linestyle=dash,
                    label=plain(f"{name.upper()} = {amount(value, (value, value))} {unit}".strip()),
                )
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + HEADROOM * (high - low))
        axes.grid(False, axis="x")
        label_axis(axes.xaxis, [mean.heading], values[mean.name], xlabel)
        label_axis(axes.yaxis, [risk.heading], values[risk.name], ylabel)
        add_legend(page, ax, height)
    return page


def _absence(frame: pd.DataFrame, plan: str, mean: Objective) -> str:
    if np.isnan(frame[mean.name][plan]):
        return "not known"
    if plan == WAIT_AND_SEE:
        return "unbounded"
    failing = frame["infeasible"][plan]
    return f"{share(failing)} infeasible" if failing else "infeasible"
