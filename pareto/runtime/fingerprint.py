"""Names for results that change whenever anything that shaped the result changes."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import pareto
from pareto.plain.problem import PlainProblem
from pareto.program.program import StochasticProgram


def model_digest(problem: PlainProblem, *, exact: bool = True, script: bytes | None = None) -> str:
    """A hash of the built model and its source, so it covers files that a user's code reads.

    Paths are left out, so that a study can move. With `exact` off, numbers count to seven
    figures only: two machines may differ in the last bits of what they compute. `script`
    stands in for the text of the model's file.
    """
    return _digest((*_origin(problem.source, exact, script), *_parts(problem)), exact)


def scenarios_digest(program: StochasticProgram) -> str:
    """A hash of all that a plan's outcomes depend on. It needs no extensive form."""
    first, scenarios = program.split.first, program.split.scenarios
    template = scenarios.template
    parts = (
        repr(program.goals),
        program.tree.probabilities,
        *(*_arrays(first.A), first.row_lower, first.row_upper, first.lower, first.upper),
        *(first.integer, *_arrays(template.matrix), *template.numbers, template.integer),
        *(*scenarios.places, *scenarios.values, scenarios.rows, scenarios.columns),
        *_arrays(scenarios.coefficients),
        *_squares(first.squares, template.squares),
    )
    return _digest(parts, exact=True)


def _digest(parts: Iterable[Any], exact: bool) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            kind = ("<f8" if exact else "<f4") if part.dtype.kind == "f" else "<i8"
            digest.update(repr(part.shape).encode() + part.astype(kind).tobytes())
        else:
            digest.update(json.dumps(part, sort_keys=True, default=str).encode())
    return digest.hexdigest()


def fingerprint(model: str, method: str, settings: Mapping[str, Any]) -> str:
    """The name of the result that a method gives on the model with this digest."""
    text = json.dumps([pareto.__version__, model, method, settings], sort_keys=True)
    return f"{method}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def script_of(source: Mapping[str, Any]) -> re.Match[str] | None:
    """For a model that a script builds: the file, and the function if that is named."""
    return re.fullmatch(r"(?i)(.+\.py)(:\w+)?", source.get("file", ""))


def _origin(source: Mapping[str, Any], exact: bool, text: bytes | None) -> Iterator[Any]:
    """Data and code can change the result tables while leaving the matrix as it was."""
    yield [source.get("name"), source.get("parameters"), source.get("digest") if exact else None]
    if script := script_of(source):
        # Git and editors change a file's line ends from one system to the next.
        text = text or Path(script[1]).read_bytes().replace(b"\r\n", b"\n")
        yield [hashlib.sha256(text).hexdigest(), script[2]]


def _parts(problem: PlainProblem) -> Iterator[Any]:
    yield [(goal.name, goal.sense, goal.label) for goal in problem.objectives]
    yield from (problem.costs, problem.offsets, *_arrays(problem.A))
    yield from (problem.row_lower, problem.row_upper, problem.lower, problem.upper, problem.integer)
    yield from _squares(problem.squares)
    for name, block in problem.variables.items():
        yield from ([name, list(block.coords.items())], block.positions)
    if stages := problem.stages:
        yield from (stages.of_column, *_arrays(stages.outcomes), stages.offsets)
        yield from (stages.probabilities, stages.labels)
        if stages._branching:
            yield from (stages._branching.paths, stages._branching.columns())


def _squares(*squares: np.ndarray) -> tuple[np.ndarray, ...]:
    """Nothing for a linear model, so that the results saved for one keep their names."""
    return squares if any(each.size for each in squares) else ()


def _arrays(matrix: sparse.csr_array) -> tuple[np.ndarray, ...]:
    return matrix.indptr, matrix.indices, matrix.data
