"""Every point of an integer front, by emptying the search region.

After Tamby and Vanderpooten (2021): each solve minimises one objective within a box's bounds on
the others, from a known solution. It finds a new point or closes that box, and its bound closes
every other box that it covers.
"""

import numpy as np

from pareto.search.context import Context, Session
from pareto.search.region import SearchRegion
from pareto.search.subproblem import Subproblem


def integer_front(context: Context) -> None:
    count, exact = context.model.count, np.zeros(context.model.count)

    def find_ideal(session: Session, objective: int) -> None:
        alone = Subproblem.minimise(objective, context.model.no_epsilon)
        context.solve(session, alone, exact) or context.raise_infeasible()

    context.for_each(find_ideal, count, "Ideal point")
    region = SearchRegion(context, 0.0, context.model.steps)
    context.schedule(region.next_subproblem, lambda session, each: session.solve(each, exact))
    for solution in context.archive.solutions:
        context.report(solution)
