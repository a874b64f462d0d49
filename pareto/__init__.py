"""Efficient frontiers of expected cost against risk, with a proof of how good each point is.

Build a :class:`Problem` with :func:`mean_risk` or :func:`load`, find its :class:`Front` with
:func:`solve`, and pick a plan with :func:`choose`. The examples in the docstrings assume
``import pareto``.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each public name and its module, imported on first use so that the command line starts at once.
_PUBLIC = {
    "Problem": "problem",
    "Front": "front",
    "Point": "front",
    "Objective": "base.labels",
    "load": "catalogue.loading",
    "load_tables": "catalogue.loading",
    "read_table": "data.tables",
    "save_table": "io.export",
    "solve": "methods",
    "optimise": "methods.single",
    "compare": "batch.compare",
    "study": "batch.study",
    "Comparison": "batch.comparison",
    "Study": "batch.result",
    "choose": "analysis.choice",
    "Choice": "analysis.choice",
    "mean_risk": "problem",
    "validate": "validation.validation",
    "evaluate": "validation.evaluation",
    "Evaluation": "validation.evaluated",
    "value_of_information": "information.value",
    "ValueOfInformation": "information.result",
    "backtest": "backtesting.backtest",
    "Backtest": "backtesting.result",
    "converge": "validation.converge",
    "Validation": "validation.result",
    "prices": "duals.prices",
    "Prices": "duals.result",
    "Sampler": "sampler",
    "Mean": "risk",
    "Nested": "risk",
    "CVaR": "risk",
    "VaR": "risk",
    "Variance": "risk",
    "WorstCase": "risk",
    "ExpectedExcess": "risk",
    "Semideviation": "risk",
    "ShortfallProbability": "risk",
    "Robust": "risk",
    "InfoGap": "infogap",
    "robustness": "infogap",
    "opportunity": "infogap",
    "Definition": "catalogue.definition",
    "Converter": "catalogue.definition",
    "Tables": "catalogue.definition",
    "Block": "base.labels",
    "Parameters": "base.parameters",
    "Confidence": "base.parameters",
    "Table": "data.schema",
    "Column": "data.schema",
    "ParetoError": "errors",
    "InputError": "errors",
    "InfeasibleError": "errors",
    "UnboundedError": "errors",
    "IncompleteError": "errors",
}
_PACKAGES = ("authoring", "infogap", "plots", "risk", "scenarios")

# Editors and type checkers see the same names as imports, and no `__getattr__` to excuse a typo.
if TYPE_CHECKING:
    from pareto import authoring as authoring
    from pareto import infogap as infogap
    from pareto import plots as plots
    from pareto import risk as risk
    from pareto import scenarios as scenarios
    from pareto.analysis.choice import Choice as Choice
    from pareto.analysis.choice import choose as choose
    from pareto.backtesting.backtest import backtest as backtest
    from pareto.backtesting.result import Backtest as Backtest
    from pareto.base.labels import Block as Block
    from pareto.base.labels import Objective as Objective
    from pareto.base.parameters import Confidence as Confidence
    from pareto.base.parameters import Parameters as Parameters
    from pareto.batch.compare import compare as compare
    from pareto.batch.comparison import Comparison as Comparison
    from pareto.batch.result import Study as Study
    from pareto.batch.study import study as study
    from pareto.catalogue.definition import Converter as Converter
    from pareto.catalogue.definition import Definition as Definition
    from pareto.catalogue.definition import Tables as Tables
    from pareto.catalogue.loading import load as load
    from pareto.catalogue.loading import load_tables as load_tables
    from pareto.data.schema import Column as Column
    from pareto.data.schema import Table as Table
    from pareto.data.tables import read_table as read_table
    from pareto.duals.prices import prices as prices
    from pareto.duals.result import Prices as Prices
    from pareto.errors import IncompleteError as IncompleteError
    from pareto.errors import InfeasibleError as InfeasibleError
    from pareto.errors import InputError as InputError
    from pareto.errors import ParetoError as ParetoError
    from pareto.errors import UnboundedError as UnboundedError
    from pareto.front import Front as Front
    from pareto.front import Point as Point
    from pareto.infogap import InfoGap as InfoGap
    from pareto.infogap import opportunity as opportunity
    from pareto.infogap import robustness as robustness
    from pareto.information.result import ValueOfInformation as ValueOfInformation
    from pareto.information.value import value_of_information as value_of_information
    from pareto.io.export import save_table as save_table
    from pareto.methods import solve as solve
    from pareto.methods.single import optimise as optimise
    from pareto.problem import Problem as Problem
    from pareto.problem import mean_risk as mean_risk
    from pareto.risk import CVaR as CVaR
    from pareto.risk import ExpectedExcess as ExpectedExcess
    from pareto.risk import Mean as Mean
    from pareto.risk import Nested as Nested
    from pareto.risk import Robust as Robust
    from pareto.risk import Semideviation as Semideviation
    from pareto.risk import ShortfallProbability as ShortfallProbability
    from pareto.risk import VaR as VaR
    from pareto.risk import Variance as Variance
    from pareto.risk import WorstCase as WorstCase
    from pareto.sampler import Sampler as Sampler
    from pareto.validation.converge import converge as converge
    from pareto.validation.evaluated import Evaluation as Evaluation
    from pareto.validation.evaluation import evaluate as evaluate
    from pareto.validation.result import Validation as Validation
    from pareto.validation.validation import validate as validate
else:
    __all__ = [*_PUBLIC, *_PACKAGES]

    def __getattr__(name):
        if name in _PACKAGES:
            return import_module(f"pareto.{name}")
        if name in _PUBLIC:
            return getattr(import_module(f"pareto.{_PUBLIC[name]}"), name)
        raise AttributeError(f"module 'pareto' has no attribute {name!r}")

    def __dir__():
        return sorted(__all__)
