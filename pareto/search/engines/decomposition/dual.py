"""Dual decomposition by bundles, for a first stage too wide for Benders' cuts to describe.

A few bundles propose plans, and evaluating those corrects the linear terms. Once the plans
settle, one round over all bundles proves a bound. docs/contributing/algorithms.md has the formulas.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime import memory
from pareto.search.engines.decomposition.bundle import (
    Bundle,
    Optimum,
    common_costs,
    partition,
    sample_plans,
)
from pareto.search.engines.decomposition.constants import BUNDLES
from pareto.search.engines.decomposition.cuts import Cuts, Evaluated
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Subproblem


def _distance(weights: Floats, others: Floats) -> float:
    """Between two ratios of weights, on a log scale that stays finite at 0."""
    return float(abs(np.diff(np.log((weights + 0.01) / (others + 0.01)))[0]))


class NoPlan(Exception):
    """The bundles proposed no plan that suits every scenario."""


@dataclass(eq=False)
class Tangent:
    """The work at one pair of weights, which sum to 1."""

    weights: Floats
    # By objective and bundle, the average of the cuts on that bundle's own scenarios.
    cuts: Floats
    # By scenario, the same average of its weight in the risk. Only a robust measure's ever change,
    # and any average of its worst probabilities gives a lower bound.
    tail: Floats
    steps: int = 0
    # What the last step gained.
    gain: float = np.inf
    rounds: int = 0
    # Rounds in a row that closed next to none of the gap.
    idle: int = 0
    bound: float = -np.inf
    starts: dict[int, Optimum] = field(default_factory=dict)

    @property
    def has_low_risk_weight(self) -> bool:
        """Whether the risk weighs so little that rare events, and not the tail, shape the plan."""
        return bool(self.weights[1] <= BUNDLES.sweep[0])

    @property
    def has_high_risk_weight(self) -> bool:
        """Whether the risk weighs so much that the shared scenarios say nearly all."""
        return bool(self.weights[1] > 0.9)

    @property
    def is_spent(self) -> bool:
        return self.rounds >= BUNDLES.most_rounds or self.idle >= BUNDLES.most_idle


class DualDecomposition:
    def __init__(self, state: State, problem: Decomposed, cuts: Cuts) -> None:
        self._state, self._problem, self._plans, self._cuts = state, problem, cuts.plans, cuts
        self._first, self._common = problem.first, common_costs(problem)
        weights = np.array([1 - BUNDLES.sweep[0], BUNDLES.sweep[0]])
        seeds = sample_plans(problem, weights, BUNDLES.seed_size)
        _, (losses, _) = self._evaluated(lambda: next(seeds, None))
        self._growth, self._tangents = 1, [Tangent(weights, np.zeros(0), np.zeros(0))]
        self._partition(losses)

    def _partition(self, losses: Floats) -> None:
        """Form the bundles. Of the work with any earlier ones, only the bounds still hold."""
        self._shared, self._own = partition(self._problem, losses, self._growth)
        masses = np.array([self._problem.probabilities[np.unique(own)].sum() for own in self._own])
        self._masses = (masses + 1e-9) / (masses + 1e-9).sum()
        self._bundles: dict[int, Bundle] = {}
        blank = np.zeros((2, len(self._own), self._first.size + 2))
        tail = self._problem.tail.weights
        self._tangents = [
            Tangent(each.weights, blank, tail, bound=each.bound) for each in self._tangents
        ]

    def initial_sweep(self, first_point: Callable[[Relaxation], object]) -> None:
        for weight in BUNDLES.sweep:
            tangent = self._tangent(np.array([1 - weight, weight]))
            for _ in range(3 if tangent.has_low_risk_weight else 1):
                self._improve(
                    tangent,
                    self._first.bounds,
                    tangent.has_low_risk_weight and bool(tangent.cuts.any()),
                )
            if weight == BUNDLES.sweep[0]:
                first_point(self._best(Subproblem.weighted(tangent.weights)))

    def relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        """A plan that seems within `gaps` of the relaxation's optimum, or the best that a few
        steps can find. Nothing is proven."""
        plans, whole = self._plans, bounds is self._first.bounds
        weights, push, gain = self._best(subproblem).lagrangian.weights, 1.4, np.inf
        for _ in range(BUNDLES.most_steps):
            best, ideal = plans.best(subproblem, bounds), self._best(subproblem)
            if (meets := best is not None and plans.meets(best)) and best:
                allowed = ideal.lagrangian.weigh(gaps)
                settled = [each for each in self._tangents if each.gain <= each.weights @ gaps]
                if whole and any(self._error(each, best, gaps) <= 1 for each in settled):
                    break
                if (not whole and best.value - ideal.value <= allowed) or gain <= allowed / 5:
                    break
            between = best is not None and meets and (best.duals.any() or not ideal.duals.any())
            if best and between:
                weights = best.lagrangian.weights
            elif best:
                # Look for a plan on the other side of the ε-bound.
                over = best.values > plans.epsilon(subproblem)
                change = np.where(ideal.duals, 1 / push, 1) if meets else np.where(over, push, 1)
                weights, push = (
                    np.maximum(weights, 0.01 * weights.sum() * over) * change,
                    1.4 * push,
                )
                if push > 20:
                    break
            tangent = self._tangent(weights, BUNDLES.near)
            self._improve(
                tangent, bounds, between and (tangent.has_low_risk_weight or gain < np.inf)
            )
            after = plans.best(subproblem, bounds)
            gain = best.value - after.value if best and after and between else np.inf
        best = plans.best(subproblem, bounds)
        return best if best and plans.meets(best) else None

    def estimate(self, start: Relaxation, bounds: Bounds) -> tuple[Floats, float] | None:
        """The first bundle's plan near this one, and its value. It solves no scenario."""
        weights = start.lagrangian.weights
        found = self._solve(0, self._tangent(weights, BUNDLES.far), self._masses[0], bounds)
        return (
            (found.plan, found.value * weights.sum() + weights @ self._problem.base)
            if found
            else None
        )

    def prove(self, subproblem: Subproblem, gaps: Floats, spare: float) -> bool:
        """One round towards a bound within the `spare` share of the gaps of the relaxed plan.

        False if no round is left that could help.
        """
        try:
            return self._prove(subproblem, gaps, spare)
        except NoPlan:
            return False

    def _prove(self, subproblem: Subproblem, gaps: Floats, spare: float) -> bool:
        best = self._best(subproblem)
        if not subproblem.has_epsilon or not best.duals.any():
            if self._interpolate(subproblem):
                return True
            useful, room = [self._tangent(subproblem.weights)], np.inf
            if not any(each.rounds for each in self._tangents):
                # A basis is quick to move towards a weight of 0, and slow to move away.
                useful = [self._tangent(np.array([1 - BUNDLES.sweep[1], BUNDLES.sweep[1]]))]
        else:
            room = max(spare - BUNDLES.round_loss, spare / 4)
            useful = [each for each in self._tangents if self._error(each, best, gaps) <= room]
            useful = useful or [self._tangent(best.lagrangian.weights)]
        if not (useful := [each for each in useful if not each.is_spent]):
            return self._enlarge(best)
        # Another round is cheaper than a first. A first serves most if it lies ahead.
        tangent = max(useful, key=lambda each: (each.rounds > 0, each.weights[1]))
        before = self._error(tangent, best, gaps)
        few = (
            tangent.has_high_risk_weight
            and self._shared.size
            and tangent.rounds < BUNDLES.short_rounds
        )
        for step in range(
            min(tangent.rounds, 2) if tangent.has_high_risk_weight else BUNDLES.most_steps
        ):
            if (
                step >= min(tangent.rounds, 2)
                and tangent.steps > tangent.has_low_risk_weight
                and tangent.gain <= 0.05 * tangent.weights @ gaps
            ):
                break
            self._improve(tangent, self._first.bounds)
        if self._error(tangent, self._best(subproblem), gaps) > room >= before:
            return True
        self._round(tangent, BUNDLES.proposing[0] if few else len(self._own))
        return True

    def _enlarge(self, plan: Relaxation) -> bool:
        """Larger bundles prove more. Says whether they could still grow."""
        if self._growth >= BUNDLES.most_growth or not (evaluated := self._cuts.evaluate(plan.x)):
            return False
        self._growth *= 2
        self._partition(evaluated[0])
        return True

    def _best(self, subproblem: Subproblem) -> Relaxation:
        best = self._plans.best(subproblem, self._first.bounds)
        assert best is not None
        return best

    def _error(self, tangent: Tangent, plan: Relaxation, gaps: Floats) -> float:
        """How far the plan is above the tangent, in gaps, if that could be proven in full."""
        above = (
            tangent.weights @ plan.values - self._best(Subproblem.weighted(tangent.weights)).value
        )
        return float(above / max(float(tangent.weights @ gaps), 1e-300))

    def _interpolate(self, subproblem: Subproblem) -> bool:
        """Bounds at two weights give one at any between. Says whether that is news."""
        total = subproblem.weights.sum()
        known = sorted((t.weights[1], t.bound) for t in self._tangents if t.bound > -np.inf)
        if not known or not known[0][0] <= subproblem.weights[1] / total <= known[-1][0]:
            return False
        bound = total * np.interp(subproblem.weights[1] / total, *np.array(known).T)
        if news := bound > self._state.bounds.bound(subproblem) + 1e-12 * abs(bound):
            self._state.bounds.add(Subproblem.weighted(subproblem.weights), bound)
        return bool(news)

    def _tangent(self, weights: Floats, near: float = 0.0) -> Tangent:
        """The one that is this near to the weights, or a new one with the nearest's cuts."""
        weights = weights / weights.sum()
        nearest = min(self._tangents, key=lambda each: _distance(each.weights, weights))
        if _distance(nearest.weights, weights) > near:
            self._tangents.append(nearest := Tangent(weights, nearest.cuts, nearest.tail))
        return nearest

    def _improve(self, tangent: Tangent, bounds: Bounds, halfway: bool = True) -> None:
        """Evaluate the proposing bundles' mean plan; or, steadier, one halfway from the best."""
        run, weighted = self._state.run, Subproblem.weighted(tangent.weights)
        best, whole = self._plans.best(weighted, bounds), bounds is self._first.bounds

        def propose() -> Floats | None:
            def solve(number: int) -> Optimum | None:
                return self._solve(number, tangent, self._masses[number], bounds)

            # Rare events differ most between bundles, and a few more cost little beside evaluating.
            count = np.clip(len(self._own) // 10 * tangent.has_low_risk_weight, *BUNDLES.proposing)
            plans = [found.plan for found in run.share(solve, range(count), run.workers) if found]
            if not plans:
                return None
            return (
                (np.mean(plans, axis=0) + best.x) / 2
                if best and halfway
                else np.mean(plans, axis=0)
            )

        share = (
            max(1 / (tangent.steps + 2), BUNDLES.newest_share)
            if whole and halfway
            else BUNDLES.newest_share
        )
        self._learn(tangent, share, *self._evaluated(propose))
        if whole and best:
            tangent.gain, tangent.steps = best.value - self._best(weighted).value, tangent.steps + 1

    def _round(self, tangent: Tangent, count: int) -> None:
        """The bound by the first `count` bundles. The others' scenarios count by their cuts."""
        run, masses = self._state.run, self._masses[:count] / self._masses[:count].sum()

        def solve(number: int) -> Optimum | None:
            return self._solve(number, tangent, masses[number], self._first.bounds)

        tangent.rounds += 1
        found = [each for each in run.share(solve, range(count), run.workers) if each]
        # Not after each bundle: the next needs the same memory, and taking it back is slow.
        memory.give_back()
        if len(found) == count:
            weighted = Subproblem.weighted(tangent.weights)
            best, bound = self._best(weighted), float(masses @ [each.value for each in found])
            bound += tangent.weights @ self._problem.base
            idle = bound - tangent.bound < BUNDLES.least_progress * (best.value - bound)
            tangent.idle = tangent.idle + 1 if idle and count == len(self._own) else 0
            tangent.bound = max(tangent.bound, bound)
            self._state.bounds.add(weighted, tangent.bound)
            self._state.note(best.value - tangent.bound, 0.0)
            plan = (best.x + masses @ np.array([each.plan for each in found])) / 2
            if count == len(self._own) and (evaluated := self._cuts.evaluate(plan)):
                self._learn(
                    tangent, max(1 / (tangent.steps + 2), BUNDLES.newest_share), plan, evaluated
                )

    def _solve(self, number: int, tangent: Tangent, mass: float, bounds: Bounds) -> Optimum | None:
        self._state.patience.check()
        bundle = self._bundles.get(number) or Bundle(self._problem, self._shared, self._own[number])
        # The others are built again when needed, as together they are larger than the whole model.
        if number < BUNDLES.proposing[0]:
            self._bundles[number] = bundle
        cuts = np.tensordot(tangent.weights, tangent.cuts, 1)
        linear, start = cuts.sum(axis=0) - cuts[number] / mass, self._start(number, tangent)
        if found := bundle.solve(tangent.weights, tangent.tail, mass, linear, bounds, start):
            tangent.starts[number] = found
        return found

    def _start(self, number: int, tangent: Tangent) -> Optimum | None:
        """The bundle's own basis from the nearest weights; if those are far, the first bundle's."""
        known = [each for each in self._tangents if number in each.starts]
        nearest = min(
            known, key=lambda each: _distance(each.weights, tangent.weights), default=None
        )
        if nearest and (
            number < BUNDLES.proposing[0]
            or _distance(nearest.weights, tangent.weights) < BUNDLES.far
        ):
            return nearest.starts[number]
        return tangent.starts.get(0) if number >= BUNDLES.proposing[0] else None

    def _evaluated(self, propose: Callable[[], Floats | None]) -> tuple[Floats, Evaluated]:
        """A proposal that suits every scenario. Each that does not leaves feasibility cuts."""
        for _ in range(3 * BUNDLES.most_steps):
            if (plan := propose()) is None:
                break
            if evaluated := self._cuts.evaluate(plan):
                return plan, evaluated
        raise NoPlan

    def _learn(self, tangent: Tangent, share: float, plan: Floats, evaluated: Evaluated) -> None:
        """Slopes at one plan are wild, so those of several are averaged."""
        losses, slopes = evaluated
        form = self._problem.tail._at(losses)
        rows = np.c_[slopes - self._common, -np.ones(losses.size), losses - slopes @ plan]
        cuts = np.array(
            [
                [weights[own] @ rows[own] for own in map(np.unique, self._own)]
                for weights in (self._problem.probabilities, form.tail(losses))
            ]
        )
        cuts[0, :, -2] = 0.0
        share = share if tangent.cuts.any() else 1.0
        tangent.cuts = tangent.cuts + share * (cuts - tangent.cuts)
        tangent.tail = tangent.tail + share * (form.weights - tangent.tail)
