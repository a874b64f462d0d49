"""The duals that go with a point. A front keeps none, so they take one more LP."""

import numpy as np

from pareto.base.labels import Floats
from pareto.errors import IncompleteError, InputError
from pareto.plain.front import PlainPoint
from pareto.plain.problem import PlainProblem
from pareto.runtime.run import INTERRUPTED, Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.search.tolerances import REFUTED

# The limits are loosened by this share, so that at a corner of the front the gentler slope counts.
SLACK = 1e-6


def duals_at(point: PlainPoint, problem: PlainProblem) -> Floats:
    """By row, the first objective's change for one more unit on the row's side, with the other
    objectives limited to the point's values and the integers held at its own."""
    if not isinstance(problem, PlainProblem):
        raise InputError(f"prices takes the point's Problem, not a {type(problem).__name__}.")
    same = point.x.size == problem.integer.size and point.values.size == len(problem.names)
    if (
        not same
        or problem.violation(point.x)
        or not np.allclose(problem.evaluate(point.x), point.values)
    ):
        raise InputError("This point is not a solution of the problem given as prices.")
    model, run = ScaledModel(problem), Run("auto")
    values, held = problem.signs * point.values, point.x[model.integers].round()
    epsilon = values + SLACK * np.abs(values) + REFUTED * model.noise(values)
    subproblem = Subproblem.minimise(0, np.r_[np.inf, epsilon[1:]])
    task, scale = model.task(subproblem, **model.within(model.integers, held, held))
    [result] = run.map(lambda _: CheckedModel(run, model.matrix, model.integer).relax(task), [0])
    if run.reason == INTERRUPTED:
        raise KeyboardInterrupt
    if result is None or result.duals is None:
        raise IncompleteError(f"No prices were found: {run.reason or 'the LP has no optimum'}.")
    duals = result.duals / scale
    # Mean and risk are in one currency, so their weights are made to sum to 1.
    weight = 1 + model.epsilon_duals(subproblem, duals)[1] * (problem.stages is not None)
    return problem.signs[0] * duals[: -model.count] * problem.scaling.rows / weight
