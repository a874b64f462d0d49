"""A solution as tidy tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pareto.labels import Block, Floats

from .data import Settings
from .grid import at_buses, read_grid
from .offers import Offers
from .system import System

PROVIDER_VARIABLES = {
    "provider_reserve": ("provider", "period"),
    "curtailed": ("provider", "period", "scenario"),
    "recovered": ("provider", "period", "scenario"),
    "unrecovered": ("provider", "scenario"),
}
REPORTED = (
    *("on", "start", "stop", "scheduled", "reserve_up", "reserve_down", "wind_scheduled"),
    *("output", "spilled", "shed", *PROVIDER_VARIABLES),
)


def report(
    variables: Mapping[str, Block], system: System, offers: Offers, settings: Settings, x: Floats
) -> dict[str, pd.DataFrame]:
    """Power is in MW and energy in MWh. Only small tables have a row for each scenario."""
    plan = _decisions(variables, system, x)
    costs = _costs(plan, system, offers, settings)
    totals = {
        name: array.sum([dim for dim in array.dims if dim not in ("period", "scenario")])
        for name, array in {**plan, "wind": system.wind, "demand": system.loads.demand}.items()
    }

    def expected(values: xr.DataArray) -> xr.DataArray:
        return (values * system.probabilities).sum("scenario")

    tables = {
        "schedule": _tidy(
            ("unit", "period"),
            on=plan["on"].round().astype(int),
            scheduled=plan["scheduled"],
            reserve_up=plan["reserve_up"],
            reserve_down=plan["reserve_down"],
            expected_output=expected(plan["output"]),
        ),
        "market": _tidy(
            ("period",),
            demand=totals["demand"],
            thermal_scheduled=totals["scheduled"],
            wind_scheduled=totals["wind_scheduled"],
            reserve_up=totals["reserve_up"],
            reserve_down=totals["reserve_down"],
            provider_reserve=totals["provider_reserve"],
            expected_wind=expected(totals["wind"]),
            expected_spillage=expected(totals["spilled"]),
            expected_shedding=expected(totals["shed"]),
        ),
        "dispatch": _tidy(
            ("scenario", "period"),
            thermal=totals["output"],
            **{
                name: totals[name] for name in ("wind", "spilled", "shed", "curtailed", "recovered")
            },
        ),
        "scenarios": _tidy(
            ("scenario",),
            probability=system.probabilities,
            cost=costs.sum("item"),
            **{name: totals[name].sum("period") for name in ("spilled", "shed", "curtailed")},
            unrecovered=totals["unrecovered"],
        ),
        "costs": _tidy(("item",), expected_cost=expected(costs)),
    }
    if system.providers.sizes["provider"]:
        tables["providers"] = _tidy(
            ("provider", "period"),
            demand=system.providers.demand,
            reserve_up=plan["provider_reserve"],
            reserve_down=plan["recovered"].max("scenario"),
            expected_curtailment=expected(plan["curtailed"]),
            expected_recovery=expected(plan["recovered"]),
        )
    if system.lines.sizes["line"]:
        flows = _flows(plan, system)
        tables["lines"] = _tidy(
            ("line", "period"),
            expected_flow=expected(flows),
            largest_flow=abs(flows).max("scenario"),
            congestion_probability=expected(abs(flows) >= system.lines.capacity - 1e-5),
        )
    return tables


def _decisions(
    variables: Mapping[str, Block], system: System, x: Floats
) -> dict[str, xr.DataArray]:
    axes = {
        "provider": system.providers.get_index("provider"),
        "period": system.periods,
        "scenario": system.scenarios,
    }
    plan = {}
    for name in REPORTED:
        if block := variables.get(name):
            coords = [pd.Index(list(ticks), name=dim) for dim, ticks in block.coords.items()]
            labels = [axis if axis.name == "period" else axis.astype(object) for axis in coords]
            plan[name] = xr.DataArray(np.nan_to_num(block.take(x)), labels)
        else:
            plan[name] = xr.DataArray(0.0, [axes[dim] for dim in PROVIDER_VARIABLES[name]])
    return plan


def _costs(
    plan: Mapping[str, xr.DataArray], system: System, offers: Offers, settings: Settings
) -> xr.DataArray:
    """The terms of (2) and (3), by item and scenario."""
    units, providers = system.units, system.providers
    scheduled = offers.cost(plan["scheduled"], plan["on"])
    items = {
        "scheduled energy": scheduled,
        "start-up and shut-down": units.start_cost * plan["start"] + units.stop_cost * plan["stop"],
        "unit reserve": units.up_price * plan["reserve_up"]
        + units.down_price * plan["reserve_down"],
        "provider reserve": providers.capacity_price * plan["provider_reserve"],
        "deployed energy": offers.cost(plan["output"], plan["on"]) - scheduled,
        "deployed curtailment": providers.exercise_price * plan["curtailed"],
        "load shedding": system.loads.lost_load_price * plan["shed"],
        "wind spillage": settings.spillage_price * plan["spilled"],
        "unrecovered energy": providers.lost_load_price * plan["unrecovered"],
    }
    each = xr.ones_like(system.probabilities)
    sums = [each * cost.sum([d for d in cost.dims if d != "scenario"]) for cost in items.values()]
    return xr.concat(sums, pd.Index(list(items), name="item", dtype=object))


def _flows(plan: Mapping[str, xr.DataArray], system: System) -> xr.DataArray:
    injected = sum(
        at_buses(power, places.bus, system.buses)
        for power, places in (
            (plan["output"], system.units),
            (system.wind - plan["spilled"], system.farms),
            (plan["shed"] - system.loads.demand, system.loads),
            (plan["curtailed"] - plan["recovered"], system.providers),
        )
    )
    return xr.dot(read_grid(system).shift_factors, injected, dim="bus")


def _tidy(dimensions: tuple[str, ...], **columns: xr.DataArray) -> pd.DataFrame:
    return xr.Dataset(columns).to_dataframe(dim_order=dimensions).reset_index()
