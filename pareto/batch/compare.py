"""Several methods on one problem, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pareto.batch.comparison import Comparison
from pareto.errors import IncompleteError, InputError, unknown
from pareto.front import Front
from pareto.methods import METHODS, plan
from pareto.methods.planning import Common, Request
from pareto.problem import Problem
from pareto.runtime.run import Run

# Each method stops its own solvers; this only has to outlast that and the making of tables.
GRACE = 60.0


def compare(
    problem: Problem,
    methods: Sequence[str] = ("augmecon", "weighted-sum", "nsga2"),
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
    **options: Any,
) -> Comparison:
    """Run several methods on one problem, and score their fronts on a common scale.

    The methods run in parallel, and none sees another's results. To compare fronts that you already
    have, use :meth:`Comparison.of`.

    Parameters
    ----------
    problem : Problem
        The problem to solve.
    methods : list of str, default ("augmecon", "weighted-sum", "nsga2")
        Methods of :func:`pareto.solve`. The first is the baseline for the centroid distances.
    points : int or "all", default 21
        As for :func:`pareto.solve`. With ``"all"``, a method that cannot find all points uses its
        default.
    tolerance, limits, engine, size, solver, solver_options, jobs, seed, progress
        As for :func:`pareto.solve`.
    time_limit : float, optional
        The most seconds for the whole comparison. The methods share that time.
    **options
        The methods' own options, as listed for :func:`pareto.solve`. Each goes only to the methods
        that have it.

    Returns
    -------
    Comparison
        The fronts by method, and their metrics.

    Examples
    --------
    On a straight front, the weighted sum finds only the two ends.

    >>> problem = pareto.Problem.from_matrices(
    ...     {"cost": [20, 50], "co2": [1.0, 0.4]}, A=[[1, 1]], row_lower=100
    ... )
    >>> comparison = pareto.compare(problem, ["augmecon", "weighted-sum"], points=4)
    >>> comparison.metrics[["points", "hypervolume"]].round(2)
                  points  hypervolume
    front
    augmecon           4         0.54
    weighted-sum       2         0.21
    """
    settings = options | {"points": points, "tolerance": tolerance, "limits": limits}
    settings |= {"engine": engine, "solver": solver, "jobs": jobs, "seed": seed}
    settings |= {"size": size, "solver_options": solver_options}
    settings |= {"time_limit": time_limit, "progress": progress}
    plans = _plans([methods] if isinstance(methods, str) else list(methods), settings)
    for each in plans:
        each.check(problem)
    common = plans[0].common
    run = Run(common.solver, common.jobs, common.time_limit, common.progress)
    at_once = min(run.workers, len(plans))
    begun: list[Request] = []

    def generate(each: Request) -> Front:
        begun.append(each)
        # Share out the time too, or the methods that come last would get none.
        rounds = -(-(len(plans) - len(begun) + 1) // at_once)
        return each.run(problem, run=run.child(run.cores // at_once, run.remaining / rounds))

    fronts = run.map(generate, plans, "Methods", workers=at_once, grace=GRACE)
    if not any(front is not None for front in fronts):
        raise IncompleteError(f"No method was started: {run.reason}.")
    return Comparison.of(
        {
            each.name: each.run(problem, run=run.child(1, 0.0)) if front is None else front
            for each, front in zip(plans, fronts, strict=True)
        }
    )


def _plans(methods: list[str], settings: dict[str, Any]) -> list[Request]:
    if not methods or len(set(methods)) < len(methods):
        raise InputError(f"Give at least one method, and none of them twice, not {methods}.")
    choices = {
        name: [*Common.model_fields, *type(plan(name).options).model_fields] for name in methods
    }
    known = dict.fromkeys(key for keys in choices.values() for key in keys)
    for key in settings:
        if key not in known:
            raise unknown("option", key, known)
    plans = []
    for name in methods:
        own = {key: value for key, value in settings.items() if key in choices[name]}
        # The complete front is the yardstick; methods that cannot give it keep their own grid.
        if own.get("points") == "all" and not METHODS[name].accepts_all_points:
            del own["points"]
        plans.append(plan(name, **own))
    return plans
