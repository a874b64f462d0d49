"""How much of each cost segment is out of reach near the start and the end of a run."""

import numpy as np
import xarray as xr

from .case import Case


def unreachable(case: Case) -> list[tuple[xr.DataArray, xr.DataArray]]:
    """Two pairs of MW by segment and lag: lost `lag` periods after a start, and before a stop.

    A run begins and ends at the least output and ramps from there, and the cheap segments fill
    first. Within the minimum up time there is at most one start and one stop, so their losses add,
    unless one run can have both. Then the first pair counts the start in full and only what the
    stop adds, and the second pair the reverse.
    """
    segments = case.segments
    units = case.generators.sel(generator=segments.owner).drop_vars("generator")
    width, min_up = segments.width_mw.values[:, None], units.min_up.values.clip(min=1)[:, None]
    lags = np.arange(min(min_up.max(), len(case.periods)))
    rising, falling = (
        (segments.top_mw.values[:, None] - lags * ramp.values[:, None]).round(12).clip(0, width)
        * (lags < min_up)
        for ramp in (units.ramp_up_mw, units.ramp_down_mw)
    )
    # The loss at the nearest switch of the other kind that the same run can have.
    other = (min_up - 1 - lags).clip(0, lags[-1])
    pairs = (
        (rising, (falling - np.take_along_axis(rising, other, 1)).clip(min=0)),
        ((rising - np.take_along_axis(falling, other, 1)).clip(min=0), falling),
    )
    coords = {"segment": segments.indexes["segment"], "lag": lags}
    return [(xr.DataArray(start, coords), xr.DataArray(stop, coords)) for start, stop in pairs]
