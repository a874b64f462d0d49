"""The Front and Point that users hold. Writers and plots are imported on first use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Unpack, overload

from pareto.base.labels import relabelled
from pareto.errors import InputError
from pareto.plain.front import PlainFront, PlainPoint

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pareto.plots.fronts import FrontOptions
    from pareto.problem import Problem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Point(PlainPoint):
    """One feasible solution: its objective values, its decisions and its proven gap.

    ``point[name]`` gives a variable by the model's own name: a number, or a Series if the variable
    is indexed. It also gives an objective or a statistic by name.

    Attributes
    ----------
    values : numpy.ndarray
        The value of each objective, in its own sense and unit.
    gap : float
        The proven optimality gap, as a share of each objective's range on the front. No feasible
        solution is better by more than this in all objectives at once. NaN if nothing is proven.
    status : str
        ``"optimal"`` if the gap is 0; ``"within-tolerance"`` if it meets the tolerance;
        ``"unfinished"`` if the run stopped before it did; ``"heuristic"`` if the method proves
        nothing.
    x : numpy.ndarray
        The value of each of the problem's columns.
    origins : tuple of tuple of float
        Each setting of the method that led to this point: the weights, or the ε-bounds on the
        objectives after the first.
    outcomes : numpy.ndarray or None
        The cost or profit in each scenario; None without scenarios.
    statistics : dict of str to float
        The ``value_at_risk`` and ``standard_deviation`` of the outcomes; empty without scenarios.
        Under :class:`Variance` there is also ``waste``.
    variables : dict of str to Block
        For each named variable, its positions in ``x`` and their labels.
    reported : dict of str to pandas.DataFrame
        The result tables that the problem defines, if any. Usually :attr:`tables` is what you want.
    objectives : tuple of Objective
        The objectives to which ``values`` belong.
    worst_probabilities : pandas.DataFrame or None
        A row for each scenario, and a column for each :class:`Robust` objective: probabilities at
        which its measure is worst for this point. None if there is no such objective.

    Examples
    --------
    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> point = pareto.solve(problem, points=3)[1]
    >>> round(point["cost"]), point["x"].round().tolist(), point.status
    (3500, [50.0, 50.0], 'optimal')
    """

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import point_html

        return point_html(self)

    def write_to(self, model: Any, *, scenario: Any = None, prices: Problem | None = None) -> None:
        """Put this solution into a model, so that you can use that library's own tools on it.

        A gurobipy model gets the values as its variables' ``Start`` attribute, since ``X`` cannot
        be set.

        Parameters
        ----------
        model : linopy.Model, Pyomo model, gurobipy.Model or pypsa.Network
            The model that the problem was built from, or one that was built in the same way. For a
            problem made by :meth:`Problem.from_scenarios`, it is the model of one scenario.
        scenario : optional
            The label of that scenario. It is needed unless the model is exactly what ``create``
            returned for it.
        prices : Problem, optional
            For a PyPSA network: give the point's problem here to write the marginal prices too.
            That takes one more LP solve.

        Raises
        ------
        InputError
            If the model does not match the point. The model is then left unchanged.
        """
        from pareto.modelling.writing import write_to

        write_to(self, model, scenario, prices)

    def rates(
        self,
        problem: Problem,
        *,
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
    ) -> pd.Series:
        """Compute the marginal rates of trade-off between the objectives at this point.

        The rate of an objective is how much of the first objective is given up to improve it by one
        unit. For cost against emissions, that is the implied price of CO2. It comes from one LP, in
        which integer variables are fixed at the point's values.

        At a corner of the front, the rate differs on the two sides. This gives the side on which
        the other objectives get worse; :func:`pareto.prices` gives both.

        Parameters
        ----------
        problem : Problem
            The problem that the point was found for.
        solver, solver_options, time_limit
            As for :func:`pareto.solve`.

        Returns
        -------
        pandas.Series
            The rate of each objective after the first, by name.

        Examples
        --------
        >>> problem = pareto.Problem.from_matrices(
        ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
        ... )
        >>> point = pareto.solve(problem, points=3)[1]
        >>> point.rates(problem).round(6).to_dict()
        {'co2': 50.0}
        """
        from pareto.duals.prices import rates_at

        return rates_at(self, problem, solver, solver_options, time_limit)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front(PlainFront):
    """The efficient points that a method found, and what is proven about them.

    :func:`pareto.solve` returns a front, and :meth:`load` reads a saved one. It is a sequence of
    :class:`Point`, ordered from the best value of the first objective to the worst. For cost
    against risk, ``front[0]`` is the cheapest plan and ``front[-1]`` the safest.

    Attributes
    ----------
    objectives : tuple of Objective
        The name, sense and label of each objective.
    points : tuple of Point
        The points, in order.
    method : str
        The name of the method that found them.
    complete : bool
        Whether the method finished. It is False after a time limit, Ctrl-C or a solver's failure.
    reason : str
        Why the front is incomplete; empty if it is complete.
    tolerance : float
        The gap that was to be proven for each point. If it was given in the objectives' own units,
        this is the largest share of a range that it comes to, and ``options`` has the amounts.
    overall_gap : float
        The proven gap of the front as a whole, including the space between its points. For every
        feasible solution, a point or a segment of the front is worse by at most this share of
        each objective's range. NaN if nothing is proven.
    segments : tuple of (int, int)
        Pairs of neighbouring points for which the whole straight line between them is feasible.
    bound : numpy.ndarray or None
        For two objectives, the vertices of a line that no feasible solution can beat.
    payoff : numpy.ndarray or None
        The pay-off table. Row ``i`` holds the objective values at the lexicographic optimum of
        objective ``i``.
    ranges : numpy.ndarray or None
        The range of each objective. Gaps and the tolerance are shares of these.
    probabilities : numpy.ndarray or None
        The scenarios' probabilities; None without scenarios.
    solves : int
        The number of calls to the solver.
    seconds : float
        The wall-clock time taken. Like ``solves``, it includes earlier runs that a checkpoint
        carried over.
    solver : str
        The solver that was used.
    engine : str
        The engine that was used. Empty if a saved front does not record it.
    size : str
        Whether the model was treated as ``"small"`` or ``"large"``. Empty if a saved front does not
        record it.
    seed : int
        The seed that the method was given.
    options : dict
        ``points`` and the method's own options, with any ``limits``, ``solver_options`` and
        ``tolerance`` by objective.
    source : dict
        How to load the problem again; see :class:`Problem`.
    versions : dict of str to str
        The versions of pareto, Python and the main libraries.
    """

    points: tuple[Point, ...]

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Point, ...]: ...
    def __getitem__(self, index: int | slice) -> Point | tuple[Point, ...]:
        if isinstance(index, str):
            raise InputError(f"A front's points are numbered; use front.to_frame()[{index!r}].")
        return self.points[index]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import front_html

        return front_html(self, self.plot() if len(self) and len(self.names) > 1 else None)

    def relabel(
        self, labels: Mapping[str, str] | None = None, *, units: Mapping[str, str] | None = None
    ) -> Front:
        """Change the objectives' labels and units in figures and tables.

        Parameters
        ----------
        labels : dict of str to str, optional
            New labels, by the objective's name. A label may end with a unit in brackets.
        units : dict of str to str, optional
            New units, by the objective's name. They are only text: no value is converted.

        Returns
        -------
        Front
            A copy with the new labels. The objectives' names stay the same.

        Examples
        --------
        >>> problem = pareto.Problem.from_matrices(
        ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
        ... )
        >>> front = pareto.solve(problem, points=3)
        >>> front.relabel({"co2": "Emissions"}, units={"co2": "t"}).objectives[1].label
        'Emissions (t)'
        """
        return replace(self, objectives=relabelled(self.objectives, labels, units))

    def with_standard_deviation(self, objective: str = "variance") -> Front:
        """Show a variance as a standard deviation, in figures and tables.

        The efficient points are the same either way. Validate the front itself, not this copy.

        Parameters
        ----------
        objective : str, default "variance"
            The objective whose square root to take: a :class:`Variance`, or a quadratic objective
            of your own that is a variance.

        Returns
        -------
        Front
            A copy in which ``variance`` is named ``standard_deviation``. Its gaps are proven shares
            of the new range, and it has no overall gap.

        Examples
        --------
        >>> problem = pareto.Problem.from_matrices(
        ...     {"loss": [1, 2], "variance": [0, 0]}, A=[[1, 1]], row_lower=1, row_upper=1,
        ...     quadratic={"variance": [[16, 0], [0, 9]]},
        ... )
        >>> pareto.solve(problem, points=2).with_standard_deviation().values.round(6).tolist()
        [[1.0, 4.0], [1.64, 2.4]]
        """
        from pareto.describe.deviation import with_standard_deviation

        return with_standard_deviation(self, objective)

    def to_latex(self, columns: int = 1, *, points: Sequence[int] | None = None) -> str:
        """Write the points as a LaTeX table.

        Parameters
        ----------
        columns : {1, 2}, default 1
            The table's width, in columns of an IEEE page.
        points : list of int, optional
            The numbers of the points to list. By default all are listed or, if they would not fit
            on a page, an evenly spaced selection.

        Returns
        -------
        str
            A ``tabular`` environment, which needs the LaTeX package booktabs.
        """
        from pareto.describe.tables import front_table
        from pareto.io.latex import tabular

        return tabular(front_table(self, points), columns)

    def plot(self, ax: Axes | None = None, **options: Unpack[FrontOptions]) -> Figure:
        """Draw the front.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in. By default a new figure is made.
        **options
            Any keyword of :func:`pareto.plots.plot_fronts`, such as ``chosen`` or ``columns``.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with :func:`pareto.plots.save_figure`.
        """
        from pareto.plots.fronts import plot_fronts

        return plot_fronts(self, ax=ax, **options)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Save the front, with every point's solution, so that :meth:`load` can read it.

        The folder also gets the points as front.csv, and the figure as front.pdf and front.png.

        Parameters
        ----------
        folder : str or path
            Where to save. It is created if need be, and an earlier front in it is replaced.

        Returns
        -------
        pathlib.Path
            The folder.
        """
        from pareto.io.fronts import save_front
        from pareto.plots.fronts import save_front_figure

        path = save_front(self, folder)
        save_front_figure(self, path)
        return path

    @staticmethod
    def load(folder: str | PathLike[str]) -> Front:
        """Read a saved front. This needs neither the model nor a solver.

        Parameters
        ----------
        folder : str or path
            A folder written by :meth:`save` or by the command ``pareto front``.

        Returns
        -------
        Front
            The front, with every point's solution.
        """
        from pareto.io.fronts import load_front

        plain = load_front(folder)
        points = tuple(Point(**_fields(point)) for point in plain)
        return Front(**_fields(replace(plain, points=points)))


def _fields(plain: PlainPoint | PlainFront) -> dict[str, Any]:
    return {field.name: getattr(plain, field.name) for field in fields(plain)}
