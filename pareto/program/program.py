"""The stochastic program: stages, scenarios, and objectives as measures of outcomes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Block, Floats, Integers, Objective, Sense
from pareto.errors import InputError
from pareto.program.extensive import Extensive, Measured, extensive_form, measured
from pareto.program.joined import Joined
from pareto.program.linear import LinearModel
from pareto.program.nodes import Nodes
from pareto.program.split import Split
from pareto.program.splitting import first_stage, named, split
from pareto.program.stages import FIRST_STAGE, Goal, Tree
from pareto.risk import Mean, RiskMeasure


@dataclass(frozen=True, eq=False, kw_only=True)
class StochasticProgram:
    """Its scenarios are given in one of two forms, and the other is derived on first use.

    Solvers get the `extensive` form, and the evaluator gets the `split` one.
    """

    given: Joined | Split
    # The mean of outcome 0, its risk, and any others.
    goals: tuple[Goal, ...]
    # Names of columns that were taken for first stage, though only some scenarios use them.
    doubtful: tuple[str, ...] = ()
    # After `from_scenarios`: the digest of each scenario's model.
    digests: tuple[str, ...] = ()
    # A special constraint's big-M holds only within the limits that all scenarios together put on
    # the first stage. This gives the scenarios with big-Ms that hold for these plans too.
    restate: Callable[[Floats], Joined] | None = None
    # The extensive form as the user has edited it, in place of the derived one.
    edited: Extensive | None = None
    # False once an edit has changed the objectives from what the goals say, or limited them.
    keeps_goals: bool = True

    def __post_init__(self) -> None:
        branching, chances = self.tree.branching, self.tree.probabilities
        goals = (replace(g, measure=g.measure._on_tree(branching, chances)) for g in self.goals)
        vars(self)["goals"] = tuple(goals)

    @property
    def tree(self) -> Tree:
        return self.given.tree

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return tuple(goal.objective for goal in self.goals)

    @property
    def risk(self) -> Goal:
        return self.goals[1]

    @property
    def variables(self) -> Mapping[str, Block]:
        given = self.given
        return given.variables if isinstance(given, Split) else given.model.variables

    @property
    def of_column(self) -> Integers:
        return self.given.of_column

    @property
    def coupling(self) -> str:
        """What keeps the scenarios from being solved one at a time; empty if nothing does."""
        return self.given.coupling if isinstance(self.given, Joined) else ""

    @cached_property
    def nodes(self) -> Nodes | None:
        """None with two stages."""
        return Nodes(self.tree, self.of_column) if self.tree.branching else None

    @cached_property
    def first_columns(self) -> Integers:
        return np.flatnonzero(self.of_column == FIRST_STAGE)

    @cached_property
    def joined(self) -> Joined:
        return self.given.joined() if isinstance(self.given, Split) else self.given

    @cached_property
    def first(self) -> LinearModel:
        """The first stage's columns, and the rows that are common to all scenarios."""
        return first_stage(self.joined) if self.tree.branching else self.split.first

    @cached_property
    def split(self) -> Split:
        if self.tree.branching:
            raise InputError(f"This needs a problem with two stages, but {self.coupling}.")
        if self.coupling:
            raise InputError(
                f"Scenarios cannot be solved one at a time: {self.coupling}. If a variable is "
                "common to all scenarios, remove its scenario index or list it in first_stage=."
            )
        return self.given if isinstance(self.given, Split) else split(self.given)

    @cached_property
    def named_split(self) -> Split:
        """The split form with the model's names, which the evaluator has no use for."""
        return self.given if isinstance(self.given, Split) else named(self.given, self.split)

    @cached_property
    def measured(self) -> Measured:
        return measured(self.joined, self.goals)

    @cached_property
    def extensive(self) -> Extensive:
        return self.edited or extensive_form(self.joined, self.goals, self.measured, self.digests)

    def first_stage_row_name(self, row: int) -> str:
        """By its number among the rows that are common to all scenarios."""
        if isinstance(self.given, Split):
            return self.given.first.row_name(row)
        return self.given.model.row_name(np.flatnonzero(self.given.of_row == FIRST_STAGE)[row])

    def for_plans(self, plans: Floats) -> StochasticProgram:
        """The program in which to evaluate these plans, a row each."""
        joined = self.restate(plans) if self.restate else self.given
        return self if joined is self.given else replace(self, given=joined, restate=None)


def mean_and_risk(sense: Sense, risk: RiskMeasure) -> tuple[Goal, Goal]:
    kind = "cost" if sense == "min" else "profit"
    mean = Objective(f"expected_{kind}", sense, f"Expected {kind}")
    return Goal(mean, 0, Mean(), sense), Goal(risk.objective(sense), 0, risk, sense)
