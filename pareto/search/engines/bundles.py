"""The engine `bundles`: as `benders`, but dual decomposition solves the relaxation.

Cuts cannot describe a first stage of thousands of columns, and small extensive forms can. Only a
gap that bundles leave open, as with integers or a tolerance of 0, is closed by branch and cut.
"""

from contextlib import suppress

import numpy as np

from pareto.base.labels import Floats
from pareto.search.diving import Rounding
from pareto.search.engines.benders import BendersEngine, Sweep
from pareto.search.engines.decomposition.constants import BENDERS, BUNDLES
from pareto.search.engines.decomposition.dual import DualDecomposition, NoPlan
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.subproblem import Relaxation, Subproblem


class BundleEngine(BendersEngine):
    _most_masters, _pool_limits = BUNDLES.most_masters, BUNDLES.pool
    # None until the initial sweep, and for good if that finds no plan.
    _dual: DualDecomposition | None = None

    def relax(self, subproblem: Subproblem, gaps: Floats | None = None) -> Relaxation | None:
        found = super().relax(subproblem, gaps)
        if gaps is not None or np.count_nonzero(subproblem.weights) > 1:
            return found
        # The pay-off table needs a bound on each objective alone, and proposing plans proves none.
        gaps = self._swept[1]
        while found and self._dual:
            found = self._plans.best(subproblem, self._first.bounds)
            gap = found.value - self._state.bounds.bound(subproblem) if found else 0.0
            if gap <= 2.5 * subproblem.weigh(gaps) or not self._tighten(subproblem, 5 * gaps, 0.5):
                break
        return found

    def _sweep(self) -> Sweep:
        with suppress(NoPlan):
            self._dual = DualDecomposition(self._state, self._problem, self._cuts)
            self._dual.initial_sweep(
                lambda start: self._first_point(start, BENDERS.accuracy, Rounding())
            )
            return self._ends(np.ones(2))
        self._dual = None
        return super()._sweep()

    def _relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        if self._dual and gaps.any():
            with suppress(NoPlan):
                found = self._dual.relax(subproblem, gaps, bounds)
                if found or bounds is not self._first.bounds:
                    return found
        return super()._relax(subproblem, gaps, bounds)

    def _estimate(
        self, start: Relaxation, gaps: Floats, bounds: Bounds
    ) -> tuple[Floats, float] | None:
        if self._dual is None:
            return super()._estimate(start, gaps, bounds)
        return self._dual.estimate(start, bounds)

    def _tighten(self, subproblem: Subproblem, gaps: Floats, spare: float) -> bool:
        if self._dual is None:
            return super()._tighten(subproblem, gaps, spare)
        return self._dual.prove(subproblem, gaps, spare)
