"""Read a linopy model."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import linopy
import numpy as np
from linopy.constants import FACTOR_DIM, SOS_BIG_M_ATTR, SOS_DIM_ATTR, SOS_TYPE_ATTR
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers, Sense, name_at
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.empty_rows import KEEP_EMPTY_ROWS
from pareto.modelling.flat import Declared, Flat, Outcomes
from pareto.modelling.names import element_name, elements
from pareto.modelling.special import SOS, Affine, Indicator, Rows, SemiContinuous, Structure

_EXPRESSIONS = linopy.LinearExpression | linopy.QuadraticExpression


class Linopy(Flat):
    """The model's own, unscaled numbers. Variables and constraints in `skip` are left out."""

    def __init__(self, model: Any, skip: Iterable[str] = ()) -> None:
        super().__init__()
        if not isinstance(model, linopy.Model):
            raise InputError(f"Expected a linopy Model, not a {type(model).__name__}.")
        self.model, self.skip = model, set(skip)
        variables = {
            name: model.variables[name] for name in model.variables if name not in self.skip
        }
        if not variables:
            raise InputError("The model has no variables.")
        present = {name: item.labels.values >= 0 for name, item in variables.items()}
        used = np.concatenate([item.labels.values[present[key]] for key, item in variables.items()])
        # The column of each label, or -1. Every unknown label is clipped to the last entry.
        self.column_of = np.full(used.max(initial=0) + 2, -1)
        self.column_of[used] = np.arange(used.size)
        self.width = used.size
        whole = {*model.binaries, *model.integers}
        lowers, uppers, integer, blocks = [], [], [], {}
        for name, item in variables.items():
            lowers.append(_like(item.lower, item.labels)[present[name]])
            uppers.append(_like(item.upper, item.labels)[present[name]])
            integer.append(np.full(present[name].sum(), name in whole))
            positions = np.asarray(self.column_of[item.labels.values])
            blocks[str(name)] = Block(positions, _coords(item.labels))
        lower, upper = np.concatenate(lowers).astype(float), np.concatenate(uppers).astype(float)
        semi = [
            SemiContinuous.of(element_name(name, index), column, lower, upper)
            for name in model.semi_continuous
            for index, column in elements(blocks[name])
        ]
        self.base = Arrays(
            lower=lower,
            upper=upper,
            integer=np.concatenate(integer),
            variables=blocks,
            special=(*semi, *self._sets(blocks), *self._indicators()),
            **self._constraints(),
        )

    def affine(self, expression: Any, subject: str) -> Affine:
        return self.rows(self.checked(expression, subject), None, subject)[0]

    def declared(self) -> dict[str, Declared]:
        objective = self.model.objective
        if objective.expression.empty:
            return {}
        return {"objective": Declared(objective.expression, objective.sense)}

    def nonlinear(self, expression: Any) -> tuple[Affine, list[int]]:
        if not isinstance(expression, linopy.QuadraticExpression):
            return self.affine(expression, ""), []
        *labels, factors = map(np.ravel, products(expression))  # type: ignore[arg-type]
        pairs = self.column_of[np.minimum(np.array(labels), self.column_of.size - 1)]
        factors = np.nan_to_num(factors)
        counts = (pairs >= 0).sum(axis=0) * (factors != 0)
        linear = Affine.of(pairs.max(axis=0)[counts == 1], factors[counts == 1])
        return linear, pairs[:, counts == 2].ravel().tolist()

    def slacks(self) -> list[int]:
        pairs = (getattr(item, "slack", None) for _, item in self.model.constraints.items())
        variables = [item for pair in pairs for item in pair or () if item is not None]
        return self.columns(variables).tolist()

    def sense_of(self, item: Any) -> Sense | None:
        return item.sense if isinstance(item, linopy.Objective) else None

    def is_indexed(self, item: Any) -> bool:
        if isinstance(item, linopy.Variable | _EXPRESSIONS):
            return bool(set(item.coord_dims) - {FACTOR_DIM})
        return isinstance(item, Mapping | list | tuple | Iterator)

    def outcomes(self, outcome: Any, kind: str) -> Outcomes:
        if isinstance(outcome, Mapping | list | tuple | Iterator):
            return super().outcomes(outcome, kind)
        expression = self.checked(outcome, f"The {kind}")
        dimensions = list(map(str, expression.const.dims))
        if len(dimensions) != 1:
            raise InputError(
                f"The {kind} has the dimensions {dimensions}; it needs exactly one, the scenarios. "
                "Sum over the others only."
            )
        rows = self.rows(expression, dimensions[0], f"The {kind}")
        labels = tuple(expression.const.get_index(dimensions[0]))
        if (missing := expression.const.isnull().values).any():
            raise InputError(
                f"The {kind} of scenario {labels[missing.argmax()]} is NaN; look for a label "
                "missing in its data."
            )
        return Outcomes(labels, rows, dimensions[0])

    def rows(self, expression: Any, dimension: str | None, subject: str) -> Sequence[Affine]:
        """One for each label of `dimension`, or a single one."""
        constants = expression.const
        if extra := [name for name in constants.dims if name != dimension]:
            raise InputError(f"{subject} still has the dimensions {extra}; sum over them.")
        labels, others, coefficients = products(expression)
        # linopy gives a NaN constant to an element that is absent altogether.
        absent = (labels < 0).all(axis=1) & np.isnan(constants.values.ravel())
        offsets = np.where(absent, 0.0, constants.values.ravel())
        if others is None:
            return Rows(self._matrix(labels, coefficients, subject), offsets)
        is_product = (others >= 0) & (coefficients != 0)
        matrix = self._matrix(np.where(is_product, -1, labels), coefficients, subject)
        found = []
        for place, row in enumerate(Rows(matrix, offsets)):
            used = place, is_product[place]
            left, right = (self._columns_of(each[used], subject) for each in (labels, others))
            found.append(row + self.squares.of(left, right, coefficients[used], subject))
        return found

    def own_columns(self, item: Any) -> Iterable[int] | None:
        if not isinstance(item, linopy.Variable | linopy.variables.ScalarVariable):
            return None
        if item.model is not self.model:
            raise InputError("first_stage uses a variable that is not in this model.")
        labels = np.ravel(item.labels if isinstance(item, linopy.Variable) else item.label)
        return self.column_of[labels[labels >= 0]]

    def write(self, x: Floats) -> None:
        model = self.model
        model.reset_solution()
        model.status, model.termination_condition = "ok", "optimal"
        for name in model.variables:
            if name not in self.skip:
                variable = model.variables[name]
                variable.solution = variable.labels.copy(
                    data=self.base.variables[str(name)].take(x)
                )
        if self.declared() and not self.skip:
            self.set_objective_value()

    def set_objective_value(self) -> None:
        self.model.objective.set_value(float(self.model.objective.expression.solution.sum()))

    def checked(self, expression: Any, subject: str) -> Any:
        if isinstance(expression, linopy.Objective):
            expression = expression.expression
        if hasattr(expression, "to_linexpr") and not isinstance(expression, _EXPRESSIONS):
            expression = expression.to_linexpr()
        if not isinstance(expression, _EXPRESSIONS):
            kind = type(expression).__name__
            raise InputError(f"{subject} is a {kind}, not a linopy expression.")
        if expression.model is not self.model:
            raise InputError(f"{subject} belongs to another linopy model.")
        return expression

    def _columns_of(self, labels: Integers, subject: str) -> Integers:
        columns = self.column_of[np.minimum(labels, self.column_of.size - 1)]
        if (columns < 0).any():
            raise InputError(f"{subject} uses a variable that is no longer in the model.")
        return columns

    def _matrix(self, labels: Integers, coefficients: Floats, subject: str) -> sparse.csr_array:
        rows, terms = np.nonzero((labels >= 0) & (coefficients != 0))
        values = coefficients[rows, terms].astype(float)
        columns = self._columns_of(labels[rows, terms], subject)
        if np.isnan(values).any():
            raise InputError(
                f"{subject} has a NaN coefficient; look for a label missing in its data."
            )
        return sparse.csr_array((values, (rows, columns)), shape=(len(labels), self.width))

    def constraint(self, constraint: Any) -> tuple[sparse.csr_array, Floats, Floats, Block]:
        """The rows that are not masked, their bounds, and their labels."""
        frame = constraint.labels
        active = frame.values.ravel() >= 0
        labels, coefficients = _terms(constraint, frame)
        subject = f"Constraint {constraint.name!r}"
        sign = _like(constraint.sign, frame).ravel()[active]
        side = _like(constraint.rhs, frame).ravel()[active]
        positions = np.where(active, np.cumsum(active) - 1, -1).reshape(frame.shape)
        return (
            self._matrix(labels[active], coefficients[active], subject),
            np.where(sign == "<=", -np.inf, side),
            np.where(sign == ">=", np.inf, side),
            Block(positions, _coords(frame)),
        )

    def _constraints(self) -> dict[str, Any]:
        parts = [(sparse.csr_array((0, self.width)), np.zeros(0), np.zeros(0))]
        blocks, count, left_out = {}, 0, {*self.skip, *self.model.indicator_constraints}
        for name in self.model.constraints:
            if name not in left_out:
                matrix, lower, upper, block = self.constraint(self.model.constraints[name])
                positions = np.where(block.positions >= 0, block.positions + count, -1)
                blocks[str(name)] = Block(positions, block.coords)
                parts.append((matrix, lower, upper))
                count += lower.size
        matrices, lowers, uppers = zip(*parts, strict=True)
        matrix = sparse.vstack(matrices, format="csr")
        lower, upper = np.concatenate(lowers), np.concatenate(uppers)
        # linopy hands the solver no row without variables, even one that says 0 >= 2.
        dropped = (np.diff(matrix.indptr) == 0) & ((lower > 0) | (upper < 0))
        if dropped.any() and not KEEP_EMPTY_ROWS.get():
            others = f" and {dropped.sum() - 1} more" if dropped.sum() > 1 else ""
            warnings.warn(
                "Some constraints have no variables and cannot hold (such as 0 >= 2). They are "
                "left out, as linopy leaves them out: "
                f"{name_at(blocks, int(dropped.argmax()), 'row')}{others}.",
                stacklevel=5,
            )
            lower[dropped], upper[dropped] = -np.inf, np.inf
        return {"A": matrix, "row_lower": lower, "row_upper": upper, "constraints": blocks}

    def _sets(self, blocks: Mapping[str, Block]) -> Iterator[Structure]:
        """Neighbours are in the order of declaration, and masked members are passed over."""
        for name in self.model.variables.sos:
            settings, block = self.model.variables[name].attrs, blocks[name]
            axis = list(block.coords).index(settings[SOS_DIM_ATTR])
            sets = np.moveaxis(block.positions, axis, -1).reshape(-1, block.positions.shape[axis])
            big_m = settings.get(SOS_BIG_M_ATTR, np.inf)
            for members in sets:
                terms = tuple(map(Affine.of, members[members >= 0]))
                yield SOS(f"on {name}", terms, int(settings[SOS_TYPE_ATTR]), big_m)

    def _indicators(self) -> Iterator[Structure]:
        for name in self.model.indicator_constraints:
            constraint = self.model.constraints[name]
            matrix, lower, upper, block = self.constraint(constraint)
            active = block.positions >= 0
            binaries = _like(constraint.binary_var, constraint.labels)[active]
            values = np.asarray(constraint.binary_val)
            values = (
                values
                if values.shape == (lower.size,)
                else np.broadcast_to(values, active.shape)[active]
            )
            for index, row in elements(block):
                if binaries[row] >= 0 and matrix.indptr[row] < matrix.indptr[row + 1]:
                    terms = Affine.of(self.column_of[binaries[row]]), Affine.of_row(matrix, row)
                    label = element_name(name, index)
                    yield Indicator(label, terms, bool(values[row]), lower[row], upper[row])


