"""A solution as tidy tables. Power is in MW and energy in MWh."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pareto import Block

from ..common.arrays import Floats
from ..common.tables import axis, tidy
from .grid import Grid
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
    *("floor", "raised", "spilled", "shed", *PROVIDER_VARIABLES),
)
DISPATCH = ("wind", "spilled", "shed", "curtailed", "recovered")
# xarray's bare variables match dimensions by name, without the cost of aligning labels.
Plan = Mapping[str, xr.Variable]


class Report:
    """Called with a solution. Only small tables have a row for each scenario."""

    def __init__(
        self,
        variables: Mapping[str, Block],
        system: System,
        grid: Grid,
        offers: Offers,
        spillage_price: float,
    ) -> None:
        self.variables, self.system, self.grid = variables, system, grid
        self.offers = Offers(**{name: part.variable for name, part in vars(offers).items()})
        self.spillage_price = spillage_price
        self.probabilities = system.probabilities.variable

    def __call__(self, x: Floats) -> dict[str, pd.DataFrame]:
        system, plan, expected = self.system, self._plan(x), self._expected
        periods, scenarios = system.periods, system.scenarios
        costs = self._costs(plan)
        totals = {name: _sum_by(values, "period", "scenario") for name, values in plan.items()}
        tables = {
            "schedule": tidy(
                [system.units.indexes["unit"], periods],
                on=plan["on"].round().astype(int),
                scheduled=plan["scheduled"],
                reserve_up=plan["reserve_up"],
                reserve_down=plan["reserve_down"],
                expected_output=expected(plan["output"]),
            ),
            "market": tidy(
                [periods],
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
            "dispatch": tidy(
                [scenarios, periods],
                thermal=totals["output"],
                **{name: totals[name] for name in DISPATCH},
            ),
            "scenarios": tidy(
                [scenarios],
                probability=self.probabilities,
                cost=sum(costs.values()),
                **{name: totals[name].sum("period") for name in ("spilled", "shed", "curtailed")},
                unrecovered=totals["unrecovered"],
            ),
            "costs": tidy(
                [axis(list(costs), "item")],
                expected_cost=[float(expected(cost)) for cost in costs.values()],
            ),
        }
        if system.providers.sizes["provider"]:
            tables["providers"] = self._providers(plan)
        if system.lines.sizes["line"]:
            tables["lines"] = self._lines(plan)
        return tables

    def _plan(self, x: Floats) -> Plan:
        """The decisions, with the wind and the demand."""
        system = self.system
        plan = {"wind": system.wind.variable, "demand": system.loads.demand.variable}
        sizes = {"provider": 0, "period": len(system.periods), "scenario": len(system.scenarios)}
        for name in REPORTED:
            if block := self.variables.get(name):
                plan[name] = xr.Variable(tuple(block.coords), np.nan_to_num(block.take(x)))
            else:
                dimensions = PROVIDER_VARIABLES[name]
                plan[name] = xr.Variable(dimensions, np.zeros([sizes[d] for d in dimensions]))
        plan["output"] = plan.pop("floor") + plan.pop("raised")
        return plan

    def _expected(self, values: xr.Variable) -> xr.Variable:
        return (values * self.probabilities).sum("scenario")

    def _costs(self, plan: Plan) -> Plan:
        """The terms of (2) and (3), by scenario where they differ."""
        system = self.system
        units, providers = system.units.variables, system.providers.variables
        scheduled = self.offers.cost(plan["scheduled"], plan["on"])
        items = {
            "scheduled energy": scheduled,
            "start-up and shut-down": units["start_cost"] * plan["start"]
            + units["stop_cost"] * plan["stop"],
            "unit reserve": units["up_price"] * plan["reserve_up"]
            + units["down_price"] * plan["reserve_down"],
            "provider reserve": providers["capacity_price"] * plan["provider_reserve"],
            "deployed energy": self.offers.cost(plan["output"], plan["on"]) - scheduled,
            "deployed curtailment": providers["exercise_price"] * plan["curtailed"],
            "load shedding": system.loads.lost_load_price.variable * plan["shed"],
            "wind spillage": self.spillage_price * plan["spilled"],
            "unrecovered energy": providers["lost_load_price"] * plan["unrecovered"],
        }
        return {name: _sum_by(cost, "scenario") for name, cost in items.items()}

    def _providers(self, plan: Plan) -> pd.DataFrame:
        providers = self.system.providers
        return tidy(
            [providers.indexes["provider"], self.system.periods],
            demand=providers.demand.variable,
            reserve_up=plan["provider_reserve"],
            reserve_down=plan["recovered"].max("scenario"),
            expected_curtailment=self._expected(plan["curtailed"]),
            expected_recovery=self._expected(plan["recovered"]),
        )

    def _lines(self, plan: Plan) -> pd.DataFrame:
        system, factors = self.system, self.grid.shift_factors.values
        parts = (
            np.tensordot(
                factors[:, system.buses.get_indexer(places.bus.values)],
                power.transpose(*places.bus.dims, "period", "scenario").values,
                axes=1,
            )
            for power, places in (
                (plan["output"], system.units),
                (plan["wind"] - plan["spilled"], system.farms),
                (plan["shed"] - plan["demand"], system.loads),
                (plan["curtailed"] - plan["recovered"], system.providers),
            )
        )
        flows = xr.Variable(("line", "period", "scenario"), sum(parts))
        congested = abs(flows) >= system.lines.capacity.variable - 1e-5
        return tidy(
            [system.lines.indexes["line"], system.periods],
            expected_flow=self._expected(flows),
            largest_flow=abs(flows).max("scenario"),
            congestion_probability=self._expected(congested),
        )


def _sum_by(values: xr.Variable, *kept: str) -> xr.Variable:
    return values.sum([name for name in values.dims if name not in kept])
