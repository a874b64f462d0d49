"""The front generators. Adding one takes a file and a line below."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from pareto.errors import unknown
from pareto.methods.planning import Plan

if TYPE_CHECKING:
    from pareto.front import Front
    from pareto.problem import Problem

# Each method and its module here, which defines METHOD.
_MODULES = {
    "augmecon": "augmecon",
    "weighted-sum": "weighted_sum",
    "nsga2": "nsga2",
    "adaptive": "adaptive",
}
METHODS = {name: import_module(f"{__name__}.{module}").METHOD for name, module in _MODULES.items()}


def plan(method: str = "augmecon", **settings: Any) -> Plan:
    """Check a method and the keywords of `solve`, without solving."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    return Plan.checked(method, METHODS[method], settings)


def solve(
    problem: Problem,
    method: str = "augmecon",
    *,
    points: int | Literal["all"] = 21,
    tolerance: float | None = None,
    solver: str = "auto",
    jobs: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Front:
    """Generate the problem's efficient front.

    `points` is the number of grid values or weights, or "all" for a complete integer front.
    `tolerance` is the gap to prove, as a share of each objective's range: by default 0 up to
    5,000 columns and 0.01 above. `jobs` defaults to every core. `options` are the method's own.

    A time limit (in seconds), Ctrl-C or a solver fault gives the points found so far, with
    `complete` false. An infeasible or unbounded model raises an error.
    """
    return plan(
        method,
        points=points,
        tolerance=tolerance,
        solver=solver,
        jobs=jobs,
        seed=seed,
        time_limit=time_limit,
        progress=progress,
        **options,
    ).run(problem)
