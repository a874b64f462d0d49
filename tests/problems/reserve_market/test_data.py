import numpy as np
import pandas as pd
import pytest

import pareto
from pareto.catalogue.loading import prepare
from pareto.cli import run
from pareto.data.tables import read_tables
from pareto_problems.reserve_market.data import TABLES, Settings
from pareto_problems.reserve_market.grid import read_grid
from pareto_problems.reserve_market.stand_in import default_tables
from pareto_problems.reserve_market.system import read_system
from tests.problems.reserve_market.cases import tiny_case
from tests.sweeps import long


@pytest.fixture(scope="module")
def tables():
    return prepare("reserve-market", tiny_case(1))[1]


def test_the_stand_in_has_every_number_that_the_paper_states():
    case = default_tables(Settings())
    sizes = {"buses": 19, "lines": 24, "units": 25, "farms": 11, "scenarios": 20, "providers": 5}
    assert {name: len(case[name]) for name in sizes} == sizes
    demand, units, bids = case["demand"], case["units"], case["bids"]
    assert demand.groupby("period")["demand"].sum().max() == pytest.approx(626.2)
    shares = demand.groupby("load")["demand"].sum() / demand["demand"].sum()
    assert shares[case["providers"]["load"]].sum() == pytest.approx(0.47)
    assert shares[case["providers"]["load"][0]] == pytest.approx(0.15)
    assert (units["bus"].nunique(), case["farms"]["capacity"].sum()) == (3, 186)
    for kind, *table_iv in (
        ("ICE", 6, 142, 69.96, 163.45),
        ("steam", 7, 196, 76.89, 166.08),
        ("CCGT", 1, 110, 147.75, 147.75),
        ("OCGT", 11, 299, 124.21, 284.73),
    ):
        capacity = units["max_output"][units["unit"].str.startswith(kind)]
        prices = bids["price"][bids["unit"].str.startswith(kind)]
        assert [len(capacity), capacity.sum(), min(prices), max(prices)] == pytest.approx(table_iv)
    assert bids.groupby("unit")["price"].first().is_unique
    members = 70 * case["scenarios"]["probability"]
    assert members.tolist() == pytest.approx(members.round().tolist())
    assert members.round().nunique() > 2


@pytest.mark.parametrize(("case", "providers"), [("C", 0), ("D", 10)])
def test_the_doubled_system(case, providers):
    sizes = {"buses": 38, "lines": 49, "units": 50, "farms": 22, "providers": providers}
    doubled = default_tables(Settings(case=case, hours=2))
    assert {name: len(doubled[name]) for name in sizes} == sizes


@long
def test_init_gives_the_same_model_and_the_same_wind_process(tmp_path):
    folder = tmp_path / "case"
    options = {"system": "small", "hours": 3, "scenarios": 4, "recovery_rate": 0.7, "seed": 2}
    sets = [part for item in options.items() for part in ("--set", "{}={}".format(*item))]
    assert run(["init", "reserve-market", str(folder), *sets]) == 0
    default, edited = (
        pareto.load("reserve-market", **options),
        pareto.load("reserve-market", folder),
    )
    assert (default.A != edited.A).nnz == 0
    for name in ("costs", "lower", "upper", "row_lower", "row_upper"):
        assert getattr(edited, name) == pytest.approx(getattr(default, name))

    fresh = edited.resample(200, 2)
    assert fresh.stages.probabilities == pytest.approx(np.full(200, 1 / 200))
    first = [np.flatnonzero(problem.stages.of_column == -1) for problem in (default, fresh)]
    assert list(map(default.column_name, first[0])) == list(map(fresh.column_name, first[1]))
    seen, unseen = (p.variables["spilled"].take(p.upper) for p in (default, fresh))
    assert unseen.mean(axis=0) == pytest.approx(
        np.average(seen, 0, default.stages.probabilities), rel=0.15
    )
    assert (unseen.std(axis=0) > 1).all()


