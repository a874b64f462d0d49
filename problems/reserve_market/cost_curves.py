"""A published system's cost curves as this market's bids."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Floats
from .data import LOST_LOAD_PRICE, RESERVE_PRICE_SHARE, ROUNDING


@dataclass(frozen=True)
class Curve:
    """The hourly `cost` at each rising `output` (MW), from a unit's least to its greatest."""

    output: Floats
    cost: Floats

    def convex(self) -> "Curve":
        """The highest convex curve that is nowhere above this one."""
        kept: list[int] = []
        for point in range(self.output.size):
            while len(kept) > 1 and self._slope(*kept[-2:]) >= self._slope(kept[-1], point):
                kept.pop()
            kept.append(point)
        return Curve(self.output[kept], self.cost[kept])

    def _slope(self, left: int, right: int) -> float:
        return (self.cost[right] - self.cost[left]) / (self.output[right] - self.output[left])


@dataclass(frozen=True)
class Bids:
    table: pd.DataFrame
    # By unit. The block that holds the no-load cost is no marginal price, and so is not counted.
    reserve_price: pd.Series
    # High enough that no block costs more than shedding load.
    lost_load_price: float
    # What the bids do not express, in words.
    notes: list[str]


def bids_for(curves: Mapping[str, Curve]) -> Bids:
    """A block up to the least output at its average cost, then a block for each segment."""
    rows, dearest, dents, constants = [], {}, [], []
    for unit, given in curves.items():
        curve = given.convex()
        dent = (given.cost - np.interp(given.output, curve.output, curve.cost)).max()
        if dent > 1e-6 * np.abs(given.cost).max():
            dents.append(dent)
        sizes, least = np.diff(curve.output), curve.output[0]
        prices = np.diff(curve.cost) / sizes
        blocks = list(zip(sizes, prices, strict=True))
        if least > ROUNDING or (least and not blocks):
            blocks.insert(0, (least, curve.cost[0] / least))
        else:
            blocks[0] = (curve.output[1], prices[0])
            constants.append(curve.cost[0] - least * prices[0])
        rows += [(unit, place, *block) for place, block in enumerate(blocks, 1)]
        dearest[unit] = prices.max(initial=0)
    notes = []
    if dents:
        notes.append(
            f"{len(dents)} cost curves are not convex, and their convex hulls understate the cost "
            f"by at most {sum(dents):.3g} $/h in all"
        )
    if count := np.count_nonzero(np.round(constants, 9)):
        notes.append(
            f"the no-load costs of {count} units with a least output of 0 are left out "
            f"({sum(constants):,.6g} $/h in all)"
        )
    return Bids(
        pd.DataFrame(rows, columns=["unit", "block", "size", "price"]).assign(currency="$"),
        RESERVE_PRICE_SHARE * pd.Series(dearest),
        max(LOST_LOAD_PRICE, 2 * max(dearest.values())),
        notes,
    )


def must_run(units: pd.DataFrame, which: pd.Series, hours: int) -> None:
    """Keep these units on, as ones that have just begun a run as long as the horizon."""
    units.loc[which, ["initially_on", "initial_hours", "min_up"]] = True, 0, hours
