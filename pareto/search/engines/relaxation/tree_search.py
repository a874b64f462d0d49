"""Closes a subproblem's gap in the kept tree.

A solver grows a new tree for every point, after a root that can take a minute. Here a node keeps
what its LPs have proven, and their duals bound its whole front, so most nodes that one point has
closed are closed for its neighbours too.
"""

import heapq
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.search.decisions import Part
from pareto.search.diving import ROUNDINGS, fractional
from pareto.search.engines.direct import LpDescent
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.engines.relaxation.plans import PlanSession
from pareto.search.engines.relaxation.reduced import cuts_without_optimum
from pareto.search.engines.relaxation.tree import ROOT, Split, Tree, children, narrow
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import Outcome, SolverError


@dataclass(frozen=True, eq=False)
class _Lp:
    """What a node's LP has shown. Without `decisions`, it is infeasible or beyond the cutoff."""

    bound: float
    proofs: list[tuple[Subproblem, float]]
    decisions: Floats | None = None
    basis: object = None
    # The size of its Lagrangian, which pseudo-costs are shares of.
    size: float = 1.0


@dataclass(order=True)
class _Open:
    bound: float
    # Of equals, the newest comes first.
    age: int
    node: int = field(compare=False)
    # Until the node has an LP of its own, that of its nearest ancestor that has.
    lp: _Lp | None = field(compare=False)
    is_solved: bool = field(compare=False)


class _Stuck(Exception):
    """Branching on the decisions cannot close the gap, or not in good time."""


