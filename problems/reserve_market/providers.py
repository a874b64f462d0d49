"""Demand response: equations (18) to (20), (27) to (35), (45) to (47) and both appendices."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Model, Variable

from ..common.expressions import lagged_sum
from .data import Settings
from .network import Injection
from .system import System


def add_providers(
    model: Model, system: System, unit_reserve: Variable, settings: Settings
) -> tuple[list[LinearExpression], list[Injection]]:
    """The providers' costs in (2) and (3), and their change of load in (45).

    Scheduled recovery is free, so it stands at its limit (19) and (47) becomes a bound.
    """
    providers = system.providers
    coords = [providers.indexes["provider"], system.periods, system.scenarios]
    reserve = model.add_variables(0, providers.up_limit, name="provider_reserve")
    curtailed = model.add_variables(0, providers.up_limit, coords, name="curtailed")
    recovered = model.add_variables(0, providers.down_limit, coords, name="recovered")
    model.add_constraints(curtailed <= reserve, name="deployed_curtailment")
    if settings.participation < 1:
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


def limit_participation(model: Model, reserve: Variable, units: Variable, share: float) -> None:
    """(20), multiplied by 1 − p."""
    within = reserve.sum("provider") * (1 - share) <= units.sum("unit") * share
    model.add_constraints(within, name="participation")


def needs_switch(providers: xr.Dataset) -> xr.DataArray:
    """False where (29) is all that a binary would enforce, and breaking (29) cannot pay."""
    return (
        (providers.recovery_type == 2)
        | (providers.recovery_rate < 1)
        | (providers.min_curtailment > 0)
        | (providers.interruptions < providers.sizes["period"])
    )


def switch_curtailment(
    model: Model, providers: xr.Dataset, curtailed: Variable, recovered: Variable
) -> LinearExpression:
    """(27) to (30), with one binary: a provider that is not curtailing is free to recover."""
    switched, hours = needs_switch(providers), providers.sizes["period"]
    coords = [*curtailed.indexes.values()]
    curtailing = model.add_variables(coords=coords, name="curtailing", mask=switched, binary=True)
    curtailing = curtailing.fillna(0)
    least, most, room = providers.min_curtailment, providers.up_limit, providers.down_limit
    model.add_constraints(curtailed <= curtailing * most, name="max_curtailment", mask=switched)
    if (least > 0).any():
        model.add_constraints(
            curtailed >= curtailing * least, name="min_curtailment", mask=least > 0
        )
    flexible = switched & (providers.recovery_type == 1)
    model.add_constraints(recovered <= (1 - curtailing) * room, name="one_direction", mask=flexible)
    count = np.floor(providers.interruptions.clip(max=hours))
    if (count < hours).any():
        model.add_constraints(
            curtailing.sum("period") <= count, name="interruptions", mask=count < hours
        )
    return curtailing


def recover_at_any_time(
    model: Model, providers: xr.Dataset, curtailed: Variable, recovered: Variable
) -> LinearExpression:
    """(31), type 1: curtailed energy (MWh) is recovered within the day, or paid for as lost."""
    rate, flexible = providers.recovery_rate, providers.recovery_type == 1
    owed, most = curtailed.sum("period") * rate, rate * providers.up_limit.sum("period")
    coords = [curtailed.indexes["provider"], curtailed.indexes["scenario"]]
    unrecovered = model.add_variables(0, most, coords, name="unrecovered", mask=flexible).fillna(0)
    model.add_constraints(
        recovered.sum("period") + unrecovered >= owed, name="recovery", mask=flexible
    )
    return unrecovered


def recover_straight_after(
    model: Model,
    providers: xr.Dataset,
    curtailing: LinearExpression,
    curtailed: Variable,
    recovered: Variable,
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
    part = model.add_variables(0, room, coords, name="recovered_after", mask=room > 0).fillna(0)
    model.add_constraints(part <= curtailing * room, name="recovery_window", mask=room > 0)
    owed = curtailed * providers.recovery_rate
    model.add_constraints(part.sum("lag") == owed, name="prompt_recovery", mask=strict)
    arriving = lagged_sum(part, xr.DataArray(1, [lags]))
    model.add_constraints(-recovered + arriving == 0, name="recovered_parts", mask=strict)
    earlier = lagged_sum(curtailing, xr.DataArray(lags) <= window)
    model.add_constraints(curtailing + earlier <= 1, name="rest", mask=strict)
