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
    """The result of :func:`pareto.backtest`: how several policies fared in the same periods.

    ``result[name]`` gives a variable of the actual problems, or the outcome of a further objective.
    It is a Series indexed by policy, period and the variable's own labels.

    Attributes
    ----------
    objectives : tuple of Objective
        What is estimated over the periods: the mean, the forecast's measure of risk, and any
        further objectives. A :class:`Robust` measure gives way to its plain one.
    confidence : float
        The level of the confidence intervals.
    reason : str
        Why some periods were not solved; empty if all were.
    final_states : dict
        Each policy's state after the last finished period. A policy is missing if a solver's
        failure left its state unknown.
    """

    objectives: tuple[Objective, ...]
    confidence: float
    reason: str
    final_states: Mapping[Hashable, Any]
    _periods: pd.Index
    _policies: pd.Index
    _goals: tuple[Goal, ...]
    # By period and policy.
    _entries: tuple[tuple[Entry, ...], ...]

    @property
    def complete(self) -> bool:
        """Whether nothing was left unsolved. Some periods may still have had no feasible plan."""
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row for each period and a column for each policy.

        It is NaN wherever :attr:`status` is not ``"solved"``.
        """
        return self._table(lambda entry: entry.outcome(0))

    @property
    def status(self) -> pd.DataFrame:
        """What became of each period and policy, laid out as :attr:`outcomes`.

        - ``"solved"``: the plan was carried out.
        - ``"no plan"``: the policy found no plan for the forecast.
        - ``"infeasible"``: the plan had no feasible recourse in the actual problem.
        - ``"unsolved"``: the run stopped first, or the solver failed.
        """
        return self._table(lambda entry: entry.status)

    @property
    def infeasible(self) -> pd.DataFrame:
        """Whether the status is ``"no plan"`` or ``"infeasible"``, laid out as :attr:`outcomes`."""
        return self.status.isin([NO_PLAN, INFEASIBLE])

    @property
    def states(self) -> pd.DataFrame:
        """The state in which each period started, laid out as :attr:`outcomes`."""
        return self._table(lambda entry: entry.state)

    @property
    def failures(self) -> pd.DataFrame:
        """The ``status`` and ``reason`` of each period and policy that is not ``"solved"``."""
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
        """Get the full solution of one policy in one period.

        Parameters
        ----------
        period, policy : hashable
            Their labels.

        Returns
        -------
        Point or None
            The solution of the actual problem, as ``carry`` received it. None unless the status is
            ``"solved"``.
        """
        if period not in self._periods:
            raise unknown("period", period, map(str, self._periods))
        return self._entries[self._periods.get_loc(period)][self._place(policy)].solution

    def to_frame(self) -> pd.DataFrame:
        """List each policy's estimates over the finished periods.

        The confidence intervals assume that the periods are independent.

        Returns
        -------
        pandas.DataFrame
            A row for each policy, with columns as in :meth:`Evaluation.to_frame`. The mean in
            sample is what the forecasts promised. ``total`` is the sum of the outcomes; it is NaN
            for a policy that failed in any finished period.
        """
        return self._frame.copy()

    def differences(self, baseline: Hashable) -> pd.DataFrame:
        """Estimate each policy's objectives minus those of a baseline, with paired intervals.

        Only the finished periods in which both policies are feasible are used.

        Parameters
        ----------
        baseline : hashable
            The label of the policy to subtract.

        Returns
        -------
        pandas.DataFrame
            A row for each policy, with ``NAME``, ``NAME_low`` and ``NAME_high`` for each objective.
            ``compared`` is the share of the finished periods that were used.
        """
        return self._estimator.differences(self._place(baseline))

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Backtest:
        """Change the objectives' labels and units in figures and tables.

        Parameters
        ----------
        labels, units : dict of str to str, optional
            As for :meth:`Front.relabel`.

        Returns
        -------
        Backtest
            A copy with the new labels.
        """
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(self, columns: int | None = None, *, baseline: Hashable = None) -> str:
        """Write the policies' estimates as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, optional
            The table's width, in columns of an IEEE page. By default it is 1 if the table fits.
        baseline : hashable, optional
            A policy's label. Each estimate is then followed by its difference from that policy's,
            and the interval is that of the difference.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        from pareto.io.latex import tabular

        return tabular(self._text_table(baseline), columns)

    def plot(self, ax: Axes | None = None, *, baseline: Hashable = None, **options: Any) -> Figure:
        """Draw each policy's cumulative cost or profit. Periods with no feasible plan are marked.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        baseline : hashable, optional
            A policy's label. Its outcomes are subtracted from those of every policy.
        **options
            ``columns``, ``height``, ``xlabel`` and ``ylabel``, as for
            :func:`pareto.plots.plot_fronts`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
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
        """Save backtest.csv, .json, .tex, .pdf and .png, and every outcome in periods.csv.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.
        baseline : hashable, optional
            A policy's label. The LaTeX table and the figure then show the differences from it,
            which also go to differences.csv.

        Returns
        -------
        pathlib.Path
            The folder.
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
