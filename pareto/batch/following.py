"""What follows a case's front: choosing a point, and validating on fresh scenarios."""

import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pareto.analysis.choice import Choice, choose
from pareto.batch.cases import Variant, blaming
from pareto.batch.lease import watching
from pareto.batch.schema import Validate
from pareto.batch.store import Outcome
from pareto.batch.task import CHANGED, Task, one_at_a_time
from pareto.catalogue.fresh import Script, fresh_problem, own_sampler, warn_if_own
from pareto.errors import IncompleteError, InputError
from pareto.front import Front, Point
from pareto.io.validations import Estimates
from pareto.problem import Problem
from pareto.runtime.fingerprint import fingerprint, model_digest
from pareto.runtime.run import INTERRUPTED, Run
from pareto.validation.draws import Build, Draw
from pareto.validation.judging import DEFAULT_SCENARIOS, judge
from pareto.validation.sameness import program_for
from pareto.validation.samples import check_true_gap
from pareto.validation.true_gap import check_supported
from pareto.validation.validation import prepared

# A function that draws scenarios is checked and fingerprinted on so many.
_TRIAL = 10


@dataclass(frozen=True, eq=False)
class ValidationTask(Task):
    """Its `key` names the validation, and its digests are those of the fresh scenarios."""

    front_key: str

    @property
    def folder(self) -> Path:
        return self.store.validation(self.front_key, self.key)

    def saved(self, front: Front) -> Estimates | None:
        """What earlier runs found, complete or not; None if it is absent or damaged."""
        with suppress(InputError):
            estimates = Estimates.load(self.folder)
            return estimates if estimates.describes(front) else None
        return None

    def outcome(self, front: Front | None) -> Outcome:
        """How far earlier runs got. It is skipped if there is no point to validate."""
        if front is None or not front.complete:
            return Outcome(self.key, "pending")
        try:
            self._points(front)
        except InputError as error:
            return Outcome(self.key, "skipped", str(error))
        if (saved := self.saved(front)) is None:
            return Outcome(self.key, "pending")
        return Outcome(self.key, "incomplete" if saved.reason else "complete", saved.reason)

    def work(self, cores: int, wanted: Callable[[], bool]) -> Outcome:
        settings, common = self._settings, self.case.plan.common
        front = replace(Front.load(self.store.path(self.front_key)), objectives=self.objectives)
        with one_at_a_time:
            source = _Source(self.case.variant, self.case.variant.build())
            if model_digest(source.trial, exact=False) != self.rough:
                return Outcome(self.key, "failed", CHANGED)
        seconds = settings.time_limit or common.time_limit
        run = Run(common.solver, cores, seconds, False, common.solver_options)
        checkpoint = self.store.checkpoint(self.key)
        plans, asked, finish = prepared(
            front,
            source.fresh,
            scenarios=source.scenarios,
            replications=settings.replications,
            pool=settings.pool,
            seed=settings.seed,
            points=self._points(front),
            confidence=settings.confidence,
            checkpoint=checkpoint,
        )
        try:
            with watching(wanted, lambda: run.stop(INTERRUPTED)):
                result = finish(judge(plans, asked, run))
        except IncompleteError as error:
            return Outcome(self.key, "incomplete", run.reason or str(error))
        # Drawing takes seconds, Ctrl-C should stop promptly, and the checkpoint has the work.
        if result.reason != INTERRUPTED:
            with one_at_a_time:
                result.save(self.folder)
        if result.complete:
            shutil.rmtree(checkpoint, ignore_errors=True)
        return Outcome(self.key, "complete" if result.complete else "incomplete", result.reason)

    @property
    def _settings(self) -> Validate:
        assert self.case.variant.validation is not None
        return self.case.variant.validation

    def _points(self, front: Front) -> list[int] | None:
        return (
            [chosen(self.case.variant, front).index] if self._settings.points == "chosen" else None
        )


def chosen(variant: Variant, front: Front) -> Choice:
    assert variant.choice is not None
    return choose(front, **variant.choice.model_dump())


