"""Robust against a direct solve of its inner problem, which moves the probability itself."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from scipy.optimize import linprog

import pareto
from pareto import CVaR, ExpectedExcess, InputError, Mean, Robust
from pareto.risk import Losses, Setting

MEASURES = [Mean(), CVaR(0.7), ExpectedExcess(2)]
each_measure = pytest.mark.parametrize("measure", MEASURES, ids=repr)
each_kind = pytest.mark.parametrize("kind", ["total_variation", "wasserstein"])


def distances_of(robust, count):
    if robust.features is None:
        return 1 - np.eye(count), robust.total_variation
    rows = np.asarray(robust.features)
    return np.abs(rows[:, None] - rows).sum(axis=2), robust.wasserstein


def inner(robust, outcomes, chances, sense="min"):
    """The columns are a transport plan, then the weight of each scenario in the risk."""
    sign, count, measure = 1 if sense == "min" else -1, len(outcomes), robust.measure
    (distances, radius), losses = distances_of(robust, count), sign * np.asarray(outcomes)
    if not radius:
        distances = 1 - np.eye(count)
    one, eye, is_excess = np.ones(count), np.eye(count), hasattr(measure, "target")
    arriving = np.kron(one, eye) / (1 - getattr(measure, "confidence", 0))
    leaving, whole = np.c_[np.kron(eye, one), 0 * eye], np.r_[np.zeros(count**2), one]
    best = linprog(
        -np.r_[np.zeros(count**2), losses - sign * getattr(measure, "target", 0)],
        A_ub=np.vstack([np.c_[-arriving, eye], np.r_[distances.ravel(), 0 * one]]),
        b_ub=np.r_[0 * one, radius],
        A_eq=leaving if is_excess else np.vstack([leaving, whole]),
        b_eq=chances if is_excess else np.r_[chances, 1],
        bounds=[(0, None)] * count**2 + [(0, None if p else 0) for p in chances],
    )
    return -best.fun * (1 if is_excess else sign)


def distance_between(robust, one, other):
    count = len(one)
    eye, ones = np.eye(count), np.ones(count)
    plan = np.vstack([np.kron(eye, ones), np.kron(ones, eye)])
    return linprog(distances_of(robust, count)[0].ravel(), A_eq=plan, b_eq=np.r_[one, other]).fun


def assert_are_worst(robust, worst, outcomes, chances, sense):
    assert distance_between(robust, chances, worst) <= distances_of(robust, len(worst))[1] + 1e-8
    assert not np.any(worst[chances == 0])
    expected = inner(robust, outcomes, chances, sense)
    assert robust.measure.evaluate(outcomes, worst, sense) == pytest.approx(expected, abs=1e-6)


def cases(measure, kind, number):
    """With ties among the losses and among the features, and with radii from none to all."""
    rng = np.random.default_rng(0)
    for _ in range(number):
        count, is_round = rng.integers(1, 10), rng.random() < 0.5
        losses, features = rng.normal(2, 3, count), rng.normal(0, 1.5, (count, rng.integers(1, 4)))
        chances = np.full(count, 1 / count) if is_round else rng.dirichlet(np.ones(count))
        losses, features = (each.round() if is_round else each for each in (losses, features))
        radius = rng.choice([0, 0.01, 0.1, 0.25, 0.6, 1])
        more = {"wasserstein": 3 * radius, "features": features}
        yield Robust(measure, **more if kind in more else {kind: radius}), losses, chances


@each_kind
@each_measure
@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_formula_is_the_optimum_of_the_inner_problem(measure, kind, sense):
    for robust, outcomes, chances in cases(measure, kind, 30):
        if chances.size > 5:
            chances = np.r_[0, chances[1:] / chances[1:].sum()]
        expected = inner(robust, outcomes, chances, sense)
        assert robust.evaluate(outcomes, chances, sense) == pytest.approx(expected, abs=1e-7)


@each_kind
@each_measure
def test_the_form_its_auxiliaries_and_the_tail_all_give_that_optimum(measure, kind):
    rng = np.random.default_rng(1)
    for robust, losses, chances in cases(measure, kind, 30):
        expected = pytest.approx(inner(robust, losses, chances), abs=1e-7)
        form = robust.form(Setting(chances, 1.0, None, None))
        room, bounds = form.limits - form.on_losses @ losses, [(b, None) for b in form.lower]
        assert linprog(form.costs, form.on_own, room, bounds=bounds).fun == expected
        own = robust.auxiliaries(Losses(losses, chances, 1.0))
        assert form.costs @ own == expected
        assert (form.on_own @ own <= room + 1e-9).all() and (own >= form.lower).all()
        tail, others = robust.hinge(chances, 1.0), rng.normal(2, 3, losses.size)
        assert tail.of(losses) == expected
        assert tail.of(losses, tail.tail(others)) <= tail.of(losses) + 1e-9


@each_measure
def test_no_radius_gives_the_measure_and_a_large_one_the_worst_case(measure):
    costs, chances, features = [1, 9, 4, 50], [0.5, 0.1, 0.4, 0], [3, 3, 8, 1]
    for none, large in [
        ({"total_variation": 0}, {"total_variation": 1}),
        ({"wasserstein": 0, "features": features}, {"wasserstein": 1e30, "features": features}),
    ]:
        plain = measure.evaluate(costs, chances)
        assert Robust(measure, **none).evaluate(costs, chances) == pytest.approx(plain)
        worst = measure.evaluate([9])
        assert Robust(measure, **large).evaluate(costs, chances) == pytest.approx(worst)


@pytest.mark.parametrize("width", [1, 2, 30])
def test_many_scenarios_need_few_rows_and_any_unit_will_do(width):
    rng, count = np.random.default_rng(width), 60
    features, chances = rng.normal(size=(count, width)), np.full(count, 1 / count)
    losses = features.sum(axis=1) ** 2 + rng.normal(size=count)
    robust = Robust(CVaR(0.8), wasserstein=0.05 * width, features=features)
    expected = inner(robust, losses, chances)
    form = robust.form(Setting(chances, 1.0, None, None))
    room, bounds = form.limits - form.on_losses @ losses, [(b, None) for b in form.lower]
    assert linprog(form.costs, form.on_own, room, bounds=bounds).fun == pytest.approx(expected)
    assert sparse.issparse(form.on_own) and room.size <= {1: 4, 2: 20, 30: 61}[width] * count
    tiny = Robust(CVaR(0.8), wasserstein=0.05e-9 * width, features=1e-9 * features)
    assert tiny.evaluate(1e9 + 1e3 * losses) - 1e9 == pytest.approx(1e3 * expected)


def test_features_are_matched_by_label_or_else_by_order():
    costs, places = pd.Series({"a": 10, "b": 20, "c": 40}), {"c": [5, 1], "a": [0, 0], "b": [4, 1]}
    table = pd.DataFrame(places).T
    for features in (places, table, xr.DataArray(table), table.loc[costs.index].to_numpy()):
        robust = Robust(Mean(), wasserstein=0.1, features=features)
        assert robust.evaluate(costs) == pytest.approx(70 / 3 + 0.1 * 20)
        assert replace(robust, wasserstein=0.2).evaluate(costs) == pytest.approx(70 / 3 + 0.2 * 20)
        assert pickle.loads(pickle.dumps(robust)) == robust and len({robust, replace(robust)}) == 1


def test_other_features_make_another_measure_for_a_checkpoint():
    one, other = (Robust(Mean(), wasserstein=1, features=[0, end]) for end in (1, 1 + 1e-12))
    assert one != other and repr(one) != repr(other)


@pytest.mark.parametrize(
    ("measure", "given", "message"),
    [
        (pareto.VaR(), {"total_variation": 0.1}, "not VaR"),
        (CVaR, {"total_variation": 0.1}, "Robust takes"),
        (Robust(Mean(), total_variation=0.1), {"total_variation": 0.1}, "not Robust"),
        (Mean(), {}, "one radius"),
        (Mean(), {"total_variation": 0.1, "wasserstein": 1}, "one radius"),
        (Mean(), {"total_variation": 5}, "for 5% write 0.05"),
        (Mean(), {"total_variation": "0.1"}, "finite number"),
        (Mean(), {"total_variation": 0.1, "features": [1, 2]}, "takes no features"),
        (Mean(), {"wasserstein": -1, "features": [1, 2]}, "0 or more"),
        (Mean(), {"wasserstein": 1}, "needs features"),
        (Mean(), {"wasserstein": 1, "features": ["dry", "wet"]}, "must be numbers"),
        (Mean(), {"wasserstein": 1, "features": 3}, "a row of numbers"),
        (Mean(), {"wasserstein": 1, "features": {"a": 1, "b": np.nan}}, "scenario b has a NaN"),
        (Mean(), {"wasserstein": 1, "features": [1, 2, 3]}, "3 rows, but there are 2"),
        (Mean(), {"wasserstein": 1, "features": {"a": 1, "c": 2}}, "lack scenario 'b'"),
        (Mean(), {"wasserstein": 1, "features": {"a": 1, "b": 2, "c": 3}}, "'c', which is not one"),
    ],
)
def test_bad_input_is_refused(measure, given, message):
    with pytest.raises(InputError, match=message):
        Robust(measure, **given).evaluate(pd.Series({"a": 1.0, "b": 2.0}))


def test_too_many_scenarios_for_a_table_of_distances_are_refused():
    many = np.arange(3001.0)
    with pytest.raises(InputError, match="at most 3,000"):
        Robust(Mean(), wasserstein=1, features=many).evaluate(many)
