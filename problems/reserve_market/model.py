"""Equations (1) to (26) and (39) to (44); providers.py and network.py hold the others.

Power is in MW and a period lasts an hour. Each family is the printed one or an equivalent with
fewer rows and a tighter relaxation.
"""

import linopy
import numpy as np
import xarray as xr
from linopy import Model, Variable

from ..common.commitment import Commitment, add_commitment
from .data import Settings
from .network import Injection, add_network
from .offers import Offers
from .providers import add_providers
from .rows import Term, add_rows, earlier, total
from .system import System

MINUTES = 60


def build_model(
    system: System, offers: Offers, settings: Settings
) -> tuple[Model, linopy.LinearExpression]:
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
    scheduled, up, down = schedule_units(model, units, status.on, settings.reserve_minutes)
    clear_market(model, system, scheduled)
    output = deploy_reserves(model, system, scheduled, up, down)
    limit_ramps(model, units, status, scheduled)
    limit_ramps(model, units, status, output)
    spilled, shed = spill_and_shed(model, system)
    costs = [
        (units.start_cost, status.start),
        (units.stop_cost, status.stop),
        (units.up_price, up),
        (units.down_price, down),
        *price_energy(model, offers, status.on, output),
        (settings.spillage_price, spilled),
        (system.loads.lost_load_price, shed),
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
    add_network(model, system, injections, settings.flows)
    return model, total(model, system.probabilities, costs)


def schedule_units(
    model: Model, units: xr.Dataset, on: Variable, reserve_minutes: float
) -> tuple[Variable, Variable, Variable]:
    """(11), (12), (15), (16): output and reserves fit the unit's range and ramp rates."""
    hours, least, most = xr.ones_like(on.labels, dtype=float), units.min_output, units.max_output
    scheduled = model.add_variables(0, most * hours, name="scheduled")
    reserves = []
    for name, rate in (("up", units.ramp_up), ("down", units.ramp_down)):
        reach = np.minimum(rate * reserve_minutes, most - least)
        reserve = model.add_variables(0, reach * hours, name=f"reserve_{name}")
        terms = [(1, reserve), (-reach, on)]
        add_rows(model, f"{name}_reach", hours, terms, "<=", where=reach < most - least)
        reserves.append(reserve)
    up, down = reserves
    add_rows(model, "min_output", hours, [(1, scheduled), (-1, down), (-least, on)], ">=")
    add_rows(model, "max_output", hours, [(1, scheduled), (1, up), (-most, on)], "<=")
    return scheduled, up, down


def clear_market(model: Model, system: System, scheduled: Variable) -> None:
    """(17), (21): the schedule meets demand. Only the farms' total counts, so it is one column."""
    capacity = float(system.farms.capacity.sum())
    wind = model.add_variables(0, capacity, coords=[system.periods], name="wind_scheduled")
    demand = system.loads.demand.sum("load")
    add_rows(model, "market_balance", demand, [(1, scheduled), (1, wind)], "=", demand)


def deploy_reserves(
    model: Model, system: System, scheduled: Variable, up: Variable, down: Variable
) -> Variable:
    """(39) to (41): output stays within the reserves around the schedule, which implies (22)."""
    most = scheduled.upper * xr.ones_like(system.probabilities)
    output = model.add_variables(0, most, name="output")
    add_rows(model, "deployed_up", most, [(1, output), (-1, scheduled), (-1, up)], "<=")
    add_rows(model, "deployed_down", most, [(1, scheduled), (-1, output), (-1, down)], "<=")
    return output


def limit_ramps(model: Model, units: xr.Dataset, status: Commitment, power: Variable) -> None:
    """(13), (14) for the schedule; (23), (24) for output. Starts and stops ramp too.

    The limit is split by what the unit does: it keeps running, starts or stops.
    """
    least, most = units.min_output, units.max_output
    initial = units.initial_output * (power.labels["period"] == 1)
    for direction, sign, rate, along, against in (
        ("up", 1, units.ramp_up, status.start, status.stop),
        ("down", -1, units.ramp_down, status.stop, status.start),
    ):
        reach = np.minimum(rate * MINUTES, most)
        running = np.minimum(reach, most - least)
        step = [(sign, power), (-sign, earlier(power))]
        allowed = [
            (-running, status.on),
            (running, status.start),
            (-reach, along),
            (least, against),
        ]
        name = f"{power.name}_ramp_{direction}"
        add_rows(model, name, power.labels, step + allowed, "<=", sign * initial, reach < most)


def price_energy(model: Model, offers: Offers, on: Variable, output: Variable) -> list[Term]:
    """(9), (10), (42) to (44): scheduled and deployed blocks add up to the offer for the output."""
    steps = offers.steeper & xr.ones_like(output.labels, dtype=bool)
    stepped = steps.any("block")
    surcharge = model.add_variables(0.0 * stepped, name="surcharge", mask=stepped)
    terms = [(1, surcharge), (-offers.slope, output), (offers.intercept, on)]
    add_rows(model, "offer", steps, terms, ">=", where=steps)
    return [(offers.fixed, on), (offers.price, output), (1, surcharge)]


def spill_and_shed(model: Model, system: System) -> tuple[Variable, Variable]:
    """(25), (26): available wind may be spilled and inelastic load shed."""
    wind, load = system.wind, system.sheddable * xr.ones_like(system.probabilities)
    return (
        model.add_variables(0, wind, name="spilled", mask=wind > 0),
        model.add_variables(0, load, name="shed", mask=load > 0),
    )
