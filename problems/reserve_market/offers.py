"""Stepwise bids as convex cost curves."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from .data import ROUNDING
from .system import System


@dataclass(frozen=True)
class Offers:
    """An hour costs `fixed * on + price * output` and premiums, by unit and period.

    That line follows the first block above the least output. Output that lies in a dearer step,
    which runs for `length` MW from `begin`, pays the step's `premium` on top. Blocks of one price
    make one step, and the others have no length.
    """

    fixed: xr.DataArray
    price: xr.DataArray
    premium: xr.DataArray
    begin: xr.DataArray
    length: xr.DataArray

    def cost(self, output: xr.DataArray, on: xr.DataArray) -> xr.DataArray:
        in_step = (output - self.begin).clip(0, self.length)
        return self.fixed * on + self.price * output + (in_step * self.premium).sum("block")


def read_offers(system: System) -> Offers:
    size, price, units = system.bids["size"], system.bids.price, system.units
    end = size.cumsum("block")
    begin = end - size
    free = (end > units.min_output + ROUNDING) & (begin < units.max_output) & (size > 0)
    first = price.where(free).min("block").fillna(0)
    least_cost = (price * (units.min_output - begin).clip(0, size)).sum("block")
    premium = (price - first).where(free, 0)
    highest = premium.copy(data=np.maximum.accumulate(premium.values, axis=1))
    dearer = highest > highest.shift(block=1, fill_value=0)
    following = begin.where(dearer).shift(block=-1).fillna(units.max_output).transpose(*size.dims)
    until = following.copy(data=np.minimum.accumulate(following.values[:, ::-1], axis=1)[:, ::-1])
    return Offers(
        # Rounded so that a curve through the origin gets no coefficient at all.
        fixed=(least_cost - first * units.min_output).round(9),
        price=first,
        premium=premium * dearer,
        begin=begin,
        length=(until - begin) * dearer,
    )
