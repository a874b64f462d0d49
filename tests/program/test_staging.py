"""Stages are stated, or checked."""

import warnings

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto
from tests.program.farms import QUICK, farm, profits, sales, wind

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def with_a_sale_each_day(count, seed, prefix="d"):
    days, model = pd.Index([f"{prefix}{n}" for n in range(count)], name="day"), linopy.Model()
    sold = model.add_variables(0, 100, coords=[days], name="sold")
    bought = model.add_variables(0, coords=[days], name="bought")
    model.add_constraints(sold - bought <= pd.Series(wind(count, seed), days))
    profit = 50 * sold - 80 * bought
    return pareto.mean_risk(model, profit=profit, risk=pareto.CVaR(0.8), first_stage=["sold"])


@pytest.mark.parametrize("engine", ["direct", "benders"])
def test_a_listed_variable_with_the_scenario_dimension_is_one_decision(engine):
    front = pareto.solve(with_a_sale_each_day(10, 0), points=3, engine=engine, **QUICK)
    expected = pareto.solve(farm(10, 0), points=3, **QUICK)
    assert front.values == pytest.approx(expected.values)
    assert front[1]["sold"].tolist() == pytest.approx([expected[1]["sold"]] * 10)
    result = pareto.validate(front, with_a_sale_each_day(7, 1, "other"), **QUICK)
    assert result.outcomes == pytest.approx(profits(np.c_[sales(expected)], wind(7, 1)))


def test_claims_on_each_day_that_are_bought_beforehand_stay_apart():
    days, model = pd.Index(["wet", "dry"], name="day"), linopy.Model()
    claims = model.add_variables(0, 10, coords=[days], name="claims")
    cost = 0.5 * claims.sum() - claims + pd.Series([0.0, 8.0], days)
    problem = pareto.mean_risk(model, cost, risk=pareto.WorstCase(), first_stage=[claims])
    safest = pareto.optimise(problem, {"worst_case": 1}, solver="highs")
    assert safest.value == pytest.approx(4) and problem.stages.of_column[:2].tolist() == [-1, -1]


def test_unlisted_variables_of_one_scenario_each_are_recourse():
    days, model = pd.Index(["a", "b"], name="day"), linopy.Model()
    early = model.add_variables(0, name="early")
    late = model.add_variables(0, coords=[pd.Index(["a", "b"], name="case")], name="late")
    own = (late * xr.DataArray(np.eye(2), [days, late.indexes["case"]])).sum("case")
    model.add_constraints(early + own >= pd.Series([1, 4], days))
    with pytest.warns(UserWarning, match=r"only some scenarios use them: late\[a\], late\[b\]"):
        pareto.mean_risk(model, early + 3 * own)
    problem = pareto.mean_risk(model, early + 3 * own, first_stage=["early"])
    assert problem.stages.of_column[:3].tolist() == [-1, 0, 1]
    assert repr(problem).endswith("2 scenarios; first stage: early)")


def three_stages(**keywords):
    """Water is released now, at one of two nodes, and in one of four scenarios."""
    leaves, nodes = pd.RangeIndex(4, name="leaf"), pd.RangeIndex(2, name="node")
    model = linopy.Model()
    now, noon = (
        model.add_variables(0, 9, name="now"),
        model.add_variables(0, 9, [nodes], name="noon"),
    )
    night = model.add_variables(0, 9, [leaves], name="night")
    own = (noon * xr.DataArray(np.eye(2)[[0, 0, 1, 1]], [leaves, nodes])).sum("node")
    model.add_constraints(now + own + night <= pd.Series([9, 10, 14, 20], leaves))
    return pareto.mean_risk(model, profit=3 * now + 4 * own + 2 * night, **keywords)


def test_a_later_decision_is_never_held_fixed_in_silence():
    with pytest.warns(UserWarning, match=r"treated as first stage.*noon\[0\], noon\[1\]"):
        problem = three_stages()
    front = pareto.solve(problem, points=2, **QUICK)
    with pytest.warns(UserWarning, match=r"holds these fixed.*noon\[0\]"):
        pareto.validate(front, problem, **QUICK)
    stated = three_stages(first_stage=["now"])
    assert pareto.solve(stated, points=2, **QUICK).values == pytest.approx(front.values)
    with pytest.raises(pareto.InputError, match="couples several scenarios"):
        pareto.validate(front, stated, **QUICK)
    with warnings.catch_warnings(action="error"):
        assert pareto.validate(front, three_stages(first_stage=["now", "noon"]), **QUICK).complete


def test_a_variable_that_every_scenario_uses_must_be_listed():
    with pytest.raises(pareto.InputError, match="now is not in first_stage, but every scenario"):
        three_stages(first_stage=["noon"])
