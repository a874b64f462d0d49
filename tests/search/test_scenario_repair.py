"""Scenario repair, on a model in which rounding the LP is known to be a poor answer."""

import gurobipy as gp
import numpy as np
import pytest

import pareto
from pareto.runtime.run import Run
from pareto.search.heuristics.scenarios import ScenarioRepair
from pareto.search.model import ScaledModel
from pareto.search.recourse import Recourse
from pareto.search.stacks import stacks_of
from pareto.solvers.gurobi import environment

DEMANDS = np.array([3.5, 3.4, 3.3, 3.2])


@pytest.fixture
def recourse():
    """The LP buys part of a large lot. Rounding that up costs 10, and a small lot only 4."""
    model = gp.Model(env=environment())
    own = model.addVar(ub=1, name="own")
    large, small = (model.addMVar(4, ub=3, vtype="I", name=name) for name in ("large", "small"))
    model.addConstr(own + 10 * large + 3 * small >= DEMANDS)
    costs = [each.item() for each in 10 * large + 4 * small]
    problem = pareto.mean_risk(model, costs, risk=pareto.CVaR(0.5), first_stage=[own])
    return Recourse(ScaledModel(problem), Run("highs", 1))


def costs(repair, recourse, own, stacks):
    model, relaxed = recourse.model, np.zeros(recourse.model.integer.size)
    relaxed[:5] = own, *(DEMANDS - own) / 10
    for x in repair(relaxed / model.units, 0.01, 1, stacks):
        assert model.checked(x)
        yield (recourse.losses @ x).tolist()


@pytest.mark.parametrize("stacked", [False, True])
def test_a_repair_goes_on_from_the_best_that_the_nearest_plan_had(recourse, stacked):
    repair, stacks = ScenarioRepair(recourse), stacks_of(recourse, np.arange(4), 2) * stacked
    assert next(costs(repair, recourse, 0.5, stacks)) == pytest.approx([10] * 4)
    assert [*costs(repair, recourse, 0.5, stacks)][-1] == pytest.approx([4] * 4)
    assert next(costs(repair, recourse, 0.6, stacks)) == pytest.approx([4] * 4)
    # A small lot no longer covers the first two demands, so their stack is infeasible.
    assert next(costs(repair, recourse, 0.35, stacks))[2:] == pytest.approx([4, 4])
    assert [*costs(repair, recourse, 0.35, stacks)][-1] == pytest.approx([8, 8, 4, 4])
