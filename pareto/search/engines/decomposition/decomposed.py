"""A problem as decomposition sees it: a first stage, and losses that are convex in the plan."""

from collections.abc import Sequence

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.plain.problem import PlainProblem, program_of
from pareto.program.stages import FIRST_STAGE
from pareto.risk.measure import Losses
from pareto.risk.tail_form import TailForm
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.feasibility import FeasibilityCuts
from pareto.search.engines.decomposition.first_stage import FirstStage
from pareto.search.recourse.batch import Batch, UnboundedScenario
from pareto.search.recourse.two_stage import TwoStage
from pareto.search.state import State
from pareto.solvers.protocol import SolverError


def obstacle(problem: PlainProblem) -> str:
    """What keeps this problem from being decomposed; empty if nothing does."""
    if (program := program_of(problem)) is None:
        return "the problem has no scenarios"
    if program.coupling:
        return program.coupling
    if problem.squares.size:
        return "it handles neither quadratic terms nor the variance"
    if not program.keeps_goals:
        return "its mean and risk have been changed since pareto.mean_risk made them"
    risk, chances = program.risk, program.tree.probabilities
    tail, losses = risk.measure.hinge(chances, risk.sign), np.cos(np.arange(chances.size))
    # A subclass may have inherited a tail form that its own formula does not bear out.
    losses += (tail.target or 0.0) if tail else 0.0
    own = risk.measure.formula(Losses(losses[chances > 0], chances[chances > 0], risk.sign))
    if tail is None or not np.isclose(tail.of(losses), own):
        return (
            "it handles the measures CVaR, WorstCase, ExpectedExcess and Robust, but not "
            f"{risk.measure!r}"
        )
    assert problem.stages is not None
    for name, costs in zip(problem.names[2:], problem.costs[2:], strict=True):
        if costs[problem.stages.of_column != FIRST_STAGE].any():
            return f"the objective {name!r} depends on more than the first stage"
    return ""


class Decomposed(TwoStage):
    """`recourse` holds each scenario's LP solution at the `plan` for which it was last solved."""

    tail: TailForm

    def __init__(self, state: State) -> None:
        super().__init__(state.model, state.run, BENDERS.least_batches)
        self._patience, self.count = state.patience, len(self.evaluator)
        self.first = FirstStage(state.model, self.first_columns, state.run)
        self.plan, self.recourse = self.parts(np.zeros(state.model.integer.size))
        # Objectives beyond the mean and the risk depend on the plan alone.
        self.further = state.model.costs[2:, self.first_columns]
        # What each objective has besides its terms in the losses and the plan.
        level = self.constant if self.tail.target is None else 0.0
        self.base = np.r_[self.constant, level, state.model.offsets[2:]]
        # Whether a scenario or the master was found to have no floor.
        self.may_be_unbounded = False

    def values(self, plan: Floats, losses: Floats) -> Floats:
        """The objectives of a plan with these losses, less their `base`."""
        return np.r_[self.probabilities @ losses, self.tail.of(losses), self.further @ plan]

    def evaluate(
        self, plan: Floats, batches: Sequence[Batch], losses: Floats, slopes: Floats
    ) -> bool:
        """Fill in these scenarios' losses and their slopes in the plan. If any is infeasible,
        add cuts that rule the plan out, and give False."""
        self._patience.check()
        try:
            found = self.evaluator.relax(plan, batches, self.run.workers, slopes=True)
        except UnboundedScenario:
            self.may_be_unbounded = True
            raise SolverError(
                "a scenario is unbounded; look for a missing bound or constraint"
            ) from None
        self.plan = plan
        for each in filter(None, found):
            self.recourse[each.scenarios] = each.recourse
            losses[each.scenarios], slopes[each.scenarios] = each.outcomes[:, 0], each.slopes
        if failed := [batch for batch, each in zip(batches, found, strict=True) if not each]:
            self.first.add_cuts(*self._feasibility.against(plan, failed))
        return not failed

    @cached_property
    def _feasibility(self) -> FeasibilityCuts:
        return FeasibilityCuts(self.evaluator)
