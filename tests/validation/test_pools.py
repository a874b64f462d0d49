"""Pools: their samples are unbiased, hold the tail, and can be made from every kind of model."""

import gurobipy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import pareto
from pareto.runtime.run import Run
from pareto.validation import draws
from pareto.validation.balancing import balanced
from pareto.validation.outcomes import Outcomes
from pareto.validation.plans import Plan
from pareto.validation.pools import Pool, pool_ratio
from pareto.validation.ranking import ranked
from pareto.validation.sameness import program_for
from pareto.validation.strata import strata, stratified
from studies.benchmarks.known_fronts import MODELS, SUPPORT
from tests.validation import stock

QUICK = {"solver": "highs", "jobs": 1}
PRODUCTS, HEAVY, OUTAGES, LOTS = MODELS.values()


def test_every_scenario_keeps_its_probability_on_average():
    random, trials = np.random.default_rng(0), 1500
    losses, slopes = random.pareto(2, (2, 23)), random.normal(size=(2, 23, 3))
    losses[1, 5], probabilities = np.inf, random.dirichlet(np.full(23, 5.0))
    weights = np.zeros((trials, 23))
    for row in weights:
        places, chances = stratified(losses, slopes, probabilities, 5, 0.2, random)
        row[places] = chances
    errors = np.abs(weights.mean(axis=0) - probabilities)
    assert (errors <= 4 * weights.std(axis=0) / trials**0.5 + 1e-12).all()
    assert ((weights > 0).sum(axis=1) == 5).all()


@pytest.mark.parametrize(
    ("risk", "ratio"), [(pareto.CVaR(0.996), 125), (pareto.ExpectedExcess(1000), 250)]
)
def test_a_pool_fills_half_a_sample_with_a_tail_that_is_thinner_than_a_scenario(risk, ratio):
    front = pareto.solve(problem := stock.problem(risk=risk), points=2, **QUICK)
    assert pool_ratio(stock.sampled, problem, front, Run()) == ratio


def test_the_strata_cut_the_pool_and_crowd_into_its_tail():
    losses = np.random.default_rng(1).normal(size=(1, 4000))
    groups = strata(losses, np.full(4000, 1 / 4000), 100, 0.01)
    assert len(groups) == 100 and sorted(np.concatenate(groups)) == list(range(4000))
    assert sum(losses[0, each].min() > np.quantile(losses, 0.99) for each in groups) >= 15


def test_a_balanced_sample_has_nearly_the_means_of_its_pool():
    random = np.random.default_rng(2)
    features, groups = random.normal(size=(3200, 10)), list(np.arange(3200).reshape(100, 32))
    chosen = balanced(groups, np.full(3200, 1 / 3200), features, random)
    # One drawn at random from each group would be off by 0.1.
    assert (features[chosen].mean(axis=0) - features.mean(axis=0)).std() < 0.035


@pytest.mark.parametrize(("model", "by_duals"), [(PRODUCTS, True), (OUTAGES, True), (LOTS, False)])
def test_the_ranking_has_the_losses_and_slopes_of_the_closed_form(model, by_duals):
    plan, run = np.array([50.0, 40.0, 20.0] if by_duals else [5.0, 3.0]), Run("highs", 1)
    split = program_for(model.build(900, 7)).split
    [(losses, slopes)] = run.map(lambda plans: ranked(split, 1.0, run, plans), [plan[None]])
    drawn = np.random.default_rng(7).integers(SUPPORT, size=900)
    demands, late, yields = (each[drawn] for each in model.support)
    short = np.maximum(demands - yields @ plan, 0)
    assert losses[0] == pytest.approx(plan @ model.prices + (late * short).sum(axis=1))
    exact = -np.einsum("sd,sd->s", late * (short > 0), yields[..., 0])
    assert np.corrcoef(slopes[0, :, 0], exact)[0, 1] > 0.95
    [estimates] = run.map(Outcomes(split, np.ones(1), run, 0.0).estimated, [plan])
    assert (estimates is not None) == by_duals


def test_a_rare_outage_is_always_drawn_with_about_its_probability():
    plans = (Plan("all from the first", values={"order": [130, 0, 0]}),)
    for seed in range(5):
        pool = Pool(build=OUTAGES.build, count=20, size=4000, seed=seed, columns=1, plans=plans)
        sample = pool.sample(Run("highs", 1), None).problem
        found = pareto.evaluate({"order": [130, 0, 0]}, sample, **QUICK)
        assert 0.005 < found.probabilities[found.outcomes.iloc[:, 0] > 700].sum() < 0.015


