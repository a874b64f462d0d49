from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pareto
from pareto.infogap.named import load_named
from pareto_problems.dr_aggregator.default_case import default_tables
from tests.problems.dr_aggregator import checker


def tiny_tables(seed, hours=4):
    """Negative prices, hours that buy, tight limits, uneven curves and extreme participation."""
    random = np.random.default_rng(seed)
    tables = default_tables()
    labels, consumers = range(1, hours + 1), list(tables["tariffs"]["consumer"].unique())
    lowest = random.uniform(-25, 5, hours)
    tables["hours"] = pd.DataFrame(
        {
            "hour": labels,
            "period": random.choice(["peak", "off-peak"], hours),
            "price": random.uniform(-30, 80, hours),
            "participation": random.choice(
                [0, 0.3, 0.6, 0.9, 1], hours, p=[0.1, 0.3, 0.3, 0.2, 0.1]
            ),
            "offer_min": lowest,
            "offer_max": lowest + random.uniform(5, 50, hours),
        }
    )
    tables["demand"] = pd.DataFrame(product(labels, consumers), columns=["hour", "consumer"])
    tables["demand"]["demand"] = random.uniform(20, 150, hours * 3)
    rows = []
    for hour, consumer in product(labels, consumers):
        curve = random.uniform(1, [12, 40], (random.integers(1, 3), 2)).cumsum(axis=0)
        rows += [(hour, consumer, step, *values) for step, values in enumerate(curve, start=1)]
    tables["rewards"] = pd.DataFrame(rows, columns=tables["rewards"].columns)
    return tables


def optimum(problem):
    return pareto.optimise(problem, {problem.names[1]: 1}, time_limit=60).point


@pytest.mark.parametrize("seed", range(2))
def test_worst_and_best_cases_agree_with_enumeration(seed):
    tables = tiny_tables(seed)
    model, hours = load_named("dr-aggregator", tables, {}), checker.read_hours(tables)
    for pair in ((0, 0), (0.4, 0), (0, 0.3), (0.5, 0.02), (0.9, 0.6), (2.5, 1.7)):
        point = optimum(model.separate(*pair))
        plan = checker.read_plan(hours, point)
        best = sum(hour.safest(hour.outcomes(*pair)) for hour in hours.values())
        assert point.values == approx([checker.forecast_profit(plan), best], abs=1e-4)
        assert checker.profit_range(plan, *pair)[0] == approx(best, abs=1e-4)
        assert point.tables["worst_case"]["profit"].sum() == approx(best, abs=1e-4)
    for horizon in (0, 0.03, 0.3, 1.6):
        point = optimum(model.best_case(horizon))
        plan = checker.read_plan(hours, point)
        best = sum(hour.luckiest(horizon, horizon) for hour in hours.values())
        assert point.values == approx([checker.forecast_profit(plan), best], abs=1e-4)
        assert checker.profit_range(plan, horizon, horizon)[1] == approx(best, abs=1e-4)
        assert point.tables["best_case"]["profit"].sum() == approx(best, abs=1e-4)


def safest_at_known_participation(hour, prices):
    """Over all steps at once. Profit has kinks only where the offer or the imbalance is 0."""
    totals = np.zeros((1, 2))
    for consumer, curve in hour.curves.items():
        own = [hour.totals({consumer: step}) for step in curve]
        totals = (totals[:, None] + own).reshape(-1, 2)
    loads, payments = totals.T
    merged = replace(hour, curves={"all": {0: (loads, payments / np.where(loads, loads, 1))}})
    kinks = hour.offer_min, 0, hour.participation * loads - hour.tou, hour.offer_max
    offers = np.clip(np.broadcast_arrays(*kinks), hour.offer_min, hour.offer_max)
    corners = np.unique(hour.outcomes(0, prices), axis=0)
    return np.min([merged.profit(offers, {"all": 0}, each) for each in corners], axis=0).max()


def test_a_wide_horizon_for_prices_at_the_papers_scale_agrees_with_enumeration():
    tables = pareto.load_tables("dr-aggregator", case="paper-scale")
    point = optimum(pareto.load("dr-aggregator", tables, uncertain="prices", horizon=0.5))
    hours = checker.read_hours(tables)
    best = sum(safest_at_known_participation(hour, 0.5) for hour in hours.values())
    assert point.values[1] == approx(best, abs=1e-3)
    plan = checker.read_plan(hours, point)
    assert checker.profit_range(plan, 0, 0.5)[0] == approx(best, abs=1e-3)


