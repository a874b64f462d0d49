"""Problems by name or file, with their data and parameters."""

from __future__ import annotations

import hashlib
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pareto.catalogue.definition import Definition, Tables
from pareto.errors import InputError, unknown
from pareto.modelling.empty_rows import keeping_empty_rows
from pareto.problem import Problem, public

if TYPE_CHECKING:
    from pareto.base.labels import Objective
    from pareto.plain.problem import PlainProblem

GROUP = "pareto.problems"
# Stands in `Problem.source` for tables that were given from Python.
IN_MEMORY = "<tables in memory>"

Data = str | os.PathLike[str] | Mapping[str, Any] | None


def names() -> list[str]:
    """The installed problems. None is imported until it is asked for."""
    return sorted(_entry_points())


def definition(name: str) -> Definition:
    entries = _entry_points().get(name)
    if not entries:
        raise unknown("problem", name, names())
    entry, *rivals = entries.values()
    if rivals:
        owners = " and ".join(entries)
        raise InputError(f"The problem {name!r} is registered by both {owners}; uninstall one.")
    try:
        found = entry.load()
    except Exception as error:
        raise InputError(
            f"The problem {name!r} could not be loaded from {entry.value} "
            f"({type(error).__name__}: {error}). Repair or uninstall its package."
        ) from error
    if not isinstance(found, Definition):
        raise InputError(f"{entry.value}, registered as {name!r}, is not a pareto.Definition.")
    return found


def prepare(
    name: str, data: Data = None, parameters: Mapping[str, Any] | None = None
) -> tuple[Definition, Tables, Any]:
    """A named problem's definition, checked tables and checked parameters, without building it."""
    from pareto.catalogue.cases import find_parameters
    from pareto.catalogue.gathering import gather
    from pareto.data.tables import describe, read_tables

    found = definition(name)
    stored: dict[str, Any] = {}
    origin = None
    given = data if data is None or isinstance(data, Mapping) else _existing(data)
    if isinstance(given, Path):
        stored, origin = find_parameters(given)
    owner = f"{name} (with {describe(origin)})" if origin and stored else name
    checked = found.parameters.checked({**stored, **(parameters or {})}, owner)
    return found, read_tables(gather(name, found, given, checked, origin), found.tables), checked


def load_tables(problem: str, /, data: Data = None, **parameters: Any) -> Tables:
    """Get the input tables of a named problem, to inspect them or to edit them.

    Parameters
    ----------
    problem : str
        A name from ``pareto list``.
    data : str, path or dict, optional
        As for :func:`pareto.load`. By default it is the problem's built-in data.
    **parameters
        The problem's parameters, as for :func:`pareto.load`.

    Returns
    -------
    dict of str to pandas.DataFrame
        The checked tables by name. Pass them to :func:`pareto.load` as ``data``.

    Examples
    --------
    >>> tables = pareto.load_tables("dr-allocation")
    >>> list(tables)
    ['customers', 'periods', 'incentives', 'past_events']
    >>> tables["periods"]["price"] *= 1.1
    >>> problem = pareto.load("dr-allocation", data=tables)
    """
    return prepare(problem, data, parameters)[1]


def load(problem: str | os.PathLike[str], /, data: Data = None, **parameters: Any) -> Problem:
    """Load a named problem, a model file, or the problem that a script builds.

    Parameters
    ----------
    problem : str or path
        One of:

        - a name from ``pareto list``, such as ``"microgrid"``;
        - an MPS, LP or SMPS file, as :meth:`Problem.read` takes;
        - ``"model.py:function"``, a function in a Python file that returns the problem.
    data : str, path or dict, optional
        For a named problem, your own data in place of the built-in data. It is a folder of CSV
        files, a workbook, or a dict of DataFrames or files by table name. Published files that the
        problem can read, such as a market's price history, may stand alone or beside the tables.
    **parameters
        The parameters of a named problem, which ``pareto list NAME`` lists. They override any that
        are stored with the data. For a script they are passed to its function. For SMPS they are
        those of :meth:`Problem.read`.

    Returns
    -------
    Problem
        It records where it came from, so that a saved front can load it again.

    Examples
    --------
    >>> problem = pareto.load("dr-allocation", confidence=0.99)
    >>> problem.names
    ('cost', 'risk_tolerance')
    """
    return _load(problem, data, parameters)


def reload(source: Mapping[str, Any]) -> Problem:
    """The problem that a `source` describes; an error if its data have changed since."""
    origin = source.get("name") or source.get("file")
    if not origin or source.get("data") == IN_MEMORY:
        raise InputError(
            "This problem was made in Python, so it cannot be loaded again; pass it from Python."
        )
    problem = _load(origin, source.get("data"), source.get("parameters", {}))
    saved = source.get("digest")
    if saved not in (None, problem.source["digest"]) and saved != _crlf_digest(problem.source):
        raise InputError(
            f"The data of {source.get('data') or origin} have changed since this result was made. "
            "Restore them, or solve again."
        )
    return problem


