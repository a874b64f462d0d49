import numpy as np
import pytest

import pareto
from pareto.methods.payoff import is_optimum
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines import SMALL
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Solution, Subproblem


@pytest.mark.parametrize(("excess", "good"), [(1e-12, True), (1e-3, False)])
def test_a_large_models_end_may_lie_on_its_margin_to_within_rounding(excess, good):
    """A repair under that very bound puts it there, and the alternative is a full MIP."""
    costs = np.eye(2, SMALL + 1)
    problem = pareto.Problem.from_matrices(costs, [costs.sum(axis=0)], 10, np.inf, 0, 20)
    context = Context(ScaledModel(problem), Run("highs"), "relaxation")
    context.bounds.add(Subproblem.minimise(0, context.model.no_epsilon), 0.0)
    end = Solution(np.zeros(0), np.array([0.0, 10.1 + excess]))
    assert is_optimum(context, 0, end, np.array([0.0, 10.0]), np.full(2, 0.1)) is good
