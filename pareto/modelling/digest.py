"""A digest of one scenario's model, by which `write_to` knows that model again."""

import hashlib

import numpy as np

from pareto.modelling.arrays import Arrays
from pareto.modelling.special import Affine, stacked


def digest(model: Arrays, objective: Affine) -> str:
    """Equal for models with the same variables, constraints and objective, in the same order."""
    costs, constant = stacked([objective], model.width)
    # linopy removes the rows that say nothing when it solves a model.
    rows = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
    matrix = model.A[rows]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    numbers = (
        *(matrix.indptr, matrix.indices, matrix.data, model.row_lower[rows], model.row_upper[rows]),
        *(model.lower, model.upper, model.integer, costs.indices, costs.data, constant),
        *(block.positions for block in model.variables.values()),
    )
    labels = [
        (name, [list(map(str, axis)) for axis in block.coords.values()])
        for name, block in model.variables.items()
    ]
    found = hashlib.sha256(repr([labels, [item.content for item in model.special]]).encode())
    for array in numbers:
        # Adding 0.0 gives every array one type, and zero one sign.
        found.update(hashlib.sha256(np.ravel(array + 0.0).tobytes()).digest())
    return found.hexdigest()[:24]
