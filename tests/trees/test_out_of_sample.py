"""First stages on fresh trees, and policies along fresh paths. Neither may see the future."""

from dataclasses import replace
from functools import partial

import linopy
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pareto
from pareto.analysis.branches import tree_interval
from pareto.base.branching import Branching
from tests.trees import reservoirs
from tests.trees.reservoirs import by_dynamic_programming, case, cvar, mean, problem

NESTED, STEP = pareto.Nested(pareto.CVaR(0.6)), partial(cvar, level=0.6)


def first_release(point):
    return round(point.by_node("release").value[0])


def held(release):
    return {"release": release, "level": reservoirs.START - release}


@pytest.mark.parametrize("seed", range(3))
def test_each_end_goes_on_for_its_own_objective_on_a_fresh_tree(seed):
    front = pareto.solve(problem(case(seed), NESTED, True), points=2)
    fresh = case(seed + 10, (3, 2))
    table = pareto.validate(front, problem(fresh, NESTED, True)).to_frame()
    # A point may have spilled water in its first stage, if none of its own scenarios missed it.
    assert all(p.by_node("level").value[0] == 2 - first_release(p) for p in front)
    cheapest = by_dynamic_programming(fresh, mean, first_release(front[0]))
    safest = by_dynamic_programming(fresh, STEP, first_release(front[-1]))
    assert table.expected_cost.iloc[0] == pytest.approx(cheapest)
    assert len(front) == 1 or table.nested_cvar.iloc[-1] == pytest.approx(safest)


@pytest.mark.parametrize("risk", [NESTED, pareto.CVaR(0.6)], ids=repr)
def test_a_point_keeps_its_trade_off_in_the_later_stages(risk):
    data = case(0, (3, 3, 2), whole=False)
    built = problem(data, risk)
    front = pareto.solve(built, points=5)
    assert len(front) == 5
    own = pareto.evaluate(front, built).to_frame()[list(front.names)]
    assert own.to_numpy() == pytest.approx(front.values)
    # The same tree in another order is no longer recognised. Each point must come out on the front.
    found = pareto.evaluate(front, problem(data.among(list(range(len(data.labels)))[::-1]), risk))
    found = found.to_frame()[list(front.names)].to_numpy()
    assert found[[0, -1]] == pytest.approx(front.values[[0, -1]])
    for cost, level in found:
        limits = {front.names[1]: level + 1e-9}
        assert pareto.optimise(built, limits=limits).value == pytest.approx(cost, rel=1e-6)
    assert (np.diff(found[:, 1]) < 1e-9).all()
    assert found[0, 1] - 0.1 > found[2, 1] > found[-1, 1] + 0.1


def test_a_limit_holds_on_the_fresh_tree_where_it_can():
    data = case(0, (3, 3, 2), whole=False)
    limit = pareto.solve(problem(data), points=3).values[1, 1]
    point = pareto.optimise(problem(data), limits={"cvar": limit}).point
    again = problem(data.among(list(range(len(data.labels)))[::-1]))
    assert pareto.evaluate(point, again).to_frame().cvar.iloc[0] == pytest.approx(limit)
    dearer = problem(replace(data, price=3 * data.price))
    assert pareto.evaluate(point, dearer).to_frame().cvar.iloc[0] <= 3 * limit


def test_values_by_hand_go_on_for_the_least_expected_cost(tmp_path):
    data = case(2, (4, 2))
    plans = {release: held(release) for release in range(3)}
    asked = {"keep": "release", "risk": [NESTED, pareto.VaR(0.5)], "checkpoint": tmp_path}
    result = pareto.evaluate(plans, problem(data), **asked)
    expected = [by_dynamic_programming(data, mean, release) for release in plans]
    assert result.to_frame().expected_cost.tolist() == pytest.approx(expected)
    costs = result.outcomes[1].to_numpy()
    assert result.to_frame().nested_cvar[1] == pytest.approx(reservoirs.nested(data, costs, STEP))
    releases = result["release"][1].unstack().loc[data.labels]
    assert ((2 - releases) * data.price).sum(axis=1).tolist() == pytest.approx(costs)
    assert result.differences(0).expected_cost[2] == pytest.approx(expected[2] - expected[0])
    assert pareto.evaluate(plans, problem(data), **asked).outcomes.equals(result.outcomes)
    result.save(tmp_path / "saved")


