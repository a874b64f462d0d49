"""Efficient frontiers of expected cost against risk, with a proof of how good each point is."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each public name and its module, imported on first use so that the command line starts at once.
_PUBLIC = {
    "Problem": "problem",
    "Front": "front",
    "Point": "front",
    "Objective": "base.labels",
    "load": "catalogue.loading",
    "load_tables": "catalogue.loading",
    "read_table": "io.tables",
    "save_table": "io.export",
    "solve": "methods",
    "optimise": "methods.single",
    "compare": "batch.compare",
    "study": "batch.study",
    "Comparison": "batch.comparison",
    "choose": "analysis.choice",
    "mean_risk": "modelling.mean_risk",
    "validate": "validation.validation",
    "CVaR": "risk",
    "VaR": "risk",
    "WorstCase": "risk",
    "ExpectedExcess": "risk",
    "Semideviation": "risk",
    "ShortfallProbability": "risk",
    "InfoGap": "infogap",
    "robustness": "infogap",
    "opportunity": "infogap",
    "Definition": "catalogue.definition",
    "Parameters": "base.parameters",
    "Table": "io.schema",
    "Column": "io.schema",
    "ParetoError": "errors",
    "InputError": "errors",
    "InfeasibleError": "errors",
    "UnboundedError": "errors",
    "IncompleteError": "errors",
}
_PACKAGES = ("infogap", "plots", "scenarios")
__all__ = [*_PUBLIC, *_PACKAGES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"pareto.{name}")
    if name in _PUBLIC:
        return getattr(import_module(f"pareto.{_PUBLIC[name]}"), name)
    raise AttributeError(f"module 'pareto' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
