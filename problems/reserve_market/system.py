"""The tables as labelled arrays, after the checks that span rows and tables."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pareto import InputError, Tables
from pareto.authoring import currency_of, unknown

from ..common.checks import complete, first_fault, in_words, missing_period
from ..common.tables import array, axis, dataset
from .data import CURRENCY, RESERVE_PRICE_SHARE, ROUNDING, Settings
from .wind import read_wind

PROVIDER_SETTINGS = (
    "recovery_type",
    "recovery_rate",
    "recovery_hours",
    "interruptions",
    "min_curtailment",
    "capacity_price",
    "exercise_price",
)


@dataclass(frozen=True)
class System:
    """Each dataset holds its table's columns. Periods last an hour, so MW and MWh agree."""

    buses: pd.Index
    lines: xr.Dataset
    units: xr.Dataset
    # `size` and `price` by unit, block and period; a block that a unit lacks has size 0.
    bids: xr.Dataset
    # With `demand` by load and period.
    loads: xr.Dataset
    # With the load's data, and `up_limit` and `down_limit` (MW) by provider and period.
    providers: xr.Dataset
    farms: xr.Dataset
    wind: xr.DataArray
    probabilities: xr.DataArray
    currency: str

    @property
    def periods(self) -> pd.Index:
        return self.loads.get_index("period")

    @property
    def scenarios(self) -> pd.Index:
        return self.probabilities.get_index("scenario")

    @property
    def sheddable(self) -> xr.DataArray:
        """(26): only the loads that are not providers can be shed (MW)."""
        return self.loads.demand * ~self.loads["load"].isin(self.providers["provider"].values)


def read_system(tables: Tables, settings: Settings) -> System:
    tables = _keep_area(tables, settings.area)
    periods = _periods(tables["demand"], settings.hours)
    loads, farms = dataset(tables["loads"], "load"), dataset(tables["farms"], "farm")
    loads["demand"] = complete(tables["demand"], "demand", "demand", loads.indexes["load"], periods)
    units = _units(tables["units"])
    bids = _bids(tables["bids"], units, periods, int(tables["demand"]["period"].max()))
    for price in ("up_price", "down_price"):
        dearest = bids.price.where(bids["size"] > 0).max("block").fillna(0).clip(min=0)
        units[price] = units[price].broadcast_like(dearest).fillna(RESERVE_PRICE_SHARE * dearest)
    _warn_of_later_wind(tables)
    wind, probabilities = read_wind(tables, farms, periods, settings)
    return System(
        buses=axis(tables["buses"]["bus"], "bus"),
        lines=_lines(tables["lines"], settings),
        units=units,
        bids=bids,
        loads=loads,
        providers=_providers(tables["providers"], loads, settings),
        farms=farms,
        wind=wind,
        probabilities=probabilities,
        currency=_currency(tables),
    )


def _warn_of_later_wind(tables: Tables) -> None:
    last = tables["demand"]["period"].max()
    for name in ("wind", "wind_samples"):
        if (tables[name]["period"] > last).any():
            warnings.warn(
                f"The {name} table's rows after period {last} are not used, as demand ends there.",
                stacklevel=2,
            )


def _currency(tables: Tables) -> str:
    """The bids table's currency. If that is the default, one in a header or cell replaces it."""
    listed = tables["bids"]["currency"].unique()
    if len(listed) > 1:
        raise InputError(f"The bids table mixes the currencies {', '.join(listed)}; use one.")
    stated = currency_of(tables, str(listed[0]))
    if listed[0] not in (stated, CURRENCY):
        raise InputError(
            f"The bids table has the currency {listed[0]}, but a header or cell is in {stated}. "
            "Convert the values to one currency, and correct the other."
        )
    return stated


def _keep_area(tables: Tables, area: str | None) -> Tables:
    if area is None or area.lower() == "all":
        return tables
    buses = tables["buses"]
    if area not in set(buses["area"]):
        raise unknown("area", area, [*buses["area"].unique(), "all"])
    inside = buses["bus"][buses["area"] == area]
    kept = dict(tables)
    for name in ("buses", "units", "loads", "farms"):
        kept[name] = tables[name][tables[name]["bus"].isin(inside)]
    lines, providers = tables["lines"], tables["providers"]
    kept["lines"] = lines[lines["from_bus"].isin(inside) & lines["to_bus"].isin(inside)]
    kept["providers"] = providers[providers["load"].isin(kept["loads"]["load"])]
    for name in ("units", "loads"):
        if kept[name].empty:
            raise InputError(f"Area {area!r} has no {name}; choose another area, or 'all'.")
    return kept


