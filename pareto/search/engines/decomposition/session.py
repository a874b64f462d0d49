"""Solves a subproblem by decomposition: relax, dive, repair the scenarios, branch."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.engines.decomposition.benders import Benders
from pareto.search.engines.decomposition.branching import branch_and_cut
from pareto.search.engines.decomposition.bundles import sample_plans
from pareto.search.engines.decomposition.completion import Completion
from pareto.search.engines.decomposition.dual import DualDecomposition, Stalled
from pareto.search.engines.decomposition.plans import Bounds, Plans
from pareto.search.engines.decomposition.pricing import Pricer
from pareto.search.heuristics.diving import ROUNDINGS, Rounding, dive, fractional
from pareto.search.heuristics.scenarios import ROOM
from pareto.search.recourse import Recourse
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution, Subproblem

# The share of the gaps that the relaxation may take: in an LP, and where rounding needs the rest.
LP_SHARE, MIP_SHARE = 0.8, 0.25
# The last point's integers are used again if they give away no more than this share of the gaps.
REUSE = 0.35
# Scenario repair should lose what the last one did, and at most this share of the gaps more.
MARGIN = 0.15
# Without gaps to go by, the relaxation is solved to this share of its own ranges.
ACCURACY, TIE_BREAK = 0.002, 0.01
# Benders starts from the plan for a sample of this size, if one of so many tries is feasible.
SEED_SIZE, MOST_SEEDS = 40, 5
# Benders works this many gaps further along the front than it is asked to.
AHEAD = 8
# Benders gives up after so many masters; sooner on a wide first stage, where it is a last resort.
MOST_MASTERS = {False: 50_000, True: 1000}


class DecompositionEngine:
    """It is its own one session, as the scenarios of each step fill the cores."""

    workers, ignores_tolerance, relaxes_exactly = 1, False, False

    def __init__(self, state: State, by_bundles: bool) -> None:
        self._state, self._model, self._archive = state, state.model, state.archive
        self._pricer = Pricer(Recourse(state.model, state.run))
        self._first = self._pricer.first
        self._plans = Plans(state, self._first.size)
        self._benders = Benders(state, self._pricer, self._plans, MOST_MASTERS[by_bundles])
        self._completion = Completion(state, self._pricer, self._benders)
        self._by_bundles = by_bundles
        self._dual: DualDecomposition | None = None
        self._share = LP_SHARE if state.model.is_lp else MIP_SHARE
        self._last_integers: Floats | None = None

    def session(self) -> "DecompositionEngine":
        return self

    def outline(self) -> list[Floats]:
        return self._outline[0]

    @cached_property
    def _outline(self) -> tuple[list[Floats], Floats]:
        """The relaxation's ends, and gaps that suit their ranges."""
        model, plans = self._model, self._plans
        alone = [Subproblem.minimise(each, model.no_epsilon) for each in range(model.count)]

        def first_point(start: Relaxation) -> None:
            """So that a run that is stopped early has one. Any plan near this one will do."""
            size = np.abs(start.values)
            for held in self._assignments(start, size, Rounding() if self._dual else None):
                near = self._first.within(held, held)
                if found := self._relax(
                    start.subproblem, (ACCURACY if self._dual else 1) * size, near
                ):
                    next(self._completion.solutions(found, ACCURACY * size), None)
                    return

        def ends(ranges: Floats) -> list[Relaxation]:
            found = [plans.best(each.tie_broken(ranges), self._first.bounds) for each in alone]
            return [end for end in found if end]

        def accuracy(table: list[Floats]) -> Floats:
            return np.maximum(
                ACCURACY * model.ranges(table), tolerances.DISTINCT * model.noise(table[0])
            )

        # Solutions from a checkpoint or an earlier round give cuts where they are needed.
        known = sorted(self._archive.solutions, key=lambda solution: solution.values[0])
        for solution in known[:: -(-len(known) // MOST_SEEDS) or 1]:
            self._benders.price(solution.x[self._pricer.recourse.first_stage])
        with suppress(Stalled):
            if self._by_bundles:
                self._dual = DualDecomposition(self._state, self._pricer, plans, self._benders)
                self._dual.outline(first_point)
                return (table := [end.values for end in ends(np.ones(2))]), accuracy(table)
        self._dual = None
        for plan in islice(sample_plans(self._pricer, np.array([0.9, 0.1]), SEED_SIZE), MOST_SEEDS):
            if self._benders.price(plan):
                break
        if not (start := self._relax(alone[0], np.full(model.count, 1e100), self._first.bounds)):
            return [], np.zeros(model.count)
        if not self._archive.solutions:
            first_point(start)
        gaps = np.r_[np.full(2, np.abs(start.values[:2]).max()), model.sizes[2:]]
        # The ranges are not known yet, so the gaps start wide and narrow with them.
        while True:
            gaps = gaps / 10
            if not all(self._relax(each, gaps, self._first.bounds) for each in alone):
                return [], gaps
            table = [end.values for end in ends(gaps)]
            wanted = accuracy(table)
            if (gaps <= 10 * wanted).all():
                return table, wanted
            gaps = np.maximum(gaps, 10 * wanted)

    def relax(self, subproblem: Subproblem, gaps: Floats | None = None) -> Relaxation | None:
        if gaps is not None:
            return self._relax(subproblem, self._share * gaps, self._first.bounds)
        gaps, weights = self._outline[1], subproblem.weights
        if np.count_nonzero(weights) > 1 and gaps.all():
            # A weight that breaks ties must outweigh the error of the relaxation.
            weights = np.maximum(weights, TIE_BREAK * subproblem.weigh(gaps) / gaps)
        found = self._relax(Subproblem(weights, subproblem.epsilon), gaps, self._first.bounds)
        while found and self._dual and np.count_nonzero(weights) == 1:
            # The pay-off table needs this bound.
            found = self._plans.best(subproblem, self._first.bounds)
            gap = found.value - self._state.bounds.bound(subproblem) if found else 0.0
            if gap <= 2.5 * subproblem.weigh(gaps) or not self._dual.prove(
                subproblem, 5 * gaps, 0.5
            ):
                break
        return found

    def _relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        if self._dual and gaps.any():
            with suppress(Stalled):
                found = self._dual.relax(subproblem, gaps, bounds)
                if found or bounds is not self._first.bounds:
                    return found
        return self._benders.relax(subproblem, gaps, bounds)

    def solve(self, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        aim = subproblem.tie_broken(gaps)
        room = np.minimum(self._completion.lost + MARGIN * gaps, ROOM * gaps)
        inside = aim.tightened(room) if self._completion.repairs else aim
        if gaps.all() and not self._dual:
            self._benders.look_ahead(inside, self._share * gaps, AHEAD * gaps)
        if relaxation := self.relax(inside, gaps) or (inside is not aim and self.relax(aim, gaps)):
            for attempt, _ in enumerate(self.repair(relaxation, gaps)):
                if self._is_proven(subproblem, gaps, 0.4 / (1 + attempt / 2)):
                    return self._archive.best(subproblem)
        if not self._is_proven(subproblem, gaps, 0.05):
            self._benders.relax(subproblem, self._share * gaps, self._first.bounds)
            branch_and_cut(self._state, self._benders, self._completion, subproblem, gaps)
        return self._archive.best(subproblem)

    def _is_proven(self, subproblem: Subproblem, gaps: Floats, least: float) -> bool:
        """Whether it is proven. It tightens the LP bound if `least` of the gap is unused."""
        state, whole = self._state, self._first.bounds
        while not state.is_solved(subproblem, gaps):
            best, ideal = self._archive.best(subproblem), self._plans.best(subproblem, whole)
            if not (best and ideal and (allowed := ideal.lagrangian.weigh(gaps))):
                return False
            if (spare := 1 - (subproblem.weigh(best.values) - ideal.value) / allowed) < least:
                return False
            if not self._dual:
                self._benders.relax(subproblem, 0.7 * spare * gaps, whole)
                return state.is_solved(subproblem, gaps)
            if not self._dual.prove(subproblem, gaps, spare):
                return False
        return True

    def repair(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None = None
    ) -> Iterator[Solution]:
        subproblem, tried = relaxation.subproblem, set()
        for held in self._assignments(relaxation, gaps, rounding):
            if held.tobytes() not in tried:
                tried.add(held.tobytes())
                self._last_integers, bounds = held, self._first.within(held, held)
                # A finer plan costs less than searching the scenarios in full, so it comes first.
                for share, most in self._stages(relaxation, gaps):
                    found = self._relax(subproblem, share * gaps, bounds)
                    # Completing a plan can only raise its value.
                    best = None if rounding else self._archive.best(subproblem)
                    if found and not (best and subproblem.weigh(best.values) <= found.value):
                        yield from islice(self._completion.solutions(found, gaps), most)

    def _stages(self, relaxation: Relaxation, gaps: Floats) -> list[tuple[float, int | None]]:
        """The share of the gaps to solve the plan to, and how many of its solutions to take."""
        weigh, fine = relaxation.lagrangian.weigh, 0.6 * self._share
        spare = 1 - self._share - weigh(self._completion.lost + MARGIN * gaps) / (weigh(gaps) or 1)
        rough = min(2 * self._share, LP_SHARE, spare if self._completion.repairs else 1)
        return [(rough, 1)] * (rough > 1.5 * fine) + [(fine, None)]

    def _assignments(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None
    ) -> Iterator[Floats]:
        """Values for the plan's integers, the most promising first. No scenario is solved."""
        first, last = self._first, self._last_integers
        values, columns = (
            relaxation.x[first.integers],
            self._pricer.recourse.first_stage[first.integers],
        )
        allowed, estimates = REUSE * relaxation.lagrangian.weigh(gaps), [np.inf]

        def descend(lower: Floats, upper: Floats) -> Floats | None:
            scheme = self._dual or self._benders
            found = scheme.estimate(relaxation, self._share * gaps, first.within(lower, upper))
            estimates.append(found[1] if found else np.inf)
            return found[0][first.integers] if found else None

        def estimate(lower: Floats, upper: Floats) -> float:
            descend(lower, upper)
            return estimates[-1]

        if rounding or not fractional(values).size:
            held = dive(descend, columns, values, first.integer_bounds, rounding or Rounding())
            yield from () if held is None else [held]
            return
        # Each integer stays next to its relaxed value.
        near = np.floor(values + tolerances.INTEGRALITY), np.ceil(values - tolerances.INTEGRALITY)
        if last is not None:
            known = self._plans.best(relaxation.subproblem, first.within(last, last))
            good = known and self._plans.meets(known) and known.value - relaxation.value <= allowed
            if good or estimate(last, last) - estimate(*near) <= allowed:
                yield last
        found = [dive(descend, columns, values, near, each) for each in ROUNDINGS] + [last]
        scores = [(estimate(held, held), held) for held in found if held is not None]
        yield from (
            held for score, held in sorted(scores, key=lambda pair: pair[0]) if score < np.inf
        )

    def fix_integers(self, solution: Solution, subproblem: Subproblem) -> Solution | None:
        """None with integers in the scenarios, since the cuts know nothing of holding those."""
        held = solution.x[self._pricer.recourse.first_stage][self._first.integers]
        bounds, exact = self._first.within(held, held), np.zeros(self._model.count)
        if self._completion.has_integers or not (
            found := self._benders.relax(subproblem, exact, bounds)
        ):
            return None
        return self._model.checked(self._pricer.x) if self._benders.price(found.x) else None
