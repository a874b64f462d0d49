"""What figures of single points share: which points are shown, their names and their panels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pareto.base.text import numbers
from pareto.base.wording import scaled, split_unit
from pareto.describe.summary import position
from pareto.errors import InputError
from pareto.plain.front import PlainFront
from pareto.plots.axes import plain
from pareto.plots.layers import Chosen, chosen_place
from pareto.plots.style import figure, figure_for


def shown_points(
    front: PlainFront, points: Sequence[int] | None, chosen: Chosen, count: int
) -> tuple[list[int], int | None]:
    """The numbers of the points to draw, and that of the chosen one, which is always among them.

    Without `points`, they are `count` from end to end; the chosen one takes the middle's place.
    """
    if not len(front) or (points is not None and not len(points)):
        raise InputError("There are no points to draw.")
    special = chosen_place(front, chosen)
    if points is not None:
        places = [position(front, index) for index in points]
        return (places if special is None or special in places else [*places, special]), special
    if special is not None:
        return sorted({special} if count == 1 else {0, special, len(front) - 1}), special
    return sorted({round(place) for place in np.linspace(0, len(front) - 1, count)}), None


def point_title(front: PlainFront, place: int, chosen: int | None) -> str:
    """Such as "Point 3 (chosen): CVaR at 90% = 1.32 M€"."""
    name = f"Point {place}" + " (chosen)" * (place == chosen)
    if len(front.names) < 2:
        return name
    title, factor = scaled(front.objectives[1].heading, front.values[:, 1])
    quantity, unit = split_unit(title)
    risk = numbers(front.values[:, 1] / factor, 3)[place]
    text = f"{name}: {quantity} = {risk}"
    return plain(f"{text} {unit}".rstrip() if len(unit) <= 12 else text, 62)


def stacked_panels(
    ax: Axes | None, count: int, columns: int, height: float | None
) -> tuple[Figure, list[Axes]]:
    if count == 1:
        page, panel = figure_for(ax, columns, height)
        return page, [panel]
    height = height or 0.5 + 1.1 * count
    page, panels = figure(columns, height, grid=(count, 1), sharex=True, sharey=True)
    return page, list(panels)


def title_panel(panel: Axes, front: PlainFront, place: int, chosen: int | None) -> None:
    weight = "bold" if place == chosen else "normal"
    panel.set_title(point_title(front, place, chosen), loc="left", fontsize=8, fontweight=weight)
