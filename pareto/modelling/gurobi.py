"""A Problem from a gurobipy model. Nothing is solved, so no licence's size limit applies."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from pareto.base.labels import Floats, Integers
from pareto.errors import InputError
from pareto.modelling.flat import blocks_from_names, single_row, unsupported, with_objectives
from pareto.modelling.matrices import Senses
from pareto.problem import Problem


@dataclass(frozen=True)
class Flat:
    variables: list[Any]
    fields: dict[str, Any]

    def rows(self, expression: Any, *, subject: str) -> tuple[sparse.csr_array, Floats]:
        if isinstance(expression, gurobipy.MVar | gurobipy.MLinExpr | gurobipy.MQuadExpr):
            if expression.size != 1:
                raise InputError(f"{subject} has the shape {expression.shape}; sum over it.")
            expression = expression.item()
        if isinstance(expression, gurobipy.QuadExpr):
            if expression.size():
                raise InputError(f"{subject} has quadratic terms; only linear ones are supported.")
            expression = expression.getLinExpr()
        if not isinstance(expression, gurobipy.LinExpr | gurobipy.Var | Real):
            kind = type(expression).__name__
            raise InputError(f"{subject} is a {kind}, not a linear gurobipy expression.")
        linear = gurobipy.LinExpr() + expression
        terms = range(linear.size())
        return single_row(
            [self._column(linear.getVar(term), subject) for term in terms],
            [linear.getCoeff(term) for term in terms],
            linear.getConstant(),
            len(self.variables),
        )

    def columns(self, variables: Iterable[Any]) -> Integers:
        """The columns of Vars, MVars, tupledicts and lists of these."""
        return np.array([self._column(item, "first_stage") for item in _each(variables)], dtype=int)

    def _column(self, variable: Any, subject: str) -> int:
        column = variable.index
        if not (0 <= column < len(self.variables) and variable.sameAs(self.variables[column])):
            raise InputError(f"{subject} uses a variable that is not in this model.")
        return column


def from_gurobi(
    model: Any, objectives: Mapping[str, Any] | None = None, sense: Senses | None = None
) -> Problem:
    flat = flatten(model)
    if objectives is None:
        objectives, own_senses = _own_objectives(model)
        if isinstance(sense, Mapping):
            sense = {**own_senses, **sense}
        return with_objectives(flat, objectives, own_senses if sense is None else sense)
    if not isinstance(objectives, Mapping) or not objectives:
        raise InputError('objectives must map names to expressions: {"cost": ..., "co2": ...}.')
    if sense is None and model.ModelSense == GRB.MAXIMIZE:
        raise InputError("The model is set to maximise; say each objective's way with sense=.")
    return with_objectives(flat, objectives, "min" if sense is None else sense)


def flatten(model: Any) -> Flat:
    """Pending edits are applied first, as Gurobi does before it solves or writes a model."""
    if not isinstance(model, gurobipy.Model):
        raise InputError(f"Expected a gurobipy Model, not a {type(model).__name__}.")
    try:
        model.update()
        variables, constraints = model.getVars(), model.getConstrs()
    except gurobipy.GurobiError as error:
        raise InputError(f"The gurobipy model cannot be read: {error}.") from None
    if not variables:
        raise InputError("The model has no variables.")
    names, kinds = model.getAttr("VarName", variables), np.array(model.getAttr("VType", variables))
    _refuse_unsupported(model, names, kinds)
    lower, upper = (np.array(model.getAttr(side, variables)) for side in ("LB", "UB"))
    binary = kinds == GRB.BINARY
    senses = np.array(model.getAttr("Sense", constraints), dtype=str)
    sides = np.array(model.getAttr("RHS", constraints), dtype=float)
    fields = {
        "A": model.getA() if constraints else sparse.csr_array((0, len(variables))),
        "row_lower": np.where(senses == GRB.LESS_EQUAL, -np.inf, sides),
        "row_upper": np.where(senses == GRB.GREATER_EQUAL, np.inf, sides),
        "lower": np.where(binary, np.maximum(lower, 0), lower),
        "upper": np.where(binary, np.minimum(upper, 1), upper),
        "integer": kinds != GRB.CONTINUOUS,
        "variables": blocks_from_names(names),
        "constraints": blocks_from_names(model.getAttr("ConstrName", constraints)),
    }
    return Flat(variables, fields)


def _refuse_unsupported(model: Any, names: list[str], kinds: Any) -> None:
    general = model.getGenConstrs()
    indicators = [item for item in general if item.GenConstrType == GRB.GENCONSTR_INDICATOR]
    curved = model.getVars() if model.NumPWLObjVars else []
    nonlinear = range(getattr(model, "NumNLConstrs", 0))
    for kind, parts in (
        ("semi-continuous variables", [names[i] for i in np.flatnonzero(kinds == GRB.SEMICONT)]),
        ("semi-integer variables", [names[i] for i in np.flatnonzero(kinds == GRB.SEMIINT)]),
        ("quadratic constraints", [item.QCName or "unnamed" for item in model.getQConstrs()]),
        ("SOS constraints", [names[model.getSOS(item)[1][0].index] for item in model.getSOSs()]),
        ("indicator constraints", [item.GenConstrName for item in indicators]),
        ("general constraints", [item.GenConstrName for item in general]),
        ("nonlinear constraints", [f"number {number}" for number in nonlinear]),
        ("piecewise-linear objectives", [item.VarName for item in curved if model.getPWLObj(item)]),
        ("Gurobi scenarios", [f"number {number}" for number in range(model.NumScenarios)]),
    ):
        if parts:
            raise unsupported(kind, parts)


def _own_objectives(model: Any) -> tuple[dict[str, Any], dict[str, str]]:
    """A negative weight turns an objective's sense round; priorities and sizes play no part."""
    if not model.IsMultiObj:
        sense = "min" if model.ModelSense == GRB.MINIMIZE else "max"
        return {"objective": model.getObjective()}, {"objective": sense}
    expressions, senses = {}, {}
    # Names and weights are read through a parameter, which must not change on the user's model.
    with model.copy() as copy:
        copy.Params.OutputFlag = 0
        for number in range(model.NumObj):
            copy.Params.ObjNumber = number
            name = copy.ObjNName or f"f{number + 1}"
            if name in expressions:
                raise InputError(f"Two objectives are named {name!r}; give each its own name.")
            expressions[name] = model.getObjective(number)
            minimised = (model.ModelSense == GRB.MINIMIZE) == (copy.ObjNWeight >= 0)
            senses[name] = "min" if minimised else "max"
    return expressions, senses


def _each(item: Any) -> Iterable[Any]:
    if isinstance(item, gurobipy.Var):
        yield item
    elif isinstance(item, gurobipy.MVar):
        yield from item.reshape(-1).tolist()
    elif isinstance(item, Iterable) and not isinstance(item, str):
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from _each(part)
    else:
        raise InputError(f"first_stage takes the model's variables, not {item!r}.")
