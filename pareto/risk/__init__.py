"""Risk measures, and the parts from which to write your own.

The built-in measures are also offered at the top level, as in ``pareto.CVaR``. Their formulas are
written for a cost :math:`L_s` in each scenario :math:`s`, whose probability is :math:`p_s`. To add
a measure, subclass :class:`RiskMeasure`.
"""

from pareto.risk.cvar import CVaR
from pareto.risk.expected_excess import ExpectedExcess
from pareto.risk.mean import Mean
from pareto.risk.measure import Form, Losses, RiskMeasure, Setting
from pareto.risk.nested import Nested
from pareto.risk.probabilities import check_probabilities as check_probabilities
from pareto.risk.robust import Robust
from pareto.risk.semideviation import Semideviation
from pareto.risk.shortfall_probability import ShortfallProbability
from pareto.risk.tail_form import TailForm
from pareto.risk.var import VaR
from pareto.risk.variance import Variance
from pareto.risk.worst_case import WorstCase

__all__ = [
    "CVaR",
    "ExpectedExcess",
    "Form",
    "Losses",
    "Mean",
    "Nested",
    "RiskMeasure",
    "Robust",
    "Semideviation",
    "Setting",
    "ShortfallProbability",
    "TailForm",
    "VaR",
    "Variance",
    "WorstCase",
]
