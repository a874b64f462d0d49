"""An immutable sparse mixed-integer program with named objectives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Flags, Floats, Integers, Objective, name_at
from pareto.base.scaling import FEASIBILITY, Scaling, broken_rows, row_maxima
from pareto.base.squares import NO_SQUARES, exact
from pareto.errors import InputError
from pareto.program import edits
from pareto.program.convexity import check_convex, check_squares
from pareto.program.extensive import Extensive
from pareto.program.linear import BOUNDS, LinearModel, canonical, frozen
from pareto.program.naming import first_stage_names
from pareto.program.program import StochasticProgram
from pareto.program.stages import Stages

if TYPE_CHECKING:
    import pandas as pd

# The fields that hold numbers. A stochastic program derives them, and three more, on first use.
_ARRAYS = ("costs", "offsets", "A", *BOUNDS, "integer", "squares")
_DERIVED = (*_ARRAYS, "constraints", "stages", "settle")
# What `source["edited"]` says of a stochastic program that was edited after it was loaded.
EDITED_FIRST_STAGE, EDITED_SCENARIOS = "first stage", "scenarios"


class _Origin(NamedTuple):
    """What `dataclasses.replace` hands on, so that a copy can tell what was changed in it."""

    program: StochasticProgram
    resample: object = None
    source: object = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlainProblem:
    """The data of a `pareto.Problem`, whose docstring describes the fields."""

    objectives: tuple[Objective, ...]
    costs: Floats
    offsets: Floats
    A: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    squares: Integers = field(default_factory=NO_SQUARES.view)
    variables: Mapping[str, Block] = field(default_factory=dict)
    constraints: Mapping[str, Block] = field(default_factory=dict)
    stages: Stages | None = None
    settle: Callable[[Floats], Floats] | None = None
    report: Callable[[Floats], Mapping[str, pd.DataFrame]] | None = None
    resample: Callable[[int, int], PlainProblem] | None = None
    source: Mapping[str, Any] = field(default_factory=dict)
    # How a PyPSA network's model was built, so that `write_to` can build it on another network.
    _recipe: str = ""
    # Builds the mean-value problem, where the mean of the scenarios' numbers would not give it.
    _mean_value: Callable[[], PlainProblem] | None = None
    _origin: _Origin | None = None

    def __post_init__(self) -> None:
        self._check_objectives()
        matrix, count = canonical(self.A), len(self.objectives)
        costs = frozen(self, "costs", matrix, (count, matrix.shape[1]))
        offsets = frozen(self, "offsets", matrix, (count,))
        for name, row, offset in zip(self.names, costs, offsets, strict=True):
            if not (np.isfinite(row).all() and np.isfinite(offset)):
                raise InputError(f"Objective {name!r} has a NaN or infinite coefficient.")
        model = replace(LinearModel.of(self), A=matrix, squares=np.asarray(self.squares))
        model = model.checked(costs)
        if model.squares.size:
            check_squares(model)
            for each, row in zip(self.objectives, costs, strict=True):
                check_convex(model, row[None], each.sense, f"Objective {each.name!r}")
        vars(self).update(vars(model), costs=costs, offsets=offsets)
        vars(self)["_origin"] = self.stages and self._follow_edits(model, self.stages)

    def _follow_edits(self, model: LinearModel, stages: Stages) -> _Origin:
        """Bring the program in line with the arrays, and mark what no longer describes them."""
        objectives: dict[str, Any] = {"costs": self.costs, "offsets": self.offsets}
        form = Extensive(
            **vars(model), **objectives, stages=stages, settle=None, shift=np.zeros(model.width)
        )
        origin, changes = self._origin, dict[str, Any]()
        program = origin.program if origin else None
        if program is None or not edits.is_same(program.extensive, form):
            program = edits.edited(program, form)
            changes = {name: getattr(program.extensive, name) for name in _ARRAYS}
            changes["_mean_value"] = None
            if origin and self.resample and self.resample is origin.resample:
                changes["resample"] = _Unedited(self.resample)
            if origin and self.source and self.source is origin.source:
                later = self.source.get("edited") == EDITED_SCENARIOS
                later = later or not edits.same_recourse(origin.program, program)
                part = EDITED_SCENARIOS if later else EDITED_FIRST_STAGE
                changes["source"] = {**self.source, "edited": part}
        before = origin.program if origin else None
        if program is not before or program.objectives != self.objectives:
            program = edits.with_objectives(program, before, self.objectives)
        vars(self).update(changes)
        return _Origin(program, self.resample, self.source)

    @classmethod
    def _of(cls, program: StochasticProgram, resample: Any = None) -> Self:
        problem = object.__new__(cls)
        vars(problem).update(
            objectives=program.objectives,
            variables=program.variables,
            resample=resample,
            source={},
            _origin=_Origin(program, resample),
        )
        problem._check_objectives()
        return problem

    @classmethod
    def _like(cls, other: PlainProblem, resample: Any) -> Self:
        """`other` in this class, with an equivalent `resample`. Nothing is derived or copied."""
        problem = object.__new__(cls)
        origin = other._origin and other._origin._replace(resample=resample)
        vars(problem).update(vars(other), resample=resample, _origin=origin)
        return problem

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
                    f"{objective.name!r} is the name of a column in every result's table; rename "
                    "that objective."
                )

    def __repr__(self) -> str:
        goals = ", ".join(f"{objective.sense} {objective.name}" for objective in self.objectives)
        rows, columns = self.A.shape
        about = f"{goals}; {columns} columns, {self.integer.sum()} integer, {rows} rows"
        if program := program_of(self):
            first = ", ".join(first_stage_names(self.variables, program.of_column)) or "none"
            branching = program.tree.branching
            stages = f" in {len(branching.stages)} stages" if branching else ""
            about += f"; {len(program.tree)} scenarios{stages}; first stage: {first}"
        return f"Problem({about})"

    @property
    def names(self) -> tuple[str, ...]:
        """The objectives' names."""
        return tuple(objective.name for objective in self.objectives)

    @property
    def signs(self) -> Floats:
        """1 for each minimised objective, -1 for each maximised one."""
        return np.array([objective.sign for objective in self.objectives])

    def column_name(self, column: int) -> str:
        """Give the model's name for a column.

        Parameters
        ----------
        column : int
            The column's position, from 0.

        Returns
        -------
        str
            The variable and its labels, such as ``output[3, north]``.
        """
        return LinearModel.of(self).column_name(column)

    def row_name(self, row: int) -> str:
        """Give the model's name for a row.

        Parameters
        ----------
        row : int
            The row's position, from 0.

        Returns
        -------
        str
            The constraint and its labels, such as ``balance[3, north]``.
        """
        return name_at(self.constraints, row, "row")

    def evaluate(self, x: ArrayLike) -> Floats:
        """Compute the objectives of a solution, without checking that it is feasible.

        Parameters
        ----------
        x : array_like
            A value for each column, such as ``point.x``.

        Returns
        -------
        numpy.ndarray
            The value of each objective. A risk is computed from the decisions, whatever ``x`` holds
            for the measure's auxiliary variables. So is a square from its root.
        """
        return self.costs @ settled(self, np.asarray(x, dtype=float)) + self.offsets

    @cached_property
    def row_sizes(self) -> Floats:
        """The largest absolute coefficient in each row of ``A``."""
        return np.maximum(row_maxima(self.A, np.abs(self.A.data)), 0.0)

    @cached_property
    def scaling(self) -> Scaling:
        """The factors by which the ``rows`` and ``columns`` are scaled for the solver."""
        return shifted(self).scaling(self.costs)

    def violation(
        self, x: ArrayLike, explain: bool = True, *, tolerance: float = FEASIBILITY
    ) -> str | None:
        """Check a solution against the bounds, the integrality and the constraints.

        Parameters
        ----------
        x : array_like
            A value for each column, such as ``point.x``.
        explain : bool, default True
            Name the variable or constraint at fault. If False, only its position is given, which is
            quicker on a large model.
        tolerance : float, default 1e-6
            The violation allowed in a bound or a constraint, after scaling.

        Returns
        -------
        str or None
            The first violation in words, or None if the solution is feasible.
        """
        x = np.asarray(x, dtype=float)
        column_name, row_name = (self.column_name, self.row_name) if explain else (str, str)
        allowed = tolerance * self.scaling.columns + 1e-9 * np.abs(x)
        outside = ~(np.isfinite(x) & (x >= self.lower - allowed) & (x <= self.upper + allowed))
        if outside.any():
            column = int(outside.argmax())
            return f"{column_name(column)} = {x[column]:g} is outside its bounds"
        if self.squares.size and (wrong := np.abs(x - exact(x, self.squares)) > allowed).any():
            return f"{column_name(int(wrong.argmax()))} has another value than its root gives it"
        if (fractional := self.integer & (np.abs(x - np.round(x)) > FEASIBILITY)).any():
            column = int(fractional.argmax())
            return f"{column_name(column)} = {x[column]:g} is not a whole number"
        allowed = tolerance / self.scaling.rows
        rows, excess = broken_rows(self.A, x, self.row_lower, self.row_upper, allowed)
        return f"{row_name(int(rows[0]))} is violated by {excess[0]:g}" if rows.size else None


