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
    """One target. `point` meets it at `horizon`; the exact value lies between that and `bound`.

    `status` is "found"; "always" or "never" for a target that is met at every horizon or at
    none, which has NaN for both; or "unfinished", where `horizon`, unless NaN, is still safe.
    """

    target: float
    # The target's distance from the optimum at the forecast, as a share of it.
    deviation: float
    status: Status
    horizon: float
    bound: float
    # The plan's cost or profit if the forecast comes true, and what it then gives up.
    at_forecast: float
    robustness_cost: float
    point: Point | None = field(repr=False)
    # In a trade-off: the horizon of the first input, while `horizon` is the second's.
    held: float = field(default=nan, repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Curve:
    """A Result for each target, in the order asked."""

    kind: Kind
    objective: Objective
    # The best cost or profit at the forecast.
    optimum: float
    results: tuple[Result, ...]
    # "always" and "never" are proven for horizons up to this one.
    limit: float
    tolerance: float
    # Why some results are unfinished; empty if none is.
    reason: str = ""
    solves: int = 0
    seconds: float = 0.0
    solver: str = ""
    source: Mapping[str, Any] = field(default_factory=dict)
    # In a trade-off: the names of the two uncertain inputs.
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
        return all(result.status != "unfinished" for result in self)

    @property
    def horizons(self) -> Floats:
        return np.array([result.horizon for result in self], dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """A row a result."""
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
        points = [result.point for result in self if result.point]
        return tuple(dict.fromkeys(name for point in points for name in point.tables))

    def table(self, name: str) -> pd.DataFrame:
        """One of the plans' tables for the whole curve, indexed by point."""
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
        """Draw the curve; see `pareto.plots.plot_curves` for the options."""
        from pareto.plots.infogap import plot_curves

        return plot_curves(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the table, the plans and the figure, in files named after the kind of curve."""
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
