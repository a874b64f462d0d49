"""The best recourse of one plan after another, integers included."""

from itertools import islice

import numpy as np

from pareto.base.labels import Flags, Floats
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.recourse.repair import ScenarioRepair

# Anything further from an integer could be a leak through a big-M.
EXACT = 1e-13


class IntegralRecourse:
    """Each scenario's loss is proven to be within `gap` of its best."""

    def __init__(self, evaluator: Evaluator, gap: float, repair: ScenarioRepair | None) -> None:
        """With a `repair`, scenarios are rounded as for a front's point, and their LPs prove most
        of them. That is far quicker than a MIP each, but suits only a wide gap."""
        self.evaluator, self._gap, self._repair = evaluator, gap, repair

    def of(self, plan: Floats) -> tuple[Floats, Flags]:
        """The recourse, and the scenarios that have none."""
        evaluator = self.evaluator
        recourse, infeasible = evaluator.relax_each(plan)
        if not evaluator.integer.any():
            return recourse, infeasible
        rounded = None if infeasible.any() else self._rounded(plan, recourse)
        unproven = np.zeros(len(evaluator), dtype=bool)
        if rounded is not None:
            unproven = np.einsum("ij,ij->i", evaluator.costs, rounded - recourse) > self._gap
            recourse = rounded
        integers = recourse[:, evaluator.integer]
        unproven |= (np.abs(integers - integers.round()) > EXACT).any(axis=1) & ~infeasible
        if unproven.mean() > 0.5:
            self._repair = None
        for index in np.flatnonzero(unproven).tolist():
            start = np.where(evaluator.integer, recourse[index].round(), recourse[index])
            settings = {"proving": True} if rounded is None else {"start": start}
            found, _ = evaluator.solve(index, plan, self._gap, **settings)
            infeasible[index], recourse[index] = found is None, 0.0 if found is None else found
        return recourse, infeasible

    def _rounded(self, plan: Floats, relaxed: Floats) -> Floats | None:
        if self._repair is None:
            return None
        # The MIPs that follow search where it matters, so later plans need only the quick repair.
        found = [
            *islice(self._repair(plan, relaxed, self._gap), 1 if self._repair.has_run else None)
        ]
        return found[-1] if found else None
