"""Solves a subproblem by ever dearer means: combine, relax, repair, branch."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pareto.base.labels import Floats
from pareto.runtime.run import Stopped
from pareto.search.diving import ROUNDINGS, Rounding, fractional
from pareto.search.engines.direct import DirectEngine, LpDescent
from pareto.search.engines.relaxation.combinations import Combination, CombinationDescent, combined
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.kept import Kept
from pareto.search.engines.relaxation.plans import PlanSession
from pareto.search.engines.relaxation.reduced import ReducedLp
from pareto.search.engines.relaxation.tree import Tree
from pareto.search.engines.relaxation.tree_search import TreeSearch
from pareto.search.recourse.repair import ROOM
from pareto.search.state import State
from pareto.search.subproblem import Relaxation, Solution, Subproblem
from pareto.search.tolerances import DISTINCT


class RelaxationSession(PlanSession):
    def __init__(self, engine: DirectEngine, state: State, kept: Kept) -> None:
        super().__init__(engine, state, kept.frontier, kept.reduction)
        self._engine, self._kept, self.tree = engine, kept, kept.tree
        self._last_bounded: Relaxation | None = None
        self._helpers: list[PlanSession] = []

    def solve(self, subproblem: Subproblem, gaps: Floats) -> Solution | None:
        state, gap, duals = self.state, subproblem.weigh(gaps), np.zeros_like(gaps)
        if self.is_out_of_reach(subproblem):
            return None
        if self._kept.does_rounding_pay or not gap:
            for relaxation in self._attempts(subproblem, gaps):
                duals = relaxation.duals
                if state.is_solved(subproblem, gaps):
                    self._kept.note_rounding(True)
                    return self.archive.best(subproblem)
            self._kept.note_rounding(False)
        # Where the front is steep, most of the tolerance lies in the ε-bounds, so tighten those.
        steep = gap > 0 and (bool(self.tree) or duals @ gaps > gap / 4)
        while not state.is_solved(subproblem, gaps):
            if not (steep and (best := self.archive.best(subproblem))):
                return self.branch(subproblem, gap)
            cutoff = subproblem.weigh(best.values) - 0.999 * gap
            self.branch(subproblem.tightened(gaps), gap, cutoff, subproblem)
            # The same solve again would give the same answer.
            steep = self.archive.best(subproblem) is not best
        return self.archive.best(subproblem)

    def _attempts(self, subproblem: Subproblem, gaps: Floats) -> Iterator[Relaxation]:
        """Pauses after each new solution, giving the relaxation that it came from."""
        aim = subproblem.tie_broken(gaps)
        inside = aim.tightened(ROOM * gaps) if self.scenario_repair else aim
        if gaps.any() and (
            start := combined(self.state, self.frontier, inside, gaps, self._refine)
        ):
            combinations = self.frontier.integral_combinations(inside.epsilon[1])
            x = min(combinations, key=lambda x: self.model.values(x)[0], default=None)
            allowed = RELAXATION.reuse * start.lagrangian.weigh(gaps)
            if x is not None and aim.weigh(self.model.values(x) - start.values) <= allowed:
                yield from (start for _ in self.completed(x, aim, gaps))
            yield from (start for _ in super().repair(start, gaps))
        if relaxed := self.relax(inside) or (inside is not aim and self.relax(aim)):
            if self.if_integral(relaxed):
                yield relaxed
            yield from (relaxed for _ in self.repair(relaxed, gaps))

    def relax(
        self, subproblem: Subproblem, gaps: Floats | None = None, **settings: Any
    ) -> Relaxation | None:
        state, frontier = self.state, self.frontier
        if gaps is not None and (
            found := combined(state, frontier, subproblem, gaps, self._refine)
        ):
            return found
        if not settings:
            start = self.start_for(subproblem)
            settings = {"basis": start and start.basis, "new_costs": not subproblem.has_epsilon}
            # On a scenario tree a new ε-bound moves decisions at most nodes, too many for sifting.
            stages = self.model.problem.stages
            settings["far"] = bool(subproblem.has_epsilon and stages and stages._branching)
        if not subproblem.has_epsilon:
            return self._vertex(subproblem, settings)
        relaxation = super().relax(subproblem, **settings)
        self._last_bounded = relaxation or self._last_bounded
        return relaxation

    def _vertex(self, subproblem: Subproblem, settings: dict[str, Any]) -> Relaxation | None:
        """One such LP can take minutes, so a run that is resumed goes on where it was stopped."""
        frontier, weights = self.frontier, tuple(subproblem.weights)
        basis = settings["basis"] = frontier.unfinished.pop(weights, None) or settings.get("basis")
        try:
            vertex = super().relax(subproblem, **settings)
        except Stopped:
            # From a cold start, the solver works on a presolved model and has no basis to give.
            if basis and isinstance(self.main, ReducedLp):
                frontier.unfinished[weights] = self.main.reached()
            raise
        if vertex:
            frontier.add(vertex)
        return vertex

    def _refine(self, subproblem: Subproblem, start: Relaxation, down: bool) -> Relaxation | None:
        # The primal simplex method crawls when the second objective's weight goes down.
        return self.relax(subproblem, basis=start.basis, new_costs=not down)

    def start_for(self, subproblem: Subproblem) -> Relaxation | None:
        """The known optimum whose basis is likely to be nearest to the subproblem's."""
        frontier, epsilon = self.frontier, subproblem.epsilon
        if not frontier.vertices and subproblem.weights[1:].any():
            # The first objective alone is usually far the quickest to solve from nothing.
            self.relax(Subproblem.minimise(0, self.model.no_epsilon))
        start = self._last_bounded if subproblem.has_epsilon else None
        if np.isfinite(epsilon).tolist() == [False, True]:
            start = frontier.around(epsilon[1])[0]
        return start or frontier.nearest(subproblem.weights)

    def roundings(self, relaxation: Relaxation) -> tuple[Rounding, ...]:
        """The tree tries the others itself. But its LPs are dearer than a combination's."""
        is_left = self._kept.is_tree_due and not isinstance(relaxation, Combination)
        return ROUNDINGS[:1] if is_left else ROUNDINGS

    def descent(self, relaxation: Relaxation, gap: float) -> LpDescent:
        # A dive that cannot close the gap is of no use, as the tree will make dives of its own.
        room = RELAXATION.dive_room * gap if self._kept.is_tree_due and gap else np.inf
        if isinstance(relaxation, Combination):
            descent: LpDescent = CombinationDescent(self, self.frontier, relaxation, room)
        else:
            descent = LpDescent.of(self, self.main, relaxation, room)
        if room < np.inf:
            descent.most_failures = RELAXATION.dive_failures
        return descent

    def repair(
        self, relaxation: Relaxation, gaps: Floats, rounding: Rounding | None = None
    ) -> Iterator[Solution]:
        last, subproblem = None, relaxation.subproblem
        for last in super().repair(relaxation, gaps, rounding):
            yield last
        if rounding:
            return
        if last and self.scenario_repair and (polished := self.polished(last, subproblem)):
            yield polished
        if not self._kept.is_tree_due and (
            found := self._sub_mip(relaxation, subproblem.weigh(gaps))
        ):
            yield found

    def _sub_mip(self, relaxation: Relaxation, gap: float) -> Solution | None:
        """Branch only on the integers on which the relaxation and the best solution disagree."""
        model, x, best = self.model, relaxation.x, self.archive.best(relaxation.subproblem)
        held = np.delete(model.integers, fractional(x[model.integers]))
        held = held[np.abs(best.x[held] - x[held]) < 0.5] if best else held
        bounds = model.within(held, np.round(x[held]), np.round(x[held]))
        start = best.x if best else None
        seconds = max(RELAXATION.sub_mip_seconds, self.state.run.seconds)
        limits = {"nodes": RELAXATION.sub_mip_nodes, "seconds": seconds}
        task, _ = model.task(relaxation.subproblem, gap / 4, start=start, **limits, **bounds)
        return self.archive.add(self.whole.solve(task, polish=False).x)

    def branch(
        self,
        subproblem: Subproblem,
        gap: float,
        cutoff: float = np.inf,
        wider: Subproblem | None = None,
    ) -> Solution | None:
        kept = self._kept
        tree = kept.tree if gap and kept.take_turn() else None
        if tree and kept.note_outcome(self._search(tree, subproblem, gap, cutoff, wider)):
            best = self.archive.best(subproblem)
            return best if best and subproblem.weigh(best.values) < cutoff else None
        return super().branch(subproblem, gap, cutoff)

    def _search(
        self,
        tree: Tree,
        subproblem: Subproblem,
        gap: float,
        cutoff: float,
        wider: Subproblem | None,
    ) -> bool:
        """Without a solution or a cutoff, a node just short of the ε-bounds could take for ever to
        be proven infeasible. So a solution within them is sought first, from the feasible side."""
        epsilon, model = subproblem.epsilon, self.model
        while cutoff == np.inf and not (met := self.best_met(epsilon)).all():
            objective = int(met.argmin())
            inner = Subproblem.minimise(objective, np.where(met, epsilon, np.inf))
            limit = (epsilon + DISTINCT * model.noise(epsilon))[objective]
            known = self.archive.solutions
            sizes = model.magnitudes(known[0].values) if known else model.sizes
            scale = gap * sizes[objective] / subproblem.weigh(sizes)
            if not TreeSearch(self, tree, inner, scale, limit, any_will_do=True).run(self._lend):
                return False
            if self.state.bounds.bound(inner) >= limit:
                self.state.bounds.add(subproblem, np.inf)
                return True
            if self.best_met(epsilon).sum() <= met.sum():
                break
        return TreeSearch(self, tree, subproblem, gap, cutoff, wider).run(self._lend)

    def _lend(self, count: int) -> list[PlanSession]:
        while len(self._helpers) < count:
            self._helpers.append(RelaxationSession(self._engine, self.state, self._kept))
        return self._helpers[:count]
