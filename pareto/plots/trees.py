"""A scenario tree, and the fan of a decision over its stages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pareto.base.branching import FIRST, read_tree
from pareto.base.labels import Floats
from pareto.base.wording import words
from pareto.errors import InputError, unknown
from pareto.plain.front import PlainPoint
from pareto.plots.axes import label_axis
from pareto.plots.schedule import place_ticks
from pareto.plots.style import COLOURS, add_legend, figure_for, styled
from pareto.program.nodes import Elements
from pareto.risk.measure import Losses
from pareto.scenarios.trees import ScenarioTree

# Each band's lower quantile, its shade and its name.
BANDS = ((0.0, 0.15, "All scenarios"), (0.05, 0.35, "5% to 95%"), (0.25, 0.6, "25% to 75%"))
MOST_PATHS = 200


def plot_tree(
    tree: ScenarioTree,
    ax: Axes | None = None,
    *,
    paths: ArrayLike | None = None,
    element: int | tuple[int, ...] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Draw a scenario tree's values over the periods. A likelier branch has a wider line.

    Parameters
    ----------
    tree : ScenarioTree
        From :func:`pareto.scenarios.build_tree`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in.
    paths : array_like, optional
        The paths that the tree was built from. Up to 200 of them are drawn behind it.
    element : int or tuple of int, optional
        If a period has several values: the position of the one to draw. By default it is their sum.
    xlabel, ylabel, columns, height
        As for :func:`plot_fronts`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    if not isinstance(tree, ScenarioTree):
        raise InputError(f"plot_tree takes what build_tree returns, not a {type(tree).__name__}.")
    values, branching = _one_value(tree.scenarios, element), read_tree(tree.nodes, tree.nodes.index)
    depths = np.array([branching.stages.index(stage) for stage in tree.stages])
    chances, given = np.r_[branching.members @ tree.probabilities, 1.0], ax
    with styled():
        page, ax = figure_for(ax, columns, height)
        periods = tree.stages.index
        ticks = np.arange(len(periods)) if periods.dtype.kind not in "iuf" else periods.to_numpy()
        place_ticks(ax, periods if periods.dtype.kind in "iuf" else periods.map(str), True)
        if paths is not None:
            if np.shape(paths)[1:] != tree.scenarios.shape[1:]:
                raise InputError(f"paths has the shape {np.shape(paths)}, which is not the tree's.")
            shown = _one_value(np.asarray(paths, dtype=float)[:MOST_PATHS], element)
            ax.plot(ticks, shown.T, color="0.8", linewidth=0.3, zorder=1)[0].set_label("Paths")
        if tree.stages.iloc[0] != FIRST:
            # The root has no period of its own, and stands just before them at the mean.
            step = ticks[1] - ticks[0] if len(ticks) > 1 else 1
            ticks, depths = np.r_[ticks[0] - step, ticks], np.r_[0, depths]
            values = np.c_[np.full(len(values), tree.probabilities @ values[:, 0]), values]
        lines, widths = [], []
        for node in np.unique(branching.paths):
            own = np.flatnonzero(depths == branching.depths[node])
            part = slice(max(own[0] - 1, 0), own[-1] + 1)
            lines.append(np.c_[ticks[part], values[branching.leaders[node], part]])
            widths.append(0.4 + 3.5 * chances[node])
        ax.add_collection(LineCollection(lines, linewidths=widths, colors=COLOURS[0], label="Tree"))
        ax.autoscale_view()
        label_axis(ax.xaxis, [words(str(periods.name or "period"))], [], xlabel)
        label_axis(ax.yaxis, ["Value"], values.ravel(), ylabel)
        if paths is not None:
            add_legend(page, given, height)
    return page


def plot_fan(
    point: PlainPoint,
    variables: str | Sequence[str],
    ax: Axes | None = None,
    *,
    x: str | None = None,
    select: Mapping[str, Any] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Draw how a decision spreads over the scenarios of a tree, as a fan of quantiles.

    Parameters
    ----------
    point : Point
        A point of a problem with more than two stages.
    variables : str or list of str
        A variable, or several that are decided in turn, such as the trades in three markets. In
        each scenario they are summed over all dimensions but ``x``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in.
    x : str, optional
        The dimension for the x axis, or ``"stage"``. By default it is the dimension along which a
        variable is decided period by period, or else the stage.
    select : dict, optional
        Count only these labels, by dimension, as in ``{"region": "south"}``.
    xlabel, ylabel, columns, height
        As for :func:`plot_fronts`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    if not isinstance(point, PlainPoint):
        raise InputError(f"plot_fan takes a point, such as front[0], not a {type(point).__name__}.")
    names = [variables] if isinstance(variables, str) else list(variables)
    table, x = _by_scenario(point, names, x, select or {})
    chances = point._nodes.tree.probabilities[table.index]
    table, chances, given = table[chances > 0], chances[chances > 0], ax
    spreads = [Losses(table[key].to_numpy(), chances / chances.sum(), 1.0) for key in table]

    def quantiles(level: float) -> Floats:
        return np.array([each.quantile(level) for each in spreads])

    with styled():
        page, ax = figure_for(ax, columns, height)
        ticks = place_ticks(ax, table.columns, x != "stage")[0]
        # A band needs some width, even at a single place.
        wide = np.r_[ticks - 0.1, ticks + 0.1] if len(ticks) == 1 and x == "stage" else ticks
        for level, shade, label in BANDS:
            low, high = (np.resize(quantiles(each), len(wide)) for each in (level, 1 - level))
            colour = 1 - shade * (1 - np.array(to_rgb(COLOURS[0])))
            ax.fill_between(wide, low, high, facecolor=colour, linewidth=0, label=label)
        ax.plot(ticks, quantiles(0.5), "o-", color="black", markersize=2.5, label="Median")
        ax.plot(ticks, [each.mean for each in spreads], "x--", color=COLOURS[1], label="Mean")
        label_axis(ax.xaxis, [words(x)], [], xlabel)
        title = words(names[0]) if len(names) == 1 else "Value"
        label_axis(ax.yaxis, [title], table.to_numpy().ravel(), ylabel)
        add_legend(page, given, height)
    return page


def _by_scenario(
    point: PlainPoint, names: list[str], x: str | None, select: Mapping[str, Any]
) -> tuple[pd.DataFrame, str]:
    """A row a scenario and a column for each place on the x axis; and that axis."""
    nodes, parts, order = point._nodes, [], dict[Any, None]()
    if not names:
        raise InputError("Name at least one variable to draw.")
    for name in names:
        labels, columns, owners = nodes.by_node(point.variables, name)
        depths, kept = nodes.branching.depths[owners], np.ones(columns.size, dtype=bool)
        for dimension, wanted in select.items():
            if dimension not in labels:
                raise unknown(f"dimension of {name}", dimension, map(str, labels))
            given = list(map(str, wanted if isinstance(wanted, list | range) else [wanted]))
            for missing in sorted(set(given) - set(labels[dimension].map(str)))[:1]:
                raise unknown(dimension, missing, labels[dimension].map(str).unique())
            kept &= labels[dimension].map(str).isin(given).to_numpy()
        if x is None:
            timed = (k for k in labels if pd.Series(depths).groupby(labels[k]).nunique().max() == 1)
            x = next(timed, "stage") if len(names) == 1 and np.ptp(depths) else "stage"
        if x in labels:
            places = labels[x]
            order |= dict.fromkeys(point.variables[name].coords.get(x, places))
        elif x == "stage":
            places = pd.Series(np.array(nodes.branching.stages, dtype=object)[depths])
            order = dict.fromkeys(nodes.branching.stages)
        else:
            raise unknown(f"dimension of {name}", x, [*map(str, labels), "stage"])
        own = Elements(places[kept].to_frame("x"), columns[kept], owners[kept])
        labels, columns, scenarios = nodes.by_scenario(own)
        parts.append(labels.assign(scenario=scenarios, value=point.x[columns]))
    table = pd.concat(parts).pivot_table("value", "scenario", "x", "sum", fill_value=0.0)
    assert x is not None
    return table[[place for place in order if place in table]], x


def _one_value(values: Floats, element: Any) -> Floats:
    """By path and period."""
    if element is None:
        return values.reshape(*values.shape[:2], -1).sum(axis=2)
    try:
        return values[:, :, *np.atleast_1d(element)].reshape(values.shape[:2])
    except (IndexError, ValueError):
        raise InputError(
            f"element is {element!r}, but a period's values have the shape {values.shape[2:]}."
        ) from None
