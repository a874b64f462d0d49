"""A front at any moment: a rough one before the proofs begin, and its worst gap as they go on."""

import time

import numpy as np

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.methods.coverage import point_gaps
from pareto.search.context import Context, Rounding, Session
from pareto.search.subproblem import Subproblem

# Where the rough points lie between the ends, and what each may lose, as shares of the ranges.
PLACES, ROUGHNESS = (0.5, 0.25, 0.75), 0.1
# Seconds between updates of the display.
INTERVAL = 0.25


def rough_front(context: Context, table: list[Floats]) -> None:
    """Round the relaxation at a few places between its ends, whose values are in the `table`.

    A decomposition would pay as much for that as for a proven point.
    """
    model, ranges = context.model, context.model.ranges(table)
    if not (context.policy.is_large and context.engine.relaxes_exactly and ranges.all()):
        return
    gaps = ROUGHNESS * ranges
    middle = np.mean(table, axis=0)
    targets = [table[1] + place * (table[0] - table[1]) for place in PLACES]

    def find(session: Session, number: int) -> None:
        subproblem = Subproblem.minimise(0, np.r_[np.inf, targets[number][1:]]).tie_broken(ranges)
        known = context.archive.best(subproblem)
        if known and (known.values >= subproblem.epsilon - 2 * gaps)[1:].all():
            return
        if start := session.relax(subproblem, gaps):
            next(session.repair(start, gaps, Rounding()), None)

    targets = targets if model.count == 2 else [middle]
    context.for_each(find, len(targets), "Rough front")


def show_worst_gap(context: Context, tolerance: float) -> None:
    """From now on, display the worst gap of the front that stopping at once would leave."""
    shown = -np.inf

    def update() -> None:
        nonlocal shown
        solutions = context.archive.solutions
        if time.monotonic() < shown + INTERVAL or context.ranges is None or not solutions:
            return
        shown, values = time.monotonic(), np.array([solution.values for solution in solutions])
        if np.isfinite(worst := point_gaps(context, values, context.scale).max()):
            goal = (tolerance * context.tolerance_scale / context.scale).max()
            context.run.bar.headline(f"worst gap {share(worst)}, tolerance {share(goal)}")

    if context.run.bar.is_shown:
        context.archive.listeners.append(lambda _: update())
        context.bounds.listeners.append(lambda _: update())
