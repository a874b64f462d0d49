"""One scalarised solve, for when a single point is wanted."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InfeasibleError, InputError, unknown
from pareto.front import Point
from pareto.methods.assembly import aiming, make_point, with_waste
from pareto.problem import Problem
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.context import Context
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.search.tolerances import PROVEN
from pareto.search.waste import waste_of


@dataclass(frozen=True)
class Optimum:
    """The result of :func:`pareto.optimise`.

    Attributes
    ----------
    point : Point
        The solution.
    value : float
        The weighted sum of its objectives.
    bound : float
        A proven bound: no solution has a better weighted sum.
    """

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
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
) -> Optimum:
    """Find a single point, by optimising a weighted sum of the objectives under limits.

    Each objective counts in its own sense, so a maximised one needs no negative weight. With a gap
    of 0 the point is efficient.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    weights : dict of str to float, optional
        Non-negative weights by the objective's name. They apply to the values as they are, without
        scaling. By default the first objective alone is optimised.
    limits : dict of str to float, optional
        The worst value allowed for some objectives, by name.
    gap : float, default 0
        The absolute optimality gap, in the units of the weighted sum.
    solver, solver_options, time_limit
        As for :func:`pareto.solve`.

    Returns
    -------
    Optimum
        Its ``point`` is the solution, ``value`` is the weighted sum, and ``bound`` is a proven
        bound on that sum. Both have the sense of the first objective that has a weight.

    Raises
    ------
    InfeasibleError
        If no solution meets the constraints and the limits.
    UnboundedError
        If the weighted sum can be improved without limit.
    IncompleteError
        After a time limit or a solver's failure. Its ``point``, ``value`` and ``bound`` hold what
        had been found by then.

    Examples
    --------
    The cheapest plan that emits at most 70:

    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> round(pareto.optimise(problem, limits={"co2": 70}).value)
    3500
    """
    run = Run(solver, None, time_limit, solver_options=solver_options)
    search = _Search(run, problem, weights, limits, gap)
    [optimum] = run.map(lambda _: search.solve(), [0])
    if optimum is not None:
        return optimum
    if run.reason == INTERRUPTED:
        raise KeyboardInterrupt
    raise search.unfinished()


def optimise_within(
    run: Run,
    problem: Problem,
    weights: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    *,
    gap: float = 0.0,
) -> Optimum:
    """`optimise`, for use inside `run.map`."""
    return _Search(run, problem, weights, limits, gap).solve()


class _Search:
    """One subproblem, and what is known of it even if its solve is cut short."""

    def __init__(
        self,
        run: Run,
        problem: Problem,
        weights: Mapping[str, float] | None,
        limits: Mapping[str, float] | None,
        gap: float,
    ) -> None:
        factors = _by_objective(problem, weights or {problem.names[0]: 1.0}, "weight", 0.0)
        if not (np.isfinite(factors).all() and (factors >= 0).all() and factors.any()):
            raise InputError(f"Weights must be 0 or more and not all 0, not {dict(weights or {})}.")
        if not 0 <= gap < np.inf:
            raise InputError(f"gap must be 0 or more, not {gap}.")
        self._run, self._problem, self._limits, self._gap = run, problem, limits, gap
        self._subproblem = Subproblem(factors, epsilon_of(problem, limits))
        self._sign = float(problem.signs[np.flatnonzero(factors)[0]])
        self._context: Context | None = None

    def solve(self) -> Optimum:
        subproblem, gap, factors = self._subproblem, self._gap, self._subproblem.weights
        model = ScaledModel(self._problem)
        model.warn_of_big_m()
        # It tries the LP first, which for one point is often enough.
        context = self._context = Context(model, self._run, "relaxation")
        gaps = gap * (factors > 0) / factors.sum()
        found = (context.solve if gap else context.solve_efficient)(
            context.session(0), subproblem, gaps
        )
        if found is None:
            if not self._limits:
                context.raise_infeasible()
            raise InfeasibleError(f"No solution meets the limits {dict(self._limits)}.")
        value = subproblem.weigh(found.values)
        bound = min(max(context.bounds.bound(subproblem), value - gap), value)
        optimal = value - bound <= PROVEN * factors @ model.noise(found.values)
        # A gap is a share of a front's ranges, and one point has none.
        point = make_point(
            model, found, 0.0 if optimal else np.nan, "optimal" if optimal else "within-tolerance"
        )
        [point] = with_waste((point,), waste_of(model, self._run, [found], gap))
        point = aiming(point, factors, self._limits or {})
        return Optimum(point, self._sign * float(value), self._sign * float(bound))

    def unfinished(self) -> IncompleteError:
        """The error for a solve that was cut short, with the best plan and bound."""
        context, subproblem = self._context, self._subproblem
        point = value = bound = None
        said = f"No optimum was proven: {self._run.reason}."
        if context is not None:
            found = context.archive.best(subproblem)
            # After a solver fault, a bound may be false.
            context.bounds.discard_refuted(np.zeros(context.model.count))
            least = context.bounds.bound(subproblem)
            if found is not None:
                point = make_point(context.model, found, np.nan, "unfinished")
                point = aiming(point, subproblem.weights, self._limits or {})
                value = self._sign * float(subproblem.weigh(found.values))
                least = min(least, self._sign * value)
                said += (
                    f" The best solution found has the value {value:,.10g}, and is in this "
                    "error's `point`."
                )
            if np.isfinite(least):
                bound = self._sign * float(least)
                said += f" No solution is better than {bound:,.10g}."
        error = IncompleteError(said)
        error.point, error.value, error.bound = point, value, bound
        return error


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
