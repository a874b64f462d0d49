"""What one unit of cost in each scenario counts for in a point's duals."""

import numpy as np

from pareto.base.labels import Floats
from pareto.plain.problem import PlainProblem, program_of
from pareto.program.extensive import SCENARIO_ROWS
from pareto.program.program import StochasticProgram
from pareto.program.stages import AUXILIARY
from pareto.risk import Mean
from pareto.search.duals import Duals

# A weight below this share of the scenario's probability is a solver's rounding error.
NEGLIGIBLE = 1e-7


def scenario_weights(problem: PlainProblem, duals: Duals) -> Floats:
    """The dual of a constant added to each scenario's cost: its probability, plus the risk's rate
    times its share in the risk. It is read from the rows that define the costs, so it holds for
    any measure. NaN if a problem was put together without those rows."""
    program = program_of(problem)
    assert program is not None
    chances, sign = program.tree.probabilities, problem.signs[0]
    if SCENARIO_ROWS not in problem.constraints:
        return np.full(chances.size, np.nan)
    weights = sign * duals.rows[problem.constraints[SCENARIO_ROWS].positions]
    if program.keeps_goals:
        weights = weights + _of_further_objectives(problem, program, duals)
    return np.where(np.abs(weights) > NEGLIGIBLE * chances, weights, 0.0) * (chances > 0)


def _of_further_objectives(
    problem: PlainProblem, program: StochasticProgram, duals: Duals
) -> Floats:
    """What the objectives add that are further measures of the same cost."""
    chances, outcomes = program.tree.probabilities, program.joined.outcomes
    is_auxiliary = program.extensive.stages.of_column == AUXILIARY
    on_auxiliary = abs(problem.A) @ is_auxiliary > 0
    on_auxiliary &= (
        abs(problem.A[:, problem.squares[:, 0]]) @ is_auxiliary[problem.squares[:, 0]] == 0
    )
    # Each measure but a further mean has one equality for the common cost, then one a scenario.
    defining = np.flatnonzero(on_auxiliary & (problem.row_lower == problem.row_upper))
    blocks = iter(problem.signs[0] * duals.rows[defining].reshape(-1, chances.size + 1)[1:, 1:])
    cost, weights = outcomes[0], np.zeros(chances.size)
    for goal, rate in zip(program.goals[2:], np.nan_to_num(duals.rates[1:]), strict=True):
        own = rate * chances if type(goal.measure) is Mean else next(blocks)
        matrix, offsets = outcomes[goal.outcome]
        if np.array_equal(offsets, cost.offsets) and (matrix != cost.matrix).nnz == 0:
            weights += own * goal.sign * program.risk.sign
    return weights
