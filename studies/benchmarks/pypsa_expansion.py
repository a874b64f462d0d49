"""A PyPSA expansion model with storage and weather scenarios. All its data are made up.

The buses form a ring with two chords. Wind, solar, gas, batteries and lines are built before the
weather is known. A week of hours stands for a year, and load can be shed at a price.
"""

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

import pareto

HOURS_A_YEAR = 8760
# Carrier: capital cost in EUR/MW a year, marginal cost in EUR/MWh, and efficiency.
PLANTS = {"wind": (110_000, 0.5, 1.0), "solar": (45_000, 0.2, 1.0), "gas": (75_000, 95.0, 0.5)}
LOST_LOAD = 2000.0


def network(
    scenarios: int = 50, seed: int = 0, buses: int = 10, snapshots: int = 168
) -> pypsa.Network:
    """`seed` draws the weather alone; the grid is the same for every seed."""
    names = np.array([f"bus {number}" for number in range(buses)], dtype=object)
    sites = np.random.default_rng(0)
    peak, windiness, sunniness = sites.uniform([400, 0.7, 0.8], [1200, 1.3, 1.2], (buses, 3)).T
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-04", periods=snapshots, freq="h"))
    n.snapshot_weightings[["objective", "generators"]] = HOURS_A_YEAR / snapshots
    n.add("Carrier", ["AC", "battery", "shed", *PLANTS], co2_emissions=[0, 0, 0, 0, 0, 0.2])
    n.add("Bus", names, carrier="AC")
    ends = [(bus, (bus + 1) % buses) for bus in range(buses)]
    ends += [(bus, bus + buses // 2) for bus in (0, 2) if buses >= 6]
    n.add(
        "Line",
        [f"line {number}" for number in range(len(ends))],
        bus0=[names[start] for start, _ in ends],
        bus1=[names[end] for _, end in ends],
        carrier="AC",
        x=0.1,
        r=0.01,
        s_nom_min=100,
        s_nom_extendable=True,
        capital_cost=12_000,
    )
    n.add("Load", names + " load", bus=names)
    for carrier, (capital, marginal, efficiency) in PLANTS.items():
        n.add(
            "Generator",
            names + f" {carrier}",
            bus=names,
            carrier=carrier,
            p_nom_extendable=True,
            capital_cost=capital,
            marginal_cost=marginal,
            efficiency=efficiency,
        )
    n.add(
        "Generator",
        names + " shed",
        bus=names,
        carrier="shed",
        p_nom=3 * peak,
        marginal_cost=LOST_LOAD,
    )
    n.add(
        "StorageUnit",
        names + " battery",
        bus=names,
        carrier="battery",
        p_nom_extendable=True,
        capital_cost=60_000,
        max_hours=4,
        efficiency_store=0.95,
        efficiency_dispatch=0.95,
        cyclic_state_of_charge=True,
    )
    n.set_scenarios([f"weather {number}" for number in range(scenarios)])

    def table(values: np.ndarray, suffix: str) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product(
            [n.scenarios, names + suffix], names=["scenario", "name"]
        )
        return pd.DataFrame(values.reshape(snapshots, -1), n.snapshots, columns)

    wind, sun, load = _weather(np.random.default_rng(seed), (snapshots, scenarios, buses))
    available = [table(np.clip(wind * windiness, 0, 1), " wind"), table(sun * sunniness, " solar")]
    n.generators_t.p_max_pu = pd.concat(available, axis=1)
    n.loads_t.p_set = table(load * peak, " load")
    return n


def build(
    scenarios: int = 50, seed: int = 0, buses: int = 10, snapshots: int = 168
) -> pareto.Problem:
    return pareto.mean_risk(network(scenarios, seed, buses, snapshots), risk=pareto.CVaR(0.9))


def _weather(rng: np.random.Generator, shape: tuple[int, int, int]) -> tuple[np.ndarray, ...]:
    """Wind, sun and load as shares of capacity or peak, by hour, scenario and bus."""

    def anomaly() -> np.ndarray:
        """Standard normal: partly the whole week's, partly the hour's, partly the bus's own."""
        shocks = 0.8 * rng.standard_normal((*shape[:2], 1)) + 0.6 * rng.standard_normal(shape)
        hourly = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], shocks, axis=0)
        return 0.6 * rng.standard_normal((1, shape[1], 1)) + 0.8 * hourly

    hour = (np.arange(shape[0]) % 24)[:, None, None]
    breeze = anomaly()
    wind = 1 / (1 + np.exp(0.7 - 1.3 * breeze))
    sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * np.clip(
        0.55 + 0.2 * anomaly(), 0.05, 0.8
    )
    # Calm weeks are cold ones.
    load = (0.75 - 0.15 * np.cos(np.pi * (hour - 3) / 12)) * (1 + 0.04 * (anomaly() - breeze))
    return wind, sun, load
