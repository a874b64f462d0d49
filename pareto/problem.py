"""The Problem that users hold, and the ways to build one. A reader is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from pareto.plain.problem import EDITED_FIRST_STAGE as EDITED_FIRST_STAGE
from pareto.plain.problem import PlainProblem
from pareto.plain.problem import program_of as program_of
from pareto.plain.source import Source
from pareto.program.program import StochasticProgram
from pareto.risk import RiskMeasure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(PlainProblem):
    """A mixed-integer program with several objectives, each linear or convex quadratic.

    Each objective, ``costs[i] @ x + offsets[i]``, is minimised or maximised subject to::

        row_lower <= A @ x <= row_upper
        lower <= x <= upper
        x[j] integer wherever integer[j] is true
        x[k] == x[j] ** 2 for each row (j, k) of squares

    Do not call the class itself. Build a problem with :func:`pareto.mean_risk`,
    :func:`pareto.load`, :meth:`read` or one of the ``from_`` methods. A problem cannot be changed;
    make an edited copy with :func:`dataclasses.replace`.

    Attributes
    ----------
    objectives : tuple of Objective
        The name, sense and label of each objective.
    costs : numpy.ndarray
        The objective coefficients, with a row for each objective and a column for each variable.
    offsets : numpy.ndarray
        The constant term of each objective.
    A : scipy.sparse.csr_array
        The constraint matrix. With scenarios, it is the extensive form (the deterministic
        equivalent), including the risk measure's own rows and columns.
    row_lower, row_upper : numpy.ndarray
        The bounds on ``A @ x``; infinite where there is none.
    lower, upper : numpy.ndarray
        The bounds on the variables; infinite where there is none.
    integer : numpy.ndarray of bool
        Which variables are integer.
    squares : numpy.ndarray of int
        Empty for a linear model. A quadratic objective is stated as a sum of squares, with a column
        for each square and one for what is squared. This has a row for each such pair.
    variables : dict of str to Block
        For each named variable of the model, its columns and their labels.
    constraints : dict of str to Block
        For each named constraint of the model, its rows and their labels.
    stages : Stages or None
        The stages; None without scenarios. It holds the scenarios' ``labels``, ``probabilities``
        and ``tree``, and the risk ``measure``.
    settle : callable or None
        ``settle(x)`` returns the solution ``x`` with the risk measure's auxiliary variables set
        to their optimal values.
    report : callable or None
        ``report(x)`` turns a solution into a dict of DataFrames, which become
        :attr:`Point.tables`.
    resample : callable or None
        ``resample(count, seed)`` returns the same problem on ``count`` fresh scenarios, with its
        first-stage variables in the same order. Validation calls it.
    source : dict
        How to load the problem again: its ``"name"`` or ``"file"``, its ``"parameters"`` and its
        ``"data"``. Empty for a problem that was built in Python.
    """

    resample: Callable[[int, int], Problem] | None = None

    def _repr_html_(self) -> str:
        from pareto.describe.notebook import problem_html

        return problem_html(self)

    @staticmethod
    def from_matrices(
        objectives: ArrayLike | Mapping[str, ArrayLike],
        A: Any,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        integer: ArrayLike | None = False,
        sense: str | Sequence[str] | Mapping[str, str] = "min",
        *,
        names: Sequence[str] | None = None,
        offsets: ArrayLike = 0.0,
        quadratic: Mapping[str, Any] | None = None,
    ) -> Problem:
        """Build a problem from arrays.

        For the bounds, ``integer`` and ``offsets``, a single value applies to every entry.

        Parameters
        ----------
        objectives : array_like, or dict of str to array_like
            The objective coefficients: a row for each objective, or a dict of rows by name.
        A : array_like, sparse matrix or None
            The constraint matrix; None if there are no constraints.
        row_lower, row_upper : array_like, optional
            The bounds on ``A @ x``. None means no bound.
        lower : array_like or None, default 0
            The variables' lower bounds. None means no bound.
        upper : array_like, optional
            The variables' upper bounds. None means no bound.
        integer : bool or array_like of bool, default False
            Which variables are integer.
        sense : str, list or dict, default "min"
            ``"min"`` or ``"max"``: one for all objectives, a list in their order, or a dict by
            name.
        names : list of str, optional
            The objectives' names. By default they are the dict's keys, or else f1, f2 and so on.
        offsets : array_like, default 0
            The constant term of each objective.
        quadratic : dict of str to array_like or sparse matrix, optional
            By the objective's name, a square matrix ``Q`` that adds ``x @ Q @ x`` to it, with no
            factor of one half. That must be convex if the objective is minimised, and concave if
            it is maximised.

        Returns
        -------
        Problem
            Its variables form one vector named ``"x"``.

        Examples
        --------
        Two plants must supply 100 MWh. One is cheap, and the other is clean.

        >>> problem = pareto.Problem.from_matrices(
        ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
        ... )
        >>> pareto.solve(problem, points=3).values.round().tolist()
        [[2000.0, 100.0], [3500.0, 70.0], [5000.0, 40.0]]
        """
        from pareto.modelling.matrices import from_matrices

        plain = from_matrices(
            objectives,
            A,
            row_lower,
            row_upper,
            lower,
            upper,
            integer,
            sense,
            names,
            offsets,
            quadratic,
        )
        return public(plain)

    @staticmethod
    def from_linopy(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """Build a problem from a linopy model. The model is not changed.

        Parameters
        ----------
        model : linopy.Model
            The variables and constraints.
        objectives : dict of str to expression, optional
            The objectives, linear or convex quadratic, by name. By default the model's own
            objective is the only one.
        sense : str, list or dict, optional
            ``"min"`` or ``"max"``: one for all objectives, a list in their order, or a dict by
            name. By default the model's own objective keeps its sense, and any other is minimised.

        Returns
        -------
        Problem
            Its variables and constraints keep the model's names and labels.

        Examples
        --------
        >>> import linopy
        >>> model = linopy.Model()
        >>> coal = model.add_variables(lower=0, name="coal")
        >>> gas = model.add_variables(lower=0, name="gas")
        >>> _ = model.add_constraints(coal + gas >= 100)
        >>> goals = {"cost": 20 * coal + 50 * gas, "co2": coal + 0.4 * gas}
        >>> pareto.Problem.from_linopy(model, goals)
        Problem(min cost, min co2; 2 columns, 0 integer, 1 rows)
        """
        from pareto.modelling.linopy import Linopy

        return public(Linopy(model).problem(objectives, sense))

    @staticmethod
    def from_pyomo(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """Build a problem from a Pyomo model. The model is not changed.

        Parameters
        ----------
        model : pyomo.environ.ConcreteModel
            The variables and constraints.
        objectives : list or dict, optional
            A list of the model's objectives or of their names, or a dict of expressions by
            name. By default it is every objective of the model, active or not.
        sense : str, list or dict, optional
            ``"min"`` or ``"max"``: one for all objectives, a list in their order, or a dict by
            name. By default the model's own objectives keep their sense, and any other is
            minimised.

        Returns
        -------
        Problem
            Its variables and constraints keep the model's names and indices.
        """
        from pareto.modelling.pyomo import Pyomo

        return public(Pyomo(model).problem(objectives, sense))

    @staticmethod
    def from_gurobi(model: Any, objectives: Any = None, sense: Any = None) -> Problem:
        """Build a problem from a gurobipy model. The model is not changed.

        Parameters
        ----------
        model : gurobipy.Model
            The variables and constraints.
        objectives : list or dict, optional
            A list of the names of the model's objectives, or a dict of expressions by name.
            By default it is every objective of the model.
        sense : str, list or dict, optional
            ``"min"`` or ``"max"``: one for all objectives, a list in their order, or a dict by
            name. By default the model's own objectives keep their sense, and any other is
            minimised. If the model is set to maximise, the sense of any other must be given.

        Returns
        -------
        Problem
            Its variables and constraints keep the model's names. Any solver can solve it.
        """
        from pareto.modelling.gurobi import Gurobi

        return public(Gurobi(model).problem(objectives, sense))

    @staticmethod
    def from_pypsa(network: Any, objectives: Any = ("cost", "co2"), sense: Any = None) -> Problem:
        """Build a problem from a PyPSA network. The network is not changed.

        If the network has scenarios, each objective is an expected value. For cost against risk,
        use :func:`pareto.mean_risk`.

        Parameters
        ----------
        network : pypsa.Network
            The network to optimise.
        objectives : list or dict, default ("cost", "co2")
            The objectives, in a list or by name. Each is ``"cost"``, ``"co2"``, the name of another
            attribute of the carriers, a linopy expression of ``network.model``, or a function that
            takes the network and returns such an expression.
        sense : str, list or dict, optional
            ``"min"`` (the default) or ``"max"``: one for all objectives, a list in their order, or
            a dict by name.

        Returns
        -------
        Problem
            :meth:`Point.write_to` puts any of its solutions back into the network.
        """
        from pareto.modelling.pypsa import Network

        return public(Network(network).problem(objectives, sense))

    @staticmethod
    def from_scenarios(
        create: Callable[[Any], Any],
        scenarios: Any,
        first_stage: Any = None,
        probabilities: Any = None,
        risk: RiskMeasure | None = None,
        *,
        jobs: int | None = None,
        tree: Any = None,
        stages: Any = None,
    ) -> Problem:
        """Build a problem of expected cost against risk from one model for each scenario.

        The models are joined so that they share their first-stage variables, which makes the plan
        non-anticipative.

        Parameters
        ----------
        create : callable
            ``create(scenario)`` returns a linopy, Pyomo or gurobipy model of one scenario. Its
            objective is that scenario's whole cost or profit, first stage included. It is called
            once for each scenario, in order and in this process.
        scenarios : list, dict, pandas.DataFrame or int
            What to pass to ``create``: the items of a list, the values of a dict (whose keys label
            the scenarios), the rows of a table, or the numbers from 0 up to a count.
        first_stage : list of str, optional
            The names of the variables that all scenarios share. It may be left out if ``stages``
            says which come first, or for a Pyomo model that is prepared for mpi-sppy.
        probabilities : array_like, dict or pandas.Series, optional
            The scenarios' probabilities, by label or in order. By default they are equal, or those
            that the models state for mpi-sppy.
        risk : RiskMeasure, optional
            The measure of risk. The default is ``CVaR(0.95)``.
        jobs : int, optional
            Accepted for compatibility; it has no effect.
        tree, stages : optional
            For more than two stages, as in :func:`pareto.mean_risk`. Models that are prepared for
            mpi-sppy state their own tree.

        Returns
        -------
        Problem
            Its objectives are ``expected_cost`` (or ``expected_profit``) and the risk.

        Examples
        --------
        Buy energy ahead at 60, or at 100 once the demand is known.

        >>> import linopy
        >>> def create(demand):
        ...     model = linopy.Model()
        ...     ahead = model.add_variables(lower=0, name="ahead")
        ...     spot = model.add_variables(lower=0, name="spot")
        ...     model.add_constraints(ahead + spot >= demand)
        ...     model.add_objective(60 * ahead + 100 * spot)
        ...     return model
        >>> problem = pareto.Problem.from_scenarios(create, [80, 120], first_stage=["ahead"])
        >>> [round(point["ahead"]) for point in pareto.solve(problem, points=3)]
        [80, 100, 120]
        """
        from pareto.modelling.scenarios import from_scenarios

        given = create, scenarios, first_stage, probabilities, risk, jobs
        return public(from_scenarios(*given, tree, stages))

    @staticmethod
    def read(
        path: str | PathLike[str],
        risk: RiskMeasure | None = None,
        *,
        scenarios: int | None = None,
        seed: int | None = None,
    ) -> Problem:
        """Read a problem from an MPS, LP or SMPS file.

        Parameters
        ----------
        path : str or path
            An MPS or LP file with several objectives. Or a stochastic program in SMPS form: its
            folder, or its .cor, .sto or .smps file. Reading an LP file needs gurobipy.
        risk : RiskMeasure, optional
            For SMPS: the measure of risk. The default is ``CVaR(0.95)``.
        scenarios : int, optional
            For SMPS: draw a sample of this size, rather than list every scenario.
        seed : int, optional
            For SMPS: the seed of that sample. The default is 0.

        Returns
        -------
        Problem
            With the file's objectives or, for SMPS, the expected cost and the risk.
        """
        from pareto.modelling.files import read

        given = {"risk": risk, "scenarios": scenarios, "seed": seed}
        return public(read(path, {key: value for key, value in given.items() if value is not None}))


def mean_risk(
    model: Any,
    cost: Any = None,
    probabilities: Any = None,
    risk: RiskMeasure | None = None,
    *,
    profit: Any = None,
    objectives: Any = None,
    sense: Any = None,
    first_stage: Any = None,
    tree: Any = None,
    stages: Any = None,
) -> Problem:
    """Build a problem of expected cost (or profit) against risk from a model with scenarios.

    The model holds all scenarios at once. Variables that are not indexed by scenario are the first
    stage, and the others are the recourse. The model is not changed. If you have a function that
    builds one scenario, use :meth:`Problem.from_scenarios` instead.

    Parameters
    ----------
    model : linopy.Model, Pyomo model, gurobipy.Model or pypsa.Network
        The variables and constraints of all scenarios.
    cost : expression, dict or list, optional
        The whole cost in each scenario, first stage included: a dict or list with an expression
        for each scenario or, for linopy, one expression whose only dimension is the scenarios.
        Give either ``cost`` or ``profit``. A PyPSA network needs neither.
    probabilities : array_like, dict or pandas.Series, optional
        The scenarios' probabilities, by label or in order. By default they are equal, or a PyPSA
        network's scenario weightings.
    risk : RiskMeasure, optional
        The measure of risk. The default is ``CVaR(0.95)``, or the CVaR of a PyPSA network's own
        risk preference.
    profit : expression, dict or list, optional
        The whole profit in each scenario, given as ``cost`` is.
    objectives : dict, optional
        Further objectives, by name. Each is one of:

        - a single expression, such as the land used;
        - an outcome in each scenario, given as ``cost`` is, whose mean is the objective;
        - a pair of such an outcome and a measure, such as ``(shed, pareto.CVaR(0.9))``.
    sense : str, list or dict, optional
        For the further objectives: ``"max"`` where more is better. Give one for all, a list in
        their order, or a dict by name.
    first_stage : list, optional
        The first-stage variables or their names, if you want to state them rather than have them
        inferred.
    tree : pandas.DataFrame or ScenarioTree, optional
        For more than two stages: a row for each scenario, and a column for each stage between the
        first and the last, in the order of time. Scenarios with the same label in a column share
        that node. :func:`pareto.scenarios.build_tree` makes such a tree from paths.
    stages : dict, optional
        The stage in which each variable is decided, by its name: a column of ``tree``, ``"first"``
        or ``"last"``. For a variable that is indexed by time, give a dict of the stage of each
        period. Under a dimension's name, that dict applies to every variable with that dimension.
        A variable that differs by scenario is decided last, unless this says otherwise.

    Returns
    -------
    Problem
        Its objectives are ``expected_cost`` (or ``expected_profit``), the risk, and any further
        ones.

    Examples
    --------
    Buy energy ahead at 60, or at 100 once the demand is known. Buying more ahead raises the
    expected cost and lowers the CVaR.

    >>> import linopy
    >>> import pandas as pd
    >>> demand = pd.Series([80, 120], pd.Index(["low", "high"], name="scenario"))
    >>> model = linopy.Model()
    >>> ahead = model.add_variables(lower=0, name="ahead")
    >>> spot = model.add_variables(lower=0, coords=[demand.index], name="spot")
    >>> _ = model.add_constraints(ahead + spot >= demand, name="supply")
    >>> problem = pareto.mean_risk(model, cost=60 * ahead + 100 * spot, risk=pareto.CVaR(0.5))
    >>> pareto.solve(problem, points=3).to_frame()[["expected_cost", "cvar"]]
           expected_cost    cvar
    point
    0             6800.0  8800.0
    1             7000.0  8000.0
    2             7200.0  7200.0
    """
    from pareto.modelling.mean_risk import mean_risk as build

    more = {"objectives": objectives, "sense": sense, "first_stage": first_stage}
    more |= {"tree": tree, "stages": stages}
    return public(build(model, cost, probabilities, risk, profit=profit, **more))


def problem_of(program: StochasticProgram, resample: Any = None) -> Problem:
    """The program as a Problem. Its extensive form is derived only if it is asked for."""
    return Problem._of(program, resample)


def public(plain: PlainProblem) -> Problem:
    """What a reader made, as a Problem whose `resample` gives Problems too."""
    if isinstance(plain, Problem):
        return plain
    source = plain.resample
    assert source is None or isinstance(source, Source), "a reader draws by a Source"
    return Problem._like(plain, source and _PublicSource(source))


class _PublicSource(Source):
    """A reader's source of fresh scenarios, as users get it."""

    def __init__(self, plain: Source) -> None:
        self._plain, self.keeps_samples_apart = plain, plain.keeps_samples_apart

    def __call__(self, count: int, seed: int) -> Problem:
        return public(self._plain(count, seed))

    def _program(self, count: int, seed: int) -> StochasticProgram:
        return self._plain._program(count, seed)
