"""The slack that the compact form allows and the printed one does not."""

import numpy as np
import xarray as xr

from pareto.labels import Floats, Integers
from pareto.problem import Problem

from .offers import Offers
from .providers import needs_switch
from .system import System


class Settle:
    """Takes it out of a solution, in place.

    Surcharges fall to what the bids ask, and a provider without a binary has curtailment and
    recovery in one hour netted. The solution stays feasible and no scenario gets dearer.
    """

    def __init__(self, problem: Problem, system: System, offers: Offers) -> None:
        def places(name: str, owner: str) -> Integers:
            block = problem.variables[name]
            positions = xr.DataArray(block.positions, dims=list(block.coords))
            return positions.transpose(owner, "period", ...).values

        self.surcharge, self.output, self.on = (
            places(name, "unit") for name in ("surcharge", "output", "on")
        )
        self.slope, self.intercept = (
            part.transpose("block", "unit", "period").values[..., None]
            for part in (offers.slope, offers.intercept)
        )
        unswitched = ~needs_switch(system.providers).values
        self.opposed = [
            places(name, "provider")[unswitched]
            for name in ("curtailed", "recovered")
            if unswitched.any()
        ]

    def __call__(self, x: Floats) -> None:
        asked = self.slope * x[self.output] - self.intercept * x[self.on][..., None]
        stepped = self.surcharge >= 0
        x[self.surcharge[stepped]] = asked.max(axis=0, initial=0)[stepped]
        if self.opposed:
            both = np.minimum(*(x[columns] for columns in self.opposed))
            for columns in self.opposed:
                x[columns] -= both
