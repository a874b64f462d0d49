"""Benders decomposition of the relaxation, with one cut pool for the whole front.

A trial plan lies between the best known and the master's (Ben-Ameur and Neto, 2007). It is tried
on the pool first, then on one batch of scenarios after another, and dropped as soon as it is seen
to be poor (Blanchot, Clautiaux, Detienne, Froger and Ruiz, 2023).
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

# How far towards the master's plan a trial goes. It doubles with each trial that holds up.
STEP = 0.65
# A trial is dropped if it gains less than this share of what the master expects of it.
GAIN = 0.7
# A step within a trust region must promise these shares of the present gap and of the one asked.
LEAST_GAINS = (0.01, 0.07)
# A batch has at least so many scenarios, or so many columns.
MOST_BATCHES, LEAST_BATCH, LEAST_BATCH_COLUMNS = 10, 25, 25_000
# An unbounded master is solved within a box, which grows until it is this many likely sizes wide.
WIDEST_BOX = 1e9


class Benders:
    def __init__(
        self, state: State, pricer: Pricer, plans: Plans, most_trials: int, short_steps: bool
    ) -> None:
        """`most_trials` is for one subproblem. `short_steps` asks for a trust region."""
        self._most_trials = most_trials
        self._state, self._pricer, self._plans, self.first = state, pricer, plans, pricer.first
        self.master, self.pool = Master(pricer), CutPool(pricer.count, pricer.first.size)
        count = max(pricer.count // LEAST_BATCH, pricer.x.size // LEAST_BATCH_COLUMNS)
        self._batch_count = int(np.clip(count, 1, MOST_BATCHES))
        # By scenario, how many trials ago it was last priced.
        self._ages = np.ones(pricer.count)
        self._box, self._passes = 10.0, 0
        self._region = TrustRegion(self.master, self.first) if short_steps else None
        # The losses and slopes of the last plan, for as long as the pricer holds its solution.
        self._last: tuple[Floats, Floats] | None = None

    def relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        """A plan within `gaps` of the relaxation's optimum; None if that is infeasible."""
        state, plans, step = self._state, self._plans, STEP
        epsilon, whole = plans.epsilon(subproblem), bounds is self.first.bounds
        best, last, depths = plans.best(subproblem, bounds), None, iter((0.3, 1.5, 6.0))
        for _ in range(self._most_trials):
            if (found := self._solve_master(subproblem, epsilon, bounds)) is None:
                # The cuts of integer recourse may rightly rule out a relaxed plan.
                relaxed_only = state.model.integers.size == self.first.integers.size
                if best and plans.meets(best) and relaxed_only:
                    raise SolverError("the solver's cuts rule out a feasible plan")
                if whole:
                    state.bounds.add(subproblem, np.inf)
                return None
            low, is_bound = found
            weigh, noise = low.lagrangian.weigh, state.model.noise(low.values)
            gap = best.value - low.value if best and plans.meets(best) and is_bound else np.inf
            # The master's own plan was priced and it has not moved, so only noise is left.
            stuck = last is not None and step == 1 and np.array_equal(low.x, last)
            if gap <= max(weigh(gaps), subproblem.weigh(noise)) or stuck:
                if whole and is_bound:
                    self._prove(low, epsilon, weigh(gaps) == 0)
                return best and Relaxation(subproblem, best.x, best.values, low.duals)
            # Cuts are sharpest near the plans that they came from, so first move one of those
            # within the bounds, from ever further inside the ε-bounds.
            depth = 0.0 if whole or (best and plans.meets(best)) else next(depths, 0.0)
            if depth and (
                near := plans.best(subproblem.tightened(depth * gaps), self.first.bounds)
            ):
                self.price(self.first.nearest(near.x, bounds))
                best = plans.best(subproblem, bounds)
                continue
            # The trial is `centre + step * (low - centre)`. By convexity the master expects no
            # worse of it than the same blend of their values; it may fall short of that only by
            # part of the gain promised.
            centre, aim, before = best or low, low, self._passes
            if self._region and best and plans.meets(best):
                least = max(LEAST_GAINS[0] * gap if is_bound else 0.0, LEAST_GAINS[1] * weigh(gaps))
                aim = self._region.optimum(low, best, epsilon, bounds, least)
            plan = centre.x + step * (aim.x - centre.x)
            promised = max(weigh(centre.values - aim.values), 0.0)
            worst = weigh(centre.values + step * (aim.values - centre.values))
            worst += (1 - GAIN) * step * promised + tolerances.DISTINCT * weigh(noise)
            last, kept = (
                None,
                self._try(plan, low.lagrangian, worst if is_bound or best else np.inf),
            )
            if self._passes > before:
                # A ray that survives inside the box needs a wider one to be cut off.
                self._box *= 1.0 if is_bound else 1.5
                if self._region and aim is not low:
                    self._region.adapt(bool(kept))
            if kept:
                if whole and is_bound:
                    self._prove(low, epsilon, False)
                state.run.bar.note(gap, weigh(gaps))
                last = aim.x if step == 1 or not best else None
                best, step = plans.best(subproblem, bounds), min(2 * step, 1.0) if best else 1.0
            else:
                step = STEP
        raise SolverError(
            "decomposition cannot prove this tolerance, as its cuts converge too slowly; "
            "widen it, or use the engine relaxation"
        )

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
        epsilon = self._plans.epsilon(subproblem)
        while found := self._solve_master(subproblem, epsilon, bounds):
            low, is_bound = found
            if not is_bound:
                raise SolverError("the master problem is unbounded")
            slack = np.maximum(gaps, tolerances.DISTINCT * self._state.model.noise(low.values))
            rise = low.lagrangian.weigh(slack)
            if cutoff < np.inf and fractional(low.x[self.first.integers]).size:
                rise = max(rise, cutoff - low.value)
            worst = low.lagrangian.weigh(low.values) + rise
            if low.value >= cutoff or not self._cut_off(
                low.x, *self.pool.estimate(low.x), low.lagrangian, worst
            ):
                return low
        return None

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

    def _solve_master(
        self, subproblem: Subproblem, epsilon: Floats, bounds: Bounds
    ) -> tuple[Relaxation, bool] | None:
        """The master's optimum, and whether it is a bound; None if it is infeasible."""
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
        left = pricer.stacks
        size = -(-len(left) // (self._batch_count if weights else 1))
        while left:
            if weights and self._cut_off(plan, losses, slopes, weights, worst):
                return None
            if weights and np.isfinite(losses).all():
                # First the scenarios that weigh most and whose cuts are oldest.
                shares = weights.weights[:2] @ [pricer.probabilities, pricer.hinge.tail(losses)]
                urgency = (shares + 1e-9 * shares.max()) * self._ages
                left = sorted(left, key=lambda stack: -urgency[stack.scenarios].sum())
            batch, left, self._passes = left[:size], left[size:], self._passes + 1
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
