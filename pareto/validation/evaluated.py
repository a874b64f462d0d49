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
    """What `pareto.evaluate` gives. `result[name]` is a kept variable or a further objective's
    outcome, as a Series by plan, scenario and the variable's own labels."""

    # The mean, each measure of risk, and any further objectives.
    objectives: tuple[Objective, ...]
    # By the scenarios' labels. One of probability 0 is left out.
    probabilities: pd.Series
    confidence: float
    # None if the scenarios were the caller's own.
    seed: int | None
    # How far from its best each outcome may be, in its own units.
    gap: float
    # Why some scenarios were not solved; empty if all were.
    reason: str
    _estimator: Estimator
    # For each objective, the plans' own values.
    _in_sample: tuple[Floats, ...]
    _kept: Mapping[str, pd.Series]
    # The labels of the plans that came as one front.
    _fronts: tuple[tuple[Hashable, ...], ...]

    @property
    def complete(self) -> bool:
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row a scenario and a column a plan. It is NaN where the plan
        is infeasible, or the scenario was not solved."""
        return self._by_scenario(self._estimator.measured[0].outcomes)

    @property
    def infeasible(self) -> pd.DataFrame:
        """Laid out as `outcomes`: whether the plan leaves the scenario no feasible recourse."""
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
        """A row a plan. Its estimates are over its feasible scenarios: see `infeasible`."""
        return self._frame.copy()

    def differences(self, baseline: Hashable) -> pd.DataFrame:
        """Each plan less the one with this label, with paired intervals.

        They are over the scenarios in which both are feasible, whose probability is `compared`.
        """
        plans = list(self._estimator.plans)
        if baseline not in plans:
            raise unknown(str(self._estimator.plans.name), baseline, map(str, plans))
        return self._estimator.differences(plans.index(baseline))

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Evaluation:
        """A copy whose figures and tables use these words and units, as `Front.relabel` gives."""
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(
        self,
        columns: int | None = None,
        *,
        baseline: Hashable = None,
        plans: Sequence[Hashable] | None = None,
    ) -> str:
        """The estimates and their intervals as a booktabs `tabular`, one or two IEEE columns wide.

        With a `baseline`, each estimate is followed by its difference from that plan's, and the
        interval is that of the difference. `plans` has the labels of the rows to list.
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

        With a `baseline`, draw each plan's differences from that one. `plans` and `objectives` pick
        those to show. Options: `columns`, `height`, `xlabel`, and without a baseline `ylabel`.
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
        """Write evaluation.csv, .json, .tex, .pdf and .png, and kept-NAME.csv for each variable.

        outcomes.csv has each plan's outcome by scenario, and outcomes.pdf their distributions.
        A `baseline` adds differences.csv, .tex, .pdf and .png.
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
