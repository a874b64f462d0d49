"""The Validation: how a front's plans fare on scenarios that they were not made for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.base.branching import Branching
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
    """The result of :func:`pareto.validate` and :func:`pareto.converge`.

    Attributes
    ----------
    front : Front
        The front whose plans were tried.
    points : tuple of int
        The numbers of those points.
    outcomes : numpy.ndarray
        The cost or profit, with a row for each of ``points`` and a column for each fresh scenario.
        It is NaN where the plan is infeasible, or the scenario was not solved.
    infeasible : numpy.ndarray
        Whether the plan has no feasible recourse in the scenario, laid out as ``outcomes``.
    probabilities : numpy.ndarray
        The fresh scenarios' probabilities. With a pool they differ widely, so weigh by them.
    measure : RiskMeasure
        The measure of risk.
    confidence : float
        The level of the confidence intervals and the true gaps.
    seed : int or None
        The seed from which the scenarios were drawn; None if they were given.
    gap : float
        How far each outcome may be from its optimum, in the units of the cost.
    reason : str
        Why the result is incomplete; empty if it is complete.
    replications : int
        The fresh scenarios are this many independent samples, one after another; 0 if none were
        asked for.
    true_gaps : TrueGaps or None
        The arrays behind the columns on true gaps in :meth:`to_frame`.
    rounds : pandas.DataFrame or None
        From :func:`pareto.converge`: a row for each round, with its scenarios, largest true gap,
        confidence and seconds.
    labels : pandas.Index or None
        The fresh scenarios' labels.
    pool : int or None
        The size of the pool from which each replication was stratified; None for plain samples.
    """

    front: Front
    points: tuple[int, ...]
    outcomes: Floats
    infeasible: Flags
    probabilities: Floats
    measure: RiskMeasure
    confidence: float
    seed: int | None
    gap: float
    reason: str
    replications: int = 0
    true_gaps: TrueGaps | None = None
    rounds: pd.DataFrame | None = None
    labels: pd.Index | None = None
    pool: int | None = None
    # The objectives after the mean and the risk, each with the points' own values.
    _further: tuple[tuple[Measured, Floats], ...] = ()
    # The number of scenarios in each replication.
    _sizes: tuple[int, ...] = ()
    # The fresh tree, if it has more than two stages.
    _branching: Branching | None = None

    @property
    def scenarios(self) -> int:
        """How many scenarios the front itself was built on."""
        return 0 if self.front.probabilities is None else self.front.probabilities.size

    @property
    def ranges(self) -> Floats | None:
        """What each `true_gap` is a share of: a range for each objective, in its own units.

        They are the mean ranges of the replications' own fronts. None without true gaps.
        """
        return None if self.true_gaps is None else self.true_gaps.ranges

    @property
    def band(self) -> pd.DataFrame:
        """The confidence band for the true front, a row for each weighted sum of the objectives.

        The best real value of that sum lies between `low` and `high`. The first and last rows are
        each objective alone, with the weight 1 and in its own units. The other sums are minimised,
        so a profit has a negative weight in them.
        """
        if self.true_gaps is None:
            raise InputError("A band needs two or more finished replications; give replications=.")
        band = self.true_gaps.band * np.r_[self.front.signs, 1, 1]
        is_profit = ~band[:, :2].all(axis=1) & (band[:, :2].sum(axis=1) < 0)
        band[is_profit] = -band[is_profit][:, [0, 1, 3, 2]]
        weights = [f"weight_on_{name}" for name in self.front.names]
        return pd.DataFrame(band + 0.0, columns=[*weights, "low", "high"])

    @property
    def complete(self) -> bool:
        """Whether every scenario was solved; and from `converge`, whether the goal was met."""
        return not self.reason

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        return (
            f"Validation({len(self.points)} points, {self.probabilities.size} scenarios; {state})"
        )

    _repr_html_ = validation_html

    def to_frame(self) -> pd.DataFrame:
        """List each point's estimates, over the scenarios in which its plan is feasible.

        Returns
        -------
        pandas.DataFrame
            A row for each point. Each objective has the columns ``NAME_in_sample``, ``NAME``,
            ``NAME_low`` and ``NAME_high``; then come ``infeasible`` and ``unsolved``. Replications
            add ``true_gap``, ``dominated``, ``depth``, ``true_gap_NAME`` and ``regret_NAME``.
        """
        return self._frame.copy()

    def differences(self, point: int) -> pd.DataFrame:
        """Compare every point with one of them, on the same scenarios.

        Parameters
        ----------
        point : int
            The number of the point to subtract.

        Returns
        -------
        pandas.DataFrame
            Each point's objectives minus that one's, with paired confidence intervals, as from
            :meth:`pareto.Evaluation.differences`.
        """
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
        strata = self._sizes if self.pool and len(self._sizes) > 1 else ()
        return Estimator(
            measured,
            self.infeasible,
            self.probabilities,
            self.confidence,
            points,
            strata,
            self._branching,
        )

    @cached_property
    def _frame(self) -> pd.DataFrame:
        names, own = self.front.names, self.front.values[list(self.points), :2].T
        frame = self._estimator.table([*own, *(values for _, values in self._further)])
        if not self.replications:
            return frame
        values = frame[list(names[:2])].to_numpy() * self.front.signs
        values[self.infeasible.any(axis=1)] = np.inf
        beaten = (values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)
        gaps = depths = np.full(len(frame), np.nan)
        ranges, regrets = np.full(2, np.nan), np.full((len(frame), 2), np.nan)
        if (found := self.true_gaps) is not None:
            gaps, depths, ranges, regrets = found.gaps, found.depths, found.ranges, found.regrets
        labels = [f"{kind}_{name}" for kind in ("true_gap", "regret") for name in names]
        units = pd.DataFrame(np.c_[np.outer(gaps, ranges), regrets], frame.index, labels)
        return frame.assign(true_gap=gaps, dominated=beaten.any(axis=0), depth=depths).join(units)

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
        """Write each objective in and out of sample as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, optional
            The width to fit, in IEEE columns.
        baseline : int, optional
            A point's number. The table then has the differences from that point, in place of the
            values in sample.
        points : list of int, optional
            The numbers of the points to list.

        Returns
        -------
        str
            A booktabs ``tabular``.
        """
        from pareto.io.latex import tabular

        return tabular(self._evaluation._table(baseline, points, self._frame), columns)

    def plot(
        self, ax: Axes | None = None, *, baseline: int | None = None, **options: Any
    ) -> Figure:
        """Draw the estimates beside the front, with the band for the true front if there is one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        baseline : int, optional
            A point's number. The figure then shows the differences from that point.
        **options
            ``objectives``, ``columns``, ``height``, ``xlabel``, and without a baseline ``ylabel``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from pareto.plots.validation import plot_validation

        if baseline is not None:
            return self._evaluation.plot(ax, baseline=baseline, **options)
        band = None if self.true_gaps is None else self.true_gaps.band
        return plot_validation(self.front, self._frame, self.confidence, ax, band=band, **options)

    def plot_rounds(self, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw the true gap of each round of `converge` against its number of scenarios.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        **options
            ``columns`` and ``height``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from pareto.plots.validation import plot_rounds

        if self.rounds is None:
            raise InputError("Only the result of pareto.converge has rounds.")
        return plot_rounds(self.rounds, ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write validation.csv, .json, .tex, .pdf and .png, and each outcome in scenarios.csv.

        Parameters
        ----------
        folder : path
            Where to write. Any band and rounds are written there too.

        Returns
        -------
        pathlib.Path
            That folder.
        """
        from pareto.io.results import saving
        from pareto.io.validations import FILES
        from pareto.plots import save_figure

        tables = {"validation": self._frame, "scenarios": self._evaluation._listed()}
        if self.true_gaps is not None:
            tables["band"] = self.band
        if self.rounds is not None:
            tables["rounds"] = self.rounds
        keys = ("complete", "reason", "confidence", "seed", "gap", "replications", "pool")
        facts = {"scenarios": self.probabilities.size, **{key: getattr(self, key) for key in keys}}
        if self.ranges is not None:
            facts["ranges"] = dict(zip(self.front.names, self.ranges.tolist(), strict=True))
        latex = {"validation": self.to_latex()}
        with saving(folder, "validation", facts, tables, latex, unlisted=FILES) as scratch:
            save_figure(self.plot(), scratch / "validation")
            if self.rounds is not None:
                save_figure(self.plot_rounds(), scratch / "rounds")
        return Path(folder)
