"""Tidying a solution, and reading a model's expressions off it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import linopy
import numpy as np

from pareto import Problem

from .arrays import Floats, Integers


@dataclass(frozen=True)
class Reading:
    """An expression's value at any solution. It lets a report do without the linopy model."""

    columns: Integers
    coefficients: Floats
    constant: Floats

    def __call__(self, x: Floats) -> Floats:
        return (x[self.columns] * self.coefficients).sum(axis=-1) + self.constant


def readings(
    model: linopy.Model, problem: Problem, expressions: dict[str, linopy.LinearExpression]
) -> dict[str, Reading]:
    """`problem` is the one made from `model`."""
    labels = {name: model[name].labels.values for name in model.variables}
    # The last entry serves the label -1, which marks an absent term.
    column_of = np.zeros(max(own.max(initial=0) for own in labels.values()) + 2, dtype=np.int32)
    for name, own in labels.items():
        column_of[own[own >= 0]] = problem.variables[name].positions[own >= 0]
    found = {}
    for name, expression in expressions.items():
        terms = expression.vars.transpose(*expression.const.dims, ...)
        coefficients = expression.coeffs.transpose(*terms.dims).where(terms >= 0, 0.0)
        found[name] = Reading(column_of[terms], coefficients.values, expression.const.values)
    return found


def with_settling(problem: Problem, step: Callable[[Floats], None]) -> Problem:
    """`step` takes slack out of a solution, in place, before the problem's own `settle`."""
    return replace(problem, settle=partial(_settle, step, problem.settle))


def _settle(
    step: Callable[[Floats], None], rest: Callable[[Floats], Floats] | None, x: Floats
) -> Floats:
    x = np.array(x, dtype=float)
    step(x)
    return rest(x) if rest else x
