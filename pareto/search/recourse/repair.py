"""Scenario repair: with the plan fixed, make each scenario's integers integral on its own."""

from collections import deque
from collections.abc import Iterator
from copy import copy

import numpy as np

from pareto.base.labels import Floats
from pareto.risk.tail_form import TailForm
from pareto.search.recourse.batch import Batch
from pareto.search.recourse.evaluator import Evaluator
from pareto.search.tolerances import INTEGRALITY

NODES, ROUNDS, REMEMBERED, ROUGHER = 50, 10, 24, 4
# Shares of what the whole repair may lose: a scenario's MIP stops within the first, old roundings
# may cost the second more than they did, and a round that gains less than the third is the last.
GAP_SHARE, REGRET, LEAST_GAIN = 0.3, 0.1, 0.03
# Scenario repair ignores the ε-bounds, so it aims this share of the gaps inside them.
ROOM = 0.8
SAVED = ("repaired_plans", "repaired_to", "moves", "losses")


class ScenarioRepair:
    """An LP that rounds as the nearest plan's repair did takes a tenth of the time of a MIP."""

    def __init__(self, evaluator: Evaluator, probabilities: Floats, tail: TailForm | None) -> None:
        self.evaluator, self.probabilities, self.tail = evaluator, probabilities, tail
        # Each repair's plan and gap, how far it moved each integer, and what each scenario lost.
        self._earlier: deque[tuple[Floats, float, Floats, Floats]] = deque(maxlen=REMEMBERED)
        # A batch with its integers held keeps a basis of its own.
        self._held: dict[Batch, Batch] = {}
        self._saved: object = None

    def news(self) -> Iterator[tuple[str, dict[str, np.ndarray]]]:
        """The earlier repairs, for a checkpoint, if there is a new one."""
        if (earlier := list(self._earlier)) and earlier[-1] is not self._saved:
            self._saved, parts = earlier[-1], map(np.array, zip(*earlier, strict=True))
            yield "repairs", dict(zip(SAVED, parts, strict=True))

    def restore(self, entry: dict[str, np.ndarray]) -> None:
        self._earlier.extend(zip(*(entry.get(name, ()) for name in SAVED), strict=True))

    @property
    def has_run(self) -> bool:
        return bool(self._earlier)

    def __call__(
        self, plan: Floats, relaxed: Floats, gap: float, threads: int = 1, batched: bool = True
    ) -> Iterator[Floats]:
        """Ever better recourse: a quick one, then with the most harmful scenarios searched in
        full. `gap` is the loss that can be afforded. If `batched`, whole batches come first."""
        evaluator, integer = self.evaluator, self.evaluator.integer
        share, work = evaluator.run.share, _Work(self, plan, relaxed, gap)
        least = np.full(len(evaluator), np.inf)
        # Of two repairs of one plan, the later is the better. A far rougher one is a poor guide.
        if earlier := list(self._earlier)[::-1]:
            fine = [each for each in earlier if each[1] <= ROUGHER * gap] or earlier
            *_, moves, least = min(fine, key=lambda each: np.abs(each[0] - plan).sum())
            work.guide[:, integer] = np.round(relaxed[:, integer] + moves)
            np.clip(work.guide, *evaluator.bounds, out=work.guide)
            batches = evaluator.batches if batched else []
            self._held = {batch: self._held.get(batch) or copy(batch) for batch in batches}
            share(work.follow, self._held.values(), threads)

        def begin(index: int) -> bool:
            return (earlier and work.search(index, work.guide, work.guide)) or work.nearby(index)

        if not all(share(begin, np.flatnonzero(~work.integral).tolist(), threads)):
            return
        regret = work.harm(np.where(work.searched, np.inf, least))
        order = np.argsort(regret)
        share(work.nearby, order[regret[order].cumsum() > REGRET * gap], threads)
        moves, least = np.zeros((least.size, integer.sum())), np.where(work.searched, np.inf, least)
        self._earlier.append((plan, gap, moves, least))
        gain = np.inf
        while True:
            moves[:], losses = (work.recourse - relaxed)[:, integer], work.losses()
            np.minimum(least, losses, out=least)
            yield work.recourse
            if not (before := work.harm(0.0)).any() or gain < LEAST_GAIN * gap:
                return
            worst = np.argsort(-before)[: max(len(evaluator) // ROUNDS, 1)]
            share(work.search, worst := worst[before[worst] > 0], threads)
            gain = float(before[worst] @ (1 - work.losses()[worst] / losses[worst]))


class _Work:
    """One plan's repair. `guide` is how the nearest plan's repair would round it."""

    def __init__(self, repair: ScenarioRepair, plan: Floats, relaxed: Floats, gap: float) -> None:
        self._repair, self._evaluator = repair, repair.evaluator
        self._plan, self._relaxed, self._gap = plan, relaxed, GAP_SHARE * gap
        self.recourse, self.guide = relaxed.copy(), np.clip(relaxed, *self._evaluator.bounds)
        integers = relaxed[:, self._evaluator.integer]
        # By scenario: its recourse is integral; it has had a small MIP; it can gain no more.
        self.integral = np.abs(integers - integers.round()).max(axis=1, initial=0) <= INTEGRALITY
        self.searched, self._finished = np.zeros_like(self.integral), self.integral.copy()

    def follow(self, batch: Batch) -> None:
        """Hold the integers of all its scenarios at the guide's. It may be infeasible."""
        scenarios, needed = batch.indices, ~self.integral[batch.indices]
        held = np.where(needed[:, None], self.guide[scenarios], self.recourse[scenarios]).round()
        if needed.any() and (x := batch.relax(batch.at(self._plan, (held, held))).x) is not None:
            self.recourse[scenarios[needed]] = batch.recourse(x)[needed]
            self.integral[scenarios] = True

    def search(self, index: int, one: Floats | None = None, other: Floats | None = None) -> bool:
        """With its integers between these two solutions', or else free."""
        between, solve = None, self._evaluator.solve
        if one is not None and other is not None:
            low, high = np.sort([one[index], other[index]], axis=0)
            between = np.floor(low + INTEGRALITY), np.ceil(high - INTEGRALITY)
        start = self.recourse[index].copy() if self.integral[index] else None
        settings = {"nodes": NODES, "proving": True, "start": start, "between": between}
        found, _ = solve(index, self._plan, self._gap, **settings)
        self._finished[index] = between is None
        if found is None and between is None:
            found, _ = solve(index, self._plan, self._gap)
        if found is not None:
            self.recourse[index], self.integral[index] = found, True
        return found is not None

    def nearby(self, index: int) -> bool:
        self.searched[index] = True
        return self.search(index, self._relaxed, self.guide) or self.search(index)

    def losses(self) -> Floats:
        """What each scenario has lost by the repair."""
        return np.einsum("ij,ij->i", self._evaluator.costs, self.recourse - self._relaxed)

    def harm(self, floor: Floats | float) -> Floats:
        """By scenario, what its loss beyond this adds to the mean and to the risk."""
        weights, tail = self._repair.probabilities, self._repair.tail
        if tail is not None:
            weights = weights + tail.tail(self._evaluator.outcomes(self._plan, self.recourse)[:, 0])
        return weights * np.maximum(self.losses() - floor, 0.0) * ~self._finished
