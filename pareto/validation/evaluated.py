"""The Evaluation: how plans fare side by side in the same scenarios."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Objective, relabelled
from pareto.base.text import TextTable, evenly, share
from pareto.describe.estimates import Differences, estimates_table, rows_of
from pareto.describe.notebook import display
from pareto.errors import InputError, unknown
from pareto.validation.estimates import Estimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.plots.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation:
    """The result of :func:`pareto.evaluate`: how several plans fare in the same scenarios.

    ``result[name]`` gives a variable that was listed in ``keep``, or the outcome of a further
    objective. It is a Series indexed by plan, scenario and the variable's own labels.

    Attributes
    ----------
    objectives : tuple of Objective
        What is estimated: the mean, each measure of risk, and any further objectives.
    probabilities : pandas.Series
        The scenarios' probabilities, by label. Scenarios of probability 0 are left out.
    confidence : float
        The level of the confidence intervals.
    seed : int or None
        The seed from which the scenarios were drawn; None if they were given.
    gap : float
        How far each outcome may be from its optimum, in the units of the cost.
    reason : str
        Why some scenarios were not solved; empty if all were.
    """

    objectives: tuple[Objective, ...]
    probabilities: pd.Series
    confidence: float
    seed: int | None
    gap: float
    reason: str
    _estimator: Estimator
    # For each objective, the plans' own values.
    _in_sample: tuple[Floats, ...]
    _kept: Mapping[str, pd.Series]
    # The labels of the plans that came as one front.
    _fronts: tuple[tuple[Hashable, ...], ...]

    @property
    def complete(self) -> bool:
        """Whether every scenario was solved for every plan."""
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row for each scenario and a column for each plan.

        It is NaN where the plan is infeasible, or the scenario was not solved.
        """
        return self._by_scenario(self._estimator.measured[0].outcomes)

    @property
    def infeasible(self) -> pd.DataFrame:
        """Whether a plan has no feasible recourse in a scenario, laid out as :attr:`outcomes`."""
        return self._by_scenario(self._estimator.infeasible)

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        plans, scenarios = self._estimator.infeasible.shape
        return f"Evaluation({plans} plans, {scenarios} scenarios; {state})"

    def _repr_html_(self) -> str:
        plans, scenarios = self._estimator.infeasible.shape
        about = f"{plans:,} plan{'s' * (plans != 1)} on {scenarios:,} scenarios."
        return display(about, [self._table()], self.plot())

    def __getitem__(self, name: str) -> pd.Series:
        if name in self._kept:
            return self._kept[name].copy()
        further = {each.name: each for each in self._estimator.measured if each.goal.outcome}
        if name not in further:
            names = ", ".join([*self._kept, *further]) or "none"
            raise InputError(
                f"{name!r} was not kept; give keep=[{name!r}]. This result has: {names}."
            )
        return self._by_scenario(further[name].outcomes).T.stack().rename(name)

    def to_frame(self) -> pd.DataFrame:
        """List each plan's estimates.

        The estimates cover only the scenarios in which the plan is feasible, so read them together
        with the column ``infeasible``. A plan with unsolved scenarios has no estimates.

        Returns
        -------
        pandas.DataFrame
            A row for each plan, with these columns:

            - ``NAME``, ``NAME_low`` and ``NAME_high``: each objective's estimate and its confidence
              interval;
            - ``NAME_in_sample``: the value on the plan's own front, or NaN;
            - ``infeasible``, ``infeasible_low`` and ``infeasible_high``: the probability that the
              plan has no feasible recourse, and its interval;
            - ``unsolved``: the number of scenarios that were not solved.
        """
        return self._frame.copy()

    def differences(self, baseline: Hashable) -> pd.DataFrame:
        """Estimate each plan's objectives minus those of a baseline plan.

        Both plans meet the same scenarios, so these paired intervals are usually much narrower than
        those of :meth:`to_frame`. They cover only the scenarios in which both plans are feasible.

        Parameters
        ----------
        baseline : hashable
            The label of the plan to subtract.

        Returns
        -------
        pandas.DataFrame
            A row for each plan, with ``NAME``, ``NAME_low`` and ``NAME_high`` for each objective.
            ``compared`` is the total probability of the scenarios that were used.
        """
        plans = list(self._estimator.plans)
        if baseline not in plans:
            raise unknown(str(self._estimator.plans.name), baseline, map(str, plans))
        return self._estimator.differences(plans.index(baseline))

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Evaluation:
        """Change the objectives' labels and units in figures and tables.

        Parameters
        ----------
        labels, units : dict of str to str, optional
            As for :meth:`Front.relabel`.

        Returns
        -------
        Evaluation
            A copy with the new labels.
        """
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(
        self,
        columns: int | None = None,
        *,
        baseline: Hashable = None,
        plans: Sequence[Hashable] | None = None,
    ) -> str:
        """Write the estimates and their intervals as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, optional
            The table's width, in columns of an IEEE page. By default it is 1 if the table fits.
        baseline : hashable, optional
            A plan's label. Each estimate is then followed by its difference from that plan's, and
            the interval is that of the difference.
        plans : list, optional
            The labels of the plans to list. By default it is all that fit on a page.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        from pareto.io.latex import tabular

        return tabular(self._table(baseline, plans), columns)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        baseline: Hashable = None,
        plans: Sequence[Hashable] | None = None,
        objectives: Sequence[str] | None = None,
        **options: Any,
    ) -> Figure:
        """Draw each plan's risk, and any further objective, against its mean.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in, if the figure has a single panel. By default a new figure is made.
        baseline : hashable, optional
            A plan's label. The figure then shows each plan's differences from that one instead.
        plans : list, optional
            The labels of the plans to show.
        objectives : list of str, optional
            The names of the objectives to show.
        **options
            ``columns``, ``height``, ``xlabel`` and, without a baseline, ``ylabel``, as for
            :func:`pareto.plots.plot_fronts`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots.estimates import picked, plot_estimates, plot_intervals

        goals, level = picked(self.objectives, objectives), self.confidence
        table = self._frame if baseline is None else self.differences(baseline)
        table = table if plans is None else table.iloc[rows_of(table, plans)]
        if baseline is not None:
            return plot_intervals(table, goals, level, ax, baseline=baseline, **options)
        fronts: dict[str, list[int]] = {}
        of_fronts = {label for labels in self._fronts for label in labels}
        for place, label in enumerate(table.index):
            if label in of_fronts:
                fronts.setdefault(str(label).rpartition("[")[0] or "Front", []).append(place)
        return plot_estimates(table, goals, level, ax, fronts=fronts, **options)

    def save(self, folder: str | PathLike[str], *, baseline: Hashable = None) -> Path:
        """Save the tables and figures.

        The estimates go to evaluation.csv, .json, .tex, .pdf and .png. Each plan's outcome in each
        scenario goes to outcomes.csv, their distributions to outcomes.pdf and .png, and each kept
        variable to kept-NAME.csv.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.
        baseline : hashable, optional
            A plan's label. The differences from it go to differences.csv, .tex, .pdf and .png.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from pareto.io.folders import folder_names
        from pareto.io.results import saving
        from pareto.plots import plot_distribution, save_figure

        tables = {"evaluation": self._frame, "outcomes": self._listed()}
        for name, stem in folder_names(self._kept).items():
            tables[f"kept-{stem}"] = self._kept[name].to_frame()
        latex = {"evaluation": self.to_latex()}
        figures = {"evaluation": self.plot(), "outcomes": plot_distribution(self, cdf=True)}
        if baseline is not None:
            tables["differences"] = self.differences(baseline)
            latex["differences"] = self.to_latex(baseline=baseline)
            if len(self._frame) > 1:
                figures["differences"] = self.plot(baseline=baseline)
        keys = ("complete", "reason", "confidence", "seed", "gap")
        facts = {key: getattr(self, key) for key in keys}
        facts |= {"scenarios": self.probabilities.size, "baseline": baseline}
        facts["objectives"] = [vars(objective) for objective in self.objectives]
        with saving(folder, "evaluation", facts, tables, latex) as scratch:
            for stem, page in figures.items():
                save_figure(page, scratch / stem)
        return Path(folder)

    def _table(
        self,
        baseline: Hashable = None,
        labels: Sequence[Hashable] | None = None,
        frame: pd.DataFrame | None = None,
    ) -> TextTable:
        """A validation gives its own `frame`, and also shows its values in sample."""
        notes = [f"On {self.probabilities.size:,} scenarios."]
        notes += [f"Incomplete: {self.reason.rstrip('.')}."] * bool(self.reason)
        return estimates_table(
            self._frame if frame is None else frame,
            self.objectives,
            self.confidence,
            differences=self._differences(baseline),
            labels=labels,
            in_sample=frame is not None and baseline is None,
            notes=notes,
        )

    def _differences(self, baseline: Hashable) -> Differences | None:
        return None if baseline is None else Differences(baseline, self.differences(baseline))

    def _listed(self) -> pd.DataFrame:
        """A row for each plan and scenario."""
        estimator, labels = self._estimator, self.probabilities.index
        plans, outcomes = estimator.plans, estimator.measured[0].outcomes
        places = np.tile(np.arange(labels.size), plans.size)
        states = np.where(np.isnan(outcomes), "unsolved", "solved")
        further = [each for each in estimator.measured if each.goal.outcome]
        columns = {
            plans.name: plans.repeat(labels.size),
            "scenario": places,
            "probability": estimator.probabilities[places],
            "outcome": outcomes.ravel(),
            "status": np.where(estimator.infeasible, "infeasible", states).ravel(),
            "label": labels[places],
        }
        return pd.DataFrame(columns | {f"outcome_{e.name}": e.outcomes.ravel() for e in further})

    def _distributions(
        self, labels: Sequence[Hashable] | None, chosen: Hashable, most: int
    ) -> tuple[Objective, list[Distribution]]:
        from pareto.plots.axes import plain
        from pareto.plots.distribution import Distribution

        frame, estimator = self._frame, self._estimator
        special = [] if chosen is None else rows_of(frame, [chosen])
        if labels is not None:
            places = rows_of(frame, labels)
        else:
            # Of a front among the plans, only its ends.
            inner = {label for labels in self._fronts for label in labels[1:-1]}
            outer = [place for place, label in enumerate(frame.index) if label not in inner]
            places = sorted(evenly(outer, most - len(special)))
        levels = {"Mean": self.objectives[0].name} | {
            each.goal.measure.title: each.name
            for each in estimator.measured[1:]
            if each.goal.measure.is_level and not each.goal.outcome
        }
        found = []
        for place in dict.fromkeys([*places, *special]):
            label, row = frame.index[place], frame.iloc[place]
            name = f"{str(frame.index.name).capitalize()} {label}"
            name = name if isinstance(label, int | np.integer) else str(label)
            # Scenarios that solve quickly are no fair sample.
            used = ~estimator.infeasible[place] & (row["unsolved"] == 0)
            notes = ["chosen"] * (place in special) + ["unfinished"] * int(row["unsolved"] > 0)
            notes += [f"{share(row['infeasible'])} infeasible"] * int(row["infeasible"] > 0)
            chances = estimator.probabilities[used]
            found.append(
                Distribution(
                    plain(name, 48) + f" ({', '.join(notes)})" * bool(notes),
                    estimator.measured[0].outcomes[place, used],
                    chances / (chances.sum() or 1.0),
                    {title: row[column] for title, column in levels.items()},
                    place in special,
                )
            )
        return self.objectives[0], found

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self._estimator.table(self._in_sample)

    def _by_scenario(self, table: Floats | pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(table.T, self.probabilities.index, self._estimator.plans)
