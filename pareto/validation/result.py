"""The Validation: how a front's plans fare on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.base.caching import cached_property
from pareto.base.labels import Flags, Floats, Objective
from pareto.describe.notebook import validation_html
from pareto.errors import InputError, unknown
from pareto.front import Front
from pareto.program.program import mean_and_risk
from pareto.risk.measure import RiskMeasure
from pareto.validation.estimates import Estimator, Measured
from pareto.validation.evaluated import Evaluation
from pareto.validation.true_gap import TrueGaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.plots.distribution import Distribution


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
    # The fresh scenarios are this many independent samples, one after another; 0 if not asked for.
    replications: int = 0
    true_gaps: TrueGaps | None = None
    # From `converge`: a row a round, with its scenarios and the largest true gap.
    rounds: pd.DataFrame | None = None
    # The fresh scenarios' labels.
    labels: pd.Index | None = None
    # The objectives after the mean and the risk, each with the points' own values.
    _further: tuple[tuple[Measured, Floats], ...] = ()

    @property
    def scenarios(self) -> int:
        """How many scenarios the front itself was built on."""
        return 0 if self.front.probabilities is None else self.front.probabilities.size

    @property
    def band(self) -> pd.DataFrame:
        """The confidence band for the true front, a row for each weighted sum of the objectives.

        No plan's real sum is below `low`, and some plan's is at most `high`.
        """
        if self.true_gaps is None:
            raise InputError("A band needs two or more finished replications; give replications=.")
        band = self.true_gaps.band * np.r_[self.front.signs, 1, 1]
        weights = [f"weight_on_{name}" for name in self.front.names]
        return pd.DataFrame(band, columns=[*weights, "low", "high"])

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
        """A row a point. Its estimates are over the feasible scenarios: see `infeasible`."""
        return self._frame.copy()

    def differences(self, point: int) -> pd.DataFrame:
        """Each point less the one with this number, as `Evaluation.differences` gives them."""
        if point not in self.points:
            raise unknown("point", point, map(str, self.points))
        return self._estimator.differences(self.points.index(point))

    @property
    def _estimator(self) -> Estimator:
        goals = mean_and_risk(self.front.objectives[0].sense, self.measure)
        pairs = zip(goals, self.front.objectives, strict=False)
        measured = [Measured(replace(goal, objective=own), self.outcomes) for goal, own in pairs]
        measured += [each for each, _ in self._further]
        points = pd.Index(self.points, name="point")
        return Estimator(measured, self.infeasible, self.probabilities, self.confidence, points)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        names, own = self.front.names, self.front.values[list(self.points), :2].T
        frame = self._estimator.table([*own, *(values for _, values in self._further)])
        if not self.replications:
            return frame
        values = frame[list(names[:2])].to_numpy() * self.front.signs
        values[self.infeasible.any(axis=1)] = np.inf
        beaten = (values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)
        gaps = np.nan if self.true_gaps is None else self.true_gaps.gaps
        return frame.assign(true_gap=gaps, dominated=beaten.any(axis=0))

    @cached_property
    def _evaluation(self) -> Evaluation:
        """The same outcomes, for the tables and figures that both results have."""
        estimator, labelled = (
            self._estimator,
            dict(zip(self.front.names, self.front.objectives, strict=True)),
        )
        return Evaluation(
            objectives=tuple(labelled.get(e.name, e.goal.objective) for e in estimator.measured),
            probabilities=pd.Series(self.probabilities, self.labels),
            confidence=self.confidence,
            seed=self.seed,
            gap=self.gap,
            reason=self.reason,
            _estimator=estimator,
            _in_sample=tuple(self._frame[f"{e.name}_in_sample"] for e in estimator.measured),
            _kept={},
            _fronts=(self.points,),
        )

    def _distributions(
        self, labels: Sequence[int] | None, chosen: Any, most: int
    ) -> tuple[Objective, list[Distribution]]:
        from pareto.plots.layers import chosen_place

        return self._evaluation._distributions(labels, chosen_place(self.front, chosen), most)

    def to_latex(
        self,
        columns: int | None = None,
        *,
        baseline: int | None = None,
        points: Sequence[int] | None = None,
    ) -> str:
        """Each objective in and out of sample, as a booktabs `tabular` of 1 or 2 IEEE columns.

        With a point's number as `baseline`, it has the differences from that point instead of the
        values in sample. `points` numbers those to list.
        """
        from pareto.io.latex import tabular

        return tabular(self._evaluation._table(baseline, points, self._frame), columns)

    def plot(
        self, ax: Axes | None = None, *, baseline: int | None = None, **options: Any
    ) -> Figure:
        """Draw the estimates beside the front, or their differences from the point `baseline`.

        Options: `objectives`, `columns`, `height`, `xlabel`, and without a baseline `ylabel`.
        """
        from pareto.plots.validation import plot_validation

        if baseline is not None:
            return self._evaluation.plot(ax, baseline=baseline, **options)
        band = None if self.true_gaps is None else self.band
        return plot_validation(self.front, self._frame, self.confidence, ax, band=band, **options)

    def plot_rounds(self, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the true gap of each round of `converge` against its number of scenarios."""
        from pareto.plots.validation import plot_rounds

        if self.rounds is None:
            raise InputError("Only the result of pareto.converge has rounds.")
        return plot_rounds(self.rounds, ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write validation.csv, .json, .tex, .pdf and .png, and each outcome in scenarios.csv."""
        from pareto.io.results import saving
        from pareto.io.validations import FILES
        from pareto.plots import save_figure

        tables = {"validation": self._frame, "scenarios": self._evaluation._listed()}
        if self.true_gaps is not None:
            tables["band"] = self.band
        if self.rounds is not None:
            tables["rounds"] = self.rounds
        keys = ("complete", "reason", "confidence", "seed", "gap", "replications")
        facts = {"scenarios": self.probabilities.size, **{key: getattr(self, key) for key in keys}}
        latex = {"validation": self.to_latex()}
        with saving(folder, "validation", facts, tables, latex, unlisted=FILES) as scratch:
            save_figure(self.plot(), scratch / "validation")
            if self.rounds is not None:
                save_figure(self.plot_rounds(), scratch / "rounds")
        return Path(folder)
