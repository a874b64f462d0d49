"""The retailer's result tables. Power is in MW, energy in MWh and cost in $."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pareto import Block

from ..common.arrays import Floats
from ..common.solutions import Reading

SOURCES = ("pool", "forwards", "forward_dr", "options", "rewards")


@dataclass(frozen=True)
class Ledger:
    """How to read each source's power and cost off a solution."""

    periods: pd.DataFrame
    power: Mapping[str, Reading]
    cost: Mapping[str, Reading]


def result_tables(
    ledger: Ledger, variables: Mapping[str, Block], x: Floats
) -> dict[str, pd.DataFrame]:
    periods = ledger.periods
    power, cost = (_by_source(rows, periods.index, x) for rows in (ledger.power, ledger.cost))
    purchases = periods[["label", "demand", "pool_price"]].join(power)
    purchases["cost"] = cost.sum(axis=1)
    energy = power.mul(periods["duration"], axis=0).sum()
    sources = pd.DataFrame({"energy": energy, "cost": cost.sum()}).rename_axis("source")
    tables = {"purchases": purchases.reset_index(), "sources": sources.reset_index()}
    for name in ("forwards", "forward_dr"):
        if name in variables:
            blocks = variables[name].table(x)
            tables[name] = blocks.set_axis(["period", "contract", "block", "power"], axis=1)
    if "exercised" in variables:
        options = variables["exercised"].table(x)
        tables["options"] = options.assign(exercised=options.pop("value") > 0.5)
    if "step" in variables:
        step = variables["step"]
        chosen = np.nanargmax(step.take(x), axis=1)
        tables["purchases"]["reward_step"] = np.array(step.coords["step"])[chosen]
    return tables


def _by_source(sources: Mapping[str, Reading], index: pd.Index, x: Floats) -> pd.DataFrame:
    columns = {name: sources[name](x) if name in sources else 0.0 for name in SOURCES}
    return pd.DataFrame(columns, index=index)
