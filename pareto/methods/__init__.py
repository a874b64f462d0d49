"""The front generators. Adding one takes a file and a line below."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pareto.errors import unknown
from pareto.methods import adaptive, augmecon, nsga2, weighted_sum
from pareto.methods.planning import Request

if TYPE_CHECKING:
    from collections.abc import Mapping
    from os import PathLike

    from pareto.front import Front
    from pareto.problem import Problem

METHODS = {
    "augmecon": augmecon.METHOD,
    "weighted-sum": weighted_sum.METHOD,
    "nsga2": nsga2.METHOD,
    "adaptive": adaptive.METHOD,
    "random-search": nsga2.CONTROL,
}


def plan(method: str = "augmecon", **settings: Any) -> Request:
    """Check a method and the keywords of `solve`, without solving."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    return Request.checked(method, METHODS[method], settings)


def solve(
    problem: Problem,
    method: str = "augmecon",
    *,
    points: int | Literal["all"] = 21,
    tolerance: float | Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    engine: str = "auto",
    size: str = "auto",
    solver: str = "auto",
    solver_options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
    **options: Any,
) -> Front:
    """Find the efficient front of a problem.

    A time limit, Ctrl-C or a solver's failure does not raise an error. You get the points found so
    far, with ``front.complete`` false and the cause in ``front.reason``.

    Parameters
    ----------
    problem : Problem
        A problem with two or more objectives.
    method : str, default "augmecon"
        How the points are placed:

        - ``"augmecon"``: the ε-constraint method, with evenly spaced bounds on every objective
          after the first.
        - ``"weighted-sum"``: evenly spaced weights. It finds only points on the convex hull.
        - ``"adaptive"``: adds points until the whole front, and not only each point, is proven to
          be within the tolerance.
        - ``"nsga2"``: the genetic algorithm NSGA-II. Its points are feasible, but not proven
          optimal.
        - ``"random-search"``: NSGA-II without the evolution, as a baseline.
    points : int or "all", default 21
        For AUGMECON and the weighted sum, how many ε-bounds or weights to try along each objective.
        Several may lead to the same point. With ``"all"``, AUGMECON finds every efficient point of
        a problem whose objectives take only whole values.
    tolerance : float or dict of str to float, optional
        The optimality gap to prove for each point, as a share of each objective's range. The
        default is 0 for a small model and 0.01 for a large one. The adaptive method takes a
        positive default where no finite set of points could meet 0. A dict gives the gap in
        each objective's own unit instead, such as ``{"expected_cost": 500, "cvar": 500}``.
    limits : dict of str to float, optional
        The worst value of interest for some objectives, by name. The part of the front beyond
        these values is left out.
    engine : str, default "auto"
        How each point is solved. The choice affects the speed, not the meaning of a gap.

        - ``"auto"``: chosen from the model's size and structure.
        - ``"direct"``: the whole MILP is handed to the solver.
        - ``"relaxation"``: starts from the LP relaxation, and branches only where that is not
          enough.
        - ``"benders"`` or ``"bundles"``: decomposition by scenario. ``"decomposition"`` picks one
          of the two.
    size : {"auto", "small", "large"}, default "auto"
        Whether to treat the model as small or as large. A large model gets a default tolerance and
        faster ways to meet it. With ``"auto"``, a model is large above 5,000 variables.
    solver : {"auto", "highs", "gurobi"}, default "auto"
        ``"auto"`` takes Gurobi if it has a full licence, and otherwise HiGHS.
    solver_options : dict, optional
        Options for the solver under its own names, such as ``{"presolve": "off"}``. Options that
        would make the proven gaps untrue are refused.
    jobs : int, optional
        The number of cores to use. By default all are used.
    seed : int, default 0
        The seed for NSGA-II and the random search.
    time_limit : float, optional
        The most seconds of wall-clock time to take.
    progress : bool, optional
        Whether to show progress bars. By default they are shown in a terminal or a notebook.
    checkpoint : str or path, optional
        A folder in which the work is saved as it is done. The same call then continues from there.
    **options
        The method's own options.

        For ``"augmecon"``:

        - ``augmentation`` (float, at most 0.1): the weight of the slack variables, after scaling
          each objective by its range. If it is set, each point takes one augmented solve instead
          of two lexicographic ones.
        - ``strict`` (bool, default False): make the second, lexicographic solve on a large model
          too.

        For ``"weighted-sum"``:

        - ``normalise`` (bool, default True): divide each objective by its range before weighting
          it.
        - ``polish_ends`` (bool, default True): optimise the ends lexicographically, rather than
          keep what a weight of 1 returns.

        For ``"nsga2"`` and ``"random-search"``:

        - ``evaluations`` (int): how many individuals to evaluate in all. The default is 200, or 36
          on a large model.
        - ``population`` (int): the population size. The default is 20, or 12 on a large model.

    Returns
    -------
    Front
        The points, each with its solution and its proven gap.

    Raises
    ------
    InfeasibleError
        If the model has no solution, or none within the limits.
    UnboundedError
        If an objective can be improved without limit.
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> front = pareto.solve(problem, points=4)
    >>> front.to_frame()
             cost    co2  gap   status
    point
    0      2000.0  100.0  0.0  optimal
    1      3000.0   80.0  0.0  optimal
    2      4000.0   60.0  0.0  optimal
    3      5000.0   40.0  0.0  optimal
    >>> front.complete
    True
    """
    request = plan(
        method,
        points=points,
        tolerance=tolerance,
        limits=limits,
        engine=engine,
        size=size,
        solver=solver,
        solver_options=solver_options,
        jobs=jobs,
        seed=seed,
        time_limit=time_limit,
        progress=progress,
        **options,
    )
    return request.run(problem, None if checkpoint is None else request.folder(problem, checkpoint))
