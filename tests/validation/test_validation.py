from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.runtime.run import INTERRUPTED
from pareto.search.recourse.batch import Batch
from pareto.solvers.protocol import SolverError
from tests.validation import stock

QUICK = {"solver": "highs", "jobs": 1}
DEMAND = np.array([1, 3, 5, 7, 8, 9, 11, 12, 12.5, 13.5])


@pytest.fixture(scope="module")
def front():
    front = pareto.solve(stock.problem(), points=3, **QUICK)
    assert [point["early"] for point in front] == pytest.approx([6, 8, 10])
    return front


def test_outcomes_match_the_closed_form(front):
    result = pareto.validate(front, stock.problem(DEMAND), solver="highs", jobs=2)
    expected, table = np.array([stock.costs(x, DEMAND) for x in (6, 8, 10)]), result.to_frame()
    assert result.complete and result.outcomes == pytest.approx(expected)
    assert table["expected_cost"].tolist() == pytest.approx(expected.mean(axis=1))
    assert table["cvar"].tolist() == pytest.approx(expected[:, -2:].mean(axis=1))
    assert table["cvar_in_sample"].tolist() == pytest.approx([23, 19, 15])
    assert (table["cvar_low"] < table["cvar"]).all() and not table["infeasible"].any()


def test_profits_with_unequal_probabilities_return_to_their_own_front():
    problem = stock.problem(kind="profit", probabilities=[0.4, 0, 0.3, 0.2, 0.1])
    front = pareto.solve(problem, points=3, **QUICK)
    table = pareto.validate(front, problem, **QUICK).to_frame()
    assert table[["expected_profit", "cvar"]].to_numpy() == pytest.approx(front.values)


def test_infeasible_scenarios_are_counted_and_shown(front):
    result = pareto.validate(front, stock.problem(DEMAND[3:], cap=0.5), **QUICK)
    table = result.to_frame()
    assert table["infeasible"].tolist() == pytest.approx([1, 5 / 7, 4 / 7])
    assert table["expected_cost"].tolist() == pytest.approx([np.nan, 13, 15], nan_ok=True)
    legend = " ".join(text.get_text() for text in result.plot().legends[0].get_texts())
    assert "up to 71.4% are not" in legend and "1 never feasible" in legend


def in_linopy(demand, sites=("north", "south"), reach=20.0):
    """`enough` is indexed by scenario, but holds first-stage variables only."""
    model, demand = linopy.Model(), pd.Series(demand).rename_axis("day")
    late = model.add_variables(0, coords=[demand.index], name="late")
    early = model.add_variables(0, coords=[pd.Index(sites, name="site")], name="early")
    model.add_constraints(early.sel(site="north", drop=True) + late >= demand)
    model.add_constraints(early.sum() >= demand - 4, name="enough")
    model.add_constraints(early.sum() <= reach, name="reach")
    return pareto.mean_risk(model, early.sum() + 3 * late + 5, risk=pareto.CVaR(0.8))


def test_the_first_stage_is_matched_by_name_and_its_own_rows_are_checked():
    front = pareto.solve(in_linopy(stock.PLANNED), points=3, **QUICK)
    result = pareto.validate(front, in_linopy(DEMAND, ("south", "north")), points=[0], **QUICK)
    assert result.infeasible[0].tolist() == list(DEMAND > 10)
    assert result.outcomes[0, :6] == pytest.approx(stock.costs(6, DEMAND[:6]))
    for fresh, message in [
        (in_linopy(DEMAND, ("north", "south", "west")), r"no value for early\[west\]"),
        (in_linopy(DEMAND, ("north",)), "lacks early.*south"),
        (in_linopy(DEMAND, reach=7), "breaks reach"),
    ]:
        with pytest.raises(pareto.InputError, match=message):
            pareto.validate(front, fresh, **QUICK)


@pytest.mark.parametrize(
    ("fault", "reason"), [(KeyboardInterrupt(), INTERRUPTED), (SolverError("broke"), "broke")]
)
def test_a_stop_is_never_infeasibility(front, monkeypatch, fault, reason):
    losses = Batch.outcomes

    def failing(self, plan, x):
        if plan[0] > 7:
            raise fault
        return losses(self, plan, x)

    monkeypatch.setattr(Batch, "outcomes", failing)
    result = pareto.validate(front, stock.problem(DEMAND), **QUICK)
    assert (result.complete, result.reason, result.infeasible.any()) == (False, reason, False)
    table = result.to_frame()
    assert table["cvar"].notna().tolist() == (table["unsolved"] == 0).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"edit": lambda m, x, y, cost: m.addConstr(y.sum() <= 9, "all")}, "all couples several"),
        ({"edit": lambda m, x, y, cost: cost[0].add(y[1])}, "couples several"),
        ({"edit": lambda m, x, y, cost: x.setAttr("UB", 7)}, "early = 8 is outside its bounds"),
        ({"risk": pareto.CVaR(0.5)}, "made for expected_cost and CVaR at 80%"),
        ({"kind": "profit"}, "has expected_profit"),
    ],
)
def test_unsuitable_fresh_problems(front, keywords, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.validate(front, stock.problem(**keywords), **QUICK)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "cannot be loaded again"),
        ({"points": [3]}, "from 0 to 2"),
        ({"points": []}, "no points"),
        ({"scenarios": 10**9}, "100,000"),
        ({"seed": -1}, "seed must be"),
        ({"confidence": 95}, "write 0.95"),
        ({"fresh": 200}, "must be a Problem"),
    ],
)
def test_bad_arguments(front, keywords, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.validate(front, **keywords)


def test_a_problem_that_has_changed_is_noticed(front, monkeypatch):
    front = replace(front, source={"name": "stock"})
    for changed, message in [
        (stock.other(), "variables or objectives differ"),
        (stock.problem(cap=1.0), r"late\[4\] = 4 is outside"),
        (stock.problem(probabilities=[0.6, 0.1, 0.1, 0.1, 0.1]), "its objective values are"),
        (stock.problem(), "cannot draw fresh scenarios"),
    ]:
        monkeypatch.setattr(
            "pareto.catalogue.loading.reload", lambda source, changed=changed: changed
        )
        with pytest.raises(pareto.InputError, match=message):
            pareto.validate(front)
