"""Robustness and opportunity curves, and trade-offs between two horizons."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.labels import Floats, Objective
from pareto.base.wording import common_title, front_words, mid_sentence, words
from pareto.errors import InputError
from pareto.plots.axes import label_axis, plain
from pareto.plots.style import add_legend, figure_for, series, styled

# Targets without a horizon sit on the panel's edge, under a marker that says why.
_WORDS = {"always": "met at every horizon", "never": "met at no horizon"}


class Result(Protocol):
    """What a figure needs of a `pareto.infogap.Result`."""

    @property
    def target(self) -> float: ...
    @property
    def held(self) -> float: ...
    @property
    def status(self) -> str: ...


class Curve(Protocol):
    """What a figure needs of a `pareto.infogap.Curve`."""

    @property
    def kind(self) -> str: ...
    @property
    def objective(self) -> Objective: ...
    @property
    def inputs(self) -> tuple[str, ...]: ...
    @property
    def horizons(self) -> Floats: ...
    def __iter__(self) -> Iterator[Result]: ...


def plot_curves(
    curves: Curve | Mapping[str, Curve],
    ax: Axes | None = None,
    *,
    xlabel: str | None = None,
    ylabel: str | None = None,
    columns: int = 1,
    height: float | None = None,
) -> Figure:
    """Draw info-gap curves: the horizon against the target.

    A trade-off curve shows the horizon of one input against that of the other.

    Parameters
    ----------
    curves : Curve or dict of str to Curve
        One curve, or several by the names to show in the legend. Trade-off curves cannot be mixed
        with other kinds.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in. By default a new figure is made.
    xlabel, ylabel, columns, height
        As for :func:`plot_fronts`.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with :func:`save_figure`.
    """
    named = dict(curves) if isinstance(curves, Mapping) else {"": curves}
    if not named:
        raise InputError("There is no curve to draw.")
    if len({curve.inputs for curve in named.values()}) > 1:
        raise InputError(
            "A trade-off curve has different axes from robustness and opportunity curves; draw "
            "it on its own."
        )
    with styled():
        page, panel = figure_for(ax, columns, height)
        for place, (name, curve) in enumerate(named.items()):
            _draw(panel, curve, front_words(str(name)), place)
        across, up = _titles(list(named.values()))
        drawn = np.vstack([line.get_xydata() for line in panel.lines])
        label_axis(panel.xaxis, [across], drawn[:, 0], xlabel)
        label_axis(panel.yaxis, [up], drawn[:, 1], ylabel, width=40)
        panel.set_ylim(bottom=0)
        add_legend(page, ax, height)
    return page


def _draw(ax: Axes, curve: Curve, name: str, place: int) -> None:
    across = np.array([result.held if curve.inputs else result.target for result in curve])
    order = np.argsort(across)
    across, horizons = across[order], curve.horizons[order]
    status = np.array([result.status for result in curve])[order]
    style = {**series(place), "clip_on": False}
    found = np.where(status == "found", horizons, np.nan)
    ax.plot(across, found, label=plain(name) if name else None, **style)
    style["linestyle"] = "none"
    safe = (status == "unfinished") & np.isfinite(horizons)
    if safe.any():
        style["marker"] = "x"
        ax.plot(across[safe], horizons[safe], label="Unfinished", **style)
    for word, meaning in _WORDS.items():
        if (chosen := status == word).any():
            on_top = (word == "always") == (curve.kind != "opportunity")
            style["marker"] = "^" if on_top else "v"
            label = plain(f"{name}: {meaning}" if name else meaning)
            edge = np.full(chosen.sum(), float(on_top))
            ax.plot(across[chosen], edge, transform=ax.get_xaxis_transform(), label=label, **style)


def _titles(curves: list[Curve]) -> tuple[str, str]:
    first = curves[0]
    if first.inputs:
        across, up = (f"Horizon for {mid_sentence(words(name))}" for name in first.inputs)
        return across, up
    kinds = {curve.kind for curve in curves}
    nouns = (curve.objective.heading.replace(" at the forecast", "") for curve in curves)
    noun = common_title(map(mid_sentence, nouns))
    if kinds == {"robustness"}:
        return f"Critical {noun}", "Robustness (largest safe error)"
    if kinds == {"opportunity"}:
        return f"Windfall {noun}", "Opportunity (least error needed)"
    return f"Target {noun}", "Horizon (forecast error)"
