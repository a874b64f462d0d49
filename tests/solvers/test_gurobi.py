import numpy as np
import pytest

import pareto
from pareto.solvers import gurobi


def test_a_refusal_counts_rows_as_the_licence_does():
    if gurobi.fully_licensed():
        pytest.skip("this licence has no limit")
    problem = pareto.Problem.from_matrices([[1, 1]], np.ones((1001, 2)), 1, 2 + np.arange(1001))
    with pytest.raises(pareto.InputError, match=r"2 columns, 2,002 rows.*two bounds twice"):
        pareto.optimise(problem, solver="gurobi")
