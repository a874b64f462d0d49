"""Risk measures: one file each, with its formula beside its MILP form."""

from pareto.risk.cvar import CVaR as CVaR
from pareto.risk.expected_excess import ExpectedExcess as ExpectedExcess
from pareto.risk.mean import Mean as Mean
from pareto.risk.measure import RiskMeasure as RiskMeasure
from pareto.risk.probabilities import check_probabilities as check_probabilities
from pareto.risk.semideviation import Semideviation as Semideviation
from pareto.risk.shortfall_probability import ShortfallProbability as ShortfallProbability
from pareto.risk.var import VaR as VaR
from pareto.risk.worst_case import WorstCase as WorstCase
