"""The paper's equations, applied to a solution. Nothing here uses the model builder."""

from collections import defaultdict
from itertools import product
from math import ceil, isnan

import numpy as np

TOLERANCE = 1e-4


class Case:
    """Checked tables and parameters as plain look-ups."""

    def __init__(self, tables, settings):
        self.settings = settings
        self.units, self.lines, self.loads, self.farms = (
            list(tables[name].itertuples()) for name in ("units", "lines", "loads", "farms")
        )
        self.providers = {row.load: row for row in tables["providers"].itertuples()}
        self.buses = list(tables["buses"]["bus"])
        self.hours = sorted(set(tables["demand"]["period"]))
        self.chance = dict(tables["scenarios"][["scenario", "probability"]].to_numpy())
        self.demand = {(r.load, r.period): r.demand for r in tables["demand"].itertuples()}
        self.wind = {
            (r.farm, r.period, r.scenario): r.available for r in tables["wind"].itertuples()
        }
        self._bids = defaultdict(dict)
        for row in tables["bids"].itertuples():
            self._bids[row.unit, row.period][row.block] = (row.size, row.price)

    def blocks(self, unit, hour):
        offer = self._bids[unit.unit, 0] | self._bids[unit.unit, hour]
        return [offer[block] for block in sorted(offer)]

    def reserve_prices(self, unit, hour):
        usual = 0.25 * max(price for _, price in self.blocks(unit, hour))
        return [usual if isnan(price) else price for price in (unit.up_price, unit.down_price)]

    def provider_limits(self, provider, hour):
        """The right sides of (18) and (19)."""
        demand, minutes = self.demand[provider.load, hour], self.settings.reserve_minutes
        return (
            min(provider.max_curtailment * demand, provider.drop_rate * minutes),
            min(provider.max_recovery * demand, provider.pickup_rate * minutes),
        )


def initial_output(unit):
    return (
        unit.min_output * unit.initially_on if isnan(unit.initial_output) else unit.initial_output
    )


def by_name(problem, x):
    """{variable: {(owner, hour, scenario): value}}; whatever is absent is 0."""
    values = defaultdict(lambda: defaultdict(float))
    for name, block in problem.variables.items():
        order = np.argsort([{"period": 1, "scenario": 2}.get(axis, 0) for axis in block.coords])
        labels = list(block.coords.values())
        numbers = np.nan_to_num(block.take(x)).transpose(order).ravel()
        values[name].update(zip(product(*(labels[axis] for axis in order)), numbers, strict=True))
    for (unit, hour, scenario), raised in values["raised"].items():
        lowest = values["scheduled"][unit, hour] - values["reserve_down"][unit, hour]
        values["output"][unit, hour, scenario] = lowest + raised
    return values