def check_following(variant: Variant, problem: Problem) -> Callable[[Task], ValidationTask | None]:
    """Raise an InputError if this problem cannot be followed up as the study says.

    What it returns gives the validation that follows a task of this problem, if one does.
    """
    # A point that meets any limit stands in for the front that is still to be found.
    best = -1e300 * np.array([objective.sign for objective in problem.objectives])
    point = Point(values=best, gap=0.0, status="optimal", x=np.zeros(0))
    front = Front(
        objectives=problem.objectives, points=(point,), method="", complete=True, ranges=best
    )
    if variant.choice is not None:
        with blaming("choose"):
            chosen(variant, front)
    if (settings := variant.validation) is None:
        return lambda task: None
    with blaming("validate"):
        if settings.points == "chosen" and variant.choice is None:
            raise InputError('points = "chosen" needs a rule for choosing; add the key `choose`.')
        if problem.stages is None:
            raise InputError(
                "This problem has no scenarios, so it cannot be validated; set validate = false "
                "for it."
            )
        if settings.replications:
            check_supported(front)
            check_true_gap(program_for(problem))
        elif settings.pool:
            raise InputError("A pool needs replications; add that key, or leave out pool.")
        source = _Source(variant, problem)
        program_for(source.trial)
        if (goals := _goals(source.trial)) != _goals(problem):
            raise InputError(
                f"The fresh problem has {goals}, but the problem has {_goals(problem)}. Build "
                "both in the same way."
            )
        if source.scenarios is None:
            warn_if_own(source.fresh, problem.source, f"{variant.title}: validate.fresh")
    exact, rough = model_digest(source.trial), model_digest(source.trial, exact=False)
    facts = settings.model_dump(include={"scenarios", "seed", "replications", "confidence"})
    # Left out if it is not given, so that studies from before it keep their keys.
    facts |= settings.model_dump(include={"pool"}, exclude_none=True)
    if settings.points == "chosen" and variant.choice is not None:
        facts["chosen"] = variant.choice.model_dump()

    def following(task: Task) -> ValidationTask:
        key = fingerprint(exact, "validation", {"front": task.key, **facts})
        own = task.case, key, exact, rough, task.columns, task.store, task.objectives
        return ValidationTask(*own, front_key=task.key)

    return following


class _Source:
    """`fresh` and `scenarios` are for `validate`. `trial` is the fresh problem, or a small draw."""

    def __init__(self, variant: Variant, problem: Problem) -> None:
        settings = variant.validation
        assert settings is not None
        draws = (settings.scenarios, settings.seed, settings.replications) != (None, None, None)
        self.fresh = fresh = _fresh(settings.fresh, settings.parameters, problem, draws)
        self.scenarios: int | None = settings.scenarios or DEFAULT_SCENARIOS
        if isinstance(fresh, Problem) and settings.fresh is not None and not draws:
            self.trial, self.scenarios = fresh, None
        elif isinstance(fresh, Script):
            self.trial = fresh.recorded(_TRIAL, 0)
        elif build := fresh.resample if isinstance(fresh, Problem) else fresh:
            self.trial = Draw(build, _TRIAL, 0, whole=True)()
        else:
            raise InputError(
                "The problem given as `fresh` has a fixed set of scenarios. Leave out scenarios, "
                "seed and replications, or give a function of (count, seed)."
            )


def _fresh(target: Any, given: Mapping[str, Any], problem: Problem, draws: bool) -> Problem | Build:
    if isinstance(target, str):
        return fresh_problem(target, given, [problem.source], draws)
    if target is not None:
        return target
    if problem.resample:
        return problem
    if sampler := own_sampler({}, [problem.source]):
        return sampler
    raise InputError('This problem cannot draw fresh scenarios; give fresh = "model.py:function".')


def _goals(problem: Problem) -> str:
    return ", ".join(objective.measure or objective.name for objective in problem.objectives)
