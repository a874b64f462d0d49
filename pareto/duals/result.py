"""Prices: a point's duals by constraint and label, and its rates of trade-off."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pareto.base.labels import Floats, Objective
from pareto.base.text import TextTable, number
from pareto.base.wording import split_unit
from pareto.duals import tables
from pareto.duals.elements import Elements
from pareto.errors import InputError, unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RECORD = "prices.json"
FILES = (RECORD, "rates.csv", "weights.csv", *(f"prices.{e}" for e in ("csv", "tex", "pdf", "png")))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prices:
    """The result of :func:`pareto.prices`: a point's duals and its rates of trade-off.

    ``result[name]`` gives a constraint's duals: a number, or a Series if the constraint is indexed.
    A dual is the change in the first objective, in its own sense and unit, when the right-hand side
    rises by one unit and the other objectives keep the point's values.

    In a scenario, the dual includes that scenario's weight, which reflects its probability and its
    part in the risk. For the price without that weight, see :meth:`to_frame`.

    Attributes
    ----------
    objectives : tuple of Objective
        The problem's objectives.
    rates : pandas.Series
        For each objective after the first, how much of the first is given up to improve it by one
        unit. The duals are consistent with these rates. NaN if only integer variables can change
        that objective.
    rate_ranges : pandas.DataFrame
        The rate when the limit on that objective alone is ``loosened``, and when it is
        ``tightened``. The two differ at a corner of the front. The second is infinite where the
        objective cannot improve any further.
    weights : pandas.DataFrame or None
        Each scenario's ``probability``, and its ``weight`` in the duals. None without scenarios.
    improvement : float
        How much better than the point the LP's solution is in the first objective. It is 0 unless
        the point is heuristic, or optimal only within a tolerance.
    integers : int
        The number of integer variables that were fixed, including those of risk measures.
    solver : str
        The solver that was used.
    """

    objectives: tuple[Objective, ...]
    rates: pd.Series
    rate_ranges: pd.DataFrame
    weights: pd.DataFrame | None
    improvement: float
    integers: int
    solver: str
    _constraints: Mapping[str, Elements]
    _variables: Mapping[str, Elements]
    # With more than two stages: a row a node, with a 1 for each scenario through it.
    _members: Any = None

    @property
    def constraints(self) -> tuple[str, ...]:
        """The constraints' names. Rows that have no name form the constraint ``"row"``."""
        return tuple(self._constraints)

    def __getitem__(self, name: str) -> float | pd.Series:
        elements = self._named(name)
        if not elements.coords and elements.duals.size:
            return float(elements.duals[0])
        return pd.Series(elements.duals, elements.index(), name=name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._constraints)

    def __repr__(self) -> str:
        rates = ", ".join(f"{name} {number(rate)}" for name, rate in self.rates.items())
        count = len(self._constraints)
        return f"Prices({count} constraint{'s' * (count != 1)}; rates: {rates or 'none'})"

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import display

        figure = self.plot() if self._main() else None
        return display(" ".join(self._notes()), self._tables(), figure)

    def to_frame(self, constraint: str | None = None) -> pd.DataFrame:
        """List the duals and the prices.

        Parameters
        ----------
        constraint : str, optional
            The constraint to list, indexed by its labels. By default all are listed, with a column
            for each dimension.

        Returns
        -------
        pandas.DataFrame
            A row for each element of the constraint, with these columns:

            - ``dual``;
            - ``probability`` of the row's scenario, if the problem has scenarios;
            - ``weight``: that scenario's weight in the duals. It is the sum of all the weights for
              a row that belongs to no single scenario, and 1 without scenarios. For a PyPSA nodal
              balance it includes the snapshot's weighting;
            - ``price``: the dual divided by the weight, which is the price in that scenario.
        """
        if constraint is not None:
            return self._frame(self._named(constraint))
        return tables.gathered(self._constraints, self._columns)

    def reduced_costs(self, variable: str) -> pd.DataFrame:
        """List the duals of a variable's own bounds.

        Parameters
        ----------
        variable : str
            The variable's name.

        Returns
        -------
        pandas.DataFrame
            A row for each element of the variable, with the columns of :meth:`to_frame`.
        """
        if variable not in self._variables:
            raise unknown("variable", variable, self._variables)
        return self._frame(self._variables[variable])

    def to_latex(self, constraint: str | None = None, *, columns: int = 1) -> str:
        """Write the prices as a LaTeX table, with the rates in its notes.

        Parameters
        ----------
        constraint : str, optional
            List this constraint's prices by label, summarised over the scenarios. By default each
            constraint gets one row, with its lowest, mean and highest price.
        columns : {1, 2}, default 1
            The table's width, in columns of an IEEE page.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        from pareto.io.latex import tabular

        notes = tables.rate_notes(self.objectives, self.rate_ranges)
        table = self._summary() if constraint is None else self._by_label(constraint)
        return tabular(tables.with_notes(table, notes), columns)

    def plot(
        self,
        constraint: str | None = None,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        select: Mapping[str, Any] | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        columns: int = 1,
        height: float | None = None,
    ) -> Figure:
        """Draw a constraint's prices.

        With scenarios, the figure shows the mean and the spread of the prices. If the scenarios are
        the constraint's only dimension, it shows a duration curve.

        Parameters
        ----------
        constraint : str, optional
            The constraint to draw. By default it is one with "balance" in its name, or else the one
            with the most nonzero duals.
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        x : str, optional
            The dimension for the x axis. By default it is time, or else the longest dimension.
        select : dict, optional
            For some dimensions, the label or the list of labels to keep, as in
            ``{"bus": "north"}``.
        xlabel, ylabel, columns, height
            As for :func:`pareto.plots.plot_fronts`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots.prices import plot_prices

        if (name := constraint or self._main()) is None:
            raise InputError(
                "This problem has no constraints to draw. For the duals of its variables' "
                "bounds, use reduced_costs."
            )
        labels, numbers = self._parts(name)
        labels, numbers = tables.selected(labels, numbers, select, name)
        dimension = self._scenario_dimension(name)
        return plot_prices(
            labels.drop(columns=[dimension] if dimension else []),
            numbers,
            name,
            self._unit_of(name),
            ax,
            x=x,
            xlabel=xlabel,
            ylabel=ylabel,
            columns=columns,
            height=height,
        )

    def save(self, folder: str | PathLike[str]) -> Path:
        """Save prices.csv, .json, .tex, .pdf and .png, rates.csv and, with scenarios, weights.csv.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from pareto.io.csv import write_csv
        from pareto.io.folders import staging
        from pareto.io.records import write_record
        from pareto.io.system import write_text
        from pareto.plots import save_figure

        path = check_folder(folder)
        earlier = [path / name for name in FILES] if (path / RECORD).exists() else []
        with staging(path, earlier) as scratch:
            write_csv(self.to_frame(), scratch / "prices.csv")
            write_csv(pd.concat([self.rates, self.rate_ranges], axis=1), scratch / "rates.csv")
            if self.weights is not None:
                write_csv(self.weights, scratch / "weights.csv")
            write_text(scratch / "prices.tex", self.to_latex())
            if self._main():
                save_figure(self.plot(), scratch / "prices")
            facts = {key: getattr(self, key) for key in ("improvement", "integers", "solver")}
            first = {"objective": self.objectives[0].name, "sense": self.objectives[0].sense}
            write_record(scratch / RECORD, {**first, **facts, "notes": self._notes()})
        return path

    def _named(self, name: str) -> Elements:
        if name in self._constraints:
            return self._constraints[name]
        if name in self._variables:
            raise InputError(
                f"{name!r} is a variable; for its bounds, use reduced_costs({name!r})."
            )
        if name in self.rates.index:
            raise InputError(f"{name!r} is an objective; for its price, use rates[{name!r}].")
        raise unknown("constraint", name, self._constraints)

    def _columns(self, elements: Elements) -> dict[str, Floats]:
        columns = {"dual": elements.duals}
        weight = np.ones(elements.duals.size) if elements.hours is None else elements.hours
        if self.weights is not None:
            chances, weights = (self.weights[key].to_numpy() for key in ("probability", "weight"))
            if self._members is not None:
                chances, weights = self._members @ chances, self._members @ weights
            own, places = elements.scenarios >= 0, np.maximum(elements.scenarios, 0)
            columns["probability"] = np.where(own, chances[places], 1.0)
            weight = weight * np.where(own, weights[places], self.weights["weight"].sum())
        price = elements.duals / np.where(weight > 0, weight, np.nan)
        return {**columns, "weight": weight, "price": price}

    def _frame(self, elements: Elements) -> pd.DataFrame:
        return pd.DataFrame(self._columns(elements), elements.index())

    def _parts(self, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A constraint's labels and its numbers apart, since a dimension may have any name."""
        elements = self._named(name)
        numbers = pd.DataFrame(self._columns(elements))
        labels = elements.index().to_frame(index=False) if elements.coords else numbers[[]]
        return labels, numbers

    def _scenario_dimension(self, name: str) -> str | None:
        if self.weights is None:
            return None
        return self._constraints[name].scenario_dimension(tuple(self.weights.index))

    @property
    def _unit(self) -> str:
        return split_unit(self.objectives[0].heading)[1]

    def _unit_of(self, name: str) -> str:
        """That of a constraint's prices."""
        per = "unit" if self._constraints[name].hours is None else "MWh"
        return self._unit and f"{self._unit}/{per}"

    def _main(self) -> str | None:
        """The constraint that a reader most likely wants to see."""
        binding = {
            k: np.count_nonzero(v.duals) for k, v in self._constraints.items() if v.duals.size
        }

        def interest(name: str) -> tuple[bool, bool, int]:
            words = name.lower() if binding[name] else ""
            return "nodal_balance" in words, "balance" in words, int(binding[name])

        return max(binding, key=interest, default=None)

    def _summary(self, most: int = tables.MOST_ROWS) -> TextTable:
        return tables.summary(self._constraints, self._columns, self._unit, most)

    def _by_label(self, name: str, most: int = tables.MOST_ROWS) -> TextTable:
        labels, numbers = self._parts(name)
        dimension = self._scenario_dimension(name)
        if dimension is None or labels.shape[1] == 1:
            return tables.listed(labels, numbers, self._unit_of(name), most)
        return tables.over_scenarios(
            labels.drop(columns=dimension), numbers, self._unit_of(name), most
        )

    def _tables(self, most: int = tables.MOST_ROWS) -> list[TextTable]:
        rates = [tables.rates(self.objectives, self.rates, self.rate_ranges)] * bool(
            self.rates.size
        )
        return [*rates, self._summary(most)]

    def _notes(self) -> list[str]:
        return tables.notes(
            self.objectives[0],
            has_scenarios=self.weights is not None,
            integers=self.integers,
            improvement=self.improvement,
            has_hours=any(each.hours is not None for each in self._constraints.values()),
        )


def check_folder(folder: str | PathLike[str]) -> Path:
    """Raise an InputError if prices could not be saved there."""
    from pareto.io.folders import check_writable
    from pareto.io.records import check_replaceable

    check_writable(folder, FILES)
    path = Path(folder)
    check_replaceable(path / RECORD)
    # A folder of input data may well have a prices.csv.
    for name in () if (path / RECORD).exists() else FILES:
        if (path / name).exists():
            raise InputError(
                f"{path / name} was not saved by pareto.prices; move it, or choose another folder."
            )
    return path