def _like(array: Any, frame: Any) -> Any:
    if array.dims != frame.dims:
        array = array.broadcast_like(frame).transpose(*frame.dims)
    return array.values


def _terms(item: Any, frame: Any) -> tuple[Integers, Floats]:
    """Variable labels and coefficients, with a row for each element of `frame`."""
    labels = item.vars.transpose(*frame.dims, ...)
    shape = (frame.size, labels.size // max(frame.size, 1))
    return labels.values.reshape(shape), _like(item.coeffs, labels).reshape(shape)


def products(expression: Any) -> tuple[Integers, Integers | None, Floats]:
    """Each term's variable, its second one or -1, and its coefficient, with a row an element.
    A linear expression has no second ones."""
    frame = expression.const
    if not isinstance(expression, linopy.QuadraticExpression):
        labels, coefficients = _terms(expression, frame)
        return labels, None, coefficients
    pairs = expression.vars.transpose(FACTOR_DIM, *frame.dims, ...)
    coefficients = _like(expression.coeffs, pairs[0]).reshape(frame.size, -1)
    others, labels = np.sort(pairs.values.reshape(2, frame.size, -1), axis=0)
    return labels, others, coefficients


def _coords(frame: Any) -> dict[str, tuple[Any, ...]]:
    return {str(dimension): tuple(frame.get_index(dimension)) for dimension in frame.dims}
