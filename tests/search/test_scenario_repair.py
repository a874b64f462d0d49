"""Scenario repair, on a model in which rounding the LP is known to be a poor answer."""

import gurobipy as gp
import numpy as np
import pytest

import pareto
from pareto.runtime.run import Run
from pareto.search.model import ScaledModel
from pareto.search.recourse.repair import ScenarioRepair
from pareto.search.recourse.two_stage import TwoStage
from pareto.solvers.gurobi import environment

DEMANDS = np.array([3.5, 3.4, 3.3, 3.2])


@pytest.fixture
def problem():
    """The LP buys part of a large lot. Rounding that up costs 10, and a small lot only 4."""
    model = gp.Model(env=environment())
    own = model.addVar(ub=1, name="own")
    large, small = (model.addMVar(4, ub=3, vtype="I", name=name) for name in ("large", "small"))
    model.addConstr(own + 10 * large + 3 * small >= DEMANDS)
    costs = [each.item() for each in 10 * large + 4 * small]
    problem = pareto.mean_risk(model, costs, risk=pareto.CVaR(0.5), first_stage=[own])
    return TwoStage(ScaledModel(problem), Run("highs", 1), batches=2)


@pytest.mark.parametrize("batched", [False, True])
def test_a_repair_goes_on_from_the_best_that_the_nearest_plan_had(problem, batched):
    repair = ScenarioRepair(problem.evaluator, problem.probabilities, problem.tail)

    def costs(own):
        model, relaxed = problem.model, np.zeros(problem.model.integer.size)
        relaxed[:5] = own, *(DEMANDS - own) / 10
        plan, relaxed = problem.parts(model.from_user(relaxed))
        for recourse in repair(plan, relaxed, 0.01, batched=batched):
            solution = model.checked(problem.solution(plan, recourse))
            yield model.problem.stages.evaluate(model.to_user(solution.x)).tolist()

    assert next(costs(0.5)) == pytest.approx([10] * 4)
    assert [*costs(0.5)][-1] == pytest.approx([4] * 4)
    assert next(costs(0.6)) == pytest.approx([4] * 4)
    # A small lot no longer covers the first two demands, so their batch is infeasible.
    assert next(costs(0.35))[2:] == pytest.approx([4, 4])
    assert [*costs(0.35)][-1] == pytest.approx([8, 8, 4, 4])
