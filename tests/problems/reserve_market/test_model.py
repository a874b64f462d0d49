from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pareto
from pareto.catalogue.loading import prepare
from tests.problems.reserve_market.cases import SETTINGS, tiny_case
from tests.problems.reserve_market.checker import Case, Check, by_name
from tests.problems.reserve_market.printed import Printed
from tests.sweeps import long

USUAL = (1, "shift-factors")


@cache
def built(seed, flows):
    definition, tables, settings = prepare(
        "reserve-market", tiny_case(seed), SETTINGS | {"flows": flows}
    )
    return definition.build(tables, settings), Case(tables, settings)


@cache
def cheapest():
    return pareto.optimise(built(*USUAL)[0], time_limit=300).point


def accept(problem, case, point):
    check = Check(case, by_name(problem, point.x))
    assert not check.broken
    assert point.values == pytest.approx(check.objectives, rel=1e-6)


@pytest.mark.parametrize(
    ("seed", "flows", "weight"),
    [(1, "shift-factors", 0), pytest.param(2, "cycles", 0.6, marks=long)],
)
def test_optima_are_those_of_the_printed_model(seed, flows, weight):
    problem, case = built(seed, flows)
    optimum = pareto.optimise(
        problem, {"expected_cost": 1 - weight, "cvar": weight}, time_limit=300
    )
    assert optimum.value == pytest.approx(Printed(case).minimum(weight), rel=1e-6)
    accept(problem, case, optimum.point)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("augmecon", {"points": 3, "tolerance": 0.02}),
        ("weighted-sum", {"points": 3, "tolerance": 0.02}),
        ("nsga2", {"evaluations": 12, "population": 6}),
    ],
)
def test_every_generator_gives_a_front_that_the_checker_accepts(method, options):
    problem, case = built(*USUAL)
    front = pareto.solve(problem, method, jobs=1, time_limit=300, **options)
    assert front.complete
    assert len(front) >= (1 if method == "nsga2" else 2)
    for point in front:
        accept(problem, case, point)


def hourly(variable, name, *numbers, scenario="x"):
    return {(variable, name, hour, scenario): n for hour, n in enumerate(numbers, 1)}


BREAKS = {
    "commitment": {("on", "fast", 1): 0.5},
    "minimum times": {("on", "slow", 2): 0},
    "(11)": {("scheduled", "slow", 1): 20, ("reserve_down", "slow", 1): 8.5},
    "(12)": {("scheduled", "slow", 1): 48, ("reserve_up", "slow", 1): 3},
    "(13), (14)": {("scheduled", "slow", 1): 16},
    "(15)": {("reserve_down", "slow", 1): 9.1},
    "(16)": {("reserve_up", "slow", 1): 7.6},
    "(17)": {("wind_scheduled", 1): 66},
    "(18)": {("provider_reserve", "mill", 1): 7.6},
    "(19), (47)": hourly("recovered", "mill", 6.1),
    "(20)": {("provider_reserve", "pumps", 1): 1}
    | {("reserve_up", unit, 1): 0 for unit in ("slow", "mid", "fast")},
    "(21)": {("wind_scheduled", 2): 0.123},
    "(22)": hourly("output", "slow", 11),
    "(23), (24)": hourly("output", "slow", 20, 36),
    "(25)": hourly("spilled", "hill", 20.1),
    "(26)": hourly("shed", "mill", 1),
    "(27)": hourly("curtailed", "mill", 2.9),
    "(29)": hourly("curtailed", "pumps", 1) | hourly("recovered", "pumps", 1),
    "(30)": hourly("curtailed", "mill", 3, 3, 3),
    "(31)": hourly("curtailed", "pumps", 1, 0, 0, 0)
    | hourly("recovered", "pumps", 0, 0.9, 0, 0)
    | {("unrecovered", "pumps", "x"): 0},
    "(32), (34)": hourly("curtailed", "cooling", 1, 0, 0, 0)
    | hourly("recovered", "cooling", 0, 0.5, 0.5, 0),
    "(33), (35)": hourly("curtailed", "cooling", 1, 0, 0, 0)
    | hourly("recovered", "cooling", 0, 0.4, 0.4, 0.1),
    "(36)": hourly("shed", "town", 0.123),
    "(37), (38)": hourly("recovered", "pumps", 70) | hourly("shed", "town", 70),
    "(39) to (41)": hourly("output", "slow", 41)
    | {("scheduled", "slow", 1): 40, ("reserve_up", "slow", 1): 0.9},
    "(42) to (44)": hourly("output", "slow", 56),
    "(46)": hourly("curtailed", "pumps", 1) | {("provider_reserve", "pumps", 1): 0.9},
}


