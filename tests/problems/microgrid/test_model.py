from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pareto
from tests.problems.microgrid import awkward, checker
from tests.problems.microgrid.printed import Printed

CASE = checker.inputs(awkward.tables(), awkward.PARAMETERS)


@pytest.fixture(scope="module")
def problem():
    return pareto.load("microgrid", awkward.tables(), **awkward.PARAMETERS)


@pytest.fixture(scope="module")
def front(problem):
    return pareto.solve(problem, points=3, jobs=1, time_limit=120)


def assert_accepted(front, fewest):
    assert front.complete and len(front) >= fewest
    for point in front:
        broken, profits = checker.check(CASE, checker.decisions(point))
        assert broken == set()
        assert point.outcomes == pytest.approx(profits, abs=1e-4)
        assert point.values == pytest.approx(checker.objectives(CASE, profits), abs=1e-4)


def test_the_checker_accepts_augmecons_front(front):
    assert_accepted(front, fewest=3)


@pytest.mark.parametrize(
    ("method", "options"),
    [("weighted-sum", {"points": 2}), ("nsga2", {"evaluations": 8, "population": 4})],
)
def test_the_checker_accepts_the_other_generators_fronts(problem, method, options):
    found = pareto.solve(problem, method, jobs=1, time_limit=120, **options)
    assert_accepted(found, fewest=1 if method == "nsga2" else 2)


def put(name, place, value):
    return lambda plan: getattr(plan, name).__setitem__(place, value)


def unschedule(plan):
    plan.scheduled = set()


def both_ways(plan):
    plan.charge[0, 0], plan.discharge[0, 0] = 0.1, 0.1


def jump(before, after):
    def change(plan):
        plan.on[0, :, 1], plan.segment[0, 2, 2:5], plan.segment[0, 3, 2:5] = 1, before, after

    return change


BREAKAGES = {
    "bid": put("bid", 2, 4.5),
    "delivery": put("delivery", (0, 0), -5.1),
    "shedding": put("shed", (0, 0), -0.1),
    "spillage": put("spill", (0, 3), 0.1),
    "whole status": put("on", (0, 3, 3), 0.5),
    "segment": put("segment", (0, 3, 0), 0.6),
    "output": put("on", (0, 3, 1), 0),
    "ramp up": jump(0, 0.21),
    "ramp down": jump(0.14, 0),
    "min up": put("on", (0, slice(None), 1), [0, 1, 1, 0, 0, 0]),
    "min down": put("on", (0, 0, 1), 1),
    "charging": put("charge", (0, 0), 1.1),
    "discharging": put("discharge", (0, 0), 0.9),
    "one way": both_ways,
    "state of charge": put("charge", (0, slice(0, 2)), 1.0),
    "final charge": put("charge", (0, 5), 0.123),
    "curtail if scheduled": unschedule,
    "shift if scheduled": unschedule,
    "deployed once": lambda plan: plan.shifts.append(plan.shifts[0]),
    "recovery periods": lambda plan: plan.shifts.append(["calm", "s2", 3, 1]),
    "recover elsewhere": lambda plan: plan.shifts.append(["calm", "s2", 4, 4]),
    "load limit": lambda plan: plan.curtailments.extend([["calm", "c1", 2]] * 5),
    "balance": put("delivery", (0, 1), 0.123),
}


@pytest.mark.parametrize("family", BREAKAGES)
def test_the_checker_rejects_each_kind_of_breakage(front, family):
    plan = deepcopy(checker.decisions(front.points[0]))
    BREAKAGES[family](plan)
    assert family in checker.check(CASE, plan)[0]


def test_the_front_is_that_of_the_printed_form(front):
    printed = Printed(CASE, range(3))
    mean, cvar = CASE.probability @ np.array(printed.profits), printed.cvar()
    assert printed.best(cvar) == pytest.approx(front.values[-1, 1], abs=1e-3)
    assert printed.best(mean) == pytest.approx(front.values[0, 0], abs=1e-3)
    printed.add(cvar >= front.values[1, 1])
    assert printed.best(mean) == pytest.approx(front.values[1, 0], abs=1e-3)


