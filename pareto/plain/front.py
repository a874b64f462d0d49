"""Efficient points, their proofs and how they were found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Objective
from pareto.errors import InputError, unknown
from pareto.program.naming import INTERNAL

if TYPE_CHECKING:
    import pandas as pd

    from pareto.program.nodes import Nodes, OnTree
    from pareto.program.trade_off import TradeOff

Status = Literal["optimal", "within-tolerance", "unfinished", "heuristic"]
# The table that gathers the variables that have no index.
SINGLE_VARIABLES = "(variables)"
WORST_PROBABILITIES = "(worst probabilities)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlainPoint:
    """The data of a `pareto.Point`, whose docstring describes the fields."""

    values: Floats
    gap: float
    status: Status
    x: Floats
    origins: tuple[tuple[float, ...], ...] = ()
    outcomes: Floats | None = None
    statistics: Mapping[str, float] = field(default_factory=dict)
    variables: Mapping[str, Block] = field(default_factory=dict)
    reported: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    objectives: tuple[Objective, ...] = ()
    worst_probabilities: pd.DataFrame | None = None
    # The problem's `Stages.digests` and `_recipe`, for `write_to`.
    _digests: tuple[str, ...] = ()
    _recipe: str = ""
    # Where a further objective depends on the recourse: how this point operates.
    _trade_off: TradeOff | None = None
    # With more than two stages.
    _on_tree: OnTree | None = None

    def __repr__(self) -> str:
        values = [f"{value:.7g}" for value in self.values]
        named = [f"{each.name}={text}" for each, text in zip(self.objectives, values, strict=False)]
        return f"Point({', '.join(named or values)}; {self.status}, gap={self.gap:.3g})"

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The decisions, as a dict of DataFrames by name.

        These are the result tables that the problem defines. If it defines none, there is a table
        for each indexed variable, and one named ``"(variables)"`` for all the scalar ones. Any
        ``worst_probabilities`` follow as ``"(worst probabilities)"``.
        """
        return {**(self.reported or self._variable_tables()), **self._worst_table()}

    def _worst_table(self) -> dict[str, pd.DataFrame]:
        worst = self.worst_probabilities
        return (
            {} if worst is None else {WORST_PROBABILITIES: worst.reset_index(allow_duplicates=True)}
        )

    def _variable_tables(self) -> dict[str, pd.DataFrame]:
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

    def by_node(self, name: str) -> pd.DataFrame:
        """List a variable's values by the nodes of the scenario tree.

        ``point[name]`` gives the same values by scenario.

        Parameters
        ----------
        name : str
            The variable's name in a problem with more than two stages.

        Returns
        -------
        pandas.DataFrame
            A row for each decision, from the root on. The columns are its ``stage``, its ``node``,
            that node's ``parent`` and ``probability``, the variable's other labels, and ``value``.
        """
        return self._nodes.table(self.variables, name, self.x)

    @property
    def _nodes(self) -> Nodes:
        if self._on_tree is None:
            raise InputError(
                "This point has no scenario tree, as its problem has at most two stages. For a "
                "variable by scenario, use point[name]."
            )
        return self._on_tree.nodes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlainFront:
    """The data of a `pareto.Front`, whose docstring describes the fields."""

    objectives: tuple[Objective, ...]
    points: tuple[PlainPoint, ...]
    method: str
    complete: bool
    reason: str = ""
    tolerance: float = 0.0
    solves: int = 0
    seconds: float = 0.0
    solver: str = ""
    engine: str = ""
    size: str = ""
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    payoff: Floats | None = None
    ranges: Floats | None = None
    bound: Floats | None = None
    overall_gap: float = float("nan")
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
        """The objective values, with a row for each point and a column for each objective."""
        rows = [point.values for point in self.points]
        return np.array(rows, dtype=float).reshape(len(self), len(self.objectives))

    @property
    def gaps(self) -> Floats:
        """Each point's proven gap; NaN where there is no proof."""
        return np.array([point.gap for point in self.points], dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """List the points in a table.

        Returns
        -------
        pandas.DataFrame
            A row for each point. The columns are the objectives, ``gap`` and ``status``; with
            scenarios, also ``value_at_risk`` and ``standard_deviation``.
        """
        import pandas as pd

        frame = pd.DataFrame(self.values, columns=list(self.names)).rename_axis("point")
        frame["gap"] = self.gaps
        frame["status"] = [point.status for point in self.points]
        for name in self.points[0].statistics if self.points else ():
            if name not in frame:
                frame[name] = [point.statistics[name] for point in self.points]
        return frame

    def table(self, name: str) -> pd.DataFrame:
        """Gather one table of decisions from all the points.

        Parameters
        ----------
        name : str
            A key of :attr:`Point.tables`.

        Returns
        -------
        pandas.DataFrame
            The points' tables one below another, indexed by the point's number.
        """
        import pandas as pd

        known = self.points[0].tables if self.points else {}
        if name not in known:
            raise unknown("table", name, known)
        parts = {place: point.tables[name] for place, point in enumerate(self.points)}
        return pd.concat(parts, names=["point"]).droplevel(1)
