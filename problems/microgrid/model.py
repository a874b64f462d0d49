"""Equations (8) to (37) of Nguyen and Le. Power is in MW and money in $."""

from collections import defaultdict
from typing import Any

import linopy
import pandas as pd
import xarray as xr
from linopy import LinearExpression, Variable

from ..common.commitment import add_commitment
from ..common.expressions import (
    in_first_period,
    lagged_sum,
    look_up,
    rise,
    sum_by_scenario,
    sum_into,
)
from ..common.tables import axis
from .case import Case
from .trajectories import unreachable
from .uncertainty import wind_power


class Microgrid:
    """The linopy model, and the items of (8) by scenario: `profit` is their sum."""

    def __init__(self, case: Case, scenarios: xr.Dataset) -> None:
        self.case, self.scenarios = case, scenarios
        self.model = linopy.Model()
        self._money: dict[str, list[LinearExpression]] = defaultdict(list)
        self._frame = [scenarios.indexes["scenario"], case.periods]

        delivery = self.trade()
        reduction = self.shed_load()
        supply = self.use_wind()
        if case.generators.sizes["generator"]:
            supply += self.generate()
        if case.batteries.sizes["battery"]:
            supply += self.store()
        if case.curtailment.sizes["curtailment_offer"]:
            reduction += self.curtail()
        if case.shifting.sizes["shifting_offer"]:
            moved, recovered = self.shift()
            reduction += moved
            supply -= recovered
        self.balance(supply, reduction, delivery)
        self.items = {item: sum_by_scenario(self._money.pop(item)) for item in list(self._money)}

    @property
    def profit(self) -> LinearExpression:
        return linopy.merge(list(self.items.values()))

    def trade(self) -> Variable:
        """(10), (11): sales are positive. Delivery less the bid is surplus less shortfall."""
        terms, prices, hours = self.case.terms, self.scenarios, self.case.hours
        bid = self.model.add_variables(-terms.grid_mw, terms.grid_mw, name="bid")
        delivery = self._recourse("delivery", -terms.grid_mw, terms.grid_mw)
        surplus = self._recourse("surplus", 0, 2 * terms.grid_mw)
        shortfall = self._recourse("shortfall", 0, 2 * terms.grid_mw)
        deviation = surplus - shortfall
        self.model.add_constraints(delivery - bid == deviation, name="deviation")
        self._earn("day_ahead_trade", bid * (prices.day_ahead_price * hours))
        self._earn("real_time_trade", deviation * (prices.real_time_price * hours))
        self._pay("deviation_penalty", surplus + shortfall, terms.deviation_penalty * hours)
        return delivery

    def shed_load(self) -> Variable:
        """(9), (24): involuntary curtailment, which loses its retail revenue too."""
        load, terms, hours = self.scenarios.load_mw, self.case.terms, self.case.hours
        shed = self._recourse("shed", 0, load)
        self._earn("retail", (-shed + load) * (terms.retail_price * hours))
        self._pay("lost_load", shed, terms.lost_load_price * hours)
        return shed

    def use_wind(self) -> LinearExpression:
        """(1), (25): all available wind is paid for, so only the total spilled matters."""
        by_turbine = wind_power(self.scenarios.wind_speed, self.case.turbines)
        available = by_turbine.sum("turbine")
        bill = (by_turbine * self.case.turbines.price * self.case.hours).sum(["period", "turbine"])
        self._earn("wind", LinearExpression.from_constant(self.model, -bill))
        return -self._recourse("spill", 0, available) + available

    def generate(self) -> LinearExpression:
        """(12) to (14), (17) to (19): commitment, and output as the minimum plus segments."""
        units = self.case.generators
        on, start, stop = add_commitment(
            self.model,
            [*self._frame, units.indexes["generator"]],
            min_up=units.min_up,
            min_down=units.min_down,
            initially_on=units.initially_on,
            initial_periods=units.initial_periods,
        )
        self._pay("generation", on, units.running_cost)
        self._pay("generation", start, units.start_cost)
        output = on * units.min_mw
        if self.case.segments.sizes["segment"]:
            output += self.raise_output(on, start, stop)
        return output.sum("generator")

    def raise_output(self, on: Variable, start: Variable, stop: Variable) -> LinearExpression:
        """(13) to (16): nothing above the minimum in the first and last period of a run."""
        units, segments = self.case.generators, self.case.segments
        power = self._recourse("segment", 0, segments.width_mw, segments.indexes["segment"])
        self._pay("generation", power, segments.marginal_cost * self.case.hours)
        running, started, stopped = (
            look_up(status, "generator", segments.owner) for status in (on, start, stop)
        )
        excess = power - running * segments.width_mw
        rising, falling = unreachable(self.case)
        differs = ((rising[0] != falling[0]) | (rising[1] != falling[1])).any("lag")
        for name, (after, before), mask in (
            ("segment_after_start", rising, xr.ones_like(differs)),
            ("segment_before_stop", falling, differs),
        ):
            if mask.any():
                ahead = before.assign_coords(lag=-1 - before.lag)
                lost = lagged_sum(started, after) + lagged_sum(stopped, ahead)
                self.model.add_constraints(excess + lost <= 0, name=name, mask=mask)
        extra = sum_into(power, segments.owner, units.indexes["generator"])
        self.limit_ramps(extra, on - start, start, stop)
        return extra

    def limit_ramps(
        self, extra: LinearExpression, stayed_on: LinearExpression, start: Variable, stop: Variable
    ) -> None:
        """(15), (16) on the output above the minimum, wherever they can bind."""
        units = self.case.generators
        # A run of two periods or more cannot begin and end in the same one.
        long_runs = units.min_up >= 2
        free = stayed_on - stop.shift(period=-1).fillna(0) * long_runs
        was_free = stayed_on - start.shift(period=1).fillna(0) * long_runs
        room = units.max_mw - units.min_mw
        up, down = units.ramp_up_mw, units.ramp_down_mw.clip(max=room)
        initial = units.initial_mw - units.min_mw * units.initially_on
        change, above_least = (
            rise(extra, initial),
            in_first_period(self.case.periods) & (initial > 0),
        )
        self.model.add_constraints(change <= free * up, name="ramp_up", mask=up < room)
        self.model.add_constraints(
            -change <= was_free * down, name="ramp_down", mask=(down < room) | above_least
        )

    def store(self) -> LinearExpression:
        """(20) to (23), in MWh at the end of each period; the last is the initial charge again."""
        model, units, periods = self.model, self.case.batteries, self.case.terms.period
        index = units.indexes["battery"]
        charge = self._recourse("charge", 0, units.charge_mw, index)
        discharge = self._recourse("discharge", 0, units.discharge_mw, index)
        charging = model.add_variables(coords=[*self._frame, index], name="charging", binary=True)
        low, high = (
            units.capacity_mwh * limit.where(periods < periods.max(), units.initial_soc)
            for limit in (units.min_soc, units.max_soc)
        )
        stored = self._recourse("stored", low, high, index)
        initial = units.capacity_mwh * units.initial_soc
        inflow = charge * units.charge_efficiency - discharge / units.discharge_efficiency
        model.add_constraints(rise(stored, initial) == inflow * self.case.hours, name="storage")
        model.add_constraints(charge <= charging * units.charge_mw, name="charge_limit")
        model.add_constraints(
            discharge <= (1 - charging) * units.discharge_mw, name="discharge_limit"
        )
        return (discharge - charge).sum("battery")

    def curtail(self) -> LinearExpression:
        """(26) to (28). The second stage only counts how many offers of each pool it deploys."""
        offers, pools = self.case.curtailment, self.case.pools
        scheduled = sum_into(
            self._schedule("curtailment", offers), offers.pool, pools.indexes["pool"]
        )
        deployed = self._count("curtailed", pools.offers)
        self.model.add_constraints(deployed <= scheduled, name="curtail_if_scheduled")
        self._pay("curtailment_payments", deployed, pools.quantity_mw * pools.energy_price)
        curtailed = sum_into(deployed * pools.quantity_mw, pools["at"], self.case.periods)
        self._pay("retail", curtailed, self.case.terms.retail_price * self.case.hours)
        return curtailed

    def shift(self) -> tuple[LinearExpression, LinearExpression | int]:
        """(29) to (32): the load moved out of each period, and the load recovered in it."""
        offers = self.case.shifting
        scheduled = self._schedule("shifting", offers)
        deployed = self._count("shifted", xr.ones_like(offers.quantity_mw))
        self.model.add_constraints(deployed <= scheduled, name="shift_if_scheduled")
        self._pay("shifting_payments", deployed, offers.quantity_mw * offers.energy_price)
        moved = sum_into(deployed * offers.quantity_mw, offers["at"], self.case.periods)
        return moved, self.recover(deployed)

    def recover(self, deployed: Variable) -> LinearExpression | int:
        """(33) to (36), counting the offers of a lot that arrive in each of its slots.

        By Hall's theorem the counts can be split into moves that each change period exactly when
        the totals agree and no period's departure and arrivals together exceed that total.
        """
        model, offers, slots = self.model, self.case.shifting, self.case.slots
        lots = axis(pd.unique(offers.lot.values), "lot")
        departures = sum_into(deployed, offers.lot, lots)
        if not slots.sizes["slot"]:
            model.add_constraints(departures == 0, name="recover_all")
            return 0
        recovered = self._count("recovered", slots.offers)
        model.add_constraints(
            sum_into(recovered, slots.lot, lots) == departures, name="recover_all"
        )
        model.add_constraints(
            deployed + look_up(recovered, "slot", offers.own_slot)
            <= look_up(departures, "lot", offers.lot),
            name="recover_elsewhere",
            mask=offers.own_slot.isin(slots.slot.values),
        )
        return sum_into(recovered * slots.quantity_mw, slots["at"], self.case.periods)

    def balance(
        self, supply: LinearExpression, reduction: LinearExpression, delivery: Variable
    ) -> None:
        """(37); and no more load is curtailed, moved away or shed than there is."""
        load = self.scenarios.load_mw
        self.model.add_constraints(supply + reduction - delivery == load, name="balance")
        if offered := _offered(self.case):
            mask = load.period.isin(offered)
            self.model.add_constraints(reduction <= load, name="load_limit", mask=mask)

    def _schedule(self, kind: str, offers: xr.Dataset) -> Variable:
        coords, name = [offers.indexes[f"{kind}_offer"]], f"{kind}_scheduled"
        scheduled = self.model.add_variables(coords=coords, name=name, binary=True)
        self._pay(f"{kind}_payments", scheduled, offers.quantity_mw * offers.capacity_price)
        return scheduled

    def _recourse(self, name: str, lower: Any, upper: Any, *indexes: pd.Index) -> Variable:
        return self.model.add_variables(lower, upper, [*self._frame, *indexes], name=name)

    def _count(self, name: str, most: xr.DataArray) -> Variable:
        coords = [self._frame[0], *most.indexes.values()]
        return self.model.add_variables(0, most, coords, name=name, integer=True)

    def _earn(self, item: str, money: LinearExpression) -> None:
        self._money[item].append(money)

    def _pay(self, item: str, amount: LinearExpression | Variable, price: xr.DataArray) -> None:
        self._earn(item, amount * -price)


def uncertain_numbers(case: Case, scenarios: xr.Dataset) -> dict[str, Any]:
    """Every number of the model that depends on the scenario, as a `pareto.Sampler` takes them."""
    terms, hours, load = case.terms, case.hours, scenarios.load_mw
    by_turbine = wind_power(scenarios.wind_speed, case.turbines)
    wind, bill = by_turbine.sum("turbine"), (by_turbine * case.turbines.price).sum("turbine")
    sides = {"balance": load - wind}
    if offered := _offered(case):
        sides["load_limit"] = load.where(load.period.isin(offered))
    price, penalty = scenarios.real_time_price * hours, terms.deviation_penalty * hours
    return {
        "rhs": sides,
        "upper": {"shed": load, "spill": wind},
        "profit": {
            "bid": scenarios.day_ahead_price * hours,
            "surplus": price - penalty,
            "shortfall": -price - penalty,
        },
        "constant": ((load * terms.retail_price - bill) * hours).sum("period"),
    }


def _offered(case: Case) -> list[Any]:
    """The periods in which any load is offered for curtailment or shifting."""
    return [*case.curtailment["at"].values, *case.shifting["at"].values]
