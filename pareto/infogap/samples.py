"""The optimum at each horizon tried so far. Values here are minimised, whatever their sense."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from weakref import WeakKeyDictionary

from pareto.base.labels import Objective
from pareto.errors import InfeasibleError, InputError, UnboundedError
from pareto.front import Point
from pareto.infogap.model import InfoGap, check_pair
from pareto.methods.single import optimise_within
from pareto.problem import Problem
from pareto.runtime.run import Run

# Values that differ by less than this share are the same.
ROUNDING = 1e-10
# A user's function may share one modelling object between its calls. The lock is the model's
# own, so that a build which ran out of time holds up no other model.
_BUILDING: WeakKeyDictionary[InfoGap, threading.Lock] = WeakKeyDictionary()


@dataclass(frozen=True)
class Sample:
    """`value` is inf where the model is proven infeasible, and -inf where it is unbounded."""

    horizon: float
    value: float
    point: Point | None = None
    # The size of the objective's terms, which is what its rounding errors go by.
    size: float = 0.0

    def meets(self, target: float) -> bool:
        return self.value <= target + ROUNDING * max(abs(target), self.size)


class Samples:
    """One function of the horizon, and its solves, which all targets share."""

    objective: Objective

    def __init__(
        self,
        model: InfoGap,
        build: Callable[[float], Problem],
        worst: bool,
        exposure: Problem | None = None,
    ) -> None:
        self.build, self.worst, self.exposure = build, worst, exposure
        self._building = _BUILDING.setdefault(model, threading.Lock())
        self.known: dict[float, Sample] = {}

    def in_order(self) -> list[Sample]:
        return [self.known[horizon] for horizon in sorted(self.known)]

    def solve(self, run: Run, horizon: float) -> Sample:
        if horizon == inf and self.exposure is not None:
            safest = optimise_within(run, self.exposure, {self.exposure.names[1]: 1.0})
            return Sample(inf, inf, safest.point, _size(self.exposure, safest.point))
        with self._building:
            problem = self.build(horizon)
        self._check(problem, horizon)
        self.objective = problem.objectives[0]
        try:
            point = optimise_within(run, problem, {problem.names[1]: 1.0}).point
        except InfeasibleError as error:
            # Only robust constraints can leave no plan, and then every target fails.
            if not self.worst or horizon == 0:
                raise InfeasibleError(f"At horizon {horizon:g}: {error}") from None
            return Sample(horizon, inf)
        except UnboundedError:
            if self.worst or horizon == 0:
                raise
            return Sample(horizon, -inf)
        value = self.objective.sign * float(point.values[1])
        if self.exposure is not None:
            point = replace(point, values=self.exposure.evaluate(point.x))
        return Sample(horizon, value, point, _size(problem, point))

    def _check(self, problem: Problem, horizon: float) -> None:
        case = "worst" if self.worst else "best"
        check_pair(problem, f"{case}_case({horizon:g}) must return", f"that in the {case} case")
        first, second = problem.objectives
        if first.sense != second.sense:
            raise InputError(
                f"{case}_case({horizon:g}) has {first.sense} {first.name!r} but {second.sense} "
                f"{second.name!r}. Give both one sense, or use InfoGap.linear for an exposure."
            )


def _size(problem: Problem, point: Point) -> float:
    costs = abs(problem.costs[0])
    return float(costs @ abs(point.x) + abs(problem.offsets[0]) or costs @ problem.scaling.columns)
