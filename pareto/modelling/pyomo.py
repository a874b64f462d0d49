"""Read a Pyomo model."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Sense
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Declared, Flat
from pareto.modelling.names import block_of
from pareto.modelling.quadratic import AS_OBJECTIVE
from pareto.modelling.special import SOS, Affine, SemiContinuous, Structure, general, unsupported

try:
    from pyomo import core
    from pyomo.core.base.block import BlockData
    from pyomo.core.base.component import ActiveComponent
    from pyomo.core.expr import numeric_expr
    from pyomo.core.expr.numvalue import as_numeric
    from pyomo.core.expr.visitor import ExpressionReplacementVisitor, identify_variables
    from pyomo.repn import generate_standard_repn
except ImportError:
    raise InputError("Pyomo is not installed; run: pip install 'pareto-risk[pyomo]'") from None

_UNDERSTOOD = (core.Block, core.Constraint, core.Objective, core.Suffix, core.SOSConstraint)
_REFUSED = {
    "LogicalConstraint": ("logical constraints", "core.logical_to_linear"),
    "Disjunction": ("Disjunction components", "gdp.bigm"),
    "Disjunct": ("Disjunct components", "gdp.bigm"),
}
_FUNCTIONS = {
    numeric_expr.AbsExpression: "abs",
    numeric_expr.MaxExpression: "max",
    numeric_expr.MinExpression: "min",
}


class Pyomo(Flat):
    """The active constraints, with parameters and fixed variables at their present values."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        if not isinstance(model, BlockData):
            raise InputError(f"Expected a Pyomo ConcreteModel, not a {type(model).__name__}.")
        if not model.is_constructed():
            raise InputError("This Pyomo model is abstract; pass model.create_instance(data).")
        _refuse_unsupported(model)
        self.model = model
        self.variables = list({id(variable): variable for variable in _variables(model)}.values())
        if not self.variables:
            raise InputError("The model has no variables.")
        for variable in {
            id(item.domain): item for item in self.variables if not item.fixed
        }.values():
            _check_domain(variable)
        # The column of each variable, by its id. Stand-ins are kept so that no id is used again.
        self.column_of = {id(variable): column for column, variable in enumerate(self.variables)}
        self.stand_ins: list[Any] = []
        constraints = list(model.component_data_objects(core.Constraint, active=True))
        columns, coefficients, starts, sides = [], [], [0], []
        for constraint in constraints:
            used, factors, constant = self._linear(constraint, constraint)
            columns += used
            coefficients += factors
            starts.append(len(columns))
            sides.append(np.subtract(_limits(constraint), constant))
        row_lower, row_upper = np.reshape(sides, (-1, 2)).T
        lower, upper = np.array([_bounds(variable) for variable in self.variables], dtype=float).T
        integer = np.array([item.is_integer() and not item.fixed for item in self.variables])
        semi = list(self._semi_continuous(lower, upper, integer))
        shape = (len(constraints), len(self.variables) + len(self.helpers))
        matrix = sparse.csr_array((np.array(coefficients, float), columns, starts), shape=shape)
        # The matrix is already as wide as `arrays` will make the rest.
        self.base = Arrays(
            A=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            integer=integer,
            variables=_blocks(self.variables),
            constraints=_blocks(constraints),
            special=(*semi, *self._sets()),
        )

    def affine(self, expression: Any, subject: str) -> Affine:
        if getattr(expression, "is_indexed", bool)():
            raise InputError(f"{subject} is indexed; sum over it, or give one of its elements.")
        form = self._form(expression, subject, quadratic=True)
        linear = Affine.of(
            self._columns(form.linear_vars, subject), form.linear_coefs, form.constant
        )
        if not form.quadratic_vars:
            return linear
        left, right = np.array([self._columns(pair, subject) for pair in form.quadratic_vars]).T
        return linear + self.squares.of(left, right, np.array(form.quadratic_coefs, float), subject)

    def nonlinear(self, expression: Any) -> tuple[Affine, list[int]]:
        try:
            form = generate_standard_repn(as_numeric(expression), quadratic=False)
            terms, curved = (
                zip(form.linear_vars, form.linear_coefs, strict=True),
                form.nonlinear_vars,
            )
        except (ValueError, TypeError, AttributeError, ArithmeticError):
            terms, curved = zip((), (), strict=True), identify_variables(expression)
        known = self.column_of
        linear = {
            known[id(variable)]: factor for variable, factor in terms if id(variable) in known
        }
        return (
            Affine.of(list(linear), list(linear.values())),
            [known[id(variable)] for variable in curved if id(variable) in known],
        )

    def declared(self) -> dict[str, Declared]:
        return self._declared

    @cached_property
    def _declared(self) -> dict[str, Declared]:
        """Deactivated objectives count too, since solvers make users switch off all but one."""
        return {
            item.name: Declared(item.expr, "min" if item.is_minimizing() else "max", item.active)
            for block in self.model.block_data_objects(active=True)
            for item in block.component_data_objects(core.Objective, descend_into=False)
            if item.parent_block() is block
        }

    def listed(self, item: Any, default: str) -> list[tuple[str, Any]]:
        if hasattr(item, "ctype"):
            return [(part.name, part) for part in (item.values() if item.is_indexed() else [item])]
        # A Reference gives a declared objective another name.
        alias = self.model.component(item) if isinstance(item, str) else None
        if alias is not None and alias.ctype is core.Objective:
            return self.listed(alias, default)
        return super().listed(item, default)

    def sense_of(self, item: Any) -> Sense | None:
        if getattr(item, "ctype", None) is not core.Objective or item.is_indexed():
            return None
        return "min" if item.is_minimizing() else "max"

    def own_columns(self, item: Any) -> Iterable[int] | None:
        if not hasattr(item, "ctype") or type(item).__name__ == "IndexedComponent_slice":
            return None
        members = list(item.values()) if item.is_indexed() else [item]
        for member in members:
            if id(member) not in self.column_of:
                raise InputError(f"first_stage takes the model's variables, not {member}.")
        return [self.column_of[id(member)] for member in members]

    def write(self, x: Floats) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=False):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _linear(self, expression: Any, subject: Any) -> tuple[list[int], list[float], float]:
        """Columns, coefficients and constant. A constraint, slow to name, is its own `subject`."""
        form = self._form(expression, subject, quadratic=False)
        return self._columns(form.linear_vars, subject), list(form.linear_coefs), form.constant

    def _form(self, expression: Any, subject: Any, quadratic: bool) -> Any:
        try:
            body = expression.body if subject is expression else as_numeric(expression)
            try:
                form = generate_standard_repn(body, quadratic=quadratic)
            except ValueError:
                # Pyomo's own writers do not know max and min.
                form = None
            if form is None or form.nonlinear_expr is not None:
                body = _Functions(self, subject).walk_expression(body)
                form = generate_standard_repn(body, quadratic=quadratic)
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
            raise InputError(f"{subject} cannot be read as a linear expression: {error}") from None
        if form.nonlinear_expr is None:
            return form
        if body.polynomial_degree() == 2:
            raise InputError(
                f"{subject} has quadratic terms where only linear ones are supported; "
                f"{AS_OBJECTIVE}."
            )
        raise InputError(
            f"{subject} has nonlinear terms; only linear ones are supported, and in objectives "
            "convex quadratic ones."
        )

    def _columns(self, variables: Any, subject: Any) -> list[int]:
        for variable in variables:
            if id(variable) not in self.column_of:
                raise InputError(f"{subject} uses {variable.name}, which is not in this model.")
        return [self.column_of[id(variable)] for variable in variables]

    def stand_in(self, function: str, arguments: Iterable[Any], subject: Any) -> Any:
        """A variable outside the model, for a helper column that equals this function."""
        operands = [Affine.of(*self._linear(argument, str(subject))) for argument in arguments]
        column = len(self.variables) + len(self.helpers)
        self.helpers.append(general(f"in {subject}", function, Affine.of(column), operands))
        self.stand_ins.append(core.Var())
        self.stand_ins[-1].construct()
        self.column_of[id(self.stand_ins[-1])] = column
        return self.stand_ins[-1]

    def _sets(self) -> Iterator[Structure]:
        for item in self.model.component_data_objects(core.SOSConstraint, active=True):
            members = list(item.get_items())
            if any(id(variable) not in self.column_of for variable, _ in members):
                raise InputError(f"{item.name} uses a variable that is not in this model.")
            columns = [self.column_of[id(variable)] for variable, _ in members]
            yield SOS.of(item.name, item.level, columns, [core.value(w) for _, w in members])

    def _semi_continuous(self, lower: Floats, upper: Floats, integer: Any) -> Iterator[Structure]:
        """Pyomo writes one as the domain {0} | range. The arrays are set in place."""
        for column, variable in enumerate(self.variables):
            if variable.fixed or variable.is_continuous() or variable.is_integer():
                continue
            ranges = list(variable.domain.ranges())
            spans = [span for span in ranges if not span.start == span.end == 0]
            start, end = min(s.start for s in spans or ranges), max(s.end for s in spans or ranges)
            is_interval = len(spans) == 1 and not spans[0].step
            # A finite set comes number by number.
            is_whole = all(s.start % 1 == 0 and (s.step == 1 or s.start == s.end) for s in spans)
            is_whole = is_whole and sum(s.end - s.start + 1 for s in spans) == end - start + 1
            if len(spans) == len(ranges) or not (is_interval or is_whole):
                raise unsupported("domains with gaps", [variable.name])
            low, high = lower[column], upper[column]
            lower[column], upper[column] = max(low, start), min(high, end)
            integer[column] = not is_interval
            if low <= 0 <= high:
                yield SemiContinuous.of(variable.name, column, lower, upper)


