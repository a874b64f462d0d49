"""Figures of fronts, and a toolkit for other figures in the same style. Nothing here solves."""

from pareto.plots.fronts import plot_fronts, plot_parallel
from pareto.plots.infogap import plot_curves
from pareto.plots.report import write_report
from pareto.plots.solutions import plot_distribution, plot_schedule
from pareto.plots.style import bars, figure, legend, plain, save_figure, series, styled

__all__ = [
    "bars",
    "figure",
    "legend",
    "plain",
    "plot_curves",
    "plot_distribution",
    "plot_fronts",
    "plot_parallel",
    "plot_schedule",
    "save_figure",
    "series",
    "styled",
    "write_report",
]
