"""Equations (1) to (26) and (39) to (44); providers.py and network.py hold the others.

Power is in MW and a period lasts an hour. Each family is the printed one or an equivalent with
fewer rows and a tighter relaxation.
"""

import linopy
import numpy as np
import xarray as xr

from ..common.commitment import Commitment, add_commitment, change
from .data import Settings
from .network import Injection, add_network
from .offers import Offers
from .providers import add_providers
from .system import System

MINUTES = 60


def build_model(
    system: System, offers: Offers, settings: Settings
) -> tuple[linopy.Model, linopy.LinearExpression]:
    """The model and its cost by scenario, (2) + (3)."""
    model, units = linopy.Model(), system.units
    status = add_commitment(
        model,
        [units.get_index("unit"), system.periods],
        min_up=units.min_up,
        min_down=units.min_down,
        initially_on=units.initially_on,
        initial_periods=units.initial_hours,
    )
    scheduled, up, down = schedule_units(model, system, status, settings.reserve_minutes)
    clear_market(model, system, scheduled)
    output = deploy_reserves(model, system, scheduled, up, down)
    limit_ramps(model, units, status, scheduled, "scheduled")
    limit_ramps(model, units, status, output, "output")
    spilled, shed = spill_and_shed(model, system)
    costs = [
        units.start_cost * status.start + units.stop_cost * status.stop,
        units.up_price * up + units.down_price * down,
        *price_energy(model, offers, status.on, output),
        settings.spillage_price * spilled,
        system.loads.lost_load_price * shed,
    ]
    injections = [
        Injection(1 * output, units.bus, 1, units.max_output),
        Injection(spilled, system.farms.bus, -1, system.wind),
        Injection(shed, system.loads.bus, 1, system.sheddable),
    ]
    if system.providers.sizes["provider"]:
        provider_costs, provider_injections = add_providers(model, system, up, settings)
        costs += provider_costs
        injections += provider_injections
    add_network(model, system, injections, settings.flows)
    totals = [cost.sum([name for name in cost.coord_dims if name != "scenario"]) for cost in costs]
    return model, sum(totals[1:], totals[0])


def schedule_units(
    model: linopy.Model, system: System, status: Commitment, reserve_minutes: float
) -> tuple[linopy.Variable, linopy.Variable, linopy.Variable]:
    """(11), (12), (15), (16): output and reserves fit the unit's range and ramp rates."""
    units, on = system.units, status.on
    hourly = xr.ones_like(on.labels, dtype=float)
    span = units.max_output - units.min_output
    scheduled = model.add_variables(0, units.max_output * hourly, name="scheduled")
    reserves = []
    for name, rate in (("up", units.ramp_up), ("down", units.ramp_down)):
        reach = np.minimum(rate * reserve_minutes, span) * hourly
        reserve = model.add_variables(0, reach, name=f"reserve_{name}")
        model.add_constraints(reserve - reach * on <= 0, name=f"{name}_reach", mask=reach < span)
        reserves.append(reserve)
    up, down = reserves
    model.add_constraints(scheduled - down - units.min_output * on >= 0, name="min_output")
    model.add_constraints(scheduled + up - units.max_output * on <= 0, name="max_output")
    return scheduled, up, down


def clear_market(model: linopy.Model, system: System, scheduled: linopy.Variable) -> None:
    """(17), (21): the schedule meets demand. Only the farms' total counts, so it is one column."""
    capacity = float(system.farms.capacity.sum())
    wind = model.add_variables(0, capacity, coords=[system.periods], name="wind_scheduled")
    demand = system.loads.demand.sum("load")
    model.add_constraints(scheduled.sum("unit") + wind == demand, name="market_balance")


def deploy_reserves(
    model: linopy.Model,
    system: System,
    scheduled: linopy.Variable,
    up: linopy.Variable,
    down: linopy.Variable,
) -> linopy.Variable:
    """(39) to (41): output stays within the reserves around the schedule, which implies (22)."""
    most = scheduled.upper * xr.ones_like(system.probabilities)
    output = model.add_variables(0, most, name="output")
    model.add_constraints(output - scheduled - up <= 0, name="deployed_up")
    model.add_constraints(output - scheduled + down >= 0, name="deployed_down")
    return output


def limit_ramps(
    model: linopy.Model, units: xr.Dataset, status: Commitment, power: linopy.Variable, name: str
) -> None:
    """(13), (14) for the schedule; (23), (24) for output. Starts and stops ramp too.

    The limit is split by what the unit does: it runs on, starts or stops.
    """
    least, span = units.min_output, units.max_output - units.min_output
    rise, running = change(power, units.initial_output), status.on - status.start
    for direction, step, rate, along, against in (
        ("up", rise, units.ramp_up, status.start, status.stop),
        ("down", -rise, units.ramp_down, status.stop, status.start),
    ):
        reach = np.minimum(rate * MINUTES, units.max_output)
        allowed = np.minimum(reach, span) * running + reach * along - least * against
        binds = (reach < units.max_output).broadcast_like(power.labels)
        model.add_constraints(step - allowed <= 0, name=f"{name}_ramp_{direction}", mask=binds)


def price_energy(
    model: linopy.Model, offers: Offers, on: linopy.Variable, output: linopy.Variable
) -> list[linopy.LinearExpression]:
    """(9), (10), (42) to (44): scheduled and deployed blocks add up to the offer for the output."""
    stepped = offers.steeper.any("block").broadcast_like(output.labels)
    surcharge = model.add_variables(
        xr.zeros_like(output.labels, dtype=float), name="surcharge", mask=stepped
    ).fillna(0)
    above = surcharge - offers.slope * output + offers.intercept * on
    model.add_constraints(above >= 0, name="offer", mask=offers.steeper.broadcast_like(above.const))
    return [offers.fixed * on, offers.price * output + surcharge]


def spill_and_shed(
    model: linopy.Model, system: System
) -> tuple[linopy.LinearExpression, linopy.LinearExpression]:
    """(25), (26): available wind may be spilled and inelastic load shed."""
    wind = system.wind.transpose("farm", "period", "scenario")
    load = system.sheddable * xr.ones_like(system.probabilities)
    return (
        model.add_variables(0, wind, name="spilled", mask=wind > 0).fillna(0),
        model.add_variables(0, load, name="shed", mask=load > 0).fillna(0),
    )
