"""The aggregator's problem at any horizon."""

from dataclasses import replace
from functools import partial

import linopy
import numpy as np

from pareto import InfoGap, Objective, Problem, Tables
from pareto.authoring import cached_property

from ..common.objectives import with_objectives
from . import best_case, results
from .case import Box, read_case
from .data import AggregatorParameters
from .model import (
    corners,
    lowest_profit,
    profit_at_forecast,
    schedule,
    without_dominated_steps,
    without_slack,
)

PROFIT = Objective("profit", "max", "Profit at the forecast ($)")
WORST = Objective("worst_case_profit", "max", "Worst-case profit ($)")
BEST = Objective("best_case_profit", "max", "Best-case profit ($)")
# The largest profit deviation factor σ in Tables IV to VI.
SPAN = 0.35


class Aggregator:
    def __init__(self, tables: Tables, parameters: AggregatorParameters) -> None:
        self.case = read_case(tables, parameters)
        self.parameters = parameters

    def info_gap(self) -> InfoGap:
        paper = self.parameters.rule == "paper"
        participation = self.case.forecast.participation
        # From this horizon on, every participation factor can be anything from 0 to 1.
        saturated = max(1 / participation[participation > 0].min(initial=1) - 1, 1)
        limit = saturated if self.parameters.uncertain == "participation" else np.inf
        return InfoGap(
            worst_case=self.worst_case,
            best_case=self.best_case,
            limit=1.0 if paper else limit,
            span=SPAN,
            separate=self.separate if self.parameters.uncertain == "both" else None,
            inputs=("participation", "prices"),
        )

    def worst_case(self, horizon: float) -> Problem:
        return self.separate(**self._horizons(horizon))

    def separate(self, participation: float, prices: float) -> Problem:
        """Profit at the forecast against worst-case profit, with a horizon for each input."""
        case = self.case
        box = feared = case.box(prices, participation)
        if self.parameters.rule == "paper":
            shrunk = case.forecast.shrunk(prices, participation)
            feared = Box(shrunk, shrunk)
        outcomes = corners(case, feared)
        problem = lowest_profit(self._robust, WORST.name, outcomes)
        problem = without_slack(problem, WORST.name, outcomes)
        report = partial(results.worst_case_tables, case, problem.variables, outcomes)
        return replace(without_dominated_steps(problem, case, box), report=report)

    def best_case(self, horizon: float) -> Problem:
        case = self.case
        box = case.box(**self._horizons(horizon))
        problem = without_dominated_steps(self._lucky, case, box)
        problem = best_case.participation_limits(problem, case, box)
        report = partial(results.best_case_tables, case, problem.variables, box)
        return replace(best_case.highest_profit(problem, case, box), report=report)

    def _horizons(self, horizon: float) -> dict[str, float]:
        return {
            name: horizon if self.parameters.uncertain in (name, "both") else 0.0
            for name in ("participation", "prices")
        }

    @cached_property
    def _robust(self) -> Problem:
        model = schedule(self.case)
        worst = model.add_variables(coords=[self.case.hours], name=WORST.name)
        return self._with_forecast(model, WORST, worst.sum())

    @cached_property
    def _lucky(self) -> Problem:
        model = schedule(self.case)
        best_case.add_luck(model, self.case)
        return self._with_forecast(model, BEST, model["profit"].sum())

    def _with_forecast(
        self, model: linopy.Model, second: Objective, value: linopy.LinearExpression
    ) -> Problem:
        profit_at_forecast(model, self.case)
        problem = with_objectives(model, {PROFIT: model["profit"].sum(), second: value})
        return without_slack(problem, "profit", corners(self.case, self.case.box(0, 0)))
