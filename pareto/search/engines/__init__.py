"""The engines, and the choice among them. Every threshold on a model's size is here."""

from collections.abc import Callable

import numpy as np

from pareto.errors import InputError
from pareto.problem import FIRST_STAGE, Problem
from pareto.search.engines.decomposition import DecompositionEngine, obstacle
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.protocol import Engine
from pareto.search.engines.relaxation import RelaxationEngine
from pareto.search.state import State

# Up to this many columns, a solver's branch and bound is cheap enough to run for every point.
SMALL = 5000
# A first stage of more columns than this is decomposed by bundles, given enough scenarios.
WIDE, LEAST_FOR_BUNDLES = 500, 8
# Decomposition needs the first number of scenarios, and pays from the second on.
LEAST_SCENARIOS, MANY_SCENARIOS = 40, 500
# In between it pays from this many columns on, by Benders and by bundles.
MANY_COLUMNS = {False: 140_000, True: 260_000}
# With a binary first stage this narrow it pays at any size, as a solver's tree would be vast.
FEW_BINARIES = 30
# Bundles and scenario repair are not exact, so they do not suit a finer tolerance than this.
FINEST = 0.004

ENGINES: dict[str, Callable[[State], Engine]] = {
    "direct": DirectEngine,
    "relaxation": RelaxationEngine,
    "decomposition": lambda state: DecompositionEngine(state, _by_bundles(state.model.problem)),
}


def is_large(problem: Problem) -> bool:
    return problem.integer.size > SMALL


def choose_engines(name: str, problem: Problem, tolerance: float) -> list[str]:
    """The engine to use, then any that takes over if that cannot prove the tolerance."""
    if name == "decomposition" and (fault := obstacle(problem)):
        raise InputError(f"The engine decomposition cannot be used: {fault}. Use the engine auto.")
    if name != "auto":
        return [name]
    if not is_large(problem):
        return ["direct"]
    pays = _decomposition_pays(problem, tolerance) and not obstacle(problem)
    return ["decomposition", "relaxation"] if pays else ["relaxation"]


def _by_bundles(problem: Problem) -> bool:
    assert problem.stages is not None
    wide = np.count_nonzero(problem.stages.of_column == FIRST_STAGE) > WIDE
    enough = np.count_nonzero(problem.stages.probabilities) >= LEAST_FOR_BUNDLES
    return bool(wide and enough and len(problem.objectives) == 2)


def _decomposition_pays(problem: Problem, tolerance: float) -> bool:
    if (stages := problem.stages) is None or len(stages.labels) < LEAST_SCENARIOS:
        return False
    first = stages.of_column == FIRST_STAGE
    binary = (problem.integer & (problem.upper - problem.lower <= 1))[first].all()
    integer_recourse = problem.integer[~first].any()
    if binary and integer_recourse and first.sum() <= FEW_BINARIES:
        return True
    bundles = _by_bundles(problem)
    many = len(stages.labels) >= MANY_SCENARIOS or problem.integer.size >= MANY_COLUMNS[bundles]
    return many and (tolerance >= FINEST or not (integer_recourse or bundles))
