import numpy as np
import pytest
from scipy import sparse

import pareto

build = pareto.Problem.from_matrices
GOOD = {"objectives": [[1, 2], [2, 1]], "A": [[1, 1]], "row_lower": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": [[1, 1, 1]]}, "A has 3 columns but the objectives have 2"),
        ({"A": [[1, np.nan]]}, r"row 0 has the coefficient nan for x\[1\]"),
        ({"objectives": [[1, np.inf], [2, 1]]}, "'f1' has a NaN or infinite"),
        ({"objectives": [[1, 2], [2]]}, "rows of one length"),
        ({"row_lower": [1, 2]}, "row_lower has shape"),
        ({"upper": [1, np.nan]}, r"x\[1\] has the bounds 0 and nan"),
        ({"integer": [0, 2]}, "not column numbers"),
        ({"sense": "minimise"}, "use 'min' or 'max'"),
        ({"sense": ["min"]}, "1 entries for 2 objectives"),
        ({"sense": {"f3": "max"}}, "Unknown objective 'f3'"),
        ({"names": ["a", "a"]}, "distinct"),
        ({"names": ["a", "gap"]}, "rename"),
    ],
)
def test_bad_matrices(changes, message):
    with pytest.raises(pareto.InputError, match=message):
        build(**GOOD | changes)


def test_a_problem_is_a_frozen_copy():
    matrix, costs = sparse.csr_array([[1.0, 1]]), np.eye(2)
    problem = build(costs, matrix, 1)
    matrix.data[:], costs[:] = 9, 9
    assert problem.A.toarray().tolist() == [[1, 1]] and problem.evaluate([3, 4]).tolist() == [3, 4]
    with pytest.raises(ValueError, match="read-only"):
        problem.upper[0] = 1


@pytest.mark.parametrize(
    ("x", "fault"),
    [
        ([1, 0.5], None),
        ([-1, 3], "x[0] = -1 is outside its bounds"),
        ([0.5, 1], "x[0] = 0.5 is not a whole number"),
        ([0, 0.5], "row 0 is violated by 5e-10"),
        ([0, np.nan], "x[1] = nan is outside its bounds"),
    ],
)
def test_violation(x, fault):
    assert build(np.eye(2), [[1e-9, 1e-9]], 1e-9, integer=[1, 0]).violation(x) == fault


def test_a_fixed_column_is_a_constant():
    problem = build(
        [[1, 0, 0.37], [0, 1, 0]], [[1, 1, 0]], 2, None, [0, 0, 1], [2, 2, 1], [1, 1, 0]
    )
    front = pareto.solve(problem, points="all")
    assert np.allclose(front.values, [[0.37, 2], [1.37, 1], [2.37, 0]])
