"""Equations (1) to (26) and (39) to (44); providers.py and network.py hold the others.

Power is in MW and a period lasts an hour. Each family is the printed one or an equivalent with
fewer rows and a tighter relaxation.
"""

import numpy as np
import xarray as xr
from linopy import LinearExpression, Model, Variable

from ..common.commitment import add_commitment
from ..common.expressions import rise, sum_by_scenario
from .data import Settings
from .grid import Grid
from .network import Injection, Sides, add_network
from .offers import Offers
from .providers import add_providers
from .system import System

MINUTES = 60


def build_model(
    system: System, grid: Grid, offers: Offers, settings: Settings
) -> tuple[Model, LinearExpression, Sides]:
    """The model, its cost by scenario, (2) + (3), and its right-hand sides under other wind."""
    model, units = Model(), system.units
    on, start, stop = add_commitment(
        model,
        [units.get_index("unit"), system.periods],
        min_up=units.min_up,
        min_down=units.min_down,
        initially_on=units.initially_on,
        initial_periods=units.initial_hours,
    )
    scheduled, up, down = schedule_units(model, units, on, settings.reserve_minutes)
    clear_market(model, system, scheduled)
    output = deploy_reserves(model, system, scheduled, up, down)
    limit_ramps(model, units, {"scheduled": scheduled, "output": output}, on, start, stop)
    spilled, shed = spill_and_shed(model, system)
    costs = [
        start * units.start_cost,
        stop * units.stop_cost,
        up * units.up_price,
        down * units.down_price,
        *price_energy(model, offers, on, output),
        spilled * settings.spillage_price,
        shed * system.loads.lost_load_price,
    ]
    injections = [
        Injection(output, units.bus, 1, units.max_output),
        Injection(spilled, system.farms.bus, -1, system.wind),
        Injection(shed, system.loads.bus, 1, system.sheddable),
    ]
    if system.providers.sizes["provider"]:
        provider_costs, provider_injections = add_providers(model, system, up, settings)
        costs += provider_costs
        injections += provider_injections
    sides = add_network(model, system, grid, injections, settings.flows)
    return model, sum_by_scenario(costs), sides


def schedule_units(
    model: Model, units: xr.Dataset, on: Variable, reserve_minutes: float
) -> tuple[Variable, Variable, Variable]:
    """(11), (12), (15), (16): output and reserves fit the unit's range and ramp rates."""
    least, most, coords = units.min_output, units.max_output, [*on.indexes.values()]
    scheduled = model.add_variables(0, most, coords, name="scheduled")
    reserves = []
    for name, rate in (("up", units.ramp_up), ("down", units.ramp_down)):
        reach = np.minimum(rate * reserve_minutes, most - least)
        reserve = model.add_variables(0, reach, coords, name=f"reserve_{name}")
        if (binds := reach < most - least).any():
            model.add_constraints(reserve <= on * reach, name=f"{name}_reach", mask=binds)
        reserves.append(reserve)
    up, down = reserves
    model.add_constraints(scheduled - down >= on * least, name="min_output")
    model.add_constraints(scheduled + up <= on * most, name="max_output")
    return scheduled, up, down


def clear_market(model: Model, system: System, scheduled: Variable) -> None:
    """(17), (21): the schedule meets demand. Only the farms' total counts, so it is one column."""
    capacity = float(system.farms.capacity.sum())
    wind = model.add_variables(0, capacity, [system.periods], name="wind_scheduled")
    demand = system.loads.demand.sum("load")
    model.add_constraints(scheduled.sum("unit") + wind == demand, name="market_balance")


def deploy_reserves(
    model: Model, system: System, scheduled: Variable, up: Variable, down: Variable
) -> LinearExpression:
    """(39) to (41): output stays within the reserves around the schedule, which implies (22).

    Counted up from the floor of that band, it needs one row a scenario where two are printed.
    """
    units, coords = system.units, [*scheduled.indexes.values()]
    floor = model.add_variables(0, units.max_output, coords, name="floor")
    model.add_constraints(floor == scheduled - down, name="floor")
    most = units.max_output - units.min_output
    raised = model.add_variables(0, most, [*coords, system.scenarios], name="raised")
    model.add_constraints(raised <= up + down, name="deployed")
    return raised + floor


def limit_ramps(
    model: Model,
    units: xr.Dataset,
    powers: dict[str, Variable | LinearExpression],
    on: Variable,
    start: Variable,
    stop: Variable,
) -> None:
    """(13), (14) for the schedule; (23), (24) for output. Starts and stops ramp too.

    The limit is split by what the unit does: it keeps running, starts or stops.
    """
    least, most, limits = units.min_output, units.max_output, []
    for direction, rate, along, against in (
        ("up", units.ramp_up, start, stop),
        ("down", units.ramp_down, stop, start),
    ):
        reach = np.minimum(rate * MINUTES, most)
        if (binds := reach < most).any():
            running = (on - start) * np.minimum(reach, most - least)
            limits.append((direction, running + along * reach - against * least, binds))
    for name, power in powers.items() if limits else ():
        change = rise(power, units.initial_output)
        for direction, allowed, binds in limits:
            step = change if direction == "up" else -change
            model.add_constraints(step <= allowed, name=f"{name}_ramp_{direction}", mask=binds)


def price_energy(
    model: Model, offers: Offers, on: Variable, output: LinearExpression
) -> list[LinearExpression]:
    """(9), (10), (42) to (44): scheduled and deployed blocks add up to the offer for the output."""
    dearer = offers.length > 0
    stepped, first_step = dearer.any("block"), offers.begin.where(dearer).min("block").fillna(0)
    coords = [*map(output.indexes.get, ("unit", "period", "scenario")), dearer.get_index("block")]
    in_step = model.add_variables(0, offers.length, coords, name="in_step", mask=dearer).fillna(0)
    beyond = in_step.sum("block")
    model.add_constraints(output - beyond <= on * first_step, name="offer", mask=stepped)
    return [on * offers.fixed, output * offers.price, in_step * offers.premium]


def spill_and_shed(model: Model, system: System) -> tuple[LinearExpression, LinearExpression]:
    """(25), (26): available wind may be spilled and inelastic load shed."""
    wind, load = system.wind, system.sheddable
    coords = [load.get_index("load"), system.periods, system.scenarios]
    spilled = model.add_variables(0, wind, name="spilled", mask=wind > 0)
    shed = model.add_variables(0, load, coords, name="shed", mask=load > 0)
    return spilled.fillna(0), shed.fillna(0)
