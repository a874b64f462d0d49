"""Equations (8) to (37) of Nguyen and Le. Power is in MW and money in $."""

from typing import Any

import linopy
import pandas as pd
import xarray as xr

from ..common.commitment import add_commitment
from .algebra import of, shifted, total
from .case import Case
from .uncertainty import wind_power


class Microgrid:
    """The linopy model, and the items of (8) by scenario: `profit` is their sum."""

    def __init__(self, case: Case, scenarios: xr.Dataset) -> None:
        self.case, self.scenarios = case, scenarios
        self.model = linopy.Model()
        self.items: dict[str, Any] = {}
        self._grid = [scenarios.indexes["scenario"], case.periods]
        self._load = scenarios.load_mw

        delivery = self.trade()
        reductions = [self.shed_load()]
        supplies = [self.use_wind()]
        if case.generators.sizes["generator"]:
            supplies.append(self.generate())
        if case.batteries.sizes["battery"]:
            supplies.append(self.store())
        if case.curtailment.sizes["curtailment_offer"]:
            reductions.append(self.curtail())
        if case.shifting.sizes["shifting_offer"]:
            moved, recovered = self.shift()
            reductions.append(moved)
            supplies.append(-recovered)
        self.balance(_add(supplies), _add(reductions), delivery)

    @property
    def profit(self) -> linopy.LinearExpression:
        return _add(list(self.items.values()))

    def trade(self) -> linopy.Variable:
        """(10), (11): sales are positive. Delivery less the bid is surplus less shortfall."""
        terms, prices = self.case.terms, self.scenarios
        bid = self.model.add_variables(-terms.grid_mw, terms.grid_mw, name="bid")
        delivery = self._recourse("delivery", -terms.grid_mw, terms.grid_mw)
        surplus = self._recourse("surplus", 0, 2 * terms.grid_mw)
        shortfall = self._recourse("shortfall", 0, 2 * terms.grid_mw)
        self.model.add_constraints(delivery - bid - surplus + shortfall == 0, name="deviation")
        self._earn("day_ahead_trade", bid * prices.day_ahead_price)
        self._earn("real_time_trade", (surplus - shortfall) * prices.real_time_price)
        self._earn("deviation_penalty", -(surplus + shortfall) * terms.deviation_penalty)
        return delivery

    def shed_load(self) -> linopy.LinearExpression:
        """(9), (24): involuntary curtailment, which loses its retail revenue too."""
        shed = self._recourse("shed", 0, self._load)
        self._earn("retail", (-shed + self._load) * self.case.terms.retail_price)
        self._earn("lost_load", -shed * self.case.terms.lost_load_price)
        return 1 * shed

    def use_wind(self) -> linopy.LinearExpression:
        """(1), (25): all available wind is paid for, so only the total spilled matters."""
        available = wind_power(self.scenarios.wind_speed, self.case.turbines)
        spill = self._recourse("spill", 0, available.sum("turbine"))
        self._earn("wind", 0 * spill - (available * self.case.turbines.price).sum("turbine"))
        return -spill + available.sum("turbine")

    def generate(self) -> linopy.LinearExpression:
        """(12) to (14), (17) to (19): commitment, and output as the minimum plus segments."""
        units = self.case.generators
        status = add_commitment(
            self.model,
            [*self._grid, units.indexes["generator"]],
            min_up=units.min_up,
            min_down=units.min_down,
            initially_on=units.initially_on,
            initial_periods=units.initial_periods,
        )
        costs = status.on * units.running_cost + status.start * units.start_cost
        self._book("generation", -costs)
        output = status.on * units.min_mw
        if self.case.segments.sizes["segment"]:
            output = output + self.raise_output(status.on, status.start, status.stop)
        return output.sum("generator")

    def raise_output(self, on: Any, start: Any, stop: Any) -> linopy.LinearExpression:
        """(13) to (16): nothing above the minimum in the first and last period of a run."""
        units, segments = self.case.generators, self.case.segments
        power = self._recourse("segment", 0, segments.width_mw, segments.indexes["segment"])
        self._earn("generation", -power * segments.marginal_cost)
        # A run that lasts two periods or more cannot begin and end in the same one.
        long_runs = (units.min_up >= 2).astype(float)
        free = on - start - shifted(stop, 1) * long_runs
        self.model.add_constraints(
            power - of(free, "generator", segments.owner) * segments.width_mw <= 0,
            name="segment_limit",
        )
        ending = of(on - shifted(stop, 1), "generator", segments.owner)
        self.model.add_constraints(
            power - ending * segments.width_mw <= 0,
            name="segment_before_stop",
            mask=self._where(power, _at(long_runs, segments.owner) == 0),
        )
        extra = total(power, segments.owner, units.indexes["generator"])
        self.limit_ramps(extra, free, on - start - shifted(start, -1) * long_runs)
        return extra

    def limit_ramps(self, extra: Any, free: Any, was_free: Any) -> None:
        """(15), (16) on the output above the minimum, wherever they can bind."""
        units = self.case.generators
        room = units.max_mw - units.min_mw
        first = xr.DataArray(self.case.periods) == self.case.periods[0]
        initial = (units.initial_mw - units.min_mw * units.initially_on) * first
        rise = extra - shifted(extra, -1) - initial
        self.model.add_constraints(
            rise - free * units.ramp_up_mw <= 0,
            name="ramp_up",
            mask=self._where(free, units.ramp_up_mw < room),
        )
        self.model.add_constraints(
            -rise - was_free * units.ramp_down_mw.clip(max=room) <= 0,
            name="ramp_down",
            mask=self._where(free, (units.ramp_down_mw < room) | (initial > 0)),
        )

    def store(self) -> linopy.LinearExpression:
        """(20) to (23), in MWh at the end of each period; the last is the initial charge again."""
        units, periods = self.case.batteries, xr.DataArray(self.case.periods)
        index = units.indexes["battery"]
        charge = self._recourse("charge", 0, units.charge_mw, index)
        discharge = self._recourse("discharge", 0, units.discharge_mw, index)
        charging = self._recourse("charging", 0, 1, index, integer=True)
        low, high = (
            units.capacity_mwh * limit.where(periods < periods.max(), units.initial_soc)
            for limit in (units.min_soc, units.max_soc)
        )
        stored = self._recourse("stored", low, high, index)
        initial = units.capacity_mwh * units.initial_soc * (periods == periods.min())
        inflow = charge * units.charge_efficiency - discharge / units.discharge_efficiency
        add = self.model.add_constraints
        add(stored - shifted(stored, -1) - inflow * self.case.hours - initial == 0, name="storage")
        add(charge - charging * units.charge_mw <= 0, name="charge_limit")
        add(discharge + (charging - 1) * units.discharge_mw <= 0, name="discharge_limit")
        return (discharge - charge).sum("battery")

    def curtail(self) -> linopy.LinearExpression:
        """(26) to (28). The second stage only counts how many offers of each pool it deploys."""
        offers = self.case.curtailment
        scheduled = self._schedule("curtailment", offers)
        sizes = pd.Series(offers.pool.values).value_counts(sort=False)
        index = pd.Index(sizes.index, dtype=object, name="pool")
        pools = offers.drop_vars("pool").sel(curtailment_offer=list(index))
        pools = pools.rename(curtailment_offer="pool")
        deployed = self._count("curtailed", xr.DataArray(sizes.to_numpy(), coords=[index]))
        self.model.add_constraints(
            deployed - total(scheduled, offers.pool, index) <= 0, name="curtail_if_scheduled"
        )
        self._book("curtailment_payments", -deployed * (pools.quantity_mw * pools.energy_price))
        curtailed = total(deployed * pools.quantity_mw, pools["at"], self.case.periods)
        self._earn("retail", -curtailed * self.case.terms.retail_price)
        return curtailed

    def shift(self) -> tuple[linopy.LinearExpression, linopy.LinearExpression]:
        """(29) to (32): the load moved out of each period, and the load recovered in it."""
        offers = self.case.shifting
        scheduled = self._schedule("shifting", offers)
        deployed = self._count("shifted", xr.ones_like(offers.quantity_mw))
        self.model.add_constraints(deployed - scheduled <= 0, name="shift_if_scheduled")
        self._book("shifting_payments", -deployed * (offers.quantity_mw * offers.energy_price))
        moved = total(deployed * offers.quantity_mw, offers["at"], self.case.periods)
        return moved, self.recover(deployed)

    def recover(self, deployed: linopy.Variable) -> linopy.LinearExpression:
        """(33) to (36), counting the offers of a lot that arrive in each of its slots.

        By Hall's theorem the counts can be split into moves that each change period exactly when
        the totals agree and no period's departure and arrivals together exceed that total.
        """
        offers, slots = self.case.shifting, self.case.slots
        lots = pd.Index(pd.unique(offers.lot.values), dtype=object, name="lot")
        departures = total(deployed, offers.lot, lots)
        if not slots.sizes["slot"]:
            self.model.add_constraints(departures == 0, name="recover_all")
            return total(0 * deployed, offers["at"], self.case.periods)
        recovered = self._count("recovered", slots.offers)
        self.model.add_constraints(
            departures - total(recovered, slots.lot, lots) == 0, name="recover_all"
        )
        own = offers.lot.str.cat(offers["at"].astype(str).astype(object), sep=">")
        self.model.add_constraints(
            deployed + of(recovered, "slot", own) - of(departures, "lot", offers.lot) <= 0,
            name="recover_elsewhere",
            mask=self._where(deployed, own.isin(slots.slot.values)),
        )
        return total(recovered * slots.quantity_mw, slots["at"], self.case.periods)

    def balance(self, supply: Any, reduction: Any, delivery: linopy.Variable) -> None:
        """(37); and no more load is curtailed, moved away or shed than there is."""
        self.model.add_constraints(supply + reduction - delivery - self._load == 0, name="balance")
        offered = {*self.case.curtailment["at"].values, *self.case.shifting["at"].values}
        if offered:
            self.model.add_constraints(
                reduction - self._load <= 0,
                name="load_limit",
                mask=self._where(delivery, self._load.period.isin(list(offered))),
            )

    def _schedule(self, kind: str, offers: xr.Dataset) -> linopy.Variable:
        index = offers.indexes[f"{kind}_offer"]
        scheduled = self.model.add_variables(coords=[index], name=f"{kind}_scheduled", binary=True)
        everywhere = xr.ones_like(self.scenarios.probability)
        payment = everywhere * offers.quantity_mw * offers.capacity_price
        self._book(f"{kind}_payments", -scheduled * payment)
        return scheduled

    def _recourse(
        self, name: str, lower: Any, upper: Any, *indexes: pd.Index, integer: bool = False
    ) -> linopy.Variable:
        coords = [*self._grid, *indexes]
        return self.model.add_variables(lower, upper, coords=coords, name=name, integer=integer)

    def _count(self, name: str, most: xr.DataArray) -> linopy.Variable:
        coords = [self._grid[0], *most.indexes.values()]
        return self.model.add_variables(0, most, coords=coords, name=name, integer=True)

    def _earn(self, item: str, per_hour: Any) -> None:
        self._book(item, per_hour * self.case.hours)

    def _book(self, item: str, money: Any) -> None:
        amount = money.sum([name for name in money.coord_dims if name != "scenario"])
        self.items[item] = self.items[item] + amount if item in self.items else amount

    @staticmethod
    def _where(frame: Any, condition: xr.DataArray) -> xr.DataArray:
        return condition & xr.DataArray(True, coords=list(frame.indexes.values()))


def _add(expressions: list[Any]) -> linopy.LinearExpression:
    return sum(expressions[1:], expressions[0])


def _at(values: xr.DataArray, generators: xr.DataArray) -> xr.DataArray:
    return values.sel(generator=generators).drop_vars("generator")
