"""The engines, and the choice among them. Nothing else in the search looks at a model's size."""

from collections.abc import Callable

from pareto.problem import Problem
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.protocol import Engine
from pareto.search.engines.relaxation import RelaxationEngine
from pareto.search.state import State

ENGINES: dict[str, Callable[[State], Engine]] = {
    "direct": DirectEngine,
    "relaxation": RelaxationEngine,
}
# Up to this many columns, a solver's branch and bound is cheap enough to run for every point.
SMALL = 5000


def is_large(problem: Problem) -> bool:
    return problem.integer.size > SMALL


def choose_engines(name: str, problem: Problem, tolerance: float) -> list[str]:
    """The engine to use, then any that takes over if it cannot prove the tolerance."""
    if name != "auto":
        return [name]
    return ["relaxation" if is_large(problem) else "direct"]