class TreeSearch:
    """Proves the best solution to be within the absolute gap, or that none beats `cutoff`.

    With `wider`, which has looser ε-bounds, its best solution is the one to prove. If
    `any_will_do`, it ends at the first solution that beats the cutoff. It
    never branches on the scenarios' own integers, which would make the tree grow without end.
    """

    def __init__(
        self,
        session: PlanSession,
        tree: Tree,
        subproblem: Subproblem,
        gap: float,
        cutoff: float = np.inf,
        wider: Subproblem | None = None,
        any_will_do: bool = False,
    ) -> None:
        self._session, self._state, self._tree, self._costs = (
            session,
            session.state,
            tree,
            tree.costs,
        )
        self._subproblem, self._wider = subproblem, wider or subproblem
        self._gap, self._cutoff, self._ages = gap, cutoff, count()
        self._any_will_do = any_will_do
        self._known = tree.known(subproblem, self._target())
        self._heap: list[_Open] = []
        self._busy: list[_Open] = []
        self._changed, self._is_over = threading.Condition(), False
        self._solves = self._dives = self._dive_solves = 0
        # When progress is next judged, and how far the bound fell short at the last such time.
        self._review, self._shortfall = RELAXATION.first_review, np.inf
        self._posted = np.inf
        self._push(ROOT, self._state.bounds.bound(subproblem), None, False)

    def run(self, helpers: Callable[[int], list[PlanSession]]) -> bool:
        """False if it fails. `helpers(count)` gives sessions for cores that have nothing to do."""
        state, subproblem = self._state, self._subproblem
        try:
            if self._bound() < self._target():
                self._session.try_neighbours(self._wider, self._gap)
            while self._bound() < self._target():
                self._is_over = False
                with state.run.occupying() as spare:
                    sessions = [self._session, *helpers(spare)]
                    state.run.share(self._work, sessions, len(sessions))
        except (_Stuck, SolverError):
            pass
        finally:
            bound, best = self._bound(), state.archive.best(subproblem)
            if best and state.model.refutes(best, subproblem, bound):
                self._tree.forget()
                bound = -np.inf
            state.bounds.add(subproblem, min(bound, self._incumbent(subproblem)))
        return bound >= self._target()

    def _incumbent(self, within: Subproblem) -> float:
        best = self._state.archive.best(within)
        return within.weigh(best.values) if best else np.inf

    def _target(self) -> float:
        best = self._incumbent(self._wider)
        if self._any_will_do:
            return self._cutoff if best >= self._cutoff else -np.inf
        return min(self._cutoff, best - self._gap)

    def _useful(self) -> float:
        """The value below which a new solution is worth making."""
        gain = RELAXATION.least_gain * self._gap
        return max(self._incumbent(self._subproblem) - gain, self._target())

    def _bound(self) -> float:
        with self._changed:
            return min(each.bound for each in self._heap[:1] + self._busy)

    def _push(self, node: int, bound: float, lp: _Lp | None, is_solved: bool) -> None:
        bound = max(bound, self._known.bound(node))
        with self._changed:
            heapq.heappush(self._heap, _Open(bound, -next(self._ages), node, lp, is_solved))

    def _work(self, session: PlanSession) -> None:
        """Take the open node of least bound, until the gap is closed or a core comes free."""
        try:
            while entry := self._take():
                self._visit(session, entry)
                with self._changed:
                    self._busy = [each for each in self._busy if each is not entry]
                    self._changed.notify_all()
                    self._review_progress()
                if self._state.run.spare_cores:
                    return
        finally:
            with self._changed:
                self._is_over = True
                self._changed.notify_all()

    def _take(self) -> _Open | None:
        with self._changed:
            while not self._is_over:
                if self._heap and self._heap[0].bound < self._target():
                    self._busy.append(heapq.heappop(self._heap))
                    return self._busy[-1]
                if not self._busy:
                    break
                self._changed.wait()
        return None

    def _review_progress(self) -> None:
        """Each doubling of the work must close a good part of what is left."""
        shortfall = self._target() - (bound := self._bound())
        if 0 < shortfall < RELAXATION.least_progress * self._posted:
            # For the display, and in case the process is killed.
            self._posted = shortfall
            self._state.bounds.add(self._subproblem, min(bound, self._incumbent(self._subproblem)))
        if self._solves >= self._review:
            if not shortfall < RELAXATION.least_progress * self._shortfall:
                raise _Stuck
            self._review, self._shortfall = 2 * self._review, shortfall

    def _visit(self, session: PlanSession, entry: _Open) -> None:
        node, lp = entry.node, entry.lp
        if not entry.is_solved:
            if (split := self._known.reusable.get(node)) is not None:
                return self._descend(entry, split)
            if node == ROOT and (root := session.relax(self._subproblem)):
                lp = _Lp(root.value, [], basis=root.basis)
            return self._keep(node, self._solve(session, self._tree.part(node), lp), entry.bound)
        assert lp is not None and lp.decisions is not None
        places = fractional(lp.decisions)
        if (leading := places[places < session.decisions.leading]).size:
            places = leading
        elif not places.size:
            # The scenarios' relaxation is weak, or the solver's tolerances are too coarse here.
            raise _Stuck
        splits, values = self._tree.splits, lp.decisions
        if earlier := [
            number
            for number in self._tree.splits_of(node)
            if (own := splits[number]).place in places and own.floor == np.floor(values[own.place])
        ]:
            best = max(earlier, key=lambda number: min(map(self._known.bound, children(number))))
            return self._descend(entry, best)
        part = self._tree.part(node)
        if self._dive_solves <= RELAXATION.dive_share * self._solves:
            self._dive(session, part, lp)
            if entry.bound >= self._target():
                return self._push(node, entry.bound, lp, True)
        place, found = self._choose(session, part, lp, places)
        split = self._tree.split(Split(node, place, float(np.floor(values[place]))))
        for child, solved in zip(children(split), found, strict=True):
            self._keep(child, solved, entry.bound)
        return None

    def _descend(self, entry: _Open, split: int) -> None:
        for child in children(split):
            self._push(child, entry.bound, entry.lp, False)

    def _keep(self, node: int, lp: _Lp, bound: float) -> None:
        for proof in lp.proofs:
            self._tree.prove(node, *proof)
        self._push(node, max(bound, lp.bound), lp, lp.decisions is not None)

    def _choose(
        self, session: PlanSession, part: Part, lp: _Lp, places: Integers
    ) -> tuple[int, list[_Lp]]:
        """Reliability branching: the decision that raises both children most, and their LPs.

        One that has never been branched on is tried out, and the others go by their pseudo-costs.
        """
        assert lp.decisions is not None
        room = self._target() - lp.bound

        def score(rises: Floats) -> Floats:
            return np.clip(rises, 1e-6 * self._gap, max(room, 1e-6 * self._gap)).prod(axis=0)

        expected = lp.size * self._costs.expected(places, lp.decisions[places])
        scores, is_known = score(expected), self._costs.are_known(places)
        tried: dict[int, list[_Lp]] = {}
        best, idle = -1, 0
        for each in np.lexsort([-expected.prod(axis=0), -scores]).tolist():
            if not is_known[each]:
                tried[each] = self._children(session, part, lp, int(places[each]))
                scores[each] = score(np.array([own.bound - lp.bound for own in tried[each]]))
                idle += 1
            if best < 0 or scores[each] > scores[best]:
                best, idle = each, 0
            if idle >= RELAXATION.lookahead or scores[best] >= room**2:
                break
        place = int(places[best])
        return place, tried.get(best) or self._children(session, part, lp, place)

    def _children(self, session: PlanSession, part: Part, parent: _Lp, place: int) -> list[_Lp]:
        assert parent.decisions is not None
        value, found = parent.decisions[place], []
        for up in (0, 1):
            own = part[0].copy(), part[1].copy()
            narrow(own, place, np.floor(value), up)
            found.append(self._solve(session, own, parent))
            # Beyond the target, a rise is worth no more.
            rise = (
                min(found[-1].bound, max(self._target(), parent.bound) + self._gap) - parent.bound
            )
            if np.isfinite(rise):
                step = abs(np.floor(value) + up - value)
                self._costs.learn(place, up, max(rise, 0.0) / parent.size / step)
        return found

    def _solve(self, session: PlanSession, part: Part, near: _Lp | None) -> _Lp:
        """The LP goes on past what closes its node, so as to serve later points too."""
        model, subproblem = session.model, self._subproblem
        cutoff = max(self._target(), near.bound if near else -np.inf)
        cutoff = cutoff + RELAXATION.overshoot * self._gap if cutoff > -np.inf else np.inf
        task, scale = session.task(subproblem, part, cutoff=cutoff, basis=near and near.basis)
        result = session.main.relax(task)
        self._solves += 1
        if result.outcome in (Outcome.INFEASIBLE, Outcome.CUTOFF):
            cuts = cuts_without_optimum(model, subproblem, result, scale)
            return _Lp(cutoff, [(subproblem, cutoff), *cuts])
        if (found := session.read_lp(session.main, subproblem, result, scale)) is None:
            raise SolverError(
                "an LP relaxation in the branch-and-bound tree is unbounded; look for a missing "
                "bound, or use the engine 'direct'"
            )
        decisions = session.decisions.of(found.x)
        if not fractional(decisions[: session.decisions.leading]).size:
            self._offer(session, found.x)
        size = found.lagrangian.weigh(model.magnitudes(found.values))
        return _Lp(found.value, [session.cut(found)], decisions, found.basis, size)

    def _dive(self, session: PlanSession, part: Part, lp: _Lp) -> None:
        """The node of least bound is seldom a leaf, so solutions are sought apart."""
        assert lp.decisions is not None
        self._dives += 1
        cutoff = min(self._useful(), lp.bound + lp.size)
        descent = LpDescent(session, session.main, self._subproblem, lp.basis, cutoff)
        rounding = ROUNDINGS[(self._dives - 1) % len(ROUNDINGS)]
        is_found = session.dive(descent, lp.decisions, part, rounding) is not None
        self._dive_solves += descent.solves + 1
        if is_found and descent.solves:
            self._offer(session, descent.x)

    def _offer(self, session: PlanSession, x: Floats) -> None:
        """Make solutions of x, whose leading decisions are whole, for as long as they may help."""
        value = self._subproblem.weigh(session.model.values(x))
        if value < self._useful():
            for _ in session.made_of(x, self._subproblem, self._wider, self._gap):
                if value >= self._target():
                    break