@pytest.mark.parametrize("family", BREAKS)
def test_the_checker_rejects_a_broken_family(family):
    problem, case = built(*USUAL)
    values = by_name(problem, cheapest().x)
    assert not Check(case, values).broken
    for (variable, *labels), number in BREAKS[family].items():
        values[variable][tuple(labels)] = number
    assert family in Check(case, values).broken


def test_slack_that_the_printed_model_lacks_is_settled():
    problem, _ = built(*USUAL)
    x = cheapest().x.copy()
    steps = problem.variables["in_step"].positions
    x[steps[steps >= 0]] += 5
    for name in ("curtailed", "recovered"):
        x[problem.variables[name].positions[2]] += 0.5
    assert problem.settle(x) == pytest.approx(cheapest().x, abs=1e-6)


def test_what_the_data_make_redundant_is_left_out():
    problem, _ = built(*USUAL)
    binaries = problem.variables["curtailing"].positions
    assert (binaries >= 0).any(axis=(1, 2)).tolist() == [True, True, False]
    ramps = problem.constraints["output_ramp_up"].positions
    assert (ramps >= 0).any(axis=(1, 2)).tolist() == [True, True, False]
    limited = {
        line
        for name in ("forward_flow", "backward_flow")
        for line in problem.constraints[name].coords["line"]
    }
    assert "ca" in limited
    assert "cb" not in limited


def test_result_tables_agree_with_the_checker():
    problem, case = built(*USUAL)
    check, tables = Check(case, by_name(problem, cheapest().x)), cheapest().tables
    assert tables["scenarios"]["cost"].tolist() == pytest.approx(list(check.costs.values()))
    assert tables["costs"]["expected_cost"].sum() == pytest.approx(check.objectives[0])
    for row in tables["lines"].itertuples():
        flows = [check.flows[row.line, row.period, scenario] for scenario in case.chance]
        expected = np.dot(flows, list(case.chance.values()))
        assert row.expected_flow == pytest.approx(expected, abs=1e-6)
    assert tables["lines"]["congestion_probability"].max() > 0
    dispatch = tables["dispatch"].merge(tables["market"][["period", "demand"]])
    supplied = dispatch.eval("thermal + wind - spilled + shed + curtailed - recovered")
    assert supplied.tolist() == pytest.approx(dispatch["demand"].tolist())
    assert tables["providers"]["expected_curtailment"].sum() > 0
    assert tables["schedule"]["scheduled"].tolist() == cheapest()["scheduled"].tolist()


def test_own_scenarios_without_samples_cannot_be_resampled():
    with pytest.raises(pareto.InputError, match="Add a wind_samples table"):
        built(*USUAL)[0].resample(3, 0)


def test_least_cvar_alone_can_be_weakly_efficient():
    definition, tables, settings = prepare(
        "reserve-market", None, {"system": "small", "case": "A", "hours": 4, "scenarios": 20}
    )
    problem, case = definition.build(tables, settings), Case(tables, settings)
    least = pareto.optimise(problem, {"cvar": 1}, time_limit=300).value
    limits = {"cvar": least + 1e-4}
    best = pareto.optimise(problem, limits=limits, time_limit=300).point
    # Spilling wind is among the ways to raise the cost of a scenario outside the tail.
    spilled = problem.variables["spilled"].positions
    costs = problem.costs.copy()
    costs[0] = 0
    costs[0, spilled[spilled >= 0]] = -1
    wasteful = pareto.optimise(replace(problem, costs=costs), limits=limits, time_limit=300).point
    check = Check(case, by_name(problem, wasteful.x))
    assert not check.broken
    assert check.objectives[1] == pytest.approx(best.values[1])
    assert check.objectives[0] > best.values[0] + 1
