from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto_problems.retailer.default_case import default_tables
from tests.problems.retailer import checker

PRICES = default_tables()["periods"]["pool_price"].to_numpy()


def tiny_tables(seed):
    """A negative price, unequal durations, and offers that can exceed the demand."""
    random = np.random.default_rng(seed)
    draw, columns = random.uniform, {name: t.columns for name, t in default_tables().items()}
    rows = {
        "periods": [
            (t, "", draw(30, 90), draw(30, 60) * (-1) ** (t == 2), t / 2) for t in (1, 2, 3)
        ],
        "forwards": [("F", "a", 1, 3, draw(30, 70), 15), ("F", "b", 2, 3, draw(30, 70), 10)],
        "forward_dr": [("D", "a", 1, 1, draw(30, 70), 10), ("E", "c", 3, 9, draw(30, 70), 5)],
        "options": [(o, t, draw(30, 80), draw(5, 30)) for o, t in product("xy", (1, 2, 3))][1:],
        "rewards": [(1, j, 15 * j, draw(25, 40) * (j + 1)) for j in range(3)]
        + [(3, j, 10 * j, draw(25, 35) * j) for j in (1, 2)],
    }
    return {name: pd.DataFrame(rows[name], columns=columns[name]) for name in rows}


@pytest.mark.parametrize(("seed", "volume"), [(0, "contracted"), (2, "printed")])
def test_horizons_agree_with_enumeration(seed, volume):
    tables = tiny_tables(seed)
    prices = tables["periods"]["pool_price"].to_numpy()
    model = pareto.InfoGap.linear(pareto.load("retailer", tables, option_volume=volume))
    for function, way in ((pareto.robustness, 1), (pareto.opportunity, -1)):
        curve = function(model, deviations=[0.05, 0.6])
        assert curve.optimum == approx(checker.least_cost(tables, prices, volume == "printed"))
        for result in curve:
            moved = prices + way * result.horizon * np.abs(prices)
            fixed, pool = checker.check(tables, result.point)
            assert checker.least_cost(tables, moved, volume == "printed") == approx(result.target)
            assert fixed + pool @ moved == approx(result.target)
            assert fixed + pool @ prices == approx(result.at_forecast)


def test_the_printed_options_escape_their_penalty():
    tables = tiny_tables(0)
    tables["options"]["price"] = 500.0

    def cost(data, **parameters):
        return pareto.optimise(pareto.load("retailer", data, **parameters)).value

    without = cost({**tables, "options": tables["options"][:0]})
    volume = (tables["options"]["volume"] * tables["options"]["period"] / 2).sum()
    assert cost(tables, option_volume="printed") == approx(without)
    assert cost(tables, penalty=0.3) == approx(without + 0.3 * 500 * volume)


def test_the_pool_alone_is_enough():
    periods = pd.DataFrame({"period": [1, 2], "demand": [10, 5], "pool_price": [30, -20]})
    point = pareto.optimise(pareto.load("retailer", {"periods": periods})).point
    assert point.values == approx([200, 400])


def test_a_block_that_covers_no_period_is_refused():
    tables = tiny_tables(0)
    tables["forwards"].loc[1, "first_period"] = 7
    with pytest.raises(pareto.InputError, match="contract F, block b: no period lies between"):
        pareto.load("retailer", tables)


@pytest.fixture(scope="module")
def problem():
    return pareto.load("retailer")


@pytest.fixture(scope="module")
def curve(problem):
    return pareto.robustness(pareto.InfoGap.linear(problem), deviations=[0.02, 0.06, 0.2])


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "adaptive", "nsga2"])
def test_every_method_gives_points_that_the_checker_confirms(problem, method):
    options = {"evaluations": 40, "population": 10} if method == "nsga2" else {"points": 3}
    if method == "adaptive":
        options = {"tolerance": 0.2}
    front = pareto.solve(problem, method, time_limit=120, **options)
    assert front.complete
    point = front.points[len(front) // 2]
    fixed, pool = checker.check(default_tables(), point)
    assert point.values == approx([fixed + pool @ PRICES, pool @ PRICES])
    assert point.tables["sources"]["cost"].sum() == approx(point.values[0])
    assert point.tables["purchases"]["pool"].to_numpy() == approx(pool)


def test_a_robust_plan_meets_its_target_inside_its_horizon_and_no_farther(curve):
    random = np.random.default_rng(0)
    errors = [random.uniform(-1, 1, (3000, 32)), random.choice([-1, 1], (3000, 32)), np.ones(32)]
    for result in curve:
        fixed, pool = checker.check(default_tables(), result.point)
        costs = fixed + PRICES * (1 + result.horizon * np.vstack(errors)) @ pool
        assert costs.max() <= result.target + 1e-3
        assert fixed + PRICES * (1 + result.horizon + 1e-6) @ pool > result.target + 1


def test_robustness_agrees_with_the_front(problem, curve):
    front = pareto.solve(problem, "weighted-sum", points=41)
    cost, exposure = front.values.T
    for result in curve:
        read_off = ((result.target - cost) / exposure).max()
        assert result.horizon * 0.995 <= read_off <= result.horizon + 1e-9
        # With a point of the front at the plan's own exposure, the two agree exactly.
        point = pareto.optimise(problem, limits={"pool_exposure": result.point.values[1]}).point
        assert (result.target - point.values[0]) / point.values[1] == approx(result.horizon)


def test_demand_response_lowers_cost_and_raises_robustness(curve):
    without = pareto.robustness("retailer", [each.target for each in curve], demand_response=False)
    assert curve.optimum < without.optimum
    assert without[0].status == "never"
    assert (without.horizons[1:] < curve.horizons[1:]).all()
    assert set(without[2].point.variables) == {"pool", "forwards"}


def test_risk_aversion_moves_purchases_from_the_pool_to_contracts(problem, curve):
    taking = pareto.opportunity(pareto.InfoGap.linear(problem), deviations=0.06)[0]
    points = curve[1].point, pareto.optimise(problem).point, taking.point
    energy = pd.concat([p.tables["sources"].set_index("source")["energy"] for p in points], axis=1)
    assert (np.diff(energy.loc["pool"]) > 0).all()
    assert (np.diff(energy.drop("pool")) < 0).all()
