"""The engine `benders`: relax by the L-shaped method, dive, complete the scenarios, branch."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pareto.base.caching import cached_property
from pareto.base.labels import Floats
from pareto.search import tolerances
from pareto.search.diving import ROUNDINGS, Rounding, dive, fractional
from pareto.search.engines.decomposition.branching import branch_and_cut
from pareto.search.engines.decomposition.bundle import sample_plans
from pareto.search.engines.decomposition.completion import Completion
from pareto.search.engines.decomposition.constants import BENDERS
from pareto.search.engines.decomposition.cuts import Cuts
from pareto.search.engines.decomposition.decomposed import Decomposed
from pareto.search.engines.decomposition.first_stage import Bounds
from pareto.search.engines.decomposition.l_shaped import LShaped
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.protocol import Entry
from pareto.search.infeasibility import infeasible
from pareto.search.recourse.repair import ROOM
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution, Subproblem
from pareto.search.tolerances import ANY_GAP

# The relaxation's ends, roughly, and gaps that suit their ranges.
Sweep = tuple[list[Floats], Floats]


class BendersEngine:
    """It is its own one session, as the scenarios of each step fill the cores."""

    workers, ignores_tolerance, relaxes_exactly, sees_whole_model = 1, False, False, False
    _most_masters, _pool_limits = BENDERS.most_masters, BENDERS.pool

    def __init__(self, state: State) -> None:
        self._state, self._model, self._archive = state, state.model, state.archive
        self._problem = problem = Decomposed(state)
        self._first, self._cuts = problem.first, Cuts(state, problem, self._pool_limits)
        self._plans, self._completion = self._cuts.plans, Completion(state, problem, self._cuts)
        self._l_shaped = LShaped(state, problem, self._cuts, self._most_masters)
        self._share = BENDERS.lp_share if state.model.is_lp else BENDERS.mip_share
        self._last_integers: Floats | None = None

    def session(self) -> "BendersEngine":
        return self

    def initial_sweep(self) -> list[Floats]:
        return self._swept[0]

    def news(self) -> Iterator[tuple[str, Entry]]:
        """The cut pool is large, so it is kept only when the run has been stopped."""
        if self._state.run.stopped:
            yield "cuts", self._cuts.pool.saved() | {"layout": self._layout}

    def restore(self, entry: Entry) -> None:
        if np.array_equal(entry["layout"], self._layout):
            self._cuts.pool.restore(entry)

    @property
    def _layout(self) -> Floats:
        """What a cut's numbers are measured in, and from."""
        problem = self._problem
        plans = (problem.plan_of(np.full(self._first.size, value)) for value in (0.0, 1.0))
        return np.concatenate([problem.first_columns, *plans, [problem.constant, problem.count]])

    def diagnose(self) -> None:
        """Cuts cannot show that a model is unbounded, nor always find a plan whose scenarios have
        integral solutions. Only then does the solver get the whole model, for any one solution."""
        model, state = self._model, self._state
        if self._archive.solutions and not self._problem.may_be_unbounded:
            return
        session = DirectEngine(state).session()
        for objective in range(model.count if self._problem.may_be_unbounded else 1):
            if not session.branch(Subproblem.minimise(objective, model.no_epsilon), ANY_GAP):
                raise infeasible(model, state.run, whole_model=True)

    def relax(self, subproblem: Subproblem, gaps: Floats | None = None) -> Relaxation | None:
        if gaps is not None:
            return self._relax(subproblem, self._share * gaps, self._first.bounds)
        gaps, weights = self._swept[1], subproblem.weights
        if np.count_nonzero(weights) > 1 and gaps.all():
            weights = np.maximum(weights, BENDERS.tie_break * subproblem.weigh(gaps) / gaps)
        return self._relax(Subproblem(weights, subproblem.epsilon), gaps, self._first.bounds)

    def solve(self, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        aim = subproblem.tie_broken(gaps)
        room = np.minimum(self._completion.lost + BENDERS.margin * gaps, ROOM * gaps)
        inside = aim.tightened(room) if self._completion.repairs else aim
        if relaxation := self.relax(inside, gaps) or (inside is not aim and self.relax(aim, gaps)):
            for attempt, _ in enumerate(self.repair(relaxation, gaps)):
                if self._is_proven(subproblem, gaps, 0.4 / (1 + attempt / 2)):
                    return self._archive.best(subproblem)
        if not self._is_proven(subproblem, gaps, 0.05):
            self._l_shaped.relax(subproblem, self._share * gaps, self._first.bounds)
            branch_and_cut(self._state, self._l_shaped, self._completion, subproblem, gaps)
        return self._archive.best(subproblem)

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
        spare = (
            1
            - self._share
            - weigh(self._completion.lost + BENDERS.margin * gaps) / (weigh(gaps) or 1)
        )
        rough = min(2 * self._share, BENDERS.lp_share, spare if self._completion.repairs else 1)
        return [(rough, 1)] * (rough > 1.5 * fine) + [(fine, None)]

    def _assignments(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None
    ) -> Iterator[Floats]:
        """Values for the plan's integers, the most promising first. No scenario is solved."""
        first, last = self._first, self._last_integers
        values, columns = relaxation.x[first.integers], self._problem.first_columns[first.integers]
        allowed = BENDERS.reuse * relaxation.lagrangian.weigh(gaps)
        # The dives share many steps, and often end at the same integers.
        solved: dict[bytes, tuple[Floats, float] | None] = {}

        def solve(lower: Floats, upper: Floats) -> tuple[Floats, float] | None:
            if (key := (np.r_[lower, upper] + 0.0).tobytes()) not in solved:
                bounds = first.within(lower, upper)
                solved[key] = self._estimate(relaxation, self._share * gaps, bounds)
            return solved[key]

        def descend(lower: Floats, upper: Floats) -> Floats | None:
            return found[0][first.integers] if (found := solve(lower, upper)) else None

        def estimate(lower: Floats, upper: Floats) -> float:
            return found[1] if (found := solve(lower, upper)) else np.inf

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
                # Trying those has added cuts, which change every estimate.
                solved.clear()
        found = [dive(descend, columns, values, near, each) for each in ROUNDINGS] + [last]
        scores = [(estimate(held, held), held) for held in found if held is not None]
        yield from (
            held for score, held in sorted(scores, key=lambda pair: pair[0]) if score < np.inf
        )

    def fix_integers(self, solution: Solution, subproblem: Subproblem) -> Solution | None:
        """None with integers in the scenarios, since the cuts know nothing of holding those."""
        held = solution.x[self._problem.first_columns][self._first.integers]
        bounds, exact = self._first.within(held, held), np.zeros(self._model.count)
        if self._completion.has_integers or not (
            found := self._l_shaped.relax(subproblem, exact, bounds)
        ):
            return None
        if not self._cuts.evaluate(found.x):
            return None
        return self._model.checked(self._problem.solution(found.x, self._problem.recourse))

    def _is_proven(self, subproblem: Subproblem, gaps: Floats, least: float) -> bool:
        """Whether it is proven. It tightens the LP bound if `least` of the gap is unused."""
        while not self._state.is_solved(subproblem, gaps):
            best = self._archive.best(subproblem)
            ideal = self._plans.best(subproblem, self._first.bounds)
            if not (best and ideal and (allowed := ideal.lagrangian.weigh(gaps))):
                return False
            if (spare := 1 - (subproblem.weigh(best.values) - ideal.value) / allowed) < least:
                return False
            if not self._tighten(subproblem, gaps, spare):
                return self._state.is_solved(subproblem, gaps)
        return True

    @cached_property
    def _swept(self) -> Sweep:
        # Solutions from a checkpoint or an earlier round give cuts where they are needed.
        known = sorted(self._archive.solutions, key=lambda solution: solution.values[0])
        for solution in known[:: -(-len(known) // BENDERS.most_seeds) or 1]:
            self._cuts.evaluate(solution.x[self._problem.first_columns])
        return self._sweep()

    def _first_point(self, start: Relaxation, share: float, rounding: Rounding | None) -> None:
        """So that a run that is stopped early has one. Any plan near this one will do, so it is
        solved only to this share of the objectives' size."""
        size = np.abs(start.values - self._problem.base)
        for held in () if self._archive.solutions else self._assignments(start, size, rounding):
            if found := self._relax(start.subproblem, share * size, self._first.within(held, held)):
                next(self._completion.solutions(found, BENDERS.accuracy * size), None)
                return

    def _ends(self, ranges: Floats) -> Sweep:
        """By the plans so far. `ranges` scale the weights that break ties."""
        model, whole = self._model, self._first.bounds
        ends = (self._plans.best(each.tie_broken(ranges), whole) for each in self._each_alone)
        table = [end.values for end in ends if end]
        least = tolerances.DISTINCT * model.noise(table[0])
        return table, np.maximum(BENDERS.accuracy * model.ranges(table), least)

    @property
    def _each_alone(self) -> list[Subproblem]:
        model = self._model
        return [Subproblem.minimise(each, model.no_epsilon) for each in range(model.count)]

    # The rest is how the relaxation is solved, which is where the engine `bundles` differs.

    def _sweep(self) -> Sweep:
        model, whole, alone = self._model, self._first.bounds, self._each_alone
        seeds = sample_plans(self._problem, np.array([0.9, 0.1]), BENDERS.seed_size)
        any(map(self._cuts.evaluate, islice(seeds, BENDERS.most_seeds)))
        if not (start := self._relax(alone[0], np.full(model.count, 1e100), whole)):
            return [], np.zeros(model.count)
        self._first_point(start, 1.0, None)
        size = np.abs(start.values - self._problem.base)[:2].max()
        gaps = np.r_[size, size, model.sizes[2:]]
        # The ranges are not known yet, so the gaps start wide and narrow with them.
        while True:
            gaps = gaps / 10
            if not all(self._relax(each, gaps, whole) for each in alone):
                return [], gaps
            table, wanted = self._ends(gaps)
            if (gaps <= 10 * wanted).all():
                return table, wanted
            gaps = np.maximum(gaps, 10 * wanted)

    def _relax(self, subproblem: Subproblem, gaps: Floats, bounds: Bounds) -> Relaxation | None:
        return self._l_shaped.relax(subproblem, gaps, bounds)

    def _estimate(
        self, start: Relaxation, gaps: Floats, bounds: Bounds
    ) -> tuple[Floats, float] | None:
        """A good plan within the bounds, and about its value. No scenario is solved."""
        low = self._l_shaped.bound(start.subproblem, gaps, bounds)
        return (low.x, low.value) if low else None

    def _tighten(self, subproblem: Subproblem, gaps: Floats, spare: float) -> bool:
        """Raise the bound towards the `spare` share of the gaps. Says whether to try again."""
        self._l_shaped.relax(subproblem, 0.7 * spare * gaps, self._first.bounds)
        return False