class _Derived:
    """A field that a problem made from a stochastic program gets from that on first use."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, problem: PlainProblem | None, owner: type | None = None) -> Any:
        if problem is None or problem._origin is None:
            return self
        value = getattr(problem._origin.program.extensive, self._name)
        return vars(problem).setdefault(self._name, value)


for _name in _DERIVED:
    setattr(PlainProblem, _name, _Derived(_name))


@dataclass(frozen=True)
class _Unedited:
    """The `resample` of a problem that was edited after it got that function."""

    resample: Callable[[int, int], PlainProblem]

    def __call__(self, count: int, seed: int) -> PlainProblem:
        fresh, own = self.resample(count, seed), self
        # The function may make the same edits itself, which leaves the same marks on its result.
        marks = getattr(fresh, "resample", None)
        while isinstance(own, _Unedited) and isinstance(marks, _Unedited):
            own, marks = own.resample, marks.resample  # type: ignore[assignment]
        if isinstance(own, _Unedited):
            raise InputError(
                "This problem was edited with dataclasses.replace, but its resample function "
                "still draws the unedited problem. Give a function of (count, seed) that makes "
                "the same edit."
            )
        return fresh


def plain_problem_of(program: StochasticProgram, resample: Any = None) -> PlainProblem:
    """The program as a problem. Its extensive form is derived only if it is asked for."""
    return PlainProblem._of(program, resample)


def program_of(problem: PlainProblem) -> StochasticProgram | None:
    """None if the problem has no scenarios."""
    return problem._origin.program if problem._origin else None


def settled(problem: PlainProblem, x: Floats) -> Floats:
    """With the squares and the measures' columns computed from the decisions."""
    x = exact(x, problem.squares)
    return problem.settle(x) if problem.settle else x


def shift_of(problem: PlainProblem) -> Floats:
    """The values from which the solvers count the columns, which keeps constants from them."""
    program = program_of(problem)
    return program.extensive.shift if program else np.zeros(problem.lower.size)


def shifted(problem: PlainProblem) -> LinearModel:
    """The rows and columns, counted from `shift_of`."""
    model, shift = LinearModel.of(problem), shift_of(problem)
    if not shift.any():
        return model
    taken, sizes = model.A @ shift, abs(model.A) @ np.abs(shift)

    def side(bounds: Floats) -> Floats:
        # What is left of a constant that cancels is a rounding error.
        return np.where(np.abs(bounds - taken) <= 4e-16 * sizes, 0.0, bounds - taken)

    return replace(
        model,
        row_lower=side(model.row_lower),
        row_upper=side(model.row_upper),
        lower=model.lower - shift,
        upper=model.upper - shift,
    )
