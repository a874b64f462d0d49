"""Figures of results, sized for IEEE papers, and tools to draw your own in the same style.

No function here solves anything, uses pyplot or changes matplotlib's settings. Each ``plot_``
function returns its figure, which :func:`save_figure` saves.
"""

from pareto.plots.axes import plain
from pareto.plots.distribution import plot_distribution
from pareto.plots.fronts import plot_fronts
from pareto.plots.infogap import plot_curves
from pareto.plots.parallel import plot_parallel
from pareto.plots.report import write_report
from pareto.plots.schedule import plot_schedule
from pareto.plots.style import bars, figure, legend, save_figure, series, styled
from pareto.plots.trees import plot_fan, plot_tree

__all__ = [
    "bars",
    "figure",
    "legend",
    "plain",
    "plot_curves",
    "plot_distribution",
    "plot_fan",
    "plot_fronts",
    "plot_parallel",
    "plot_schedule",
    "plot_tree",
    "save_figure",
    "series",
    "styled",
    "write_report",
]
