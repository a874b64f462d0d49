"""A linopy model as a Problem with labelled objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import linopy

from pareto import CVaR, Objective, Problem, mean_risk

from .arrays import Floats


def with_objectives(
    model: linopy.Model, goals: Mapping[Objective, linopy.LinearExpression | linopy.Variable]
) -> Problem:
    problem = Problem.from_linopy(model, {goal.name: value for goal, value in goals.items()})
    return _labelled(problem, tuple(goals))


def mean_cvar(
    model: linopy.Model,
    outcome: linopy.LinearExpression,
    sense: Literal["min", "max"],
    probabilities: Floats,
    confidence: float,
    labels: Sequence[str],
) -> Problem:
    """`outcome` is each scenario's cost, or its profit if `sense` is "max"."""
    cost, profit = (outcome, None) if sense == "min" else (None, outcome)
    problem = mean_risk(model, cost, probabilities, CVaR(confidence), profit=profit)
    named = zip(problem.objectives, labels, strict=True)
    return _labelled(problem, tuple(replace(goal, label=label) for goal, label in named))


def _labelled(problem: Problem, objectives: tuple[Objective, ...]) -> Problem:
    # A study knows its finished fronts by the model's bytes, so linopy's -0.0 becomes 0.0.
    lower, upper = problem.row_lower + 0.0, problem.row_upper + 0.0
    return replace(problem, objectives=objectives, row_lower=lower, row_upper=upper)
