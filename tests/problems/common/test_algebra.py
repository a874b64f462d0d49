"""Each operation against the same one done by xarray on a solution's values."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pareto import Problem
from pareto_problems.common.algebra import Linear
from pareto_problems.common.building import by_label, expression, require, variable, with_rows

UNITS = pd.Index(["a", "b", "c"], name="unit")
PERIODS = pd.Index([4, 5, 6, 7], name="period")
RANDOM = np.random.default_rng(0)
PRICE = xr.DataArray(RANDOM.normal(size=(4, 3)), [PERIODS, UNITS])
PRESENT = xr.DataArray(np.arange(12).reshape(3, 4) % 5 != 1, [UNITS, PERIODS])
POWER = xr.DataArray(RANDOM.normal(size=(3, 4)), [UNITS, PERIODS]) * PRESENT
X = POWER.values[PRESENT.values]
WINDOW = xr.DataArray([1, 2.5, 9], [UNITS])
SITES = pd.Index(["north", "empty", "south"], name="site")
SITE = xr.DataArray(["south", "north", "south"], [UNITS])
MATRIX = xr.DataArray([[0, 2.0, 0], [0, 0, 0], [-1, 0, 3]], [SITES, UNITS])
AGE = xr.DataArray(PERIODS, [PERIODS]) - xr.DataArray(PERIODS.values, {"then": PERIODS.values})


@pytest.fixture(scope="module")
def built():
    model = linopy.Model()
    power = variable(model, "power", over=[UNITS, PERIODS], where=PRESENT)
    require(model, "limit", power * PRICE + 1 >= WINDOW, where=PRICE > 0, order=["period"])
    cost = expression(model, (power * PRICE + 2).sum_by())
    return power, Problem.from_linopy(model, {"cost": cost})


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda p: -p * PRICE - WINDOW, lambda p: -p * PRICE - WINDOW),
        (lambda p: p.sum("unit") + p, lambda p: p.sum("unit") + p),
        (lambda p: p.sum_by("unit", "scenario"), lambda p: p.sum("period")),
        (lambda p: p.shifted(2), lambda p: p.shift(period=-2, fill_value=0)),
        (lambda p: p.rise(WINDOW), lambda p: p - p.shift(period=1).fillna(WINDOW)),
        (
            lambda p: p.recent(WINDOW),
            lambda p: (p.rename(period="then") * ((AGE >= 0) & (AGE < WINDOW))).sum("then"),
        ),
        (lambda p: p.weighted(MATRIX), lambda p: xr.dot(MATRIX, p, dim="unit")),
        (
            lambda p: p.total(SITE, SITES),
            lambda p: (p * (MATRIX["site"] == SITE)).sum("unit"),
        ),
        (lambda p: p.at("unit", "b"), lambda p: p.sel(unit="b")),
        (lambda p: p.at("unit", "z"), lambda p: 0 * p.sel(unit="b")),
    ],
)
def test_operations(built, ours, theirs):
    power, problem = built
    found = ours(power * 2 + PRICE)
    expected = theirs(POWER * 2 + PRICE).transpose(*found.indexes)
    assert found.value(by_label(problem.variables, X)) == pytest.approx(expected.values)


def test_rows_and_objective_with_and_without_linopy(built):
    _, problem = built
    assert problem.evaluate(X) == pytest.approx([float((POWER * PRICE + 2).sum())])
    power = Linear.of(problem.variables["power"])
    both = with_rows(problem, power * PRICE + 1 >= WINDOW, where=PRICE > 0, order=["period"])
    slack = (PRICE * POWER + 1 - WINDOW).values[PRICE.values > 0]
    assert both.A @ X - both.row_lower == pytest.approx(np.tile(slack, 2))
    assert np.isinf(both.row_upper).all()


def test_mistakes_are_errors(built):
    power, _ = built
    with pytest.raises(ValueError, match="'unit' differently"):
        power * WINDOW[::-1]
    with pytest.raises(TypeError, match="not linear"):
        power * power
