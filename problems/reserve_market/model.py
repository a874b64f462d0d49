"""Equations (1) to (26) and (39) to (44); providers.py and network.py hold the others.

Power is in MW and a period lasts an hour. Each family is the printed one or an equivalent with
fewer rows and a tighter relaxation.
"""

import numpy as np
import xarray as xr
from linopy import Model

from ..common.algebra import ZERO, Linear
from ..common.building import require, variable
from ..common.commitment import add_commitment
from .data import Settings
from .grid import Grid
from .network import Injection, add_network
from .offers import Offers
from .providers import add_providers
from .system import System

MINUTES = 60


def build_model(
    system: System, grid: Grid, offers: Offers, settings: Settings
) -> tuple[Model, Linear]:
    """The model and its cost by scenario, (2) + (3)."""
    model, units = Model(), system.units
    status = add_commitment(
        model,
        [units.get_index("unit"), system.periods],
        min_up=units.min_up,
        min_down=units.min_down,
        initially_on=units.initially_on,
        initial_periods=units.initial_hours,
    )
    on, start, stop = map(Linear.of, status)
    scheduled, up, down = schedule_units(model, units, on, settings.reserve_minutes)
    clear_market(model, system, scheduled)
    output = deploy_reserves(model, system, scheduled, up, down)
    for name, power in (("scheduled", scheduled), ("output", output)):
        limit_ramps(model, units, name, power, on, start, stop)
    spilled, shed = spill_and_shed(model, system)
    costs = [
        start * units.start_cost + stop * units.stop_cost,
        up * units.up_price + down * units.down_price,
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
    add_network(model, system, grid, injections, settings.flows)
    return model, sum((cost.sum_by("scenario") for cost in costs), ZERO)


def schedule_units(
    model: Model, units: xr.Dataset, on: Linear, reserve_minutes: float
) -> tuple[Linear, Linear, Linear]:
    """(11), (12), (15), (16): output and reserves fit the unit's range and ramp rates."""
    least, most, coords = units.min_output, units.max_output, [*on.indexes.values()]
    scheduled = variable(model, "scheduled", 0, most, over=coords)
    reserves = []
    for name, rate in (("up", units.ramp_up), ("down", units.ramp_down)):
        reach = np.minimum(rate * reserve_minutes, most - least)
        reserve = variable(model, f"reserve_{name}", 0, reach, over=coords)
        require(model, f"{name}_reach", reserve <= on * reach, where=reach < most - least)
        reserves.append(reserve)
    up, down = reserves
    require(model, "min_output", scheduled - down >= on * least)
    require(model, "max_output", scheduled + up <= on * most)
    return scheduled, up, down


def clear_market(model: Model, system: System, scheduled: Linear) -> None:
    """(17), (21): the schedule meets demand. Only the farms' total counts, so it is one column."""
    capacity = float(system.farms.capacity.sum())
    wind = variable(model, "wind_scheduled", 0, capacity, over=[system.periods])
    demand = system.loads.demand.sum("load")
    require(model, "market_balance", scheduled.sum("unit") + wind == demand)


def deploy_reserves(
    model: Model, system: System, scheduled: Linear, up: Linear, down: Linear
) -> Linear:
    """(39) to (41): output stays within the reserves around the schedule, which implies (22).

    Counted up from the floor of that band, it needs one row a scenario where two are printed.
    """
    units, coords = system.units, [*scheduled.indexes.values()]
    floor = variable(model, "floor", 0, units.max_output, over=coords)
    require(model, "floor", floor == scheduled - down)
    most = units.max_output - units.min_output
    raised = variable(model, "raised", 0, most, over=[*coords, system.scenarios])
    require(model, "deployed", raised <= up + down)
    return raised + floor


def limit_ramps(
    model: Model,
    units: xr.Dataset,
    name: str,
    power: Linear,
    on: Linear,
    start: Linear,
    stop: Linear,
) -> None:
    """(13), (14) for the schedule; (23), (24) for output. Starts and stops ramp too.

    The limit is split by what the unit does: it keeps running, starts or stops.
    """
    least, most, rise = units.min_output, units.max_output, power.rise(units.initial_output)
    for direction, step, rate, along, against in (
        ("up", rise, units.ramp_up, start, stop),
        ("down", -rise, units.ramp_down, stop, start),
    ):
        reach = np.minimum(rate * MINUTES, most)
        allowed = (on - start) * np.minimum(reach, most - least) + along * reach - against * least
        require(model, f"{name}_ramp_{direction}", step <= allowed, where=reach < most)


def price_energy(model: Model, offers: Offers, on: Linear, output: Linear) -> list[Linear]:
    """(9), (10), (42) to (44): scheduled and deployed blocks add up to the offer for the output."""
    dearer = offers.length > 0
    stepped, first_step = dearer.any("block"), offers.begin.where(dearer).min("block").fillna(0)
    coords = [*output.indexes.values(), dearer.get_index("block")]
    in_step = variable(model, "in_step", 0, offers.length, over=coords, where=dearer)
    require(model, "offer", output - in_step.sum("block") <= on * first_step, where=stepped)
    return [on * offers.fixed, output * offers.price, in_step * offers.premium]


def spill_and_shed(model: Model, system: System) -> tuple[Linear, Linear]:
    """(25), (26): available wind may be spilled and inelastic load shed."""
    wind, load = system.wind, system.sheddable
    coords = [load.get_index("load"), system.periods, system.scenarios]
    return (
        variable(model, "spilled", 0, wind, where=wind > 0),
        variable(model, "shed", 0, load, over=coords, where=load > 0),
    )
