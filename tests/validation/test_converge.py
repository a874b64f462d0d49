"""`converge`: its rounds, when it stops, and which round it returns."""

from dataclasses import replace

import gurobipy
import linopy
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pareto
from pareto.solvers.highs import HighsModel
from pareto.validation import rounds
from studies.benchmarks.known_fronts import MODELS
from tests.sweeps import long
from tests.validation import stock

QUICK = {"solver": "highs", "jobs": 1}
PRODUCTS, HEAVY, OUTAGES, LOTS = MODELS.values()


@pytest.mark.parametrize(("stratify", "goal"), [(True, 0.03), (False, 0.4)])
def test_it_grows_the_sample_until_the_goal_is_met(stratify, goal):
    settings = {"points": 3, "replications": 5, "stratify": stratify, **QUICK}
    result = pareto.converge(HEAVY.build, goal, **settings)
    table, front = result.rounds, result.front
    assert result.complete and result.scenarios == table["scenarios"].iloc[-1] > 20
    assert table["true_gap"].iloc[-1] <= goal < table["true_gap"].iloc[:-1].min()
    assert (1 - table["confidence"]).sum() <= 0.05
    assert (np.ptp(front.probabilities) > 0) == stratify == bool(result.pool)
    real = [HEAVY.gap(point["order"].to_numpy(), result.ranges) for point in front]
    assert (real <= result.to_frame()["true_gap"]).all()
    assert result.ranges == pytest.approx(np.ptp(HEAVY.front, axis=0), rel=0.25)


def test_no_sample_that_judges_a_plan_has_shaped_one():
    seeds = []

    def build(count, seed):
        seeds.append(seed)
        return PRODUCTS.build(count, seed)

    result = pareto.converge(build, 0.05, points=2, replications=3, **QUICK)
    assert len(result.rounds) > 1 and len(set(seeds)) == len(seeds)


@pytest.mark.parametrize("stratify", [True, False])
def test_it_resumes_from_a_checkpoint(stratify, tmp_path, monkeypatch):
    monkeypatch.setattr("pareto.validation.converge.MOST_SCENARIOS", 40)
    solve, judged, solves = HighsModel.solve, rounds.Rounds._judged, []

    def counted(*arguments):
        solves.append(1)
        return solve(*arguments)

    def interrupted(self, front, *more):
        if front.probabilities.size == 40:
            raise KeyboardInterrupt
        return judged(self, front, *more)

    def run(folder):
        solves.clear()
        settings = {"points": 2, "replications": 3, "stratify": stratify, **QUICK}
        return pareto.converge(stock.sampled, 1e-4, checkpoint=folder, **settings), len(solves)

    monkeypatch.setattr(HighsModel, "solve", counted)
    whole, in_all = run(None)
    with monkeypatch.context() as patch:
        patch.setattr(rounds.Rounds, "_judged", interrupted)
        assert run(tmp_path)[0].rounds["scenarios"].tolist() == [20]
    (resumed, rest), (again, last) = run(tmp_path), run(tmp_path)
    assert last < in_all / 10 and last < rest < 0.6 * in_all
    for result in (resumed, again):
        assert result.rounds["scenarios"].tolist() == [20, 40]
        pd.testing.assert_frame_equal(result.to_frame(), whole.to_frame())


def test_it_says_what_limits_it(monkeypatch):
    monkeypatch.setattr("pareto.validation.converge.MOST_SCENARIOS", 40)
    result = pareto.converge(HEAVY.build, 1e-4, points=2, replications=3, **QUICK)
    assert not result.complete and result.rounds["scenarios"].tolist() == [20, 40]
    assert "no larger sample fits" in result.reason and "most needs more" in result.reason


