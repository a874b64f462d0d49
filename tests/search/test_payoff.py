import numpy as np
import pytest

import pareto
from pareto.runtime.run import Run
from pareto.search.payoff import _is_good_end
from pareto.search.program import Query, Solution
from pareto.search.relaxed import Relaxed
from pareto.search.team import Team


@pytest.mark.parametrize(("excess", "good"), [(1e-12, True), (1e-3, False)])
def test_a_large_models_end_may_lie_on_its_margin_to_within_rounding(excess, good, monkeypatch):
    """A repair under that very limit puts it there, and the alternative is a full MIP."""
    monkeypatch.setattr("pareto.search.worker.SMALL", 0)
    problem = pareto.Problem.from_matrices(np.eye(2), [[1, 1]], 10, np.inf, 0, 20)
    team = Team(problem, Run("highs"))
    query, corner = Query.on(0, team.program.no_limits), np.array([0.0, 10.0])
    team.known.prove(query, 0.0)
    values = np.array([0.0, 10.1 + excess])
    end, guide = Solution(values, values), Relaxed(query, corner, corner, np.zeros(2))
    assert _is_good_end(team.worker(0), 0, end, guide, np.full(2, 0.1)) is good
