"""Fronts on seeded trees, against dynamic programming and against listing every policy."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import pareto
from tests.trees.reservoirs import (
    DEMAND,
    START,
    by_dynamic_programming,
    case,
    cvar,
    every_policy,
    in_linopy,
    mean,
    nested,
    problem,
)

NESTED = pareto.Nested(pareto.CVaR(0.6))


def quantile(values, chances):
    return min(v for v in values if chances[np.array(values) <= v].sum() / chances.sum() >= 0.6)


def moved_to_the_worst(values, chances):
    """A probability of 0.1 leaves the best outcomes."""
    return 0.1 * max(values) + 0.9 * cvar(values, chances, 0.1)


STEPS = {
    pareto.CVaR(0.6): partial(cvar, level=0.6),
    pareto.VaR(0.6): quantile,
    pareto.WorstCase(): lambda values, _: max(values),
    pareto.Mean(): mean,
    pareto.Robust(pareto.Mean(), total_variation=0.1): moved_to_the_worst,
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("measure", STEPS, ids=lambda measure: measure.name)
def test_the_least_nested_risk_is_that_of_dynamic_programming(measure, seed):
    data, sign = case(seed, (2, 1, 2)), -1 if seed == 2 else 1
    built = problem(data, pareto.Nested(measure), integer=True, profit=sign < 0)
    best = pareto.optimise(built, weights={built.names[1]: 1})
    assert sign * best.value == pytest.approx(by_dynamic_programming(data, STEPS[measure]))
    assert sign * best.value == pytest.approx(
        nested(data, sign * best.point.outcomes, STEPS[measure])
    )


def listed(data, is_nested):
    step = partial(cvar, level=0.6)
    risk = partial(nested, data, step=step) if is_nested else partial(step, chances=data.chances)
    return np.array([(mean(costs, data.chances), risk(costs)) for costs in every_policy(data)])


def check_efficient(front, values, slack=1e-7):
    for point in front.values:
        assert np.abs(values - point).max(axis=1).min() < 1e-7 or slack > 1e-7
        assert not (values < point - slack).all(axis=1).any()
    assert front.values.min(axis=0) == pytest.approx(values.min(axis=0), abs=np.max(slack))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_nested", [False, True])
def test_the_front_is_that_of_every_policy(is_nested, seed):
    data = case(seed)
    values, built = listed(data, is_nested), problem(data, NESTED if is_nested else None, True)
    front = pareto.solve(
        built, method="adaptive", points=100, engine=("direct", "relaxation")[seed % 2]
    )
    assert front.complete
    check_efficient(front, values)
    for policy in values:
        assert (front.values <= policy + 1e-7).all(axis=1).any()


@pytest.mark.parametrize("method", ["augmecon", "weighted-sum", "nsga2"])
def test_every_method_works_on_a_tree(method):
    data = case(0)
    values = listed(data, True)
    front = pareto.solve(problem(data, NESTED, True), method=method, points=6)
    assert len(front) > 1
    if method != "nsga2":
        check_efficient(front, values)
    for point in front:
        assert (values <= point.values + 1e-7).all(axis=1).any()


@pytest.mark.parametrize(
    "measure",
    [
        pareto.ExpectedExcess(15),
        pareto.ShortfallProbability(15),
        pareto.VaR(0.7),
        pareto.Robust(pareto.CVaR(0.5), total_variation=0.1),
    ],
    ids=lambda measure: measure.name,
)
def test_any_measure_applies_to_the_total_over_a_path(measure):
    data = case(0)
    least = min(measure.evaluate(costs, data.chances) for costs in every_policy(data))
    assert pareto.solve(problem(data, measure, True), points=2).values[-1, 1] == pytest.approx(
        least
    )


def test_a_scenario_of_probability_zero_does_not_count():
    data = case(1)
    chances = np.r_[0.0, data.chances[1:]]
    built = problem(replace(data, chances=chances / chances.sum()), NESTED, True)
    rest = data.among(list(range(1, chances.size)))
    least = by_dynamic_programming(rest, STEPS[NESTED.measure])
    assert pareto.solve(built, points=2).values[-1, 1] == pytest.approx(least)


def test_with_two_stages_it_is_the_measure_itself():
    data = case(1, (12,), whole=False)
    own = pareto.solve(problem(data, NESTED, tree=None), points=3, engine="benders")
    plain = pareto.solve(problem(data, tree=None), points=3)
    assert own.values == pytest.approx(plain.values)
    fresh = case(2, (30,), whole=False)
    tables = [
        pareto.evaluate(own, problem(fresh, risk, tree=None))
        .to_frame()
        .filter(regex="cvar(_low|_high)?$")
        .to_numpy()
        for risk in (NESTED, None)
    ]
    assert pareto.validate(own, problem(fresh, NESTED, tree=None)).complete
    assert tables[0] == pytest.approx(tables[1], abs=1e-5)


def test_it_never_guesses_its_tree():
    data = case(1)
    costs = data.price.sum(axis=1)
    value = nested(data, costs, STEPS[NESTED.measure])
    assert NESTED.evaluate(costs, data.chances, tree=data.tree.to_dict("list")) == pytest.approx(
        value
    )
    assert problem(data, NESTED).stages.measure.evaluate(costs, data.chances) == pytest.approx(
        value
    )
    with pytest.raises(pareto.InputError, match="Give it as tree="):
        NESTED.evaluate(costs)


@pytest.mark.parametrize(
    "measure",
    [
        pareto.Semideviation(),
        pareto.ExpectedExcess(1),
        pareto.Robust(pareto.Mean(), wasserstein=1, features=[1, 2]),
        NESTED,
        0.9,
    ],
)
def test_what_cannot_be_nested_is_refused(measure):
    with pytest.raises(pareto.InputError, match=r"cannot be nested|Nested takes a measure"):
        pareto.Nested(measure)


def test_what_would_solve_scenarios_apart_is_refused():
    built = problem(case(1))
    for engine in ("benders", "bundles", "decomposition"):
        with pytest.raises(pareto.InputError, match="the problem has 3 stages"):
            pareto.solve(built, engine=engine)
    with pytest.raises(pareto.InputError, match="two stages"):
        pareto.value_of_information(built)
    with pytest.raises(pareto.InputError, match="two stages"):
        pareto.Sampler(built, lambda count, seed: {})


def test_an_edit_keeps_the_tree():
    data = case(0)
    built = problem(data, NESTED, True)
    upper = built.upper.copy()
    upper[built.variables["release"].positions[0, 0]] = 0
    front = pareto.solve(edited := replace(built, upper=upper), points=2)
    least = by_dynamic_programming(data, STEPS[NESTED.measure], first=0)
    assert front.values[-1, 1] == pytest.approx(least)
    assert pareto.evaluate(front, edited).to_frame().nested_cvar.iloc[-1] == pytest.approx(least)


def with_squares(data, risk):
    """Each period's purchase costs its price times its square."""
    model, _ = in_linopy(data)
    release = model.variables["release"]
    price = xr.DataArray(data.price, release.coords)
    bought = model.add_variables(coords=release.coords, name="bought")
    model.add_constraints(release + bought == DEMAND)
    cost = (bought * bought * price).sum("period")
    return pareto.mean_risk(
        model, cost, data.chances, risk, tree=data.tree, stages={"period": data.timing}
    )


