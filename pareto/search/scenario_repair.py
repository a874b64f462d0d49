"""With the first stage fixed, makes each scenario's integers whole by a small MIP of its own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pareto.base.labels import Floats
from pareto.search.recourse import Recourse
from pareto.search.worker import Worker

NODES = 50
# A scenario's MIP stops within this share of what the whole repair may lose.
GAP_SHARE = 0.3
BATCHES = 10


def by_scenario(worker: Worker, recourse: Recourse, x: Floats, slack: float) -> Iterator[Floats]:
    """Ever better solutions: a quick one, then with the worst scenarios searched in full.

    `slack` is the loss that can be afforded, in the units of the scenarios' outcomes.
    """
    stages = recourse.stages
    count, gap = len(stages.probabilities), GAP_SHARE * slack
    neighbour = _nearest(worker, recourse, x)
    repaired = x.copy()
    searched = np.zeros(count, dtype=bool)
    for index in range(count):
        columns = recourse.scenario(index).columns
        part = _near(worker, recourse, x, index, neighbour, gap)
        if part is None:
            part, searched[index] = _search(worker, recourse, x, index, gap), True
        if part is None:
            return
        repaired[columns] = part
    yield repaired
    while not searched.all():
        harm = np.where(searched, -np.inf, _harm(worker, recourse, x, repaired))
        for index in np.argsort(-harm)[: max(count // BATCHES, 1)]:
            columns = recourse.scenario(index).columns
            if harm[index] > 0:
                part = _search(worker, recourse, x, index, gap, start=repaired[columns])
                repaired[columns] = repaired[columns] if part is None else part
            searched[index] = True
        yield repaired


def _nearest(worker: Worker, recourse: Recourse, x: Floats) -> Floats | None:
    """The known solution whose first stage is most like this one's."""
    first = recourse.first_stage
    known = [solution.x for solution in worker.known.solutions]
    return min(known, key=lambda other: np.abs(other[first] - x[first]).sum(), default=None)


def _near(
    worker: Worker, recourse: Recourse, x: Floats, index: int, neighbour: Floats | None, gap: float
) -> Floats | None:
    """Each integer stays next to its relaxed value, or between that and the neighbour's."""
    columns = recourse.scenario(index).columns
    integer, own = worker.program.integer[columns], x[columns]
    if (np.abs(own - np.round(own))[integer] <= 1e-7).all():
        return own
    other = own if neighbour is None else neighbour[columns]
    lower = np.where(
        integer, np.floor(np.minimum(own, other) + 1e-7), worker.program.lower[columns]
    )
    upper = np.where(integer, np.ceil(np.maximum(own, other) - 1e-7), worker.program.upper[columns])
    return _search(worker, recourse, x, index, gap, lower=lower, upper=upper)


def _search(
    worker: Worker, recourse: Recourse, x: Floats, index: int, gap: float, **settings: Floats
) -> Floats | None:
    task, _ = recourse.task(x, index, gap=gap, nodes=NODES, proving=True, **settings)
    model = recourse.open(index)
    found = worker.run.solve(model, task).x
    if found is None and not settings:
        found = worker.run.solve(model, replace(task, nodes=None, proving=False)).x
    return found


def _harm(worker: Worker, recourse: Recourse, relaxed: Floats, repaired: Floats) -> Floats:
    """By scenario, what its loss against the relaxation adds to the mean and to the risk."""
    stages = recourse.stages
    ideal, actual = stages.evaluate(relaxed), stages.evaluate(repaired)

    def risk(outcomes: Floats) -> float:
        return stages.measure.evaluate(outcomes, stages.probabilities, stages.sense)

    base, places = risk(ideal), np.arange(ideal.size)
    added = [abs(risk(np.where(places == place, actual, ideal)) - base) for place in places]
    return stages.probabilities * np.abs(actual - ideal) + added
