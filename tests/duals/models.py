"""Small models whose prices are known in closed form."""

import linopy
import numpy as np
import pandas as pd

import pareto

DAYS = pd.Index(["calm", "light", "fresh", "gale"], name="day")
WIND, CHANCES = np.array([20.0, 40, 60, 100]), np.array([0.1, 0.2, 0.3, 0.4])
QUICK = {"solver": "highs"}


def wind_farm(as_cost=False, constant=0.0, money=1.0, energy=1.0, most=90.0, risk=None, **more):
    """Sell ahead at 50, and buy at 80 what the wind does not bring.

    The tail is the calm day, so the CVaR falls by 30 for each unit sold beyond 20. The mean rises
    by 42 a unit up to 40, by 26 up to 60, and then by 2.
    """
    model = linopy.Model()
    sold = model.add_variables(lower=0, name="sold")
    bought = model.add_variables(lower=0, upper=100 * energy, coords=[DAYS], name="bought")
    model.add_constraints(sold - bought <= pd.Series(WIND * energy, DAYS), name="delivery")
    model.add_constraints(sold <= most * energy, name="cable")
    profit = (50 * sold - 80 * bought) * (money / energy) + constant
    outcome = {"cost": -profit} if as_cost else {"profit": profit}
    if "also" in more:
        more = {"objectives": {"also": (*outcome.values(), more["also"])}}
    chances = more.pop("chances", CHANCES)
    return pareto.mean_risk(
        model, probabilities=chances, risk=risk or pareto.CVaR(0.9), **outcome, **more
    )


def selling(problem, amount, energy=1.0):
    """The wind farm's point at which this much is sold."""
    x = np.zeros(problem.integer.size)
    x[problem.variables["sold"].positions] = amount * energy
    x[problem.variables["bought"].positions] = np.maximum(amount - WIND, 0) * energy
    x = problem.settle(x)
    return pareto.Point(values=problem.evaluate(x), gap=0.0, status="optimal", x=x)


def dispatch(load=(80.0, 120.0)):
    """Coal at 20 and 1 t, up to 100; gas at 50 and 0.4 t. A tonne less costs 30 / 0.6 = 50."""
    model, hours = linopy.Model(), pd.RangeIndex(len(load), name="hour")
    coal = model.add_variables(0, 100, coords=[hours], name="coal")
    gas = model.add_variables(0, coords=[hours], name="gas")
    model.add_constraints(coal + gas == pd.Series(load, hours), name="balance")
    goals = {"cost": (20 * coal + 50 * gas).sum(), "co2": (coal + 0.4 * gas).sum()}
    return pareto.Problem.from_linopy(model, goals)


def system(count=6, seed=0, extra=0.0, lolp=False, risk=None, buses=("north", "south")):
    """Capacity to build, then dispatch in each scenario, bus and hour. `extra` adds to the load."""
    random = np.random.default_rng(seed)
    axes = [
        pd.RangeIndex(count, name="year"),
        pd.Index(buses, name="bus"),
        pd.RangeIndex(3, name="hour"),
    ]
    model = linopy.Model()
    built = model.add_variables(0, 200, coords=axes[1:2], name="built")
    gas, shed = (model.add_variables(0, coords=axes, name=name) for name in ("gas", "shed"))
    coal = model.add_variables(0, 50, coords=axes, name="coal")
    load = gas.labels.copy(data=random.uniform(30, 130, gas.shape) + extra)
    model.add_constraints(coal + gas + shed == load, name="balance")
    model.add_constraints(gas - built <= 0, name="capacity")
    model.add_constraints(shed <= load + 1, name="shedding")
    within = ["bus", "hour"]
    cost = 90 * built.sum() + (20 * coal + 50 * gas + 200 * shed).sum(within)
    further = {"co2": (coal + 0.4 * gas + shed).sum(within)}
    if lolp:
        further["lolp"] = (shed.sum(within), pareto.ShortfallProbability(0))
    chances = random.dirichlet(np.full(count, 5))
    return pareto.mean_risk(model, cost, chances, risk or pareto.CVaR(0.7), objectives=further)
