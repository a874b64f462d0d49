"""How the fronts of one figure are told apart, and the drawing of their points and lines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from pareto.base.labels import Floats
from pareto.describe.geometry import Scale, centroid
from pareto.plain.front import PlainFront
from pareto.plots.axes import plain
from pareto.plots.layers import Layers, TwoWay
from pareto.plots.style import series

CHOSEN: dict[str, Any] = {"color": "black", "markerfacecolor": "none", "zorder": 5}
_SEGMENT: dict[str, Any] = {"linewidth": 1.4, "solid_capstyle": "butt", "zorder": 1.9}
# In a two-way sweep each colour has its own filling too, which survives printing in grey.
_FILLS = ("full", "none", "left", "bottom", "right", "top")
# Points this close, as a share of the axes, cover each other.
_TOUCHING = 0.012
# A front of more points than this needs small markers.
_CROWDED = 30


class Marks:
    """`looks` holds each front's keywords for `ax.plot`, and `groups` the legend's columns."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._sweep = sweep = TwoWay.of(layers.fronts)
        self.groups = [list(map(plain, levels)) for levels in sweep.levels] if sweep else []
        self.looks = {
            name: _crossed(*sweep.places[name]) if sweep else series(index, line=False)
            for index, name in enumerate(layers.fronts)
        }
        depths = _nesting(layers)
        crowded = any(len(front) > _CROWDED for front in layers.fronts.values())
        least = 2.6 if crowded else 3.4 if any(depths.values()) else 4.0
        for name, look in self.looks.items():
            depth = depths[name]
            look.update(markersize=least + 2.2 * min(depth, 3), markeredgewidth=0.6)
            # Smaller markers lie on top, and larger ones show around them.
            look["zorder"] = 3 - depth / len(depths)
            if depth and not sweep:
                look["markerfacecolor"] = "none"

    def draw(self, ax: Axes, pair: list[int], centroids: bool, zoom: float = 1) -> None:
        layers = self._layers
        for name, front in layers.fronts.items():
            look = self.looks[name] | {"markersize": zoom * self.looks[name]["markersize"]}
            keyed = self._sweep and front.complete and len(front)
            ax.plot(*front.values[:, pair].T, label=None if keyed else layers.label(name), **look)
            draw_curve(ax, front, pair, look["color"])
        for place, label in enumerate(self.groups[0] if self._sweep else ()):
            ax.plot([], [], label=label, **_crossed(place, 0, marker="h", markersize=6))
        for place, label in enumerate(self.groups[1] if self._sweep else ()):
            ax.plot([], [], label=label, **_crossed(1, place, color="black"))
        if any(front.segments for front in layers.fronts.values()):
            colour = "black" if len(self.looks) > 1 else series(0)["color"]
            ax.plot([], [], color=colour, label="Proven segment", **_SEGMENT)
        if centroids:
            self._draw_centroids(ax, pair, zoom)
        if layers.chosen is not None:
            ax.plot(*layers.chosen[pair], "o", markersize=11, label="Chosen", **CHOSEN)

    def _draw_centroids(self, ax: Axes, pair: list[int], zoom: float) -> None:
        """A star, with the front's own marker inside to tell centroids apart in grey."""
        star: dict[str, Any] = {"marker": "*", "linestyle": "none", "markeredgewidth": 0.6}
        for name, front in self._layers.fronts.items():
            middle, look = centroid(front)[pair], self.looks[name]
            outer = {"color": look["color"], "markerfacecolor": "white", "zorder": 2}
            ax.plot(*middle, markersize=15 * zoom, **star, **outer)
            inner: dict[str, Any] = look | {"markersize": 3 * zoom, "zorder": 4}
            ax.plot(*middle, **inner)
        ax.plot([], [], color="black", markerfacecolor="white", label="Centroid", ms=8, **star)


def draw_curve(ax: Axes, front: PlainFront, pair: list[int], colour: str) -> None:
    """A faint guide through a front of two objectives, and its proven segments in bold."""
    values = front.values[:, pair]
    if len(front.names) == 2 and len(front) > 1:
        guide = values[np.argsort(values[:, 0])]
        ax.plot(*guide.T, color=colour, alpha=0.45, linewidth=0.5, zorder=1.8)
    if front.segments:
        ends = values[np.array(front.segments)]
        ax.plot(broken(ends[:, :, 0]), broken(ends[:, :, 1]), color=colour, **_SEGMENT)


def broken(rows: Floats) -> Floats:
    """The rows joined into one array with NaN between them, which matplotlib draws as gaps."""
    return np.column_stack([rows, np.full(len(rows), np.nan)]).ravel()


def _crossed(tint: int, shape: int, **changes: Any) -> dict[str, Any]:
    return {
        "color": series(tint)["color"],
        "marker": series(shape)["marker"],
        "linestyle": "none",
        "fillstyle": _FILLS[tint % len(_FILLS)],
        **changes,
    }


def _nesting(layers: Layers) -> dict[str, int]:
    """How many sizes larger each front's markers must be to show around those that they meet.

    The front with the most points gets the smallest, so that it cannot bury the others.
    """
    scale = Scale.spanning(layers.values, next(iter(layers.fronts.values())).signs)
    places = {name: scale.apply(f.values)[:, layers.shown] for name, f in layers.fronts.items()}
    depths: dict[str, int] = {}
    for name in sorted(
        places, key=lambda name: -len(places[name]) * (len(places[name]) > _CROWDED)
    ):
        taken = {depth for other, depth in depths.items() if _coincide(places[name], places[other])}
        depths[name] = min(set(range(len(taken) + 1)) - taken)
    return depths


def _coincide(one: Floats, other: Floats) -> bool:
    """Whether a quarter of the shorter front's points, or more, lie under the other's."""
    shorter, longer = sorted((one, other), key=len)
    return bool(len(shorter) and (KDTree(longer).query(shorter)[0] < _TOUCHING).mean() >= 0.25)