def columns_of(problem, name, s, t, unit):
    """One of the printed form's quantities as {column: coefficient}."""
    blocks = problem.variables
    if name == "shifted":
        offer = blocks[name].coords["shifting_offer"].index(f"{unit}@{t}")
        return {blocks[name].positions[s, offer]: 1}
    if name != "output":
        return {blocks[name].positions[(s, t) if unit is None else (s, t, unit)]: 1}
    owner = CASE.generators[unit]
    owned = [segment.generator == owner.generator for segment in CASE.segments]
    parts = dict.fromkeys(blocks["segment"].positions[s, t, owned], 1)
    return {blocks["on"].positions[s, t, unit]: owner.min_mw, **parts}


def test_both_forms_reach_equally_far_in_random_directions(problem):
    printed, random = Printed(CASE, [0]), np.random.default_rng(0)
    stage = problem.stages.of_column
    own = np.isin(stage, (-1, 0))
    rows = abs(problem.A) @ ~own == 0
    limits = LinearConstraint(
        problem.A[rows][:, own], problem.row_lower[rows], problem.row_upper[rows]
    )
    for _ in range(6):
        # Some profit, so that costs are compared as well as what is feasible.
        ours, theirs = 0.01 * problem.stages.outcomes[[0]].toarray()[0], 0.01 * printed.profits[0]
        for key, quantity in printed.shared.items():
            weight = random.normal(1, 2) * 3 if key[0] == "output" else random.normal(0, 2)
            theirs = theirs + weight * quantity
            for column, coefficient in columns_of(problem, *key).items():
                ours[column] += weight * coefficient
        found = milp(
            -ours[own],
            constraints=limits,
            integrality=problem.integer[own],
            bounds=Bounds(problem.lower[own], problem.upper[own]),
            options={"mip_rel_gap": 0, "time_limit": 60},
        )
        reach = 0.01 * problem.stages.offsets[0] - found.fun
        assert reach == pytest.approx(printed.best(theirs), abs=1e-4)


def test_a_surplus_and_a_shortfall_at_once_are_not_charged(problem, front):
    point = front.points[0]
    x = point.x.copy()
    for name in ("surplus", "shortfall"):
        x[problem.variables[name].positions] += 0.5
    assert problem.evaluate(x) == pytest.approx(point.values)


def test_the_tables_add_up(front):
    point = front.points[0]
    tables, plan = point.tables, checker.decisions(point)
    assert tables["profit"].expected.sum() == pytest.approx(point.values[0])
    assert tables["scenarios"].profit.to_numpy() == pytest.approx(point.outcomes)
    flows = tables["dispatch"]
    net = "wind_mw - spill_mw + generation_mw + battery_mw + shed_mw + curtailed_mw + shifted_mw"
    demand = flows.load_mw + flows.recovered_mw + flows.delivery_mw
    assert flows.eval(net, engine="python").to_numpy() == pytest.approx(demand.to_numpy(), abs=1e-5)
    by_period = tables["generators"].groupby("period").output_mw.sum()
    assert by_period.to_numpy() == pytest.approx(flows.generation_mw.to_numpy())
    assert tables["batteries"].soc.iloc[-1] == pytest.approx(0.5)
    offers = tables["contracts"]
    assert set(offers[offers.scheduled].set_index(["contract", "period"]).index) == plan.scheduled
    reduced = (offers.probability_deployed * offers.quantity_mw).sum()
    assert reduced == pytest.approx(flows.curtailed_mw.sum() + flows.shifted_mw.sum())
    items = tables["profit"].set_index("item").expected
    paid = CASE.probability @ checker.contracts(CASE, plan, lambda *_: None)[3]
    assert -items[["curtailment_payments", "shifting_payments"]].sum() == pytest.approx(paid)
    assert all(isinstance(table.index, pd.RangeIndex) for table in tables.values())


def test_a_bare_retailer_bids_its_load_in_the_cheaper_market():
    rows = [("only", 1, 1.0, 4.0, 0.0, 30.0, 33.0)]
    tables = {
        "scenarios": awkward.frame("scenarios", rows),
        "shifting_offers": awkward.frame("shifting_offers", [("s", 1, 1, 1, 0, 0)]),
        "recovery_periods": awkward.frame("recovery_periods", [("s", 1, 1)]),
    }
    point = pareto.optimise(pareto.load("microgrid", tables), time_limit=60).point
    assert point.values == pytest.approx([4 * (55 - 30)] * 2)
    assert point.tables["bids"].bid_mw.tolist() == pytest.approx([-4])
    assert point.tables["shifts"].empty
