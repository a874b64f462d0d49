"""Named rows and columns, before they have objectives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Flags, Floats, Integers, name_at
from pareto.base.scaling import Scaling, scaling_of
from pareto.base.squares import NO_SQUARES, pairs_among
from pareto.errors import InputError

# Solvers read bounds from here on as infinite.
INFINITE = 1e20
# Solvers refuse a matrix entry from here on.
HUGE = 1e15
# The rows that give a squared expression a column of its own.
ROOT_ROWS = "(squared expression)"
BOUNDS = ("row_lower", "row_upper", "lower", "upper")


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel:
    """`row_lower <= A @ x <= row_upper` and `lower <= x <= upper`, with any `squares`."""

    A: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    # Pairs of columns, as in `pareto.base.squares`.
    squares: Integers = field(default_factory=NO_SQUARES.view)
    variables: Mapping[str, Block] = field(default_factory=dict)
    constraints: Mapping[str, Block] = field(default_factory=dict)

    @staticmethod
    def of(other: Any) -> "LinearModel":
        """The rows and columns of anything that has these fields. It shares their arrays."""
        return LinearModel(**{key: getattr(other, key) for key in LinearModel.__dataclass_fields__})

    @property
    def width(self) -> int:
        return self.lower.size

    def column_name(self, column: int) -> str:
        for root in self.squares[self.squares[:, 1] == column, 0]:
            return f"the square of {self.column_name(root)}"
        if (block := self.constraints.get(ROOT_ROWS)) and column in self.squares:
            rows = self.A[block.positions]
            for row in rows[:, [column]].nonzero()[0]:
                # A root's own column comes after those that define it.
                *others, own = np.sort(rows[[row]].indices)
                if own == column and others:
                    more = f" and {len(others) - 1} more" * (len(others) > 1)
                    return "a sum of " * bool(more) + self.column_name(others[0]) + more
        return name_at(self.variables, column, "column")

    def row_name(self, row: int) -> str:
        return name_at(self.constraints, row, "row")

    def part(self, rows: Flags | Integers, columns: Flags | Integers) -> "LinearModel":
        """These rows and columns alone, without their names."""
        return LinearModel(
            A=self.A[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            squares=pairs_among(self.squares, columns, self.width),
        )

    def scaling(self, costs: Floats | None = None) -> Scaling:
        """The units in which it would be solved with these objectives, a row each."""
        costs = np.zeros((1, self.width)) if costs is None else costs
        rows, columns = (self.row_lower, self.row_upper), (self.lower, self.upper)
        return scaling_of(self.A, costs, rows, columns, self.integer, self.squares)

    def checked(self, costs: Floats | None = None) -> Self:
        """A read-only copy in canonical form, or an error that names the first bad number."""
        matrix = canonical(self.A)
        rows, columns = matrix.shape
        if columns == 0:
            raise InputError("The model has no variables.")
        arrays: dict[str, Any] = {"integer": frozen(self, "integer", matrix, (columns,), bool)}
        for name in BOUNDS:
            arrays[name] = frozen(self, name, matrix, (rows if "row" in name else columns,))
        model = replace(self, A=matrix, **arrays)
        model._refuse_entries(~np.isfinite(matrix.data))
        for lower, upper, name_of in (
            (model.lower, model.upper, model.column_name),
            (model.row_lower, model.row_upper, model.row_name),
        ):
            for place in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
                raise InputError(
                    f"{name_of(place)} has the bounds {lower[place]:g} and {upper[place]:g}; "
                    "use numbers, or -inf and inf for no bound."
                )
        if matrix.nnz and max(matrix.data.max(), -matrix.data.min()) >= HUGE:
            model._refuse_entries(np.abs(model.scaling(costs).applied(matrix).data) >= HUGE)
        return model

    def _refuse_entries(self, bad: Flags) -> None:
        if bad.any():
            entry = int(bad.argmax())
            row = int(np.searchsorted(self.A.indptr, entry, side="right")) - 1
            raise InputError(
                f"{self.row_name(row)} has the coefficient {self.A.data[entry]:g} for "
                f"{self.column_name(self.A.indices[entry])}; use a number below 1e15."
            )


def canonical(matrix: Any) -> sparse.csr_array:
    """Read-only, sorted, and without zeros. One that is so already is shared, not copied."""
    data = getattr(matrix, "_checked", None)
    if data is not None and data is matrix.data and not data.flags.writeable:
        return matrix
    return sealed(sparse.csr_array(matrix, dtype=float, copy=True))


def sealed(matrix: sparse.csr_array) -> sparse.csr_array:
    """As `canonical`, in place, for a matrix that nothing else refers to."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.data.flags.writeable = False
    matrix._checked = matrix.data
    return matrix


def frozen(
    owner: Any, name: str, matrix: sparse.csr_array, shape: tuple[int, ...], kind: type = float
) -> np.ndarray:
    """A read-only copy of the owner's array, which must have this shape to suit the matrix."""
    given = getattr(owner, name)
    # One that has been through here before need not be copied again.
    is_frozen = isinstance(given, np.ndarray) and given.flags.owndata and not given.flags.writeable
    values: np.ndarray = np.array(given, dtype=kind, copy=None if is_frozen else True)
    if values.shape != shape:
        goals = f"{shape[0]} objectives and " if name in ("costs", "offsets") else ""
        raise InputError(
            f"{name} has shape {values.shape}, but {goals}a matrix of shape {matrix.shape} "
            f"need{'' if goals else 's'} {shape}."
        )
    if name in BOUNDS and (huge := np.isfinite(values) & (np.abs(values) >= INFINITE)).any():
        values = np.where(huge, np.copysign(np.inf, values), values)
    values.flags.writeable = False
    return values


def share_with(part: LinearModel, whole: LinearModel) -> None:
    """Free a checked model's own arrays, for the equal ones with which `whole` begins."""
    matrix = part.A
    matrix.indptr = whole.A.indptr[: matrix.shape[0] + 1]
    matrix.indices, matrix.data = whole.A.indices[: matrix.nnz], whole.A.data[: matrix.nnz]
    matrix._checked = matrix.data
    vars(part).update({name: getattr(whole, name)[: getattr(part, name).size] for name in BOUNDS})


def padded(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """With empty columns added on the right."""
    parts = (matrix.data, matrix.indices, matrix.indptr)
    return sparse.csr_array(parts, shape=(matrix.shape[0], width))


def rows_of_entries(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
