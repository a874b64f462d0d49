"""Says why a model has no front."""

import numpy as np

from pareto.errors import IncompleteError, InfeasibleError, UnboundedError
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem

CONFLICT_SECONDS = 10.0
CONFLICTS_SHOWN = 12


def unbounded(model: ScaledModel, subproblem: Subproblem) -> UnboundedError:
    names = [model.problem.names[place] for place in np.flatnonzero(subproblem.weights)]
    return UnboundedError(
        f"The model is unbounded: {' or '.join(map(repr, names))} can be improved without limit. "
        "Look for a missing bound or constraint, or the wrong sense."
    )


def infeasible(model: ScaledModel, run: Run, whole_model: bool) -> InfeasibleError:
    """For a model proven infeasible. With `whole_model`, the solver names the rows in conflict."""
    if model.named_limits:
        return InfeasibleError(f"No solution meets the limits {model.named_limits}.")
    return InfeasibleError(f"The model is infeasible. {_conflict(model, run, whole_model)}".strip())


def _conflict(model: ScaledModel, run: Run, whole_model: bool) -> str:
    problem = model.problem
    for crossed, name_of in (
        (model.lower > model.upper, problem.column_name),
        (model.row_lower > model.row_upper, problem.row_name),
    ):
        if crossed.any():
            return f"The lower bound of {name_of(int(crossed.argmax()))} is above its upper bound."
    if not whole_model:
        return (
            "No first-stage plan is feasible in every scenario. To see which constraints "
            "conflict, solve with the engine 'direct'."
        )
    checked = CheckedModel(run, model.matrix, model.integer)
    try:
        if checked.relax(model.task(Subproblem.weighted(np.zeros(model.count)))[0]).x is not None:
            return "It would be feasible if its integer variables could be fractional."
        rows = checked.lp.conflict(min(CONFLICT_SECONDS, run.remaining))
    except IncompleteError:
        return ""
    names = [problem.row_name(row) for row in rows[:CONFLICTS_SHOWN]]
    more = f" and {len(rows) - len(names)} more" if len(rows) > len(names) else ""
    return (
        f"These constraints cannot all hold within the variables' bounds: {', '.join(names)}{more}."
        if rows
        else ""
    )
