"""The pay-off table: each objective's lexicographic optimum, found in parallel."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from pareto.base.labels import Floats
from pareto.methods.rough import rough_front
from pareto.search.context import Context, Session
from pareto.search.subproblem import Relaxation, Solution, Subproblem
from pareto.search.tolerances import DISTINCT, RESOLUTION

MOST_ROUNDS = 4
# The weights, range for range, that are tried in turn to break an LP's ties.
SLIGHT = (1e-2, 1e-3, 1e-4)
# As shares of an objective's value: a range and a gap below which a tolerance in its own unit is
# suggested, and the amount to suggest.
SHORT, FINE, SUGGESTED = 0.01, 2.5e-4, 1e-3
LABEL = "Pay-off table"


def find_optima(context: Context, tolerance: float) -> list[Solution]:
    """The lexicographic optima, each within the tolerance. Sets the context's ranges."""

    def find() -> list[Solution]:
        optima = (
            _approximate_optima(context, tolerance)
            if tolerance and not context.engine.ignores_tolerance
            else []
        )
        optima = optima or _exact_optima(context, tolerance)
        return [context.archive.improved(optimum) for optimum in optima]

    alone = [Subproblem.minimise(k, context.model.no_epsilon) for k in range(context.model.count)]
    stale = any(context.bounds.bound(each) == -np.inf for each in alone)
    # Better ends would move the grid, and a resumed run would solve all its points again.
    context.set_optima(context.remembered_solutions(f"pay-off table {tolerance}", find, stale))
    return context.optima


def relaxed_optima(context: Context) -> list[Relaxation]:
    """The LP relaxation's pay-off table. Empty if that is infeasible or unbounded.

    Holding one objective at its optimum by a row makes the simplex method crawl. A small weight
    on the others gives all but the same point at once.
    """
    model = context.model

    def solve(ranges: Floats, bound: bool, session: Session, objective: int) -> Relaxation | None:
        alone = Subproblem.minimise(objective, model.no_epsilon)
        optimum = session.relax(alone.tie_broken(ranges))
        return None if bound and optimum and not session.relax(alone) else optimum

    def solve_all(ranges: Floats, bound: bool) -> list[Relaxation]:
        found = context.for_each(partial(solve, ranges, bound), model.count, LABEL)
        return [] if None in found else [optimum for optimum in found if optimum]

    [rough] = context.for_each(lambda *_: context.engine.initial_sweep(), 1, LABEL)
    rough = rough or [each.values for each in solve_all(model.sizes, False)]
    return solve_all(model.ranges(rough), True) if rough else []


def _order(count: int, objective: int) -> list[int]:
    return [(objective + step) % count for step in range(count)]


def _exact_optima(context: Context, tolerance: float) -> list[Solution]:
    model = context.model
    is_linear = model.is_lp and not model.squares.size
    if not (tolerance and is_linear and model.count == 2) or context.second_solve:
        return context.for_each(partial(_exact_optimum, context), model.count, LABEL)
    untied = _untied(context)
    return context.for_each(
        lambda session, k: untied[k] or _exact_optimum(context, session, k), 2, LABEL
    )


def _untied(context: Context) -> list[Solution | None]:
    """A large LP's lexicographic optima. Holding an objective at its optimum by a row makes a
    solver crawl, so first see whether a slight weight on the other leaves it there."""
    model, ranges = context.model, context.model.sizes
    optima: list[Solution | None] = [None, None]

    def solve(weights: Floats, session: Session, objective: int) -> Solution:
        weighted = Subproblem.weighted(weights[objective])
        found = optima[objective] or context.solve(session, weighted, np.zeros(2))
        return found or context.raise_infeasible()

    def both(weights: Floats) -> list[Solution]:
        return context.for_each(partial(solve, weights), 2, LABEL)

    best = np.diag([end.values for end in both(np.eye(2))])
    for slight in SLIGHT:
        found = both(np.maximum(np.eye(2), slight) / ranges)
        # These are efficient, so they span no more than the front. A plain optimum may be wasteful.
        spans = model.ranges([best, *(own.values for own in found)])
        for objective, own in enumerate(found):
            if (own.values - best <= RESOLUTION * spans)[objective]:
                optima[objective] = own
        ranges = np.where(spans > 0, spans, ranges)
    return optima