def by_linopy(count, seed):
    days, model = pd.RangeIndex(count, name="day"), linopy.Model()
    early = model.add_variables(lower=0, name="early")
    late = model.add_variables(lower=0, coords=[days], name="late")
    model.add_constraints(early + late >= pd.Series(stock.draw(count, seed), days), name="supply")
    return pareto.mean_risk(model, early + 3 * late + 5, risk=pareto.CVaR(0.8))


def by_pyomo(count, seed):
    def create(demand):
        model = pyo.ConcreteModel()
        model.early, model.late = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        model.supply = pyo.Constraint(expr=model.early + model.late >= demand)
        model.cost = pyo.Objective(expr=model.early + 3 * model.late + 5)
        return model

    demands = stock.draw(count, seed).tolist()
    return pareto.Problem.from_scenarios(
        create, demands, first_stage=["early"], risk=pareto.CVaR(0.8), jobs=1
    )


def by_sampler():
    numbers = lambda count, seed: {"rhs": {"supply": stock.draw(count, seed)}}  # noqa: E731
    return pareto.Sampler(by_linopy(2, 0), numbers)


@pytest.mark.parametrize("most", [1000, 70], ids=["one call", "several"])
@pytest.mark.parametrize("kind", ["gurobipy", "linopy", "pyomo", "sampler"])
def test_a_sample_of_any_model_is_that_model_on_scenarios_of_its_pool(kind, most, monkeypatch):
    monkeypatch.setattr(draws, "DRAW_SCENARIOS", most)
    builds = {"gurobipy": stock.sampled, "linopy": by_linopy, "pyomo": by_pyomo}
    build, plans = builds.get(kind) or by_sampler(), (Plan(0, values={"early": 6}),)
    pool = Pool(build=build, count=12, size=200, seed=3, columns=1, plans=plans)
    sample = pool.sample(Run("highs", 1), None).problem
    demands = pareto.evaluate({"early": 0}, sample, keep=["late"], **QUICK)["late"].to_numpy()
    every = np.hstack([stock.draw(c.count, c.seed) for c in draws.one_sample(build, 200, 3, most)])
    assert np.abs(demands[:, None] - every).min(axis=1).max() < 1e-9
    same = stock.problem(demands, probabilities=sample.stages.probabilities)
    ours, theirs = (pareto.solve(each, points=3, **QUICK) for each in (sample, same))
    assert ours.values == pytest.approx(theirs.values) and ours[0]["late"].size == 12


@pytest.mark.parametrize("kind", ["cost", "profit"])
@pytest.mark.parametrize("measure", [pareto.ExpectedExcess, pareto.ShortfallProbability])
def test_the_other_measures_with_integer_recourse(measure, kind):
    """Late deliveries come in whole units, so on a grid every order's real values are sums."""
    risk, sign = measure(19.5 if kind == "cost" else -19.5), 1 if kind == "cost" else -1

    def whole(model, early, late, outcome):
        early.UB = 14
        for each in (early, *late.values()):
            each.VType = gurobipy.GRB.INTEGER

    def build(count, seed):
        return stock.problem(stock.draw(count, seed), cap=14, risk=risk, kind=kind, edit=whole)

    front = pareto.solve(build(8, 1), points=3, **QUICK)
    result = pareto.validate(front, build, scenarios=15, replications=4, pool=300, **QUICK)
    costs = np.array([stock.costs(order, np.arange(1, 15)) for order in range(15)])
    every = np.array(
        [
            (row.mean(), risk.evaluate(sign * row, sense="min" if sign > 0 else "max"))
            for row in costs
        ]
    )
    own, table = every[[round(point["early"]) for point in front]], result.to_frame()
    gaps = ((own[:, None] - every) / result.ranges).min(axis=2).max(axis=1)
    assert (gaps <= table["true_gap"]).all() and np.isfinite(table["true_gap"]).all()
    name = front.names[1]
    assert table[name].to_numpy() == pytest.approx(own[:, 1], rel=0.2, abs=0.01)
    assert (table[f"{name}_low"] <= own[:, 1]).all() and (own[:, 1] <= table[f"{name}_high"]).all()
    paired = result.differences(0)
    assert (paired[f"{name}_low"] <= own[:, 1] - own[0, 1] + 1e-9).all()
    assert (own[:, 1] - own[0, 1] - 1e-9 <= paired[f"{name}_high"]).all()
