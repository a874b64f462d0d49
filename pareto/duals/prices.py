"""`pareto.prices`, and a point's rates of trade-off."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.duals.elements import by_scenario, constraints_of, variables_of
from pareto.duals.result import Prices
from pareto.duals.weights import scenario_weights
from pareto.plain.front import PlainPoint
from pareto.plain.problem import PlainProblem, program_of
from pareto.program.stages import SCENARIO
from pareto.runtime.run import Run
from pareto.search.duals import duals_at


def prices(
    point: PlainPoint,
    problem: PlainProblem,
    *,
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
) -> Prices:
    """Compute the duals (shadow prices) at a point, and its rates of trade-off.

    They come from one LP. It optimises the first objective, with the other objectives limited to
    the point's values and the integer variables fixed at theirs.

    Parameters
    ----------
    point : Point
        A point of a front, or of :func:`pareto.optimise`.
    problem : Problem
        The problem that the point was found for.
    solver, solver_options, time_limit
        As for :func:`pareto.solve`.

    Returns
    -------
    Prices
        The duals by constraint and label, and the rates.

    Raises
    ------
    InputError
        If the point is not a solution of this problem.
    IncompleteError
        After a time limit or a solver's failure.

    Examples
    --------
    With emissions held at 70, one more MWh of demand costs 70, and a tonne less of CO2 costs 50.

    >>> import linopy
    >>> model = linopy.Model()
    >>> coal = model.add_variables(lower=0, name="coal")
    >>> gas = model.add_variables(lower=0, name="gas")
    >>> _ = model.add_constraints(coal + gas >= 100, name="balance")
    >>> goals = {"cost": 20 * coal + 50 * gas, "co2": coal + 0.4 * gas}
    >>> problem = pareto.Problem.from_linopy(model, goals)
    >>> result = pareto.prices(pareto.optimise(problem, limits={"co2": 70}).point, problem)
    >>> round(result["balance"]), round(result.rates["co2"])
    (70, 50)
    """
    run = Run(solver, None, time_limit, solver_options=solver_options)
    duals = duals_at(point, problem, run, ranges=True)
    rates, weights = _by_objective(duals.rates, problem), None
    if program := program_of(problem):
        tree = program.tree
        labels = pd.Index(tree.labels, name=tree.dimension or SCENARIO, tupleize_cols=False)
        columns = {"probability": tree.probabilities, "weight": scenario_weights(problem, duals)}
        weights = pd.DataFrame(columns, labels)
    constraints, variables = constraints_of(problem, duals), variables_of(problem, duals)
    branching = program.tree.branching if program else None
    if program and branching and weights is not None:
        shares = weights["weight"].to_numpy()
        constraints, variables = (
            {name: by_scenario(each, program.joined, shares) for name, each in found.items()}
            for found in (constraints, variables)
        )
    # A point may have been relabelled.
    is_named = tuple(objective.name for objective in point.objectives) == problem.names
    return Prices(
        objectives=point.objectives if is_named else problem.objectives,
        rates=rates,
        rate_ranges=pd.DataFrame(duals.ranges, rates.index, ["loosened", "tightened"]),
        weights=weights,
        improvement=duals.improvement,
        integers=int(np.count_nonzero(problem.integer)),
        solver=run.solver_name,
        _constraints=constraints,
        _variables=variables,
        _members=branching.members if branching else None,
    )


def rates_at(
    point: PlainPoint,
    problem: PlainProblem,
    solver: str,
    solver_options: Mapping[str, Any] | None,
    time_limit: float | None,
) -> pd.Series:
    """`prices(...).rates`, without the rest."""
    run = Run(solver, None, time_limit, solver_options=solver_options)
    return _by_objective(duals_at(point, problem, run).rates, problem)


def _by_objective(rates: Floats, problem: PlainProblem) -> pd.Series:
    return pd.Series(rates, pd.Index(problem.names[1:], name="objective"), name="rate")
