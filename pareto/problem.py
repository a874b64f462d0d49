"""The Problem: an immutable sparse MILP with named linear objectives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Flags, Floats, Integers, Objective, Sense, name_at
from pareto.base.scaling import FEASIBILITY, Scaling, broken_rows, row_maxima, scaling_of
from pareto.errors import InputError

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd

FIRST_STAGE = -1
AUXILIARY = -2
# Solvers read bounds from here on as infinite.
INFINITE = 1e20
# Solvers refuse a matrix entry from here on.
HUGE = 1e15


@dataclass(frozen=True, eq=False)
class Hinge:
    """A risk of the form `weights @ max(losses - target, 0)`.

    Without a target it is the least `threshold + weights @ max(losses - threshold, 0)`.
    """

    weights: Floats
    target: float | None = None

    def tail(self, losses: Floats) -> Floats:
        """The risk's slope in each of these losses."""
        if self.target is not None:
            return np.where(losses > self.target, self.weights, 0.0)
        worst_first, tail = np.argsort(-losses), np.empty(losses.size)
        reached = np.minimum(np.cumsum(self.weights[worst_first]), 1.0)
        tail[worst_first] = np.diff(reached, prepend=0.0)
        return tail

    def of(self, losses: Floats, tail: Floats | None = None) -> float:
        """The risk; or with the tail of other losses, a lower bound that is linear in these."""
        tail = self.tail(losses) if tail is None else tail
        return float(tail @ (losses - (self.target or 0.0)))


class Measure(Protocol):
    """What a Problem needs of a risk measure. `sense` is "min" for costs, "max" for profits."""

    def evaluate(self, outcomes: Floats, probabilities: Floats, sense: Sense) -> float: ...

    def statistics(
        self, outcomes: Floats, probabilities: Floats, sense: Sense
    ) -> dict[str, float]: ...

    def hinge(self, probabilities: Floats, sign: float) -> Hinge | None: ...


