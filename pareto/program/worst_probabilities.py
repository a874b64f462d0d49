"""The probabilities at which a solution's robust objectives are worst."""

import numpy as np
import pandas as pd

from pareto.base.labels import Floats
from pareto.program.program import StochasticProgram
from pareto.program.stages import SCENARIO
from pareto.risk.measure import Losses


def worst_probabilities(program: StochasticProgram, x: Floats) -> pd.DataFrame | None:
    """A row a scenario, and a column for each objective whose measure lets probability move."""
    tree, found = program.tree, {}
    possible = tree.probabilities > 0
    for goal in [goal for goal in program.goals if goal.measure._nominal is not goal.measure]:
        matrix, offsets = program.joined.outcomes[goal.outcome]
        values = goal.sign * (matrix @ x[: matrix.shape[1]] + offsets)
        losses = Losses(values[possible], tree.probabilities[possible], goal.sign)
        found[goal.objective.name] = worst = np.zeros(len(tree))
        worst[possible] = goal.measure._worst_probabilities(losses)
    if not found:
        return None
    labels = pd.Index(tree.labels, name=tree.dimension or SCENARIO, tupleize_cols=False)
    return pd.DataFrame(found, labels)
