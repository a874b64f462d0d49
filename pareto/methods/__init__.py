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
    tolerance: float | None = None,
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
    """Generate the problem's efficient front.

    `points` is the number of grid values or weights, or "all" for a complete integer front.
    `tolerance` is the gap to prove, as a share of each objective's range: by default 0 for a small
    model and 0.01 for a large one. A model is large above 5,000 columns, unless `size` says "small"
    or "large". `limits` gives the worst value of interest for any objective. `engine` is "direct",
    "relaxation", "benders" or "bundles"; "decomposition" picks one of the last two. `jobs` defaults
    to every core. `solver_options` go to the solver by its own names, such as
    `{"presolve": "off"}`; those that the proofs depend on are refused.
    `checkpoint` is a folder that keeps the work, so that the same call goes on from there.
    `options` are the method's own.

    A time limit (in seconds), Ctrl-C or a solver fault gives the points found so far, with
    `complete` false. An infeasible or unbounded model raises an error.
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