def _load(problem: str | os.PathLike[str], data: Data, parameters: Mapping[str, Any]) -> Problem:
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"Give a problem's name or a file, not a {type(problem).__name__}.")
    name = os.fspath(problem)
    if name not in _entry_points() and (re.search(r"[./\\]", name) or _holds_model(name)):
        if data is not None:
            raise InputError(
                f"{name} is a model file, and only a named problem takes data. Leave the data "
                "out, or use a name from `pareto list`."
            )
        return public(_load_file(name, parameters))
    found, tables, checked = prepare(name, data, parameters)
    with keeping_empty_rows():
        built = found.build(tables, checked)
    return replace(
        built,
        objectives=_in_currency(built.objectives, tables),
        source=source_of(name, data, tables, checked),
    )


def _in_currency(objectives: tuple[Objective, ...], tables: Tables) -> tuple[Objective, ...]:
    """The objectives, with the tables' currency in place of any other that ends a label."""
    from pareto.data.reading.currencies import agree, named
    from pareto.data.tables import currency_of

    stated = currency_of(tables)

    def restate(unit: re.Match[str]) -> str:
        own = named(unit[1])
        return f"({stated})" if stated and own and not agree(own, stated) else unit[0]

    return tuple(replace(o, label=re.sub(r"\(([^()]+)\)$", restate, o.label)) for o in objectives)


def source_of(name: str, data: Data, tables: Tables, parameters: Any) -> dict[str, Any]:
    """The record from which `reload` rebuilds a named problem: parameters, data and digest."""
    place = IN_MEMORY if isinstance(data, Mapping) else data and str(_existing(data).resolve())
    return {
        "name": name,
        "parameters": parameters.model_dump(mode="json"),
        "data": place,
        "digest": _digest(tables),
    }


def _holds_model(name: str) -> bool:
    from pareto.modelling import smps

    return Path(name).is_file() or (bool(name) and smps.holds_program(Path(name)))


def _load_file(spec: str, parameters: Mapping[str, Any]) -> PlainProblem:
    from pareto.modelling import files

    if script := files.SCRIPT.fullmatch(spec):
        spec = f"{_existing(script[1]).resolve()}{spec[script.end(1) :]}"
        return files.with_source(files.from_script(spec, dict(parameters)), spec, parameters)
    problem = files.read(_existing(spec), parameters)
    if problem.source:
        return problem
    return files.with_source(problem, str(_existing(spec).resolve()), {})


def _existing(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"data must be a path or a mapping of table names to tables, not a "
            f"{type(path).__name__}."
        )
    try:
        found = Path(path).expanduser()
        if os.fspath(path) and found.exists():
            return found
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    raise InputError(f"{os.fspath(path)!r} does not exist.")


def _digest(tables: Tables, line_end: str = "\n") -> str:
    parts = (f"{key}\n{frame.to_csv(lineterminator=line_end)}" for key, frame in tables.items())
    hashes = (hashlib.sha256(part.encode()).digest() for part in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def _crlf_digest(source: Mapping[str, Any]) -> str | None:
    """The digest that earlier releases gave a named problem's tables on Windows."""
    if source.get("name") not in _entry_points() or source.get("data") == IN_MEMORY:
        return None
    # The data have been read once already, with their warnings.
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        tables = prepare(source["name"], source.get("data"), source.get("parameters"))[1]
        return _digest(tables, "\r\n")
    return None


def crlf_digests(problem: Problem) -> list[str]:
    """Each `model_digest` under which an earlier release may have kept this model's work.

    Those releases hashed tables and scripts with the line ends of the system that they ran on.
    """
    from pareto.runtime.fingerprint import model_digest, script_of

    if script := script_of(problem.source):
        text = Path(script[1]).read_bytes()
        forms = {text, re.sub(rb"\r?\n", b"\r\n", text)}
        return [model_digest(problem, script=form) for form in forms]
    digest = _crlf_digest(problem.source)
    source = {**problem.source, "digest": digest}
    return [model_digest(replace(problem, source=source))] if digest else []


def _entry_points() -> dict[str, dict[str, metadata.EntryPoint]]:
    """The entry points of each problem name, by target. A name with several is ambiguous."""
    found: dict[str, dict[str, metadata.EntryPoint]] = {}
    for entry in metadata.entry_points(group=GROUP):
        found.setdefault(entry.name, {})[entry.value] = entry
    return found
