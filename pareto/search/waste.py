"""Money that a solution's recourse throws away, because that lowers the variance of its cost."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pareto.base.labels import Floats
from pareto.plain.problem import PlainProblem, program_of
from pareto.program.stages import FIRST_STAGE
from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.model import ScaledModel
from pareto.search.subproblem import Solution, Subproblem
from pareto.search.tolerances import DISTINCT
from pareto.solvers.protocol import SolverError


def waste_of(
    model: ScaledModel, run: Run, solutions: Sequence[Solution], gap: float
) -> Floats | None:
    """By solution: the expected cost that other recourse would save, with the same plan, no
    scenario dearer and no objective worse but the variance. It is found to within `gap`, and NaN if
    the run has stopped. None if no objective is the variance of the cost."""
    if not (variances := _variances(model.problem)):
        return None
    stages, waste = model.problem.stages, np.full(len(solutions), np.nan)
    assert stages is not None
    if not (stages.of_column >= 0).any():
        return np.zeros(len(solutions))
    first = np.setdiff1d(np.flatnonzero(stages.of_column == FIRST_STAGE), model.squares[:, 1])
    # On a tree, a decision that makes some scenario cheaper is a hedge, and no waste.
    units = model.problem.signs[0] * model.epsilon_scales[0] * model.units
    costs = stages.outcomes[stages.probabilities > 0] @ sparse.diags_array(
        units * (stages.of_column >= 0)
    )
    matrix = sparse.vstack([model.matrix, costs], format="csr")
    solver = CheckedModel(run, matrix, model.integer, model.squares)

    def fill(place: int) -> None:
        values, x = solutions[place].values, solutions[place].x
        noise, held = model.noise(values), model.within(first, x[first], x[first])
        task, scale = model.task(Subproblem.minimise(0, model.no_epsilon), gap / 2, **held)
        limits = (values + noise - model.offsets) * model.epsilon_scales
        limits[[0, *variances]] = np.inf
        lower = np.r_[task.row_lower, np.full(costs.shape[0], -np.inf)]
        upper = np.r_[model.row_upper, limits, costs @ x + noise[0] * model.epsilon_scales[0]]
        try:
            found = solver.solve(replace(task, row_lower=lower, row_upper=upper)).x
        except SolverError:
            return
        if found is not None:
            saved = task.costs @ (x - found) / scale
            waste[place] = saved if saved > DISTINCT * noise[0] else 0.0

    if not run.stopped:
        run.map(fill, range(len(solutions)), "Waste", workers=1)
    # A point that is only within its gap may lose that much by no design.
    if (wasteful := waste > gap).any():
        which = f"{wasteful.sum()} of the {waste.size} points waste" if waste.size > 1 else ""
        differs = "Validation uses least-cost recourse, so its results will differ. "
        warnings.warn(
            f"{which or 'This point wastes'} money to lower the variance: with the same plan, "
            f"other recourse would save up to {np.nanmax(waste):,.6g} on average. Each point's "
            f"'waste' gives the amount. {differs * (not stages._branching)}CVaR rewards no waste.",
            stacklevel=2,
        )
    return waste


def _variances(problem: PlainProblem) -> list[int]:
    """The objectives that are the variance of the cost or profit."""
    program = program_of(problem)
    goals = program.goals[: len(problem.objectives)] if program else ()

    def is_cost(number: int) -> bool:
        assert program is not None
        (terms, _), (own, _) = (program.joined.outcomes[k] for k in (0, number))
        return terms.shape == own.shape and (terms != own).nnz == 0

    return [
        k for k, goal in enumerate(goals) if goal.measure._is_variance and is_cost(goal.outcome)
    ]
