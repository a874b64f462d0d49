"""Cost against CO2 for a PyPSA network with made-up data.

python examples/pypsa_network.py
pareto front examples/pypsa_network.py:build --set peak=900
"""

import numpy as np
import pandas as pd
import pypsa

import pareto

DAYS_A_YEAR = 365


def network(peak: float = 1000.0) -> pypsa.Network:
    """A city with coal and gas, and a coast where wind may be built, over one typical day."""
    n = pypsa.Network()
    hours = np.arange(0, 24, 3)
    n.set_snapshots(pd.Timestamp("2030-01-01") + pd.to_timedelta(hours, unit="h"))
    n.snapshot_weightings.loc[:, ["objective", "generators"]] = 3.0 * DAYS_A_YEAR
    n.add("Carrier", ["AC", "coal", "gas", "wind"], co2_emissions=[0, 0.34, 0.2, 0])
    n.add("Bus", ["city", "coast"], carrier="AC")
    n.add("Line", "tie", bus0="coast", bus1="city", x=0.1, r=0.01, s_nom=600, carrier="AC")
    n.add("Load", "demand", bus="city", p_set=peak * (0.8 - 0.2 * np.cos(np.pi * hours / 12)))
    n.add(
        "Generator",
        ["coal", "gas"],
        bus="city",
        carrier=["coal", "gas"],
        p_nom=[700, 800],
        efficiency=[0.4, 0.55],
        marginal_cost=[30, 60],
    )
    n.add(
        "Generator",
        "wind",
        bus="coast",
        carrier="wind",
        p_nom_extendable=True,
        p_nom_max=2000,
        capital_cost=160_000,
        p_max_pu=0.35 + 0.25 * np.cos(np.pi * hours / 12),
    )
    return n


def build(peak: float = 1000.0) -> pareto.Problem:
    return pareto.Problem.from_pypsa(network(peak), ["cost", "co2"])


if __name__ == "__main__":
    print(pareto.solve(build(), points=6).to_frame())
