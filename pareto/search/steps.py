"""Objectives that move in steps, as a sum of integers does."""

from fractions import Fraction
from math import lcm

import numpy as np

from pareto.base.labels import Floats
from pareto.plain.problem import PlainProblem

LARGEST_DENOMINATOR = 1000


def stepped_objectives(problem: PlainProblem) -> tuple[Floats, Floats, Floats]:
    """The objectives' costs and offsets, and the step of each; 0 if it varies continuously.

    A variable that an equality sets is replaced by its definition if all objectives then step.
    """
    fixed = problem.lower == problem.upper
    candidates = [(problem.costs, problem.offsets)]
    if problem.integer.any() and problem.stages is None:
        candidates.insert(0, _substituted(problem))
    for costs, offsets in candidates:
        # A fixed column only adds a constant, which need not be a whole number of steps.
        offsets, costs = offsets + costs @ np.where(fixed, problem.lower, 0.0), costs * ~fixed
        steps = np.array([0.0 if row[~problem.integer].any() else _step(row) for row in costs])
        if steps.all():
            break
    return costs, offsets, steps


def _substituted(problem: PlainProblem) -> tuple[Floats, Floats]:
    """The objectives without the continuous columns that equalities define from integers."""
    equalities = np.flatnonzero(problem.row_lower == problem.row_upper)
    matrix, sides = problem.A[equalities], problem.row_upper[equalities]
    unknown = ~problem.integer & (problem.lower != problem.upper)
    definitions = []
    while (rows := np.flatnonzero((matrix != 0) @ unknown.astype(int) == 1)).size:
        pivots = (matrix[rows] * unknown).tocoo()
        pivots.eliminate_zeros()
        columns, first = np.unique(pivots.col, return_index=True)
        definitions.append((rows[pivots.row[first]], columns, pivots.data[first]))
        unknown[columns] = False
    costs, offsets = problem.costs, problem.offsets
    for rows, columns, coefficients in reversed(definitions):
        factors = costs[:, columns] / coefficients
        costs, offsets = costs - factors @ matrix[rows], offsets + factors @ sides[rows]
        costs[:, columns] = 0.0
    return costs, offsets


def _step(costs: Floats) -> float:
    magnitudes = np.unique(np.abs(costs[costs != 0]))
    if magnitudes.size == 0:
        return 1.0
    # Money in millions steps as money does, so the least cost's power of ten is tried as a unit.
    for unit in (1.0, 10.0 ** np.floor(np.log10(magnitudes[0]))):
        denominator = 1
        for magnitude in magnitudes / unit:
            fraction = Fraction(magnitude).limit_denominator(LARGEST_DENOMINATOR)
            denominator = lcm(denominator, fraction.denominator)
            if abs(fraction - magnitude) > 1e-14 * magnitude or denominator > LARGEST_DENOMINATOR:
                break
        else:
            whole = np.round(magnitudes / unit * denominator)
            if whole[-1] < 2**52:
                return float(np.gcd.reduce(whole.astype(np.int64)) / denominator * unit)
    return 0.0
