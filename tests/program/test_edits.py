"""A problem that is varied with `dataclasses.replace` is the edited one everywhere."""

from dataclasses import replace

import gurobipy as gp
import numpy as np
import pytest
from scipy import sparse

import pareto
from pareto.solvers.gurobi import environment
from tests.program.farms import QUICK, farm, profits, sales, wind


def with_upper(problem, name, bound):
    upper = problem.upper.copy()
    upper[problem.variables[name].positions] = bound
    return replace(problem, upper=upper)


def drawing(count, seed):
    return replace(farm(count, seed), resample=drawing)


@pytest.mark.parametrize("engine", ["direct", "benders", "bundles"])
def test_every_engine_solves_the_edited_problem(engine):
    problem = farm(12, 0)
    cap = sparse.eye_array(1, problem.A.shape[1])
    limited = replace(
        with_upper(problem, "bought", 12.0),
        A=sparse.vstack([problem.A, cap]),
        row_lower=np.r_[problem.row_lower, -np.inf],
        row_upper=np.r_[problem.row_upper, 99.0],
    )
    front = pareto.solve(limited, points=2, engine=engine, **QUICK)
    assert front.complete and front[0]["sold"] == pytest.approx(wind(12, 0).min() + 12)
    result = pareto.validate(front, limited, **QUICK)
    assert result.outcomes == pytest.approx(profits(np.c_[sales(front)], wind(12, 0)))


@pytest.mark.parametrize("risk", [pareto.VaR(0.7), pareto.ShortfallProbability(2600)])
def test_a_big_m_follows_wider_bounds(risk):
    narrow = farm(8, 0, risk, most=1)
    widened = with_upper(with_upper(narrow, "sold", 100), "bought", 100)
    expected = pareto.solve(farm(8, 0, risk), points=3, **QUICK).values
    assert pareto.solve(widened, points=3, **QUICK).values == pytest.approx(expected, abs=1e-3)


def test_wider_bounds_beside_a_special_constraint_get_a_warning():
    model = gp.Model(env=environment())
    off, size = model.addVar(lb=-1, ub=1, name="off"), model.addVar(name="size")
    model.addGenConstrAbs(size, off)
    problem = pareto.mean_risk(model, [-size, -2 * size], first_stage=[off, size])
    with pytest.warns(UserWarning, match="may cut off what the edit allows"):
        with_upper(problem, "off", 5)


def test_an_edited_problem_does_not_draw_the_unedited_one():
    capped = with_upper(drawing(20, 0), "sold", 40)
    front = pareto.solve(capped, points=2, **QUICK)
    for call in (
        lambda: pareto.converge(capped, 0.9, points=2, **QUICK),
        lambda: pareto.validate(front, capped, replications=2, **QUICK),
    ):
        with pytest.raises(pareto.InputError, match="still draws the unedited problem"):
            call()
    assert replace(drawing(5, 0), source={"name": "x"}).resample is drawing


def test_a_function_that_makes_the_same_edit_is_accepted():
    def capped(count, seed):
        return with_upper(replace(farm(count, seed), resample=capped), "sold", 40)

    assert capped(5, 0).resample(6, 1).upper[0] == 40
    with pytest.raises(pareto.InputError, match="unedited"):
        with_upper(capped(5, 0), "sold", 30).resample(6, 1)


def test_a_front_of_an_edited_problem_is_not_validated_as_the_loaded_one(monkeypatch):
    loaded = replace(drawing(9, 0), source={"name": "farm"})
    monkeypatch.setattr("pareto.catalogue.loading.reload", lambda source: loaded)
    limited, stiffer = (
        pareto.solve(with_upper(loaded, name, 40), points=2, **QUICK) for name in ("sold", "bought")
    )
    result = pareto.validate(limited, scenarios=6, seed=3, **QUICK)
    assert result.outcomes == pytest.approx(profits(np.c_[sales(limited)], wind(6, 3)))
    for front, keywords in ((limited, {"replications": 2}), (stiffer, {})):
        with pytest.raises(pareto.InputError, match="edited after it was loaded"):
            pareto.validate(front, **keywords, **QUICK)


def test_a_flipped_sense_is_not_decomposed_as_the_old_one():
    problem = farm(6, 0)
    mean, risk = problem.objectives
    flipped = replace(problem, objectives=(replace(mean, sense="min"), risk))
    with pytest.raises(pareto.InputError, match="have been changed"):
        pareto.solve(flipped, engine="benders", **QUICK)
