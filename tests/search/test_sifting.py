"""A sifted LP against SciPy's solve of the whole one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from pareto.runtime.run import Run
from pareto.search.engines.decomposition.sifting import SiftedModel, WorkingSet
from pareto.solvers.protocol import Outcome, Task

ROWS, COLUMNS = 40, 60


def random_lp(rng):
    """Feasible, but not at 0. Some columns are unbounded, negative or fixed at 0."""
    matrix = sparse.random_array((ROWS, COLUMNS), density=0.1, rng=rng, format="csr")
    matrix.data = rng.uniform(-1, 2, matrix.nnz)
    lower = rng.choice([0.0, -1.0], COLUMNS, p=[0.9, 0.1])
    upper = rng.choice([3.0, 0.0, np.inf], COLUMNS, p=[0.85, 0.1, 0.05])
    activity = matrix @ (np.minimum(upper, 1) * (rng.random(COLUMNS) < 0.2))
    slack = rng.choice([0.0, 0.5, 50.0, np.inf], (2, ROWS), p=[0.2, 0.2, 0.3, 0.3])
    sides = {"row_lower": activity - slack[0], "row_upper": activity + slack[1]}
    return matrix, Task(costs=rng.normal(1, 1, COLUMNS), lower=lower, upper=upper, **sides)


def whole_optimum(matrix, task):
    rows = LinearConstraint(matrix, task.row_lower, task.row_upper)
    found = milp(task.costs, constraints=rows, bounds=(task.lower, task.upper))
    return found.fun if found.success else None


def sifted(matrix, solver="highs"):
    kinds = np.arange(ROWS) % 20, np.arange(COLUMNS) % 30
    return SiftedModel(Run(solver, 1), matrix.copy(), *kinds)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_it_has_the_whole_optimum_through_new_costs_and_new_rows(solver):
    rng, smaller = np.random.default_rng(0), 0
    for _ in range(25):
        matrix, task = random_lp(rng)
        model, work, guess = sifted(matrix, solver), WorkingSet(), rng.random(COLUMNS) - 0.8
        for _ in range(3):
            result, work = model.relax(task, work, guess)
            if (expected := whole_optimum(matrix, task)) is None:
                assert result.x is None
            else:
                assert result.bound == pytest.approx(expected, abs=1e-6)
                assert task.costs @ result.x == pytest.approx(expected, abs=1e-6)
                assert (matrix @ result.x <= task.row_upper + 1e-6).all()
                assert (matrix @ result.x >= task.row_lower - 1e-6).all()
                smaller += work.rows.size < matrix.shape[0] or work.columns.size < COLUMNS
            cut = sparse.csr_array(rng.random((1, COLUMNS)))
            model.add_rows(cut)
            matrix, guess = sparse.vstack([matrix, cut], format="csr"), None
            task = replace(
                task,
                costs=task.costs + rng.normal(0, 0.5, COLUMNS),
                row_lower=np.r_[task.row_lower, -np.inf],
                row_upper=np.r_[task.row_upper, 10.0],
            )
    # Gurobi cannot hand on a basis, so it gets the whole LP.
    assert bool(smaller) == (solver == "highs")


def test_only_the_whole_lp_is_called_infeasible_or_unbounded():
    # The first column must be 1, and the second is held by a row alone.
    model = SiftedModel(Run("highs", 1), sparse.csr_array(np.eye(2)), np.arange(2), np.arange(2))
    task = Task(
        costs=np.array([1.0, -1.0]),
        lower=np.array([0.0, -1.0]),
        upper=np.full(2, np.inf),
        row_lower=np.array([1.0, -np.inf]),
        row_upper=np.array([1.0, 4.0]),
    )
    assert model.relax(task, WorkingSet())[0].x.tolist() == [1, 4]
    narrow = replace(task, upper=np.array([0.5, np.inf]))
    assert model.relax(narrow, WorkingSet())[0].outcome is Outcome.INFEASIBLE
    free = replace(task, row_upper=np.array([1.0, np.inf]))
    assert model.relax(free, WorkingSet())[0].outcome is Outcome.UNBOUNDED
