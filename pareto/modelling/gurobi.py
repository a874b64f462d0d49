"""Read a gurobipy model. Nothing is solved, so no licence's size limit applies."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Sense
from pareto.errors import InputError, needing_gurobipy
from pareto.modelling import special
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Declared, Flat
from pareto.modelling.names import blocks_from_names
from pareto.modelling.quadratic import AS_OBJECTIVE
from pareto.modelling.special import Affine, Structure, unsupported
from pareto.modelling.text import LATIN
from pareto.program.linear import INFINITE

with needing_gurobipy("Reading a Gurobi model", "linopy and Pyomo models do not need it."):
    import gurobipy
    from gurobipy import GRB

_FUNCTIONS = {
    GRB.GENCONSTR_MAX: ("max", "getGenConstrMax"),
    GRB.GENCONSTR_MIN: ("min", "getGenConstrMin"),
    GRB.GENCONSTR_ABS: ("abs", "getGenConstrAbs"),
    GRB.GENCONSTR_AND: ("and", "getGenConstrAnd"),
    GRB.GENCONSTR_OR: ("or", "getGenConstrOr"),
}
# Stands for the model's objective with its piecewise-linear terms, which no LinExpr holds.
_CURVED = object()


class Gurobi(Flat):
    """Pending edits are applied first, as Gurobi does before it solves or writes a model."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        if not isinstance(model, gurobipy.Model):
            raise InputError(f"Expected a gurobipy Model, not a {type(model).__name__}.")
        try:
            model.update()
            variables, constraints = model.getVars(), model.getConstrs()
        except gurobipy.GurobiError as error:
            raise InputError(f"The gurobipy model cannot be read: {error}.") from None
        if not variables:
            raise InputError("The model has no variables.")
        _refuse_unsupported(model)
        self.model, self.variables = model, variables
        self.names = names_of(model, "VarName", variables)
        kinds = np.array(model.getAttr("VType", variables))
        lower, upper = (np.array(model.getAttr(side, variables)) for side in ("LB", "UB"))
        binary = kinds == GRB.BINARY
        lower = np.where(binary, np.maximum(lower, 0), lower)
        upper = np.where(binary, np.minimum(upper, 1), upper)
        gapped = np.flatnonzero(np.isin(kinds, (GRB.SEMICONT, GRB.SEMIINT))).tolist()
        semi = [special.SemiContinuous.of(self.names[at], at, lower, upper) for at in gapped]
        senses = np.array(model.getAttr("Sense", constraints), dtype=str)
        row_lower, row_upper = _bounds(senses, np.array(model.getAttr("RHS", constraints), float))
        self.base = Arrays(
            A=sparse.csr_array(model.getA() if constraints else (0, len(variables))),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            integer=np.isin(kinds, (GRB.BINARY, GRB.INTEGER, GRB.SEMIINT)),
            variables=blocks_from_names(self.names),
            constraints=blocks_from_names(names_of(model, "ConstrName", constraints)),
            special=(*semi, *self._sets(), *self._general()),
        )

    def affine(self, expression: Any, subject: str) -> Affine:
        if expression is _CURVED:
            return sum(self._curves(), self.affine(self.model.getObjective(), subject))
        if isinstance(expression, gurobipy.MVar | gurobipy.MLinExpr | gurobipy.MQuadExpr):
            if expression.size != 1:
                raise InputError(f"{subject} has the shape {expression.shape}; sum over it.")
            expression = expression.item()
        if isinstance(expression, gurobipy.QuadExpr):
            products, getters = range(expression.size()), (expression.getVar1, expression.getVar2)
            left, right = (
                np.array([self._column(get(k), subject) for k in products]) for get in getters
            )
            factors = np.array([expression.getCoeff(k) for k in products])
            rest = self.affine(expression.getLinExpr(), subject)
            return rest + self.squares.of(left, right, factors, subject) if products else rest
        if not isinstance(expression, gurobipy.LinExpr | gurobipy.Var | Real):
            kind = type(expression).__name__
            raise InputError(
                f"{subject} is a {kind}, not a linear or quadratic gurobipy expression."
            )
        linear = gurobipy.LinExpr() + expression
        terms = range(linear.size())
        return Affine.of(
            [self._column(linear.getVar(term), subject) for term in terms],
            [linear.getCoeff(term) for term in terms],
            linear.getConstant(),
        )

    def nonlinear(self, expression: Any) -> tuple[Affine, list[int]]:
        if expression is _CURVED:
            linear, curved = self.nonlinear(self.model.getObjective())
            return linear, curved + [x.index for x in self.variables if self.model.getPWLObj(x)]
        if not isinstance(expression, gurobipy.QuadExpr):
            return self.affine(expression, ""), []
        terms, getters = range(expression.size()), (expression.getVar1, expression.getVar2)
        curved = [get(term).index for term in terms for get in getters]
        return self.affine(expression.getLinExpr(), ""), curved

    def declared(self) -> dict[str, Declared]:
        return self._declared

    @cached_property
    def _declared(self) -> dict[str, Declared]:
        """A negative weight turns an objective's sense round; priorities and sizes play no part."""
        model, minimised = self.model, self.model.ModelSense == GRB.MINIMIZE
        if not model.IsMultiObj:
            expression = _CURVED if model.NumPWLObjVars else model.getObjective()
            return {"objective": Declared(expression, "min" if minimised else "max")}
        found: dict[str, Declared] = {}
        # Names and weights are read through a parameter, which must not change on the user's model.
        with model.copy() as copy:
            copy.Params.OutputFlag = 0
            for number in range(model.NumObj):
                copy.Params.ObjNumber = number
                name = _name(copy, "ObjNName") or f"f{number + 1}"
                if name in found:
                    raise InputError(f"Two objectives are named {name!r}; give each its own name.")
                sense: Sense = "min" if minimised == (copy.ObjNWeight >= 0) else "max"
                found[name] = Declared(model.getObjective(number), sense)
        return found

    def by_name(self, objectives: Any) -> dict[str, Any]:
        items = super().by_name(objectives)
        if not self.model.NumPWLObjVars or any(isinstance(item, str) for item in items.values()):
            return items
        linear = self.affine(self.model.getObjective(), "The model's objective")
        for name, item in items.items():
            difference = self.affine(item, f"Objective {name!r}") - linear
            width = self.base.width + len(self.helpers)
            if not special.stacked([difference], width)[0].nnz + abs(difference.constant):
                warnings.warn(
                    f"{name!r} is taken to include the model's piecewise-linear terms, which "
                    f"getObjective() leaves out. To confirm that, write {name!r}: 'objective'.",
                    stacklevel=5,
                )
                return items | {name: "objective"}
        return items

    def check_complete(self) -> None:
        has_curves = any(isinstance(item, special.Piecewise) for item in self.helpers)
        if self.model.NumPWLObjVars and not has_curves:
            raise InputError(
                "The model's objective has piecewise-linear terms, which a gurobipy expression "
                "cannot hold. Refer to the objective by name, as in "
                "{'cost': 'objective', ...}, or use addGenConstrPWL."
            )

    def check_default_sense(
        self, rows: Mapping[str, Affine], senses: Mapping[str, Sense | None]
    ) -> None:
        # Gurobi's sense belongs to the whole model, so the user may expect it of every objective.
        if self.model.ModelSense == GRB.MAXIMIZE:
            raise InputError(
                "The model is set to maximise, which may not be meant for every objective. Give "
                "each objective's sense with sense=."
            )

    def own_columns(self, item: Any) -> Iterable[int] | None:
        if isinstance(item, gurobipy.Var | gurobipy.MVar):
            members = [item] if isinstance(item, gurobipy.Var) else item.reshape(-1).tolist()
            return [self._column(variable, "first_stage") for variable in members]
        return None

    def write(self, x: Floats) -> None:
        self.model.setAttr("Start", self.variables, x.tolist())
        self.model.update()

    def _column(self, variable: Any, subject: str) -> int:
        column = variable.index
        if not (0 <= column < len(self.variables) and variable.sameAs(self.variables[column])):
            raise InputError(f"{subject} uses a variable that is not in this model.")
        return column

    def _sets(self) -> Iterator[Structure]:
        for item in self.model.getSOSs():
            order, members, weights = self.model.getSOS(item)
            columns = [variable.index for variable in members]
            if columns:
                yield special.SOS.of(f"on {self.names[columns[0]]}", order, columns, weights)

    def _general(self) -> Iterator[Structure]:
        model = self.model
        for number, item in enumerate(model.getGenConstrs()):
            name, kind = _name(item, "GenConstrName") or f"GC{number}", item.GenConstrType
            if kind == GRB.GENCONSTR_INDICATOR:
                binary, value, expression, sense, side = model.getGenConstrIndicator(item)
                terms = Affine.of(binary.index), self.affine(expression, name)
                lower, upper = map(float, _bounds(np.array(sense), side))
                yield special.Indicator(name, terms, bool(value), lower, upper)
            elif kind == GRB.GENCONSTR_PWL:
                x, y, xs, ys = model.getGenConstrPWL(item)
                terms = Affine.of(x.index), Affine.of(y.index)
                yield special.Piecewise(name, terms, tuple(zip(xs, ys, strict=True)))
            elif kind in _FUNCTIONS:
                function, getter = _FUNCTIONS[kind]
                result, members, *constants = getattr(model, getter)(item)
                members = [members] if function == "abs" else members
                operands = [Affine.of(member.index) for member in members]
                operands += [Affine.of(constant=c) for c in constants if abs(c) < INFINITE]
                yield special.general(name, function, Affine.of(result.index), operands)
            else:
                raise unsupported("nonlinear general constraints", [name])

    def _curves(self) -> list[Affine]:
        """A helper column for each variable's piecewise-linear cost."""
        costs = []
        for column, variable in enumerate(self.variables):
            if points := self.model.getPWLObj(variable):
                costs.append(Affine.of(self.base.width + len(self.helpers)))
                terms = Affine.of(column), costs[-1]
                name = f"in {self.names[column]}"
                self.helpers.append(special.Piecewise(name, terms, tuple(points)))
        return costs


