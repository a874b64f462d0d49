"""One-column rows as bounds, held against SciPy on the whole LP."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pareto.runtime.run import Run
from pareto.search.checked import CheckedModel
from pareto.search.recourse.singletons import Singletons
from pareto.solvers.protocol import Task


def optimum(matrix, task, shift=0.0):
    rows = LinearConstraint(matrix, task.row_lower + shift, task.row_upper + shift)
    return milp(task.costs, constraints=rows, bounds=Bounds(task.lower, task.upper)).fun


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_optimum_is_the_same_and_the_duals_give_a_cut(solver):
    seen = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        # Whole numbers, so that rows often tie with each other and with a column's own bound.
        single = np.eye(4)[rng.integers(0, 4, 7)] * rng.choice([-2, -1, 1, 2], (7, 1))
        matrix = sparse.csr_array(np.vstack([single, rng.integers(1, 4, (seed % 3, 4))]))
        sides, kinds = rng.integers(-2, 7, matrix.shape[0]), rng.integers(0, 4, matrix.shape[0])
        task = Task(
            costs=rng.normal(size=4),
            lower=np.full(4, -2.0),
            upper=np.full(4, 2.0),
            row_lower=np.where(kinds > 0, -sides * 1.0, -np.inf),
            row_upper=np.where(kinds < 3, np.abs(sides) * 1.0, np.inf),
        )
        singletons, expected = Singletons(matrix), optimum(matrix, task)
        assert singletons.matrix.shape[0] == seed % 3
        lp = CheckedModel(Run(solver), singletons.matrix, np.zeros(4, dtype=bool))
        result = (reduced := singletons.reduced(task)) and singletons.restored(
            task, lp.relax(reduced)
        )
        seen.append(expected is None)
        if expected is None:
            assert result is None or result.x is None
            continue
        assert result.bound == pytest.approx(expected)
        for shift in rng.normal(0, 0.5, (4, matrix.shape[0])):
            moved = optimum(matrix, task, shift)
            assert moved is None or moved >= expected + result.duals @ shift - 1e-7
    assert 3 < sum(seen) < 25


@pytest.mark.parametrize("factor", [1e-3, 1.0, 1e3])
@pytest.mark.parametrize(("excess", "feasible"), [(5e-8, True), (5e-6, False)])
def test_a_row_may_be_broken_by_as_much_whatever_its_coefficient(factor, excess, feasible):
    one = np.ones(1)
    task = Task(
        costs=one, lower=0 * one, upper=one, row_lower=-np.inf * one, row_upper=-excess * one
    )
    reduced = Singletons(sparse.csr_array([[factor]])).reduced(task)
    assert (reduced is not None) == feasible
    assert not feasible or reduced.lower[0] == reduced.upper[0] == 0
