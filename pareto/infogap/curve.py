"""Robustness and opportunity values, each with its plan."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from math import isfinite, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pareto.base.labels import Floats, Objective
from pareto.errors import unknown
from pareto.front import Point

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.infogap.search import Status

Kind = Literal["robustness", "opportunity", "trade-off"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The horizon and the plan for one target of a :class:`Curve`.

    Attributes
    ----------
    target : float
        The critical or hoped-for cost or profit.
    deviation : float
        The target's distance from the optimum at the forecast, as a share of that optimum.
    status : str
        ``"found"``; ``"always"`` or ``"never"`` if the target is met at every horizon or at none,
        in which case ``horizon`` and ``bound`` are NaN; or ``"unfinished"`` if the run stopped
        first.
    horizon : float
        A horizon at which ``point`` is proven to meet the target. That holds for an unfinished
        result too, unless it is NaN.
    bound : float
        A proven bound. The exact robustness or opportunity lies between this and ``horizon``.
    at_forecast : float
        The plan's cost or profit if the forecast comes true.
    robustness_cost : float
        How much worse that is than the optimum at the forecast.
    point : Point or None
        The plan, if there is one.
    held : float
        In a trade-off, the horizon of the first input; ``horizon`` is then that of the second.
        Otherwise it is NaN.
    """

    target: float
    deviation: float
    status: Status
    horizon: float
    bound: float
    at_forecast: float
    robustness_cost: float
    point: Point | None = field(repr=False)
    held: float = field(default=nan, repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve:
    """A robustness, opportunity or trade-off curve.

    It is a sequence of :class:`Result`, one for each target in the order given.

    Attributes
    ----------
    kind : {"robustness", "opportunity", "trade-off"}
        Which curve it is.
    objective : Objective
        The cost or profit.
    optimum : float
        The best cost or profit if the forecast comes true.
    results : tuple of Result
        The results, in order.
    limit : float
        The statuses ``"always"`` and ``"never"`` are proven for horizons up to this one.
    tolerance : float
        The largest error in a horizon that was found.
    reason : str
        Why some results are unfinished; empty if none is.
    solves : int
        The number of calls to the solver.
    seconds : float
        The wall-clock time taken.
    solver : str
        The solver that was used.
    source : dict
        Where the model came from, as in :class:`~pareto.Problem`.
    inputs : tuple of str
        In a trade-off, the names of the two uncertain inputs. Otherwise it is empty.
    """

    kind: Kind
    objective: Objective
    optimum: float
    results: tuple[Result, ...]
    limit: float
    tolerance: float
    reason: str = ""
    solves: int = 0
    seconds: float = 0.0
    solver: str = ""
    source: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, place: int) -> Result:
        return self.results[place]

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        return f"Curve({self.kind} of {self.objective.name}, {len(self)} results; {state})"

    @property
    def complete(self) -> bool:
        """Whether no result is unfinished."""
        return all(result.status != "unfinished" for result in self)

    @property
    def horizons(self) -> Floats:
        """The horizon of each result, as an array; NaN where there is none."""
        return np.array([result.horizon for result in self], dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """List the results in a table.

        Returns
        -------
        pandas.DataFrame
            A row for each result, and a column for each number of :class:`Result` and its status.
            In a trade-off, the two horizons are named after the inputs, as ``NAME_horizon``.
        """
        import pandas as pd

        names = ["deviation", "target", "held", "horizon", "bound", "status"]
        names += ["at_forecast", "robustness_cost"]
        if not self.inputs:
            names.remove("held")
        frame = pd.DataFrame({name: [getattr(result, name) for result in self] for name in names})
        renamed = zip(("held", "horizon"), self.inputs, strict=False)
        frame = frame.rename(columns={column: f"{name}_horizon" for column, name in renamed})
        return frame.rename_axis("point")

    @property
    def table_names(self) -> tuple[str, ...]:
        """The names that :meth:`table` takes."""
        points = [result.point for result in self if result.point]
        return tuple(dict.fromkeys(name for point in points for name in point.tables))

    def table(self, name: str) -> pd.DataFrame:
        """Gather one table of decisions from all the plans.

        Parameters
        ----------
        name : str
            One of :attr:`table_names`.

        Returns
        -------
        pandas.DataFrame
            The plans' tables one below another, indexed by the result's position in the curve.
        """
        import pandas as pd

        if name not in self.table_names:
            raise unknown("table", name, self.table_names)
        parts = {
            place: result.point.tables[name]
            for place, result in enumerate(self)
            if result.point and name in result.point.tables
        }
        return pd.concat(parts, names=["point"]).droplevel(1)

    def plot(self, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        **options
            Any keyword of :func:`pareto.plots.plot_curves`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots.infogap import plot_curves

        return plot_curves(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Save the table, the plans' decisions and the figure.

        The files are named after the kind of curve, as in robustness.csv, so curves of different
        kinds can share a folder.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from pareto.io.curves import staged_curve
        from pareto.plots import save_figure

        tables = {name: self.table(name) for name in self.table_names}
        with staged_curve(Path(folder), self._record(), self.to_frame(), tables) as scratch:
            save_figure(self.plot(), scratch / self.kind)
        return Path(folder)

    def _record(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "objective": asdict(self.objective),
            "optimum": self.optimum,
            "limit": self.limit if isfinite(self.limit) else None,
            "tolerance": self.tolerance,
            "complete": self.complete,
            "reason": self.reason,
            "solves": self.solves,
            "seconds": self.seconds,
            "solver": self.solver,
            "source": dict(self.source),
        }
