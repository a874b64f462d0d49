"""What is done with the points of a quadratic model: evaluation, prices, backtests and more."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize

import pareto
from pareto.errors import InputError
from tests.quadratic.models import demands, supplier, supplier_costs, supplier_model, two_plants


def least(function):
    return optimize.minimize_scalar(function, bounds=(0, 200), options={"xatol": 1e-9})


@pytest.fixture(scope="module")
def front():
    return pareto.solve(supplier(), points=3)


def test_plans_get_their_exact_costs_in_fresh_scenarios(front):
    plans = {"ours": front[1], "naive": {"ahead": 70}}
    result = pareto.evaluate(plans, supplier(60, 1), keep=["plant"])
    for label, ahead in (("ours", front[1]["ahead"]), ("naive", 70)):
        np.testing.assert_allclose(
            result.outcomes[label], supplier_costs(ahead, demands(60, 1)), 1e-10
        )
    assert result["plant"].max() == pytest.approx(80)


def test_a_sampler_draws_the_same_costs(front):
    sampler = pareto.Sampler(supplier(3), lambda *draw: {"rhs": {"supply": demands(*draw)}})
    found = pareto.evaluate(front[0], sampler, scenarios=700, seed=2).outcomes.iloc[:, 0]
    np.testing.assert_allclose(found, supplier_costs(front[0]["ahead"], demands(700, 2)), 1e-10)
    np.testing.assert_allclose(pareto.solve(sampler(8, 0), points=3).values, front.values, 1e-9)


@pytest.mark.parametrize("pool", [None, 200])
def test_a_true_gap_covers_the_real_one(front, pool):
    everyone = np.linspace(40, 220, 20_001)
    best = least(lambda ahead: supplier_costs(ahead, everyone).mean()).fun
    real = supplier_costs(front[0]["ahead"], everyone).mean() - best
    table = pareto.validate(front, supplier, scenarios=20, replications=4, pool=pool).to_frame()
    assert 0.3 * real < table["true_gap_expected_cost"].max() < 0.2 * best


def test_a_further_quadratic_objective_is_kept_to_out_of_sample(tmp_path):
    def build(count, seed):
        model, cost = supplier_model(demands(count, seed))
        wear = model["plant"] * model["plant"]
        return pareto.mean_risk(model, cost, objectives={"wear": wear})

    front = pareto.solve(build(6, 0), points=3, limits={"wear": 900})
    point = max(pareto.Front.load(front.save(tmp_path)), key=lambda each: each["wear"])
    # The same scenarios twice over, so that the point's own recourse cannot be looked up.
    model, cost = supplier_model(np.tile(demands(6, 0), 2))
    twice = pareto.mean_risk(model, cost, objectives={"wear": model["plant"] * model["plant"]})
    result = pareto.evaluate(point, twice, keep=["plant"])
    found = result.to_frame().iloc[0]
    assert (found["expected_cost"], found["wear"]) == pytest.approx(point.values[[0, 2]], rel=1e-3)
    assert found["wear"] == pytest.approx((result["plant"] ** 2).mean(), rel=1e-9)


def test_prices_are_marginal_costs():
    problem = two_plants()
    front = pareto.solve(problem, points=4)
    # At x = 5 the cost falls by 6 y - 2 x = 20 for a unit of x, and more demand costs 6 y.
    assert front[1].rates(problem)["co2"] == pytest.approx(20, rel=1e-5)
    assert front[0].rates(problem)["co2"] == pytest.approx(0, abs=1e-4)
    problem = supplier()
    point = pareto.solve(problem, points=3)[0]
    result = pareto.prices(point, problem)
    wanted = np.where(point["plant"] > 1e-9, np.minimum(10 + 0.5 * point["plant"], 50), 0)
    assert result.weights["weight"].to_numpy() == pytest.approx(np.full(8, 1 / 8), rel=1e-3)
    assert result["supply"].to_numpy() == pytest.approx(wanted / 8, rel=1e-3, abs=1e-6)


def test_the_value_of_information_is_the_closed_forms():
    demand = demands(8, 0)
    recourse = least(lambda ahead: supplier_costs(ahead, demand).mean()).fun
    seen = np.mean([least(partial(supplier_costs, demand=each)).fun for each in demand])
    naive = least(partial(supplier_costs, demand=demand.mean())).x
    value = pareto.value_of_information(supplier())
    assert value.evpi == pytest.approx(recourse - seen, rel=1e-6)
    assert value.vss == pytest.approx(supplier_costs(naive, demand).mean() - recourse, rel=1e-4)


def test_a_backtest_settles_at_the_exact_cost(front):
    def actual(period, state=None):
        return pareto.mean_risk(*supplier_model([100.0 + 60 * period]))

    policies = {"safe": lambda front: front[-1]}
    run = pareto.backtest(
        lambda period, state=None: supplier(), actual, range(2), policies=policies, points=2
    )
    np.testing.assert_allclose(run.outcomes["safe"], supplier_costs(front[-1]["ahead"], [100, 160]))


def test_info_gap_takes_a_quadratic_cost_and_refuses_a_best_case_that_is_not_convex():
    # The cost x² + 3 y² + α x is least at x = 7.5 - α / 8, where it is 75 + 7.5 α - α² / 16.
    curve = pareto.robustness(pareto.InfoGap.linear(two_plants()), targets=[101])
    assert curve.to_frame()["horizon"].iloc[0] == pytest.approx(60 - np.sqrt(3600 - 16 * 26), 1e-4)
    exposed = pareto.Problem.from_matrices(
        [[1, 2], [0, 0]], [[1, 1]], 10, 10, quadratic={"f2": np.eye(2)}
    )
    with pytest.raises(InputError, match="not convex"):
        pareto.opportunity(pareto.InfoGap.linear(exposed), targets=[5])


@pytest.mark.parametrize("size", ["small", "large"])
def test_scenarios_with_integers_and_an_indicator_are_exact_or_infeasible(size):
    gp = pytest.importorskip("gurobipy")

    def create(demand):
        """The plant costs 300 to start, and at most 100 can be had at the spot price."""
        model = gp.Model(env=environment)
        ahead, plant = model.addVar(0, 60, name="ahead"), model.addVar(0, 80, name="plant")
        spot, on = model.addVar(0, 100), model.addVar(vtype="B")
        model.addGenConstrIndicator(on, False, plant <= 0)
        model.addConstr(ahead + plant + spot >= demand)
        later = 0.25 * plant**2 + 10 * plant + 50 * spot + 300 * on
        model.setObjective(0.02 * ahead**2 + 30 * ahead + later)
        return model

    environment, fresh = gp.Env(params={"OutputFlag": 0}), np.array([20, 62, 66, 90, 200, 400.0])
    build = partial(pareto.Problem.from_scenarios, create, first_stage=["ahead"])
    for point in (front := pareto.solve(build([45.0, 50, 62, 190]), points=2, size=size)):
        ahead = point["ahead"]
        without = supplier_costs(ahead, 0) + 50 * np.maximum(fresh - ahead, 0)
        wanted = np.where(
            fresh < 300, np.minimum(supplier_costs(ahead, fresh) + 300, without), np.nan
        )
        found = pareto.evaluate(point, build(fresh)).outcomes.iloc[:, 0]
        np.testing.assert_allclose(found, wanted, rtol=1e-8)
    assert front.complete
    assert pareto.evaluate(front, build(fresh[:-1])).outcomes.notna().all(axis=None)
