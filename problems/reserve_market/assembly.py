"""From tables to a Problem, with its report and its fresh scenarios."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from pareto import InputError, Problem, Tables
from pareto.authoring import check_size

from ..common.objectives import mean_cvar
from ..common.solutions import with_settling
from ..common.tables import MAX_ELEMENTS, axis
from .data import Settings
from .grid import read_grid
from .model import build_model
from .offers import read_offers
from .results import Report
from .settling import Settle
from .stand_in import ISLANDS, default_tables, draw_wind
from .system import System, read_system
from .wind import numbered, wind_array


def build(tables: Tables, settings: Settings) -> Problem:
    return _assemble(read_system(tables, settings), tables, settings)


def _assemble(system: System, tables: Tables, settings: Settings) -> Problem:
    _check_size(system, len(system.scenarios))
    grid, offers = read_grid(system), read_offers(system)
    model, cost = build_model(system, grid, offers, settings)
    labels = (
        f"Expected cost ({system.currency})",
        f"CVaR of cost at {100 * settings.confidence:g}% ({system.currency})",
    )
    chances = system.probabilities.values
    problem = mean_cvar(model, cost, "min", chances, settings.confidence, labels)
    return replace(
        with_settling(problem, Settle(problem, system, offers)),
        report=Report(problem.variables, system, grid, offers, settings.spillage_price),
        resample=partial(_resample, system, tables, settings),
    )


def _check_size(system: System, scenarios: int) -> None:
    parts = system.units.bus.size + system.loads.bus.size + system.farms.bus.size
    size = parts * len(system.periods) * scenarios
    check_size("The market", size, MAX_ELEMENTS, "units, loads and farms by hour and scenario")


def _resample(system: System, tables: Tables, settings: Settings, count: int, seed: int) -> Problem:
    """The same system under `count` equally likely days of wind that it has not seen."""
    _check_size(system, count)
    # The second word keeps these draws apart from the case's own, even for an equal seed.
    random = np.random.default_rng([seed, 1])
    samples = tables["wind_samples"]
    if not system.wind.size:
        wind = np.zeros((count, *system.wind.shape[1:]))
    elif len(samples):
        days = axis(samples["sample"].unique(), "sample")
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
