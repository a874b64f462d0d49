"""Plans' estimates with their intervals: one objective against another, or a row a plan.

Every table here has a row a plan, and for each objective the columns NAME, NAME_low and NAME_high.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Floats, Objective
from pareto.base.text import evenly, share
from pareto.base.wording import mid_sentence
from pareto.errors import InputError, unknown
from pareto.plots.axes import label_axis, plain
from pareto.plots.style import add_legend, figure, figure_for, series, styled

# With more points than this in a series, only three get error bars.
_BARS = 7
# More plans than this cannot each have a marker and a legend entry.
_NAMED = 12
# The height of a line of an axis label, in inches.
_LINE = 0.19
# The most rows that fit on a page.
_ROWS = 48


def plot_estimates(
    table: pd.DataFrame,
    objectives: Sequence[Objective],
    confidence: float,
    ax: Axes | None = None,
    *,
    fronts: Mapping[str, Sequence[int]] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Each later objective against the first, in a panel of its own.

    `fronts` gives by name the rows that form one series. Every other row is its own.
    """
    across, *others = objectives
    shown = table[across.name].notna().to_numpy()
    failing = shown & (_infeasible(table) > 0)
    groups = _series(table, fronts or {})
    with styled():
        page, panels = objective_panels(objectives, ax, ylabel, columns, height)
        for panel, up in zip(panels, others, strict=True):
            pair = [across.name, up.name]
            for index, (name, places, is_front) in enumerate(groups):
                if not len(rows := table.iloc[[place for place in places if shown[place]]]):
                    continue
                draw_estimates(panel, rows, across.name, up.name, index, plain(name, 40))
                if is_front and len(others) == 1:
                    guide = {"color": series(index)["color"], "alpha": 0.45, "linewidth": 0.5}
                    panel.plot(*rows[pair].to_numpy().T, zorder=1.8, **guide)
                elif not is_front and len(places) > 1:
                    _name_points(panel, rows[pair])
            if failing.any():
                label = f"Leaves out up to {share(_infeasible(table)[failing].max())} infeasible"
                cross: dict[str, Any] = {"color": "black", "markersize": 8, "markeredgewidth": 0.5}
                xs, ys = table[failing][pair].to_numpy().T
                panel.errorbar(xs, ys, fmt="x", label=label, **cross)
            label_axis(panel.yaxis, [up.heading], table[up.name], ylabel)
        label_axis(panels[-1].xaxis, [across.heading], table[across.name], xlabel)
        # After the series, which a legend lists last because they have error bars.
        for note in (f"Bars: {share(confidence)} intervals", *absent(table, across.name, "Plans")):
            panels[-1].errorbar([], [], fmt=" ", label=note)
        add_legend(page, ax, height)
    return page


def plot_intervals(
    table: pd.DataFrame,
    objectives: Sequence[Objective],
    confidence: float,
    ax: Axes | None = None,
    *,
    baseline: Hashable = None,
    xlabel: str | None = None,
    columns: int | None = None,
    height: float | None = None,
) -> Figure:
    """A row a plan and a panel an objective. With `baseline`, the table has differences from it."""
    if len(objectives) > 1 and (ax is not None or xlabel is not None):
        raise InputError(
            "ax= and xlabel= need a figure of one objective; name it with objectives=[name]."
        )
    if baseline is not None:
        table = table.iloc[[label != baseline for label in table.index]]
        objectives = [
            replace(each, label=f"Difference in {mid_sentence(each.heading)}")
            for each in objectives
        ]
    if table.empty:
        raise InputError("There is no plan to draw beside the baseline.")
    count, table = len(table), table.iloc[evenly(range(len(table)), _ROWS)]
    places, whole = np.arange(len(table)), np.asarray(table.get("compared", 1.0)) >= 1
    whole = np.broadcast_to(whole, len(table))
    columns = columns or (1 if len(objectives) < 3 else 2)
    with styled():
        if ax is None:
            inches = height or 0.85 + 0.16 * max(len(table), 2)
            page, made = figure(columns, inches, grid=(1, len(objectives)), sharey=True)
            panels = list(np.ravel(made))
        else:
            page, panels = figure_for(ax, columns, height)[0], [ax]
        for panel, objective in zip(panels, objectives, strict=True):
            name, rows = objective.name, table.assign(**{" row": places})
            if baseline is not None:
                label = plain(f"{_name(table, baseline)} (baseline)", 40)
                panel.axvline(0, color="0.3", linewidth=0.6, linestyle="--", label=label)
            kinds = {f"{share(confidence)} interval": whole, "Where both are feasible": ~whole}
            for index, (label, used) in enumerate(kinds.items()):
                if len(own := rows[used].dropna(subset=[name])):
                    draw_estimates(panel, own, name, " row", index, label, every=True)
            letters = None if len(panels) == 1 else 40 * columns // len(panels)
            label_axis(panel.xaxis, [objective.heading], table[name], xlabel, width=letters)
            panel.grid(False, axis="y")
        unknowns = table[objectives[0].name].isna()
        names = [
            plain(_shortened(_name(table, label))) + " (no estimate)" * is_unknown
            for label, is_unknown in unknowns.items()
        ]
        panels[0].set_yticks(places, names)
        panels[0].set_ylim(len(table) - 0.5, -0.5)
        if ax is None and height is None:
            # Each further line of a wrapped label would take its room from the rows.
            lines = max(panel.get_xlabel().count("\n") for panel in panels)
            page.set_figheight(page.get_figheight() + _LINE * lines)
        if count > len(table):
            panels[-1].errorbar([], [], fmt=" ", label=f"{len(table)} of {count:,} are shown")
        add_legend(page, ax, height)
    return page


