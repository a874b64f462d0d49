"""The Backtest: how policies fared in the same periods."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.backtesting.entries import INFEASIBLE, NO_PLAN, SOLVED, UNSOLVED, Entry
from pareto.base.caching import cached_property
from pareto.base.labels import Objective, relabelled
from pareto.base.text import TextTable, printable, share
from pareto.base.wording import split_unit, with_unit
from pareto.describe.estimates import Differences, estimates_table
from pareto.describe.notebook import display
from pareto.errors import unknown
from pareto.front import Point
from pareto.program.stages import Goal
from pareto.validation.estimates import Estimator, Measured

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KIND = "backtest"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """What `pareto.backtest` gives. `result[name]` is a variable of the actual problems, or a
    further objective's outcome, as a Series by policy, period and the variable's own labels."""

    # The mean over the periods, their risk under the forecast's measure, and any further ones.
    objectives: tuple[Objective, ...]
    confidence: float
    # Why some periods were not solved; empty if all were.
    reason: str
    # By policy: its state after the last finished period, unless a solver's fault has lost it.
    final_states: Mapping[Hashable, Any]
    _periods: pd.Index
    _policies: pd.Index
    _goals: tuple[Goal, ...]
    # By period and policy.
    _entries: tuple[tuple[Entry, ...], ...]

    @property
    def complete(self) -> bool:
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row a period and a column a policy; NaN unless solved."""
        return self._table(lambda entry: entry.outcome(0))

    @property
    def status(self) -> pd.DataFrame:
        """Laid out as `outcomes`: "solved"; "no plan" if the forecast gave the policy none;
        "infeasible" if its plan could not meet what happened; or "unsolved"."""
        return self._table(lambda entry: entry.status)

    @property
    def infeasible(self) -> pd.DataFrame:
        """Laid out as `outcomes`: whether the status is "no plan" or "infeasible"."""
        return self.status.isin([NO_PLAN, INFEASIBLE])

    @property
    def states(self) -> pd.DataFrame:
        """Laid out as `outcomes`: the state in which each period started."""
        return self._table(lambda entry: entry.state)

    @property
    def failures(self) -> pd.DataFrame:
        """The `status` and `reason` of all that is not solved, by period and policy."""
        return self._records.loc[self._records["status"] != SOLVED, ["status", "reason"]]

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        (periods, policies), failed = self.status.shape, self.infeasible.any(axis=1).sum()
        lacking = f", {failed} with no feasible plan" if failed else ""
        return f"Backtest({policies} policies, {periods} periods{lacking}; {state})"

    def _repr_html_(self) -> str:
        return display(self._about, [self._text_table(None)], self.plot())

    def __getitem__(self, name: str) -> pd.Series:
        further = {goal.objective.name: goal.outcome for goal in self._goals[2:]}
        solved = [(key, entry.solution) for key, entry in self._by_policy() if entry.solution]
        found = [(key, point[name]) for key, point in solved if name in point.variables]
        if name in further and not found:
            table = self._table(lambda entry: entry.outcome(further[name]))
            return table.T.stack().rename(name)
        if not found:
            known = dict.fromkeys(each for _, point in solved for each in point.variables)
            raise unknown("variable", name, [*known, *further])
        keys, values = zip(*found, strict=True)
        index = pd.MultiIndex.from_tuples(keys, names=["policy", "period"])
        if not isinstance(values[0], pd.Series):
            return pd.Series(values, index, name=name)
        return pd.concat(values, keys=index, names=index.names).rename(name)

    def solution(self, period: Hashable, policy: Hashable) -> Point | None:
        """The point of the actual problem, as `carry` got it; None unless that is solved."""
        if period not in self._periods:
            raise unknown("period", period, map(str, self._periods))
        return self._entries[self._periods.get_loc(period)][self._place(policy)].solution

    def to_frame(self) -> pd.DataFrame:
        """A row a policy, with the columns of `Evaluation.to_frame` over the finished periods.

        The mean in sample is what the forecasts promised. `total` sums the finished periods, and
        is NaN for a policy that failed in any. The intervals take periods to be independent.
        """
        return self._frame.copy()

    def differences(self, baseline: Hashable) -> pd.DataFrame:
        """Each policy less the one with this label, with paired intervals.

        They are over the finished periods in which both are feasible, whose share is `compared`.
        """
        return self._estimator.differences(self._place(baseline))

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Backtest:
        """A copy whose figures and tables use these words and units, as `Front.relabel` gives."""
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(self, columns: int | None = None, *, baseline: Hashable = None) -> str:
        """The policies as a booktabs `tabular` for one or two IEEE columns.

        With `baseline`, the intervals are those of each policy's difference from that one.
        """
        from pareto.io.latex import tabular

        return tabular(self._text_table(baseline), columns)

    def plot(self, ax: Axes | None = None, *, baseline: Hashable = None, **options: Any) -> Figure:
        """Draw each policy's running total, or its lead over `baseline`. Failures are marked.

        Options: `xlabel`, `ylabel`, `columns`, `height`.
        """
        from pareto.plots.backtest import plot_backtest

        kind = "cost" if self.objectives[0].sense == "min" else "profit"
        outcomes, quantity = self.outcomes[self._finished], f"Cumulative {kind}"
        if baseline is not None:
            own = outcomes.iloc[:, self._place(baseline)]
            outcomes, quantity = (
                outcomes.sub(own, axis=0),
                f"{quantity} minus {printable(baseline)}",
            )
        title = with_unit(quantity, split_unit(self.objectives[0].heading)[1])
        return plot_backtest(outcomes, self.infeasible[self._finished], title, ax, **options)

    def save(self, folder: str | PathLike[str], *, baseline: Hashable = None) -> Path:
        """Write backtest.csv, .tex, .json, .pdf and .png, and every outcome in periods.csv.

        With `baseline`, the table and figure compare with that policy, as does differences.csv.
        """
        from pareto.io.results import saving
        from pareto.plots import save_figure

        tables = {KIND: self._frame, "periods": self._records}
        if baseline is not None:
            tables["differences"] = self.differences(baseline)
        facts = {key: getattr(self, key) for key in ("complete", "reason", "confidence")}
        facts |= {"periods": len(self._periods), "baseline": baseline}
        latex = {KIND: self.to_latex(baseline=baseline)}
        with saving(folder, KIND, facts, tables, latex) as scratch:
            save_figure(self.plot(baseline=baseline), scratch / KIND)
        return Path(folder)

    @cached_property
    def _finished(self) -> np.ndarray:
        return (self.status != UNSOLVED).any(axis=1).to_numpy()

    @cached_property
    def _estimator(self) -> Estimator:
        def by_policy(table: pd.DataFrame) -> np.ndarray:
            return table.to_numpy()[self._finished].T

        measured = [
            Measured(goal, by_policy(self._table(Entry.outcome, goal.outcome)))
            for goal in self._goals
        ]
        count = int(self._finished.sum())
        chances, infeasible = np.ones(count) / count, by_policy(self.infeasible)
        return Estimator(measured, infeasible, chances, self.confidence, self._policies)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        promised = self._table(lambda entry: entry.promised).mean().to_numpy()
        frame = self._estimator.table([promised, *[None] * (len(self._goals) - 1)])
        return frame.assign(
            unsolved=(self.status == UNSOLVED).sum().to_numpy(),
            total=self.outcomes[self._finished].sum(skipna=False).to_numpy(),
        )

    @cached_property
    def _records(self) -> pd.DataFrame:
        """A row for each period and policy."""
        further = {f"outcome_{goal.objective.name}": goal.outcome for goal in self._goals[2:]}
        rows = [
            {
                "outcome": entry.outcome(0),
                **{name: entry.outcome(number) for name, number in further.items()},
                "promised": entry.promised,
                "state": entry.state.to_dict()
                if isinstance(entry.state, pd.Series)
                else entry.state,
                "status": entry.status,
                "reason": entry.reason,
            }
            for row in self._entries
            for entry in row
        ]
        return pd.DataFrame(rows, pd.MultiIndex.from_product([self._periods, self._policies]))

    @property
    def _about(self) -> str:
        state = f" INCOMPLETE: {self.reason.rstrip('.')}." if self.reason else ""
        return (
            f"Results of {self._finished.sum():,} of {len(self._periods):,} periods. The "
            f"{share(self.confidence)} confidence intervals assume that the periods are "
            f"independent.{state}"
        )

    def _text_table(self, baseline: Hashable) -> TextTable:
        table = estimates_table(
            self._frame, self.objectives, self.confidence, differences=self._less(baseline)
        )
        notes = [note.replace(" scenarios ", " periods ") for note in table.notes]
        return replace(table, notes=notes + [self._about] * (not self.complete))

    def _less(self, baseline: Hashable) -> Differences | None:
        return None if baseline is None else Differences(baseline, self.differences(baseline))

    def _place(self, policy: Hashable) -> int:
        if policy not in (labels := list(self._policies)):
            raise unknown("policy", policy, map(str, labels))
        return labels.index(policy)

    def _by_policy(self) -> Iterator[tuple[tuple[Hashable, Hashable], Entry]]:
        for place, policy in enumerate(self._policies):
            for period, row in zip(self._periods, self._entries, strict=True):
                yield (policy, period), row[place]

    def _table(self, read: Callable[..., Any], *arguments: Any) -> pd.DataFrame:
        # Cell by cell, since a state may be an array itself.
        cells = np.empty((len(self._periods), len(self._policies)), dtype=object)
        for row, column in np.ndindex(cells.shape):
            cells[row, column] = read(self._entries[row][column], *arguments)
        return pd.DataFrame(cells, self._periods, self._policies).infer_objects()
