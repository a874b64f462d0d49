"""A checked request for a front."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, field_validator

from pareto import solvers
from pareto.base.labels import Floats
from pareto.base.parameters import Parameters
from pareto.errors import IncompleteError, InputError, unknown
from pareto.front import Front
from pareto.methods.assembly import assemble
from pareto.methods.method import MOST_SUBPROBLEMS, Method, Settings
from pareto.methods.rough import show_worst_gap
from pareto.methods.single import epsilon_of
from pareto.problem import Problem
from pareto.runtime.checkpoint import Checkpoint
from pareto.runtime.fingerprint import fingerprint, model_digest
from pareto.runtime.run import (
    INTERRUPTED,
    OUT_OF_MEMORY,
    Run,
    Stopped,
    check_jobs,
    check_time_limit,
)
from pareto.search.context import ENGINES, Context, choose_engines
from pareto.search.model import ScaledModel
from pareto.search.policy import LARGE, Policy, policy_of
from pareto.search.steps import stepped_objectives

MOST_OBJECTIVES = 20
# Covering a continuous front takes points without end as the tolerance nears zero.
COVERING_TOLERANCE, LEAST_COVERING_TOLERANCE = 1e-3, 1e-6


_SHARE: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(ge=0, allow_inf_nan=False)])
_AMOUNT: TypeAdapter[float] = TypeAdapter(Annotated[float, Field(gt=0, allow_inf_nan=False)])


class Common(Parameters):
    """The settings that every method takes."""

    points: int | Literal["all"] = 21
    tolerance: float | dict[str, float] | None = None
    limits: dict[str, float] | None = None
    engine: str = "auto"
    size: str = "auto"
    solver: str = "auto"
    solver_options: dict[str, Any] | None = None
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

    @field_validator("tolerance", mode="before")
    @classmethod
    def _share_or_amounts(cls, tolerance: Any) -> Any:
        if isinstance(tolerance, Mapping):
            if any(isinstance(each, bool) for each in tolerance.values()):
                raise ValueError("each amount must be a number, and not true or false")
            return {name: _AMOUNT.validate_python(each) for name, each in tolerance.items()}
        if tolerance is not None and (tolerance := _SHARE.validate_python(tolerance)) >= 1:
            raise ValueError(
                "one number is a share of each objective's range, so it must be below 1; for 1% "
                "write 0.01. For a tolerance in money, give an amount for each objective by name"
            )
        return tolerance


@dataclass(frozen=True)
class Request:
    name: str
    method: Method
    common: Common
    options: Parameters

    @staticmethod
    def checked(name: str, method: Method, settings: Mapping[str, Any]) -> Request:
        choices = [*Common.model_fields, *method.options.model_fields]
        for key in settings:
            if key not in choices:
                raise unknown(f"{name} option", key, choices)
        shared = {key: value for key, value in settings.items() if key in Common.model_fields}
        own = {key: value for key, value in settings.items() if key not in shared}
        common = Common.checked(shared, name)
        solvers.check_name(common.solver)
        solvers.check_options(common.solver, common.solver_options)
        if common.engine not in ("auto", *ENGINES):
            raise unknown("engine", common.engine, ["auto", *ENGINES])
        policy_of(0, common.size)
        check_jobs(common.jobs)
        check_time_limit(common.time_limit)
        if common.points == "all" and not method.accepts_all_points:
            raise InputError(
                f"The method {name} cannot find all points. Give a number of points, or use the "
                "method augmecon."
            )
        return Request(name, method, common, method.options.checked(own, name))

    def check(self, problem: Problem) -> None:
        """Raise an InputError if this plan cannot run on this problem."""
        if not isinstance(problem, Problem):
            hint = (
                f"see pareto.load({problem!r})"
                if isinstance(problem, str)
                else "make one from your model with pareto.mean_risk, or with a method of "
                "pareto.Problem such as from_scenarios or from_pyomo"
            )
            raise InputError(f"Expected a Problem, not a {type(problem).__name__}; {hint}.")
        count, points = len(problem.objectives), self.common.points
        if not 2 <= count <= MOST_OBJECTIVES:
            raise InputError(
                f"A front needs from 2 to {MOST_OBJECTIVES} objectives; this problem has {count}."
            )
        epsilon_of(problem, self.common.limits)
        self.amounts(problem)
        if self.common.engine != "auto":
            choose_engines(self.common.engine, problem, self.tolerance(problem))
        if points == "all":
            if names := _continuous_objectives(problem):
                raise InputError(
                    f"points='all' needs objectives that take whole values, and {names[0]!r} does "
                    "not. Give a number of points, or use the method adaptive."
                )
        elif (size := self.method.subproblems(points, count)) > MOST_SUBPROBLEMS:
            raise InputError(
                f"{points} points on {count} objectives make a grid of {size:,} subproblems, and "
                f"the limit is {MOST_SUBPROBLEMS:,}. Ask for fewer points."
            )

    def policy(self, problem: Problem) -> Policy:
        return policy_of(problem.integer.size, self.common.size)

    def tolerance(self, problem: Problem) -> float:
        """The gap that will be proven, as a share of the ranges or else of the `amounts`."""
        if self.common.points == "all":
            return 0.0
        if isinstance(asked := self.common.tolerance, dict):
            return 1.0
        if asked is None and (default := self.policy(problem).tolerance):
            return default
        # A two-objective LP's front has finitely many corners.
        has_corners = len(problem.objectives) == 2 and not (
            problem.integer.any() or problem.squares.size
        )
        if self.method.covers and not has_corners and _continuous_objectives(problem):
            default = COVERING_TOLERANCE if len(problem.objectives) == 2 else 0.05
            return default if asked is None else max(asked, LEAST_COVERING_TOLERANCE)
        return asked or 0.0

    def amounts(self, problem: Problem) -> Floats | None:
        """A tolerance that is given in each objective's own unit."""
        if not isinstance(given := self.common.tolerance, dict):
            return None
        for name in given.keys() - set(problem.names):
            raise unknown("objective", name, problem.names)
        if missing := [name for name in problem.names if name not in given]:
            raise InputError(
                f"The tolerance has no amount for {missing[0]!r}. Give one for every objective: "
                f"{', '.join(problem.names)}."
            )
        if self.common.points == "all":
            raise InputError("points='all' is exact. Leave out the tolerance, or give a number.")
        return np.array([given[name] for name in problem.names])

    def key(self, model: str) -> str:
        """Names the front of the model with this digest. More cores or time give the same one."""
        common = self.common
        settings = {
            "points": common.points,
            "tolerance": common.tolerance,
            "solver": solvers.choose(common.solver)[0],
            "seed": common.seed if self.method.random else None,
            "options": self.options.model_dump(mode="json"),
        } | common.model_dump(
            include={"limits", "engine", "size", "solver_options"}, exclude_defaults=True
        )
        return fingerprint(model, self.name, settings)

    def folder(self, problem: Problem, checkpoints: str | PathLike[str]) -> Path:
        """This front's own place among `checkpoints`, so that no other's work is taken for it."""
        self.check(problem)
        return Path(checkpoints) / self.key(model_digest(problem))

    def run(
        self,
        problem: Problem,
        folder: Path | None = None,
        run: Run | None = None,
        starts: Sequence[Floats] = (),
    ) -> Front:
        """Go on from the checkpoint in `folder` and keep it up to date. `starts` are solutions."""
        self.check(problem)
        common = self.common
        run = run or Run(common.solver, common.jobs, common.time_limit, common.progress)
        run.solver_options = common.solver_options or {}
        settings = Settings(common.points, self.tolerance(problem), common.seed, self.options)
        model = ScaledModel(problem, epsilon_of(problem, common.limits))
        model.warn_of_big_m()
        checkpoint = Checkpoint(folder, run) if folder else None
        engines = choose_engines(common.engine, problem, settings.tolerance)
        context = Context(model, run, engines[0], checkpoint, self.policy(problem))
        if self.method.proves:
            show_worst_gap(context, settings.tolerance)
        context.amounts = self.amounts(problem)
        for x in starts:
            context.archive.add(model.from_user(x))
        try:
            self._generate(context, settings, engines[1:])
        except IncompleteError as error:
            run.fail(str(error))
        except KeyboardInterrupt:
            run.stop(INTERRUPTED)
        except MemoryError:
            run.stop(OUT_OF_MEMORY)
        front = None
        # Result tables take a while, and a Ctrl-C then must not lose the points either.
        with suppress(KeyboardInterrupt):
            context.end_search()
            front = assemble(context, self.name, self.method, settings)
        if front is None:
            run.stop(INTERRUPTED)
            front = assemble(context, self.name, self.method, settings)
        if checkpoint is None:
            return front
        checkpoint.keep()
        seconds, solves = checkpoint.earlier
        return replace(
            front, seconds=front.seconds + float(seconds), solves=front.solves + int(solves)
        )

    def _generate(self, context: Context, settings: Settings, spare_engines: list[str]) -> None:
        """Each engine goes on from the solutions and bounds of the one before."""
        run = context.run
        for spare in [*spare_engines, None]:
            if spare:
                context.patience.start(context.model.integer.size)
            # A rough front first, so that a run that is stopped has a good one to show.
            fine = settings.tolerance < LARGE.tolerance and settings.points != "all"
            dear = context.policy.is_large and not context.engine.ignores_tolerance
            if fine and dear and self.method.proves:
                self._attempt(context, replace(settings, tolerance=LARGE.tolerance))
                run.reason = ""
            if self._attempt(context, settings):
                return
            context.patience.end()
            if spare:
                run.reason = ""
                context.use(spare)
        context.for_each(lambda *_: context.engine.diagnose(), 1)

    def _attempt(self, context: Context, settings: Settings) -> bool:
        """Whether the method gets through. If it does not, what it found is still kept."""
        run, context.reported = context.run, []
        try:
            self.method.generate(context, settings)
        except IncompleteError as error:
            run.fail(str(error))
        if run.stopped:
            raise Stopped(run.reason)
        return not run.reason


def _continuous_objectives(problem: Problem) -> list[str]:
    steps = stepped_objectives(problem)[2]
    return [name for name, step in zip(problem.names, steps, strict=True) if not step]
