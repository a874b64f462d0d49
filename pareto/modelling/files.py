"""A Problem from a model file, or from a function in a Python script."""

import hashlib
import inspect
import re
import runpy
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pareto.errors import InputError, ParetoError, unknown
from pareto.modelling import mps, smps, text
from pareto.modelling.libraries import flatten, library_of
from pareto.modelling.mean_risk import mean_risk
from pareto.plain.problem import PlainProblem

# model.py or model.py:function
SCRIPT = re.compile(r"(?i)(.+\.py)(?::(\w+))?")


def read(path: str | PathLike[str], parameters: Mapping[str, Any]) -> PlainProblem:
    """An MPS or LP file, or a stochastic program in SMPS form, which alone takes parameters."""
    file = Path(path).expanduser()
    if smps.recognises(file):
        settings = smps.Settings.of(parameters)
        return with_source(smps.read(file, settings), str(file.resolve()), settings.recorded)
    if not file.is_file():
        raise InputError(f"{file}: there is no such file.")
    if text.ending(file) not in (".mps", ".mop", ".lp"):
        raise InputError(
            f"{file}: a model file's name must end in .mps, .mop, .lp, .cor or .smps, optionally "
            "followed by .gz."
        )
    if parameters:
        raise InputError(
            f"{file} is a model file without scenarios, and has no parameter "
            f"{next(iter(parameters))!r}. For SMPS, give the folder or the stoch file."
        )
    with text.reading(file):
        if text.ending(file) == ".lp":
            from pareto.modelling import lp

            return lp.read(file)
        return mps.parse(lambda: text.lines(file)).problem()


def with_source(problem: PlainProblem, file: str, parameters: Mapping[str, Any]) -> PlainProblem:
    """The problem with a record of how to load it again."""
    from pydantic_core import to_jsonable_python

    # A script may read other files, so the digest is of what it built.
    matrix = problem.A
    arrays = (matrix.data, matrix.indices, matrix.indptr, problem.row_lower, problem.row_upper)
    columns: tuple[Any, ...] = (
        problem.costs,
        problem.offsets,
        problem.lower,
        problem.upper,
        problem.integer,
    )
    columns += (problem.squares,) * bool(problem.squares.size)
    parts = [repr(problem.objectives).encode(), *(array.tobytes() for array in arrays + columns)]
    digest = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts))
    source = {
        "file": file,
        "parameters": to_jsonable_python(dict(parameters), fallback=repr),
        "data": None,
        "digest": digest.hexdigest(),
    }
    return replace(problem, source=source)


def from_script(
    spec: str, parameters: Mapping[str, Any] | None = None, function: Any = None
) -> PlainProblem:
    """The function returns a Problem, a PyPSA network, or a model with its own objectives."""
    return _as_problem(spec, call_script(spec, parameters, function))


def call_script(
    spec: str, parameters: Mapping[str, Any] | None = None, function: Any = None
) -> object:
    """Call `function_of(spec)` with these keywords. Give it as `function` if it is at hand."""
    function, parameters = function or function_of(spec), parameters or {}
    with running(_parts(spec)[0]):
        _check_arguments(spec, function, parameters)
        return function(**parameters)


def function_of(spec: str) -> Any:
    """Run the script of `model.py:function`, and give that function: by default `build`."""
    file, name = _parts(spec)
    with running(file):
        found = runpy.run_path(str(file), run_name=f"pareto_script_{file.stem}")
    if not callable(found.get(name)):
        functions = [key for key, value in found.items() if inspect.isfunction(value)]
        raise unknown(f"function of {file.name}", name, functions)
    return found[name]


def _parts(spec: str) -> tuple[Path, str]:
    match = SCRIPT.fullmatch(spec)
    if not match or not Path(match[1]).is_file():
        raise InputError(f"{spec}: there is no such script; write it as model.py:function.")
    return Path(match[1]).resolve(), match[2] or "build"


@contextmanager
def running(file: Path) -> Iterator[None]:
    """Let the script import its neighbours, and turn its failures into errors with a line."""
    sys.path.insert(0, str(file.parent))
    try:
        yield
    except (ParetoError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(file)]
        raise InputError(f"{file}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from error
    finally:
        with suppress(ValueError):
            sys.path.remove(str(file.parent))


def _check_arguments(spec: str, function: Any, parameters: Mapping[str, Any]) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(**parameters)
    except TypeError as error:
        raise InputError(f"{spec} takes {signature}: {error}. Use --set KEY=VALUE.") from None


def _as_problem(spec: str, built: Any) -> PlainProblem:
    if isinstance(built, PlainProblem):
        return built
    library = library_of(built)
    if library in ("pyomo", "gurobipy"):
        return flatten(built).problem(None, None)
    if library == "pypsa":
        return mean_risk(built) if built.has_scenarios else flatten(built).problem(None, None)
    raise InputError(
        f"{spec} returned a {type(built).__name__}. Return a Problem, as from "
        "pareto.Problem.from_linopy or pareto.mean_risk, a PyPSA network, or a Pyomo or "
        "gurobipy model."
    )