def test_an_interval_counts_branches_and_not_scenarios():
    data = case(4, (30, 8))
    # What the first branching brings is all that matters, so its scenarios are one observation.
    branch = np.array([history[0] for history in data.histories])
    chances = 1 / np.bincount(branch)[branch] / (branch.max() + 1)
    data = replace(data, inflow=0 * data.inflow, price=data.price[:, [0, 1, 1]], chances=chances)
    result = pareto.evaluate(held(0), problem(data))
    values, row = result.outcomes.groupby(branch).first().iloc[:, 0], result.to_frame().iloc[0]
    low, high = stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))
    assert 1 <= (row.expected_cost_high - row.expected_cost_low) / (high - low) < 1.5


@pytest.mark.parametrize("measure", [pareto.Mean(), pareto.CVaR(0.8)], ids=repr)
def test_intervals_on_sampled_trees_hold_the_true_value(measure):
    """The total is normal, with a variance of 5. Most of that is shared by a branch's scenarios."""
    random, nodes = np.random.default_rng(0), np.repeat(np.arange(40), 10)
    branching, weights = Branching.of(400, {"noon": nodes.tolist()}), np.full(400, 1 / 400)
    true = 0 if measure == pareto.Mean() else 5**0.5 * stats.norm.pdf(stats.norm.ppf(0.8)) / 0.2
    held = 0
    for _ in range(200):
        costs = 2 * random.normal(size=40)[nodes] + random.normal(size=400)
        _, low, high = tree_interval(measure, [costs], weights, branching, "min", 0.95)
        held += low <= true <= high < np.inf
    assert held >= 184


def test_only_the_branch_that_fails_is_infeasible():
    data = case(2, (3, 2))
    dry = np.array([history[0] == 1 for history in data.histories])
    data = data.with_("inflow", (dry, 1), 0).with_("inflow", (np.flatnonzero(dry)[0], 2), -1)
    result = pareto.evaluate({"kept": held(0), "spent": held(2)}, problem(data))
    assert not result.infeasible["kept"].any()
    assert result.infeasible["spent"].tolist() == dry.tolist()
    rest = case(2, (3, 2)).among(np.flatnonzero(~dry).tolist())
    assert result.to_frame().expected_cost["spent"] == pytest.approx(
        by_dynamic_programming(rest, mean, 2)
    )


def test_a_branch_that_fails_takes_its_features_with_it():
    data = case(2, (3, 2))
    dry = np.array([history[0] == 1 for history in data.histories])
    data = data.with_("inflow", (dry, 1), 0).with_("inflow", (np.flatnonzero(dry)[0], 2), -1)
    risk = pareto.Robust(pareto.Mean(), wasserstein=1.0, features=data.price)
    result = pareto.evaluate(held(2), problem(data, risk))
    assert result.infeasible["plan"].tolist() == dry.tolist()
    rest = case(2, (3, 2)).among(np.flatnonzero(~dry).tolist())
    assert result.to_frame().expected_cost.item() == pytest.approx(
        by_dynamic_programming(rest, mean, 2)
    )


