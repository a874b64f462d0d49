"""The mean-CVaR problem of a two-stage model."""

from collections.abc import Sequence
from dataclasses import replace

import linopy

from pareto.base.labels import Floats, Sense
from pareto.modelling.mean_risk import mean_risk
from pareto.problem import Problem
from pareto.risk import CVaR


def mean_cvar(
    model: linopy.Model,
    outcome: linopy.LinearExpression,
    sense: Sense,
    probabilities: Floats,
    confidence: float,
    labels: Sequence[str],
) -> Problem:
    """`outcome` is each scenario's cost, or its profit if `sense` is "max"."""
    cost, profit = (outcome, None) if sense == "min" else (None, outcome)
    problem = mean_risk(model, cost, probabilities, CVaR(confidence), profit=profit)
    named = zip(problem.objectives, labels, strict=True)
    return replace(problem, objectives=tuple(replace(goal, label=label) for goal, label in named))
