"""The ValueOfInformation: plans made with less and with more knowledge, side by side."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.base.caching import cached_property
from pareto.base.labels import Floats, Objective, relabelled
from pareto.base.text import TextTable
from pareto.describe.information import (
    MEAN_VALUE,
    STOCHASTIC,
    WAIT_AND_SEE,
    amount,
    information_table,
)
from pareto.describe.notebook import display
from pareto.risk import RiskMeasure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The stem of a saved result's own files, and its other files.
KIND, FILES = "value", ("value-outcomes.csv", "mean-value-plan.csv")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValueOfInformation:
    """The result of :func:`pareto.value_of_information`.

    Amounts are in the units of the cost or profit. One that does not exist, or was not solved for,
    is NaN; ``notes`` or ``reason`` then says why.

    Attributes
    ----------
    objectives : tuple of Objective
        The mean and the risk.
    mean_value_plan : dict or None
        The mean-value plan's values by first-stage variable, as :func:`pareto.evaluate` takes a
        plan. None if there is no such plan.
    ev : float
        The optimum of the mean-value problem (EV): what its plan would give in the mean scenario.
    probabilities : pandas.Series
        The scenarios' probabilities, by label. Scenarios of probability 0 are left out.
    notes : tuple of str
        How the mean-value plan was found, and any cautions about the values.
    reason : str
        Why some problems were not solved; empty if all were.
    """

    objectives: tuple[Objective, ...]
    mean_value_plan: dict[str, Any] | None
    ev: float
    probabilities: pd.Series
    notes: tuple[str, ...]
    reason: str
    _outcomes: pd.DataFrame
    _measure: RiskMeasure
    # By plan: how much better its true expected outcome may be.
    _gaps: Mapping[str, float]
    # Whether the recourse problem was solved to the gap that was asked for.
    _finished: bool
    # Whether the mean-value plan is infeasible in any scenario, even one of probability 0.
    _fails: bool
    _warnings: tuple[str, ...]

    @property
    def vss(self) -> float:
        """The value of the stochastic solution: how much better RP is than EEV."""
        return self._cell(STOCHASTIC, "vss")

    @property
    def evpi(self) -> float:
        """The expected value of perfect information: how much better WS is than RP."""
        return self._cell(STOCHASTIC, "evpi")

    @property
    def wait_and_see(self) -> float:
        """The expected outcome if each scenario is known before the first stage is decided (WS)."""
        return self._cell(WAIT_AND_SEE, self.objectives[0].name)

    @property
    def rp(self) -> float:
        """The optimum of the recourse problem (RP): the best expected outcome of any one plan."""
        return self._cell(STOCHASTIC, self.objectives[0].name)

    @property
    def eev(self) -> float:
        """The expected outcome of the mean-value plan (EEV); infinite if it is ever infeasible."""
        return self._cell(MEAN_VALUE, self.objectives[0].name)

    @property
    def infeasible(self) -> float:
        """The probability that the mean-value plan leaves no feasible recourse."""
        return self._cell(MEAN_VALUE, "infeasible")

    @property
    def vss_bounds(self) -> tuple[float, float]:
        """Proven lower and upper bounds on the VSS. They differ if a MILP was solved to a gap."""
        return self._bounds(MEAN_VALUE, STOCHASTIC)

    @property
    def evpi_bounds(self) -> tuple[float, float]:
        """Proven lower and upper bounds on the EVPI. They differ if a MILP was solved to a gap."""
        return self._bounds(STOCHASTIC, WAIT_AND_SEE)

    @property
    def complete(self) -> bool:
        """Whether every problem was solved."""
        return not self.reason

    @property
    def outcomes(self) -> pd.DataFrame:
        """The cost or profit, with a row for each scenario and a column for each plan.

        It is infinite where the plan is infeasible or the scenario is unbounded, and NaN where the
        scenario was not solved.
        """
        return self._outcomes.copy()

    def __repr__(self) -> str:
        state = "complete" if self.complete else f"incomplete: {self.reason}"
        return (
            f"ValueOfInformation(vss={self.vss:.7g}, evpi={self.evpi:.7g}, "
            f"{len(self.probabilities)} scenarios; {state})"
        )

    def _repr_html_(self) -> str:
        return display(self._about(), [self._table()], self.plot())

    def to_frame(self) -> pd.DataFrame:
        """List the plans side by side.

        Returns
        -------
        pandas.DataFrame
            The rows are ``"wait_and_see"``, ``"stochastic"``, ``"mean_value"`` and then any points.
            The columns are:

            - the mean and the risk;
            - ``vss`` and ``evpi``, and the same comparisons in the risk, such as ``vss_cvar``;
            - ``infeasible``, the probability that the plan has no feasible recourse;
            - ``gap``, how much better the mean might be if it were solved exactly.
        """
        return self._frame.copy()

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> ValueOfInformation:
        """Change the objectives' labels and units in figures and tables.

        Parameters
        ----------
        labels, units : dict of str to str, optional
            As for :meth:`Front.relabel`.

        Returns
        -------
        ValueOfInformation
            A copy with the new labels.
        """
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def to_latex(self, columns: int | None = None) -> str:
        """Write the plans and their values as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, optional
            The table's width, in columns of an IEEE page. By default it is 1 if the table fits.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        from pareto.io.latex import tabular

        return tabular(self._table(), columns)

    def plot(self, ax: Axes | None = None, **options: Any) -> Figure:
        """Draw each plan's risk against its mean, with the VSS and the EVPI marked as brackets.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        **options
            ``columns``, ``height``, ``xlabel`` and ``ylabel``, as for
            :func:`pareto.plots.plot_fronts`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots.information import plot_information

        return plot_information(self._frame, self.objectives, ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Save the tables and the figure.

        The values go to value.csv, .json, .tex, .pdf and .png. Each plan's outcome in each scenario
        goes to value-outcomes.csv, and the mean-value plan to mean-value-plan.csv.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from pareto.io.results import saving
        from pareto.plots import save_figure

        outcomes = self._outcomes.rename(columns=str)
        outcomes.insert(0, "probability", self.probabilities.to_numpy())
        tables = {KIND: self._frame, "value-outcomes": outcomes}
        if self.mean_value_plan is not None:
            tables["mean-value-plan"] = _listed(self.mean_value_plan)
        keys = "vss evpi vss_bounds evpi_bounds wait_and_see rp eev ev infeasible complete reason"
        facts = {key: getattr(self, key) for key in keys.split()}
        facts |= {"scenarios": self.probabilities.size, "notes": list(self.notes)}
        facts = {key: list(v) if isinstance(v, tuple) else v for key, v in facts.items()}
        facts["objectives"] = [vars(objective) for objective in self.objectives]
        with saving(folder, KIND, facts, tables, {KIND: self.to_latex()}) as scratch:
            save_figure(self.plot(), scratch / KIND)
        return Path(folder)

    def _about(self) -> str:
        return (
            f"On {self.probabilities.size:,} scenarios, the value of the stochastic solution (VSS) "
            f"is {amount(self.vss, self.vss_bounds)}, and the expected value of perfect "
            f"information (EVPI) is {amount(self.evpi, self.evpi_bounds)}."
        )

    def _table(self, infinity: str = "∞") -> TextTable:
        notes = [
            "VSS is how much better a plan is than the mean-value plan. EVPI is how much better "
            "still it would be to know the scenario before deciding.",
            *self.notes,
            *[f"Incomplete: {self.reason.rstrip('.')}."] * bool(self.reason),
        ]
        return information_table(self._frame, self.objectives, notes, infinity)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        (mean, risk), plans = self.objectives, self._outcomes.columns
        table = pd.DataFrame(
            [self._measured(plan) for plan in plans], plans, [mean.name, risk.name]
        )
        if not self._finished:
            table.loc[STOCHASTIC] = np.nan
        compared = ~plans.isin([WAIT_AND_SEE, MEAN_VALUE])
        for goal, suffix in ((mean, ""), (risk, f"_{risk.name}")):
            losses = goal.sign * table[goal.name]
            table[f"vss{suffix}"] = _less(losses[MEAN_VALUE], losses.where(compared))
            table[f"evpi{suffix}"] = _less(losses.where(compared), losses[WAIT_AND_SEE])
        failed = np.isposinf(mean.sign * self._outcomes.to_numpy())
        table["infeasible"] = self.probabilities.to_numpy() @ failed
        table["infeasible"] = table["infeasible"].mask(self._outcomes.isna().any())
        table["gap"] = [self._gaps.get(plan, np.nan) for plan in plans]
        table["gap"] = table["gap"].where(np.isfinite(table[mean.name]))
        return table

    def _cell(self, plan: str, column: str) -> float:
        return float(self._frame[column][plan])

    def _measured(self, plan: Hashable) -> tuple[float, float]:
        """The plan's mean and risk."""
        (mean, risk), chances = self.objectives, self.probabilities.to_numpy()
        losses: Floats = mean.sign * self._outcomes[plan].to_numpy()
        if plan == MEAN_VALUE and self._fails:
            return mean.sign * np.inf, risk.sign * np.inf
        if np.isnan(losses).any():
            return np.nan, np.nan
        # A risk that looks only at the bad side is finite, however good the best scenarios are.
        far = 1e3 * np.abs(losses[np.isfinite(losses)]).max(initial=1e9)
        near, further = (
            self._measure.evaluate(mean.sign * losses.clip(-limit), chances, mean.sense)
            for limit in (far, 2 * far)
        )
        endless = np.copysign(np.inf, further - near)
        return mean.sign * float(chances @ losses) + 0.0, near if near == further else endless

    def _bounds(self, worse: str, better: str) -> tuple[float, float]:
        sign = self.objectives[0].sign
        difference = float(_less(*(sign * self._measured(plan)[0] for plan in (worse, better))))
        if np.isinf(difference):
            return difference, difference
        low, high = difference - self._gaps[worse], difference + self._gaps[better]
        return float(np.maximum(low, 0.0)), float(high)


def _listed(plan: Mapping[str, Any]) -> pd.DataFrame:
    """A row an element: its variable, its labels as one text, and its value."""
    rows = []
    for name, values in plan.items():
        pairs = values.items() if isinstance(values, pd.Series) else np.ndenumerate(values)
        for key, value in pairs:
            labels = ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)
            rows.append((name, labels, value))
    return pd.DataFrame(rows, columns=["variable", "index", "value"]).dropna().set_index("variable")


def _less(one: Any, other: Any) -> Floats:
    """The difference, with 0 for one that is only a rounding error."""
    difference = np.asarray(one - other, dtype=float)
    rounding = 1e-14 * np.minimum(np.abs(one), np.abs(other))
    return np.where(np.abs(difference) <= rounding, 0.0, difference)
