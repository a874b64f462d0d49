"""Scenario repair: with the plan fixed, make each scenario's integers integral on its own."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from pareto.base.labels import Floats
from pareto.search.heuristics.diving import fractional
from pareto.search.recourse import Recourse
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
        self._recourse, stages = recourse, recourse.stages
        self._hinge = stages.measure.hinge(stages.probabilities, recourse.sign)
        # Each repair's plan, how far it moved each integer, and what each scenario lost by it.
        self._earlier: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=REMEMBERED)

    @property
    def has_run(self) -> bool:
        return bool(self._earlier)

    def __call__(self, relaxed: Floats, gap: float, threads: int = 1) -> Iterator[Floats]:
        """Ever better solutions: a quick one, then with the most harmful scenarios searched in
        full. `gap` is the loss that can be afforded."""
        recourse, integers = self._recourse, self._recourse.model.integers
        plan, x, guide = relaxed[recourse.first_stage], relaxed.copy(), relaxed.copy()
        moves, least = np.zeros(integers.size), np.full(recourse.count, np.inf)
        if earlier := list(self._earlier):
            _, moves, least = min(earlier, key=lambda each: np.abs(each[0] - plan).sum())
            guide[integers] = np.round(relaxed[integers] + moves)
        guide, least = np.clip(guide, recourse.model.lower, recourse.model.upper), least.copy()
        finished = np.zeros(recourse.count, dtype=bool)

        def search(index: int, low: Floats | None = None, high: Floats | None = None) -> bool:
            """With its integers between these two solutions', or else free."""
            part, bounds = recourse.scenario(index), {}
            if low is not None and high is not None:
                low, high = np.sort([low[part.columns], high[part.columns]], axis=0)
                bounds["lower"] = np.where(
                    part.integer, np.floor(low + INTEGRALITY), part.task.lower
                )
                bounds["upper"] = np.where(
                    part.integer, np.ceil(high - INTEGRALITY), part.task.upper
                )
            own, finished[index] = x[part.columns], not bounds
            start = None if fractional(own[part.integer]).size else own
            settings = {"nodes": NODES, "proving": True, "start": start, **bounds}
            found = recourse.solve(index, plan, GAP_SHARE * gap, **settings).x
            if found is None and not bounds:
                found = recourse.solve(index, plan, GAP_SHARE * gap).x
            x[part.columns] = own if found is None else found
            return found is not None

        def search_nearby(index: int) -> bool:
            least[index] = np.inf
            return search(index, relaxed, guide) or search(index)

        def begin(index: int) -> bool:
            part = recourse.scenario(index)
            finished[index] = not fractional(relaxed[part.columns][part.integer]).size
            return (
                finished[index] or (earlier and search(index, guide, guide)) or search_nearby(index)
            )

        def harm(floor: Floats | float) -> Floats:
            """By scenario, what its loss beyond this adds to the mean and to the risk."""
            losses = recourse.losses @ x + recourse.offsets
            tail = self._hinge.tail(losses) if self._hinge else 0.0
            excess = np.maximum(recourse.losses @ (x - relaxed) - floor, 0.0)
            return (recourse.stages.probabilities + tail) * excess * ~finished

        if not all(recourse.run.share(begin, range(recourse.count), threads)):
            return
        regret = harm(least)
        order = np.argsort(regret)
        recourse.run.share(search_nearby, order[regret[order].cumsum() > REGRET * gap], threads)
        self._earlier.append((plan, moves := 0 * moves, least))
        gain = np.inf
        while True:
            moves[:] = (x - relaxed)[integers]
            np.minimum(least, recourse.losses @ (x - relaxed), out=least)
            yield x
            if not (before := harm(0.0)).any() or gain < LEAST_GAIN * gap:
                return
            worst = np.argsort(-before)[: max(recourse.count // BATCHES, 1)]
            worst, losses = worst[before[worst] > 0], recourse.losses @ (x - relaxed)
            recourse.run.share(search, worst, threads)
            gain = before[worst] @ (1 - (recourse.losses @ (x - relaxed))[worst] / losses[worst])
