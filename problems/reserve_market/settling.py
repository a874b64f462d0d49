"""The slack that the compact form allows and the printed one does not."""

import numpy as np
import xarray as xr

from pareto import Problem

from ..common.arrays import Floats, Integers
from .offers import Offers
from .providers import needs_switch
from .system import System


class Settle:
    """Takes it out of a solution, in place.

    The dearer steps of a bid are filled in order and only as needed, and a provider without a
    binary has curtailment and recovery in one hour netted. The solution stays feasible and no
    scenario gets dearer.
    """

    def __init__(self, problem: Problem, system: System, offers: Offers) -> None:
        def places(name: str, owner: str) -> Integers:
            block = problem.variables[name]
            positions = xr.DataArray(block.positions, dims=list(block.coords))
            return positions.transpose(owner, "period", ...).values

        self.in_step, self.raised, self.floor = (
            places(name, "unit") for name in ("in_step", "raised", "floor")
        )
        self.begin, self.length = (
            part.transpose("unit", "period", "block").values[:, :, None]
            for part in (offers.begin, offers.length)
        )
        unswitched = ~needs_switch(system.providers).values
        self.opposed = [
            places(name, "provider")[unswitched]
            for name in ("curtailed", "recovered")
            if unswitched.any()
        ]

    def __call__(self, x: Floats) -> None:
        output = x[self.floor][..., None] + x[self.raised]
        filled = np.clip(output[..., None] - self.begin, 0, self.length)
        present = self.in_step >= 0
        x[self.in_step[present]] = filled[present]
        if self.opposed:
            both = np.minimum(*(x[columns] for columns in self.opposed))
            for columns in self.opposed:
                x[columns] -= both
