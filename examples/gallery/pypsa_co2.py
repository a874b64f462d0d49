"""
Cost against CO₂ in a PyPSA expansion
=====================================

What each cut in a PyPSA network's CO₂ costs, what it builds, and the carbon price that it implies.

The data are made up. A city has coal and gas plants, and may build solar, batteries and, on the
coast, wind. Three typical days stand for the year. This example needs the ``pypsa`` extra.
"""

import logging

import numpy as np
import pandas as pd
import pypsa

import pareto
from pareto import plots

logging.getLogger("pypsa").setLevel(logging.WARNING)
logging.getLogger("linopy").setLevel(logging.WARNING)
pypsa.options.api.legacy_string_dtype = False


def network() -> pypsa.Network:
    hours = np.arange(0, 72, 3)
    daylight = -np.cos(np.pi * hours / 12)
    wind = np.repeat([0.65, 0.35, 0.1], 8) * (1 - 0.2 * daylight)
    n = pypsa.Network()
    n.set_snapshots(pd.Timestamp("2030-01-01") + pd.to_timedelta(hours, unit="h"))
    n.snapshot_weightings.loc[:, :] = 8760 / len(hours)
    n.snapshot_weightings["stores"] = 3.0
    carriers = {"AC": 0, "coal": 0.34, "gas": 0.2, "wind": 0, "solar": 0, "battery": 0}
    n.add("Carrier", list(carriers), co2_emissions=list(carriers.values()))
    n.add("Bus", ["city", "coast"], carrier="AC")
    n.add("Line", "tie", bus0="coast", bus1="city", x=0.1, r=0.01, s_nom=900, carrier="AC")
    n.add("Load", "demand", bus="city", p_set=800 + 200 * daylight)
    for name, efficiency, cost in [("coal", 0.4, 30), ("gas", 0.55, 60)]:
        plant = {"p_nom": 700, "efficiency": efficiency, "marginal_cost": cost}
        n.add("Generator", name, bus="city", carrier=name, **plant)
    for name, bus, cost, available in [
        ("wind", "coast", 160_000, wind),
        ("solar", "city", 75_000, 0.6 * daylight.clip(min=0)),
    ]:
        plant = {"p_nom_extendable": True, "capital_cost": cost, "p_max_pu": available}
        n.add("Generator", name, bus=bus, carrier=name, **plant)
    battery = {"p_nom_extendable": True, "capital_cost": 110_000, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="city", carrier="battery", max_hours=6, **battery)
    return n


problem = pareto.Problem.from_pypsa(network(), ["cost", "co2"])
front = pareto.solve(problem, points=11)
front = front.relabel({"cost": "Annual cost"}, units={"cost": "€", "co2": "t"})
figure = front.plot(objectives=("co2", "cost"), bound=False)
figure.axes[0].set_xlabel("Annual CO$_2$ (million t)")
plots.save_figure(figure, "results/pypsa-front")

# %%
# Each point holds PyPSA's variables under their own names. Its rate of trade-off is the carbon
# price at which it would be the cheapest plan. Solar and wind make the first cuts. The last tenth
# needs most of the batteries, and is by far the dearest.

built = pd.DataFrame({**point["Generator-p_nom"], **point["StorageUnit-p_nom"]} for point in front)
carbon_prices = [point.rates(problem)["co2"] for point in front]

co2 = front.to_frame()["co2"]
cut = 100 * (1 - co2 / co2[0])
with plots.styled():
    figure, (left, right) = plots.figure(columns=2, grid=(1, 2))
    for index, name in enumerate(built):
        left.plot(cut, built[name], label=name.capitalize(), **plots.series(index))
    left.set(xlabel="Cut in CO$_2$ (%)", ylabel="Capacity built (MW)")
    left.legend()
    right.plot(cut, carbon_prices, **plots.series(3, line=False))
    right.set(xlabel="Cut in CO$_2$ (%)", ylabel="Carbon price (€/t)")
plots.save_figure(figure, "results/pypsa-plans")

# %%
# ``write_to`` puts a point back into a network, where PyPSA's statistics work on it. This one cuts
# CO₂ by 70%.

point, n = front[7], network()
point.write_to(n)
print(n.statistics.optimal_capacity().round())

# %%
# As a check, PyPSA solves the network itself under that point's cap on CO₂. It must find the same
# cost and the same carbon price.

n = network()
n.add("GlobalConstraint", "cap", sense="<=", constant=point["co2"])
n.optimize(include_objective_constant=False, output_flag=False)
assert np.isclose(n.objective, point["cost"])
assert np.isclose(-n.global_constraints.mu["cap"], carbon_prices[7])
