"""The L-shaped method (Van Slyke and Wets, 1969) on the relaxation, for the whole front.

The master gives a lower bound, and the plans evaluated so far an upper one. Until those meet, a
trial plan is evaluated, which adds cuts. Three things are added to the textbook method:

- Each scenario's cuts stay in a pool, and the master gets only those sums of them that it needs.
- The trial plan lies in a trust region around the best one (Linderoth and Wright, 2003).
- It is evaluated in rounds, and dropped as soon as it is seen to be poor (Blanchot, Clautiaux,
  Detienne, Froger and Ruiz, 2023).
"""

import numpy as np

from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.diving import fractional
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.cuts import Cuts
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.engines.decomposition.trust_region import TrustRegion
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Outcome, SolverError


class Boxed(Relaxation):
    """The optimum of an unbounded master within a box. Its value is no lower bound."""


class LShaped:
    def __init__(self, state: State, problem: Decomposed, cuts: Cuts, most_masters: int) -> None:
        """`most_masters` limits the master's solves for one subproblem."""
        self._most_masters = self._masters_left = most_masters
        self._state, self._problem, self.first = state, problem, problem.first
        self.cuts, self._plans, self._region = cuts, cuts.plans, TrustRegion(problem.first)
        # The width of the box around an unbounded master, in likely sizes of its columns.
        self._box = 10.0

    def relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        """A plan within `gaps` of the relaxation's optimum; None if that is infeasible."""
        self._masters_left = self._most_masters
        self._region.close()
        best = self._start(subproblem, gaps, bounds)
        while lower := self._solve_master(subproblem, bounds):
            trial = best and self._step(best, lower, gaps, bounds)
            if not trial:
                # Nothing near the best plan promises enough, so look everywhere.
                lower = self._search_pool(subproblem, gaps, bounds, self._upper(best))
                if not lower:
                    break
                if self._is_solved(best, lower, gaps):
                    self._prove(lower, bounds, exactly=lower.lagrangian.weigh(gaps) == 0)
                    return best and Relaxation(subproblem, best.x, best.values, lower.duals)
                if best and self._region.widen(lower.x - best.x):
                    continue
            if self._try(trial or lower, best, gaps):
                self._prove(lower, bounds)
                best = self._plans.best(subproblem, bounds)
        self._prove_infeasible(subproblem, best, bounds)
        return None

    def bound(
        self, subproblem: Subproblem, gaps: Floats, bounds: Bounds, cutoff: float = np.inf
    ) -> Relaxation | None:
        """The master's optimum once the pool adds nothing, or once it is clear on which side of
        the cutoff a node lies. It solves no scenario."""
        self._masters_left = self._most_masters
        low = self._search_pool(subproblem, gaps / BENDERS.gap_share, bounds, cutoff=cutoff)
        if isinstance(low, Boxed):
            raise SolverError(
                "the master problem of the decomposition is unbounded; bound the first-stage "
                "variables, or use the engine 'relaxation'"
            )
        return low

    def _start(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        """The best plan so far. If none within the bounds meets the ε-bounds, one is moved there,
        since cuts are sharpest near the plans that they came from."""
        best = self._plans.best(subproblem, bounds)
        if bounds is self.first.bounds or self._upper(best) < np.inf:
            return best
        near = self._plans.best(subproblem.tightened(gaps / 3), self.first.bounds)
        if near and self._solve_master(subproblem, bounds):
            moved = self.first.nearest(near.x, bounds)
            if moved is not None and self.cuts.evaluate(moved):
                return self._plans.best(subproblem, bounds)
        return best

    def _upper(self, best: Relaxation | None) -> float:
        return best.value if best and self._plans.meets(best) else np.inf

    def _gap(self, best: Relaxation | None, lower: Relaxation, gaps: Floats) -> tuple[float, float]:
        """The gap between the two bounds, and the gap that is wanted."""
        gap = np.inf if isinstance(lower, Boxed) else self._upper(best) - lower.value
        noise = lower.subproblem.weigh(self._state.model.noise(lower.values))
        return gap, max(lower.lagrangian.weigh(gaps), noise)

    def _is_solved(self, best: Relaxation | None, lower: Relaxation, gaps: Floats) -> bool:
        gap, wanted = self._gap(best, lower, gaps)
        self._state.note(gap, wanted)
        # If the master's own plan was evaluated and it has not moved, only noise is left.
        return gap <= wanted or (not isinstance(lower, Boxed) and self._plans.is_last(lower.x))

    def _step(
        self, best: Relaxation, lower: Relaxation, gaps: Floats, bounds: Bounds
    ) -> Relaxation | None:
        """The pool's optimum in the trust region, if that promises more than the wanted gap."""
        (gap, wanted), upper = self._gap(best, lower, gaps), self._upper(best)
        if gap <= wanted:
            return None
        box = self._region.around(best.x, gap, bounds)
        step = self._search_pool(best.subproblem, gaps, box, upper)
        promises = step and upper - step.value > wanted and not self._plans.is_last(step.x)
        return step if promises else None

    def _try(self, trial: Relaxation, best: Relaxation | None, gaps: Floats) -> bool:
        """Evaluate the plan. False if it is dropped, as infeasible or no better than the best."""
        weigh, noise = trial.lagrangian.weigh, self._state.model.noise(trial.values)
        worst = weigh(trial.values + gaps / 2 + tolerances.DISTINCT * noise)
        if isinstance(trial, Boxed):
            # A ray that survives inside the box needs a wider one to be cut off.
            self._box, worst = 1.5 * self._box, worst if best else np.inf
        worst = max(weigh(best.values), worst) if best else worst
        kept = bool(self.cuts.evaluate(trial.x, trial.lagrangian, worst))
        if best:
            self._region.adapt(trial.x - best.x, weigh(best.values - trial.values), kept)
        return kept

    def _prove(self, lower: Relaxation, bounds: Bounds, exactly: bool = False) -> None:
        """Record the master's bound, if it holds for every plan."""
        if bounds is not self.first.bounds or isinstance(lower, Boxed):
            return
        binding = lower.duals > 0
        reached = np.minimum(self._plans.epsilon(lower.subproblem), lower.values)[binding]
        self._state.bounds.add(
            lower.lagrangian, lower.value + float(lower.duals[binding] @ reached)
        )
        if exactly and binding.any():
            self._state.bounds.add(lower.subproblem, lower.value)

    def _prove_infeasible(
        self, subproblem: Subproblem, best: Relaxation | None, bounds: Bounds
    ) -> None:
        # The cuts of integer recourse may rightly rule out a relaxed plan.
        if self._upper(best) < np.inf and not self._problem.evaluator.integer.any():
            raise SolverError(
                "the Benders cuts rule out a plan that is known to be feasible; try another "
                "solver, or the engine 'relaxation'"
            )
        if bounds is self.first.bounds:
            self._state.bounds.add(subproblem, np.inf)

    def _search_pool(
        self,
        subproblem: Subproblem,
        gaps: Floats,
        bounds: Bounds,
        upper: float = np.inf,
        cutoff: float = np.inf,
    ) -> Relaxation | None:
        """Solve the master, with cuts from the pool until those add less than a share of the gaps,
        or of its gain on the value `upper`."""
        while low := self._solve_master(subproblem, bounds):
            noise = tolerances.DISTINCT * self._state.model.noise(low.values)
            rise = low.lagrangian.weigh(np.maximum(BENDERS.gap_share * gaps, noise))
            if upper < np.inf:
                rise = max(rise, BENDERS.gain_share * (upper - low.value))
            if cutoff < np.inf and fractional(low.x[self.first.integers]).size:
                rise = max(rise, cutoff - low.value)
            worst = low.lagrangian.weigh(low.values) + rise
            if low.value >= cutoff or not self.cuts.from_pool(low.x, low.lagrangian, worst):
                break
        return low

    def _solve_master(self, subproblem: Subproblem, bounds: Bounds) -> Relaxation | None:
        """The master's optimum; None if it is infeasible."""
        self._state.patience.check()
        self._masters_left -= 1
        if self._masters_left < 0:
            raise SolverError(
                "decomposition cannot prove this tolerance, because its cuts converge too "
                "slowly; use a larger tolerance, or the engine 'relaxation'"
            )
        master, epsilon = self.cuts.master, self._plans.epsilon(subproblem)
        low = master.relax(subproblem, epsilon, bounds) if self._plans else Outcome.UNBOUNDED
        if low is not Outcome.UNBOUNDED:
            self._problem.may_be_unbounded = False
            return low if isinstance(low, Relaxation) else None
        feasible = master.relax(Subproblem.weighted(0 * subproblem.weights), epsilon, bounds)
        if not isinstance(feasible, Relaxation):
            return None
        low = self._within_box(subproblem, feasible.x, bounds) if self._plans else feasible
        return Boxed(subproblem, low.x, low.values, low.duals)

    def _within_box(self, subproblem: Subproblem, feasible: Floats, bounds: Bounds) -> Relaxation:
        """The optimum of a master that has too few cuts yet, or of a model that is unbounded."""
        self._problem.may_be_unbounded, sizes = True, self.first.sizes
        centre = best.x if (best := self._plans.best(subproblem, bounds)) else feasible
        reach = np.abs(centre) + np.abs(feasible) + self._box * sizes
        box = np.maximum(bounds[0], -2 * reach), np.minimum(bounds[1], 2 * reach)
        low = self.cuts.master.relax(subproblem, self._plans.epsilon(subproblem), box)
        if (np.abs(centre) > BENDERS.widest_box * sizes).any() or not isinstance(low, Relaxation):
            raise SolverError(
                "the first-stage variables grow without limit during decomposition; give them "
                "finite bounds"
            )
        return low
