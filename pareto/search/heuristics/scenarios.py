"""Scenario repair: with the plan fixed, make each scenario's integers integral on its own."""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from pareto.base.labels import Floats
from pareto.search.heuristics.diving import fractional
from pareto.search.recourse import Block, Recourse
from pareto.search.stacks import Stack
from pareto.search.tolerances import INTEGRALITY

NODES, BATCHES, REMEMBERED = 50, 10, 24
# Shares of what the whole repair may lose: a scenario's MIP stops within the first, old roundings
# may cost the second more than they did, and a batch that gains less than the third is the last.
GAP_SHARE, REGRET, LEAST_GAIN = 0.3, 0.1, 0.03
# Scenario repair ignores the ε-bounds, so it aims this share of the gaps inside them.
ROOM = 0.8


class ScenarioRepair:
    """An LP that rounds as the nearest plan's repair did takes a tenth of the time of a MIP."""

    def __init__(self, recourse: Recourse) -> None:
        self._recourse = recourse
        # Each repair's plan, how far it moved each integer, and what each scenario lost by it.
        self._earlier: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=REMEMBERED)
        # A stack with its integers held keeps a basis of its own.
        self._held: dict[Stack, Block] = {}

    @property
    def has_run(self) -> bool:
        return bool(self._earlier)

    def __call__(
        self, relaxed: Floats, gap: float, threads: int = 1, stacks: Sequence[Stack] = ()
    ) -> Iterator[Floats]:
        """Ever better solutions: a quick one, then with the most harmful scenarios searched in
        full. `gap` is the loss that can be afforded. `stacks` are tried as one LP each."""
        recourse, integers = self._recourse, self._recourse.model.integers
        share, work = recourse.run.share, _Work(recourse, relaxed, gap)
        least = np.full(recourse.count, np.inf)
        # Of two repairs of one plan, the later is the better.
        if earlier := list(self._earlier)[::-1]:
            _, moves, least = min(earlier, key=lambda each: np.abs(each[0] - work.plan).sum())
            work.guide[integers] = np.round(relaxed[integers] + moves)
            np.clip(work.guide, recourse.model.lower, recourse.model.upper, out=work.guide)
            self._held = {stack: self._held.get(stack) or copy(stack.block) for stack in stacks}
            share(lambda stack: work.follow(stack, self._held[stack]), stacks, threads)

        def begin(index: int) -> bool:
            return (earlier and work.search(index, work.guide, work.guide)) or work.nearby(index)

        if not all(share(begin, np.flatnonzero(~work.integral).tolist(), threads)):
            return
        regret = work.harm(np.where(work.searched, np.inf, least))
        order = np.argsort(regret)
        share(work.nearby, order[regret[order].cumsum() > REGRET * gap], threads)
        moves, least, gain = np.zeros(integers.size), np.where(work.searched, np.inf, least), np.inf
        self._earlier.append((work.plan, moves, least))
        while True:
            moves[:], losses = (work.x - relaxed)[integers], work.losses()
            np.minimum(least, losses, out=least)
            yield work.x
            if not (before := work.harm(0.0)).any() or gain < LEAST_GAIN * gap:
                return
            worst = np.argsort(-before)[: max(recourse.count // BATCHES, 1)]
            share(work.search, worst := worst[before[worst] > 0], threads)
            gain = float(before[worst] @ (1 - work.losses()[worst] / losses[worst]))


class _Work:
    """One plan's repair. `guide` is how the nearest plan's repair would round it."""

    def __init__(self, recourse: Recourse, relaxed: Floats, gap: float) -> None:
        self._recourse, self._relaxed, self._gap = recourse, relaxed, GAP_SHARE * gap
        self.plan, self.x = relaxed[recourse.first_stage], relaxed.copy()
        self.guide = np.clip(relaxed, recourse.model.lower, recourse.model.upper)
        integers, stages = recourse.model.integers, recourse.stages
        owners = stages.of_column[integers[fractional(relaxed[integers])]]
        # By scenario: its part of x is integral; it has had a small MIP; it can gain no more.
        self.integral = ~np.isin(range(recourse.count), owners)
        self.searched, self._finished = np.zeros_like(self.integral), self.integral.copy()
        self._hinge = stages.measure.hinge(stages.probabilities, recourse.sign)

    def follow(self, stack: Stack, block: Block) -> None:
        """Hold the integers of all its scenarios at the guide's. It may be infeasible."""
        needed = ~self.integral[stack.scenarios][stack.column_owners]
        held = np.where(needed, self.guide[block.columns], self.x[block.columns]).round()
        task = block.at(self.plan, **_between(block, held, held))
        if needed.any() and (found := self._recourse.relax(block, task).x) is not None:
            self.x[block.columns[needed]], self.integral[stack.scenarios] = found[needed], True

    def search(self, index: int, one: Floats | None = None, other: Floats | None = None) -> bool:
        """With its integers between these two solutions', or else free."""
        recourse, part, bounds = self._recourse, self._recourse.scenario(index), {}
        if one is not None and other is not None:
            bounds = _between(part, one[part.columns], other[part.columns])
        start = self.x[part.columns] if self.integral[index] else None
        settings = {"nodes": NODES, "proving": True, "start": start, **bounds}
        found = recourse.solve(index, self.plan, self._gap, **settings).x
        self._finished[index] = not bounds
        if found is None and not bounds:
            found = recourse.solve(index, self.plan, self._gap).x
        if found is not None:
            self.x[part.columns], self.integral[index] = found, True
        return found is not None

    def nearby(self, index: int) -> bool:
        self.searched[index] = True
        return self.search(index, self._relaxed, self.guide) or self.search(index)

    def losses(self) -> Floats:
        """What each scenario has lost by the repair."""
        return self._recourse.losses @ (self.x - self._relaxed)

    def harm(self, floor: Floats | float) -> Floats:
        """By scenario, what its loss beyond this adds to the mean and to the risk."""
        recourse, excess = self._recourse, np.maximum(self.losses() - floor, 0.0)
        tail = self._hinge.tail(recourse.losses @ self.x + recourse.offsets) if self._hinge else 0.0
        return (recourse.stages.probabilities + tail) * excess * ~self._finished


def _between(block: Block, one: Floats, other: Floats) -> dict[str, Floats]:
    """Bounds that keep its integers between these two solutions'."""
    low, high = np.minimum(one, other) + INTEGRALITY, np.maximum(one, other) - INTEGRALITY
    return {
        "lower": np.where(block.integer, np.floor(low), block.task.lower),
        "upper": np.where(block.integer, np.ceil(high), block.task.upper),
    }
