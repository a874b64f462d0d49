"""Efficient points, their proofs and how they were found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Objective
from pareto.errors import unknown
from pareto.program.naming import INTERNAL

if TYPE_CHECKING:
    import pandas as pd

    from pareto.program.trade_off import TradeOff

Status = Literal["optimal", "within-tolerance", "unfinished", "heuristic"]
# The table that gathers the variables that have no index.
SINGLE_VARIABLES = "(variables)"


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainPoint:
    """The numbers and tables of a `pareto.Point`."""

    # The objectives, in their own senses and units.
    values: Floats
    # Proven: no solution is better by more than this share of each range at once. NaN: no proof.
    gap: float
    # "optimal", "within-tolerance", "unfinished" or "heuristic".
    status: Status
    # The value of each of the model's columns.
    x: Floats = field(repr=False)
    # The weights, or the limits on the objectives after the first, that gave this point.
    origins: tuple[tuple[float, ...], ...] = ()
    # Of a mean-risk problem: the cost or profit in each scenario.
    outcomes: Floats | None = field(default=None, repr=False)
    # Of a mean-risk problem: "value_at_risk" and "standard_deviation".
    statistics: Mapping[str, float] = field(default_factory=dict)
    variables: Mapping[str, Block] = field(default_factory=dict, repr=False)
    reported: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    # What `values` are values of. A Front sets this for its points.
    objectives: tuple[Objective, ...] = field(default=(), repr=False)
    # The problem's `Stages.digests` and `_recipe`, for `write_to`.
    _digests: tuple[str, ...] = field(default=(), repr=False)
    _recipe: str = field(default="", repr=False)
    # Where a further objective depends on the recourse: how this point operates.
    _trade_off: TradeOff | None = field(default=None, repr=False)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The decisions: the problem's result tables, or else one table a variable."""
        if self.reported:
            return dict(self.reported)
        import pandas as pd

        blocks = [(name, block) for name, block in self.variables.items() if name != INTERNAL]
        tables = {name: block.table(self.x) for name, block in blocks if block.coords}
        singles = [(name, self[name]) for name, block in blocks if not block.coords]
        if singles:
            tables[SINGLE_VARIABLES] = pd.DataFrame(singles, columns=["variable", "value"])
        return tables

    def __getitem__(self, name: str) -> float | pd.Series:
        """A variable under the model's own name, or else an objective or a statistic.

        A variable with an index comes as a Series by its labels.
        """
        if name not in self.variables:
            names = (objective.name for objective in self.objectives)
            known = {**self.statistics, **dict(zip(names, self.values, strict=False))}
            if name not in known:
                raise unknown("variable", name, [*known, *self.variables])
            return float(known[name])
        block = self.variables[name]
        if not block.coords:
            return float(block.take(self.x))
        table = block.table(self.x)
        return table.set_index(list(table.columns[:-1]))["value"].rename(name)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlainFront:
    """The points and proofs of a `pareto.Front`."""

    objectives: tuple[Objective, ...]
    points: tuple[PlainPoint, ...]
    method: str
    complete: bool
    # Why the front is incomplete; empty if it is complete.
    reason: str = ""
    tolerance: float = 0.0
    solves: int = 0
    seconds: float = 0.0
    solver: str = ""
    # Empty for a front that was saved before engines were recorded.
    engine: str = ""
    # "small" or "large": how the model was treated. Empty if saved before that was recorded.
    size: str = ""
    seed: int = 0
    # The method's own options, `points` among them, as JSON values.
    options: Mapping[str, Any] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    # Row i holds the objectives of the lexicographic optimum of objective i.
    payoff: Floats | None = None
    # Each objective's range, of which the gaps are shares.
    ranges: Floats | None = None
    # For two objectives: the vertices of a proven bound, which no feasible solution beats.
    bound: Floats | None = None
    # Proven: every feasible solution is matched by a point or segment to within this gap.
    overall_gap: float = float("nan")
    # Pairs of neighbouring points whose every convex combination is feasible too.
    segments: tuple[tuple[int, int], ...] = ()
    probabilities: Floats | None = None

    def __post_init__(self) -> None:
        goals = self.objectives
        points = (p if p.objectives == goals else replace(p, objectives=goals) for p in self.points)
        object.__setattr__(self, "points", tuple(points))

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[PlainPoint]:
        return iter(self.points)

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        return f"Front({self.method}, {len(self)} points of {', '.join(self.names)}; {state})"

    @property
    def names(self) -> tuple[str, ...]:
        """The objectives' names."""
        return tuple(objective.name for objective in self.objectives)

    @property
    def signs(self) -> Floats:
        """1 for each minimised objective, -1 for each maximised one."""
        return np.array([objective.sign for objective in self.objectives])

    @property
    def values(self) -> Floats:
        """The objectives of each point as a row, in their own senses and units."""
        rows = [point.values for point in self.points]
        return np.array(rows, dtype=float).reshape(len(self), len(self.objectives))

    @property
    def gaps(self) -> Floats:
        """Each point's proven gap; NaN where there is no proof."""
        return np.array([point.gap for point in self.points], dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """A table of the points: objectives, gap and status, then any statistics."""
        import pandas as pd

        frame = pd.DataFrame(self.values, columns=list(self.names)).rename_axis("point")
        frame["gap"] = self.gaps
        frame["status"] = [point.status for point in self.points]
        for name in self.points[0].statistics if self.points else ():
            if name not in frame:
                frame[name] = [point.statistics[name] for point in self.points]
        return frame

    def table(self, name: str) -> pd.DataFrame:
        """One of the points' tables for the whole front, indexed by point."""
        import pandas as pd

        known = self.points[0].tables if self.points else {}
        if name not in known:
            raise unknown("table", name, known)
        parts = {place: point.tables[name] for place, point in enumerate(self.points)}
        return pd.concat(parts, names=["point"]).droplevel(1)
