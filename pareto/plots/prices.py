"""One constraint's prices: along time or by category, or as a duration curve over scenarios."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.wording import mid_sentence, with_unit, words
from pareto.describe.spread import spread
from pareto.errors import unknown
from pareto.plots.axes import categories_that_fit, label_axis, plain
from pareto.plots.schedule import TIMES, place_ticks
from pareto.plots.style import WIDTHS, add_legend, figure_for, series, styled

MOST_SERIES = 5


def plot_prices(
    labels: pd.DataFrame,
    amounts: pd.DataFrame,
    name: str,
    unit: str,
    ax: Axes | None,
    *,
    x: str | None,
    xlabel: str | None,
    ylabel: str | None,
    columns: int,
    height: float | None,
) -> Figure:
    """Both tables have a row an element. `labels` lacks the scenarios' dimension."""
    if x is not None and x not in labels:
        raise unknown("dimension to draw along", x, map(str, labels))
    given = ax
    with styled():
        page, ax = figure_for(ax, columns, height)
        if x is None and len(labels) > 1 and not (labels.nunique() > 1).any():
            drawn, quantity = _duration_curve(ax, amounts), "Price"
            label_axis(ax.xaxis, ["Probability of this price or more (%)"], [], xlabel)
        else:
            labels = labels if labels.shape[1] else labels.assign(**{"": ""})
            x = x or max(labels, key=lambda key: (_is_time(labels[key]), labels[key].nunique()))
            has_spread = labels.duplicated().any() and labels.drop(columns=x).nunique().max() > 1
            quantity = "Mean price" if has_spread else "Price"
            drawn, taller = _along(ax, labels, amounts, x, categories_that_fit(WIDTHS[columns]))
            label_axis(ax.xaxis, [words(x)], [], xlabel)
            if given is None and height is None:
                page.set_figheight(page.get_figheight() + taller)
        subject = name if words(name) == name else mid_sentence(words(name))
        label_axis(ax.yaxis, [with_unit(f"{quantity} of {subject}", unit)], drawn, ylabel)
        _flatten_rounding(ax, drawn)
        add_legend(page, given, height)
    return page


def _is_time(labels: pd.Series) -> bool:
    return labels.name in TIMES or labels.dtype.kind == "M"


def _duration_curve(ax: Axes, amounts: pd.DataFrame) -> Any:
    rows = amounts.dropna(subset="price").sort_values("price", ascending=False)
    shares = {"By probability": rows["probability"], "Risk-adjusted": rows["weight"]}
    edges = {key: 100 * np.r_[0, each.cumsum() / each.sum()] for key, each in shares.items()}
    if np.allclose(*edges.values()):
        edges = {"": edges["By probability"]}
    for index, (label, each) in enumerate(edges.items()):
        look = series(index)
        style = {"color": look["color"], "linestyle": look["linestyle"], "linewidth": 1.0}
        ax.stairs(rows["price"], each, baseline=None, label=label, **style)
    ax.set_xlim(0, 100)
    return rows["price"]


def _along(
    ax: Axes, labels: pd.DataFrame, amounts: pd.DataFrame, x: str, room: int
) -> tuple[Any, float]:
    """What was drawn, and the extra inches that the ticks' labels take."""
    distinct, facts = spread(labels, amounts)
    is_time, sizes = _is_time(labels[x]), facts["mean"].abs()
    others = [distinct[key].astype(str) for key in labels if key != x and labels[key].nunique() > 1]
    texts = [", ".join(row) for row in zip(*others, strict=True)]
    names = pd.Series(texts or "", distinct.index)
    kept = _largest(ax, names, sizes, MOST_SERIES, "series")
    if not is_time and labels[x].dtype.kind not in "iuf":
        kept &= _largest(ax, distinct[x], sizes, room, "labels")
    steps = pd.Index(distinct.loc[kept, x].unique(), tupleize_cols=False)
    ticks, taller = place_ticks(ax, steps, is_time)
    order, shown, drawn = np.argsort(ticks), names[kept].unique(), []
    # Numbered things may be hours under another name, and too many to mark one by one.
    as_line = len(steps) > 1 and (is_time or len(steps) > room)
    for index, name in enumerate(shown):
        rows = kept & (names == name)
        own = facts[rows].set_axis(steps.get_indexer(distinct.loc[rows, x])).reindex(order)
        places = ticks[order]
        if not as_line and places.dtype.kind in "iu":
            places = places + 0.6 * ((index + 0.5) / len(shown) - 0.5)
            ax.set_xlim(ticks.min() - 0.5, ticks.max() + 0.5)
        drawn.append(_one_series(ax, places, own, index, plain(name), as_line, len(shown) == 1))
    return np.concatenate(drawn), taller


def _largest(ax: Axes, keys: pd.Series, sizes: pd.Series, most: int, kind: str) -> pd.Series:
    """Which rows have one of the keys with the largest prices. A title tells of any others."""
    codes = pd.Series(pd.factorize(keys)[0], keys.index)
    ranked = sizes.groupby(codes).mean().sort_values(ascending=False, kind="stable")
    if len(ranked) > most:
        said = f"{ax.get_title('right')}\nThe {most} largest of {len(ranked):,} {kind}"
        ax.set_title(said.strip(), loc="right", fontsize=8)
    return codes.isin(ranked.index[:most])


def _one_series(
    ax: Axes, places: Any, facts: pd.DataFrame, index: int, name: str, as_line: bool, alone: bool
) -> Any:
    """The spread and the risk-adjusted mean would hide other series, so only one alone has them."""

    def draw(column: str, style: int, label: str) -> None:
        look = series(style, line=as_line, markersize=3, markevery=1 + as_line * len(facts) // 30)
        ax.plot(places, facts[column], ds="steps-mid", label=label, **look)

    same = np.isclose(facts["low"], facts["high"], equal_nan=True).all()
    adjusted = not np.allclose(facts["mean"], facts["weighted"], equal_nan=True)
    if not alone or (same and not adjusted):
        draw("mean", index, name)
        return facts["mean"]
    draw("mean", 0, "Mean")
    if adjusted:
        draw("weighted", 1, "Risk-adjusted mean")
    ends = places, facts["low"], facts["high"]
    style: dict[str, Any] = {"color": series(0)["color"], "label": "5% to 95%", "zorder": 1}
    if as_line:
        ax.fill_between(*ends, step="mid", alpha=0.15, linewidth=0, **style)
    else:
        ax.vlines(*ends, alpha=0.3, linewidth=3, **style)
    return facts.to_numpy().ravel()


def _flatten_rounding(ax: Axes, drawn: Any) -> None:
    """Prices that are equal but for rounding errors must look equal."""
    values = np.asarray(drawn, dtype=float)
    values = values[np.isfinite(values)]
    if values.any() and np.ptp(values) <= 1e-7 * abs(values[0]):
        ax.set_ylim(*sorted([0.9 * values[0], 1.1 * values[0]]))