@dataclass(frozen=True, eq=False)
class Stages:
    """The two-stage structure of a mean-risk problem.

    `of_column` holds a scenario's index, FIRST_STAGE, or AUXILIARY for the columns that only
    express the objectives. `outcomes @ x + offsets` is each scenario's whole cost or profit, and
    uses no auxiliary column.
    """

    of_column: Integers
    outcomes: sparse.csr_array
    offsets: Floats
    probabilities: Floats
    labels: tuple[Any, ...]
    sense: Sense
    measure: Measure
    # After `from_scenarios`: the digest of each scenario's model, by which `write_to` knows it.
    digests: tuple[str, ...] = ()

    def evaluate(self, x: Floats) -> Floats:
        return self.outcomes @ x + self.offsets


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Optimise `costs @ x + offsets`, a row an objective, within row and column bounds.

    Build one with `from_matrices`, `from_linopy`, `from_pyomo`, `from_gurobi`, `from_pypsa`,
    `from_scenarios`, `read`, `pareto.mean_risk` or `pareto.load`; vary one with
    `dataclasses.replace`.
    """

    objectives: tuple[Objective, ...]
    costs: Floats
    offsets: Floats
    A: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    variables: Mapping[str, Block] = field(default_factory=dict)
    constraints: Mapping[str, Block] = field(default_factory=dict)
    stages: Stages | None = None
    # Returns x with its auxiliary columns set from the decisions, so that objectives read true.
    settle: Callable[[Floats], Floats] | None = None
    # Turns a solution into named result tables.
    report: Callable[[Floats], Mapping[str, pd.DataFrame]] | None = None
    # (count, seed) -> the same problem on fresh scenarios, its first stage in the same order.
    resample: Callable[[int, int], Problem] | None = None
    # How to get this problem again, as JSON values: "name" or "file", "parameters", "data".
    source: Mapping[str, Any] = field(default_factory=dict)
    # How a PyPSA network's model was built, so that `write_to` can build it on another network.
    _recipe: str = ""

    def __post_init__(self) -> None:
        self._check_objectives()
        matrix = sparse.csr_array(self.A, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        rows, columns = matrix.shape
        count = len(self.objectives)
        if columns == 0:
            raise InputError("The model has no variables.")
        object.__setattr__(self, "A", matrix)
        self._freeze("costs", (count, columns))
        self._freeze("offsets", (count,))
        self._freeze("integer", (columns,), bool)
        for name in ("row_lower", "row_upper", "lower", "upper"):
            self._freeze(name, (rows if name.startswith("row") else columns,))
        self._check_numbers()
        matrix.data.flags.writeable = False

    def _check_objectives(self) -> None:
        if not self.objectives:
            raise InputError("The model has no objective.")
        for objective in self.objectives:
            if objective.sense not in ("min", "max"):
                raise InputError(
                    f"The sense of {objective.name!r} is {objective.sense!r}; use 'min' or 'max'."
                )
            if not isinstance(objective.name, str) or self.names.count(objective.name) > 1:
                raise InputError(f"Objectives need distinct text names, not {self.names}.")
            if objective.name in ("gap", "status", "point"):
                raise InputError(
                    f"{objective.name!r} heads a column of every result; rename that objective."
                )

    def _freeze(self, name: str, shape: tuple[int, ...], kind: type = float) -> None:
        values: np.ndarray = np.array(getattr(self, name), dtype=kind)
        if values.shape != shape:
            raise InputError(
                f"{name} has shape {values.shape}, but {len(self.objectives)} objectives and a "
                f"matrix of shape {self.A.shape} need {shape}."
            )
        if name.endswith(("lower", "upper")):
            values = np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)
        values.flags.writeable = False
        object.__setattr__(self, name, values)

    def _check_numbers(self) -> None:
        self._refuse_entries(~np.isfinite(self.A.data))
        for name, costs, offset in zip(self.names, self.costs, self.offsets, strict=True):
            if not (np.isfinite(costs).all() and np.isfinite(offset)):
                raise InputError(f"Objective {name!r} has a NaN or infinite coefficient.")
        for lower, upper, name_of in (
            (self.lower, self.upper, self.column_name),
            (self.row_lower, self.row_upper, self.row_name),
        ):
            for place in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
                raise InputError(
                    f"{name_of(place)} has the bounds {lower[place]:g} and {upper[place]:g}; "
                    "use numbers, or -inf and inf for no bound."
                )
        if (np.abs(self.A.data) >= HUGE).any():
            self._refuse_entries(np.abs(self.scaling.applied(self.A).data) >= HUGE)

    def _refuse_entries(self, bad: Flags) -> None:
        if bad.any():
            entry = int(bad.argmax())
            row = int(np.searchsorted(self.A.indptr, entry, side="right")) - 1
            raise InputError(
                f"{self.row_name(row)} has the coefficient {self.A.data[entry]:g} for "
                f"{self.column_name(self.A.indices[entry])}; use a number below 1e15."
            )

    def __repr__(self) -> str:
        goals = ", ".join(f"{objective.sense} {objective.name}" for objective in self.objectives)
        rows, columns = self.A.shape
        return f"Problem({goals}; {columns} columns, {self.integer.sum()} integer, {rows} rows)"

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import problem_html

        return problem_html(self)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(objective.name for objective in self.objectives)

    @property
    def signs(self) -> Floats:
        """1 for each minimised objective, -1 for each maximised one."""
        return np.array([objective.sign for objective in self.objectives])

    def column_name(self, column: int) -> str:
        return name_at(self.variables, column, "column")

    def row_name(self, row: int) -> str:
        return name_at(self.constraints, row, "row")

    def evaluate(self, x: ArrayLike) -> Floats:
        """The objectives of a solution, recomputed from its decisions."""
        x = np.asarray(x, dtype=float)
        return self.costs @ (self.settle(x) if self.settle else x) + self.offsets

    @cached_property
    def row_sizes(self) -> Floats:
        """The largest magnitude in each row."""
        return np.maximum(row_maxima(self.A, np.abs(self.A.data)), 0.0)

    @cached_property
    def scaling(self) -> Scaling:
        """The units in which it is solved and checked."""
        rows, columns = (self.row_lower, self.row_upper), (self.lower, self.upper)
        return scaling_of(self.A, self.costs, rows, columns, self.integer)

    def violation(
        self, x: ArrayLike, explain: bool = True, *, tolerance: float = FEASIBILITY
    ) -> str | None:
        """What `x` breaks among bounds, integrality and rows, or None if it is feasible."""
        x = np.asarray(x, dtype=float)
        column_name, row_name = (self.column_name, self.row_name) if explain else (str, str)
        allowed = tolerance * self.scaling.columns + 1e-9 * np.abs(x)
        outside = ~(np.isfinite(x) & (x >= self.lower - allowed) & (x <= self.upper + allowed))
        if outside.any():
            column = int(outside.argmax())
            return f"{column_name(column)} = {x[column]:g} is outside its bounds"
        if (fractional := self.integer & (np.abs(x - np.round(x)) > FEASIBILITY)).any():
            column = int(fractional.argmax())
            return f"{column_name(column)} = {x[column]:g} is not whole"
        allowed = tolerance / self.scaling.rows
        rows, excess = broken_rows(self.A, x, self.row_lower, self.row_upper, allowed)
        return f"{row_name(int(rows[0]))} is broken by {excess[0]:g}" if rows.size else None

    @staticmethod
    def from_matrices(
        objectives: ArrayLike | Mapping[str, ArrayLike],
        A: Any,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        integer: ArrayLike | None = False,
        sense: str | Sequence[str] | Mapping[str, str] = "min",
        *,
        names: Sequence[str] | None = None,
        offsets: ArrayLike = 0.0,
    ) -> Problem:
        """`objectives` has a row (or a named entry) an objective. Scalars apply to all entries."""
        from pareto.modelling.matrices import from_matrices

        return from_matrices(
            objectives, A, row_lower, row_upper, lower, upper, integer, sense, names, offsets
        )

    @staticmethod
    def from_linopy(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A linopy model, with `objectives` mapping names to linear expressions.

        The model's own objective keeps its sense, and any other is minimised, unless `sense` says
        otherwise: "min" or "max" for all, a list, or a dict by name. The model is not changed.
        """
        from pareto.modelling.linopy import Linopy

        return Linopy(model).problem(objectives, sense)

    @staticmethod
    def from_pyomo(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A Pyomo model with all of its objectives, those listed, or as for `from_linopy`."""
        from pareto.modelling.pyomo import Pyomo

        return Pyomo(model).problem(objectives, sense)

    @staticmethod
    def from_gurobi(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """A gurobipy model with all of its objectives, those listed, or as for `from_linopy`."""
        from pareto.modelling.gurobi import Gurobi

        return Gurobi(model).problem(objectives, sense)

    @staticmethod
    def from_pypsa(network: Any, objectives: Any = ("cost", "co2"), sense: Any = None) -> Problem:
        """A PyPSA network. An objective is "cost", "co2", another attribute of the carriers, a
        linopy expression, or a function from the network to one. With scenarios, each is an
        expected value. The network is not changed.
        """
        from pareto.modelling.pypsa import Network

        return Network(network).problem(objectives, sense)

    @staticmethod
    def from_scenarios(
        create: Callable[[Any], Any],
        scenarios: Any,
        first_stage: Any = None,
        probabilities: Any = None,
        risk: Measure | None = None,
        *,
        jobs: int | None = None,
    ) -> Problem:
        """Expected outcome against `risk` (default CVaR(0.95)), from one model a scenario.

        `create(scenario)` returns a linopy, Pyomo or gurobipy model, whose objective is that
        scenario's cost or profit. `scenarios` lists its arguments, or maps labels to them.
        `first_stage` names the variables that all scenarios share. `create` is called once a
        scenario, in order and in this process, whatever `jobs` is.
        """
        from pareto.modelling.scenarios import from_scenarios

        return from_scenarios(create, scenarios, first_stage, probabilities, risk, jobs)

    @staticmethod
    def read(
        path: str | PathLike[str],
        risk: Measure | None = None,
        *,
        scenarios: int | None = None,
        seed: int | None = None,
    ) -> Problem:
        """An MPS or LP file with several objectives, or a two-stage program in SMPS form.

        SMPS (a folder, or a .cor, .sto or .smps file) gives expected cost against `risk`, by
        default CVaR(0.95). `scenarios` draws a sample of that size from `seed` (default 0) in
        place of listing every scenario.
        """
        from pareto.modelling.files import read

        given = {"risk": risk, "scenarios": scenarios, "seed": seed}
        return read(path, {key: value for key, value in given.items() if value is not None})
