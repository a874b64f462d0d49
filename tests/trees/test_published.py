"""Programs with more than two stages whose optima are published, and SMPS's trees."""

import re

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pareto
from studies.benchmarks import brazil
from tests.sweeps import long

OPTIMA = {
    "lands_indep": 719.2066667,
    "lands_dep": 722.5836667,
    "pltexp_3_6": -13.969368,
    "watson_10_16": -2158.7519,
}
LONG = {"pltexp_3_16": -14.267458, "pltexp_4_6": -19.599417}


@pytest.mark.parametrize("name", [*OPTIMA, *(pytest.param(n, marks=long) for n in LONG)])
def test_the_cheapest_end_is_the_published_optimum(shared, name):
    front = pareto.solve(pareto.Problem.read(shared / "multistage" / name), points=2)
    assert front.values[0, 0] == pytest.approx((OPTIMA | LONG)[name], rel=5e-8)


@long
def test_the_largest_file_with_its_rounded_probabilities(shared):
    with pytest.warns(UserWarning, match="PERIOD04 sum to 0.9996"):
        problem = pareto.Problem.read(shared / "multistage" / "pltexp_4_16")
    assert pareto.optimise(problem, gap=1e-9).value == pytest.approx(-18.849337, abs=5e-7)


@long
def test_the_brazilian_system(shared):
    problem = brazil.build(shared / "multistage" / "brazil", pareto.CVaR(0.9))
    assert pareto.optimise(problem, gap=1e-3).value == pytest.approx(782_309.19, rel=1e-6)


def test_financial_planning():
    """Birge and Louveaux, section 1.2."""
    scenarios, assets = (
        pd.RangeIndex(8, name="scenario"),
        pd.Index(["stocks", "bonds"], name="asset"),
    )
    years = pd.RangeIndex(3, name="year")
    is_bad = (scenarios.to_numpy()[:, None] >> [2, 1, 0]) & 1
    returns = xr.DataArray(
        np.array([[1.25, 1.14], [1.06, 1.12]])[is_bad], [scenarios, years, assets]
    )
    model = linopy.Model()
    held = model.add_variables(0, coords=[scenarios, years, assets], name="held")
    over, under = (model.add_variables(0, coords=[scenarios], name=n) for n in ("over", "under"))
    wealth = (held * returns).sum("asset")
    for year in years:
        before = wealth.sel(year=year - 1, drop=True) if year else 55
        model.add_constraints(held.sel(year=year, drop=True).sum("asset") == before)
    model.add_constraints(wealth.sel(year=2, drop=True) - over + under == 80)
    problem = pareto.mean_risk(
        model,
        profit=over - 4 * under,
        tree={"one": scenarios // 4, "two": scenarios // 2},
        stages={"held": {0: "first", 1: "one", 2: "two"}},
    )
    best = pareto.solve(problem, points=2)[0]
    assert best.values[0] == pytest.approx(-1.514, abs=5e-4)
    assert best.by_node("held").value[0] == pytest.approx(41.479, abs=5e-4)


CORE = """NAME
ROWS
 N cost
 L cap
 G noon
 G night
COLUMNS
 ahead cost 6 cap 1
 ahead noon 1 night 1
 mid cost 7 noon 1
 mid night 1
 late cost 12 night 1
RHS
 rhs cap 10
ENDATA
"""
TIME = "TIME\nPERIODS\n ahead cap one\n mid noon two\n late night three\nENDATA\n"
INDEPENDENT = """INDEP DISCRETE
 rhs noon 0 two 0.5
 rhs noon 1 two 0.5
 rhs night 1 three 0.5
 rhs night 5 three 0.5
"""
BRANCHING = """SCENARIOS
 SC a ROOT 0.25 one
 rhs night 1
 SC b a 0.25 three
 rhs night 2
 SC c a 0.25 two
 rhs night 5
 SC d c 0.25 three
 rhs night 6
"""


def read(folder, stoch, core=CORE, **more):
    for ending, text in (("cor", core), ("tim", TIME), ("sto", f"STOCH\n{stoch}ENDATA\n")):
        (folder / f"small.{ending}").write_text(text)
    return pareto.Problem.read(folder, **more)


@pytest.mark.parametrize(
    ("stoch", "optimum"),
    [
        (INDEPENDENT, 6 + 12 * 4 / 2),
        (re.sub(" (two|three)", "", INDEPENDENT), 6 + 12 * 4 / 2),
        # The night's demand is known a period before it is needed.
        (INDEPENDENT.replace("three", "two"), 6 + 7 * 4 / 2),
        (BRANCHING, 6 * 2 + 7 * 3 / 2 + 12 / 4),
    ],
)
def test_the_file_says_when_each_number_is_known(tmp_path, stoch, optimum):
    assert pareto.optimise(read(tmp_path, stoch)).value == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("stoch", "more", "said"),
    [
        (INDEPENDENT.replace("two", "three"), {}, "needed in two, before it is known in three"),
        (INDEPENDENT.replace("two", "deux"), {}, "'deux' is not in the time file"),
        (INDEPENDENT.replace("0 two", "0 three"), {}, "the periods three and two"),
        (BRANCHING.replace("night 2", "noon 2"), {}, "between the scenarios 'a' and 'b'"),
        (BRANCHING, {"scenarios": 9}, "the whole tree"),
        (INDEPENDENT, {"scenarios": 3}, "at least 4 scenarios"),
        (
            INDEPENDENT,
            {"core": CORE.replace("12 night", "12 noon")},
            "column of three in a row of two",
        ),
    ],
)
def test_a_file_that_would_see_the_future_is_refused(tmp_path, stoch, more, said):
    with pytest.raises(pareto.InputError, match=said):
        read(tmp_path, stoch, **more)


def test_rounded_probabilities_weigh_the_costs_as_written(tmp_path):
    with pytest.warns(UserWarning, match="in three sum to 0.9995"):
        problem = read(
            tmp_path,
            INDEPENDENT.replace("1 three 0.5", "1 three 0.4995"),
            CORE.replace("cost 12", "cost 10"),
        )
    assert pareto.optimise(problem).value == pytest.approx(6 + 10 * 4 * 0.5, rel=1e-9)


def test_a_sample_is_a_tree_and_not_a_fan(tmp_path):
    stoch = "INDEP UNIFORM\n rhs noon 0 two 0.1\n rhs night 0 three 12\n"
    problem = read(tmp_path, stoch, scenarios=2000)
    assert (len(problem.stages.labels), problem.stages.tree.two.nunique()) == (2000, 45)
    # The newsvendor buys 6 ahead, for 54. Knowing the night at noon would cost less than 42.
    assert pareto.optimise(problem).value == pytest.approx(54, abs=1.5)


def test_a_saved_front_draws_its_own_fresh_tree(tmp_path):
    stoch = "INDEP UNIFORM\n rhs noon 0 two 3\n rhs night 0 three 12\n"
    problem = read(tmp_path, stoch, scenarios=36, risk=pareto.Nested(pareto.CVaR(0.5)))
    pareto.solve(problem, points=2).save(tmp_path / "front")
    table = pareto.validate(pareto.Front.load(tmp_path / "front"), scenarios=900).to_frame()
    assert table.expected_cost_low[0] < table.expected_cost[0] == pytest.approx(54, abs=3)
    assert table.nested_cvar[1] < table.nested_cvar[0]
