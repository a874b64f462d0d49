"""On/off status with minimum up and down times, over any dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr


@dataclass(frozen=True)
class Commitment:
    """`on` is binary. `start` and `stop` are continuous, and whole wherever `on` is."""

    on: linopy.Variable
    start: linopy.Variable
    stop: linopy.Variable


def add_commitment(
    model: linopy.Model,
    coords: Sequence[pd.Index],
    *,
    min_up: Any = 1,
    min_down: Any = 1,
    initially_on: Any = False,
    initial_periods: Any = np.inf,
    time: str = "period",
    prefix: str = "",
) -> Commitment:
    """Add `on`, `start` and `stop` over the named indexes `coords`, one of which is `time`.

    Times count periods, and `initial_periods` is how long the initial status has lasted. Each may
    be a number, or a Series or DataArray over other dimensions. A run may be cut short by the end
    of the horizon. The rows are Rajan and Takriti's turn-on and turn-off inequalities (2005).
    """
    on = model.add_variables(coords=coords, name=f"{prefix}on", binary=True)
    start = model.add_variables(0, 1, coords=coords, name=f"{prefix}start")
    stop = model.add_variables(0, 1, coords=coords, name=f"{prefix}stop")
    was_on = _labelled(initially_on)
    model.add_constraints(start - stop - change(on, was_on, time) == 0, name=f"{prefix}switching")

    # The switch that began the initial status is a constant in the first few windows.
    age = _positions(on, time) + _labelled(initial_periods)
    up, down = (_labelled(periods).clip(min=1) for periods in (min_up, min_down))
    held_on, held_off = was_on * (age < up), (1 - was_on) * (age < down)
    model.add_constraints(_recent(start, up, time) - on <= -held_on, name=f"{prefix}min_up")
    model.add_constraints(_recent(stop, down, time) + on <= 1 - held_off, name=f"{prefix}min_down")
    return Commitment(on, start, stop)


def change(
    variable: linopy.Variable, initial: Any = 0, time: str = "period"
) -> linopy.LinearExpression:
    """The rise of `variable` since the period before, where it stood at `initial` to begin with."""
    position = _positions(variable, time)
    earlier = _gather(variable, position - 1, time) * (position > 0).astype(float)
    return variable - earlier - _labelled(initial) * (position == 0)


def _recent(variable: linopy.Variable, window: xr.DataArray, time: str) -> linopy.LinearExpression:
    """The sum over each period and those before it, `window` in all."""
    position = _positions(variable, time)
    lags = np.arange(min(np.ceil(float(window.max())), position.size), dtype=int)
    lag = xr.DataArray(lags, coords={"lag": lags})
    inside = (lag < window) & (lag <= position)
    return (_gather(variable, position - lag, time) * inside.astype(float)).sum("lag")


def _gather(variable: linopy.Variable, positions: xr.DataArray, time: str) -> linopy.Variable:
    data = variable.data.drop_vars(time).isel({time: positions.clip(min=0)})
    return linopy.Variable(data, variable.model, variable.name)


def _positions(variable: linopy.Variable, time: str) -> xr.DataArray:
    periods = variable.indexes[time]
    return xr.DataArray(np.arange(len(periods)), coords={time: periods})


def _labelled(values: Any) -> xr.DataArray:
    return xr.DataArray(values).astype(float)
