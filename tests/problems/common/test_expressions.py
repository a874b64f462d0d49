"""Each sum against the same one done by xarray on a solution's values."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pareto import Problem
from pareto_problems.common import expressions as sums
from pareto_problems.common.solutions import readings

UNITS = pd.Index(["a", "b", "c"], name="unit")
PERIODS = pd.Index([4, 5, 6, 7], name="period")
RANDOM = np.random.default_rng(0)
PRICE = xr.DataArray(RANDOM.normal(size=(4, 3)), [PERIODS, UNITS])
PRESENT = xr.DataArray(np.arange(12).reshape(3, 4) % 5 != 1, [UNITS, PERIODS])
POWER = xr.DataArray(RANDOM.normal(size=(3, 4)), [UNITS, PERIODS]) * PRESENT
WINDOW = xr.DataArray([1, 2.5, 9], [UNITS])
SITES = pd.Index(["north", "empty", "south"], name="site")
SITE = xr.DataArray(["south", "north", "south"], [UNITS])
MATRIX = xr.DataArray([[0, 2.0, 0], [0, 0, 0], [-1, 0, 3]], [SITES, UNITS])
AGE = xr.DataArray(PERIODS, [PERIODS]) - xr.DataArray(PERIODS.values, {"then": PERIODS.values})
PAIRS = [
    (lambda p: sums.rise(p, WINDOW), lambda p: p - p.shift(period=1).fillna(WINDOW)),
    (
        lambda p: sums.lagged_sum(p, xr.DataArray([3, 5], {"lag": [-2, 1]})),
        lambda p: 3 * p.shift(period=-2, fill_value=0) + 5 * p.shift(period=1, fill_value=0),
    ),
    (
        lambda p: sums.window_sum(p, WINDOW),
        lambda p: (p.rename(period="then") * ((AGE >= 0) & (AGE < WINDOW))).sum("then"),
    ),
    (lambda p: sums.sparse_product(MATRIX, p), lambda p: xr.dot(MATRIX, p, dim="unit")),
    (lambda p: sums.sum_into(p, SITE, SITES), lambda p: (p * (MATRIX["site"] == SITE)).sum("unit")),
    (
        lambda p: sums.look_up(p, "unit", xr.DataArray(["b", "z", "b"], [SITES])),
        lambda p: p.sel(unit="b") * xr.DataArray([1, 0, 1], [SITES]),
    ),
]


@pytest.mark.filterwarnings("error::linopy.LinopySemanticsWarning")
@pytest.mark.parametrize("semantics", ["legacy", "v1"])
def test_the_sums_are_right_under_both_of_linopys_semantics(semantics):
    with linopy.options as options:
        options(semantics=semantics)
        model = linopy.Model()
        power = model.add_variables(coords=[UNITS, PERIODS], name="power", mask=PRESENT).fillna(0)
        earned = power * 2 + PRICE
        found = {place: ours(earned) for place, (ours, _) in enumerate(PAIRS)}
        read = readings(model, Problem.from_linopy(model, {"total": power.sum()}), found)
    for place, (_, theirs) in enumerate(PAIRS):
        expected = theirs(POWER * 2 + PRICE).transpose(*found[place].const.dims)
        assert read[place](POWER.values[PRESENT.values]) == pytest.approx(expected.values)
