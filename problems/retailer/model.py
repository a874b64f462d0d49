"""The retailer's purchases, (1) to (17), and their exposure to the pool price."""

from dataclasses import dataclass, replace
from functools import partial

import linopy
import pandas as pd
import xarray as xr

from pareto import InputError, Objective, Problem, Tables

from ..common.checks import refuse_idle
from ..common.objectives import with_objectives
from ..common.rewards import choose_step, reward_curves
from ..common.solutions import readings
from .data import RetailerParameters
from .results import Ledger, result_tables

COST = Objective("cost", "min", "Cost at the forecast ($)")
EXPOSURE = Objective("pool_exposure", "min", "Pool exposure ($)")


@dataclass(frozen=True)
class Source:
    """By period: the power bought in MW, and its cost in $/h."""

    power: linopy.LinearExpression
    cost: linopy.LinearExpression


def build(tables: Tables, parameters: RetailerParameters) -> Problem:
    table = tables["periods"].set_index("period").sort_index()
    periods = table[["demand", "pool_price", "duration"]].astype(float).to_xarray()
    offered = {name for name, rows in tables.items() if len(rows)}
    if "options" not in offered:
        refuse_idle(
            parameters, ("option_volume", "penalty"), "there are no options", "add that table"
        )
    if not parameters.demand_response:
        offered -= {"forward_dr", "options", "rewards"}

    model = linopy.Model()
    sources = {"pool": pool_market(model, periods)}
    for name in ("forwards", "forward_dr"):
        if name in offered:
            sources[name] = forward_blocks(model, name, tables[name], table.index)
    if "options" in offered:
        sources["options"] = pool_order_options(model, tables["options"], table.index, parameters)
    if "rewards" in offered:
        sources["rewards"] = reward_based_response(model, tables["rewards"], table.index)
    power_balance(model, sources, periods)

    # (17), $.
    costs = {name: source.cost * periods["duration"] for name, source in sources.items()}
    cost = linopy.merge(list(costs.values())).sum()
    problem = with_objectives(model, {COST: cost, EXPOSURE: exposure(sources["pool"], periods)})
    powers = {name: source.power for name, source in sources.items()}
    ledger = Ledger(table, readings(model, problem, powers), readings(model, problem, costs))
    report = partial(result_tables, ledger, problem.variables)
    return replace(problem, report=report)


def pool_market(model: linopy.Model, periods: xr.Dataset) -> Source:
    """(12). The retailer buys from the pool and never sells to it."""
    power = model.add_variables(0, periods["demand"], name="pool").to_linexpr()
    return Source(power, power * periods["pool_price"])


def forward_blocks(model: linopy.Model, name: str, table: pd.DataFrame, index: pd.Index) -> Source:
    """(13) to (15) for forward contracts, and (4) to (6) for forward demand response."""
    rows = table.merge(index.to_frame(index=False), how="cross")
    rows = rows[rows["period"].between(rows["first_period"], rows["last_period"])]
    keys = ["contract", "block"]
    unused = pd.concat([table, rows]).drop_duplicates(keys, keep=False)
    for row in unused.head(1).itertuples():
        raise InputError(
            f"Table {name}, contract {row.contract}, block {row.block}: no period lies between "
            f"first_period {row.first_period} and last_period {row.last_period}; correct them "
            "or remove the row."
        )
    # Each kind of contract has labels of its own, so its dimensions need names of their own.
    own = [f"{name}_{key}" for key in keys]
    rows = rows.rename(columns=dict(zip(keys, own, strict=True)))
    blocks, held = _by_period(rows, own, ["price", "limit"], index)
    power = model.add_variables(0, blocks["limit"], name=name, mask=held).fillna(0)
    return Source(power.sum(own), (power * blocks["price"]).sum(own))


def pool_order_options(
    model: linopy.Model, table: pd.DataFrame, index: pd.Index, parameters: RetailerParameters
) -> Source:
    """(1) to (3). The penalty is a share of what the contracted volume would have cost."""
    options, held = _by_period(table, ["option"], ["price", "volume"], index)
    coords = [index, held.get_index("option")]
    exercised = model.add_variables(coords=coords, name="exercised", mask=held, binary=True)
    exercised = exercised.fillna(0)
    power = exercised * options["volume"]
    if parameters.option_volume == "printed":
        taken = model.add_variables(0, options["volume"], name="option_power", mask=held).fillna(0)
        model.add_constraints(taken <= power, name="option_volume", mask=held)
        power = taken
    penalty = parameters.penalty * options["price"] * options["volume"]
    cost = power * options["price"] + (1 - exercised) * penalty
    return Source(power.sum("option"), cost.sum("option"))


def reward_based_response(model: linopy.Model, table: pd.DataFrame, index: pd.Index) -> Source:
    """(7) to (11)."""
    curves = reward_curves(table, {"period": index})
    power = choose_step(model, curves) * curves["reduction"]
    return Source(power.sum("step"), (power * curves["reward"]).sum("step"))


def power_balance(model: linopy.Model, sources: dict[str, Source], periods: xr.Dataset) -> None:
    """(16), MW."""
    bought = linopy.merge([source.power for source in sources.values()])
    model.add_constraints(bought == periods["demand"], name="balance")


def exposure(pool: Source, periods: xr.Dataset) -> linopy.LinearExpression:
    """(20), (24): the $ by which the cost can move for each unit of the horizon."""
    return (pool.power * (abs(periods["pool_price"]) * periods["duration"])).sum()


def _by_period(
    rows: pd.DataFrame, keys: list[str], columns: list[str], index: pd.Index
) -> tuple[xr.Dataset, xr.DataArray]:
    """The columns as arrays by period and keys, zero where absent, and flags for presence."""
    arrays = rows.set_index(["period", *keys])[columns].astype(float).to_xarray()
    arrays = arrays.reindex(period=index)
    return arrays.fillna(0.0), arrays[columns[0]].notnull()