def _exact_optimum(context: Context, session: Session, objective: int) -> Solution:
    count = context.model.count
    first, rest = Subproblem.minimise(objective, context.model.no_epsilon), _order(count, objective)
    found = context.solve_efficient(session, first, np.zeros(count), rest[1:])
    return found or context.raise_infeasible()


def _approximate_optima(context: Context, tolerance: float) -> list[Solution]:
    """Optima within the tolerance; empty if the LP has none, or the ranges keep shrinking."""
    if not (relaxed := relaxed_optima(context)):
        return []
    table = [each.values for each in relaxed]
    context.ranges = context.ranges if context.optima else context.model.ranges(table)
    # The tolerance is a share of the ranges, which are known only once the optima are.
    # A relaxation without a range says nothing of theirs, so then they are sought exactly.
    ranges = context.model.ranges(table)
    assumed = 0.97 * tolerance * (ranges if context.amounts is None else context.amounts)
    has_warned = _warn_if_short(context, table[0], assumed / 0.97, tolerance)
    for turn in range(MOST_ROUNDS):
        found = context.for_each(partial(_rounded, context, relaxed, assumed), len(table), LABEL)
        if None in found:
            # The proofs will take a while.
            if turn == 0:
                rough_front(context, table, assumed)
            solve = partial(_approximate_optimum, context, relaxed, assumed, found)
            found = context.for_each(solve, len(table), LABEL)
        optima = [context.archive.improved(each) for each in found if each]
        actual = context.absolute_gaps(tolerance, [each.values for each in optima])
        if all(is_optimum(context, k, optima[k], table[k], actual) for k in range(len(table))):
            return optima
        assumed = np.minimum(assumed, 0.95 * actual)
        has_warned = has_warned or _warn_if_short(context, table[0], actual, tolerance)
    return []


def _warn_if_short(context: Context, values: Floats, gaps: Floats, tolerance: float) -> bool:
    """If a front is short beside its values, a share of its range is all but an exact solve."""
    model, sizes = context.model, np.abs(values - context.model.offsets)
    is_short = (gaps > 0) & (gaps < FINE * sizes) & (gaps < tolerance * SHORT * sizes)
    if (
        context.amounts is not None
        or model.is_lp
        or not (context.policy.is_large and is_short.any())
    ):
        return False
    place, names = int(is_short.argmax()), model.problem.names
    amounts = [
        float(f"{max(SUGGESTED * size, gap):.1g}") for size, gap in zip(sizes, gaps, strict=True)
    ]
    pairs = list(zip(names, amounts, strict=True))
    warnings.warn(
        f"This front is short: {names[place]} spans only about "
        f"{gaps[place] / tolerance / sizes[place]:.2%} of its value. The tolerance {tolerance:g} "
        f"then means {gaps[place]:,.3g} in {sizes[place]:,.0f}, which may take very long to prove. "
        "To give it in the objectives' own units instead, write for example tolerance={"
        + ", ".join(f'"{name}": {amount:g}' for name, amount in pairs)
        + "}, or --tolerance "
        + ",".join(f"{name}={amount:g}" for name, amount in pairs)
        + ".",
        stacklevel=2,
    )
    return True


def _steps(objective: int, values: Floats) -> list[Subproblem]:
    """The lexicographic steps, each holding the earlier objectives at these values."""
    order = _order(values.size, objective)
    return [
        Subproblem.minimise(
            place, np.where(np.isin(range(values.size), order[:done]), values, np.inf)
        )
        for done, place in enumerate(order)
    ]


def _near_relaxed(context: Context, objective: int, relaxed: Floats, gaps: Floats) -> Floats:
    """ε-bounds that keep the other objectives near the relaxation's, if that is a sure guide."""
    free = (np.arange(gaps.size) == objective) | (not context.engine.relaxes_exactly)
    return np.where(free, np.inf, relaxed + gaps)


