"""Equations (1) to (40) of Nguyen and Le, checked one by one without the model builder."""

from itertools import groupby
from types import SimpleNamespace

import numpy as np

SLACK = 1e-5


def inputs(tables, parameters):
    """The paper's symbols from tables that include `scenarios`. Arrays are scenario by period."""
    rows = tables["scenarios"]
    names = list(dict.fromkeys(rows.scenario))
    case = SimpleNamespace(
        names=names, dt=parameters["period_hours"], alpha=parameters["confidence"]
    )
    for column in rows.columns[2:]:
        wide = rows.pivot(index="scenario", columns="period", values=column)
        setattr(case, column, wide.loc[names].to_numpy())
    case.probability, case.shape = case.probability[:, 0], case.load_mw.shape
    for name in ("retail_price", "deviation_penalty", "lost_load_price", "grid_mw"):
        values = np.full(case.shape[1], parameters[name])
        for period, value in tables["terms"].set_index("period")[name].dropna().items():
            values[period - 1] = value
        setattr(case, name, values)
    case.wind = case.wind_bill = np.zeros(case.shape)
    for kind in tables["turbines"].to_dict("records"):
        power = kind["count"] * np.array([[curve(v, kind) for v in row] for row in case.wind_speed])
        case.wind, case.wind_bill = case.wind + power, case.wind_bill + kind["price"] * power
    case.generators = list(tables["generators"].itertuples())
    case.segments = list(tables["cost_segments"].itertuples())
    case.batteries = list(tables["batteries"].itertuples())
    p, q = parameters["price_factor"], parameters["quantity_factor"]
    case.curtailment, case.shifting = (
        {
            (row.contract, t): (q * row.quantity_mw, p * row.capacity_price, p * row.energy_price)
            for row in tables[name].itertuples()
            for t in range(row.first_period, row.last_period + 1)
        }
        for name in ("curtailment_offers", "shifting_offers")
    )
    case.recovery = {
        (row.contract, t)
        for row in tables["recovery_periods"].itertuples()
        for t in range(row.first_period, row.last_period + 1)
    }
    return case


def curve(speed, kind):
    if speed <= kind["cut_in_speed"] or speed >= kind["cut_out_speed"]:
        return 0.0
    if speed <= kind["rated_speed"]:
        share = (speed - kind["cut_in_speed"]) / (kind["rated_speed"] - kind["cut_in_speed"])
        return kind["rated_mw"] * share
    return kind["rated_mw"]


def decisions(point):
    """Variables by name, and the deployments as the result tables give them."""
    plan = SimpleNamespace(**{name: block.take(point.x) for name, block in point.variables.items()})
    plan.scheduled = {
        (label.split("@")[0], int(label.split("@")[1]))
        for kind in ("curtailment", "shifting")
        for label, value in point[f"{kind}_scheduled"].items()
        if value > 0.5
    }
    plan.curtailments = point.tables["curtailments"][
        ["scenario", "contract", "period"]
    ].values.tolist()
    plan.shifts = point.tables["shifts"].drop(columns="quantity_mw").values.tolist()
    return plan


def check(case, plan):
    """The names of the broken families of constraints, and the profit of each scenario."""
    broken = set()

    def within(family, low, value, high):
        if np.any(value < low - SLACK) or np.any(value > high + SLACK):
            broken.add(family)

    within("bid", -case.grid_mw, plan.bid, case.grid_mw)
    within("delivery", -case.grid_mw, plan.delivery, case.grid_mw)
    within("shedding", 0, plan.shed, case.load_mw)
    within("spillage", 0, plan.spill, case.wind)
    generation, fuel = generators(case, plan, within)
    curtailed, moved, recovered, payments = contracts(case, plan, within)
    supply = generation + case.wind - plan.spill + batteries(case, plan, within)
    reduction = curtailed + moved + plan.shed
    within("load limit", 0, reduction, case.load_mw)
    within("balance", 0, supply + reduction - plan.delivery - case.load_mw - recovered, 0)
    hourly = (
        case.retail_price * (case.load_mw - curtailed - plan.shed)
        + plan.bid * case.day_ahead_price
        + (plan.delivery - plan.bid) * case.real_time_price
        - case.deviation_penalty * np.abs(plan.delivery - plan.bid)
        - case.wind_bill
        - case.lost_load_price * plan.shed
    )
    return broken, case.dt * hourly.sum(axis=1) - payments - fuel


