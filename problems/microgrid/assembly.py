"""(38) to (40): the mean-CVaR problem, with its result tables and fresh scenarios."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pareto import Problem, Sampler, Tables

from ..common.arrays import Floats, Integers
from ..common.objectives import mean_cvar
from ..common.solutions import with_settling
from .case import Case, make_case
from .data import MicrogridParameters
from .model import Microgrid, uncertain_numbers
from .results import Report
from .uncertainty import planning_scenarios, sample

LABELS = ("Expected profit ($)", "CVaR of profit ($)")


def build(tables: Tables, parameters: MicrogridParameters) -> Problem:
    case = make_case(tables, parameters)
    problem = _problem(case, planning_scenarios(tables, parameters, case.periods), parameters)
    if len(tables["scenarios"]):
        return problem
    fresh = _Fresh(case, tables, parameters)
    sampler = Sampler(fresh.template, fresh.numbers, build=fresh.problem, build_chosen=fresh.chosen)
    return replace(problem, resample=sampler)


@dataclass(frozen=True)
class _Fresh:
    """The same microgrid on samples that no plan has seen."""

    case: Case
    tables: Tables
    parameters: MicrogridParameters

    def problem(self, count: int, seed: int) -> Problem:
        return _problem(self.case, self._sample(count, seed), self.parameters)

    def chosen(self, count: int, seed: int, places: Integers, chances: Floats) -> Problem:
        scenarios = self._sample(count, seed).isel(scenario=places)
        scenarios = scenarios.assign_coords(scenario=np.arange(1, places.size + 1))
        scenarios["probability"] = ("scenario", chances)
        return _problem(self.case, scenarios, self.parameters)

    def template(self) -> Problem:
        return self.problem(2, 0)

    def numbers(self, count: int, seed: int) -> dict[str, Any]:
        return uncertain_numbers(self.case, self._sample(count, seed))

    def _sample(self, count: int, seed: int) -> xr.Dataset:
        # Even the planning seed must give other samples.
        fresh = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
        return sample(self.tables, self.parameters, self.case.periods, count, fresh)


def _problem(case: Case, scenarios: xr.Dataset, parameters: MicrogridParameters) -> Problem:
    grid = Microgrid(case, scenarios)
    chances = scenarios.probability.values
    problem = mean_cvar(grid.model, grid.profit, "max", chances, parameters.confidence, LABELS)
    sides = np.stack([problem.variables[name].positions for name in ("surplus", "shortfall")])
    problem = with_settling(problem, partial(_net_deviations, sides))
    return replace(problem, report=Report(grid, problem))


def _net_deviations(sides: Integers, x: Floats) -> None:
    """Outside the tail, CVaR does not mind a surplus and a shortfall at once; (8) has only one."""
    x[sides] -= x[sides].min(axis=0).clip(min=0)
