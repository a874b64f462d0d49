"""Demand response: equations (18) to (20), (27) to (35), (45) to (47) and both appendices."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Model

from ..common.algebra import ZERO, Linear
from ..common.building import binary, require, variable
from .data import Settings
from .network import Injection
from .system import System


def add_providers(
    model: Model, system: System, unit_reserve: Linear, settings: Settings
) -> tuple[list[Linear], list[Injection]]:
    """The providers' costs in (2) and (3), and their change of load in (45).

    Scheduled recovery is free, so it stands at its limit (19) and (47) becomes a bound.
    """
    providers = system.providers
    coords = [providers.indexes["provider"], system.periods, system.scenarios]
    reserve = variable(model, "provider_reserve", 0, providers.up_limit)
    curtailed = variable(model, "curtailed", 0, providers.up_limit, over=coords)
    recovered = variable(model, "recovered", 0, providers.down_limit, over=coords)
    require(model, "deployed_curtailment", curtailed <= reserve)
    limit_participation(model, reserve, unit_reserve, settings.participation)
    curtailing = switch_curtailment(model, providers, curtailed, recovered)
    unrecovered = recover_at_any_time(model, providers, curtailed, recovered)
    if (providers.recovery_type == 2).any():
        recover_straight_after(model, providers, curtailing, curtailed, recovered)
    costs = [
        reserve * providers.capacity_price,
        curtailed * providers.exercise_price,
        unrecovered * providers.lost_load_price,
    ]
    return costs, [
        Injection(curtailed, providers.bus, 1, providers.up_limit),
        Injection(recovered, providers.bus, -1, providers.down_limit),
    ]


def limit_participation(model: Model, reserve: Linear, units: Linear, share: float) -> None:
    """(20), multiplied by 1 − p."""
    within = reserve.sum("provider") * (1 - share) <= units.sum("unit") * share
    require(model, "participation", within, where=share < 1)


def needs_switch(providers: xr.Dataset) -> xr.DataArray:
    """False where (29) is all that a binary would enforce, and breaking (29) cannot pay."""
    return (
        (providers.recovery_type == 2)
        | (providers.recovery_rate < 1)
        | (providers.min_curtailment > 0)
        | (providers.interruptions < providers.sizes["period"])
    )


def switch_curtailment(
    model: Model, providers: xr.Dataset, curtailed: Linear, recovered: Linear
) -> Linear:
    """(27) to (30), with one binary: a provider that is not curtailing is free to recover."""
    switched, hours = needs_switch(providers), providers.sizes["period"]
    coords = [*curtailed.indexes.values()]
    curtailing = binary(model, "curtailing", coords, where=switched)
    least, most, room = providers.min_curtailment, providers.up_limit, providers.down_limit
    require(model, "max_curtailment", curtailed <= curtailing * most, where=switched)
    require(model, "min_curtailment", curtailed >= curtailing * least, where=least > 0)
    flexible = switched & (providers.recovery_type == 1)
    require(model, "one_direction", recovered <= (-curtailing + 1) * room, where=flexible)
    count = np.floor(providers.interruptions.clip(max=hours))
    require(model, "interruptions", curtailing.sum("period") <= count, where=count < hours)
    return curtailing


def recover_at_any_time(
    model: Model, providers: xr.Dataset, curtailed: Linear, recovered: Linear
) -> Linear:
    """(31), type 1: curtailed energy (MWh) is recovered within the day, or paid for as lost."""
    rate, flexible = providers.recovery_rate, providers.recovery_type == 1
    owed, most = curtailed.sum("period") * rate, rate * providers.up_limit.sum("period")
    coords = [*owed.indexes.values()]
    unrecovered = variable(model, "unrecovered", 0, most, over=coords, where=flexible)
    require(model, "recovery", recovered.sum("period") + unrecovered >= owed, where=flexible)
    return unrecovered


def recover_straight_after(
    model: Model,
    providers: xr.Dataset,
    curtailing: Linear,
    curtailed: Linear,
    recovered: Linear,
) -> None:
    """(32) to (35), type 2: recovery fills the next hours, in which nothing is curtailed.

    Each curtailment has its own column for every hour of its window. That replaces the product
    in (32) and the big-M rows (A.1) to (A.5).
    """
    strict, window = providers.recovery_type == 2, providers.recovery_hours
    lags = pd.Index(range(1, min(int(window.max()), providers.sizes["period"]) + 1), name="lag")
    limit = providers.down_limit
    later = [limit.shift(period=-lag, fill_value=0) * (lag <= window) for lag in lags]
    room = xr.concat(later, lags) * strict
    coords = [*curtailed.indexes.values(), lags]
    part = variable(model, "recovered_after", 0, room, over=coords, where=room > 0)
    require(model, "recovery_window", part <= curtailing * room, where=room > 0)
    owed = curtailed * providers.recovery_rate
    require(model, "prompt_recovery", part.sum("lag") == owed, where=strict)
    arriving = sum((part.at("lag", lag).shifted(-lag) for lag in lags), ZERO)
    require(model, "recovered_parts", arriving == recovered, where=strict)
    require(model, "rest", curtailing.recent(window + 1) <= 1, where=strict)