@pytest.mark.filterwarnings("ignore:No variable is decided")
def test_a_fresh_problem_that_knows_more_is_refused():
    data = case(1)
    front = pareto.solve(problem(data), points=2)
    early = {"period": {0: "first", 1: "last", 2: "last"}}
    with pytest.raises(pareto.InputError, match="has 2 stages, and not 3"):
        pareto.validate(front, problem(data, tree=None, stages=early))
    with pytest.raises(pareto.InputError, match="decides release at first, last, and not at"):
        pareto.evaluate(front, problem(data, stages=early))
    with pytest.raises(pareto.InputError, match="takes CVaR at 60% into account"):
        pareto.evaluate(
            pareto.solve(problem(case(0, (3, 3, 2), False)), points=2),
            problem(case(0, (2, 2, 2)), NESTED),
        )
    with pytest.warns(UserWarning, match="does not branch after the stage 't1'"):
        pareto.evaluate(front, problem(data, tree=data.tree.assign(t1=data.labels)))


def test_there_is_no_true_gap():
    def build(count, seed):
        return problem(case(seed))

    front = pareto.solve(build(0, 0), points=2)
    assert pareto.validate(front, build, scenarios=9).complete
    with pytest.raises(pareto.InputError, match="no true gap with more than two stages"):
        pareto.validate(front, build, replications=3)
    with pytest.raises(pareto.InputError, match="no true gap with more than two stages"):
        pareto.converge(build, true_gap=0.1)


def in_pyomo(data, risk, integer):
    model, cost = reservoirs.in_pyomo(data)
    tree = data.tree.reset_index(drop=True)
    return pareto.mean_risk(model, cost, data.chances, risk, tree=tree, stages={"T": data.timing})


def replayed(data, build, policies, calls=None, **more):
    """Each of the tree's own scenarios happens once."""

    def update(path, state, stage):
        (calls if calls is not None else []).append((path, stage))
        return build(data.after(data.histories[path][: int(stage[1:])]), NESTED, True)

    def actual(path, state):
        (calls if calls is not None else []).append((path, "actual"))
        return build(data.among([path]), NESTED, True)

    forecast, more = build(data, NESTED, True), {"update": update, "points": 2, **more}
    return pareto.backtest(lambda *_: forecast, actual, range(len(data.labels)), policies, **more)


def test_solving_again_at_each_stage_gives_the_policy_of_dynamic_programming():
    data, calls = case(7, (2, 1, 2)).among([0, 1, 2, 3, -3, -2, -1]), []
    policies = {"cheap": lambda front: front[0], "safe": lambda front: front[-1], "held": held(0)}
    result = replayed(data, problem, policies, calls, jobs=1)
    costs = result.outcomes
    assert mean(costs.cheap, data.chances) == pytest.approx(by_dynamic_programming(data, mean))
    assert mean(costs.held, data.chances) == pytest.approx(by_dynamic_programming(data, mean, 0))
    # The nested risk is time-consistent, so solving again loses nothing of it.
    risk = reservoirs.nested(data, costs.safe.to_numpy(), STEP)
    assert risk == pytest.approx(by_dynamic_programming(data, STEP))
    foreseen = [by_dynamic_programming(data.among([k]), mean) for k in range(len(data.labels))]
    assert mean(foreseen, data.chances) < mean(costs.cheap, data.chances) - 0.01
    assert calls[:3] == [(0, "t1"), (0, "t2"), (0, "actual")]
    assert [each.name for each in result.objectives] == ["expected_cost", "cvar"]


def test_a_model_without_named_dimensions_is_replayed_too():
    data = case(7)
    costs = replayed(data, in_pyomo, {"cheap": lambda front: front[0]}).outcomes.cheap
    assert mean(costs, data.chances) == pytest.approx(by_dynamic_programming(data, mean))


@pytest.mark.filterwarnings("ignore:No variable is decided")
def test_a_backtest_with_hindsight_is_refused():
    data = case(7)
    with pytest.raises(pareto.InputError, match=r"decided with hindsight. Give update="):
        replayed(data, problem, "knee", update=None)
    with pytest.raises(pareto.InputError, match=r"has \d nodes at that stage"):
        replayed(data, problem, "knee", update=lambda *_: problem(data, NESTED))
    late = {"period": {0: "first", 1: "last", 2: "last"}}
    with pytest.raises(pareto.InputError, match="The update decides release at first, last"):
        replayed(data, problem, "knee", update=lambda *_: problem(data.after((0,)), stages=late))


