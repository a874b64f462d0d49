"""The best recourse of one plan after another, integers included."""

import numpy as np

from pareto.base.labels import Flags, Floats
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.tolerances import EXACT_INTEGRALITY


class IntegralRecourse:
    """Each scenario's loss is proven to be within `worst` of its best."""

    def __init__(
        self, evaluator: Evaluator, gap: float, repair: ScenarioRepair | None, proves: bool = True
    ) -> None:
        """With a `repair`, scenarios are rounded as for a front's point, and their LPs prove most
        of them to be within the `gap`. That is far quicker than a MIP each, but suits only a wide
        gap. Unless it `proves`, the others get no MIP either, and `worst` may exceed the gap."""
        self.evaluator, self._gap, self._repair, self._proves = evaluator, gap, repair, proves
        self.worst = gap
        # The mean excess over the LPs, after the last repair that ran to its end.
        self._usual = -np.inf

    def of(self, plan: Floats) -> tuple[Floats, Flags]:
        """The recourse, and the scenarios that have none."""
        evaluator = self.evaluator
        recourse, infeasible = evaluator.relax_each(plan)
        if not evaluator.integer.any():
            return recourse, infeasible
        rounded = None if infeasible.any() else self._rounded(plan, recourse)
        unproven = np.zeros(len(evaluator), dtype=bool)
        if rounded is not None:
            excess, recourse = self._excess(rounded, recourse), rounded
            unproven = (excess > self._gap) & self._proves
            self.worst = float(excess[~unproven].max(initial=self.worst))
        integers = recourse[:, evaluator.integer]
        unproven |= (np.abs(integers - integers.round()) > EXACT_INTEGRALITY).any(
            axis=1
        ) & ~infeasible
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
        is_first, found = not self._repair.has_run, None
        for found in self._repair(plan, relaxed, self._gap):
            # The first repair of a later plan will do if MIPs follow, or if it is as good as usual.
            is_usual = self._excess(found, relaxed).mean() <= self._usual + self._gap / 2
            if not is_first and (self._proves or is_usual):
                return found
        if found is not None:
            self._usual = float(self._excess(found, relaxed).mean())
        return found

    def _excess(self, recourse: Floats, relaxed: Floats) -> Floats:
        return np.einsum("ij,ij->i", self.evaluator.costs, recourse - relaxed)