@pytest.mark.parametrize(
    ("name", "row", "column", "value", "message"),
    [
        ("scenarios", 0, "probability", -0.1, "probability.*-0.1"),
        ("scenarios", 0, "probability", 0.5, "sum to 0.9, not 1"),
        ("wind", 2, "available", np.nan, "wind.*available"),
        ("wind", 0, "available", 21, "21 MW for scenario 'x', period 1, farm 'hill', above"),
        ("wind", 0, "period", 9, "no row for scenario 'x', period 1, farm 'hill'"),
        ("demand", 0, "period", 9, "no period 5"),
        ("units", 1, "bus", "atlantis", "atlantis"),
        ("units", 0, "min_output", 51, "'slow' has a min_output of 51"),
        ("units", 1, "initial_output", 9, "'mid' is initially off"),
        ("bids", 1, "size", 1, "unit 'slow', period 1 add up to 38.5 MW"),
        ("bids", 2, "price", 1, "price 1 for unit 'slow', block 3, period 1"),
        ("bids", 4, "period", 7, "period 7 for unit 'slow'"),
        ("bids", 0, "currency", "$", "mixes the currencies"),
        ("lines", 4, "from_bus", "a", "disconnected.*bus 'd'"),
        ("lines", 0, "to_bus", "a", "'ab' runs from bus 'a' to itself"),
        ("lines", 0, "reactance", 0, "'ab' has the reactance 0"),
    ],
)
def test_a_bad_cell_is_named(tables, name, row, column, value, message):
    edited = dict(tables) | {name: tables[name].copy()}
    edited[name].loc[row, column] = value
    with pytest.raises(pareto.InputError, match=message):
        read_grid(read_system(read_tables(edited, TABLES), Settings()))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"hours": 5}, "ends at period 4"),
        ({"scenarios": 4}, "has only 3"),
        ({"providers": 4}, "has only 3"),
        ({"providers": 0, "participation": 0.3}, "participation concerns demand response"),
        ({"providers": 1, "recovery_hours": 2}, "type 2"),
        ({"area": 7}, "Unknown area '7'"),
    ],
)
def test_a_parameter_that_cannot_act_is_refused(tables, parameters, message):
    with pytest.raises(pareto.InputError, match=message):
        read_system(tables, Settings(**parameters))


def test_parameters_act_on_own_tables(tables):
    system = read_system(tables, Settings(hours=2, scenarios=2, providers=2, exercise_price=7))
    assert system.wind.shape == (2, 2, 2)
    assert system.providers.exercise_price.values.tolist() == [7, 7]
    wind = tables["wind"].merge(tables["scenarios"]).query("period <= 2")
    mean = float((system.wind * system.probabilities).sum())
    assert mean == pytest.approx(wind["available"] @ wind["probability"])


def test_one_bus_one_unit_and_samples_of_ones_own():
    wind = {"period": 1, "farm": "w"}
    rows = {
        "buses": [{"bus": "b"}],
        "units": [{"unit": "u", "bus": "b", "min_output": 0, "max_output": 50}],
        "bids": [{"unit": "u", "block": 1, "size": 50, "price": 100}],
        "loads": [{"load": "d", "bus": "b"}],
        "demand": [{"period": 1, "load": "d", "demand": 30}],
        "farms": [{"farm": "w", "bus": "b", "capacity": 20}],
        "scenarios": [{"scenario": "s", "probability": 1}],
        "wind": [{"scenario": "s", "available": 12, **wind}],
        "wind_samples": [{"sample": n, "available": n, **wind} for n in (4, 14)],
    }
    problem = pareto.load("reserve-market", {name: pd.DataFrame(rows[name]) for name in rows})
    # 21 MW at 100 on average, and 10 MW of reserve at 25.
    assert pareto.optimise(problem.resample(2, 0)).point.values == pytest.approx([2350, 2850])
