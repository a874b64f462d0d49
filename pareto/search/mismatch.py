"""Whether a point is still a solution of a problem, with the values that it states."""

import numpy as np

from pareto.plain.front import PlainPoint
from pareto.plain.problem import PlainProblem
from pareto.search.recourse.evaluator import SAVED


def mismatch(point: PlainPoint, problem: PlainProblem) -> str:
    """What shows that it is not; empty if it is."""
    if point.x.size != problem.integer.size or point.values.size != len(problem.names):
        return "its variables or objectives differ"
    x = problem.settle(point.x) if problem.settle else point.x
    if broken := problem.violation(x, tolerance=SAVED):
        return broken
    # Rounding errors go by the size of the terms.
    values, sizes = problem.costs @ x + problem.offsets, np.abs(x) + problem.scaling.columns
    allowed = 1e-8 * (np.abs(problem.costs) @ sizes + np.abs(problem.offsets))
    if (np.abs(values - point.values) > allowed).any():
        return (
            f"in that problem its objective values are {values.tolist()}, not "
            f"{point.values.tolist()}"
        )
    if problem.stages is not None and point.outcomes is not None:
        now, then = problem.stages.evaluate(x), point.outcomes
        if now.shape != then.shape or not np.allclose(now, then, 1e-8, allowed[0]):
            return "its outcomes in the scenarios differ"
    return ""
