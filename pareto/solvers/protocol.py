"""What the search asks of a solver. Everything here is minimised."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from pareto.base.labels import Flags, Floats, Integers
from pareto.errors import IncompleteError, InputError


class SolverError(IncompleteError):
    """The solver failed, or gave an answer that does not stand up to checking."""


def reserved(option: str, instead: str = "") -> InputError:
    """For an option that the proofs depend on. `instead` is our keyword for the same purpose."""
    remedy = f"Use {instead}= instead" if instead else "Leave it out"
    return InputError(f"pareto's proofs depend on the solver's option {option!r}. {remedy}.")


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    # No solution beats the cutoff. There may be none at all.
    CUTOFF = auto()
    # Only that the model has no optimum: it may still be infeasible.
    UNBOUNDED = auto()
    # A limit on time or nodes, or `stop`. The solution and bound, if any, still hold.
    CUT_SHORT = auto()


@dataclass(frozen=True, eq=False)
class Statuses:
    """A basis written out: for each column and row, one of the three codes below."""

    columns: np.ndarray
    rows: np.ndarray

    def statuses(self) -> "Statuses":
        return self


AT_LOWER, BASIC, AT_UPPER = range(3)


class Basis(Protocol):
    def statuses(self) -> Statuses:
        """This is slow, so a basis is usually handed on as it is."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """One solve, stated whole. A model passes on to its solver only what has changed."""

    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    start: Floats | None = None
    gap: float = 0.0
    cutoff: float = np.inf
    nodes: int | None = None
    seconds: float = np.inf
    # A good solution is given or easy to find, so effort belongs in the proof.
    proving: bool = False
    # From scratch, without presolve, and with every care for numerical trouble.
    careful: bool = False
    # Forget the last basis, so that the answer does not depend on earlier solves.
    cold: bool = False
    # For an LP: a basis to start from, from any model of this shape or without its last rows and
    # columns.
    basis: object = None
    # The basis is still feasible: only the costs have changed.
    new_costs: bool = False
    # The optimum is likely to be many steps from the basis.
    far: bool = False
    # An LP's place in a dive, from 1. There any good solution will do, and duals prove nothing.
    depth: int = 0

    def part(self, rows: Integers, columns: Integers, **changes: Any) -> "Task":
        """For the matrix of these rows and columns alone."""
        by_column: dict[str, Any] = {
            name: getattr(self, name)[columns] for name in ("costs", "lower", "upper")
        }
        sides = {"row_lower": self.row_lower[rows], "row_upper": self.row_upper[rows]}
        return replace(self, **{**by_column, **sides, **changes})


@dataclass(frozen=True, eq=False)
class Result:
    outcome: Outcome
    x: Floats | None = None
    bound: float = -np.inf
    # For an LP at its optimum: the change in the objective per unit of each row's bound.
    # One that stopped at its cutoff may give the duals that it had.
    duals: Floats | None = None
    # Further solutions met along the way.
    others: tuple[Floats, ...] = ()
    # For an infeasible LP, duals that prove it so (a Farkas ray), if the solver has them.
    ray: Floats | None = None


class Model(Protocol):
    """A live model. Only `stop` may be called while another thread is in `solve`."""

    def solve(self, task: Task, seconds: float) -> Result: ...

    def configure(self, options: Mapping[str, Any]) -> None:
        """Keep to the user's options in every solve, in place of our own choices."""

    def add_rows(self, rows: sparse.csr_array) -> None:
        """Append rows, keeping the basis. Later tasks give their bounds."""

    def stop(self) -> None: ...

    def basis(self) -> object:
        """The last LP's basis, or None if it cannot be handed on."""

    def conflict(self, seconds: float) -> list[int]:
        """After an infeasible solve: rows that cannot all hold, if the solver can tell."""


class Solver(Protocol):
    """A solver's module."""

    # Whether several threads may each solve a model of their own at once.
    CONCURRENT: bool
    # Whether `Model.basis` gives a `Basis`, which a later task can start from.
    SHARES_BASES: bool
    # Small LPs are best solved side by side, up to this many rows and columns in all.
    BATCH_SIZE: int

    def open_model(self, matrix: sparse.csr_array, integer: Flags, threads: int) -> Model: ...

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse any that the solver does not know, or that would undermine a proof."""

    def version(self) -> str: ...
