"""Every point of an integer front, by emptying the zones that no solution dominates.

After Tamby and Vanderpooten (2021): each solve minimises one objective within a zone's limits on
the others, from a known solution. It finds a new point or closes that zone, and its proof closes
every other zone that it covers.
"""

import numpy as np

from pareto.methods.exploration import Zones, explore
from pareto.search.branch import branch
from pareto.search.program import Query
from pareto.search.team import Team
from pareto.search.worker import Worker


def complete_front(team: Team) -> None:
    program = team.program

    def solve(worker: Worker, query: Query) -> None:
        found = branch(worker, query, proving=True)
        team.known.record(query.key, [found] if found else [])

    def find_ideal(worker: Worker, objective: int) -> None:
        query = Query.on(objective, program.no_limits)
        team.answered(query, lambda: branch(worker, query)) or worker.raise_infeasible()

    team.for_each_objective(find_ideal)
    zones = Zones(team, 0.0, np.ones(program.count))
    explore(team, zones.next_query, solve)
    for solution in team.known.solutions:
        team.report(solution)
