"""What every figure of fronts starts from: the fronts, their names and the objectives shown."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from pareto.base.labels import Floats
from pareto.base.wording import factor_words, factors, front_words
from pareto.describe.summary import goals, position
from pareto.describe.tables import headings
from pareto.errors import InputError, unknown
from pareto.plain.front import PlainFront, PlainPoint
from pareto.plots.axes import plain


@runtime_checkable
class Choice(Protocol):
    """What a figure needs of the result of `pareto.choose`."""

    @property
    def point(self) -> PlainPoint: ...


Fronts = PlainFront | Mapping[str, PlainFront]
Chosen = int | PlainPoint | Choice | None


@dataclass(frozen=True)
class Layers:
    """The checked arguments of a figure of fronts."""

    fronts: dict[str, PlainFront]
    # The objectives to show, by position, and their titles.
    shown: list[int]
    titles: list[str]
    chosen: Floats | None

    @classmethod
    def of(cls, fronts: Fronts, objectives: Sequence[str] | None, chosen: Chosen) -> "Layers":
        named = by_name(fronts)
        first = next(iter(named.values()))
        if len({goals(front) for front in named.values()}) > 1:
            raise InputError("Fronts in one figure must have the same objectives.")
        names = first.names if objectives is None else list(objectives)
        if isinstance(objectives, str) or len(set(names)) < max(len(names), 2):
            raise InputError(f"A figure needs two or more different objectives, not {names}.")
        for name in names:
            if name not in first.names:
                raise unknown("objective", name, first.names)
        shown = [first.names.index(name) for name in names]
        if isinstance(chosen, Choice):
            chosen = chosen.point
        if chosen is not None and not isinstance(chosen, PlainPoint):
            chosen = first.points[position(first, chosen)]
        titles = [headings(named.values())[place] for place in shown]
        return cls(named, shown, titles, None if chosen is None else chosen.values)

    @property
    def values(self) -> Floats:
        """The points of all fronts, a row each."""
        return np.vstack([front.values for front in self.fronts.values()])

    def label(self, name: str) -> str:
        """The legend's entry, which says so if the front is incomplete or empty."""
        front = self.fronts[name]
        faults = [*(["incomplete"] * (not front.complete)), *(["no points"] * (not len(front)))]
        return plain(front_words(name), 48) + (f" ({', '.join(faults)})" if faults else "")


def by_name(fronts: Fronts) -> dict[str, PlainFront]:
    if isinstance(fronts, PlainFront):
        return {fronts.method: fronts}
    if isinstance(fronts, Mapping) and fronts:
        named = {str(name): front for name, front in fronts.items()}
        if all(isinstance(front, PlainFront) for front in named.values()):
            return named
    raise InputError("Give a Front, a Comparison, or {name: front} with at least one front.")


@dataclass(frozen=True)
class TwoWay:
    """Fronts whose names cross two factors, such as "participation=0.5, confidence=0.9"."""

    # For each factor, its levels in words.
    levels: tuple[list[str], list[str]]
    # For each front, its level of each factor.
    places: dict[str, tuple[int, int]]

    @classmethod
    def of(cls, names: Collection[str]) -> "TwoWay | None":
        settings = [factors(name) for name in names]
        keys = list(settings[0])
        if len(keys) != 2 or any(list(each) != keys for each in settings):
            return None
        first, second = ([factor_words(key, each[key]) for each in settings] for key in keys)
        levels = list(dict.fromkeys(first)), list(dict.fromkeys(second))
        # Otherwise one factor is fixed, or follows from the other.
        if len(names) <= max(map(len, levels)):
            return None
        places = zip(map(levels[0].index, first), map(levels[1].index, second), strict=True)
        return cls(levels, dict(zip(names, places, strict=True)))


def chosen_place(front: PlainFront, chosen: Chosen) -> int | None:
    """The number of the chosen point, which must be one of this front's."""
    if isinstance(chosen, Choice):
        chosen = chosen.point
    if not isinstance(chosen, PlainPoint):
        return None if chosen is None else position(front, chosen)
    for place, point in enumerate(front):
        if np.array_equal(point.values, chosen.values):
            return place
    raise InputError("The chosen point is not on this front; choose from the front that is drawn.")
