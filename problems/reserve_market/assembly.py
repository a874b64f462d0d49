"""From tables to a Problem, with its report and its fresh scenarios."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from pareto.definition import Tables
from pareto.errors import InputError
from pareto.io.reading.limits import check_size
from pareto.labels import Floats, Integers
from pareto.modelling.mean_risk import mean_risk
from pareto.problem import Problem
from pareto.risk import CVaR

from .data import Settings
from .model import build_model
from .offers import Offers, read_offers
from .providers import needs_switch
from .results import report
from .stand_in import ISLANDS, default_tables, draw_wind
from .system import MAX_ELEMENTS, System, numbered, read_system, wind_array


def build(tables: Tables, settings: Settings) -> Problem:
    return _assemble(read_system(tables, settings), tables, settings)


def _assemble(system: System, tables: Tables, settings: Settings) -> Problem:
    _check_size(system, len(system.scenarios))
    offers = read_offers(system)
    model, cost = build_model(system, offers, settings)
    problem = mean_risk(
        model,
        cost=cost,
        probabilities=system.probabilities.to_series(),
        risk=CVaR(settings.confidence),
    )
    labels = (
        f"Expected cost ({system.currency})",
        f"CVaR of cost at {100 * settings.confidence:g}% ({system.currency})",
    )
    return replace(
        problem,
        objectives=tuple(
            replace(objective, label=label)
            for objective, label in zip(problem.objectives, labels, strict=True)
        ),
        settle=_Settle(problem, system, offers),
        report=partial(report, problem.variables, system, offers, settings),
        resample=partial(_resample, system, tables, settings),
    )


def _check_size(system: System, scenarios: int) -> None:
    parts = system.units.bus.size + system.loads.bus.size + system.farms.bus.size
    size = parts * len(system.periods) * scenarios
    check_size("The market", size, MAX_ELEMENTS, "units, loads and farms by hour and scenario")


class _Settle:
    """Takes out the slack that the compact form allows and the printed one does not.

    Surcharges fall to what the bids ask, and a provider without a binary has curtailment and
    recovery in one hour netted. The solution stays feasible and no scenario gets dearer.
    """

    def __init__(self, problem: Problem, system: System, offers: Offers) -> None:
        self.settle_risk = problem.settle

        def places(name: str, owner: str) -> Integers:
            block = problem.variables[name]
            positions = xr.DataArray(block.positions, dims=list(block.coords))
            return positions.transpose(owner, "period", ...).values

        self.surcharge, self.output, self.on = (
            places(name, "unit") for name in ("surcharge", "output", "on")
        )
        self.slope, self.intercept = (
            part.transpose("block", "unit", "period").values[..., None]
            for part in (offers.slope, offers.intercept)
        )
        unswitched = ~needs_switch(system.providers).values
        self.opposed = [
            places(name, "provider")[unswitched]
            for name in ("curtailed", "recovered")
            if unswitched.any()
        ]

    def __call__(self, x: Floats) -> Floats:
        x = np.array(x, dtype=float)
        asked = self.slope * x[self.output] - self.intercept * x[self.on][..., None]
        stepped = self.surcharge >= 0
        x[self.surcharge[stepped]] = asked.max(axis=0, initial=0)[stepped]
        if self.opposed:
            both = np.minimum(*(x[columns] for columns in self.opposed))
            for columns in self.opposed:
                x[columns] -= both
        return self.settle_risk(x) if self.settle_risk else x


def _resample(system: System, tables: Tables, settings: Settings, count: int, seed: int) -> Problem:
    """The same system under `count` equally likely days of wind that it has not seen."""
    _check_size(system, count)
    # The second word keeps these draws apart from the case's own, even for an equal seed.
    random = np.random.default_rng([seed, 1])
    samples = tables["wind_samples"]
    if not system.wind.size:
        wind = np.zeros((count, *system.wind.shape[1:]))
    elif len(samples):
        days = pd.Index(samples["sample"].unique(), name="sample", dtype=object)
        pool = wind_array(samples, "wind_samples", days, system.farms, system.periods)
        wind = pool.values[np.resize(random.permutation(len(days)), count)]
    else:
        origin, farms = _stand_in_behind(tables["wind"], settings)
        wind = draw_wind(origin, count, random)[..., farms.get_indexer(system.farms["farm"].values)]
    fresh, probabilities = numbered(wind, np.full(count, 1 / count), system.wind)
    return _assemble(replace(system, wind=fresh, probabilities=probabilities), tables, settings)


def _stand_in_behind(wind: pd.DataFrame, settings: Settings) -> tuple[Settings, pd.Index]:
    """The stand-in that has this wind, and its farms: only for such wind is the process known."""
    key = ["scenario", "period", "farm"]
    given = wind.set_index(key)["available"]
    for island, case in product(ISLANDS, "AC"):
        origin = settings.model_copy(update={"system": island, "case": case})
        known = default_tables(origin)
        drawn = known["wind"].set_index(key)["available"]
        if len(drawn) == len(given) and np.allclose(drawn, given.reindex(drawn.index)):
            return origin, pd.Index(known["farms"]["farm"])
    raise InputError(
        "These wind scenarios are your own, so fresh ones cannot be drawn. Add a wind_samples "
        "table (sample, period, farm, available) of days that they were not made from."
    )
