"""Scenario repair: with the plan fixed, make each scenario's integers integral on its own."""

from collections.abc import Iterator, Sequence

import numpy as np

from pareto.base.labels import Floats
from pareto.search.heuristics.diving import fractional
from pareto.search.recourse import Recourse
from pareto.search.subproblem import Solution
from pareto.search.tolerances import INTEGRALITY

NODES = 50
# A scenario's MIP stops within this share of what the whole repair may lose.
GAP_SHARE = 0.3
BATCHES = 10
# Scenario repair ignores the ε-bounds, so it aims this share of the gaps inside them.
ROOM = 0.8


def repair_scenarios(
    recourse: Recourse, relaxed: Floats, gap: float, known: Sequence[Solution], threads: int = 1
) -> Iterator[Floats]:
    """Ever better solutions: a quick one, then with the most harmful scenarios searched in full.

    `gap` is the loss that can be afforded. The known solution with the nearest plan is a guide.
    """
    first, gap = recourse.first_stage, GAP_SHARE * gap
    plan, x, searched = relaxed[first], relaxed.copy(), np.zeros(recourse.count, dtype=bool)
    guides = [solution.x for solution in known]
    guide = min(guides, key=lambda other: np.abs(other[first] - plan).sum(), default=relaxed)

    def search(index: int, **settings: Floats) -> bool:
        part = recourse.scenario(index)
        found = recourse.solve(index, plan, gap, nodes=NODES, proving=True, **settings).x
        if found is None and not settings:
            found = recourse.solve(index, plan, gap).x
        searched[index] = "lower" not in settings
        if found is not None:
            x[part.columns] = found
        return found is not None

    def search_nearby(index: int) -> bool:
        """Each integer stays next to its relaxed value, or between that and the guide's."""
        part = recourse.scenario(index)
        own, other = relaxed[part.columns], guide[part.columns]
        if not fractional(own[part.integer]).size:
            return True
        lower = np.where(
            part.integer, np.floor(np.minimum(own, other) + INTEGRALITY), part.task.lower
        )
        upper = np.where(
            part.integer, np.ceil(np.maximum(own, other) - INTEGRALITY), part.task.upper
        )
        return search(index, lower=lower, upper=upper) or search(index)

    def search_fully(index: int) -> bool:
        return search(index, start=x[recourse.scenario(index).columns])

    if not all(recourse.run.share(search_nearby, range(recourse.count), threads)):
        return
    yield x
    while (harm := np.where(searched, 0.0, _harm(recourse, relaxed, x))).max() > 0:
        worst = np.argsort(-harm)[: max(recourse.count // BATCHES, 1)]
        recourse.run.share(search_fully, worst[harm[worst] > 0].tolist(), threads)
        yield x


def _harm(recourse: Recourse, relaxed: Floats, repaired: Floats) -> Floats:
    """By scenario, what its loss against the relaxation adds to the mean and to the risk."""
    stages, losses = recourse.stages, recourse.losses @ repaired + recourse.offsets
    hinge = stages.measure.hinge(stages.probabilities, recourse.sign)
    weights = stages.probabilities + (hinge.tail(losses) if hinge else 0.0)
    return weights * (recourse.losses @ (repaired - relaxed))
