"""Every method on every engine and solver, on a two-stage model small enough to list."""

import itertools

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto
from pareto.methods import METHODS
from pareto.runtime.run import Run
from pareto.search.context import Context
from pareto.search.engines import ENGINES
from pareto.search.engines.relaxation import tree_search
from pareto.search.model import ScaledModel
from pareto.search.recourse.two_stage import TwoStage
from pareto.search.subproblem import Subproblem
from tests.oracles import non_dominated
from tests.search.test_gaps import covering_gap
from tests.sweeps import sweep

SCENARIOS, PLANTS, OFFERS = 5, 6, 3
SHORTAGE_PRICE = 30
# A row may be short by the feasibility tolerance, which saves that much shortage.
LEEWAY = SHORTAGE_PRICE * 1e-6


@pytest.fixture(scope="module", params=[1, 2])
def case(request):
    """Build plants now; later buy whole offers and pay for what is still short."""
    rng = np.random.default_rng(request.param)
    size, price = rng.integers(2, 9, PLANTS), rng.uniform(9, 13, PLANTS)
    lots, lot_price = rng.integers(2, 7, OFFERS), rng.uniform(14, 28, (SCENARIOS, OFFERS))
    demand = rng.uniform(4, 30, SCENARIOS)
    plant, offer = pd.RangeIndex(PLANTS, name="plant"), pd.RangeIndex(OFFERS, name="offer")
    scenario = pd.RangeIndex(SCENARIOS, name="scenario")
    model = linopy.Model()
    built = model.add_variables(coords=[plant], binary=True, name="built")
    bought = model.add_variables(coords=[scenario, offer], binary=True, name="bought")
    short = model.add_variables(0, coords=[scenario], name="short")
    supply = (built * pd.Series(size, plant)).sum() + (bought * pd.Series(lots, offer)).sum("offer")
    model.add_constraints(supply + short >= pd.Series(demand, scenario), name="demand")
    cost = (
        (built * pd.Series(size * price, plant)).sum()
        + (bought * xr.DataArray(lots * lot_price, [scenario, offer])).sum("offer")
        + SHORTAGE_PRICE * short
    )
    problem = pareto.mean_risk(model, cost=cost, risk=pareto.CVaR(0.6))

    baskets = np.array(list(itertools.product((0, 1), repeat=OFFERS)))
    outcomes = {}
    for plan in itertools.product((0, 1), repeat=PLANTS):
        missing = np.maximum(demand[:, None] - size @ plan - baskets @ lots, 0)
        recourse = (lots * lot_price) @ baskets.T + SHORTAGE_PRICE * missing
        outcomes[plan] = (size * price) @ plan + recourse.min(axis=1)
    values = [(costs.mean(), np.sort(costs)[-2:].mean()) for costs in outcomes.values()]
    return problem, non_dominated(values), outcomes


@sweep(3, method=METHODS, engine=ENGINES, pair=[("highs", 0.02), ("highs", 0.3), ("gurobi", 0.1)])
def test_claims_are_true(case, method, engine, pair):
    (problem, exact, outcomes), (solver, tolerance) = case, pair
    proves = METHODS[method].proves
    settings = {"tolerance": tolerance, "engine": engine, "solver": solver}
    settings |= {"points": 5} if proves else {"evaluations": 6}
    front = pareto.solve(problem, method, jobs=1 + (tolerance < 0.1), **settings)
    assert front.complete and front.engine == engine, front.reason
    for point in front:
        assert (point.outcomes >= outcomes[tuple(point["built"].astype(int))] - LEEWAY).all()
        recomputed = point.outcomes.mean(), np.sort(point.outcomes)[-2:].mean()
        assert point.values == pytest.approx(recomputed)
        if proves:
            beaten = ((point.values - exact) / front.ranges).min(axis=1).max()
            assert beaten <= point.gap + 1e-5 <= tolerance + 2e-5
    if proves:
        assert covering_gap(front, exact) <= front.overall_gap + 1e-5
        assert (
            front.values.min(axis=0) <= exact.min(axis=0) + tolerance * front.ranges + 1e-6
        ).all()


@pytest.mark.parametrize(("gap", "closes"), [(12.0, True), (1e-3, False)])
def test_the_tree_branches_on_the_plan_alone(case, gap, closes):
    """So it cannot close a gap that is narrower than that of the scenarios' own relaxation."""
    problem, exact, _ = case
    context = Context(ScaledModel(problem), Run("highs", 1), "relaxation")
    session, limit = context.session(0), exact[:, 1].max() + 1
    subproblem, least = Subproblem.minimise(0, np.array([np.inf, limit])), exact[:, 0].min()
    assert (
        tree_search.TreeSearch(session, session.tree, subproblem, gap).run(session._lend) == closes
    )
    bound, best = context.bounds.bound(subproblem), context.archive.best(subproblem)
    assert bound <= least + LEEWAY <= best.values[0] + 2 * LEEWAY
    assert (best.values[0] - bound <= gap) == closes
    assert session.decisions.columns.tolist() == list(range(PLANTS))
    assert closes or session.tree.splits


def test_recourse_solves_each_scenario_alone(case):
    problem, _, outcomes = case
    plan = np.array([1.0, 0, 0, 1, 0, 0])
    evaluator = TwoStage(ScaledModel(problem), Run("highs")).evaluator
    recourse = np.array([evaluator.solve(index, plan)[0] for index in range(SCENARIOS)])
    assert evaluator.outcomes(plan, recourse)[:, 0] == pytest.approx(outcomes[tuple(plan)])
