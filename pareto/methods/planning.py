"""A checked request for a front."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, field_validator

from pareto import solvers
from pareto.base.parameters import Parameters
from pareto.errors import IncompleteError, InputError, unknown
from pareto.front import Front
from pareto.methods.assembly import assemble
from pareto.methods.method import MOST_SUBPROBLEMS, Method, Settings
from pareto.problem import Problem
from pareto.runtime.run import INTERRUPTED, OUT_OF_MEMORY, Run, check_jobs, check_time_limit
from pareto.search.journal import Journal
from pareto.search.program import step_of
from pareto.search.team import Team
from pareto.search.worker import SMALL

MOST_OBJECTIVES = 20
LARGE_MODEL_TOLERANCE = 0.01
# Covering a continuous front takes points without end as the tolerance nears zero.
COVERING_TOLERANCE, LEAST_COVERING_TOLERANCE = 1e-3, 1e-6


class Common(Parameters):
    """The settings that every method takes."""

    points: int | Literal["all"] = 21
    tolerance: float | None = Field(None, ge=0)
    solver: str = "auto"
    jobs: int | None = None
    seed: int = Field(0, ge=0, lt=2**32)
    time_limit: float | None = Field(None, allow_inf_nan=True)
    progress: bool | None = None

    @field_validator("points")
    @classmethod
    def _enough_points(cls, points: int | str) -> int | str:
        if isinstance(points, int) and not 2 <= points <= MOST_SUBPROBLEMS:
            raise ValueError(f"give from 2 to {MOST_SUBPROBLEMS:,} points, or 'all'")
        return points

    @field_validator("tolerance")
    @classmethod
    def _a_share(cls, tolerance: float | None) -> float | None:
        if tolerance is not None and tolerance >= 1:
            raise ValueError("it is a share of the range, below 1; for 1% write 0.01")
        return tolerance


@dataclass(frozen=True)
class Plan:
    name: str
    method: Method
    common: Common
    options: Parameters

    @staticmethod
    def checked(name: str, method: Method, settings: Mapping[str, Any]) -> Plan:
        choices = [*Common.model_fields, *method.options.model_fields]
        for key in settings:
            if key not in choices:
                raise unknown(f"{name} option", key, choices)
        shared = {key: value for key, value in settings.items() if key in Common.model_fields}
        own = {key: value for key, value in settings.items() if key not in shared}
        common = Common.checked(shared, name)
        solvers.check_name(common.solver)
        check_jobs(common.jobs)
        check_time_limit(common.time_limit)
        if common.points == "all" and not method.accepts_all_points:
            raise InputError(f"{name} cannot give all points; use the method augmecon.")
        return Plan(name, method, common, method.options.checked(own, name))

    def check(self, problem: Problem) -> None:
        """Raise an InputError if this plan cannot run on this problem."""
        if not isinstance(problem, Problem):
            hint = f"pareto.load({problem!r})" if isinstance(problem, str) else "pareto.Problem"
            raise InputError(f"Expected a Problem, not a {type(problem).__name__}; see {hint}.")
        count, points = len(problem.objectives), self.common.points
        if not 2 <= count <= MOST_OBJECTIVES:
            raise InputError(
                f"A front needs from 2 to {MOST_OBJECTIVES} objectives; this problem has {count}."
            )
        if points == "all":
            for name in _continuous_objectives(problem)[:1]:
                raise InputError(
                    f"points='all' needs objectives that take whole values, and {name!r} does "
                    "not. Give a number of points, or use the method adaptive."
                )
        elif (size := self.method.subproblems(points, count)) > MOST_SUBPROBLEMS:
            raise InputError(
                f"{points} points on {count} objectives make a grid of {size:,} cells; the most "
                f"is {MOST_SUBPROBLEMS:,}. Ask for fewer points."
            )

    def tolerance(self, problem: Problem) -> float:
        """The gap that will be proven."""
        if self.common.points == "all":
            return 0.0
        asked, large = self.common.tolerance, problem.integer.size > SMALL
        if asked is None and large:
            return LARGE_MODEL_TOLERANCE
        # A two-objective LP's front has finitely many corners.
        has_corners = len(problem.objectives) == 2 and not problem.integer.any()
        if self.method.covers and not has_corners and _continuous_objectives(problem):
            default = COVERING_TOLERANCE if len(problem.objectives) == 2 else 0.05
            return default if asked is None else max(asked, LEAST_COVERING_TOLERANCE)
        return asked or 0.0

    def run(
        self, problem: Problem, journal: Journal | None = None, run: Run | None = None
    ) -> Front:
        self.check(problem)
        common = self.common
        run = run or Run(common.solver, common.jobs, common.time_limit, common.progress)
        settings = Settings(common.points, self.tolerance(problem), common.seed, self.options)
        team = Team(problem, run, journal)
        try:
            self.method.generate(team, settings)
        except IncompleteError as error:
            run.fail(str(error))
        except KeyboardInterrupt:
            run.stop(INTERRUPTED)
        except MemoryError:
            run.stop(OUT_OF_MEMORY)
        # Result tables take a while, and a Ctrl-C then must not lose the points either.
        with suppress(KeyboardInterrupt):
            return assemble(team, self.name, self.method, settings)
        run.stop(INTERRUPTED)
        return assemble(team, self.name, self.method, settings)


def _continuous_objectives(problem: Problem) -> list[str]:
    pairs = zip(problem.names, problem.costs, strict=True)
    return [name for name, costs in pairs if not step_of(costs, problem)]
