"""For many scenarios: the whole model is never handed to a solver. See docs/engines.md."""

import numpy as np

from pareto.problem import AUXILIARY, FIRST_STAGE, Problem
from pareto.search.engines.decomposition.session import DecompositionEngine
from pareto.search.recourse import coupling, row_owners

__all__ = ["DecompositionEngine", "obstacle"]


def obstacle(problem: Problem) -> str:
    """What keeps this problem from being decomposed; empty if nothing does."""
    if fault := coupling(problem):
        return fault
    stages = problem.stages
    assert stages is not None
    sign = 1.0 if stages.sense == "min" else -1.0
    if (hinge := stages.measure.hinge(stages.probabilities, sign)) is None:
        return f"it serves CVaR, WorstCase and ExpectedExcess, and not {stages.measure!r}"
    for name, costs in zip(problem.names[2:], problem.costs[2:], strict=True):
        if costs[stages.of_column != FIRST_STAGE].any():
            return f"the objective {name!r} depends on more than the first stage"
    # `dataclasses.replace` may have changed the objectives, or put rows on them.
    x = np.clip(np.random.default_rng(0).random(problem.integer.size), problem.lower, problem.upper)
    x = problem.settle(x) if problem.settle else x
    losses, values = (
        sign * stages.evaluate(x),
        problem.signs * (problem.costs @ x + problem.offsets),
    )
    expected = np.array([stages.probabilities @ losses, hinge.of(losses)])
    rows = len(stages.labels) + 1 + np.count_nonzero(stages.probabilities)
    same = values.size > 1 and np.allclose(values[:2], expected, 1e-9, 1e-9 * np.abs(losses).max())
    if not same or np.count_nonzero(row_owners(problem) == AUXILIARY) != rows:
        return "its mean and risk have been changed since pareto.mean_risk made them"
    return ""
