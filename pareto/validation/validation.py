"""How a front's plans fare on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.analysis import intervals
from pareto.base.labels import Flags, Floats, Sense
from pareto.base.parameters import check_confidence
from pareto.describe.notebook import validation_html
from pareto.errors import InputError
from pareto.front import Front
from pareto.problem import Problem
from pareto.risk.measure import RiskMeasure, check_number
from pareto.runtime.clock import Clock
from pareto.runtime.run import Run
from pareto.search.model import ScaledModel
from pareto.search.recourse import Recourse
from pareto.validation.plans import (
    Transfer,
    check_same_objectives,
    check_separable,
    check_unchanged,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_SCENARIOS = 200
MOST_SCENARIOS, MOST_COLUMNS = 100_000, 10_000_000
# Each scenario is solved to this share of the front's own tolerance.
GAP_SHARE = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation:
    """The arrays have a row for each of `points` and a column for each fresh scenario."""

    front: Front
    points: tuple[int, ...]
    # The cost or profit; NaN where the scenario is infeasible, or was not solved.
    outcomes: Floats
    infeasible: Flags
    probabilities: Floats
    measure: RiskMeasure
    confidence: float
    # None if the scenarios were the caller's own.
    seed: int | None
    # How far from its best each outcome may be, in its own units.
    gap: float
    # Why some scenarios were not solved; empty if all were.
    reason: str

    @property
    def complete(self) -> bool:
        return not self.reason

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        return (
            f"Validation({len(self.points)} points, {self.probabilities.size} scenarios; {state})"
        )

    _repr_html_ = validation_html

    def to_frame(self) -> pd.DataFrame:
        """A row a point. Mean and risk are over the feasible scenarios: see `infeasible`."""
        return self._frame.copy()

    @cached_property
    def _frame(self) -> pd.DataFrame:
        names = (*self.front.names[:2], "infeasible")
        unsolved = (np.isnan(self.outcomes) & ~self.infeasible).sum(axis=1)
        # Scenarios that solve quickly are no fair sample, so an unfinished point has no estimate.
        rows = [
            intervals.UNKNOWN * 3 if missing else self._estimates(outcomes, infeasible)
            for outcomes, infeasible, missing in zip(
                self.outcomes, self.infeasible, unsolved, strict=True
            )
        ]
        columns = [name + end for name in names for end in ("", "_low", "_high")]
        frame = pd.DataFrame(rows, pd.Index(self.points, name="point"), columns)
        for place, name in enumerate(names[:2]):
            frame.insert(
                4 * place, f"{name}_in_sample", self.front.values[list(self.points), place]
            )
        return frame.assign(unsolved=unsolved)

    def _estimates(self, outcomes: Floats, infeasible: Flags) -> tuple[float, ...]:
        weights, level = self.probabilities, self.confidence
        lost = min(float(weights[infeasible].sum()), 1.0)
        share = intervals.share_interval(lost, weights, level)
        if infeasible.all():
            return intervals.UNKNOWN * 2 + share
        outcomes, weights = outcomes[~infeasible], weights[~infeasible] / weights[~infeasible].sum()
        sense: Sense = self.front.objectives[0].sense
        mean = intervals.mean_interval(outcomes, weights, level)
        return mean + intervals.risk_interval(self.measure, outcomes, weights, sense, level) + share

    def plot(self, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the estimates beside the front. Options: `columns`, `height`."""
        from pareto.plots.validation import plot_validation

        return plot_validation(self.front, self._frame, self.confidence, ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write validation.csv, .json, .pdf and .png, and each outcome in scenarios.csv."""
        from pareto.io.folders import check_writable, staging
        from pareto.io.records import check_replaceable, write_record
        from pareto.io.tables import write_csv
        from pareto.io.values import encode
        from pareto.plots import save_figure

        check_writable(folder)
        check_replaceable(Path(folder) / "validation.json")
        count = self.probabilities.size
        states = np.where(np.isnan(self.outcomes), "unsolved", "solved")
        scenarios = {
            "point": np.repeat(self.points, count),
            "scenario": np.tile(np.arange(count), len(self.points)),
            "probability": np.tile(self.probabilities, len(self.points)),
            "outcome": self.outcomes.ravel(),
            "status": np.where(self.infeasible, "infeasible", states).ravel(),
        }
        facts = ("complete", "reason", "confidence", "seed", "gap")
        record = {"scenarios": count, **{key: getattr(self, key) for key in facts}}
        with staging(Path(folder)) as scratch:
            write_csv(self._frame, scratch / "validation.csv")
            write_csv(pd.DataFrame(scenarios), scratch / "scenarios.csv")
            save_figure(self.plot(), scratch / "validation")
            write_record(scratch / "validation.json", encode(record))
        return Path(folder)


def validate(
    front: Front,
    fresh: Problem | None = None,
    *,
    scenarios: int | None = None,
    seed: int | None = None,
    points: Sequence[int] | None = None,
    confidence: float = 0.95,
    solver: str = "auto",
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Validation:
    """Fix each point's first stage and solve the rest again in each fresh scenario.

    `fresh` is the same model built on other scenarios. Without it, the front's problem is loaded
    again and asked for `scenarios` new ones (default 200) from `seed` (default 1). `points`
    numbers the points to try; `confidence` is that of the intervals.
    """
    chosen = _chosen(front, points)
    confidence = check_confidence(check_number("confidence", confidence))
    run = Run(solver, jobs, time_limit, progress)
    variables = front.points[0].variables
    if fresh is None:
        seed = _whole("seed", 1 if seed is None else seed, 0, 2**63 - 1)
        count = DEFAULT_SCENARIOS if scenarios is None else scenarios
        count = _whole("scenarios", count, 2, MOST_SCENARIOS)
        planned, fresh = Clock(time_limit).build(partial(_resampled, front, count, seed))
        variables = planned.variables
    elif not isinstance(fresh, Problem):
        raise InputError(f"fresh must be a Problem on other scenarios, not {fresh!r}.")
    elif scenarios is not None or seed is not None:
        raise InputError("A fresh problem brings its own scenarios; leave out scenarios and seed.")
    recourse = Recourse(ScaledModel(fresh), run)
    recourse.model.warn_of_big_m()
    check_same_objectives(front, fresh)
    check_separable(fresh)
    transfer = Transfer(variables, recourse)
    plans = [transfer.plan(front.points[number]) for number in chosen]
    possible = np.flatnonzero(recourse.stages.probabilities > 0)
    infeasible = np.array([transfer.ruled_out(x)[possible] for x in plans])
    gap = GAP_SHARE * front.tolerance * (0.0 if front.ranges is None else float(front.ranges[0]))

    pending = np.argwhere(~infeasible)
    answers = run.map(
        lambda at: _outcome(recourse, plans[at[0]], possible[at[1]], gap), pending, "Scenarios"
    )
    outcomes = np.full(infeasible.shape, np.nan)
    outcomes[tuple(pending.T)] = [np.nan if answer is None else answer for answer in answers]
    infeasible |= np.isinf(outcomes)
    assert isinstance(recourse.stages.measure, RiskMeasure)
    return Validation(
        front=front,
        points=chosen,
        outcomes=np.where(infeasible, np.nan, outcomes),
        infeasible=infeasible,
        probabilities=recourse.stages.probabilities[possible],
        measure=recourse.stages.measure,
        confidence=confidence,
        seed=seed,
        gap=gap,
        reason=run.reason if None in answers else "",
    )


def _outcome(recourse: Recourse, plan: Floats, scenario: int, gap: float) -> float:
    """The scenario's best cost or profit under this plan; inf if it is proven infeasible."""
    own = recourse.solve(scenario, plan, gap).x
    return np.inf if own is None else recourse.sign * recourse.loss(scenario, plan, own)


def _chosen(front: Front, points: Sequence[int] | None) -> tuple[int, ...]:
    if not isinstance(front, Front):
        raise InputError(f"validate takes a Front, not a {type(front).__name__}.")
    numbers = range(len(front)) if points is None else np.atleast_1d(points).tolist()
    if not (front.points and numbers):
        raise InputError("There are no points to validate.")
    if front.points[0].outcomes is None:
        raise InputError("This front has no scenarios; only mean-risk fronts can be validated.")
    return tuple(sorted({_whole("A point", number, 0, len(front) - 1) for number in numbers}))


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def _resampled(front: Front, count: int, seed: int) -> tuple[Problem, Problem]:
    """The problem that the front was made for, and the same on fresh scenarios."""
    from pareto.catalogue.loading import reload

    remedy = "Build it on other scenarios and give that as fresh (--fresh model.py:function)."
    if not front.source:
        raise InputError(f"This front's problem cannot be loaded again. {remedy}")
    planned = reload(front.source)
    check_unchanged(front, planned)
    if planned.resample is None or planned.stages is None:
        raise InputError(f"This front's problem cannot draw fresh scenarios. {remedy}")
    each = max((planned.stages.of_column >= 0).sum() // len(planned.stages.labels), 1)
    if each * count > MOST_COLUMNS:
        raise InputError(
            f"{count:,} scenarios of this problem make {each * count:,} columns, above the limit "
            f"of {MOST_COLUMNS:,}. Use at most {MOST_COLUMNS // each:,}, with several seeds."
        )
    return planned, planned.resample(count, seed)