class Check:
    """`broken` names the families that the solution breaks; `objectives` are (1) and (5)."""

    def __init__(self, case, values):
        self.case, self.values, self.broken = case, values, set()
        self.costs = dict.fromkeys(case.chance, 0.0)
        self.flows = {}
        for unit in case.units:
            self.commitment(unit)
            self.generation(unit)
        for load in case.loads:
            if load.load in case.providers:
                self.provider(load, case.providers[load.load])
        for hour in case.hours:
            self.market(hour)
            for scenario in case.chance:
                self.network(hour, scenario)

    @property
    def objectives(self):
        costs, chances = (np.array(list(d.values())) for d in (self.costs, self.case.chance))
        tail = 1 - self.case.settings.confidence
        cvar = min(level + chances @ np.maximum(costs - level, 0) / tail for level in costs)
        return chances @ costs, cvar

    def rising(self, family, *numbers):
        if (np.diff(numbers) < -TOLERANCE).any():
            self.broken.add(family)

    def equal(self, family, left, right):
        self.rising(family, left, right, left)

    def pay(self, amount, scenario=None):
        for each in self.costs if scenario is None else [scenario]:
            self.costs[each] += amount

    def commitment(self, unit):
        was_on, lasted = unit.initially_on, unit.initial_hours
        for hour in self.case.hours:
            on = self.values["on"][unit.unit, hour]
            self.rising("commitment", min(abs(on), abs(on - 1)), 0)
            if round(on) != was_on:
                self.rising(
                    "minimum times",
                    ceil(unit.min_up if was_on else unit.min_down),
                    min(lasted, 1e9),
                )
                self.pay(unit.stop_cost if was_on else unit.start_cost)
                was_on, lasted = round(on), 0
            lasted += 1

    def generation(self, unit):
        values, minutes = self.values, self.case.settings.reserve_minutes
        before = dict.fromkeys([None, *self.costs], initial_output(unit))
        fall, rise = -60 * unit.ramp_down, 60 * unit.ramp_up
        for hour in self.case.hours:
            on, plan, up, down = (
                values[name][unit.unit, hour]
                for name in ("on", "scheduled", "reserve_up", "reserve_down")
            )
            self.rising("(11)", unit.min_output * on, plan - down)
            self.rising("(12)", plan + up, unit.max_output * on)
            self.rising("(13), (14)", fall, plan - before[None], rise)
            self.rising("(15)", 0, down, unit.ramp_down * minutes if round(on) else 0)
            self.rising("(16)", 0, up, unit.ramp_up * minutes if round(on) else 0)
            self.pay(np.dot(self.case.reserve_prices(unit, hour), (up, down)))
            before[None] = plan
            for scenario in self.costs:
                output = values["output"][unit.unit, hour, scenario]
                self.rising("(22)", unit.min_output * on, output, unit.max_output * on)
                self.rising("(23), (24)", fall, output - before[scenario], rise)
                self.rising("(39) to (41)", -down, output - plan, up)
                before[scenario] = left = output
                for size, price in self.case.blocks(unit, hour):
                    self.pay(price * min(size, left), scenario)
                    left -= min(size, left)
                self.rising("(42) to (44)", left, 0)

    def market(self, hour):
        case, values = self.case, self.values
        wind, share = values["wind_scheduled"][hour,], case.settings.participation
        thermal, up = (
            sum(values[name][unit.unit, hour] for unit in case.units)
            for name in ("scheduled", "reserve_up")
        )
        self.rising("(17)", 0, wind, sum(farm.capacity for farm in case.farms))
        self.equal("(21)", thermal + wind, sum(case.demand[j.load, hour] for j in case.loads))
        if share < 1:
            offered = sum(values["provider_reserve"][name, hour] for name in case.providers)
            self.rising("(20)", offered, share / (1 - share) * up)

    def provider(self, load, provider):
        hours, values, name = self.case.hours, self.values, load.load
        for hour in hours:
            reserve = values["provider_reserve"][name, hour]
            self.rising("(18)", 0, reserve, self.case.provider_limits(provider, hour)[0])
            self.pay(provider.capacity_price * reserve)
        for scenario in self.costs:
            cut, back = (
                {hour: values[variable][name, hour, scenario] for hour in hours}
                for variable in ("curtailed", "recovered")
            )
            lost = values["unrecovered"][name, scenario]
            self.pay(provider.exercise_price * sum(cut.values()), scenario)
            self.pay(load.lost_load_price * lost, scenario)
            events = [hour for hour in hours if cut[hour] > TOLERANCE]
            self.rising("(30)", len(events), provider.interruptions)
            for hour in hours:
                self.rising("(46)", 0, cut[hour], values["provider_reserve"][name, hour])
                self.rising(
                    "(19), (47)", 0, back[hour], self.case.provider_limits(provider, hour)[1]
                )
            for hour in events:
                self.rising("(27)", provider.min_curtailment, cut[hour])
                self.rising("(29)", back[hour], 0)
            if provider.recovery_type == 1:
                owed = provider.recovery_rate * sum(cut.values())
                self.rising("(31)", max(owed - sum(back.values()), 0), lost)
            else:
                self.prompt_recovery(provider, events, cut, back)

    def prompt_recovery(self, provider, events, cut, back):
        windows = {hour: range(hour + 1, hour + 1 + provider.recovery_hours) for hour in events}
        for hour, window in windows.items():
            recovered = sum(back.get(later, 0) for later in window)
            self.equal("(32), (34)", recovered, provider.recovery_rate * cut[hour])
            self.rising("(33), (35)", len(set(window) & set(events)), 0)
        for hour in set(back).difference(*windows.values()):
            self.rising("(33), (35)", back[hour], 0)

    def network(self, hour, scenario):
        case, values = self.case, self.values
        net = dict.fromkeys(case.buses, 0.0)
        for unit in case.units:
            net[unit.bus] += values["output"][unit.unit, hour, scenario]
        for farm in case.farms:
            key = (farm.farm, hour, scenario)
            self.rising("(25)", 0, values["spilled"][key], case.wind[key])
            self.pay(case.settings.spillage_price * values["spilled"][key], scenario)
            net[farm.bus] += case.wind[key] - values["spilled"][key]
        for load in case.loads:
            key, demand = (load.load, hour, scenario), case.demand[load.load, hour]
            shed = values["shed"][key]
            self.rising("(26)", 0, shed, 0 if load.load in case.providers else demand)
            self.pay(load.lost_load_price * shed, scenario)
            net[load.bus] -= demand - values["curtailed"][key] + values["recovered"][key] - shed
        self.equal("(36)", sum(net.values()), 0)
        ends = [
            [case.buses.index(line.from_bus), case.buses.index(line.to_bus)] for line in case.lines
        ]
        susceptance = np.zeros((len(net), len(net)))
        for line, pair in zip(case.lines, ends, strict=True):
            susceptance[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / line.reactance
        angles = np.linalg.lstsq(susceptance, list(net.values()))[0]
        for line, (sender, receiver) in zip(case.lines, ends, strict=True):
            flow = (angles[sender] - angles[receiver]) / line.reactance
            self.flows[line.line, hour, scenario] = flow
            self.rising("(37), (38)", abs(flow), line.capacity)
