"""The checked tables as labelled arrays, with the parameters applied."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from pareto import InputError, Tables

from ..common.checks import refuse_idle
from ..common.tables import dataset
from .checks import check
from .data import MicrogridParameters
from .uncertainty import period_count

TERMS = ("retail_price", "deviation_penalty", "lost_load_price", "grid_mw")


@dataclass(frozen=True, kw_only=True)
class Case:
    """Everything but the scenarios. An offer is one contract in one period, labelled `LC1@14`.

    Curtailment offers of one period, size and energy price form a `pool`, and shifting offers of
    one contract and size a `lot`; each is named after its first offer. A `slot` is a period in
    which a lot can be recovered, labelled `LS1@9>5`.
    """

    periods: pd.Index
    hours: float
    terms: xr.Dataset
    turbines: xr.Dataset
    generators: xr.Dataset
    segments: xr.Dataset
    batteries: xr.Dataset
    curtailment: xr.Dataset
    pools: xr.Dataset
    shifting: xr.Dataset
    slots: xr.Dataset


def make_case(tables: Tables, parameters: MicrogridParameters) -> Case:
    count = period_count(tables)
    check(tables, count)
    if tables["curtailment_offers"].empty and tables["shifting_offers"].empty:
        factors = ("price_factor", "quantity_factor")
        refuse_idle(parameters, factors, "there are no contracts", "add a table of offers")
    periods = _horizon(parameters, count)
    terms = tables["terms"].set_index("period").reindex(periods).astype(float)
    segments = tables["cost_segments"].rename(columns={"generator": "owner"})
    segments["top_mw"] = segments.sort_values("segment").groupby("owner")["width_mw"].cumsum()
    segments["segment"] = _join(segments["owner"], "#", segments["segment"])
    batteries = tables["batteries"] if parameters.battery else tables["batteries"].head(0)
    curtailment = _offers(tables, "curtailment_offers", parameters, periods)
    curtailment["pool"] = _first_of(curtailment, ["at", "quantity_mw", "energy_price"])
    shifting = _offers(tables, "shifting_offers", parameters, periods)
    shifting["lot"] = _first_of(shifting, ["contract", "quantity_mw"])
    shifting["own_slot"] = _join(shifting["lot"], ">", shifting["at"])
    return Case(
        periods=periods,
        hours=parameters.period_hours,
        terms=terms.fillna({name: getattr(parameters, name) for name in TERMS}).to_xarray(),
        turbines=dataset(tables["turbines"], "turbine"),
        generators=dataset(tables["generators"], "generator"),
        segments=dataset(segments, "segment"),
        batteries=dataset(batteries, "battery"),
        curtailment=dataset(curtailment, "offer", "curtailment_offer"),
        pools=dataset(_merged(curtailment, "pool"), "pool"),
        shifting=dataset(shifting, "offer", "shifting_offer"),
        slots=dataset(_slots(shifting, _by_period(tables["recovery_periods"]), periods), "slot"),
    )


def _horizon(parameters: MicrogridParameters, count: int) -> pd.Index:
    first, last = parameters.first_period, parameters.last_period or count
    if not first <= last <= count:
        raise InputError(
            f"first_period={first} and last_period={last} must be in order, within 1 to {count}."
        )
    return pd.Index(list(range(first, last + 1)), name="period")


def _by_period(spans: pd.DataFrame) -> pd.DataFrame:
    """Expand each span into one row per period, with the period in the column `at`."""
    lengths = (spans["last_period"] - spans["first_period"] + 1).to_numpy(dtype=int)
    rows = spans.loc[spans.index.repeat(lengths)]
    at = rows["first_period"] + rows.groupby(level=0).cumcount()
    return rows.assign(at=at).drop(columns=["first_period", "last_period"]).reset_index(drop=True)


def _offers(
    tables: Tables, name: str, parameters: MicrogridParameters, periods: pd.Index
) -> pd.DataFrame:
    offers = _by_period(tables[name])
    for _, row in offers[offers.duplicated(["contract", "at"])].head(1).iterrows():
        raise InputError(
            f"{name}: contract {row['contract']} has two offers in period {row['at']}; "
            "keep its spans apart, or give one of them another name."
        )
    offers["quantity_mw"] *= parameters.quantity_factor
    offers[["capacity_price", "energy_price"]] *= parameters.price_factor
    offers["offer"] = _join(offers["contract"], "@", offers["at"])
    return offers[offers["at"].isin(periods) & (offers["quantity_mw"] > 0) & parameters.contracts]


def _slots(shifting: pd.DataFrame, recovery: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    lots = _merged(shifting, "lot")[["lot", "contract", "quantity_mw", "offers"]]
    slots = lots.merge(recovery[recovery["at"].isin(periods)].drop_duplicates(), on="contract")
    return slots.assign(slot=_join(slots["lot"], ">", slots["at"]))


def _merged(offers: pd.DataFrame, key: str) -> pd.DataFrame:
    """The first offer of each pool or lot, with the number of `offers` in it."""
    return offers.assign(offers=offers.groupby(key)[key].transform("size")).drop_duplicates(key)


def _first_of(offers: pd.DataFrame, alike: list[str]) -> pd.Series:
    return offers.groupby(alike)["offer"].transform("first")


def _join(names: pd.Series, sign: str, numbers: pd.Series) -> list[str]:
    return [f"{name}{sign}{number}" for name, number in zip(names, numbers, strict=True)]
