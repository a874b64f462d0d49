"""Scenario generation and reduction. In every array of scenarios, the first axis counts them."""

from pareto.scenarios.arima import arima_ensemble
from pareto.scenarios.clustering import k_means
from pareto.scenarios.reduction import Reduction, Selection
from pareto.scenarios.sampling import latin_hypercube, resample_errors
from pareto.scenarios.selection import fast_forward
from pareto.scenarios.trees import ScenarioTree, build_tree

__all__ = [
    "Reduction",
    "ScenarioTree",
    "Selection",
    "arima_ensemble",
    "build_tree",
    "fast_forward",
    "k_means",
    "latin_hypercube",
    "resample_errors",
]
