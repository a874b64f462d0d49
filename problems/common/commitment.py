"""On/off status with minimum up and down times, over any dimensions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from .expressions import rise, window_sum


class Commitment(NamedTuple):
    """`on` is binary. `start` and `stop` are continuous, and whole wherever `on` is."""

    on: linopy.Variable
    start: linopy.Variable
    stop: linopy.Variable


def add_commitment(
    model: linopy.Model,
    coords: Sequence[pd.Index],
    *,
    min_up: Any,
    min_down: Any,
    initially_on: Any = False,
    initial_periods: Any = np.inf,
) -> Commitment:
    """Add `on`, `start` and `stop` over the named indexes `coords`, one of which is `period`.

    Times count periods, and `initial_periods` is how long the initial status has lasted. Each may
    be a number, or a Series or DataArray over other dimensions. A run may be cut short by the end
    of the horizon. The rows are Rajan and Takriti's turn-on and turn-off inequalities (2005).
    """
    on = model.add_variables(coords=coords, name="on", binary=True)
    start = model.add_variables(0, 1, coords, name="start")
    stop = model.add_variables(0, 1, coords, name="stop")
    was_on, up, down, lasted = (
        xr.DataArray(values).astype(float)
        for values in (
            initially_on,
            np.maximum(min_up, 1),
            np.maximum(min_down, 1),
            initial_periods,
        )
    )
    model.add_constraints(start - stop == rise(on, was_on), name="switching")

    # The switch that began the initial status is a constant in the first few windows.
    periods = on.indexes["period"]
    age = xr.DataArray(np.arange(len(periods)), {"period": periods}) + lasted
    held_on, held_off = was_on * (age < up), (1 - was_on) * (age < down)
    model.add_constraints(-on + window_sum(start, up) <= -held_on, name="min_up")
    model.add_constraints(on + window_sum(stop, down) <= 1 - held_off, name="min_down")
    return Commitment(on, start, stop)