def names_of(model: Any, attribute: str, items: list[Any]) -> list[str]:
    try:
        return model.getAttr(attribute, items)
    except UnicodeDecodeError:
        return [_name(item, attribute) for item in items]


def _name(item: Any, attribute: str) -> str:
    """addVars stores an index with one byte a letter, which gurobipy then fails to decode."""
    try:
        return getattr(item, attribute)
    except UnicodeDecodeError as error:
        return error.object.decode("utf-8", LATIN)


def _bounds(senses: np.ndarray, sides: Any) -> tuple[Floats, Floats]:
    return (
        np.where(senses == GRB.LESS_EQUAL, -np.inf, sides),
        np.where(senses == GRB.GREATER_EQUAL, np.inf, sides),
    )


def _refuse_unsupported(model: Any) -> None:
    if names := [_name(item, "QCName") or "unnamed" for item in model.getQConstrs()]:
        raise unsupported("quadratic constraints", names, AS_OBJECTIVE)
    nonlinear = range(getattr(model, "NumNLConstrs", 0))
    for kind, parts in (
        ("nonlinear constraints", [f"number {number}" for number in nonlinear]),
        ("Gurobi scenarios", [f"number {number}" for number in range(model.NumScenarios)]),
    ):
        if parts:
            raise unsupported(kind, parts)
