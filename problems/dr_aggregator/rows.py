"""Rows that change with the horizon, added as arrays.

A curve solves the model at dozens of horizons, and rebuilding it in linopy would take several
times as long as solving it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pareto.labels import Integers
from pareto.problem import Problem


def at_most(
    problem: Problem, terms: Iterable[tuple[ArrayLike, Integers]], limit: ArrayLike = 0.0
) -> Problem:
    """Add Σ coefficients × columns ≤ limit, a row for each element of the broadcast arrays."""
    parts = [part for term in terms for part in term]
    limits, *flat = (array.ravel() for array in np.broadcast_arrays(limit, *parts))
    values, columns = np.concatenate(flat[0::2]), np.concatenate(flat[1::2])
    rows = np.resize(np.arange(limits.size), columns.size)
    added = sparse.csr_array((values, (rows, columns)), shape=(limits.size, problem.A.shape[1]))
    return replace(
        problem,
        A=sparse.vstack([problem.A, added], format="csr"),
        row_lower=np.append(problem.row_lower, np.full(limits.size, -np.inf)),
        row_upper=np.append(problem.row_upper, limits),
    )
