"""A Problem from arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.base.labels import Block, Floats, Objective, Sense
from pareto.errors import InputError, unknown
from pareto.modelling.arrays import Arrays
from pareto.modelling.quadratic import Squares
from pareto.modelling.reformulation import reformulated
from pareto.modelling.special import Affine, Structure
from pareto.plain.problem import PlainProblem
from pareto.program.linear import LinearModel
from pareto.risk.probabilities import labelled

# One sense for all objectives, one each, or senses by name.
Senses = str | Sequence[str] | Mapping[str, str]
# Pyomo and gurobipy both write 1 for minimise and -1 for maximise.
_WORDS = {
    **dict.fromkeys(("min", "minimize", "1"), "min"),
    **dict.fromkeys(("max", "maximize", "-1"), "max"),
}


def stated_senses(names: Sequence[str], sense: Any) -> list[Sense | None]:
    """The sense given for each objective; None where there is none."""
    if (pairs := labelled(sense)) is not None:
        given = dict(pairs)
        for name in given:
            if name not in names:
                raise unknown("objective", name, names)
        senses = [given.get(name) for name in names]
    elif isinstance(sense, Iterable) and not isinstance(sense, str):
        senses = list(sense)
    else:
        senses = [sense] * len(names)
    if len(senses) != len(names):
        raise InputError(f"sense has {len(senses)} entries for {len(names)} objectives.")
    for name, way in zip(names, senses, strict=True):
        if way is not None and str(way).lower() not in _WORDS:
            raise InputError(f"The sense of {name!r} is {way!r}; use 'min' or 'max'.")
    return [cast(Sense | None, _WORDS.get(str(way).lower())) for way in senses]


def from_matrices(
    objectives: ArrayLike | Mapping[str, ArrayLike],
    matrix: Any,
    row_lower: ArrayLike | None,
    row_upper: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    integer: ArrayLike | None,
    sense: Senses,
    names: Sequence[str] | None,
    offsets: ArrayLike,
    quadratic: Mapping[str, Any] | None = None,
) -> PlainProblem:
    if isinstance(objectives, Mapping):
        names = list(objectives) if names is None else names
        costs = _table("objectives", list(objectives.values()))
    else:
        costs = _table("objectives", objectives)
    count, columns = costs.shape
    names = [f"f{place + 1}" for place in range(count)] if names is None else names
    if len(names) != count:
        raise InputError(f"names has {len(names)} entries for {count} objectives.")
    if not sparse.issparse(matrix):
        matrix = _table("A", [] if matrix is None else matrix)
        matrix = matrix if matrix.size else np.zeros((0, columns))
    rows = matrix.shape[0]
    if matrix.shape != (rows, columns):
        raise InputError(f"A has {matrix.shape[-1]} columns but the objectives have {columns}.")
    flags = _vector("integer", integer, columns, 0)
    if not np.isin(flags, (0, 1)).all():
        raise InputError("integer takes True or False for each column, not column numbers.")
    problem = PlainProblem(
        objectives=tuple(
            Objective(name, way or "min")
            for name, way in zip(names, stated_senses(names, sense), strict=True)
        ),
        costs=costs,
        offsets=_vector("offsets", offsets, count, 0),
        A=matrix,
        row_lower=_vector("row_lower", row_lower, rows, -np.inf),
        row_upper=_vector("row_upper", row_upper, rows, np.inf),
        lower=_vector("lower", lower, columns, -np.inf),
        upper=_vector("upper", upper, columns, np.inf),
        integer=flags.astype(bool),
        variables={"x": Block(np.arange(columns), {"column": tuple(range(columns))})},
    )
    return problem if quadratic is None else _with_quadratic(problem, quadratic)


def _with_quadratic(problem: PlainProblem, quadratic: Any) -> PlainProblem:
    if not isinstance(quadratic, Mapping):
        raise InputError(
            "quadratic takes a dict of matrices by the objective's name, such as "
            f"{{{problem.names[-1]!r}: Q}}."
        )
    for name in quadratic:
        if name not in problem.names:
            raise unknown("objective", name, problem.names)
    arrays, helpers = Arrays(**vars(LinearModel.of(problem))), list[Structure]()
    squares, rows, shape = Squares(arrays, helpers), {}, (arrays.width, arrays.width)
    for goal, costs, offset in zip(problem.objectives, problem.costs, problem.offsets, strict=True):
        rows[goal] = Affine.of(range(arrays.width), costs, offset)
        if goal.name in quadratic:
            given, subject = quadratic[goal.name], f"The quadratic part of {goal.name!r}"
            given = given if sparse.issparse(given) else _numbers(subject, given)
            if given.shape != shape:
                raise InputError(f"{subject} has the shape {given.shape}; it needs {shape}.")
            terms = sparse.coo_array(given, dtype=float)
            rows[goal] += squares.of(terms.row, terms.col, terms.data, f"Objective {goal.name!r}")
    return reformulated(arrays.with_helpers(helpers)).problem(rows)


def _numbers(name: str, values: Any) -> Floats:
    try:
        return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, in rows of one length: {error}") from None


def _table(name: str, values: Any) -> Floats:
    table = np.atleast_2d(_numbers(name, values))
    if table.ndim != 2:
        raise InputError(f"{name} must have two dimensions, not {table.ndim}.")
    return table


def _vector(name: str, values: ArrayLike | None, size: int, absent: float) -> Floats:
    vector = _numbers(name, absent if values is None else values)
    if vector.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {vector.shape}; give one value or {size}.")
    return np.broadcast_to(vector, size)