class _Functions(ExpressionReplacementVisitor):
    """Copies an expression, with a stand-in variable for each abs, max and min."""

    def __init__(self, flat: Pyomo, subject: Any) -> None:
        super().__init__(remove_named_expressions=True)
        self.flat, self.subject = flat, subject

    def exitNode(self, node: Any, data: Any) -> Any:
        node = super().exitNode(node, data)
        if type(node) in _FUNCTIONS and not node.is_fixed():
            return self.flat.stand_in(_FUNCTIONS[type(node)], node.args, self.subject)
        return node


def _refuse_unsupported(model: Any) -> None:
    for component in model.component_objects(active=True):
        if isinstance(component, ActiveComponent) and component.ctype not in _UNDERSTOOD:
            parts = component.values() if component.is_indexed() else [component]
            if names := [part.name for part in parts if part.active]:
                kind = component.ctype.__name__
                kind, cure = _REFUSED.get(kind, (f"{kind} components", ""))
                remedy = cure and f"first apply TransformationFactory({cure!r})"
                raise unsupported(kind, names, remedy)


def _check_domain(variable: Any) -> None:
    """Pyomo fails in many ways when asked for the bounds of an empty set, so this comes first."""
    domain = variable.domain
    try:
        ranges = list(domain.ranges())
        is_empty, is_numeric = not ranges, all(hasattr(span, "step") for span in ranges)
    except (TypeError, ValueError, NotImplementedError):
        is_empty, is_numeric = False, False
    is_empty = is_empty or (not is_numeric and domain.isfinite() and not len(domain))
    if is_empty:
        raise InputError(f"The domain of {variable.name} is empty, so the model is infeasible.")
    if not is_numeric:
        raise unsupported("domains that are not numbers", [variable.name])


def _variables(block: Any) -> Iterator[Any]:
    """Those of inactive blocks too: a transformed disjunct still owns its binary variable."""
    for component in block.component_objects(descend_into=False):
        if component.ctype is core.Var:
            yield from component.values()
        elif issubclass(component.ctype, core.Block):
            for inner in component.values():
                yield from _variables(inner)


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
