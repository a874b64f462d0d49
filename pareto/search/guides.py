"""The ends of the relaxation's front, from which the real ends are sought."""

import numpy as np

from pareto.base.labels import Floats
from pareto.search.answer import exact, tie_broken
from pareto.search.ladder import climb_ladder
from pareto.search.program import Query
from pareto.search.relaxed import Relaxed
from pareto.search.team import Team
from pareto.search.worker import Worker
from pareto.solvers.protocol import SolverError


def find_guides(team: Team) -> list[Relaxed]:
    """One guide an objective; none if the relaxation is infeasible or unbounded.

    Holding one objective at its optimum by a row, as a lexicographic solve does, makes the
    simplex method crawl. A small weight on the others gives all but the same point at once.
    """
    program = team.program
    # The ranges are not known yet, so the first weights go by the sizes of the coefficients.
    sizes = np.abs(program.costs).sum(axis=1)
    sizes = np.where(sizes > 0, sizes, 1.0)
    if program.count == 2 and team.worker(0).is_large:
        guides = climb_ladder(team, sizes)
    else:
        guides = _solve_ends(team, sizes)
    return guides and _solve_ends(team, program.spread([guide.values for guide in guides]), True)


def require_guides(team: Team) -> list[Relaxed]:
    """As `find_guides`, but an error that says why if there are none."""
    if guides := find_guides(team):
        return guides

    def diagnose(worker: Worker, objective: int) -> None:
        exact(worker, Query.on(objective, team.program.no_limits)) or worker.raise_infeasible()

    team.for_each_objective(diagnose)
    raise SolverError("the solver could not solve the model's relaxation")


def _solve_ends(team: Team, ranges: Floats, prove: bool = False) -> list[Relaxed]:
    def solve(worker: Worker, objective: int) -> Relaxed | None:
        alone = Query.on(objective, team.program.no_limits)
        guide = worker.relax(tie_broken(alone, ranges))
        return None if prove and guide and not worker.relax(alone) else guide

    found = team.for_each_objective(solve)
    return [] if None in found else [guide for guide in found if guide]
