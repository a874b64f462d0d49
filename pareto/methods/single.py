"""One scalarised solve, for when a single point is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InfeasibleError, InputError, unknown
from pareto.front import Point
from pareto.methods.assembly import make_point
from pareto.problem import Problem
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.context import Context
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.search.tolerances import PROVEN


@dataclass(frozen=True)
class Optimum:
    """`value` is the weighted sum at `point`; no solution is better than `bound`."""

    point: Point
    value: float
    bound: float


def optimise(
    problem: Problem,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    *,
    gap: float = 0.0,
    solver: str = "auto",
    time_limit: float | None = None,
) -> Optimum:
    """Optimise a weighted sum of objectives (by default the first alone), each in its own sense.

    `limits` gives the worst value allowed for any objective, and `gap` is absolute. The value and
    bound have the sense of the first weighted objective. At a gap of 0 the point is efficient.
    """
    run = Run(solver, None, time_limit)
    [optimum] = run.map(lambda _: optimise_within(run, problem, weights, limits, gap=gap), [0])
    if optimum is not None:
        return optimum
    if run.reason == INTERRUPTED:
        raise KeyboardInterrupt
    raise IncompleteError(f"No optimum was proven: {run.reason}.")


def optimise_within(
    run: Run,
    problem: Problem,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    *,
    gap: float = 0.0,
) -> Optimum:
    """`optimise`, for use inside `run.map`."""
    factors = _by_objective(problem, weights or {problem.names[0]: 1.0}, "weight", 0.0)
    if not (np.isfinite(factors).all() and (factors >= 0).all() and factors.any()):
        raise InputError(f"Weights must be 0 or more and not all 0, not {dict(weights or {})}.")
    if not 0 <= gap < np.inf:
        raise InputError(f"gap must be 0 or more, not {gap}.")
    model, subproblem = ScaledModel(problem), Subproblem(factors, epsilon_of(problem, limits))
    model.warn_of_big_m()
    # It tries the LP first, which for one point is often enough.
    context = Context(model, run, "relaxation")
    gaps = gap * (factors > 0) / factors.sum()
    found = (context.solve if gap else context.solve_efficient)(
        context.session(0), subproblem, gaps
    )
    if found is None:
        if not limits:
            context.raise_infeasible()
        raise InfeasibleError(f"No solution meets the limits {dict(limits)}.")
    value = subproblem.weigh(found.values)
    bound = min(max(context.bounds.bound(subproblem), value - gap), value)
    sign = problem.signs[np.flatnonzero(factors)[0]]
    optimal = value - bound <= PROVEN * factors @ model.noise(found.values)
    # A gap is a share of a front's ranges, and one point has none.
    point = make_point(
        model, found, 0.0 if optimal else np.nan, "optimal" if optimal else "within-tolerance"
    )
    return Optimum(point, float(sign * value), float(sign * bound))


def epsilon_of(problem: Problem, limits: Mapping[str, float] | None) -> Floats:
    """The worst values that the user allows, as ε-bounds on the minimised objectives."""
    epsilon = problem.signs * _by_objective(problem, limits or {}, "limit", problem.signs * np.inf)
    if np.isneginf(epsilon).any():
        raise InputError(f"No value can meet the limits {dict(limits or {})}.")
    return epsilon


def _by_objective(
    problem: Problem, given: Mapping[str, float], kind: str, blank: Floats | float
) -> Floats:
    values = np.zeros(len(problem.names)) + blank
    for name, value in given.items():
        if name not in problem.names:
            raise unknown("objective", name, problem.names)
        if not isinstance(value, Real) or np.isnan(value):
            raise InputError(f"The {kind} for {name!r} must be a number, not {value!r}.")
        values[problem.names.index(name)] = value
    return values
