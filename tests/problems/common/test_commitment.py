from itertools import groupby, product

import linopy
import numpy as np
import pandas as pd
import pytest

from pareto import Problem
from pareto_problems.common.commitment import add_commitment

PERIODS = 5
UNITS = pd.DataFrame(
    product((0, 1, 3, 9), (1, 2, 4), (False, True), (1, 2, 50)),
    columns=["min_up", "min_down", "initially_on", "initial_periods"],
).rename_axis("unit")


def allowed(pattern, unit):
    history = [int(unit.initially_on)] * unit.initial_periods + list(pattern)
    runs = [(status, len(list(run))) for status, run in groupby(history)]
    return all(length >= (unit.min_up if on else unit.min_down) for on, length in runs[:-1])


@pytest.mark.parametrize("extra", [[], [pd.Index(["wet"], name="scenario")]])
def test_the_rows_admit_exactly_the_patterns_with_long_enough_runs(extra):
    model = linopy.Model()
    coords = [UNITS.index, pd.RangeIndex(1, PERIODS + 1, name="period"), *extra]
    status = add_commitment(model, coords, **dict(UNITS.items()))
    problem = Problem.from_linopy(model, {"hours": status.on.sum()})
    for pattern in product((0, 1), repeat=PERIODS):
        on = np.tile(pattern, (len(UNITS), 1))
        rise = np.diff(on, prepend=UNITS[["initially_on"]].to_numpy(int))
        x = np.zeros(problem.A.shape[1])
        for name, values in {"on": on, "start": rise > 0, "stop": rise < 0}.items():
            x[problem.variables[name].positions.ravel()] = values.ravel()
        holds = (problem.A @ x >= problem.row_lower) & (problem.A @ x <= problem.row_upper)
        feasible = np.ones(len(UNITS), dtype=bool)
        for block in problem.constraints.values():
            by_unit = np.moveaxis(block.positions, list(block.coords).index("unit"), 0)
            feasible &= holds[by_unit.reshape(len(UNITS), -1)].all(axis=1)
        assert list(feasible) == [allowed(pattern, unit) for unit in UNITS.itertuples()]
