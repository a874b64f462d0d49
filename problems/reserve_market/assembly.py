"""From tables to a Problem, with its report and its fresh scenarios."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pareto import InputError, Problem, Sampler, Tables
from pareto.authoring import check_size, with_mean_value

from ..common.arrays import Floats, Integers
from ..common.objectives import mean_cvar
from ..common.solutions import with_settling
from ..common.tables import MAX_ELEMENTS, axis
from .data import ROUNDING, Settings
from .grid import Grid, read_grid
from .model import build_model
from .network import Sides
from .offers import Offers, read_offers
from .results import Report
from .settling import Settle
from .stand_in import ISLANDS, default_tables, draw_wind
from .system import System, read_system
from .wind import numbered, wind_array


def build(tables: Tables, settings: Settings) -> Problem:
    system = read_system(tables, settings)
    return _assemble(system, _FreshDays(system, tables, settings))[0]


def _assemble(system: System, fresh: "_FreshDays") -> tuple[Problem, Sides]:
    _check_size(system, len(system.scenarios))
    grid, offers, settings = read_grid(system), read_offers(system), fresh.settings
    problem, sides = _mean_cvar(system, grid, offers, settings)
    problem = replace(
        with_settling(problem, Settle(problem, system, offers)),
        report=Report(problem.variables, system, grid, offers, settings.spillage_price),
        resample=Sampler(
            fresh.template, fresh.numbers, build=fresh.problem, build_chosen=fresh.chosen
        ),
    )
    return with_mean_value(problem, partial(_under_mean_wind, system, settings)), sides


def _under_mean_wind(system: System, settings: Settings) -> Problem:
    """A scenario lacks the line limits that cannot bind in it, so the rows cannot be averaged."""
    mean = np.tensordot(system.probabilities.values, system.wind.values, axes=1)
    wind, chances = numbered(mean[None], np.ones(1), system.wind)
    system = replace(system, wind=wind, probabilities=chances)
    return _mean_cvar(system, read_grid(system), read_offers(system), settings)[0]


def _mean_cvar(
    system: System, grid: Grid, offers: Offers, settings: Settings
) -> tuple[Problem, Sides]:
    model, cost, sides = build_model(system, grid, offers, settings)
    labels = (
        f"Expected cost ({system.currency})",
        f"CVaR of cost at {100 * settings.confidence:g}% ({system.currency})",
    )
    chances = system.probabilities.values
    return mean_cvar(model, cost, "min", chances, settings.confidence, labels), sides


def _check_size(system: System, scenarios: int) -> None:
    parts = system.units.bus.size + system.loads.bus.size + system.farms.bus.size
    size = parts * len(system.periods) * scenarios
    check_size("The market", size, MAX_ELEMENTS, "units, loads and farms by hour and scenario")


class _FreshDays:
    """The same system under equally likely days of wind that it has not seen."""

    def __init__(self, system: System, tables: Tables, settings: Settings) -> None:
        self._system, self._tables, self.settings = system, tables, settings
        self._origin: tuple[Settings, pd.Index] | None = None

    def problem(self, count: int, seed: int) -> Problem:
        _check_size(self._system, count)
        return _assemble(self._under(self._draw(count, seed)), self)[0]

    def chosen(self, count: int, seed: int, places: Integers, chances: Floats) -> Problem:
        _check_size(self._system, places.size)
        return _assemble(self._under(self._draw(count, seed)[places], chances), self)[0]

    def template(self) -> Problem:
        """On a day of full wind. That can be spilled, so it has every row that any day needs."""
        farms, wind = self._system.farms, self._system.wind
        full = np.broadcast_to(farms.capacity.values + ROUNDING, (1, *wind.shape[1:]))
        problem, self._sides = _assemble(self._under(full), self)
        return problem

    def numbers(self, count: int, seed: int) -> dict[str, Any]:
        wind = self._under(self._draw(count, seed)).wind
        return {"rhs": self._sides(wind), "upper": {"spilled": wind}}

    def _under(self, wind: Floats, chances: Floats | None = None) -> System:
        chances = np.full(len(wind), 1 / len(wind)) if chances is None else chances
        days, probabilities = numbered(wind, chances, self._system.wind)
        return replace(self._system, wind=days, probabilities=probabilities)

    def _draw(self, count: int, seed: int) -> Floats:
        system, samples = self._system, self._tables["wind_samples"]
        # The second word keeps these draws apart from the case's own, even for an equal seed.
        random = np.random.default_rng([seed, 1])
        if not system.wind.size:
            return np.zeros((count, *system.wind.shape[1:]))
        if len(samples):
            days = axis(samples["sample"].unique(), "sample")
            pool = wind_array(samples, "wind_samples", days, system.farms, system.periods)
            return pool.values[np.resize(random.permutation(len(days)), count)]
        self._origin = self._origin or _stand_in_behind(self._tables["wind"], self.settings)
        origin, farms = self._origin
        return draw_wind(origin, count, random)[..., farms.get_indexer(system.farms["farm"].values)]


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
