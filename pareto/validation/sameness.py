"""Checks that a problem is the one that a front was made for, but for its scenarios."""

import numpy as np

from pareto.errors import InputError
from pareto.front import Front, Point
from pareto.problem import Problem, program_of
from pareto.program.program import StochasticProgram
from pareto.search.mismatch import mismatch


def check_unchanged(front: Front, problem: Problem) -> None:
    """Refuse a reloaded problem in which the saved points are infeasible or have other values."""
    for number, point in enumerate(front):
        fault = mismatch(point, problem)
        if fault or front.names != problem.names:
            raise InputError(
                f"The problem no longer matches the saved front: at point {number}, "
                f"{fault or 'its objectives have other names'}. Solve it again."
            )


def program_for(fresh: Problem) -> StochasticProgram:
    if (program := program_of(fresh)) is None:
        raise InputError("This problem has no scenarios; build it with pareto.mean_risk.")
    return program


def check_same_objectives(front: Front, fresh: Problem, program: StochasticProgram) -> None:
    measure, sense = program.risk.measure, program.risk.sense
    same = front.names[:2] == fresh.names[:2]

    def gives_the_risk(point: Point) -> bool:
        assert point.outcomes is not None and front.probabilities is not None
        own = measure._on_tree(
            point._nodes.branching if point._on_tree else None, front.probabilities
        )
        risk = own.evaluate(point.outcomes, front.probabilities, sense)
        return abs(risk - point.values[1]) <= 1e-8 * np.abs(np.r_[point.outcomes, risk]).max()

    if measure._nominal is measure:
        same = same and all(map(gives_the_risk, front))
    else:
        # It may hold the fresh scenarios' features, which say nothing of the front's.
        same = same and front.objectives[1].measure == measure.title
    if not same:
        raise InputError(
            f"The fresh problem has {fresh.names[0]} and {measure!r}, but the front was made for "
            f"{front.names[0]} and {front.objectives[1].title}. Build both in the same way."
        )
