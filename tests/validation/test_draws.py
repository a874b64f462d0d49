"""Fresh scenarios come in draws of a bounded size, and are never the front's own."""

from dataclasses import replace

import gurobipy as gp
import numpy as np
import pytest

import pareto
from pareto.solvers.gurobi import environment
from pareto.validation import draws, outcomes
from tests.program.farms import QUICK, farm, profits, sales, wind
from tests.search.test_decomposition import expansion

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def front():
    return pareto.solve(farm(30, seed=1), points=3, **QUICK)


def test_a_large_sample_is_built_in_parts_with_their_own_seeds(front, monkeypatch):
    calls = []
    monkeypatch.setattr(draws, "DRAW_SCENARIOS", 10)
    result = pareto.validate(front, lambda *c: calls.append(c) or farm(*c), scenarios=25, **QUICK)
    assert [count for count, _ in calls] == [9, 8, 8] and len({seed for _, seed in calls}) == 3
    winds = np.concatenate([wind(*call) for call in calls])
    assert result.outcomes == pytest.approx(profits(np.c_[sales(front)], winds))
    assert result.probabilities == pytest.approx(np.full(25, 1 / 25))


def test_a_function_that_ignores_its_seed_is_called_for_the_whole_sample(front, monkeypatch):
    monkeypatch.setattr(draws, "DRAW_SCENARIOS", 10)
    result = pareto.validate(front, lambda count, _: farm(count, 7), scenarios=30, **QUICK)
    assert result.outcomes == pytest.approx(profits(np.c_[sales(front)], wind(30, 7)))


def test_a_stop_keeps_the_draws_that_are_finished(front, monkeypatch):
    calls = []

    def build(count, seed):
        if len(calls) == 2:
            raise KeyboardInterrupt
        return calls.append(seed) or farm(count, seed)

    monkeypatch.setattr(draws, "DRAW_SCENARIOS", 10)
    result = pareto.validate(front, build, scenarios=50, **QUICK)
    assert result.reason == "interrupted" and result.outcomes.shape == (3, 20)
    assert result.probabilities.sum() == pytest.approx(1)


def test_the_default_seed_is_not_one_that_a_front_was_made_with(front):
    result = pareto.validate(front, farm, scenarios=30, **QUICK)
    assert result.seed > 10**6
    assert result.outcomes == pytest.approx(profits(np.c_[sales(front)], wind(30, result.seed)))
    with pytest.warns(UserWarning, match="those that the front was made on"):
        pareto.validate(front, farm, scenarios=200, seed=1, **QUICK)


def test_limits_are_checked_before_anything_is_built(front, monkeypatch):
    def build(count, seed):
        assert count == 2
        return farm(count, seed)

    monkeypatch.setattr(draws, "MOST_COLUMNS", 1500)
    for call, message in (
        (lambda: pareto.validate(front, build, scenarios=2000, replications=2), "built at once"),
        (lambda: pareto.converge(build, scenarios=2000), "use at most 1,500"),
        (lambda: pareto.validate(front, build, scenarios=50_000_000), "150,000,000 outcomes"),
    ):
        with pytest.raises(pareto.InputError, match=message):
            call()


def test_a_plan_that_is_hedged_in_full_does_not_make_samples_look_alike():
    def build(count, seed):
        model, price = gp.Model(env=environment()), wind(count, seed)
        now, later = model.addVar(ub=1, name="now"), model.addMVar(count, name="later")
        model.addConstr(now + later >= 1)
        return pareto.mean_risk(model, 65 * now + price * later, first_stage=[now])

    front = pareto.solve(build(20, 0), points=2, **QUICK)
    result = pareto.validate(front, build, scenarios=9, replications=2, points=[1], **QUICK)
    assert result.outcomes == pytest.approx(65)


@pytest.mark.parametrize("through_recourse", [False, True])
def test_one_scenarios_limit_on_the_plan_is_no_big_m_for_the_others(through_recourse):
    def create(scenario):
        (demand, grid), model = scenario, gp.Model(env=environment())
        buy, size = model.addVar(name="buy"), model.addVar(name="size")
        off, room = model.addVar(lb=-np.inf, name="off"), model.addVar(ub=grid, name="room")
        model.addConstr(buy <= (room if through_recourse else grid))
        model.addConstr(off == buy - demand)
        model.addGenConstrAbs(size, off)
        model.setObjective(buy + 5 * size)
        return model

    def problem(*scenarios):
        return pareto.Problem.from_scenarios(create, scenarios, ["buy"], risk=pareto.CVaR(0.5))

    front = pareto.solve(problem((90, 200), (100, 210), (110, 220)), points=2, **QUICK)
    result = pareto.validate(front, problem((95, 20), (80, 200), (120, 300)), points=[0], **QUICK)
    assert front[0]["buy"] == pytest.approx(100)
    assert result.outcomes[0] == pytest.approx([np.nan, 200, 200], nan_ok=True)


@pytest.mark.parametrize("kinds", ["CC", "CI"])
def test_threads_and_a_cluster_give_the_same_bits(kinds, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(outcomes, "LEAST_PART", 100)
    risk = pareto.CVaR(0.7)
    front = pareto.solve(expansion(0, kinds, 4, risk=risk), points=3, tolerance=0.2, size="large")
    fresh = expansion(0, kinds, 40, risk=risk)
    # With fewer imports, some scenarios are infeasible.
    fresh = replace(fresh, upper=np.where(fresh.upper == 2, 1, fresh.upper))
    one, two = (pareto.validate(front, fresh, solver="highs", jobs=jobs) for jobs in (1, 2))
    workers = {"n_workers": 2, "processes": False, "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(host="127.0.0.1", threads_per_worker=1, **workers) as cluster:
        remote = pareto.validate(front, fresh, solver="highs", scheduler=cluster.scheduler_address)
    assert remote.complete and 0 < one.infeasible.mean() < 1
    assert one.outcomes.tobytes() == two.outcomes.tobytes() == remote.outcomes.tobytes()


def test_an_earlier_releases_checkpoint_is_left_with_a_message(front, tmp_path):
    (old := tmp_path / "sample-0123456789abcdef").mkdir()
    (old / "entry.npz").write_bytes(b"kept")
    with pytest.warns(UserWarning, match="earlier release"):
        assert pareto.validate(front, farm, scenarios=5, checkpoint=tmp_path, **QUICK).complete
    assert (old / "entry.npz").read_bytes() == b"kept"
