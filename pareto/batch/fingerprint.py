"""Names for results that change whenever anything that shaped the result changes."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import sparse

import pareto
from pareto.problem import Problem


def model_digest(problem: Problem, *, exact: bool = True) -> str:
    """A hash of the built model and its source, so it covers files that a user's code reads.

    Paths are left out, so that a study can move. With `exact` off, numbers count to seven
    figures only: two machines may differ in the last bits of what they compute.
    """
    digest = hashlib.sha256()
    for part in _parts(problem):
        if isinstance(part, np.ndarray):
            kind = ("<f8" if exact else "<f4") if part.dtype.kind == "f" else "<i8"
            digest.update(repr(part.shape).encode() + part.astype(kind).tobytes())
        else:
            digest.update(json.dumps(part, sort_keys=True, default=str).encode())
    return digest.hexdigest()


def fingerprint(model: str, settings: Mapping[str, Any]) -> str:
    """The name of the front that a model's digest and a method's settings give."""
    text = json.dumps([pareto.__version__, model, settings], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _parts(problem: Problem) -> Iterator[Any]:
    yield {key: value for key, value in problem.source.items() if key not in ("file", "data")}
    yield [(goal.name, goal.sense, goal.label) for goal in problem.objectives]
    yield from (problem.costs, problem.offsets, *_arrays(problem.A))
    yield from (problem.row_lower, problem.row_upper, problem.lower, problem.upper, problem.integer)
    for name, block in problem.variables.items():
        yield from ([name, list(block.coords.items())], block.positions)
    if stages := problem.stages:
        yield from (stages.of_column, *_arrays(stages.outcomes), stages.offsets)
        yield from (stages.probabilities, stages.labels)


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, ...]:
    return matrix.indptr, matrix.indices, matrix.data
