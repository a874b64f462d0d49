"""The solvers, behind one protocol."""

import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from pareto.errors import InputError, MissingError, unknown
from pareto.solvers.protocol import Solver

SOLVERS = {"highs": "pareto.solvers.highs", "gurobi": "pareto.solvers.gurobi"}


def check_name(name: str) -> str:
    if name != "auto" and name not in SOLVERS:
        raise unknown("solver", name, ["auto", *SOLVERS])
    if name == "gurobi":
        # Without gurobipy this refuses it now, before a model is built.
        import_module(SOLVERS[name])
    return name


def choose(name: str) -> tuple[str, Solver]:
    """The solver's name and module. "auto" is Gurobi under a full licence, else HiGHS."""
    if check_name(name) == "auto":
        name = "gurobi" if _has_gurobi_licence_file() and _gurobi_is_unlimited() else "highs"
    return name, cast(Solver, import_module(SOLVERS[name]))


def check_options(name: str, options: Any) -> dict[str, Any]:
    """`solver_options`, once the solver of this name has accepted them."""
    if options is None:
        return {}
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise InputError(f"solver_options must be a dict by the options' names, not {options!r}.")
    choose(name)[1].check_options(options)
    return dict(options)


def _gurobi_is_unlimited() -> bool:
    try:
        return import_module(SOLVERS["gurobi"]).fully_licensed()
    except MissingError:
        return False


def _has_gurobi_licence_file() -> bool:
    """Looking in Gurobi's own search places spares everyone else the start of an environment."""
    folders = (Path.home(), Path(), "/opt/gurobi", "/Library/gurobi", "C:/gurobi")
    named = "GRB_LICENSE_FILE" in os.environ or "GUROBI_HOME" in os.environ
    return named or any(Path(folder, "gurobi.lic").is_file() for folder in folders)