def test_it_returns_the_best_round_on_the_last_ranges(monkeypatch):
    monkeypatch.setattr("pareto.validation.converge.MOST_SCENARIOS", 80)
    solved, last = rounds.Rounds._front, []

    def spoilt(self, sample, *more, **keywords):
        """The second round's front is made for other demand."""
        if len(sample.stages.labels) == 80:
            sample = stock.problem(stock.draw(80, 0) / 2)
        return solved(self, sample, *more, **keywords)

    def recorded(*arguments, run=rounds.Rounds.run):
        last[:] = [run(*arguments)]
        return last[0]

    monkeypatch.setattr(rounds.Rounds, "_front", spoilt)
    monkeypatch.setattr(rounds.Rounds, "run", recorded)
    result = pareto.converge(stock.sampled, 1e-4, points=2, replications=4, **QUICK)
    first, second = result.rounds["true_gap"]
    assert result.scenarios == 20 and result.to_frame()["true_gap"].max() == first < second
    assert result.ranges.tolist() == last[0].ranges.tolist()


def test_only_the_open_points_are_judged_again(monkeypatch):
    settings = {"scenarios": 60, "points": 7, "replications": 4, **QUICK}
    before = pareto.converge(PRODUCTS.build, 0.9, **settings).to_frame()["true_gap"]
    goal, calls = before.nlargest(2).mean(), []

    def recorded(plans, asked, run, judge=rounds.judge):
        calls.append(([plan.label for plan in plans], asked.scenarios))
        return judge(plans, asked, run)

    monkeypatch.setattr(rounds, "judge", recorded)
    result = pareto.converge(PRODUCTS.build, goal, **settings)
    assert calls == [(list(range(7)), 30), ([before.idxmax()], 60)] and result.complete
    changed = ~np.isclose(result.to_frame()["true_gap"], before)
    assert np.flatnonzero(changed).tolist() == [before.idxmax()]
    # The two judgements share the round's chance of error.
    assert 2 * (1 - result.confidence) == pytest.approx(1 - result.rounds["confidence"][0])


def interrupted_after(calls):
    built = []

    def build(count, seed):
        built.append(count)
        if len(built) > calls:
            raise KeyboardInterrupt
        return PRODUCTS.build(count, seed)

    return build


@pytest.mark.parametrize(("finished", "sizes"), [(0, [20]), (1, [20]), (4, [20, 160])])
def test_a_round_cut_short_is_kept_only_if_it_proves_more(finished, sizes):
    # A round builds its front's sample, the pilot's, and one for each replication.
    build = interrupted_after(7 + 2 + finished)
    result = pareto.converge(build, 1e-3, points=2, replications=5, stratify=False, **QUICK)
    assert result.rounds["scenarios"].tolist() == sizes and result.scenarios == sizes[-1]
    assert result.replications == (finished if finished > 1 else 5)
    assert result.reason.startswith("interrupted")


def test_a_round_cut_short_is_not_complete_even_if_it_meets_the_goal():
    settings = {"scenarios": 160, "points": 2, "replications": 5, "stratify": False, **QUICK}
    result = pareto.converge(interrupted_after(6), 0.99, **settings)
    assert result.replications == 4 and result.rounds["true_gap"].iloc[-1] <= 0.99
    assert not result.complete and result.reason.startswith("interrupted")


def test_a_function_that_cannot_fill_a_pool_gets_plain_samples():
    def history(count, seed):
        if count > 365:
            raise IndexError("Only 365 days are known.")
        return PRODUCTS.build(count, seed)

    with pytest.warns(UserWarning, match="plain samples are used.*Only 365 days"):
        result = pareto.converge(history, 0.9, scenarios=100, points=2, replications=3, **QUICK)
    assert result.complete and result.pool is None


