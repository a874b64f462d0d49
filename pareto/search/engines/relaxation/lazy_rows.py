"""Rows to leave out until they are broken, as judged by the LP of a few scenarios.

Ramp limits and line limits seldom bind, but they link hours and buses, and so make every simplex
step from a cold start dense. Rows of one family have the same length, which is how they are known.
"""

import numpy as np

from pareto.base.labels import Flags
from pareto.plain.problem import program_of
from pareto.program.stages import FIRST_STAGE
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.engines.relaxation.constants import RELAXATION
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Subproblem
from pareto.solvers.protocol import SolverError


def lazy_rows(model: ScaledModel, run: Run) -> Flags:
    """For each of the model's rows. None is lazy where a cold start is quick anyway."""
    lazy, program = np.zeros(model.row_lower.size, dtype=bool), program_of(model.problem)
    if lazy.size < RELAXATION.lazy_from or program is None or program.coupling:
        return lazy
    stages, layout = model.problem.stages, program.split.layout
    assert stages is not None
    if (count := len(stages.labels)) < 4 * RELAXATION.sample:
        return lazy
    sample = np.linspace(0, count - 1, RELAXATION.sample).astype(int)
    inside = np.isin(stages.of_column, [FIRST_STAGE, *sample])
    matrix = model.matrix[: lazy.size]
    rows, columns = np.flatnonzero(abs(matrix) @ ~inside == 0), np.flatnonzero(inside)
    task, scale = model.task(Subproblem.minimise(0, model.no_epsilon))
    costs = program.risk.sign * stages.outcomes[sample].mean(axis=0) * model.units
    lp = CheckedModel(run, matrix[rows][:, columns], np.zeros(columns.size, dtype=bool))
    try:
        duals = lp.relax(task.part(rows, columns, costs=scale * costs[columns])).duals
    except SolverError:
        duals = None
    if duals is None:
        return lazy
    # The place -1 stands for a row that a scenario lacks.
    binds, lengths = np.zeros(lazy.size + 1, dtype=bool), np.diff(matrix.indptr)
    binds[rows] = duals != 0
    tried = np.intersect1d(rows, layout.rows)
    counts = [np.bincount(lengths[tried], own, lengths.max() + 1) for own in (binds[tried], None)]
    own = layout.rows[:, ~binds[layout.rows].any(axis=0)]
    lazy[own[own >= 0]] = True
    is_rare = counts[0] <= RELAXATION.seldom * counts[1]
    return lazy & is_rare[lengths] & (model.row_lower < model.row_upper)
