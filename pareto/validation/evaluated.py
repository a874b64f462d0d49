"""The Evaluation: how plans fare side by side in the same scenarios."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Objective, relabelled
from pareto.errors import InputError, unknown
from pareto.validation.estimates import Estimator


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation:
    """What `pareto.evaluate` gives. `result[name]` is a kept variable or a further objective's
    outcome, as a Series by plan, scenario and the variable's own labels."""

    # The mean, each measure of risk, and any further objectives.
    objectives: tuple[Objective, ...]
    # By the scenarios' labels. One of probability 0 is left out.
    probabilities: pd.Series
    confidence: float
    # None if the scenarios were the caller's own.
    seed: int | None
    # How far from its best each outcome may be, in its own units.
    gap: float
    # Why some scenarios were not solved; empty if all were.
    reason: str
    _estimator: Estimator
    # For each objective, the plans' own values.
    _in_sample: tuple[Floats, ...]
    _kept: Mapping[str, pd.Series]
    # The labels of the plans that came as one front.
    _fronts: tuple[tuple[Hashable, ...], ...]

    @property
    def complete(self) -> bool:
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row a scenario and a column a plan. It is NaN where the plan
        is infeasible, or the scenario was not solved."""
        return self._by_scenario(self._estimator.measured[0].outcomes)

    @property
    def infeasible(self) -> pd.DataFrame:
        """Laid out as `outcomes`: whether the plan leaves the scenario no feasible recourse."""
        return self._by_scenario(self._estimator.infeasible)

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        plans, scenarios = self._estimator.infeasible.shape
        return f"Evaluation({plans} plans, {scenarios} scenarios; {state})"

    def __getitem__(self, name: str) -> pd.Series:
        if name in self._kept:
            return self._kept[name].copy()
        further = {each.name: each for each in self._estimator.measured if each.goal.outcome}
        if name not in further:
            names = ", ".join([*self._kept, *further]) or "none"
            raise InputError(
                f"{name!r} was not kept; give keep=[{name!r}]. This result has: {names}."
            )
        return self._by_scenario(further[name].outcomes).T.stack().rename(name)

    def to_frame(self) -> pd.DataFrame:
        """A row a plan. Its estimates are over its feasible scenarios: see `infeasible`."""
        return self._frame.copy()

    def differences(self, baseline: Hashable) -> pd.DataFrame:
        """Each plan less the one with this label, with paired intervals.

        They are over the scenarios in which both are feasible, whose probability is `compared`.
        """
        plans = list(self._estimator.plans)
        if baseline not in plans:
            raise unknown("plan", baseline, map(str, plans))
        return self._estimator.differences(plans.index(baseline))

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Evaluation:
        """A copy whose figures and tables use these words and units, as `Front.relabel` gives."""
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self._estimator.table(self._in_sample)

    def _by_scenario(self, table: Floats | pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(table.T, self.probabilities.index, self._estimator.plans)
