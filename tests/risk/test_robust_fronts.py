"""Robust in a problem: its fronts by every engine, and what else is done with them."""

from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import pareto
from pareto import CVaR, ExpectedExcess, InputError, Mean, Robust
from pareto.validation import draws
from tests.risk.test_robust import assert_are_worst, each_kind, inner
from tests.search.test_decomposition import assert_gaps_hold, expansion
from tests.sweeps import sweep


def weather(count, seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2030-01-01", periods=count, name="day") + pd.Timedelta(
        days=1000 * (seed % 50)
    )
    return pd.DataFrame(
        {"load": rng.gamma(4, 25, count), "price": rng.uniform(60, 140, count)}, days
    )


def robust_on(days, kind="wasserstein", measure=None):
    """The features come in another order than the scenarios."""
    given = {"wasserstein": 4, "features": days[::-1]} if kind == "wasserstein" else {kind: 0.1}
    return Robust(measure or CVaR(0.5), **given)


def in_order(robust, days):
    return robust if robust.features is None else replace(robust, features=days.to_numpy())


def purchase(days, risk, sign=1, chances=None, most=np.inf, further=None):
    model = linopy.Model()
    ahead = model.add_variables(0, 400, name="ahead")
    spot = model.add_variables(0, most, coords=[days.index], name="spot")
    model.add_constraints(ahead + spot >= days["load"], name="supply")
    outcome = {"cost" if sign > 0 else "profit": sign * (50 * ahead + spot * days["price"])}
    more = further and {"bought": (spot, further)}
    return pareto.mean_risk(model, **outcome, probabilities=chances, risk=risk, objectives=more)


def costs_of(days, ahead):
    return (50 * ahead + days["price"] * (days["load"] - ahead).clip(lower=0)).to_numpy()


def build(count, seed, kind="wasserstein"):
    return purchase(days := weather(count, seed), robust_on(days, kind))


@pytest.fixture(scope="module")
def front():
    return pareto.solve(build(8, 0), points=3)


@each_kind
@sweep(2, sign=[1, -1], number=[0, 1, 2])
def test_a_front_is_that_of_a_search_over_the_inner_problem(kind, sign, number):
    days, chances = weather(8, 3), np.array([3, 0, 2, 1, 4, 2, 1, 3]) / 16
    robust = robust_on(days, kind, [Mean(), CVaR(0.5), ExpectedExcess(sign * 7000)][number])
    found = pareto.solve(purchase(days, robust, sign, chances), points=3)
    robust, sense = in_order(robust, days), "min" if sign > 0 else "max"
    assert found.complete and found.names[1] == f"robust_{robust.measure.name}"
    for point in found:
        outcomes = sign * costs_of(days, point["ahead"])
        assert point.values[1] == pytest.approx(inner(robust, outcomes, chances, sense), abs=1e-5)
        worst = point.worst_probabilities[found.names[1]]
        assert worst.index.equals(days.index)
        assert_are_worst(robust, worst.to_numpy(), outcomes, chances, sense)
    safest = minimize_scalar(
        lambda ahead: found.signs[1] * inner(robust, sign * costs_of(days, ahead), chances, sense),
        bounds=(0, 400),
        options={"xatol": 1e-6},
    )
    assert found.signs[1] * found[-1].values[1] == pytest.approx(safest.fun, abs=1e-3)


def robust_expansion(seed, kind, kinds, count, wide=False):
    measure = [Mean(), CVaR(0.7), ExpectedExcess(-170.0 if seed % 2 else 170.0)][seed % 3]
    features = np.random.default_rng(seed).normal(size=(count, 2))
    given = {"wasserstein": 0.3, "features": features} if kind == "wasserstein" else {kind: 0.1}
    return expansion(seed, kinds, count, wide, Robust(measure, **given))


