"""Tables of estimates and their intervals, from plans' outcomes in the same scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto.analysis import intervals
from pareto.analysis.branches import branch_probabilities, tree_interval
from pareto.analysis.paired import difference_interval
from pareto.base.branching import Branching
from pareto.base.labels import Flags, Floats
from pareto.program.stages import Goal
from pareto.risk.measure import Losses

ENDS = ("", "_low", "_high")


@dataclass(frozen=True, eq=False)
class Measured:
    """An objective, and its outcome with a row a plan: NaN where infeasible or not solved."""

    goal: Goal
    outcomes: Floats
    # Whether the recourse has no part in it. If it is also the same in all scenarios, it is exact.
    is_first_stage: bool = False

    @property
    def name(self) -> str:
        return self.goal.objective.name

    def is_exact(self, *outcomes: Floats) -> bool:
        return self.is_first_stage and not any(np.ptp(each) for each in outcomes)


@dataclass(frozen=True, eq=False)
class Estimator:
    measured: Sequence[Measured]
    infeasible: Flags
    probabilities: Floats
    confidence: float
    plans: pd.Index
    # The sizes of the independent samples that the scenarios form, if those are stratified.
    stratified: Sequence[int] = ()
    # The tree that they form, if they have more than two stages.
    branching: Branching | None = None

    @property
    def unsolved(self) -> np.ndarray:
        return (np.isnan(self.measured[0].outcomes) & ~self.infeasible).sum(axis=1)

    def table(self, in_sample: Sequence[Floats | None]) -> pd.DataFrame:
        """A row a plan, over its feasible scenarios. `in_sample` has the objectives' own values."""
        # Scenarios that solve quickly are no fair sample, so an unfinished plan has no estimate.
        is_known, parts = self.unsolved == 0, []
        for each, own in zip(self.measured, in_sample, strict=True):
            rows = [
                self._estimate(each, row) if known else intervals.UNKNOWN
                for row, known in enumerate(is_known)
            ]
            parts.append(self._columns(each.name, rows))
            if own is not None:
                parts[-1].insert(0, f"{each.name}_in_sample", own)
        shares = np.minimum(self.infeasible @ self.probabilities, 1.0)
        chances = self.probabilities
        chances = branch_probabilities(self.branching, chances) if self.branching else chances
        rows = [
            intervals.share_interval(float(share), chances, self.confidence)
            if known
            else intervals.UNKNOWN
            for share, known in zip(shares, is_known, strict=True)
        ]
        return pd.concat([*parts, self._columns("infeasible", rows)], axis=1).assign(
            unsolved=self.unsolved
        )

    def differences(self, baseline: int) -> pd.DataFrame:
        """Each plan less the one in this row, over the scenarios in which both are feasible."""
        both = ~(self.infeasible | self.infeasible[baseline])
        both &= ((self.unsolved == 0) & (self.unsolved[baseline] == 0))[:, None]
        parts = [
            self._columns(
                each.name,
                [self._difference(each, row, baseline, used) for row, used in enumerate(both)],
            )
            for each in self.measured
        ]
        compared = np.where(both.all(axis=1), 1.0, both @ self.probabilities)
        return pd.concat(parts, axis=1).assign(compared=compared)

    def _estimate(self, each: Measured, row: int) -> intervals.Estimate:
        if not (feasible := ~self.infeasible[row]).any():
            return intervals.UNKNOWN
        outcomes, weights, goal = each.outcomes[row, feasible], self._among(feasible), each.goal
        if self.branching:
            return self._on_tree(each, [outcomes], feasible, each.is_exact(outcomes))
        measure = goal.measure._on(feasible)
        if each.is_exact(outcomes):
            return (measure.evaluate(outcomes, weights, goal.sense),) * 3
        if self.stratified and feasible.all() and (found := self._replicated(goal, outcomes)):
            # An excess or a probability cannot be negative.
            return found if goal.measure.is_level else (found[0], max(found[1], 0.0), found[2])
        return intervals.risk_interval(measure, outcomes, weights, goal.sense, self.confidence)

    def _difference(
        self, each: Measured, row: int, baseline: int, used: Flags
    ) -> intervals.Estimate:
        if not used.any():
            return intervals.UNKNOWN
        (one, other), weights = each.outcomes[[row, baseline]][:, used], self._among(used)
        measure, sense = each.goal.measure._on(used), each.goal.sense
        is_exact = row == baseline or each.is_exact(one, other)
        if self.branching:
            return self._on_tree(each, [one, other], used, is_exact)
        if is_exact:
            return (
                measure.evaluate(one, weights, sense) - measure.evaluate(other, weights, sense),
            ) * 3
        if self.stratified and used.all() and (found := self._replicated(each.goal, one, other)):
            return found
        return difference_interval(measure, one, other, weights, sense, self.confidence)

    def _on_tree(
        self, each: Measured, plans: list[Floats], used: Flags, is_exact: bool
    ) -> intervals.Estimate:
        assert self.branching is not None
        goal, tree = each.goal, self.branching.among(used)
        found = tree_interval(
            goal.measure._on(used), plans, self._among(used), tree, goal.sense, self.confidence
        )
        return (found[0],) * 3 if is_exact else found

    def _replicated(self, goal: Goal, *plans: Floats) -> intervals.Estimate | None:
        """One plan's value, or the difference between two. A stratified sample's scenarios are not
        independent, so the interval comes from how the samples differ. None if they do not."""
        terms = []
        for outcomes in plans:
            losses = Losses(goal.sign * outcomes, self.probabilities, goal.sign)
            values = goal.measure.estimator(losses, losses)
            assert values is not None
            terms.append(goal.objective.sign * values)
        weighted = self.probabilities * (terms[0] - sum(terms[1:]))
        means = np.add.reduceat(weighted, np.cumsum([0, *self.stratified[:-1]]))
        if intervals.all_equal(means):
            return None
        return intervals.replicated_interval(means * means.size, self.confidence)

    def _among(self, scenarios: Flags) -> Floats:
        return self.probabilities[scenarios] / self.probabilities[scenarios].sum()

    def _columns(self, name: str, rows: Sequence[intervals.Estimate]) -> pd.DataFrame:
        return pd.DataFrame(rows, self.plans, [name + end for end in ENDS])