def test_the_best_participation_can_lie_inside_its_range():
    tables = tiny_tables(0, hours=1)
    tables["hours"].loc[0, ["price", "participation", "offer_min", "offer_max"]] = 100, 0.5, 0, 6
    tables["demand"]["demand"] = 0.0
    tables["rewards"] = pd.DataFrame(
        [(1, "industrial", 0, 0, 95), (1, "industrial", 1, 10, 99)],
        columns=tables["rewards"].columns,
    )
    model = load_named("dr-aggregator", tables, {"uncertain": "participation"})
    point = optimum(model.best_case(0.8))
    # Each MWh costs 95 and earns 100 up to the limit of 6, but only 90 beyond it.
    assert point.values[1] == approx(30)
    assert point.tables["best_case"]["participation"][0] == approx(0.6)


def test_the_papers_rule_agrees_with_enumeration():
    tables = tiny_tables(3)
    hours = checker.read_hours(tables).values()
    model = load_named("dr-aggregator", tables, {"rule": "paper"})
    for horizon in (0.1, 0.6, 1):
        best = sum(hour.safest([(1 - horizon) * hour.forecast()]) for hour in hours)
        assert optimum(model.worst_case(horizon)).values[1] == approx(best, abs=1e-4)


def test_a_front_with_fixed_offers_agrees_with_enumeration():
    tables = tiny_tables(4, hours=3)
    tables["hours"] = tables["hours"].assign(offer_min=-20.0, offer_max=-20.0, participation=0.6)
    tables["hours"]["price"] = [30.0, 40.0, 55.0]
    steps = [(t, "industrial", j, 4 * j, 5 * j + t) for t in (1, 2, 3) for j in range(7)]
    tables["rewards"] = pd.DataFrame(steps, columns=tables["rewards"].columns)
    values = np.zeros((1, 2))
    for hour in checker.read_hours(tables).values():
        own = [
            (hour.profit(-20, steps, hour.forecast()), hour.profit(-20, steps, outcomes).min())
            for outcomes in [hour.outcomes(0.6, 0.6)]
            for steps in hour.choices()
        ]
        values = (values[:, None] + own).reshape(-1, 2)
    front = pareto.solve(pareto.load("dr-aggregator", tables, horizon=0.6), points=5)
    assert front.complete and len(front) > 2
    assert front.values.max(axis=0) == approx(values.max(axis=0))
    for point in front.values:
        assert np.abs(values - point).max(axis=1).min() < 1e-6
        assert not ((values > point - 1e-6).all(axis=1) & (values > point + 1e-4).any(axis=1)).any()


@pytest.fixture(scope="module")
def problem():
    return pareto.load("dr-aggregator")


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "adaptive", "nsga2"])
def test_every_method_gives_points_that_the_checker_confirms(problem, method):
    options = {"evaluations": 40, "population": 10} if method == "nsga2" else {"points": 3}
    if method == "adaptive":
        options = {"tolerance": 0.2}
    front = pareto.solve(problem, method, time_limit=120, **options)
    hours = checker.read_hours(default_tables())
    assert front.complete
    for point in front.points[:3]:
        plan = checker.read_plan(hours, point)
        true = checker.forecast_profit(plan), checker.profit_range(plan, 0.2, 0.2)[0]
        assert point.values == approx(true)
        assert point.tables["schedule"]["profit"].sum() == approx(true[0])


def test_time_of_use_percentages(problem):
    consumers = pareto.optimise(problem).point.tables["consumers"]
    table = consumers.merge(default_tables()["demand"]).set_index(["consumer", "hour"])
    change = 100 * table["time_of_use"] / table["demand"]
    for consumer, expected in {
        "residential": (-4.031, 1.180),
        "commercial": (-2.808, 1.090),
        "industrial": (-11.541, 6.704),
    }.items():
        by_hour = [expected[0] if 9 <= hour <= 22 else expected[1] for hour in range(1, 25)]
        assert list(change[consumer]) == approx(by_hour, abs=5e-4)
    assert problem.integer.sum() == 24 * 25 * 3


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("hours", lambda t: t.assign(offer_min=99.0), "hour 1: offer_min 99 is above"),
        ("demand", lambda t: t[1:], "demand has no row for hour 1 and consumer residential"),
        ("tariffs", lambda t: t[1:], "tariffs has no row for period peak and consumer residential"),
        ("tariffs", lambda t: t.assign(initial_price=0), "period peak: initial_price is 0"),
        ("rewards", lambda t: t.assign(step=t["step"] - 1), "step 0 means no reduction"),
        ("rewards", lambda t: t.assign(reward=99 - t["step"]), "step 2: reward is 97"),
    ],
)
def test_faulty_tables_are_named(name, change, message):
    tables = tiny_tables(0)
    with pytest.raises(pareto.InputError, match=message):
        pareto.load("dr-aggregator", {**tables, name: change(tables[name])})


def test_the_papers_rule_is_refused_above_one():
    with pytest.raises(pareto.InputError, match="at most 1"):
        pareto.load("dr-aggregator", rule="paper", horizon=1.5)
