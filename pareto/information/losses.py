"""Each scenario's least loss, with the first stage fixed or with it free.

A loss is inf where there is no feasible solution, -inf where there is no floor, and NaN where the
scenario was not solved.
"""

import numpy as np

from pareto.base.labels import Floats, Integers
from pareto.program.split import Split
from pareto.program.variants import among, foreseen
from pareto.runtime.run import Run
from pareto.search.recourse.batch import UnboundedScenario
from pareto.validation.outcomes import Outcomes


def wait_and_see(parts: Split, sign: float, run: Run, gap: float) -> Floats:
    """For the scenarios of positive probability, each with a first stage of its own."""
    alone, possible = foreseen(parts), np.flatnonzero(parts.tree.probabilities > 0)
    return _losses(alone, possible, alone.first.lower, sign, run, gap, "Wait and see")


def under_plan(parts: Split, plan: Floats, sign: float, run: Run, gap: float) -> Floats:
    """For every scenario. One of probability 0 is only tried for feasibility, and loses 0."""
    losses, possible = np.zeros(len(parts.tree)), parts.tree.probabilities > 0
    for chosen, factor in ((possible, sign), (~possible, 0.0)):
        if chosen.any():
            indices = np.flatnonzero(chosen)
            losses[indices] = _losses(parts, indices, plan, factor, run, gap, "Mean-value plan")
    return losses


def _losses(
    parts: Split, indices: Integers, plan: Floats, sign: float, run: Run, gap: float, label: str
) -> Floats:
    def fill(indices: Integers, losses: Floats) -> None:
        outcomes = Outcomes(among(parts, indices), np.array([sign]), run, gap)
        for start in range(0, len(outcomes.parts), run.workers):
            chosen = range(len(outcomes.parts))[start : start + run.workers]
            try:
                outcomes.fill(plan, None, chosen, losses, None)
            except UnboundedScenario:
                # One such scenario spoils its whole batch, so the batch is halved to find it.
                first, last = outcomes.parts[chosen[0]][0], outcomes.parts[chosen[-1]][-1] + 1
                if indices.size == 1:
                    losses[:] = -np.inf
                    return
                for half in (slice(first, (first + last) // 2), slice((first + last) // 2, last)):
                    if indices[half].size:
                        fill(indices[half], losses[half])
            while counted[0] < np.count_nonzero(~np.isnan(found)):
                counted[0] += 1
                advance()

    found, counted = np.full((indices.size, 1), np.nan), [0]
    with run.bar.counting(label, indices.size) as advance:
        run.map(lambda _: fill(indices, found), [0])
    return found[:, 0].copy()