def test_an_earlier_decision_that_the_update_rules_out_is_infeasible():
    data = case(7)
    drought = problem(data.after((0,)).with_("inflow", (slice(None), 0), -1), NESTED)
    result = replayed(data, problem, {"held": held(0)}, update=lambda *_: drought)
    assert result.outcomes.held.isna().all()
    assert result.to_frame().infeasible["held"] == 1


def test_a_rolling_horizon_needs_no_update():
    """Each period of one path is decided from the tree that is then left."""
    data = case(7)
    path = data.histories[-1]

    def rest(known, period, level, periods):
        inflow = known.inflow[:, period:][:, :periods].astype(float)
        inflow[:, 0] += level - reservoirs.START
        histories = [history[period:] for history in known.histories]
        return reservoirs.Case(
            histories, inflow, known.price[:, period:][:, :periods], known.chances
        )

    def actual(period, level):
        model, cost = reservoirs.in_linopy(rest(data.after(path), period, level, 1))
        return pareto.mean_risk(model, cost)

    run = pareto.backtest(
        lambda period, level: problem(rest(data.after(path[:period]), period, level, 3)),
        actual,
        range(2),
        {"cheap": lambda front: front[0]},
        state=2.0,
        carry=lambda solution: solution["level"],
        points=2,
    )
    best = pareto.optimise(problem(data)).point["release"][data.labels[-1]]
    assert run.outcomes.cheap.tolist() == pytest.approx((data.price[-1] * (2 - best))[:2].tolist())


def with_spare_water(data, risk, integer):
    model, cost = reservoirs.in_linopy(data)
    left = {"left": model.variables["level"].sel(period=2, drop=True)}
    given = {"tree": data.tree, "stages": {"period": data.timing}, "objectives": left}
    return pareto.mean_risk(model, cost, data.chances, risk, sense="max", **given)


def test_a_third_objective_is_kept_up_in_the_later_stages():
    data = case(7)
    front = pareto.solve(with_spare_water(data, NESTED, False), points=2)
    fullest = front[int(front.values[:, 2].argmax())]
    other = with_spare_water(data.among(list(range(len(data.labels)))[::-1]), NESTED, False)
    most = np.minimum(2 + data.inflow.sum(axis=1), 3)
    assert pareto.evaluate(fullest, other).to_frame().left.iloc[0] == pytest.approx(
        data.chances @ most
    )
    policy = {"full": lambda front: front[int(front.values[:, 2].argmax())]}
    assert replayed(data, with_spare_water, policy)["left"].full.tolist() == pytest.approx(most)


def test_a_price_that_is_learnt_later_is_not_shown_to_the_decision():
    """The last stage has no variable: it only settles what was released at noon."""

    def build(prices):
        days = pd.RangeIndex(len(prices), name="day")
        model = linopy.Model()
        fee, sold = (
            model.add_variables(1, 1, name="fee"),
            model.add_variables(0, 1, [days], name="sold"),
        )
        tree, profit = {"noon": ["now"] * len(days)}, sold * pd.Series(prices, days) - fee
        return pareto.mean_risk(model, profit=profit, tree=tree, stages={"sold": "noon"})

    given = (
        lambda *_: build([30.0, -10.0]),
        lambda *_: build([-10.0]),
        [0],
        {"best": lambda front: front[0]},
    )
    with pytest.raises(pareto.InputError, match="before its price is known"):
        pareto.backtest(*given, points=2)
    run = pareto.backtest(*given, update=lambda *_: build([30.0, -10.0]), points=2)
    assert run.outcomes.best[0] == pytest.approx(-11)
