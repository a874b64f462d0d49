"""A front at any moment: a rough one before the proofs begin, and its worst gap as they go on."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pareto.base.labels import Floats
from pareto.base.text import share
from pareto.methods.coverage import point_gaps
from pareto.runtime.run import Postponed
from pareto.search.context import Context, Rounding, Session
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import SolverError

# Where the rough points lie between the ends, and what each may lose, as shares of the ranges.
PLACES, ROUGHNESS = (0.5, 0.25, 0.75), 0.1
# Each gets as long as the relaxation took, and at least so many seconds.
LEAST_TURN = 2.0
# Seconds between updates of the display.
INTERVAL = 0.25


def rough_front(context: Context, table: list[Floats], wanted: Floats) -> None:
    """Solve the ends and a few places between them loosely, unless the gaps `wanted` are as loose.

    Each is rounded before any is proven. The `table` has the relaxation's ends. A decomposition
    would pay as much as for proven points.
    """
    model, run, ranges = context.model, context.run, context.model.ranges(table)
    gaps = np.maximum(ROUGHNESS * ranges, wanted)
    is_cheap = context.policy.is_large and context.engine.relaxes_exactly
    if not (is_cheap and ranges.all() and (gaps > wanted).any()):
        return
    inner = [table[1] + place * (table[0] - table[1]) for place in PLACES]
    inner = inner if model.count == 2 else [np.mean(table, axis=0)]
    ends = [Subproblem.minimise(each, model.no_epsilon) for each in range(model.count)]
    jobs = [(end, end.weights * gaps) for end in ends]
    jobs += [(Subproblem.minimise(0, np.r_[np.inf, values[1:]]), gaps) for values in inner]
    turn = max(LEAST_TURN, run.seconds)

    def round_once(session: Session, subproblem: Subproblem, own: Floats) -> None:
        if context.is_solved(subproblem, own):
            return
        relaxed = session.relax(subproblem.tie_broken(ranges), gaps)
        for _ in session.repair(relaxed, gaps, Rounding()) if relaxed else ():
            if context.is_solved(subproblem, own):
                return

    def in_turns(step: Callable[[Session, Subproblem, Floats], object]) -> None:
        def work(session: Session, job: tuple[Subproblem, Floats]) -> None:
            with suppress(Postponed, SolverError), run.turn(turn):
                step(session, *job)

        waiting = iter(jobs)
        context.schedule(lambda *_: next(waiting, None), work, "Rough front", len(jobs))

    in_turns(round_once)
    in_turns(context.solve)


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
