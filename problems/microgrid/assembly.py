"""(38) to (40): the mean-CVaR problem, with its result tables and fresh scenarios."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from pareto import Problem, Tables

from ..common.arrays import Floats, Integers
from ..common.objectives import mean_cvar
from ..common.solutions import with_settling
from .case import Case, make_case
from .data import MicrogridParameters
from .model import Microgrid
from .results import Report
from .uncertainty import planning_scenarios, sample

LABELS = ("Expected profit ($)", "CVaR of profit ($)")


def build(tables: Tables, parameters: MicrogridParameters) -> Problem:
    case = make_case(tables, parameters)
    problem = _problem(case, planning_scenarios(tables, parameters, case.periods), parameters)
    if len(tables["scenarios"]):
        return problem
    return replace(problem, resample=partial(_resample, case, tables, parameters))


def _resample(
    case: Case, tables: Tables, parameters: MicrogridParameters, count: int, seed: int
) -> Problem:
    # Even the planning seed must give samples that the plan has not seen.
    fresh = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return _problem(case, sample(tables, parameters, case.periods, count, fresh), parameters)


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
