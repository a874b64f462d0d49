"""(8) to (37) as printed, a row at a time, with every binary and no aggregation."""

from collections import defaultdict

import highspy


class Printed:
    """`shared` names what our form has too: [(quantity, scenario, period, unit)] -> expression."""

    def __init__(self, case, scenarios):
        self.case, self.highs, self.shared, self.profits = case, highspy.Highs(), {}, []
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.setOptionValue("time_limit", 60.0)
        self.number, self.flag = self.highs.addVariable, self.highs.addBinary
        self.add, self.periods = self.highs.addConstr, range(case.shape[1])
        self.bid = [self.number(-limit, limit) for limit in case.grid_mw]
        self.scheduled = {key: self.flag() for key in case.curtailment | case.shifting}
        for s in scenarios:
            self.profit, self.supply = highspy.highs_linear_expression(), defaultdict(float)
            self.generators(s)
            self.batteries(s)
            self.contracts(s)
            self.market(s)
            self.profits.append(self.profit)

    def best(self, objective):
        self.highs.maximize(objective)
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue()

    def cvar(self):
        xi = tail = self.number(-highspy.kHighsInf)
        for chance, profit in zip(self.case.probability, self.profits, strict=True):
            eta = self.number()
            self.add(eta + profit - xi >= 0)
            tail = tail - chance / (1 - self.case.alpha) * eta
        return tail

    def generators(self, s):
        for i, unit in enumerate(self.case.generators):
            on, y, z = ([self.flag() for _ in self.periods] for _ in range(3))
            was_on, before = float(unit.initially_on), unit.initial_mw
            for t in self.periods:
                power = unit.min_mw * on[t]
                self.profit -= unit.running_cost * on[t] + unit.start_cost * y[t]
                for segment in self.case.segments:
                    if segment.generator == unit.generator:
                        part = self.number(0, segment.width_mw)
                        power = power + part
                        self.profit -= self.case.dt * segment.marginal_cost * part
                self.add(power <= unit.max_mw * on[t])
                self.add(power - before <= unit.ramp_up_mw * (1 - y[t]) + unit.min_mw * y[t])
                self.add(before - power <= unit.ramp_down_mw * (1 - z[t]) + unit.min_mw * z[t])
                # The windows of (17) and (18) end with the horizon.
                if up := on[t : t + unit.min_up]:
                    self.add(sum(up) >= len(up) * y[t])
                if down := on[t : t + unit.min_down]:
                    self.add(len(down) - sum(down) >= len(down) * z[t])
                self.add(y[t] - z[t] == on[t] - was_on)
                self.add(y[t] + z[t] <= 1)
                if t + unit.initial_periods < (unit.min_up if unit.initially_on else unit.min_down):
                    self.add(on[t] == float(unit.initially_on))
                self.shared["on", s, t, i], self.shared["output", s, t, i] = on[t], power
                self.supply[t] = self.supply[t] + power
                was_on, before = on[t], power

    def batteries(self, s):
        for k, unit in enumerate(self.case.batteries):
            soc = unit.initial_soc
            for t in self.periods:
                charge, discharge = self.number(), self.number()
                charging, discharging = self.flag(), self.flag()
                self.add(charge <= unit.charge_mw * charging)
                self.add(discharge <= unit.discharge_mw * discharging)
                self.add(charging + discharging == 1)
                flow = unit.charge_efficiency * charge - 1 / unit.discharge_efficiency * discharge
                after = self.number(unit.min_soc, unit.max_soc)
                self.add(after == soc + self.case.dt / unit.capacity_mwh * flow)
                self.shared["charge", s, t, k] = charge
                self.shared["discharge", s, t, k] = discharge
                self.supply[t], soc = self.supply[t] + discharge - charge, after
            self.add(soc == unit.initial_soc)

    def contracts(self, s):
        case, self.reduction = self.case, defaultdict(float)
        for (contract, period), scheduled in self.scheduled.items():
            quantity, capacity, energy = (case.curtailment | case.shifting)[contract, period]
            t, deployed = period - 1, self.flag()
            self.add(deployed <= scheduled)
            self.profit -= quantity * (capacity * scheduled + energy * deployed)
            self.reduction[t] = self.reduction[t] + quantity * deployed
            if (contract, period) in case.curtailment:
                self.profit -= case.dt * case.retail_price[t] * quantity * deployed
                continue
            targets = [u for u in self.periods if (contract, u + 1) in case.recovery and u != t]
            moves = {u: self.flag() for u in targets}
            self.add(sum(moves.values()) == deployed)
            for u, move in moves.items():
                self.supply[u] = self.supply[u] - quantity * move
            self.shared["shifted", s, period, contract] = deployed

    def market(self, s):
        case = self.case
        for t in self.periods:
            load, wind, bid = case.load_mw[s, t], case.wind[s, t], self.bid[t]
            delivery = self.number(-case.grid_mw[t], case.grid_mw[t])
            shed, spill, deviation = self.number(0, load), self.number(0, wind), self.number()
            self.add(deviation >= delivery - bid)
            self.add(deviation >= bid - delivery)
            self.add(self.reduction[t] + shed <= load)
            self.add(self.supply[t] + wind - spill + self.reduction[t] + shed == delivery + load)
            self.profit += case.dt * (
                case.retail_price[t] * (load - shed)
                + case.day_ahead_price[s, t] * bid
                + case.real_time_price[s, t] * (delivery - bid)
                - case.deviation_penalty[t] * deviation
                - case.wind_bill[s, t]
                - case.lost_load_price[t] * shed
            )
            for name, value in (("delivery", delivery), ("shed", shed), ("spill", spill)):
                self.shared[name, s, t, None] = value