def picked(objectives: Sequence[Objective], names: Sequence[str] | None) -> list[Objective]:
    """The objectives with these names, in that order; by default all."""
    known = {objective.name: objective for objective in objectives}
    names = list(known) if names is None else [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in known:
            raise unknown("objective", name, known)
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more different objectives, not {names}.")
    return [known[name] for name in names]


def objective_panels(
    objectives: Sequence[Objective],
    ax: Axes | None,
    ylabel: str | None,
    columns: int,
    height: float | None,
) -> tuple[Figure, list[Axes]]:
    """A panel for each objective after the first, one above another."""
    if len(objectives) < 2:
        raise InputError("This figure needs two or more objectives.")
    if len(objectives) == 2:
        page, panel = figure_for(ax, columns, height)
        return page, [panel]
    if ax is not None or ylabel is not None:
        raise InputError(
            "ax= and ylabel= need a figure of two objectives; name them with objectives=(x, y)."
        )
    page, panels = figure(columns, height, grid=(len(objectives) - 1, 1), sharex=True)
    return page, list(panels)


def draw_estimates(
    ax: Axes, rows: pd.DataFrame, x: str, y: str, index: int, label: str, every: bool = False
) -> None:
    """One series with error bars, and an arrow where an interval has no end."""
    style = series(index, line=False)
    # All plans meet the same scenarios, so a few bars speak for their neighbours.
    step = 1 if every or len(rows) <= _BARS else (len(rows) - 1) // 2
    # Faint, so that overlapping intervals do not hide the shape of the estimates.
    colour = (style["color"], 1.0 if every else 0.4)
    style |= {"errorevery": step, "ecolor": colour, "elinewidth": 0.8 if every else 0.4}
    ax.errorbar(rows[x], rows[y], _reach(rows, y), _reach(rows, x), label=label, **style)
    arrow = {"arrowstyle": "<-", "linewidth": style["elinewidth"], "color": colour}
    for name, widen, along in ((x, ax.set_xmargin, (14, 0)), (y, ax.set_ymargin, (0, 14))):
        for end, sign in (("low", -1), ("high", 1)):
            if f"{name}_{end}" not in rows:
                continue
            for place in rows.loc[np.isinf(rows[f"{name}_{end}"]), [x, y]].to_numpy():
                tip = (sign * along[0], sign * along[1])
                ax.annotate("", place, tip, textcoords="offset points", arrowprops=arrow)
                widen(0.25 if along[0] else 0.12)


def absent(table: pd.DataFrame, name: str, kind: str) -> list[str]:
    """A note on the rows that have no estimate, if there are any."""
    unfinished = int(np.sum(table.get("unsolved", 0) > 0))
    counts = {"never feasible": table[name].isna().sum() - unfinished, "unfinished": unfinished}
    notes = [f"{count} {why}" for why, count in counts.items() if count]
    return [f"{kind} not shown: {', '.join(notes)}"] * bool(notes)


def _series(
    table: pd.DataFrame, fronts: Mapping[str, Sequence[int]]
) -> list[tuple[str, Sequence[int], bool]]:
    """Each one's name, its rows, and whether it is a front."""
    taken = {place for places in fronts.values() for place in places}
    rest = [place for place in range(len(table)) if place not in taken]
    singles = [(_name(table, table.index[place]), [place], False) for place in rest]
    if len(rest) > _NAMED:
        singles = [("Other plans" if fronts else "Plans", rest, False)]
    return [*((name, places, True) for name, places in fronts.items()), *singles]


def _name_points(ax: Axes, rows: pd.DataFrame) -> None:
    for place in evenly(range(len(rows)), _NAMED // 2):
        text = plain(_shortened(str(rows.index[place])))
        ax.annotate(text, tuple(rows.iloc[place]), (3, 3), textcoords="offset points", fontsize=8)


def _name(table: pd.DataFrame, label: Hashable) -> str:
    kind = str(table.index.name or "plan").capitalize()
    return f"{kind} {label}" if isinstance(label, int | np.integer) else str(label)


def _shortened(name: str) -> str:
    return name if len(name) <= 24 else f"{name[:13]}…{name[-10:]}"


def _infeasible(table: pd.DataFrame) -> Floats:
    return np.broadcast_to(np.asarray(table.get("infeasible", 0.0), dtype=float), len(table))


def _reach(rows: pd.DataFrame, name: str) -> Floats | None:
    """From each estimate to both ends of its interval; 0 for an open end."""
    if f"{name}_low" not in rows:
        return None
    reach = np.abs(rows[[f"{name}_low", f"{name}_high"]].to_numpy().T - rows[name].to_numpy())
    return np.where(np.isfinite(reach), reach, 0.0)
