"""Demand response: equations (18) to (20), (27) to (35), (45) to (47) and both appendices."""

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Model, Variable

from .data import Settings
from .network import Injection
from .rows import Term, add_rows, earlier
from .system import System


def add_providers(
    model: Model, system: System, unit_reserve: Variable, settings: Settings
) -> tuple[list[Term], list[Injection]]:
    """The providers' costs in (2) and (3), and their change of load in (45).

    Scheduled recovery is free, so it stands at its limit (19) and (47) becomes a bound.
    """
    providers, each = system.providers, xr.ones_like(system.probabilities)
    reserve = model.add_variables(0, providers.up_limit, name="provider_reserve")
    curtailed = model.add_variables(0, providers.up_limit * each, name="curtailed")
    recovered = model.add_variables(0, providers.down_limit * each, name="recovered")
    add_rows(model, "deployed_curtailment", curtailed.labels, [(1, curtailed), (-1, reserve)], "<=")
    limit_participation(model, reserve, unit_reserve, settings.participation)
    curtailing = switch_curtailment(model, providers, curtailed, recovered)
    unrecovered = recover_at_any_time(model, providers, curtailed, recovered)
    if (providers.recovery_type == 2).any():
        recover_straight_after(model, providers, curtailing, curtailed, recovered)
    costs = [
        (providers.capacity_price, reserve),
        (providers.exercise_price, curtailed),
        (providers.lost_load_price, unrecovered),
    ]
    return costs, [
        Injection(curtailed, providers.bus, 1, providers.up_limit),
        Injection(recovered, providers.bus, -1, providers.down_limit),
    ]


def limit_participation(model: Model, reserve: Variable, units: Variable, share: float) -> None:
    """(20), multiplied by 1 − p."""
    terms = [(1 - share, reserve), (-share, units)]
    add_rows(model, "participation", reserve.labels["period"], terms, "<=", where=share < 1)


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
) -> Variable:
    """(27) to (30), with one binary: a provider that is not curtailing is free to recover."""
    each, switched, hours = curtailed.labels, needs_switch(providers), providers.sizes["period"]
    curtailing = model.add_variables(
        coords=each.coords, binary=True, name="curtailing", mask=switched.broadcast_like(each)
    )
    least, most, room = providers.min_curtailment, providers.up_limit, providers.down_limit
    below, above = ([(1, curtailed), (-limit, curtailing)] for limit in (most, least))
    add_rows(model, "max_curtailment", each, below, "<=", where=switched)
    add_rows(model, "min_curtailment", each, above, ">=", where=least > 0)
    flexible = switched & (providers.recovery_type == 1)
    add_rows(
        model, "one_direction", each, [(1, recovered), (room, curtailing)], "<=", room, flexible
    )
    days, count = each.isel(period=0, drop=True), np.floor(providers.interruptions.clip(max=hours))
    add_rows(model, "interruptions", days, [(1, curtailing)], "<=", count, count < hours)
    return curtailing


def recover_at_any_time(
    model: Model, providers: xr.Dataset, curtailed: Variable, recovered: Variable
) -> Variable:
    """(31), type 1: curtailed energy (MWh) is recovered within the day, or paid for as lost."""
    most = providers.recovery_rate * curtailed.upper.sum("period")
    flexible = (providers.recovery_type == 1).broadcast_like(most)
    unrecovered = model.add_variables(0, most, name="unrecovered", mask=flexible)
    terms = [(1, recovered), (1, unrecovered), (-providers.recovery_rate, curtailed)]
    add_rows(model, "recovery", most, terms, ">=", where=flexible)
    return unrecovered


def recover_straight_after(
    model: Model,
    providers: xr.Dataset,
    curtailing: Variable,
    curtailed: Variable,
    recovered: Variable,
) -> None:
    """(32) to (35), type 2: recovery fills the next hours, in which nothing is curtailed.

    Each curtailment has its own column for every hour of its window. That replaces the product
    in (32) and the big-M rows (A.1) to (A.5).
    """
    each, strict, window = curtailed.labels, providers.recovery_type == 2, providers.recovery_hours
    lags = pd.Index(range(1, min(int(window.max()), each.sizes["period"]) + 1), name="lag")
    later = [recovered.upper.shift(period=-lag, fill_value=0) * (lag <= window) for lag in lags]
    room = xr.concat(later, lags) * strict
    part = model.add_variables(0, room, name="recovered_after", mask=room > 0)
    add_rows(model, "recovery_window", room, [(1, part), (-room, curtailing)], "<=", where=room > 0)
    owed = [(1, part), (-providers.recovery_rate, curtailed)]
    add_rows(model, "prompt_recovery", each, owed, "=", where=strict)
    arriving = [(1, earlier(part.labels.sel(lag=lag), lag)) for lag in lags]
    add_rows(model, "recovered_parts", each, [*arriving, (-1, recovered)], "=", where=strict)
    recent = [(lag <= window, earlier(curtailing, lag)) for lag in (0, *lags)]
    add_rows(model, "rest", each, recent, "<=", 1, strict)
