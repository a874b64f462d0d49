import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import prepare
from pareto_problems.dr_allocation.case import make_case
from tests.problems.dr_allocation.checker import check


@pytest.fixture
def tables():
    return prepare("dr-allocation")[1]


def history(customers):
    """Four events of two unequal periods, whose rates are 0.2, 0.4, 0.6 and 1."""
    rows = [
        (event, period, customer, allocated, actual)
        for customer in customers
        for event, total in enumerate((20, 40, 60, 100))
        for period, allocated, actual in ((1, 10, 5), (2, 90, total - 5))
    ]
    rows += [("not called", 1, customer, 0, 0) for customer in customers]
    return pd.DataFrame(rows, columns=["event", "period", "customer", "allocated_kw", "actual_kw"])


def test_past_events_replace_only_their_customers_rates(tables):
    _, read, settings = prepare("dr-allocation", {**tables, "past_events": history(["4"])})
    rates = make_case(read, settings).customers
    assert rates.participation[["3", "4"]].tolist() == pytest.approx([0.437, 0.55])
    assert rates.participation_cvar["4"] == pytest.approx(0.55 * 1.04676, rel=1e-5)


def test_empirical_cvar_splits_the_event_on_the_edge_of_the_tail(tables):
    names = tables["customers"].customer
    data = {
        **tables,
        "customers": tables["customers"].drop(columns="participation"),
        "past_events": history(names),
    }
    problem = pareto.load("dr-allocation", data=data, cvar="empirical", confidence=0.6)
    expected = (0.25 * 1 + 0.15 * 0.6) / 0.4
    check(tables, pareto.optimise(problem).point, dict.fromkeys(names, expected))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"confidence": 97.5}, "for 97.5% write 0.975"),
        ({"confidence": 1}, "strictly between"),
        ({"confidense": 0.9}, "Did you mean 'confidence'"),
        ({"cvar": "empirical"}, "no allocation in the table past_events"),
        ({"cvar": "empirical", "volatility": 0.1}, "volatility does nothing"),
        ({"period_minutes": 0}, "period_minutes=0"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(pareto.InputError, match=message):
        pareto.load("dr-allocation", **parameters)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("customers", 1, "min_kw", 201, "'2' has min_kw 201 above max_kw 200"),
        ("customers", 1, "participation", None, "'2' has neither"),
        ("customers", 1, "program", "C", "row 1, column 'program': 'C' is not a program"),
        ("periods", 2, "price", 0, "period 3 has price 0"),
        ("incentives", 2, "program", "C", "lacks a row for period 3, 'A'"),
    ],
)
def test_tables_that_disagree_are_refused(tables, table, row, column, value, message):
    tables[table].loc[row, column] = value
    with pytest.raises(pareto.InputError, match=message):
        pareto.load("dr-allocation", data=tables)


def test_a_gap_in_the_periods_is_refused(tables):
    for name in ("periods", "incentives"):
        tables[name] = tables[name].query("period != 3")
    with pytest.raises(pareto.InputError, match="lacks period 3"):
        pareto.load("dr-allocation", data=tables)


def test_a_huge_grid_is_refused_before_it_is_built(tables):
    tables["customers"] = tables["customers"].iloc[[0] * 2000].assign(customer=range(2000))
    tables["periods"] = tables["periods"].iloc[[0] * 2000].assign(period=range(2000))
    with pytest.raises(pareto.InputError, match="4,000,000 cells"):
        pareto.load("dr-allocation", data=tables)


def test_the_order_of_rows_does_not_matter(tables):
    data = {name: frame[::-1] for name, frame in tables.items()}
    problem = pareto.load("dr-allocation", data=data)
    point = pareto.optimise(problem, limits={"risk_tolerance": 0.3}).point
    assert point.values[0] == pytest.approx(2_237_249.87, abs=0.01)


def test_one_customer_in_one_period(tables):
    data = {
        "customers": tables["customers"][:1],
        "periods": tables["periods"][:1].assign(scheduled_kw=40),
        "incentives": tables["incentives"][:1],
    }
    front = pareto.solve(pareto.load("dr-allocation", data=data, volatility=0), jobs=1)
    assert front.complete
    assert front.values.ravel() == pytest.approx([40 * 350, 0.478 * 350 / 700])
