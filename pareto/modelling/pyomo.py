"""A Problem from a Pyomo model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError, unknown
from pareto.modelling.flat import block_of, single_row, unsupported, with_objectives
from pareto.problem import Problem

try:
    from pyomo import core
    from pyomo.core.base.block import BlockData
    from pyomo.core.base.component import ActiveComponent
    from pyomo.core.expr.numvalue import as_numeric
    from pyomo.repn import generate_standard_repn
except ImportError:
    raise InputError("Pyomo is not installed; run: pip install 'pareto-risk[pyomo]'") from None

_UNDERSTOOD = (core.Block, core.Constraint, core.Objective, core.Suffix)
_KINDS = {"SOSConstraint": "SOS constraints", "LogicalConstraint": "logical constraints"}


@dataclass(frozen=True)
class Flat:
    # The column of each variable, by its id.
    column_of: dict[int, int]
    fields: dict[str, Any]

    def rows(self, expression: Any, *, subject: str) -> tuple[sparse.csr_array, Floats]:
        return single_row(*_linear(expression, self.column_of, subject), len(self.column_of))

    def columns(self, variables: Iterable[Any]) -> Integers:
        """The columns of variables, indexed or not."""
        found = []
        for item in [variables] if hasattr(variables, "ctype") else variables:
            for variable in item.values() if hasattr(item, "values") else [item]:
                if id(variable) not in self.column_of:
                    raise InputError(f"first_stage takes the model's variables, not {variable}.")
                found.append(self.column_of[id(variable)])
        return np.array(found, dtype=int)


def from_pyomo(model: Any, objectives: Sequence[str] | None = None) -> Problem:
    flat = flatten(model)
    # Deactivated objectives count too, since solvers make users switch off all but one.
    chosen = [
        objective
        for block in model.block_data_objects(active=True)
        for objective in block.component_data_objects(core.Objective, descend_into=False)
    ]
    if objectives is not None:
        names = [objectives] if isinstance(objectives, str) else objectives
        chosen = [objective for name in names for objective in _named(str(name), chosen)]
    expressions = {objective.name: objective.expr for objective in chosen}
    if len(expressions) < len(chosen):
        raise InputError(f"objectives names one twice: {[item.name for item in chosen]}.")
    senses = ["min" if objective.is_minimizing() else "max" for objective in chosen]
    return with_objectives(flat, expressions, senses)


def flatten(model: Any) -> Flat:
    """Read the active constraints, with parameters and fixed variables at their present values."""
    if not isinstance(model, BlockData):
        raise InputError(f"Expected a Pyomo ConcreteModel, not a {type(model).__name__}.")
    if not model.is_constructed():
        raise InputError("This Pyomo model is abstract; pass model.create_instance(data).")
    _refuse_unsupported(model)
    variables = list({id(variable): variable for variable in _variables(model)}.values())
    if not variables:
        raise InputError("The model has no variables.")
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    constraints = list(model.component_data_objects(core.Constraint, active=True))
    columns, coefficients, starts, sides = [], [], [0], []
    for constraint in constraints:
        used, factors, constant = _linear(constraint, column_of, constraint)
        columns += used
        coefficients += factors
        starts.append(len(columns))
        sides.append(np.subtract(_limits(constraint), constant))
    row_lower, row_upper = np.reshape(sides, (-1, 2)).T
    lower, upper = np.array([_bounds(variable) for variable in variables]).T
    shape = (len(constraints), len(variables))
    fields = {
        "A": sparse.csr_array((np.array(coefficients, dtype=float), columns, starts), shape=shape),
        "row_lower": row_lower,
        "row_upper": row_upper,
        "lower": lower,
        "upper": upper,
        "integer": [variable.is_integer() and not variable.fixed for variable in variables],
        "variables": _blocks(variables),
        "constraints": _blocks(constraints),
    }
    return Flat(column_of, fields)


def _named(name: str, objectives: list[Any]) -> list[Any]:
    found = [item for item in objectives if name in (item.name, item.parent_component().name)]
    if not found:
        raise unknown("objective", name, [item.name for item in objectives])
    return found


def _refuse_unsupported(model: Any) -> None:
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
            parts = component.values() if component.is_indexed() else [component]
            if names := [part.name for part in parts if part.active]:
                kind = component.ctype.__name__
                raise unsupported(_KINDS.get(kind, f"{kind} components"), names)


def _variables(block: Any) -> Iterator[Any]:
    """Those of inactive blocks too: a transformed disjunct still owns its binary variable."""
    for component in block.component_objects(descend_into=False):
        if component.ctype is core.Var:
            yield from component.values()
        elif issubclass(component.ctype, core.Block):
            for inner in component.values():
                yield from _variables(inner)


def _linear(
    expression: Any, column_of: dict[int, int], subject: Any
) -> tuple[list[int], list[float], float]:
    """Columns, coefficients and constant. A constraint, slow to name, is its own `subject`."""
    try:
        body = expression.body if subject is expression else as_numeric(expression)
        form = generate_standard_repn(body, quadratic=False)
    except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{subject} cannot be read as a linear expression: {error}") from None
    if not form.is_linear():
        kind = "quadratic" if body.polynomial_degree() == 2 else "nonlinear"
        raise InputError(f"{subject} has {kind} terms; only linear ones are supported.")
    for variable in form.linear_vars:
        if id(variable) not in column_of:
            raise InputError(f"{subject} uses {variable.name}, which is not in this model.")
    columns = [column_of[id(variable)] for variable in form.linear_vars]
    return columns, list(form.linear_coefs), form.constant


def _limits(item: Any) -> tuple[float, float]:
    try:
        lower, upper = item.lb, item.ub
    except (ValueError, TypeError) as error:
        raise InputError(f"The bounds of {item.name} cannot be read: {error}") from None
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"{variable.name} is fixed but has no value; give it one.")
        return variable.value, variable.value
    if not (variable.is_continuous() or variable.is_integer()):
        raise unsupported("semi-continuous or other domains with gaps", [variable.name])
    return _limits(variable)


def _blocks(items: list[Any]) -> dict[str, Block]:
    families: dict[int, tuple[Any, dict[tuple[Any, ...], int]]] = {}
    for position, item in enumerate(items):
        parent, index = item.parent_component(), item.index()
        if not isinstance(index, tuple):
            index = (index,) if parent.is_indexed() else ()
        families.setdefault(id(parent), (parent, {}))[1][index] = position
    return {parent.name: block_of(at, _dimensions(parent)) for parent, at in families.values()}


def _dimensions(component: Any) -> list[str]:
    """The names of the index sets, if they all have one."""
    sets = list(component.index_set().subsets()) if component.is_indexed() else []
    names = [getattr(item, "local_name", "") for item in sets]
    return names if all(name.isidentifier() for name in names) else []
