"""The Front and Point that users hold. Writers and plots are imported on first use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Unpack, overload

from pareto.base.labels import relabelled
from pareto.errors import InputError
from pareto.plain.front import PlainFront, PlainPoint

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.plots.fronts import FrontOptions
    from pareto.problem import Problem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Point(PlainPoint):
    """One feasible solution. `point[name]` is a variable, or else an objective or a statistic."""

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import point_html

        return point_html(self)

    def write_to(self, model: Any, *, scenario: Any = None, prices: Problem | None = None) -> None:
        """Put this solution into a linopy, Pyomo or gurobipy model, or a PyPSA network.

        A model that does not match is refused and left unchanged. For a problem made by
        `from_scenarios`, give one scenario's model; `scenario` is its label, which is needed
        unless the model is exactly what `create` built for that scenario.
        With the point's problem as `prices`, a network gets marginal prices too, by one more LP.
        """
        from pareto.modelling.writing import write_to

        write_to(self, model, scenario, prices)

    def rates(
        self,
        problem: Problem,
        *,
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
    ) -> pd.Series:
        """By objective after the first: how much of the first is given up here to improve it by
        one unit, such as a price of CO2.

        It takes one more LP of the point's `problem`, with any integers held. At a corner of the
        front it is that for looser limits; `pareto.prices` gives both sides, and the duals.
        """
        from pareto.duals.prices import rates_at

        return rates_at(self, problem, solver, solver_options, time_limit)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front(PlainFront):
    """Non-dominated points, from the best in the first objective to the worst: `front[0]` on."""

    points: tuple[Point, ...]

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Point, ...]: ...
    def __getitem__(self, index: int | slice) -> Point | tuple[Point, ...]:
        if isinstance(index, str):
            raise InputError(f"A front's points are numbered; use front.to_frame()[{index!r}].")
        return self.points[index]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import front_html

        return front_html(self, self.plot() if len(self) and len(self.names) > 1 else None)

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Front:
        """A copy whose figures and tables use these words and units, each by objective's name.

        A unit says what the values are in; it converts nothing.
        """
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(self, columns: int = 1, *, points: Sequence[int] | None = None) -> str:
        """The points as a booktabs `tabular` that fits one or two IEEE columns.

        `points` numbers those to list. By default it is all, or of a long front an even selection.
        """
        from pareto.describe.tables import front_table
        from pareto.io.latex import tabular

        return tabular(front_table(self, points), columns)

    def plot(self, ax: Axes | None = None, **options: Unpack[FrontOptions]) -> Figure:
        """Draw the front; see `pareto.plots.plot_fronts` for the options."""
        from pareto.plots.fronts import plot_fronts

        return plot_fronts(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the front, its solutions and its figure to a folder."""
        from pareto.io.fronts import save_front
        from pareto.plots.fronts import save_front_figure

        path = save_front(self, folder)
        save_front_figure(self, path)
        return path

    @staticmethod
    def load(folder: str | PathLike[str]) -> Front:
        """Read a saved front. It needs neither the model nor a solver."""
        from pareto.io.fronts import load_front

        plain = load_front(folder)
        points = tuple(Point(**_fields(point)) for point in plain)
        return Front(**_fields(replace(plain, points=points)))


def _fields(plain: PlainPoint | PlainFront) -> dict[str, Any]:
    return {field.name: getattr(plain, field.name) for field in fields(plain)}
