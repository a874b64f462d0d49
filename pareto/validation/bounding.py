"""The solves behind a true gap, in one sample: the pilot's, or a replication's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pareto.base.labels import Floats
from pareto.front import Front
from pareto.methods.single import epsilon_of
from pareto.problem import Problem
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.fingerprint import model_digest
from pareto.runtime.run import Run
from pareto.search.policy import Policy, policy_of
from pareto.validation.pilot import Pilot, find_pilot
from pareto.validation.sameness import program_for
from pareto.validation.weighted_sums import WeightedSums, ends, in_order

# An LP is solved to this share of the front's tolerance, since that costs it little.
LP_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Bounds:
    """What one replication proves."""

    # By weighted sum: the proven lower bound, and the best value found.
    sums: Floats
    # The ranges of its own front; empty if the pilot does not ask for both ends.
    ranges: Floats


Found = TypeVar("Found", Pilot, Bounds)


def gaps_of(front: Front) -> Floats:
    """The front's tolerance in each objective's own units."""
    if amounts := front.options.get("tolerance"):
        return np.array([amounts[name] for name in front.names])
    return front.tolerance * (np.zeros(len(front.names)) if front.ranges is None else front.ranges)


def finest_share(front: Front) -> float:
    """The share of the ranges that meets the front's tolerance in every objective."""
    if front.ranges is None or "tolerance" not in front.options:
        return front.tolerance
    return float((gaps_of(front) / front.ranges).min())


def policy_of_front(front: Front) -> Policy:
    """A front from before sizes were recorded went by its columns."""
    return policy_of(front.points[0].x.size, front.size or "auto")


@dataclass(frozen=True, eq=False)
class Bounding:
    """`problem` is that of the front, on the sample's scenarios."""

    front: Front
    problem: Problem
    run: Run
    checkpoint: Checkpoint | None

    def pilot(self, points: Sequence[int], values: Floats) -> Pilot:
        """`values` are the minimised objectives of the front's `points` in this sample."""

        def solve() -> Pilot:
            sums, measure = self._sums(False), program_for(self.problem).risk.measure
            return sums.work(lambda: find_pilot(sums, self.front, points, values, measure))

        facts = self.front.values.tobytes() + values.tobytes() + repr(tuple(points)).encode()
        return self._remembered(Pilot, facts, solve)

    def bounds(self, pilot: Pilot) -> Bounds:
        has_ends, ranges = (pilot.weights == 0).any(axis=0).all(), pilot.ranges
        weights = np.array([*pilot.weights, *(each.weights for each in ends(ranges) if has_ends)])

        def solve() -> Bounds:
            sums = self._sums(relaxed=bool(pilot.relaxation.size))
            for each in in_order(weights, ranges):
                sums.work(partial(sums.solve, each, ranges))
            found = sums.bounds(pilot.weights)
            if pilot.relaxation.size:
                found[:, 1] += pilot.relaxation
            own = sums.work(partial(sums.ranges, ranges)) if has_ends else np.zeros(0)
            return Bounds(found, own)

        return self._remembered(Bounds, weights.tobytes() + pilot.relaxation.tobytes(), solve)

    @property
    def _limits(self) -> Floats:
        return epsilon_of(self.problem, self.front.options.get("limits"))

    def _sums(self, relaxed: bool) -> WeightedSums:
        share = LP_SHARE if relaxed or not self.problem.integer.any() else 1.0
        policy, tolerance = policy_of_front(self.front), share * finest_share(self.front)
        return WeightedSums(self.problem, self.run, policy, tolerance, self._limits, relaxed)

    def _remembered(self, kind: type[Found], facts: bytes, solve: Callable[[], Found]) -> Found:
        if self.checkpoint is None:
            return solve()
        program, front = program_for(self.problem), self.front
        # The checkpoint goes by the scenarios, which do not show an edit of the whole problem.
        edits = model_digest(self.problem) if program.edited else ""
        size, measure = policy_of_front(front).size, program.risk.measure
        facts += repr((kind.__name__, front.tolerance, size, measure, edits)).encode()
        facts += self._limits.tobytes()
        keys = {each.name: facts + each.name.encode() for each in fields(kind)}
        known: dict[str, Any] = {name: self.checkpoint.recall(key) for name, key in keys.items()}
        if all(each is not None for each in known.values()):
            return kind(**known)
        found = solve()
        for name, key in keys.items():
            self.checkpoint.remember(key, getattr(found, name))
        return found