@each_kind
@sweep(2, seed=range(6), engine=["benders", "relaxation"])
def test_the_exact_front_is_the_same_by_every_engine(kind, seed, engine):
    problem = robust_expansion(seed, kind, ["CC", "IC", "BI"][seed // 2], 9)
    found, expected = (
        pareto.solve(problem, points=3, engine=e, jobs=1) for e in (engine, "direct")
    )
    assert found.complete and found.engine == engine, found.reason
    assert found.values == pytest.approx(expected.values, rel=1e-5, abs=1e-4)


@each_kind
@sweep(2, seed=range(6))
def test_no_gap_that_bundles_prove_is_refuted(kind, seed):
    problem = robust_expansion(seed, kind, "CC", 12)
    found = pareto.solve(problem, points=3, engine="bundles", tolerance=0.05, jobs=1)
    assert found.complete, found.reason
    assert_gaps_hold(problem, found)


def test_a_further_objective_has_its_own_worst_probabilities_and_can_be_limited():
    days, chances = weather(8, 0), np.full(8, 1 / 8)
    further = robust_on(days, measure=Mean())
    problem = purchase(days, robust_on(days, "total_variation"), further=further)
    found = pareto.solve(problem, points=2, limits={"bought": 8})
    assert found[0]["bought"] == pytest.approx(8)
    for point in found:
        assert list(point.worst_probabilities) == ["robust_cvar", "bought"]
        worst, bought = point.worst_probabilities["bought"].to_numpy(), point["spot"].to_numpy()
        assert_are_worst(in_order(further, days), worst, bought, chances, "min")
    fresh = weather(10, 1)
    theirs = robust_on(fresh, measure=Mean())
    problem = purchase(fresh, robust_on(fresh, "total_variation"), further=theirs)
    bought = (fresh["load"] - found[0]["ahead"]).clip(lower=0)
    expected = inner(in_order(theirs, fresh), bought, np.full(10, 0.1))
    assert pareto.validate(found, problem).to_frame()["bought"][0] == pytest.approx(expected)


def test_worst_probabilities_are_saved_and_shown(front, tmp_path):
    loaded = pareto.Front.load(front.save(tmp_path))
    for point, saved in zip(front, loaded, strict=True):
        pd.testing.assert_frame_equal(saved.worst_probabilities, point.worst_probabilities)
    table = loaded.table("(worst probabilities)")
    assert list(table) == ["day", "robust_cvar"]
    assert table.groupby("point")["robust_cvar"].sum().tolist() == pytest.approx([1] * len(front))
    assert "(worst probabilities)" in loaded[0]._repr_html_()
    plain = pareto.solve(purchase(weather(8, 0), CVaR(0.5)), points=2)[0]
    assert plain.worst_probabilities is None and "(worst probabilities)" not in plain.tables


@each_kind
def test_costs_may_be_quadratic(kind):
    days, chances, model = weather(8, 0), np.full(8, 1 / 8), linopy.Model()
    ahead = model.add_variables(0, 400, name="ahead")
    spot = model.add_variables(0, coords=[days.index], name="spot")
    model.add_constraints(ahead + spot >= days["load"])
    problem = pareto.mean_risk(model, spot * spot + 50 * ahead, risk=robust_on(days, kind))
    point, robust = pareto.solve(problem, points=2)[-1], in_order(robust_on(days, kind), days)

    def costs(ahead):
        return 50 * ahead + np.maximum(days["load"].to_numpy() - ahead, 0) ** 2

    safest = minimize_scalar(lambda ahead: inner(robust, costs(ahead), chances), bounds=(0, 400))
    assert point["robust_cvar"] == pytest.approx(safest.fun, rel=1e-6)
    worst = point.worst_probabilities["robust_cvar"].to_numpy()
    assert robust.measure.evaluate(costs(point["ahead"]), worst) == pytest.approx(safest.fun)


def test_an_edited_problem_keeps_its_measure():
    problem, days = build(8, 0), weather(8, 0)
    upper = problem.upper.copy()
    upper[problem.variables["ahead"].positions] = 20
    [point] = pareto.solve(replace(problem, upper=upper), points=2, engine="benders")
    worst, robust = point.worst_probabilities["robust_cvar"], in_order(robust_on(days), days)
    assert_are_worst(robust, worst.to_numpy(), costs_of(days, 20), np.full(8, 1 / 8), "min")


@each_kind
@pytest.mark.parametrize("sign", [1, -1])
def test_fresh_scenarios_are_judged_with_their_own_features(kind, sign):
    days, fresh, sense = weather(8, 0), weather(14, 1), "min" if sign > 0 else "max"
    found = pareto.solve(purchase(days, robust_on(days, kind), sign), points=2)
    problem = purchase(fresh, robust := robust_on(fresh, kind), sign)
    table = pareto.validate(found, problem).to_frame()
    outcomes = sign * costs_of(fresh, found[1]["ahead"])
    expected = inner(in_order(robust, fresh), outcomes, np.full(14, 1 / 14), sense)
    assert table["robust_cvar"][1] == pytest.approx(expected)
    assert table["robust_cvar_in_sample"].tolist() == found.values[:, 1].tolist()
    both = pareto.evaluate(found, purchase(fresh, CVaR(), sign), risk=[robust, CVaR(0.5)])
    row, (good, bad) = both.to_frame().loc[1], ("low", "high")[::sign]
    assert row["robust_cvar"] == pytest.approx(expected)
    assert row[f"robust_cvar_{good}"] == row[f"cvar_{good}"]
    assert row[f"robust_cvar_{bad}"] == sign * np.inf
    assert both.differences(0)["robust_cvar"][1] == pytest.approx(table["robust_cvar"].diff()[1])


def test_infeasible_scenarios_take_their_features_with_them():
    days = weather(12, 1)
    result = pareto.evaluate({"some": {"ahead": 60}}, purchase(days, robust_on(days), most=50))
    kept = days[days["load"] <= 110]
    assert 2 < len(kept) < 12
    chances = np.full(len(kept), 1 / len(kept))
    expected = inner(in_order(robust_on(kept), kept), costs_of(kept, 60), chances)
    assert result.to_frame()["robust_cvar"]["some"] == pytest.approx(expected)


def test_a_sample_that_is_built_in_parts_has_all_their_features(front, monkeypatch):
    monkeypatch.setattr(draws, "DRAW_SCENARIOS", 5)
    drawn = []

    def recording(count, seed):
        drawn.append(weather(count, seed))
        return build(count, seed)

    table = pareto.validate(front, recording, scenarios=12).to_frame()
    assert len(drawn) == 3
    days = pd.concat(drawn, ignore_index=True)
    robust, costs = in_order(robust_on(days), days), costs_of(days, front[0]["ahead"])
    assert table["robust_cvar"][0] == pytest.approx(inner(robust, costs, np.full(12, 1 / 12)))


def test_features_are_never_taken_for_those_of_other_scenarios(front):
    days, robust = weather(8, 1), robust_on(weather(8, 0))
    with pytest.raises(InputError, match="features lack scenario"):
        purchase(days, robust)
    with pytest.raises(InputError, match="features lack scenario"):
        pareto.evaluate(front, build(8, 1), risk=robust)
    with pytest.raises(InputError, match="drawn afresh"):
        pareto.evaluate(front, build, scenarios=8, risk=in_order(robust, days))
    with pytest.raises(InputError, match="drawn afresh"):
        pareto.Sampler(build(8, 0), lambda count, seed: {})
    with pytest.raises(InputError, match="Build both in the same way"):
        pareto.validate(front, purchase(days, replace(robust_on(days), wasserstein=5)))


def test_a_true_gap_is_refused_by_name(front):
    for pool in (None, 40):
        with pytest.raises(InputError, match=r"estimator, and Robust\(CVaR"):
            pareto.validate(front, build, scenarios=8, replications=2, pool=pool)
    with pytest.raises(InputError, match=r"estimator, and Robust\(CVaR"):
        pareto.converge(lambda count, seed: build(count, seed, "total_variation"))


@each_kind
def test_a_backtest_plans_robustly_and_reports_the_plain_measure(kind):
    happened = weather(4, 9)
    run = pareto.backtest(
        lambda period, _: build(8, period, kind),
        lambda period, _: purchase(day := happened[period:][:1], robust_on(day, kind)),
        range(4),
        policies={"safe": lambda found: found[-1]},
        points=2,
    )
    plans = [pareto.solve(build(8, period, kind), points=2)[-1]["ahead"] for period in range(4)]
    costs = costs_of(happened, np.array(plans))
    assert run.outcomes["safe"].tolist() == pytest.approx(costs)
    assert run.to_frame()["cvar"]["safe"] == pytest.approx(np.sort(costs)[2:].mean())


def test_the_value_of_information_is_in_the_robust_measure():
    days, chances = weather(8, 0), np.array([3, 0, 2, 1, 4, 2, 1, 3]) / 16
    problem = purchase(days, robust := robust_on(days), chances=chances)
    point = pareto.solve(problem, points=2)[-1]
    foreseen = inner(in_order(robust, days), 50 * days["load"], chances)
    table = pareto.value_of_information(problem, point).to_frame()
    assert table["evpi_robust_cvar"]["point"] == pytest.approx(point["robust_cvar"] - foreseen)


def test_prices_weigh_the_scenarios_by_their_worst_probabilities():
    days = weather(8, 0)
    problem = purchase(days, robust := Robust(Mean(), total_variation=0.3))
    point = pareto.solve(problem, points=7)[3]
    prices = pareto.prices(point, problem)
    worst = (prices.weights["weight"].to_numpy() - 1 / 8) / prices.rates["robust_mean"]
    assert_are_worst(robust, worst, point.outcomes, np.full(8, 1 / 8), "min")
