"""The weighted sum, over evenly spaced weights."""

from itertools import combinations
from math import comb

import numpy as np
from pydantic import Field

from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.methods.method import Method, Settings
from pareto.search.answer import exact, within
from pareto.search.knowledge import Knowledge
from pareto.search.payoff import find_ends
from pareto.search.program import Query
from pareto.search.team import Reported, Team
from pareto.search.worker import Worker


class Options(Parameters):
    normalise: bool = Field(True, description="Divide each objective by its range; else raw")
    polish_ends: bool = Field(
        True, description="Make the ends efficient; else keep what a weight of 1 returns"
    )


def even_weights(points: int, objectives: int) -> Floats:
    """Every way to share out 1 in steps of 1 / (points - 1), the first weight falling."""
    slots = points + objectives - 2
    cuts = np.array(list(combinations(range(slots), objectives - 1)))
    return (np.diff(cuts, prepend=-1, append=slots) - 1)[::-1] / (points - 1)


def generate(team: Team, settings: Settings) -> None:
    program, options = team.program, settings.options
    ends = find_ends(team, settings.tolerance)
    corners = np.eye(program.count)
    margins = settings.tolerance * np.asarray(team.ranges)
    if options.polish_ends:
        for end, weights in zip(ends, corners, strict=True):
            team.report(end, weights)
    else:
        team.run.map(lambda end: _report_plain_end(team, end, margins), range(program.count))
    shares = even_weights(int(settings.points), program.count)
    shares = shares[shares.max(axis=1) < 1]
    divisor = team.scale if options.normalise else 1.0
    lanes = np.linspace(0, 1, max(team.run.workers, 2))[1:-1, None]
    team.sweep(
        [Query(weights / divisor, program.no_limits) for weights in shares],
        list(shares),
        shares,
        np.vstack([corners, (1 - lanes) * corners[0] + lanes * corners[1]]),
        lambda worker, query: within(worker, query, margins),
    )


def _report_plain_end(team: Team, objective: int, margins: Floats) -> None:
    """Solved in ignorance of the pay-off table, which would hand it the efficient end."""
    query = Query.on(objective, team.program.no_limits)
    worker = Worker(Knowledge(team.program), team.run)
    found = exact(worker, query, margins[objective]) or worker.raise_infeasible()
    team.known.offer(found.x)
    team.known.prove(query, worker.known.bound(query))
    team.reported.append(Reported(found, tuple(query.weights), as_found=True))


METHOD = Method(
    summary="Evenly spaced weights; finds only points on the front's convex hull",
    generate=generate,
    options=Options,
    subproblems=lambda points, objectives: comb(points + objectives - 2, objectives - 1),
)
