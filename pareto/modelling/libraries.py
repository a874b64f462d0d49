"""Choose the reader for a model, importing only its own library."""

from importlib import import_module
from typing import Any

from pareto.errors import InputError
from pareto.modelling.flat import Flat

# Each modelling library, with our module and class that read its models.
_READERS = {
    "linopy": ("linopy", "Linopy"),
    "pyomo": ("pyomo", "Pyomo"),
    "gurobipy": ("gurobi", "Gurobi"),
    "pypsa": ("pypsa", "Network"),
}


def library_of(model: Any) -> str | None:
    packages = (kind.__module__.partition(".")[0] for kind in type(model).__mro__)
    return next((package for package in packages if package in _READERS), None)


def flatten(model: Any) -> Flat:
    if (library := library_of(model)) is None:
        raise InputError(
            "Expected a linopy, Pyomo or gurobipy model or a PyPSA network, not a "
            f"{type(model).__name__}."
        )
    module, reader = _READERS[library]
    return getattr(import_module(f"pareto.modelling.{module}"), reader)(model)
