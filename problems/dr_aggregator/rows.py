"""Rows that change with the horizon.

A robustness curve tries hundreds of horizons, and linopy would take longer over each than the
solver does. So the model is built once, and these few rows are added to its matrix.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pareto import Problem

from ..common.arrays import Floats, Integers


def with_rows(problem: Problem, *terms: tuple[Any, Integers], at_most: Floats) -> Problem:
    """Σ coefficient · x[column] ≤ `at_most` over the terms, a row for each of its elements."""
    coefficients, columns = (
        np.concatenate([np.broadcast_to(part, at_most.shape).ravel() for part in parts])
        for parts in zip(*terms, strict=True)
    )
    rows = np.tile(np.arange(at_most.size), len(terms))
    added = sparse.csr_array((coefficients, (rows, columns)), (at_most.size, problem.A.shape[1]))
    return replace(
        problem,
        A=sparse.vstack([problem.A, added], format="csr"),
        row_lower=np.append(problem.row_lower, np.full(at_most.size, -np.inf)),
        row_upper=np.append(problem.row_upper, at_most),
    )
