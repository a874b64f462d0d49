"""How a plan's cost or profit is spread over the scenarios."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Floats, Objective
from pareto.base.text import numbers, share
from pareto.base.wording import scaled, split_unit
from pareto.errors import InputError
from pareto.plain.front import PlainFront
from pareto.plots.axes import label_axis, plain
from pareto.plots.layers import Chosen
from pareto.plots.panels import point_title, shown_points, stacked_panels
from pareto.plots.style import add_legend, series, styled

# An outcome is a spike if it lies this many times the body's width beyond the body.
_FAR = 3


@dataclass(frozen=True, eq=False)
class Distribution:
    """One plan's outcomes in its feasible scenarios, whose probabilities sum to 1."""

    name: str
    outcomes: Floats
    probabilities: Floats
    # Places on the axis, such as the mean, by their names.
    marks: Mapping[str, float] = field(default_factory=dict)
    is_chosen: bool = False


class Evaluated(Protocol):
    """What the figure needs of an Evaluation or a Validation."""

    def _distributions(
        self, labels: Sequence[Any] | None, chosen: Any, most: int
    ) -> tuple[Objective, list[Distribution]]:
        """The mean, and the plans with these labels; by default at most so many."""


def plot_distribution(
    front: PlainFront | Evaluated,
    points: Sequence[Hashable] | None = None,
    ax: Axes | None = None,
    *,
    chosen: Chosen | Hashable = None,
    cdf: bool = False,
    clip: bool = True,
    xlabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Draw the distribution of the cost or profit over the scenarios, for a few plans.

    Each plan gets a histogram, with its mean and its risk marked.

    Parameters
    ----------
    front : Front, Validation or Evaluation
        The result that holds the plans' outcomes.
    points : list, optional
        The plans to draw: the numbers of points, or the labels of an evaluation's plans. By default
        they are a front's two ends, or up to six plans of an evaluation.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in. They can hold one histogram, or any number of cumulative curves.
    chosen : Choice, Point, int or label, optional
        A plan to draw as well, and to mark as the chosen one.
    cdf : bool, default False
        Draw cumulative distribution functions in one panel, rather than histograms.
    clip : bool, default True
        Leave outcomes that lie far from all others, such as a price spike, off the axis, and
        describe them in a note.
    xlabel, columns, height
        As for :func:`plot_fronts`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    is_single = ax is not None and not cdf
    if isinstance(front, PlainFront):
        mean, plans = front.objectives[0], _of_front(front, points, chosen, is_single)
    elif hasattr(front, "_distributions"):
        mean, plans = front._distributions(points, chosen, 1 if is_single else 6)
    else:
        raise InputError(
            f"Give a Front, a Validation or an Evaluation, not a {type(front).__name__}."
        )
    if is_single and len(plans) > 1:
        raise InputError(
            "With ax=, only one histogram can be drawn; give a single point, or cdf=True."
        )
    outcome = mean.heading.removeprefix("Expected ")
    title = outcome[:1].upper() + outcome[1:]
    return draw_distributions(
        plans, title, ax, cdf=cdf, clip=clip, xlabel=xlabel, columns=columns, height=height
    )


def draw_distributions(
    plans: Sequence[Distribution],
    title: str,
    ax: Axes | None = None,
    *,
    cdf: bool = False,
    clip: bool = True,
    xlabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """`plot_distribution`, for any outcomes. `title` names them, with their unit."""
    span = _span(plans, clip)
    count = int(np.clip(2 * np.sqrt(max(plan.outcomes.size for plan in plans)), 15, 40))
    edges = np.histogram_bin_edges(span, count)
    with styled():
        page, panels = stacked_panels(ax, 1 if cdf else len(plans), columns, height)
        if cdf:
            _draw_cdfs(panels[0], plans, edges)
            notes = _spikes(plans, {}, span, title)
            if notes:
                panels[0].set_title("\n".join(notes), loc="left", fontsize=8)
        else:
            notes = []
            for panel, plan in zip(panels, plans, strict=True):
                notes += (own := _spikes([plan], plan.marks, span, title))
                _draw_histogram(panel, plan, edges, own)
        if ax is None and height is None:
            page.set_figheight(page.get_figheight() + 0.15 * len(notes))
        label_axis(panels[-1].xaxis, [title], edges, xlabel)
        add_legend(page, ax, height)
    return page


def _of_front(front: PlainFront, points: Any, chosen: Any, is_single: bool) -> list[Distribution]:
    places, special = shown_points(front, points, chosen, 1 if is_single else 2)
    plans = []
    for place in places:
        point, chances = front.points[place], front.probabilities
        if chances is None or point.outcomes is None:
            raise InputError("This front has no outcomes by scenario; only mean-risk problems do.")
        marks = {"Mean": float(point.outcomes @ chances)}
        if "value_at_risk" in point.statistics:
            marks["VaR"] = point.statistics["value_at_risk"]
        # Other measures, such as a deviation, are not a place on this axis.
        if "cvar" in front.names:
            marks["CVaR"] = point.values[front.names.index("cvar")]
        name = point_title(front, place, special)
        plans.append(Distribution(name, point.outcomes, chances, marks, place == special))
    return plans


def _span(plans: Sequence[Distribution], clip: bool) -> Floats:
    """The least and greatest outcome to show: all, unless spikes would take most of the axis."""
    every = np.concatenate([plan.outcomes for plan in plans])
    if not every.size:
        return np.array([0.0, 1.0])
    kept = np.concatenate([_without_spikes(plan.outcomes) for plan in plans])
    shown = kept if clip and np.ptp(kept) < np.ptp(every) / _FAR else every
    return np.array([shown.min(), shown.max()])


def _without_spikes(outcomes: Floats) -> Floats:
    # Distinct values, since a hedged plan may have the same outcome in most scenarios.
    values = np.unique(outcomes.round(6 - int(np.log10(np.abs(outcomes).max(initial=1.0)))))
    if values.size < 8:
        return outcomes
    tenth = max(values.size // 10, 1)
    low, high = values[tenth], values[-1 - tenth]
    reach = _FAR * (high - low)
    return outcomes[(outcomes >= low - reach) & (outcomes <= high + reach)]


def _draw_histogram(ax: Axes, plan: Distribution, edges: Floats, notes: list[str]) -> None:
    chances = np.histogram(plan.outcomes, edges, weights=plan.probabilities)[0]
    ax.stairs(chances, edges, fill=True, facecolor="0.8", edgecolor="0.4", linewidth=0.5)
    rounding = 1e-6 * (edges[-1] - edges[0])
    for index, (name, value) in enumerate(plan.marks.items()):
        if edges[0] - rounding <= value <= edges[-1] + rounding:
            ax.axvline(value, label=plain(name), **series(index, marker="none"))
    weight = "bold" if plan.is_chosen else "normal"
    ax.set_title("\n".join([plan.name, *notes]), loc="left", fontsize=8, fontweight=weight)
    ax.set_ylabel("Probability")


def _draw_cdfs(ax: Axes, plans: Sequence[Distribution], edges: Floats) -> None:
    margin = 0.03 * (edges[-1] - edges[0])
    ends = edges[0] - margin, edges[-1] + margin
    for index, plan in enumerate(plans):
        order = np.argsort(plan.outcomes)
        # A spike stays in the curve, which therefore does not start at 0 or end at 1 in view.
        values = np.clip(np.r_[-np.inf, plan.outcomes[order], np.inf], *ends)
        reached = np.r_[0, np.cumsum(plan.probabilities[order]), 1]
        first, last = (values == ends[0]).sum() - 1, (values < ends[1]).sum()
        reached[last] = reached[last - 1]
        shown = slice(first, last + 1) if order.size else slice(0)
        style = series(index, marker="none", linewidth=1.8 if plan.is_chosen else 1.0)
        ax.step(values[shown], reached[shown], where="post", label=plan.name, **style)
    ax.set(xlim=ends, ylim=(-0.02, 1.02), ylabel="Cumulative probability")


def _spikes(
    plans: Sequence[Distribution], marks: Mapping[str, float], span: Floats, title: str
) -> list[str]:
    """Lines on how likely the outcomes off the axis are, how far they go, and the marks there."""
    lines = []
    for arrow, sign, end in (("←", -1, span[0]), ("→", 1, span[1])):
        beyond = [sign * plan.outcomes > sign * end for plan in plans]
        if not any(each.any() for each in beyond):
            continue
        chances = [plan.probabilities @ each for plan, each in zip(plans, beyond, strict=True)]
        furthest = sign * max((sign * plan.outcomes).max(initial=-np.inf) for plan in plans)
        chance = "up to " * bool(np.ptp(chances) > 1e-12) + share(max(chances))
        lines.append(f"{arrow} {chance} off the axis, as far as {_amount(furthest, title)}")
        outside = {name: value for name, value in marks.items() if sign * value > sign * end}
        if outside:
            said = (f"{name} = {_amount(value, title)}" for name, value in outside.items())
            lines.append(f"{arrow} {'; '.join(said)}")
    return [plain(line, 62) for line in lines]


def _amount(value: float, title: str) -> str:
    label, factor = scaled(title, [value])
    unit = split_unit(label)[1]
    unit = unit if split_unit(title)[1] else unit.removesuffix("s")
    return f"{numbers([value / factor], 1)[0]} {unit}".rstrip().replace("-", "−", int(value < 0))
