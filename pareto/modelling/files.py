"""A Problem from a model file, or from a function in a Python script."""

import codecs
import gzip
import inspect
import re
import runpy
import sys
import tempfile
import traceback
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import IO, Any

from pareto.errors import InputError, ParetoError, unknown
from pareto.modelling import mps
from pareto.problem import Problem

LARGEST_FILE = 500_000_000
# Models shrink some 5 to 30 times. Small files may unpack to SMALL_FILE whatever their ratio.
LARGEST_RATIO, SMALL_FILE = 200, 10_000_000
_CHUNK = 1 << 20
# model.py or model.py:function
SCRIPT = re.compile(r"(?i)(.+\.py)(?::(\w+))?")


def read(path: str | PathLike[str]) -> Problem:
    """An .mps, .mop or .lp file, gzipped or not."""
    file = Path(path)
    kind = Path(file.name.lower().removesuffix(".gz")).suffix
    try:
        if not file.is_file():
            raise InputError("there is no such file.")
        if kind not in (".mps", ".mop", ".lp"):
            raise InputError("a model file's name ends in .mps, .mop or .lp, and perhaps .gz.")
        _check_size(file)
        return _read_lp(file) if kind == ".lp" else mps.parse(lambda: _lines(file))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise InputError(f"{file} cannot be read, or is damaged: {error}.") from None


def _open(file: Path, mode: str = "rb", **options: Any) -> IO[Any]:
    with file.open("rb") as stream:
        opener: Any = gzip.open if stream.read(2) == b"\x1f\x8b" else open
    return opener(file, mode, **options)


def _open_text(file: Path) -> IO[str]:
    with _open(file) as stream:
        wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    # Escapes keep names in an unknown code page distinct.
    return _open(file, "rt", encoding="utf-16" if wide else "utf-8-sig", errors="backslashreplace")


def _check_size(file: Path) -> None:
    size = file.stat().st_size
    limit = min(LARGEST_FILE, max(SMALL_FILE, LARGEST_RATIO * size))
    with _open(file) as stream:
        while size <= limit and stream.read(_CHUNK):
            size = stream.tell()
    if size > limit:
        raise InputError(
            f"it is too large. The limit is {LARGEST_FILE // 10**6} MB once unpacked, and "
            f"{LARGEST_RATIO} times the packed size. Pass so large a model from Python."
        )


def _lines(file: Path) -> Iterator[str]:
    with _open_text(file) as stream:
        yield from iter(lambda: stream.readline(mps.LONGEST_LINE + 1), "")


def _read_lp(file: Path) -> Problem:
    from pareto.modelling import lp

    with tempfile.TemporaryDirectory() as scratch:
        copy, ended = Path(scratch) / "model.lp", False
        with _open_text(file) as source, copy.open("w", encoding="utf-8") as target:
            for line in source:
                target.write(line)
                if text := line.partition("\\")[0].strip():
                    ended = text[-4:].lower().split()[-1] == "end"
        if not ended:
            raise InputError("its last word is not End, so it may have been cut short.")
        return lp.parse(copy)


def from_script(spec: str, parameters: Mapping[str, Any] | None = None) -> Problem:
    """The function returns a Problem, or a Pyomo or gurobipy model with its own objectives."""
    return _as_problem(spec, call_script(spec, parameters))


def call_script(spec: str, parameters: Mapping[str, Any] | None = None) -> object:
    """Run `model.py:build` and call the function, by default `build`, with these keywords."""
    match = SCRIPT.fullmatch(spec)
    if not match or not Path(match[1]).is_file():
        raise InputError(f"{spec}: there is no such script; write it as model.py:function.")
    file, name, parameters = Path(match[1]).resolve(), match[2] or "build", parameters or {}
    with _running(file):
        found = runpy.run_path(str(file), run_name=f"pareto_script_{file.stem}")
        functions = [key for key, value in found.items() if inspect.isfunction(value)]
        if not callable(found.get(name)):
            raise unknown(f"function of {file.name}", name, functions)
        _check_arguments(spec, found[name], parameters)
        return found[name](**parameters)


@contextmanager
def _running(file: Path) -> Iterator[None]:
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


def _as_problem(spec: str, built: Any) -> Problem:
    if isinstance(built, Problem):
        return built
    libraries = {kind.__module__.partition(".")[0] for kind in type(built).__mro__}
    if "pyomo" in libraries:
        return Problem.from_pyomo(built)
    if "gurobipy" in libraries:
        return Problem.from_gurobi(built)
    raise InputError(
        f"{spec} returned a {type(built).__name__}. Return a Problem, as from "
        "pareto.Problem.from_linopy or pareto.mean_risk, or a Pyomo or gurobipy model."
    )
