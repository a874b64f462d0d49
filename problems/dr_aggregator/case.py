"""The tables as arrays, checked against each other, and the box of possible outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pareto import InputError, Tables

from ..common.arrays import Floats
from ..common.checks import first_fault
from ..common.rewards import reward_curves
from ..common.tables import array
from .data import AggregatorParameters


@dataclass(frozen=True)
class Inputs:
    """The four uncertain inputs, by hour. Prices are in $/MWh."""

    participation: Floats
    price: Floats
    excess_price: Floats
    deficit_price: Floats

    def shifted(self, prices: float, participation: float) -> Inputs:
        """Each input moved by a fraction of its own size: an end of (27) to (30)."""
        return Inputs(
            np.clip(self.participation * (1 + participation), 0, 1),
            self.price + prices * np.abs(self.price),
            self.excess_price + prices * np.abs(self.excess_price),
            self.deficit_price + prices * np.abs(self.deficit_price),
        )

    def shrunk(self, prices: float, participation: float) -> Inputs:
        """(47) to (50), the paper's worst case: each input times 1 less its horizon."""
        return Inputs(
            self.participation * (1 - participation),
            self.price * (1 - prices),
            self.excess_price * (1 - prices),
            self.deficit_price * (1 - prices),
        )


@dataclass(frozen=True)
class Box:
    """Each input lies anywhere between its two ends, whatever the others do."""

    low: Inputs
    high: Inputs


@dataclass(frozen=True)
class Case:
    hours: pd.Index
    forecast: Inputs
    offer_min: Floats
    offer_max: Floats
    # MWh by hour and consumer; positive where the tariff raises demand.
    tou_by_consumer: pd.DataFrame
    # By hour, consumer and step.
    curves: xr.Dataset

    @property
    def tou(self) -> Floats:
        return self.tou_by_consumer.to_numpy().sum(axis=1)

    def box(self, prices: float, participation: float) -> Box:
        return Box(
            self.forecast.shifted(-prices, -participation),
            self.forecast.shifted(prices, participation),
        )

    def by_hour(self, values: Floats) -> xr.DataArray:
        return xr.DataArray(values, coords=[self.hours])


def read_case(tables: Tables, parameters: AggregatorParameters) -> Case:
    hours = tables["hours"].set_index("hour").sort_index()
    for row in hours[hours["offer_min"] > hours["offer_max"]].head(1).itertuples():
        raise InputError(
            f"Table hours, hour {row.Index}: offer_min {row.offer_min:g} is above offer_max "
            f"{row.offer_max:g}; swap or correct them."
        )
    price = hours["price"].to_numpy(float)
    # Written with |price| so that an imbalance never beats the day-ahead market.
    forecast = Inputs(
        hours["participation"].to_numpy(float),
        price,
        price - (1 - parameters.excess_factor) * np.abs(price),
        price + (parameters.deficit_factor - 1) * np.abs(price),
    )
    tou = time_of_use(tables, hours["period"])
    return Case(
        hours.index,
        forecast,
        hours["offer_min"].to_numpy(float),
        hours["offer_max"].to_numpy(float),
        tou,
        reward_curves(tables["rewards"], {"hour": hours.index, "consumer": tou.columns}),
    )


def time_of_use(tables: Tables, period_of: pd.Series) -> pd.DataFrame:
    """(10), MWh by hour and consumer, with the price change as (λ − λ₀) / λ₀."""
    tariffs = tables["tariffs"]
    for row in tariffs[tariffs["initial_price"] <= 0].head(1).itertuples():
        raise InputError(
            f"Table tariffs, consumer {row.consumer}, period {row.period}: initial_price is 0; "
            "price changes are relative to it, so give a positive one."
        )
    consumers, periods = (
        pd.Index(tariffs[key].unique(), name=key) for key in ("consumer", "period")
    )
    tariffs = tariffs.assign(change=tariffs["tou_price"] / tariffs["initial_price"] - 1)
    change = _complete(tariffs, "tariffs", "change", periods, consumers)
    demand = _complete(tables["demand"], "demand", "demand", period_of.index, consumers)
    response = change * 0.0
    for row in tables["elasticities"].itertuples():
        effect = row.elasticity * change.loc[row.price_period, row.consumer]
        response.loc[row.period, row.consumer] += effect
    return demand * response.loc[period_of].to_numpy()


def _complete(table: pd.DataFrame, name: str, column: str, *axes: pd.Index) -> pd.DataFrame:
    values = array(table, column, *axes)
    if gap := first_fault(values.isnull()):
        place = " and ".join(f"{key} {label}" for key, label in gap.items())
        raise InputError(f"Table {name} has no row for {place}; add one.")
    return values.to_pandas()
