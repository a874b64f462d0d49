"""Demand response: equations (18) to (20), (27) to (35), (45) to (47) and both appendices."""

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from .data import Settings
from .network import Injection
from .system import System


def add_providers(
    model: linopy.Model, system: System, unit_reserve: linopy.Variable, settings: Settings
) -> tuple[list[linopy.LinearExpression], list[Injection]]:
    """The providers' costs in (2) and (3), and their change of load in (45).

    Scheduled recovery is free, so it stands at its limit (19) and (47) becomes a bound.
    """
    providers, each = system.providers, xr.ones_like(system.probabilities)
    reserve = model.add_variables(0, providers.up_limit, name="provider_reserve")
    curtailed = model.add_variables(0, providers.up_limit * each, name="curtailed")
    recovered = model.add_variables(0, providers.down_limit * each, name="recovered")
    model.add_constraints(curtailed - reserve <= 0, name="deployed_curtailment")
    limit_participation(model, reserve, unit_reserve, settings.participation)
    curtailing = switch_curtailment(model, providers, curtailed, recovered)
    unrecovered = recover_at_any_time(model, providers, curtailed, recovered)
    if (providers.recovery_type == 2).any():
        recover_straight_after(model, providers, curtailing, curtailed, recovered)
    costs = [
        providers.capacity_price * reserve,
        providers.exercise_price * curtailed,
        providers.lost_load_price * unrecovered,
    ]
    return costs, [
        Injection(1 * curtailed, providers.bus, 1, providers.up_limit),
        Injection(1 * recovered, providers.bus, -1, providers.down_limit),
    ]


def limit_participation(
    model: linopy.Model, reserve: linopy.Variable, unit_reserve: linopy.Variable, share: float
) -> None:
    """(20), multiplied by 1 − p."""
    if share < 1:
        excess = (1 - share) * reserve.sum("provider") - share * unit_reserve.sum("unit")
        model.add_constraints(excess <= 0, name="participation")


def needs_switch(providers: xr.Dataset) -> xr.DataArray:
    """False where (29) is all that a binary would enforce, and breaking (29) cannot pay."""
    return (
        (providers.recovery_type == 2)
        | (providers.recovery_rate < 1)
        | (providers.min_curtailment > 0)
        | (providers.interruptions < providers.sizes["period"])
    )


def switch_curtailment(
    model: linopy.Model,
    providers: xr.Dataset,
    curtailed: linopy.Variable,
    recovered: linopy.Variable,
) -> linopy.LinearExpression:
    """(27) to (30), with one binary: a provider that is not curtailing is free to recover."""
    switched = needs_switch(providers).broadcast_like(curtailed.labels)
    curtailing = model.add_variables(
        coords=list(curtailed.indexes.values()), binary=True, name="curtailing", mask=switched
    ).fillna(0)
    most, least = providers.up_limit, providers.min_curtailment
    model.add_constraints(curtailed - most * curtailing <= 0, name="max_curtailment", mask=switched)
    model.add_constraints(
        curtailed - least * curtailing >= 0, name="min_curtailment", mask=switched & (least > 0)
    )
    model.add_constraints(
        recovered + providers.down_limit * curtailing <= providers.down_limit,
        name="one_direction",
        mask=switched & (providers.recovery_type == 1),
    )
    hours = providers.sizes["period"]
    model.add_constraints(
        curtailing.sum("period") <= np.floor(providers.interruptions.clip(max=hours)),
        name="interruptions",
        mask=switched.any("period") & (providers.interruptions < hours),
    )
    return curtailing


def recover_at_any_time(
    model: linopy.Model,
    providers: xr.Dataset,
    curtailed: linopy.Variable,
    recovered: linopy.Variable,
) -> linopy.LinearExpression:
    """(31), type 1: curtailed energy (MWh) is recovered within the day, or paid for as lost."""
    most = providers.recovery_rate * curtailed.upper.sum("period")
    flexible = (providers.recovery_type == 1).broadcast_like(most)
    unrecovered = model.add_variables(0, most, name="unrecovered", mask=flexible).fillna(0)
    owed = providers.recovery_rate * curtailed.sum("period")
    model.add_constraints(
        recovered.sum("period") + unrecovered - owed >= 0, name="recovery", mask=flexible
    )
    return unrecovered


def recover_straight_after(
    model: linopy.Model,
    providers: xr.Dataset,
    curtailing: linopy.LinearExpression,
    curtailed: linopy.Variable,
    recovered: linopy.Variable,
) -> None:
    """(32) to (35), type 2: recovery fills the next hours, in which nothing is curtailed.

    Each curtailment has its own column for every hour of its window. That replaces the product
    in (32) and the big-M rows (A.1) to (A.5).
    """
    strict = (providers.recovery_type == 2).broadcast_like(curtailed.labels)
    hours = providers.sizes["period"]
    lags = pd.Index(range(1, min(int(providers.recovery_hours.max()), hours) + 1), name="lag")
    within = {lag: (providers.recovery_hours >= lag).astype(float) for lag in lags}
    room = xr.concat(
        [providers.down_limit.shift(period=-lag, fill_value=0) * within[lag] for lag in lags], lags
    )
    room = strict * room
    part = model.add_variables(0, room, name="recovered_after", mask=room > 0).fillna(0)
    model.add_constraints(part - room * curtailing <= 0, name="recovery_window", mask=room > 0)
    model.add_constraints(
        part.sum("lag") - providers.recovery_rate * curtailed == 0,
        name="prompt_recovery",
        mask=strict,
    )
    arriving, recent = recovered.to_linexpr(), curtailing
    for lag in lags:
        arriving = arriving - part.sel(lag=lag, drop=True).shift(period=lag).fillna(0)
        recent = recent + within[lag] * curtailing.shift(period=lag).fillna(0)
    model.add_constraints(arriving == 0, name="recovered_parts", mask=strict)
    model.add_constraints(recent <= 1, name="rest", mask=strict)
