"""From a model whose stages are known to a stochastic program."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from pareto.base.labels import Block, Floats, Integers
from pareto.errors import InputError
from pareto.modelling.arrays import Arrays
from pareto.modelling.flat import Outcomes
from pareto.modelling.names import named
from pareto.modelling.quadratic import Square
from pareto.modelling.reformulation import reformulated_by_stage
from pareto.modelling.special import Bounds, stacked
from pareto.plain.problem import PlainProblem, plain_problem_of
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel, padded, rows_of_entries
from pareto.program.naming import INTERNAL
from pareto.program.program import StochasticProgram
from pareto.program.stages import FIRST_STAGE, Goal, Outcome, Tree
from pareto.risk import CVaR, RiskMeasure


@dataclass(frozen=True, eq=False)
class Staged:
    """As `Joined`, but the model may still have special constraints."""

    tree: Tree
    arrays: Arrays
    of_column: Integers
    outcomes: tuple[Outcome, ...]
    # Further names for first-stage columns, which do not depend on the scenarios' labels.
    names: Mapping[int, str] = field(default_factory=dict)

    def linked(self) -> Joined:
        """With a row in place of each special constraint, which shows only what it ties."""
        model = replace(LinearModel.of(self.arrays), A=self.arrays.links())
        return Joined(self.tree, model, self.of_column, self.outcomes)

    def linear(self, reach: Bounds | None = None) -> tuple[Joined, Bounds]:
        """With special constraints as rows; and the bounds within which their big-Ms hold."""
        arrays, of_column, bounds = reformulated_by_stage(self.arrays, self.of_column, reach)
        helpers = (of_column == FIRST_STAGE) & ~named(arrays.variables, arrays.width)
        # A square and its root are worked out again from the variables, and need no name.
        helpers[arrays.squares] = False
        places = enumerate(np.flatnonzero(helpers).tolist())
        if internal := {**self.names, **{at: f"helper {place}" for place, at in places}}:
            block = Block(np.array(list(internal)), {"index": tuple(internal.values())})
            arrays = replace(arrays, variables={**arrays.variables, INTERNAL: block})
        outcomes = tuple(
            Outcome(padded(terms, arrays.width), rest) for terms, rest in self.outcomes
        )
        return Joined(self.tree, LinearModel.of(arrays).checked(), of_column, outcomes), bounds


def two_stage(staged: Staged, goals: tuple[Goal, ...], **facts: Any) -> PlainProblem:
    """`facts` are further fields of the program."""
    joined, bounds = staged.linear()
    has_big_m = any(not isinstance(item, Square) for item in staged.arrays.special)
    restate = partial(_restated, staged, joined, bounds) if has_big_m else None
    goals = tuple(goal.on(joined.tree) for goal in goals)
    program = StochasticProgram(given=joined, goals=goals, restate=restate, **facts)
    # A measure that lacks a bound for its big-M says so now, and not at the first solve.
    _ = program.measured
    return plain_problem_of(program)


def _restated(staged: Staged, joined: Joined, bounds: Bounds, plans: Floats) -> Joined:
    first = np.flatnonzero(staged.of_column == FIRST_STAGE)
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    lower[first] = np.minimum(lower[first], plans[:, : first.size].min(axis=0))
    upper[first] = np.maximum(upper[first], plans[:, : first.size].max(axis=0))
    if np.array_equal([lower, upper], [bounds.lower, bounds.upper]):
        return joined
    return staged.linear(Bounds(lower, upper))[0]


def check_risk(risk: Any) -> RiskMeasure:
    if risk is not None and not isinstance(risk, RiskMeasure):
        raise InputError(f"risk must be a measure such as pareto.CVaR(0.95), not {risk!r}.")
    return CVaR() if risk is None else risk


def checked_outcome(outcomes: Outcomes, width: int, kind: str) -> Outcome:
    labels = outcomes.labels
    if len(set(labels)) < len(labels):
        repeated = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"Scenario {repeated!r} occurs twice; give each its own label.")
    matrix, offsets = stacked(outcomes.rows, width)
    broken = ~np.isfinite(offsets)
    broken[rows_of_entries(matrix)[~np.isfinite(matrix.data)]] = True
    if broken.any():
        label = labels[int(broken.argmax())]
        raise InputError(f"The {kind} of scenario {label} has a NaN or infinite number.")
    return Outcome(matrix, offsets)