def least_smooth(data, objective):
    """By SciPy, over one release for each node. There is never enough water to spill."""
    nodes = [[(t, h[:t]) for t in data.periods] for h in data.histories]
    names = sorted({node for path in nodes for node in path})
    places = np.array([[names.index(node) for node in path] for path in nodes])
    water = START + data.inflow.cumsum(axis=1)
    found = optimize.minimize(
        lambda x: objective((data.price * (DEMAND - x[places]) ** 2).sum(axis=1)),
        np.zeros(len(names)),
        bounds=[(0, DEMAND)] * len(names),
        constraints={"type": "ineq", "fun": lambda x: (water - x[places].cumsum(axis=1)).ravel()},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return found.fun


def test_quadratic_costs_have_one_square_for_each_node():
    data = case(1, whole=False)
    data = replace(data, inflow=data.inflow / 4)
    built = with_squares(data, NESTED)
    assert len(built.squares) == 1 + data.tree.t1.nunique() + len(data.labels)
    front = pareto.solve(built, points=3)
    assert front.values[0, 0] == pytest.approx(
        least_smooth(data, lambda c: data.chances @ c), rel=1e-5
    )
    assert front.values[-1, 1] == pytest.approx(
        nested(data, front[-1].outcomes, STEPS[NESTED.measure])
    )
    other = with_squares(data.among(list(range(len(data.labels)))[::-1]), NESTED)
    table = pareto.evaluate(front, other).to_frame()
    assert table.expected_cost[0] == pytest.approx(front.values[0, 0], rel=1e-4)
    assert table.nested_cvar.iloc[-1] == pytest.approx(front.values[-1, 1], rel=1e-4)


def test_the_variance_of_the_total_works_on_a_tree():
    data = case(1, whole=False)
    with pytest.warns(UserWarning, match="money to lower the variance"):
        front = pareto.solve(problem(data, pareto.Variance()), points=3)
    for point in front:
        assert point["variance"] == pytest.approx(
            np.cov(point.outcomes, aweights=data.chances, ddof=0), abs=1e-6
        )
    assert front.values[0, 0] == pytest.approx(pareto.optimise(problem(data)).value, rel=1e-5)
    with pytest.raises(pareto.InputError, match="cannot be nested"):
        pareto.Nested(pareto.Variance())


@pytest.mark.parametrize("risk", [NESTED, pareto.WorstCase()], ids=repr)
def test_a_large_lp_has_the_same_ends_as_a_small_one(risk):
    """Its ties are broken by weights, and not by a second solve. Most scenarios are tied here."""
    built = problem(case(0, (3, 3, 2), whole=False), risk)
    large = pareto.solve(built, points=2, size="large", engine="relaxation")
    assert large.values == pytest.approx(pareto.solve(built, points=2).values, rel=1e-6)
