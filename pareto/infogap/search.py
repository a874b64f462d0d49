"""Finds the horizons of many targets in rounds of parallel solves.

Each round's horizons follow from the finished rounds alone, so the number of workers changes no
result. A solve that was cut short leaves no sample, and so decides nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import Literal

from pareto.errors import InputError
from pareto.front import Point
from pareto.infogap.samples import ROUNDING, Sample, Samples
from pareto.runtime.run import Run

Status = Literal["found", "always", "never", "unfinished"]

FIRST_HORIZON = 0.125
GROWTH = 4
# Where a search without a limit gives up: forecasts wrong a thousandfold.
FARTHEST = 1000.0
# Secant steps seldom need more rounds than this; from then on every other round bisects.
SECANT_ROUNDS = 5


@dataclass(frozen=True)
class Verdict:
    """`point` meets the target at `horizon`, and no plan does beyond `bound`."""

    status: Status
    horizon: float = nan
    bound: float = nan
    point: Point | None = None
    # The horizon to solve next, while unfinished.
    wanted: float | None = None


@dataclass(frozen=True)
class Search:
    samples: Samples
    # In minimised form, as the samples' values are.
    target: float
    limit: float
    tolerance: float

    def verdict(self, round_number: int) -> Verdict:
        """What the samples so far prove."""
        samples, worst = self.samples.in_order(), self.samples.worst
        if not samples:
            return Verdict("unfinished", wanted=0.0)
        if samples[0].meets(self.target) != worst:
            return Verdict("never") if worst else Verdict("always", point=samples[0].point)
        if self.samples.exposure is not None and all(sample.point for sample in samples):
            return self._by_ratio(samples)
        return self._by_bracket(samples, round_number)

    def _by_ratio(self, samples: list[Sample]) -> Verdict:
        """Dinkelbach's method: go to the best horizon of any known plan, until none improves."""
        worst = self.samples.worst
        reaches = [
            (self._reach(sample.point, sample.size), sample.point)
            for sample in samples
            if sample.point
        ]
        reach, point = (max if worst else min)(reaches, key=lambda pair: pair[0])
        if worst and reach >= self.limit:
            return Verdict("always", point=point)
        if worst and samples[-1].horizon < inf:
            # The least exposed plan: one with none may tie at `reach`, yet hold for ever.
            return Verdict("unfinished", reach, inf, point, wanted=inf)
        if reach == inf or reach > self.limit:
            return self._look_farther(samples[-1])
        if any(abs(sample.horizon - reach) <= ROUNDING * (1 + reach) for sample in samples):
            return Verdict("found", reach, reach, point)
        return Verdict("unfinished", reach, inf if worst else 0.0, point, wanted=reach)

    def _reach(self, point: Point, size: float) -> float:
        """The horizon at which this plan's worst or best case crosses the target."""
        value, exposure = map(float, point.values)
        margin = self.target - self.samples.objective.sign * value
        if exposure < -1e-6 * size:
            raise InputError(
                f"A plan has the exposure {exposure:g}. It must never be negative: write it "
                "with the absolute values of prices and positions."
            )
        if exposure <= ROUNDING * size:
            holds = Sample(0, self.target - margin, size=size).meets(self.target)
            return inf if holds or not self.samples.worst else 0.0
        return max((margin if self.samples.worst else -margin) / exposure, 0.0)

    def _by_bracket(self, samples: list[Sample], round_number: int) -> Verdict:
        worst = self.samples.worst
        crossed = [sample.meets(self.target) != worst for sample in samples]
        if not any(crossed):
            return self._look_farther(samples[-1])
        place = crossed.index(True)
        low, high = samples[place - 1], samples[place]
        safe, other = (low, high) if worst else (high, low)
        if high.horizon - low.horizon <= self.tolerance:
            return Verdict("found", safe.horizon, other.horizon, safe.point)
        guess = (low.horizon + high.horizon) / 2
        if round_number < SECANT_ROUNDS or round_number % 2:
            guess = self._secant(samples, low, high) or guess
        # A good guess then lands just on the safe side, and the next one closes the bracket.
        guess += (-0.3 if worst else 0.3) * self.tolerance
        step = 0.99 * self.tolerance
        wanted = min(max(guess, low.horizon + step), high.horizon - step)
        return Verdict("unfinished", safe.horizon, other.horizon, safe.point, wanted)

    def _secant(self, samples: list[Sample], low: Sample, high: Sample) -> float | None:
        """Through the two samples nearest the target, or else through the bracket's ends."""
        nearest = sorted(samples, key=lambda sample: abs(sample.value - self.target))
        for one, two in (nearest[:2], (low, high)):
            rise = two.value - one.value
            if isfinite(rise) and rise:
                guess = one.horizon + (self.target - one.value) / rise * (two.horizon - one.horizon)
                if low.horizon <= guess <= high.horizon:
                    return guess or self.tolerance
        return None

    def _look_farther(self, last: Sample) -> Verdict:
        worst, end = self.samples.worst, searched_to(self.limit)
        if last.horizon >= end:
            return Verdict("always", point=last.point) if worst else Verdict("never")
        wanted = min(max(GROWTH * last.horizon, FIRST_HORIZON), end)
        if worst:
            return Verdict("unfinished", last.horizon, inf, last.point, wanted)
        return Verdict("unfinished", nan, last.horizon, None, wanted)


def searched_to(limit: float) -> float:
    return limit if isfinite(limit) else FARTHEST


def conclude(run: Run, searches: Sequence[Search]) -> list[Verdict]:
    """Solve until every search has its verdict, or has lost a solve that it needs."""
    verdicts = [search.verdict(0) for search in searches]
    rounds = [0] * len(searches)
    open_places = set(range(len(searches)))
    while True:
        needs = {
            place: (searches[place].samples, horizon)
            for place in sorted(open_places)
            if (horizon := verdicts[place].wanted) is not None
        }
        if not needs:
            return verdicts
        tasks = list(dict.fromkeys(needs.values()))
        solved = run.map(lambda task: task[0].solve(run, task[1]), tasks, "Horizons")
        for (samples, horizon), sample in zip(tasks, solved, strict=True):
            if sample is not None:
                samples.known[horizon] = sample
        for place in needs:
            verdicts[place] = searches[place].verdict(rounds[place])
            rounds[place] += 1
        open_places = {
            place for place, (samples, horizon) in needs.items() if horizon in samples.known
        }
