"""Stepwise bids as convex cost curves."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .data import ROUNDING
from .system import System


@dataclass(frozen=True)
class Offers:
    """An hour costs `fixed * on + price * output + surcharge`, by unit and period.

    That line follows the first block above the least output. The surcharge is what later blocks
    add: the largest of 0 and `slope * output - intercept * on` over the blocks that are `steeper`.
    """

    fixed: xr.DataArray
    price: xr.DataArray
    slope: xr.DataArray
    intercept: xr.DataArray
    steeper: xr.DataArray

    def surcharge(self, output: xr.DataArray, on: xr.DataArray) -> xr.DataArray:
        return (self.slope * output - self.intercept * on).max("block").clip(min=0)

    def cost(self, output: xr.DataArray, on: xr.DataArray) -> xr.DataArray:
        return self.fixed * on + self.price * output + self.surcharge(output, on)


def read_offers(system: System) -> Offers:
    size, price, units = system.bids["size"], system.bids.price, system.units
    end = size.cumsum("block")
    begin = end - size
    free = (end > units.min_output + ROUNDING) & (begin < units.max_output) & (size > 0)
    first = price.where(free).min("block").fillna(0)
    least_cost = (price * (units.min_output - begin).clip(0, size)).sum("block")
    slope = (price - first).where(free, 0)
    before = xr.DataArray(np.maximum.accumulate(slope.values, axis=1), slope.coords, slope.dims)
    rise = before - before.shift(block=1, fill_value=0)
    steeper = rise > 0
    return Offers(
        # Rounded so that a curve through the origin gets no coefficient at all.
        fixed=(least_cost - first * units.min_output).round(9),
        price=first,
        slope=slope * steeper,
        intercept=(rise * begin).cumsum("block") * steeper,
        steeper=steeper,
    )