def _periods(demand: pd.DataFrame, hours: int | None) -> pd.Index:
    last = int(demand["period"].max())
    if missing := missing_period(demand["period"]):
        raise InputError(f"The demand table has no period {missing}; number the hours 1, 2, 3, ...")
    if hours is not None and hours > last:
        raise InputError(f"hours is {hours}, but the demand table ends at period {last}; lower it.")
    return pd.Index(np.arange(1, (hours or last) + 1), name="period")


def _lines(frame: pd.DataFrame, settings: Settings) -> xr.Dataset:
    negative = frame[frame["reactance"] < 0]
    if len(negative) and not settings.negative_reactances:
        line = negative.iloc[0]
        raise InputError(
            f"Line {line['line']!r} has the reactance {line['reactance']:g}. "
            "Correct it or, if it is meant as for a series capacitor, set negative_reactances=true."
        )
    return dataset(frame, "line")


def _units(frame: pd.DataFrame) -> xr.Dataset:
    frame = frame.fillna({"initial_output": frame["min_output"] * frame["initially_on"]})
    for unit in frame.itertuples():
        if unit.min_output > unit.max_output:
            raise InputError(
                f"Unit {unit.unit!r} has a min_output of {unit.min_output:g} MW, above its "
                f"max_output of {unit.max_output:g} MW; correct the units table."
            )
        least, most = (unit.min_output, unit.max_output) if unit.initially_on else (0, 0)
        if not least <= unit.initial_output <= most:
            raise InputError(
                f"Unit {unit.unit!r} is initially {'on' if unit.initially_on else 'off'}, so its "
                f"initial_output must lie from {least:g} to {most:g} MW, not at "
                f"{unit.initial_output:g}; correct the units table."
            )
    return dataset(frame, "unit")


def _bids(frame: pd.DataFrame, units: xr.Dataset, periods: pd.Index, last: int) -> xr.Dataset:
    for row in frame[frame["period"] > last].head(1).itertuples():
        raise InputError(
            f"The bids table has period {row.period} for unit {row.unit!r}, but the demand table "
            f"ends at period {last}; correct or remove that row."
        )
    axes = (units.get_index("unit"), pd.Index(np.unique(frame["block"]), name="block"))
    bids = xr.Dataset()
    for column in ("size", "price"):
        standing = array(frame[frame["period"] == 0], column, *axes)
        bids[column] = array(frame, column, *axes, periods).fillna(standing).fillna(0)
    offered = bids["size"].sum("block")
    if place := first_fault(offered < units.max_output - ROUNDING):
        raise InputError(
            f"The bids for {in_words(place)} add up to {float(offered.sel(place)):g} MW, short of "
            f"its max_output, {float(units.max_output.sel(unit=place['unit'])):g} MW; add a block."
        )
    free = (bids["size"].cumsum("block") > units.min_output + ROUNDING) & (bids["size"] > 0)
    price = bids.price.where(free, -np.inf)
    if place := first_fault(free & (price < np.maximum.accumulate(price.values, axis=1))):
        raise InputError(
            f"The bids table has the price {float(price.sel(place)):g} for {in_words(place)}, "
            "below that of an earlier block; above min_output, prices must not fall."
        )
    return bids


def _providers(frame: pd.DataFrame, loads: xr.Dataset, settings: Settings) -> xr.Dataset:
    if (settings.providers or 0) > len(frame):
        raise InputError(
            f"providers is {settings.providers}, but the case has only {len(frame)}; lower it."
        )
    frame = frame.iloc[: settings.providers]
    changes = settings.model_dump(include=set(PROVIDER_SETTINGS), exclude_none=True)
    if frame.empty and (idle := [*changes, *["participation"] * (settings.participation < 1)]):
        raise InputError(
            f"{idle[0]} concerns demand response, but this case has no providers; leave it out, "
            "or add a providers table. Cases B and D of the default data have one."
        )
    providers = dataset(frame.assign(**changes).rename(columns={"load": "provider"}), "provider")
    if "recovery_hours" in changes and not (providers.recovery_type == 2).any():
        raise InputError(
            "recovery_hours concerns providers of type 2; set recovery_type=2 as well."
        )
    providers.update(loads.sel(load=providers["provider"].values).rename(load="provider"))
    for limit, share, rate in (
        ("up_limit", "max_curtailment", "drop_rate"),
        ("down_limit", "max_recovery", "pickup_rate"),
    ):
        providers[limit] = np.minimum(
            providers[share] * providers.demand, providers[rate] * settings.reserve_minutes
        )
    return providers
