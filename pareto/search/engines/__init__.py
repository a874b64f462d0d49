"""The engines, and the choice among them. That choice changes speed, and never what is proven."""

from collections.abc import Callable

import numpy as np

from pareto.errors import InputError
from pareto.plain.problem import PlainProblem
from pareto.program.stages import FIRST_STAGE
from pareto.search.engines.benders import BendersEngine
from pareto.search.engines.bundles import BundleEngine
from pareto.search.engines.decomposition.decomposed import obstacle
from pareto.search.engines.direct import DirectEngine
from pareto.search.engines.protocol import Engine
from pareto.search.engines.relaxation import RelaxationEngine
from pareto.search.policy import SMALL_COLUMNS
from pareto.search.state import State

# A first stage of more columns than this is decomposed by bundles, given enough scenarios.
WIDE, LEAST_FOR_BUNDLES = 500, 8
# Decomposition needs the first number of scenarios, and pays from the second on.
LEAST_SCENARIOS, MANY_SCENARIOS = 40, 500
# In between it pays from this many columns on.
MANY_COLUMNS = {"benders": 140_000, "bundles": 260_000}
# With a binary first stage this narrow it pays at any size, as a solver's tree would be vast.
FEW_BINARIES = 30
# Bundles and scenario repair are not exact, so they do not suit a finer tolerance than this.
FINEST = 0.004

ENGINES: dict[str, Callable[[State], Engine]] = {
    "direct": DirectEngine,
    "relaxation": RelaxationEngine,
    "benders": BendersEngine,
    "bundles": BundleEngine,
    "decomposition": lambda state: ENGINES[_decomposition(state.model.problem)](state),
}


def choose_engines(name: str, problem: PlainProblem, tolerance: float) -> list[str]:
    """The engine to use, then any that takes over if that stalls or cannot prove the tolerance."""
    if name == "auto":
        # The other engines gain by starting LPs from bases, which a quadratic model has none of.
        if problem.integer.size <= SMALL_COLUMNS or problem.squares.size:
            return ["direct"]
        pays = _decomposition_pays(problem, tolerance) and not obstacle(problem)
        return [_decomposition(problem), "relaxation"] if pays else ["relaxation"]
    if name not in ("direct", "relaxation") and (fault := obstacle(problem)):
        raise InputError(f"The engine '{name}' cannot be used: {fault}. Use the engine 'auto'.")
    if name == "bundles" and len(problem.objectives) > 2:
        raise InputError(
            "The engine 'bundles' handles only two objectives. Use the engine 'benders'."
        )
    return [name]


def _decomposition(problem: PlainProblem) -> str:
    assert problem.stages is not None
    wide = np.count_nonzero(problem.stages.of_column == FIRST_STAGE) > WIDE
    enough = np.count_nonzero(problem.stages.probabilities) >= LEAST_FOR_BUNDLES
    return "bundles" if wide and enough and len(problem.objectives) == 2 else "benders"


def _decomposition_pays(problem: PlainProblem, tolerance: float) -> bool:
    if (stages := problem.stages) is None or len(stages.labels) < LEAST_SCENARIOS:
        return False
    first = stages.of_column == FIRST_STAGE
    binary = (problem.integer & (problem.upper - problem.lower <= 1))[first].all()
    integer_recourse = problem.integer[~first].any()
    if binary and integer_recourse and first.sum() <= FEW_BINARIES:
        return True
    engine = _decomposition(problem)
    many = len(stages.labels) >= MANY_SCENARIOS or problem.integer.size >= MANY_COLUMNS[engine]
    return many and (tolerance >= FINEST or not (integer_recourse or engine == "bundles"))
