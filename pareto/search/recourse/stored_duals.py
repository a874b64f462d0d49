"""Estimates of a plan's loss in many scenarios, from the duals of a few (Higle and Sen, 1991).

Where the recourse has the same matrix and costs in every scenario, one scenario's duals are
feasible in all. So each gives a lower bound on the loss that is linear in the numbers that change.
"""

from typing import NamedTuple

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.recourse.batch import Batch
from pareto.search.recourse.evaluator import Evaluator

# Scenarios are solved so many at a time: the first ones, the most unusual ones, and then twice
# those with the highest bounds. The last of these, and as many others, test the bounds.
STEP = 64
# The bounds will do if their errors spread by less than this share of the losses' spread.
ACCURACY = 0.3
# An infinite bound counts as this, so that a dual of 0 cancels it.
FAR = 1e15


class Estimates(NamedTuple):
    losses: Floats
    # By stored dual, the slopes in the plan of the scenario that it came from.
    slopes: Floats
    # By scenario, the stored dual that gives its estimate.
    best: Integers


def estimated_losses(evaluator: Evaluator, plan: Floats) -> Estimates | None:
    """None if the duals are not valid, would save little or prove inaccurate, or if a scenario is
    infeasible. The scenarios must be in random order."""
    scenarios = evaluator.scenarios
    fixed = (
        scenarios.columns < scenarios.template.first
    ).all() and not scenarios.template.squares.size
    if not fixed or len(evaluator) < 10 * STEP or evaluator.breaks_conditions(plan).any():
        return None
    bounds, first = _Bounds(evaluator, plan), np.arange(2 * STEP)
    if not (bounds.learn(np.r_[first[:STEP], bounds.unusual()]) and bounds.learn(bounds.highest())):
        return None
    tested = np.r_[first[STEP:], bounds.highest()]
    before = bounds.losses[tested]
    if not bounds.learn(tested):
        return None
    errors, usual = bounds.losses[tested] - before, bounds.losses[first].std()
    if errors.std() > ACCURACY * usual:
        return None
    return Estimates(bounds.losses, np.array(bounds.slopes), bounds.best)


class _Bounds:
    def __init__(self, evaluator: Evaluator, plan: Floats) -> None:
        self._evaluator, self._plan, scenarios = evaluator, plan, evaluator.scenarios
        # The numbers that change, a row a scenario.
        numbers = [*scenarios.values, scenarios.coefficients.toarray()]
        self._numbers = np.hstack(numbers).clip(-FAR, FAR)
        self.losses, self._solved = np.full(len(evaluator), -np.inf), np.zeros(0, dtype=int)
        self.slopes, self.best = list[Floats](), np.zeros(len(evaluator), dtype=int)

    def unusual(self) -> Integers:
        """The scenarios in which some number is furthest from its mean, as in a rare outage."""
        numbers = self._numbers
        spreads = numbers.std(axis=0)
        scores = np.abs(numbers - numbers.mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)
        return np.argsort(-scores.max(axis=1, initial=0.0), kind="stable")[:STEP]

    def highest(self) -> Integers:
        order = np.argsort(-self.losses, kind="stable")
        return order[~np.isin(order, self._solved)][:STEP]

    def learn(self, indices: Integers) -> bool:
        """Solve these scenarios and raise every bound. False if one of them is infeasible."""
        self._solved = np.r_[self._solved, indices]
        for batch in self._evaluator.part(indices).batches:
            result = batch.relax(batch.at(self._plan))
            if result.x is None or result.duals is None:
                return False
            losses = batch.outcomes(self._plan, batch.recourse(result.x))[:, 0]
            # Many scenarios share a basis, and so their duals.
            slopes = self._slopes(batch, result.duals)
            distinct = np.unique(slopes.astype(np.float32), return_index=True, axis=0)[1]
            linear = slopes[distinct] @ self._numbers.T
            own = linear[np.arange(distinct.size), indices[batch.indices[distinct]]]
            found = batch.slopes(result.duals)[distinct]
            for bound, rest, in_plan in zip(linear, losses[distinct] - own, found, strict=True):
                self.best[bound + rest > self.losses] = len(self.slopes)
                np.maximum(self.losses, bound + rest, out=self.losses)
                self.slopes.append(in_plan)
        return True

    def _slopes(self, batch: Batch, duals: Floats) -> Floats:
        """Of each of the batch's losses, in the numbers that change."""
        scenarios, scales = self._evaluator.scenarios, batch.scales[:, None]
        rows = duals.reshape(len(batch), -1) / scales
        columns = batch.recourse(batch.task.costs - batch.rows.whole.T @ duals) / scales
        outcomes = np.zeros((len(batch), scenarios.template.numbers.constants.size))
        outcomes[:, 0] = 1.0
        sides = rows.clip(min=0), rows.clip(max=0), columns.clip(min=0), columns.clip(max=0)
        parts = [
            t[:, places] for t, places in zip((*sides, outcomes), scenarios.places, strict=True)
        ]
        entries = np.hstack([-rows, outcomes])[:, scenarios.rows] * self._plan[scenarios.columns]
        return np.hstack([*parts, entries])
