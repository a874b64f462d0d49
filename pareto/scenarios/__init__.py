"""Scenario generation and reduction. In every array of scenarios, the first axis counts them."""

from pareto.scenarios.arima import arima_ensemble
from pareto.scenarios.clustering import k_means
from pareto.scenarios.reduction import Reduction, Selection
from pareto.scenarios.sampling import latin_hypercube, resample_errors
from pareto.scenarios.selection import fast_forward

__all__ = [
    "Reduction",
    "Selection",
    "arima_ensemble",
    "fast_forward",
    "k_means",
    "latin_hypercube",
    "resample_errors",
]
