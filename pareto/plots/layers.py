"""What every figure of fronts starts from: the fronts, their names and the objectives shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from pareto.base.labels import Floats
from pareto.describe.summary import goals
from pareto.errors import InputError, unknown
from pareto.front import Front, Point
from pareto.plots.style import plain


@runtime_checkable
class Choice(Protocol):
    """What a figure needs of the result of `pareto.choose`."""

    @property
    def point(self) -> Point: ...


Fronts = Front | Mapping[str, Front]
Chosen = int | Point | Choice | None


@dataclass(frozen=True)
class Layers:
    fronts: dict[str, Front]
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
        if chosen is not None and not isinstance(chosen, Point):
            chosen = first.points[position(first, chosen)]
        titles = [first.objectives[place].title for place in shown]
        return cls(named, shown, titles, None if chosen is None else chosen.values)

    def label(self, name: str) -> str:
        """A figure must not pass off a short or empty front as whole."""
        front = self.fronts[name]
        faults = [*(["incomplete"] * (not front.complete)), *(["no points"] * (not len(front)))]
        return plain(name, 48) + (f" ({', '.join(faults)})" if faults else "")


def by_name(fronts: Fronts) -> dict[str, Front]:
    if isinstance(fronts, Front):
        return {fronts.method: fronts}
    if isinstance(fronts, Mapping) and fronts:
        named = {str(name): front for name, front in fronts.items()}
        if all(isinstance(front, Front) for front in named.values()):
            return named
    raise InputError("Give a Front, a Comparison, or {name: front} with at least one front.")


def position(front: Front, index: int) -> int:
    """A point's place from the start; a negative index counts from the end."""
    try:
        return range(len(front))[index]
    except (IndexError, TypeError):
        raise InputError(
            f"There is no point {index!r}: this front has {len(front)}, numbered from 0."
        ) from None
