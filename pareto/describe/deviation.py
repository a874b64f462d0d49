"""A front with a variance shown as a standard deviation."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pareto.base.labels import Floats, Objective
from pareto.base.wording import split_unit, with_unit
from pareto.errors import InputError, unknown
from pareto.plain.front import PlainFront
from pareto.risk import Variance

AnyFront = TypeVar("AnyFront", bound=PlainFront)
TITLE = "Standard deviation"


def with_standard_deviation(front: AnyFront, name: str) -> AnyFront:
    """See `Front.with_standard_deviation`."""
    if name not in front.names:
        raise unknown("objective", name, front.names)
    place = front.names.index(name)
    own, variances = front.objectives[place], front.values[:, place]
    is_negative = (variances < -1e-9 * np.abs(variances).max(initial=0.0)).any()
    if own.sense != "min" or is_negative or own.measure not in ("", Variance().title):
        raise InputError(f"{name!r} is no variance, so it has no standard deviation.")

    def rooted(table: Any) -> Any:
        if table is None:
            return None
        table = np.array(table)
        table[..., place] = np.sqrt(np.maximum(table[..., place], 0.0))
        return table

    gaps, ranges = front.gaps, front.ranges
    if ranges is not None and len(front):
        least = variances.min() if front.payoff is None else front.payoff[:, place].min()
        size, ranges = ranges[place], ranges.copy()
        ranges[place] = _root(least + size) - _root(least)
        # The same step in the variance is a longer one in its root, the lower it starts.
        gaps = np.maximum(gaps, (_root(variances) - _root(variances - gaps * size)) / ranges[place])
    objectives = list(front.objectives)
    objectives[place] = _renamed(own, front.objectives[0] if place else None)
    points = (
        replace(point, values=rooted(point.values), gap=float(gap))
        for point, gap in zip(front.points, gaps, strict=True)
    )
    proven = gaps[[point.status == "within-tolerance" for point in front.points]]
    return replace(
        front,
        objectives=tuple(objectives),
        points=tuple(points),
        tolerance=float(proven.max(initial=front.tolerance)),
        options={key: value for key, value in front.options.items() if key != "tolerance"},
        payoff=rooted(front.payoff),
        ranges=ranges,
        # The root is concave, so the chords of this line's image lie on its safe side.
        bound=rooted(front.bound),
        overall_gap=np.nan,
        # A standard deviation is convex in the decisions. The root of another objective may not be.
        segments=front.segments if own.measure else (),
    )


def _root(values: Floats) -> Floats:
    return np.sqrt(np.maximum(values, 0.0))


def _renamed(own: Objective, first: Objective | None) -> Objective:
    """A risk takes the unit of the mean, unless it has one that ends in a square."""
    quantity, unit = split_unit(own.heading)
    words = quantity.replace("Variance", TITLE).replace("variance", TITLE.lower())
    words = words if words != quantity else f"{quantity}: {TITLE}"
    unit = unit[:-1] if unit.endswith("²") else ""
    if not unit and first and own.measure and own.name == Variance.name:
        unit = split_unit(first.heading)[1]
    name = own.name.replace(Variance.name, "standard_deviation")
    return Objective(name, "min", with_unit(words, unit), measure=TITLE)
