"""Benders decomposition of the relaxation, with one cut pool for the whole front.

A trial plan is the pool's optimum in a trust region. It is priced in one batch of scenarios after
another, and dropped as soon as it is seen to be poor (Blanchot, Clautiaux, Detienne, Froger and
Ruiz, 2023).
"""

import numpy as np

from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.engines.decomposition.master import Master
from pareto.search.engines.decomposition.plans import Bounds, Plans
from pareto.search.engines.decomposition.pool import CutPool
from pareto.search.engines.decomposition.pricing import Pricer
from pareto.search.engines.decomposition.trust_region import TrustRegion
from pareto.search.heuristics.diving import fractional
from pareto.search.infeasibility import unbounded
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem
from pareto.solvers.protocol import Outcome, SolverError

# The master matches the pool to within these shares: of the gaps, and of the gain that it promises.
GAP_SHARE, GAIN_SHARE = 0.2, 0.2
# A batch has at least so many scenarios, or so many columns.
MOST_BATCHES, LEAST_BATCH, LEAST_BATCH_COLUMNS = 10, 25, 25_000
# An unbounded master is solved within a box, which grows until it is this many likely sizes wide.
WIDEST_BOX = 1e9


class Benders:
    def __init__(self, state: State, pricer: Pricer, plans: Plans, most_masters: int) -> None:
        """`most_masters` limits the master's solves for one subproblem."""
        self._most_masters = self._masters_left = most_masters
        self._state, self._pricer, self._plans, self.first = state, pricer, plans, pricer.first
        self.master, self.pool = Master(pricer), CutPool(state.run, pricer.count, pricer.first.size)
        count = max(pricer.count // LEAST_BATCH, pricer.x.size // LEAST_BATCH_COLUMNS)
        self._batch_count = int(np.clip(count, 1, MOST_BATCHES))
        # By scenario, how many trials ago it was last priced.
        self._ages = np.ones(pricer.count)
        self._box, self._region = 10.0, TrustRegion(self.first)
        # The losses and slopes of the last plan, for as long as the pricer holds its solution.
        self._last: tuple[Floats, Floats] | None = None

    def relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        """A plan within `gaps` of the relaxation's optimum; None if that is infeasible."""
        state, plans, region = self._state, self._plans, self._region
        epsilon, whole = plans.epsilon(subproblem), bounds is self.first.bounds
        best, may_borrow = plans.best(subproblem, bounds), not whole
        last, opened, thorough, self._masters_left = np.zeros(0), False, False, self._most_masters
        while True:
            upper = best.value if best and plans.meets(best) else np.inf
            # Far from the best plan the pool is slow to search, so that waits until it may suffice.
            found = (
                self._search_pool(subproblem, GAP_SHARE * gaps, bounds, upper)
                if thorough
                else self._solve_master(subproblem, epsilon, bounds)
            )
            if found is None:
                # The cuts of integer recourse may rightly rule out a relaxed plan.
                if upper < np.inf and state.model.integers.size == self.first.integers.size:
                    raise SolverError("the solver's cuts rule out a feasible plan")
                if whole:
                    state.bounds.add(subproblem, np.inf)
                return None
            low, is_bound = found
            gap, noise = upper - low.value if is_bound else np.inf, state.model.noise(low.values)
            wanted = max(low.lagrangian.weigh(gaps), subproblem.weigh(noise))
            # If the master's own plan was priced and it has not moved, only noise is left.
            if gap <= wanted or (is_bound and np.array_equal(low.x, last)):
                if whole and is_bound:
                    self._prove(low, epsilon, low.lagrangian.weigh(gaps) == 0)
                return best and Relaxation(subproblem, best.x, best.values, low.duals)
            # Cuts are sharpest near the plans that they came from, so first move one of those
            # within the bounds.
            if may_borrow and upper == np.inf:
                if near := plans.best(subproblem.tightened(gaps / 3), self.first.bounds):
                    self.price(self.first.nearest(near.x, bounds))
                best, may_borrow = plans.best(subproblem, bounds), False
                continue
            aim = low
            if best:
                if not opened:
                    region.open(best.x, gap)
                    opened = True
                step = self._step(best, gaps, region.around(best.x, bounds), upper)
                if step and upper - step.value > wanted and not np.array_equal(step.x, last):
                    aim = step
                elif not thorough or region.widen(low.x - best.x):
                    thorough = True
                    continue
            weigh, thorough = aim.lagrangian.weigh, False
            least = weigh(aim.values + gaps / 2 + tolerances.DISTINCT * noise)
            worst = max(weigh(best.values), least) if best else least if is_bound else np.inf
            kept = self._try(aim.x, aim.lagrangian, worst)
            # A ray that survives inside the box needs a wider one to be cut off.
            self._box *= 1.0 if is_bound or aim is not low else 1.5
            if best:
                region.adapt(aim.x - best.x, weigh(best.values - aim.values), bool(kept))
            last = aim.x if kept else np.zeros(0)
            if kept:
                if whole and is_bound:
                    self._prove(low, epsilon, False)
                state.run.bar.note(gap, wanted)
                best = plans.best(subproblem, bounds)

    def _step(self, best: Relaxation, gaps: Floats, box: Bounds, upper: float) -> Relaxation | None:
        """The pool's optimum in the box. Cuts approach an ε-bound only from outside, so until a
        plan meets them it aims inside, by more than the best one misses."""
        missed = np.maximum(best.values - self._plans.epsilon(best.subproblem), 0.0)
        for depth in (1.0, 0.25, 0.0) if upper == np.inf else (0.0,):
            inside = best.subproblem.tightened(depth * (2 * missed + gaps))
            if found := self._search_pool(inside, GAP_SHARE * gaps, box, upper):
                return found[0]
        return None

    def look_ahead(self, subproblem: Subproblem, gaps: Floats, distance: Floats) -> None:
        """If an ε-subproblem needs work, do it further along the front. A long step takes few
        more passes than a short one, and the points in between are then blends."""
        whole, ahead = self.first.bounds, subproblem.tightened(distance)
        best, further = self._plans.best(subproblem, whole), self._plans.best(ahead, whole)
        if best and further and best.duals.any() and self._plans.meets(further):
            low = self.bound(subproblem, gaps / 4, whole)
            if low and best.value - low.value > low.lagrangian.weigh(gaps):
                self.relax(ahead, gaps / 2, whole)

    def bound(
        self, subproblem: Subproblem, gaps: Floats, bounds: Bounds, cutoff: float = np.inf
    ) -> Relaxation | None:
        """The master's optimum once the pool adds nothing, or once it is clear on which side of
        the cutoff a node lies. It solves no scenario."""
        self._masters_left = self._most_masters
        if (found := self._search_pool(subproblem, gaps, bounds, cutoff=cutoff)) and not found[1]:
            raise SolverError("the master problem is unbounded")
        return found and found[0]

    def estimate(
        self, start: Relaxation, gaps: Floats, bounds: Bounds
    ) -> tuple[Floats, float] | None:
        low = self.bound(start.subproblem, gaps, bounds)
        return (low.x, low.value) if low else None

    def price(self, plan: Floats) -> tuple[Floats, Floats] | None:
        """Price the plan in every scenario, and learn from it. Gives the losses and slopes."""
        if self._last is not None and np.array_equal(plan, self._plans.last):
            return self._last
        return self._try(plan)

    def _prove(self, low: Relaxation, epsilon: Floats, exactly: bool) -> None:
        priced = low.duals > 0
        reached = np.minimum(epsilon, low.values)[priced]
        self._state.bounds.add(low.lagrangian, low.value + float(low.duals[priced] @ reached))
        if exactly and priced.any():
            self._state.bounds.add(low.subproblem, low.value)

    def _search_pool(
        self,
        subproblem: Subproblem,
        gaps: Floats,
        bounds: Bounds,
        upper: float = np.inf,
        cutoff: float = np.inf,
    ) -> tuple[Relaxation, bool] | None:
        """Solve the master, with cuts from the pool until those add less than the gaps, or less
        than a share of its gain on the value `upper`."""
        epsilon = self._plans.epsilon(subproblem)
        while found := self._solve_master(subproblem, epsilon, bounds):
            low = found[0]
            slack = np.maximum(gaps, tolerances.DISTINCT * self._state.model.noise(low.values))
            rise = low.lagrangian.weigh(slack)
            if upper < np.inf:
                rise = max(rise, GAIN_SHARE * (upper - low.value))
            if cutoff < np.inf and fractional(low.x[self.first.integers]).size:
                rise = max(rise, cutoff - low.value)
            worst = low.lagrangian.weigh(low.values) + rise
            if low.value >= cutoff or not self._cut_off(
                low.x, *self.pool.estimate(low.x), low.lagrangian, worst
            ):
                break
        return found

    def _solve_master(
        self, subproblem: Subproblem, epsilon: Floats, bounds: Bounds
    ) -> tuple[Relaxation, bool] | None:
        """The master's optimum, and whether it is a bound; None if it is infeasible."""
        self._masters_left -= 1
        if self._masters_left < 0:
            raise SolverError(
                "decomposition cannot prove this tolerance, as its cuts converge too slowly; "
                "widen it, or use the engine relaxation"
            )
        aimless = Subproblem.weighted(0 * subproblem.weights)
        low = self.master.relax(subproblem, epsilon, bounds) if self._plans else Outcome.UNBOUNDED
        if low is not Outcome.UNBOUNDED:
            return (low, True) if isinstance(low, Relaxation) else None
        if not isinstance(start := self.master.relax(aimless, epsilon, bounds), Relaxation):
            return None
        if not self._plans:
            return start, False
        centre = self._plans.best(subproblem, bounds) or start
        if (np.abs(centre.x) > WIDEST_BOX * self.first.sizes).any():
            raise unbounded(self._state.model, subproblem)
        reach = np.abs(centre.x) + np.abs(start.x) + self._box * self.first.sizes
        box = np.maximum(bounds[0], -2 * reach), np.minimum(bounds[1], 2 * reach)
        if not isinstance(low := self.master.relax(subproblem, epsilon, box), Relaxation):
            raise SolverError("the solver could not solve the master problem")
        return low, False

    def _try(
        self,
        plan: Floats,
        weights: Subproblem | None = None,
        worst: float = np.inf,
    ) -> tuple[Floats, Floats] | None:
        """None if the plan is cut off before it is priced in full: as infeasible, or because its
        weighted value is seen to exceed `worst`."""
        self._last, count = None, self._pricer.count
        losses, slopes = (
            self.pool.estimate(plan) if weights else (np.empty(count), np.empty((count, plan.size)))
        )
        pricer, self._ages = self._pricer, self._ages + 1
        # To and fro, so that the models last used are still loaded.
        left = pricer.stacks = pricer.stacks[::-1]
        size = -(-len(left) // (self._batch_count if weights else 1))
        while left:
            if weights and self._cut_off(plan, losses, slopes, weights, worst):
                return None
            if weights and np.isfinite(losses).all():
                # First the scenarios that weigh most and whose cuts are oldest.
                shares = weights.weights[:2] @ [pricer.probabilities, pricer.hinge.tail(losses)]
                urgency = (shares + 1e-9 * shares.max()) * self._ages
                left = sorted(left, key=lambda stack: -urgency[stack.scenarios].sum())
            batch, left = left[:size], left[size:]
            if not pricer.price(plan, batch, losses, slopes):
                return None
            scenarios = np.concatenate([stack.scenarios for stack in batch])
            self.pool.add(scenarios, plan, losses[scenarios], slopes[scenarios])
            self._ages[scenarios] = 0
        if not self._plans and self._batch_count > 1:
            pricer.restack(losses)
        self._plans.add(plan, self._pricer.values(plan, losses))
        self.master.add_cuts(plan, losses, slopes)
        self._last = losses, slopes
        return self._last

    def _cut_off(
        self, plan: Floats, losses: Floats, slopes: Floats, weights: Subproblem, worst: float
    ) -> bool:
        poor = (
            np.isfinite(losses).all() and weights.weigh(self._pricer.values(plan, losses)) > worst
        )
        if poor:
            self.master.add_cuts(plan, losses, slopes)
        return bool(poor)
