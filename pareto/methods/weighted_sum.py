"""The weighted sum, over evenly spaced weights."""

from itertools import combinations
from math import comb

import numpy as np
from pydantic import Field

from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.methods.grid import solve_grid
from pareto.methods.method import Method, Settings
from pareto.methods.payoff import find_optima
from pareto.search.context import Context, Reported
from pareto.search.subproblem import Solution, Subproblem


class Options(Parameters):
    normalise: bool = Field(
        True,
        description="Divide each objective by its range before weighting it. If false, the raw "
        "values are weighted",
    )
    polish_ends: bool = Field(
        True,
        description="Optimise the ends of the front lexicographically. If false, they are "
        "whatever a weight of 1 returns, and may be dominated",
    )


def even_weights(points: int, objectives: int) -> Floats:
    """Every way to share out 1 in steps of 1 / (points - 1), the first weight falling."""
    slots = points + objectives - 2
    cuts = np.array(list(combinations(range(slots), objectives - 1)))
    return (np.diff(cuts, prepend=-1, append=slots) - 1)[::-1] / (points - 1)


def generate(context: Context, settings: Settings) -> None:
    model, options = context.model, settings.options
    ends = find_optima(context, settings.tolerance)
    corners = np.eye(model.count)
    gaps = context.absolute_gaps(settings.tolerance)
    if options.polish_ends:
        for end, weights in zip(ends, corners, strict=True):
            context.report(end, weights)
    else:
        context.run.map(lambda end: _report_plain_end(context, end, gaps), range(model.count))
    shares = even_weights(int(settings.points), model.count)
    shares = shares[shares.max(axis=1) < 1]
    divisor = context.scale if options.normalise else 1.0
    between = np.linspace(0, 1, max(context.engine.workers, 2))[1:-1, None]
    starts = np.vstack([corners, (1 - between) * corners[0] + between * corners[1]])
    subproblems = [Subproblem.weighted(weights / divisor) for weights in shares]
    solve_grid(context, subproblems, gaps, shares, shares, starts)


def _report_plain_end(context: Context, objective: int, gaps: Floats) -> None:
    """Solved in ignorance of the pay-off table, which would hand it the efficient end."""
    alone = Subproblem.minimise(objective, context.model.no_epsilon)

    def solve() -> list[Solution]:
        apart = Context(context.model, context.run, context.engine_name)
        end = apart.solve(apart.session(0), alone, alone.weights * gaps) or apart.raise_infeasible()
        context.archive.add(end.x)
        context.bounds.add(alone, apart.bounds.bound(alone))
        return [end]

    stale = context.bounds.bound(alone) == -np.inf
    [found] = context.remembered_solutions(f"plain end {objective} {gaps.tolist()}", solve, stale)
    context.reported.append(Reported(found, tuple(alone.weights), as_found=True))


METHOD = Method(
    summary="Weighted sums with evenly spaced weights. It finds only points on the front's convex "
    "hull",
    generate=generate,
    options=Options,
    subproblems=lambda points, objectives: comb(points + objectives - 2, objectives - 1),
)
