import pytest

import pareto
from pareto.catalogue.loading import prepare
from pareto_problems.common.checks import missing_period


@pytest.mark.parametrize(
    ("periods", "first", "missing"),
    [([2, 1, 3, 1], 1, None), ([2, 3], 1, 1), ([1, 10**12], 1, 2), ([-1, 1], -1, 0)],
)
def test_missing_period(periods, first, missing):
    assert missing_period(periods, first) == missing


@pytest.mark.parametrize(
    ("name", "kept", "parameter", "value"),
    [
        ("retailer", "periods", "penalty", 0.3),
        ("retailer", "periods", "option_volume", "printed"),
        ("microgrid", "forecast", "price_factor", 2.0),
        ("microgrid", "forecast", "quantity_factor", 0.5),
    ],
)
def test_a_parameter_of_an_absent_table_is_refused(name, kept, parameter, value):
    _, tables, _ = prepare(name)
    with pytest.raises(pareto.InputError, match=f"{parameter}={value} has no effect"):
        pareto.load(name, {kept: tables[kept]}, **{parameter: value})
