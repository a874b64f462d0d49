"""The model as printed, row by row: two sets of blocks, angles, every binary and every big M."""

from itertools import product
from math import inf

import highspy

from tests.problems.reserve_market.checker import initial_output


class Printed:
    def __init__(self, case):
        self.case, self.model = case, highspy.Highs()
        self.model.silent()
        self.model.setOptionValue("mip_rel_gap", 0.0)
        self.model.setOptionValue("time_limit", 300.0)
        self.add, self.binary = self.model.addConstr, self.model.addBinary
        self.first, self.second = [], {s: [] for s in case.chance}
        self.supply, self.unit_reserve, self.offered = (
            {t: [] for t in case.hours} for _ in range(3)
        )
        self.net = {key: [] for key in product(case.buses, case.hours, case.chance)}
        for unit in case.units:
            self.unit(unit, self.commitment(unit))
        for load in case.loads:
            if load.load in case.providers:
                self.provider(load, case.providers[load.load])
        for t in case.hours:
            self.market(t)
            for s in case.chance:
                self.network(t, s)
        self.expected, self.cvar = self.objectives()

    def amount(self, most=inf):
        return self.model.addVariable(0, most)

    def free(self):
        return self.model.addVariable(-inf, inf)

    def minimum(self, weight):
        self.model.minimize((1 - weight) * self.expected + weight * self.cvar)
        assert self.model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.model.getObjectiveValue()

    def objectives(self):
        level, expected = self.free(), 0
        cvar = 1 * level
        for s, chance in self.case.chance.items():
            cost, excess = sum(self.first) + sum(self.second[s]), self.amount()
            self.add(cost - level <= excess)  # (7)
            expected = expected + chance * cost  # (1)
            cvar = cvar + chance / (1 - self.case.settings.confidence) * excess  # (6)
        return expected, cvar

    def commitment(self, unit):
        hours = self.case.hours
        on = {0: int(unit.initially_on)} | {t: self.binary() for t in hours}
        for t in hours:
            start, stop = self.binary(), self.binary()
            self.add(start - stop == on[t] - on[t - 1])
            self.add(start + stop <= 1)
            self.first.append(unit.start_cost * start + unit.stop_cost * stop)
            for later in hours[t:]:
                if later - t < unit.min_up:
                    self.add(on[later] >= start)
                if later - t < unit.min_down:
                    self.add(on[later] <= 1 - stop)
            if unit.initial_hours + t <= (unit.min_up if on[0] else unit.min_down):
                self.add(on[t] == on[0])
        return on

    def unit(self, unit, on):
        case, add, minutes = self.case, self.add, self.case.settings.reserve_minutes
        before = dict.fromkeys([None, *case.chance], initial_output(unit))

        def ramp(s, power):  # (13), (14), (23), (24)
            add(power - before[s] <= 60 * unit.ramp_up)
            add(before[s] - power <= 60 * unit.ramp_down)
            before[s] = power

        for t in case.hours:
            offer = case.blocks(unit, t)
            blocks = [self.amount(size) for size, _ in offer]  # (10)
            plan, up, down = sum(blocks), self.amount(), self.amount()  # (9)
            add(plan - down >= unit.min_output * on[t])  # (11)
            add(plan + up <= unit.max_output * on[t])  # (12)
            add(down <= unit.ramp_down * minutes * on[t])  # (15)
            add(up <= unit.ramp_up * minutes * on[t])  # (16)
            ramp(None, plan)
            up_price, down_price = case.reserve_prices(unit, t)
            self.first += [up_price * up, down_price * down]
            self.first += [price * block for (_, price), block in zip(offer, blocks, strict=True)]
            self.supply[t].append(plan)
            self.unit_reserve[t].append(up)
            for s in case.chance:
                output, raised, lowered = self.amount(), self.amount(), self.amount()
                add(output >= unit.min_output * on[t])  # (22)
                add(output <= unit.max_output * on[t])
                ramp(s, output)
                add(output == plan + raised - lowered)  # (39)
                add(raised <= up)  # (40)
                add(lowered <= down)  # (41)
                moves = [self.free() for _ in offer]
                add(raised - lowered == sum(moves))  # (42)
                for (size, price), block, move in zip(offer, blocks, moves, strict=True):
                    add(move <= size - block)  # (43)
                    add(move >= -block)  # (44)
                    self.second[s].append(price * move)
                self.net[unit.bus, t, s].append(output)

    def provider(self, load, provider):
        case, add, hours = self.case, self.add, self.case.hours
        drop = provider.drop_rate * case.settings.reserve_minutes
        pickup = provider.pickup_rate * case.settings.reserve_minutes
        up, down = (
            {t: self.amount(case.provider_limits(provider, t)[side]) for t in hours}  # (18), (19)
            for side in (0, 1)
        )
        for t in hours:
            self.first.append(provider.capacity_price * up[t])
            self.offered[t].append(up[t])
        for s in case.chance:
            cut, back = ({t: self.amount() for t in hours} for _ in range(2))
            cutting, recovering = ({t: self.binary() for t in hours} for _ in range(2))
            for t in hours:
                add(cut[t] >= provider.min_curtailment * cutting[t])  # (27)
                add(cut[t] <= drop * cutting[t])
                add(back[t] <= pickup * recovering[t])  # (28)
                add(cutting[t] + recovering[t] <= 1)  # (29)
                add(cut[t] <= up[t])  # (46)
                add(back[t] <= down[t])  # (47)
                self.second[s].append(provider.exercise_price * cut[t])
                self.net[load.bus, t, s].append(cut[t] - back[t])  # (45)
            add(sum(cutting.values()) <= provider.interruptions)  # (30)
            if provider.recovery_type == 1:
                lost = self.amount()
                add(sum(back.values()) + lost >= provider.recovery_rate * sum(cut.values()))  # (31)
                self.second[s].append(load.lost_load_price * lost)
                continue
            window = provider.recovery_hours
            for t in hours:
                after, product_ = sum(back[k] for k in hours[t : t + window]), self.amount()
                add(product_ <= pickup * window * cutting[t])  # (A.1)
                add(product_ >= after - (1 - cutting[t]) * pickup * window)  # (A.2)
                add(product_ <= after)  # (A.3)
                add(product_ == provider.recovery_rate * cut[t])  # (A.4)
                earlier = [cutting[k] for k in hours if t - window <= k < t]
                add(recovering[t] == sum(earlier))  # (33), (35)

    def market(self, t):
        case, share = self.case, self.case.settings.participation
        wind = sum(self.amount(farm.capacity) for farm in case.farms)  # (17)
        self.add(
            sum(self.supply[t]) + wind == sum(case.demand[j.load, t] for j in case.loads)
        )  # (21)
        self.add(sum(self.offered[t]) <= share / (1 - share) * sum(self.unit_reserve[t]))  # (20)

    def network(self, t, s):
        case = self.case
        for farm in case.farms:
            spilled = self.amount(case.wind[farm.farm, t, s])  # (25)
            self.second[s].append(case.settings.spillage_price * spilled)
            self.net[farm.bus, t, s].append(case.wind[farm.farm, t, s] - spilled)
        for load in case.loads:
            demand = case.demand[load.load, t]
            shed = self.amount(0 if load.load in case.providers else demand)  # (26)
            self.second[s].append(load.lost_load_price * shed)
            self.net[load.bus, t, s].append(shed - demand)
        angles = {bus: self.free() for bus in case.buses}
        self.add(angles[case.buses[0]] == 0)
        for line in case.lines:
            flow = self.model.addVariable(-line.capacity, line.capacity)  # (38)
            self.add(line.reactance * flow == angles[line.from_bus] - angles[line.to_bus])  # (37)
            self.net[line.from_bus, t, s].append(-flow)
            self.net[line.to_bus, t, s].append(flow)
        for bus in case.buses:
            self.add(sum(self.net[bus, t, s]) == 0)  # (36)
