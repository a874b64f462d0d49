"""Equations (8) to (37) of Nguyen and Le. Power is in MW and money in $."""

from typing import Any

import linopy
import pandas as pd
import xarray as xr

from ..common.algebra import ZERO, Linear
from ..common.building import binary, require, variable
from ..common.commitment import add_commitment
from ..common.tables import axis
from .case import Case
from .trajectories import unreachable
from .uncertainty import wind_power


class Microgrid:
    """The linopy model, and the items of (8) by scenario: `profit` is their sum."""

    def __init__(self, case: Case, scenarios: xr.Dataset) -> None:
        self.case, self.scenarios = case, scenarios
        self.model = linopy.Model()
        self.items: dict[str, Linear] = {}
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

    @property
    def profit(self) -> Linear:
        return sum(self.items.values(), ZERO)

    def trade(self) -> Linear:
        """(10), (11): sales are positive. Delivery less the bid is surplus less shortfall."""
        terms, prices = self.case.terms, self.scenarios
        bid = variable(self.model, "bid", -terms.grid_mw, terms.grid_mw)
        delivery = self._recourse("delivery", -terms.grid_mw, terms.grid_mw)
        surplus = self._recourse("surplus", 0, 2 * terms.grid_mw)
        shortfall = self._recourse("shortfall", 0, 2 * terms.grid_mw)
        require(self.model, "deviation", delivery - bid == surplus - shortfall)
        self._earn("day_ahead_trade", bid * prices.day_ahead_price)
        self._earn("real_time_trade", (surplus - shortfall) * prices.real_time_price)
        self._earn("deviation_penalty", -(surplus + shortfall) * terms.deviation_penalty)
        return delivery

    def shed_load(self) -> Linear:
        """(9), (24): involuntary curtailment, which loses its retail revenue too."""
        load, terms = self.scenarios.load_mw, self.case.terms
        shed = self._recourse("shed", 0, load)
        self._earn("retail", (-shed + load) * terms.retail_price)
        self._earn("lost_load", -shed * terms.lost_load_price)
        return shed

    def use_wind(self) -> Linear:
        """(1), (25): all available wind is paid for, so only the total spilled matters."""
        by_turbine = wind_power(self.scenarios.wind_speed, self.case.turbines)
        available = by_turbine.sum("turbine")
        self._earn("wind", -Linear.of(by_turbine) * self.case.turbines.price)
        return -self._recourse("spill", 0, available) + available

    def generate(self) -> Linear:
        """(12) to (14), (17) to (19): commitment, and output as the minimum plus segments."""
        units = self.case.generators
        status = add_commitment(
            self.model,
            [*self._frame, units.indexes["generator"]],
            min_up=units.min_up,
            min_down=units.min_down,
            initially_on=units.initially_on,
            initial_periods=units.initial_periods,
        )
        on, start, stop = map(Linear.of, status)
        self._book("generation", -(on * units.running_cost + start * units.start_cost))
        extra = self.raise_output(on, start, stop) if self.case.segments.sizes["segment"] else ZERO
        return (on * units.min_mw + extra).sum("generator")

    def raise_output(self, on: Linear, start: Linear, stop: Linear) -> Linear:
        """(13) to (16): nothing above the minimum in the first and last period of a run."""
        units, segments = self.case.generators, self.case.segments
        power = self._recourse("segment", 0, segments.width_mw, segments.indexes["segment"])
        self._earn("generation", -power * segments.marginal_cost)
        running, started, stopped = (
            status.at("generator", segments.owner) for status in (on, start, stop)
        )
        rising, falling = unreachable(self.case)
        differs = ((rising[0] != falling[0]) | (rising[1] != falling[1])).any("lag")
        for name, (after, before), where in (
            ("segment_after_start", rising, None),
            ("segment_before_stop", falling, differs),
        ):
            lost = started.shifted(-after.lag) * after + stopped.shifted(before.lag + 1) * before
            require(self.model, name, power <= running * segments.width_mw - lost.sum("lag"), where)
        extra = power.total(segments.owner, units.indexes["generator"])
        self.limit_ramps(extra, on - start, start, stop)
        return extra

    def limit_ramps(self, extra: Linear, stayed_on: Linear, start: Linear, stop: Linear) -> None:
        """(15), (16) on the output above the minimum, wherever they can bind."""
        units, periods = self.case.generators, self.case.terms.period
        # A run of two periods or more cannot begin and end in the same one.
        long_runs = units.min_up >= 2
        free = stayed_on - stop.shifted(1) * long_runs
        was_free = stayed_on - start.shifted(-1) * long_runs
        room = units.max_mw - units.min_mw
        up, down = units.ramp_up_mw, units.ramp_down_mw.clip(max=room)
        initial = units.initial_mw - units.min_mw * units.initially_on
        rise, above_least = extra.rise(initial), (initial > 0) & (periods == periods.min())
        require(self.model, "ramp_up", rise <= free * up, up < room)
        require(self.model, "ramp_down", -rise <= was_free * down, (down < room) | above_least)

    def store(self) -> Linear:
        """(20) to (23), in MWh at the end of each period; the last is the initial charge again."""
        units, periods = self.case.batteries, self.case.terms.period
        index = units.indexes["battery"]
        charge = self._recourse("charge", 0, units.charge_mw, index)
        discharge = self._recourse("discharge", 0, units.discharge_mw, index)
        charging = self._recourse("charging", 0, 1, index, integer=True)
        low, high = (
            units.capacity_mwh * limit.where(periods < periods.max(), units.initial_soc)
            for limit in (units.min_soc, units.max_soc)
        )
        stored = self._recourse("stored", low, high, index)
        initial = units.capacity_mwh * units.initial_soc
        inflow = charge * units.charge_efficiency - discharge * (1 / units.discharge_efficiency)
        require(self.model, "storage", stored.rise(initial) == inflow * self.case.hours)
        require(self.model, "charge_limit", charge <= charging * units.charge_mw)
        require(self.model, "discharge_limit", discharge <= (-charging + 1) * units.discharge_mw)
        return (discharge - charge).sum("battery")

    def curtail(self) -> Linear:
        """(26) to (28). The second stage only counts how many offers of each pool it deploys."""
        offers, pools = self.case.curtailment, self.case.pools
        scheduled = self._schedule("curtailment", offers).total(offers.pool, pools.indexes["pool"])
        deployed = self._count("curtailed", pools.offers)
        require(self.model, "curtail_if_scheduled", deployed <= scheduled)
        self._book("curtailment_payments", -deployed * pools.quantity_mw * pools.energy_price)
        curtailed = (deployed * pools.quantity_mw).total(pools["at"], self.case.periods)
        self._earn("retail", -curtailed * self.case.terms.retail_price)
        return curtailed

    def shift(self) -> tuple[Linear, Linear]:
        """(29) to (32): the load moved out of each period, and the load recovered in it."""
        offers = self.case.shifting
        scheduled = self._schedule("shifting", offers)
        deployed = self._count("shifted", xr.ones_like(offers.quantity_mw))
        require(self.model, "shift_if_scheduled", deployed <= scheduled)
        self._book("shifting_payments", -deployed * offers.quantity_mw * offers.energy_price)
        moved = (deployed * offers.quantity_mw).total(offers["at"], self.case.periods)
        return moved, self.recover(deployed)

    def recover(self, deployed: Linear) -> Linear:
        """(33) to (36), counting the offers of a lot that arrive in each of its slots.

        By Hall's theorem the counts can be split into moves that each change period exactly when
        the totals agree and no period's departure and arrivals together exceed that total.
        """
        offers, slots = self.case.shifting, self.case.slots
        lots = axis(pd.unique(offers.lot.values), "lot")
        departures = deployed.total(offers.lot, lots)
        if not slots.sizes["slot"]:
            require(self.model, "recover_all", departures == 0)
            return ZERO
        recovered = self._count("recovered", slots.offers)
        require(self.model, "recover_all", recovered.total(slots.lot, lots) == departures)
        require(
            self.model,
            "recover_elsewhere",
            deployed + recovered.at("slot", offers.own_slot) <= departures.at("lot", offers.lot),
            offers.own_slot.isin(slots.slot.values),
        )
        return (recovered * slots.quantity_mw).total(slots["at"], self.case.periods)

    def balance(self, supply: Linear, reduction: Linear, delivery: Linear) -> None:
        """(37); and no more load is curtailed, moved away or shed than there is."""
        load = self.scenarios.load_mw
        require(self.model, "balance", supply + reduction == delivery + load)
        offered = [*self.case.curtailment["at"].values, *self.case.shifting["at"].values]
        require(self.model, "load_limit", reduction <= load, load.period.isin(offered))

    def _schedule(self, kind: str, offers: xr.Dataset) -> Linear:
        coords, name = [offers.indexes[f"{kind}_offer"]], f"{kind}_scheduled"
        scheduled = binary(self.model, name, coords)
        self._book(f"{kind}_payments", -scheduled * offers.quantity_mw * offers.capacity_price)
        return scheduled

    def _recourse(
        self, name: str, lower: Any, upper: Any, *indexes: pd.Index, integer: bool = False
    ) -> Linear:
        coords = [*self._frame, *indexes]
        return variable(self.model, name, lower, upper, over=coords, integer=integer)

    def _count(self, name: str, most: xr.DataArray) -> Linear:
        return variable(self.model, name, 0, most, over=self._frame[:1], integer=True)

    def _earn(self, item: str, per_hour: Linear) -> None:
        self._book(item, per_hour * self.case.hours)

    def _book(self, item: str, money: Linear) -> None:
        self.items[item] = self.items.get(item, ZERO) + money.sum_by("scenario")
