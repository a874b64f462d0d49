"""DC power flow, (36) to (38), without voltage angles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import linopy
import numpy as np
import xarray as xr

from ..common.expressions import Linear, sparse_product
from .grid import Grid, at_buses
from .system import System

# What a row or column costs the simplex method, in matrix entries.
ENTRIES_A_ROW = 4
# From wind by scenario, period and farm to the right-hand sides that depend on it, by constraint.
Sides = Callable[[xr.DataArray], dict[str, xr.DataArray]]


@dataclass(frozen=True)
class Injection:
    """Columns from 0 to `most` (MW) that add power to their `bus` (sign 1) or take it (-1)."""

    power: Linear
    bus: xr.DataArray
    sign: int
    most: xr.DataArray


def add_network(
    model: linopy.Model, system: System, grid: Grid, injections: list[Injection], form: str
) -> Sides:
    injections = [injection for injection in injections if injection.bus.size]
    given = _given(system, system.wind)
    factors = _sparsest(grid.shift_factors, injections)
    capacity = system.lines.capacity
    can_bind = {
        "forward": _greatest_flows(factors, given, injections, system) > capacity,
        "backward": _greatest_flows(-factors, given, injections, system) > capacity,
    }
    if form == "auto":
        form = _smaller_form(grid, factors, can_bind, injections)
    if form == "cycles" and capacity.size:
        flow_over_cycles(model, grid, capacity, given, injections)
        return partial(_nodal_sides, system)
    flow_by_shift_factors(model, factors, capacity, can_bind, given, injections)
    return partial(_flow_sides, system, factors, can_bind)


def _given(system: System, wind: xr.DataArray) -> xr.DataArray:
    """Available wind less demand at each bus (MW)."""
    buses, loads = system.buses, system.loads
    return at_buses(wind, system.farms.bus, buses) - at_buses(loads.demand, loads.bus, buses)


def _nodal_sides(system: System, wind: xr.DataArray) -> dict[str, xr.DataArray]:
    return {"balance": -_given(system, wind).rename(bus="node")}


def _flow_sides(
    system: System, factors: xr.DataArray, can_bind: dict[str, xr.DataArray], wind: xr.DataArray
) -> dict[str, xr.DataArray]:
    given = _given(system, wind)
    sides = {"balance": -given.sum("bus")}
    for (name, mask), sign in zip(can_bind.items(), (1, -1), strict=True):
        if (lines := mask.any(["period", "scenario"]).values).any():
            room = system.lines.capacity - xr.dot(sign * factors, given, dim="bus")
            sides[f"{name}_flow"] = room.where(mask.any("scenario")).isel(line=lines)
    return sides


def flow_by_shift_factors(
    model: linopy.Model,
    factors: xr.DataArray,
    capacity: xr.DataArray,
    can_bind: dict[str, xr.DataArray],
    given: xr.DataArray,
    injections: list[Injection],
) -> None:
    """One balance for the whole system, and a row for each limit that some dispatch could pass."""
    fixed = linopy.LinearExpression.from_constant(model, given.sum("bus"))
    injected = linopy.merge([item.power.sum(item.bus.dims) * item.sign for item in injections])
    model.add_constraints(fixed + injected == 0, name="balance")
    for (name, mask), sign in zip(can_bind.items(), (1, -1), strict=True):
        lines = {"line": mask.any(["period", "scenario"]).values}
        if lines["line"].any():
            weights, needed = sign * factors.isel(lines), mask.isel(lines)
            room = capacity.isel(lines) - xr.dot(weights, given, dim="bus")
            flow = _injected(weights, injections)
            model.add_constraints(flow <= room, name=f"{name}_flow", mask=needed)


def flow_over_cycles(
    model: linopy.Model,
    grid: Grid,
    capacity: xr.DataArray,
    given: xr.DataArray,
    injections: list[Injection],
) -> None:
    """A column for each flow, a balance at each bus, and no voltage drop around any cycle."""
    coords = [capacity.get_index("line"), given.get_index("scenario"), given.get_index("period")]
    flow = model.add_variables(-capacity, capacity, coords, name="flow")
    buses = grid.incidence.get_index("bus")
    own = xr.DataArray(np.eye(len(buses)), [buses.rename("node"), buses])
    leaving = sparse_product(grid.incidence.rename(bus="node").T, flow)
    fixed = linopy.LinearExpression.from_constant(model, given.rename(bus="node"))
    model.add_constraints(fixed + _injected(own, injections) - leaving == 0, name="balance")
    if grid.cycles.size:
        model.add_constraints(sparse_product(grid.cycles, flow) == 0, name="cycles")


def _sparsest(factors: xr.DataArray, injections: list[Injection]) -> xr.DataArray:
    """Injections sum to zero, so each line may take its commonest factor as the reference."""
    used = np.hstack([factors.sel(bus=item.bus.values).values for item in injections]).round(12)
    commonest = [values[counts.argmax()] for values, counts in map(np.unique_counts, used)]
    shifted = factors - np.array(commonest)[:, None]
    return shifted.where(abs(shifted) > 1e-9, 0)


def _greatest_flows(
    factors: xr.DataArray, given: xr.DataArray, injections: list[Injection], system: System
) -> xr.DataArray:
    """The most that each line can carry in balance: fill the buses that load it most, in turn."""
    ranges = [(item.sign, at_buses(item.most, item.bus, system.buses)) for item in injections]
    lowest = given - sum(most for sign, most in ranges if sign < 0)
    lowest = lowest.transpose("period", "scenario", "bus")
    room = sum((most for _, most in ranges), 0 * lowest).transpose(*lowest.dims).values
    shortfall = -lowest.values.sum(axis=-1, keepdims=True)
    flows = np.empty((factors.sizes["line"], *room.shape[:2]))
    for line, weights in enumerate(factors.values):
        order = np.argsort(-weights)
        filled = np.diff(np.minimum(room[..., order].cumsum(axis=-1), shortfall), prepend=0)
        flows[line] = lowest.values @ weights + filled @ weights[order]
    return xr.DataArray(flows, [factors.get_index("line"), system.periods, system.scenarios])


def _smaller_form(
    grid: Grid,
    factors: xr.DataArray,
    can_bind: dict[str, xr.DataArray],
    injections: list[Injection],
) -> str:
    terms = sum((factors.sel(bus=item.bus.values) != 0).sum("bus") for item in injections)
    rows = sum(mask.mean(["period", "scenario"]) for mask in can_bind.values())
    by_factors = float(np.sum(rows * (terms + ENTRIES_A_ROW)))
    lines = grid.incidence.sizes["line"]
    by_cycles = 2 * lines * (1 + ENTRIES_A_ROW) + np.count_nonzero(grid.cycles)
    return "shift-factors" if by_factors <= by_cycles else "cycles"


def _injected(weights: xr.DataArray, injections: list[Injection]) -> linopy.LinearExpression:
    """For each row of `weights`, the weighted sum of the injections at the buses."""
    return linopy.merge(
        [sparse_product(item.sign * weights.sel(bus=item.bus), item.power) for item in injections]
    )