def objectives(case, profits):
    """(7), and (2) to (4), whose best ξ is one of the profits."""
    tails = [
        xi - case.probability @ (xi - profits).clip(min=0) / (1 - case.alpha) for xi in profits
    ]
    return case.probability @ profits, max(tails)


def generators(case, plan, within):
    total, cost = np.zeros(case.shape), np.zeros(len(case.names))
    for i, unit in enumerate(case.generators):
        on = plan.on[..., i]
        within("whole status", 0, np.minimum(np.abs(on), np.abs(1 - on)), 0)
        power = unit.min_mw * on
        for m, segment in enumerate(case.segments):
            if segment.generator == unit.generator:
                within("segment", 0, plan.segment[..., m], segment.width_mw)
                power = power + plan.segment[..., m]
                cost += case.dt * segment.marginal_cost * plan.segment[..., m].sum(axis=1)
        within("output", unit.min_mw * on, power, unit.max_mw * on)
        switch = np.diff(on, prepend=float(unit.initially_on))
        y, z = switch.clip(min=0), (-switch).clip(min=0)
        rise = np.diff(power, prepend=unit.initial_mw)
        within("ramp up", -np.inf, rise, unit.ramp_up_mw * (1 - y) + unit.min_mw * y)
        within("ramp down", -np.inf, -rise, unit.ramp_down_mw * (1 - z) + unit.min_mw * z)
        for row in on > 0.5:
            history = [unit.initially_on] * unit.initial_periods + list(row)
            for status, length in [(key, len(list(run))) for key, run in groupby(history)][:-1]:
                family, least = ("min up", unit.min_up) if status else ("min down", unit.min_down)
                within(family, least, length, np.inf)
        total += power
        cost += (unit.running_cost * on + unit.start_cost * y).sum(axis=1)
    return total, cost


def batteries(case, plan, within):
    for k, unit in enumerate(case.batteries):
        charge, discharge = plan.charge[..., k], plan.discharge[..., k]
        within("charging", 0, charge, unit.charge_mw)
        within("discharging", 0, discharge, unit.discharge_mw)
        within("one way", 0, np.minimum(charge, discharge), 0)
        flow = unit.charge_efficiency * charge - discharge / unit.discharge_efficiency
        soc = unit.initial_soc + case.dt * flow.cumsum(axis=1) / unit.capacity_mwh
        within("state of charge", unit.min_soc, soc, unit.max_soc)
        within("final charge", unit.initial_soc, soc[:, -1], unit.initial_soc)
    return (plan.discharge - plan.charge).sum(axis=2)


def contracts(case, plan, within):
    curtailed, moved, recovered = (np.zeros(case.shape) for _ in range(3))
    offers = case.curtailment | case.shifting
    capacity = sum(offers[key][0] * offers[key][1] for key in plan.scheduled)
    payments = np.full(len(case.names), float(capacity))
    events = [tuple(event[:3]) for event in plan.curtailments + plan.shifts]
    within("deployed once", len(events), len(set(events)), len(events))
    for name, contract, t, *target in plan.curtailments + plan.shifts:
        s, (quantity, _, price) = case.names.index(name), offers[contract, t]
        family = "shift if scheduled" if target else "curtail if scheduled"
        within(family, 1, (contract, t) in plan.scheduled, 1)
        payments[s] += quantity * price
        (moved if target else curtailed)[s, t - 1] += quantity
        for later in target:
            within("recovery periods", 1, (contract, later) in case.recovery, 1)
            within("recover elsewhere", 1, later != t, 1)
            recovered[s, later - 1] += quantity
    return curtailed, moved, recovered, payments