def test_a_row_added_to_the_whole_problem_is_not_lost_to_a_pool():
    def limited(count, seed):
        problem = stock.sampled(count, seed)
        return replace(
            problem,
            A=sparse.vstack([problem.A, sparse.csr_array(problem.costs[[1]])], format="csr"),
            row_lower=np.r_[problem.row_lower, -np.inf],
            row_upper=np.r_[problem.row_upper, 20 - problem.offsets[1]],
        )

    with pytest.warns(UserWarning, match="plain samples are used.*edited"):
        result = pareto.converge(limited, 0.9, scenarios=60, points=2, replications=3, **QUICK)
    assert result.front.values[:, 1].max() <= 20 + 1e-6


def test_result_tables_are_not_lost_to_a_pool():
    def build(count, seed):
        return replace(stock.sampled(count, seed), report=lambda x: {"first": x[:1]})

    with pytest.warns(UserWarning, match="result tables"):
        result = pareto.converge(build, 0.9, scenarios=80, points=2, replications=3, **QUICK)
    assert result.pool and "first" in result.front[0].reported


def test_variables_keep_their_names_and_the_order_of_their_dimensions():
    def hourly(count, seed):
        hours, days = pd.RangeIndex(2, name="hour"), pd.RangeIndex(count, name="day")
        demand = pd.DataFrame(stock.draw(2 * count, seed).reshape(2, count), hours, days)
        model = linopy.Model()
        early = model.add_variables(lower=0, name="early")
        late = model.add_variables(lower=0, coords=[hours, days], name="late")
        model.add_constraints(early + late >= demand)
        cost = early + 3 * late.sum("hour")
        return pareto.mean_risk(model, cost, risk=pareto.CVaR(0.8))

    def flat(count, seed):
        demand, model = stock.draw(2 * count, seed), gurobipy.Model(env=stock.ENVIRONMENT)
        early, late = model.addVar(name="early"), model.addVars(2 * count, name="late")
        model.addConstrs(early + late[s] >= demand[s] for s in late)
        costs = [early + 3 * (late[2 * s] + late[2 * s + 1]) for s in range(count)]
        return pareto.mean_risk(model, costs, risk=pareto.CVaR(0.8), first_stage=[early])

    settings = {"scenarios": 30, "points": 2, "replications": 3, **QUICK}
    front = pareto.converge(hourly, 0.9, **settings).front
    late = front[0]["late"]
    assert late.index.names == ["hour", "day"] and np.ptp(front.probabilities) > 0
    costs = front[0]["early"] + 3 * late.groupby("day").sum()
    assert costs.to_numpy() == pytest.approx(front[0].outcomes)
    front, own = pareto.converge(stock.sampled, 0.9, **settings).front, stock.problem()
    assert front[0]["late"].index.names == list(own.variables["late"].coords)
    assert front[0]["early"] + 3 * front[0]["late"].to_numpy() + 5 == pytest.approx(
        front[0].outcomes
    )
    assert np.ptp(front.probabilities) > 0
    with pytest.warns(UserWarning, match="would lack the variable 'late'"):
        front = pareto.converge(flat, 0.9, **settings).front
    assert len(front[0]["late"]) == 2 * front.probabilities.size


@long
@pytest.mark.parametrize(("name", "small"), [("reserve-market", {"case": "A"}), ("microgrid", {})])
def test_the_papers_problems_are_built_on_the_chosen_scenarios(name, small):
    source = pareto.load(name, scenarios=2, **small).resample
    chosen, chances = np.array([1, 4]), np.array([0.25, 0.75])
    problem = source._chosen(6, 3, chosen, chances)
    point = pareto.solve(problem, points=2, tolerance=0.2)[0]
    assert problem.stages.probabilities.tolist() == [0.25, 0.75] and point.reported
    ours, all_six = (pareto.evaluate(point, p, gap=0.01) for p in (problem, source(6, 3)))
    assert ours.outcomes.to_numpy() == pytest.approx(all_six.outcomes.to_numpy()[chosen], abs=0.05)


def test_stratify_must_be_true_or_false():
    with pytest.raises(pareto.InputError, match="stratify must be True or False"):
        pareto.converge(stock.sampled, stratify="no")