def is_optimum(
    context: Context, objective: int, found: Solution, relaxed: Floats, gaps: Floats
) -> bool:
    """Each step is proven. With no second solve the first is, and the rest match the LP's or are
    proven to be within their gap of the true optimum's."""
    steps = _steps(objective, found.values)
    others = _near_relaxed(context, objective, relaxed, gaps)
    if not context.second_solve and (
        context.model.meets(found, others) or _rules_out(context, objective, found.values - gaps)
    ):
        steps = steps[:1]
    return all(context.bounds.proves(step, found, step.weigh(gaps)) for step in steps)


def _under(objective: int, limits: Floats) -> Subproblem:
    """Minimise the objective, under these limits on the others."""
    return Subproblem.minimise(objective, np.where(np.eye(limits.size)[objective], np.inf, limits))


def _rules_out(context: Context, objective: int, limits: Floats) -> bool:
    """With two objectives, whether every optimum of this one exceeds the other's limit."""
    best = context.archive.best(Subproblem.minimise(objective, context.model.no_epsilon))
    if limits.size > 2 or best is None:
        return False
    beaten = best.values + DISTINCT * context.model.noise(best.values)
    return bool(context.bounds.bound(_under(objective, limits)) > beaten[objective])


def _bisected(
    context: Context, session: Session, objective: int, relaxed: Floats, gaps: Floats
) -> Solution:
    """An end of a two-objective front, which may spend its gap for the sake of the other objective.

    Holding this one at the best value found makes the next step all but an exact solve. A solve to
    half the gap, under a limit on the other, either finds an end there or rules that limit out.
    """
    first, other = Subproblem.minimise(objective, context.model.no_epsilon), 1 - objective
    half = 0.49 * first.weights * gaps
    best = context.solve(session, first, half) or context.raise_infeasible()
    reach = context.bounds.bound(first) + gaps

    def end() -> Solution:
        return context.archive.best(_under(other, reach)) or best

    # The front is mostly flat at its ends, so the relaxation's value is the first to try.
    low = limit = relaxed[other] + 0.25 * gaps[other]
    while not is_optimum(context, objective, end(), relaxed, gaps):
        found = context.solve(session, _under(objective, np.full(2, limit)), half)
        ruled_out = found is None or found.values[objective] > reach[objective]
        low, high = limit if ruled_out else low, end().values[other] - gaps[other]
        if high <= low:
            break
        # Ruling out `high` ends the search, so every other try is there.
        limit = high if ruled_out or high - low <= gaps[other] else (low + high) / 2
    return end()


def _rounded(
    context: Context, relaxed: list[Relaxation], gaps: Floats, session: Session, objective: int
) -> Solution | None:
    """An optimum within the gaps, if repairing the relaxation's gives one."""
    start, alone = relaxed[objective], np.eye(gaps.size)[objective]
    near = Subproblem(
        start.subproblem.weights, _near_relaxed(context, objective, start.values, gaps)
    )

    def is_good(found: Solution | None) -> bool:
        return found is not None and is_optimum(context, objective, found, start.values, gaps)

    # A rough early point may pass in its own objective, yet lie far from the end in the others.
    known = context.archive.best(near)
    if not (known and is_good(known) and (np.abs(known.values - start.values) <= gaps).all()):
        for _ in session.repair(
            replace(start, subproblem=near.tightened(0.75 * gaps)), alone * gaps
        ):
            if is_good(context.archive.best(near)):
                break
    return found if is_good(found := context.archive.best(near)) else None


def _approximate_optimum(
    context: Context,
    relaxed: list[Relaxation],
    gaps: Floats,
    rounded: list[Solution | None],
    session: Session,
    objective: int,
) -> Solution:
    """By the lexicographic steps, unless it is among those `rounded`."""
    if found := rounded[objective]:
        return found
    start, first = relaxed[objective], Subproblem.minimise(objective, context.model.no_epsilon)

    def is_good(found: Solution) -> bool:
        return is_optimum(context, objective, found, start.values, gaps)

    found = context.solve(session, first, first.weights * gaps) or context.raise_infeasible()
    if gaps.size == 2 and gaps.all() and not (context.second_solve or is_good(found)):
        found = _bisected(context, session, objective, start.values, gaps)
    for done in range(1, 1 if is_good(found) else gaps.size):
        step = _steps(objective, found.values)[done]
        found = step.better(found, context.solve(session, step, step.weights * gaps)) or found
    return found
