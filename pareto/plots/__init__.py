"""Figures of fronts, and a toolkit for other figures in the same style. Nothing here solves."""

from pareto.plots.style import bars, figure, legend, plain, save_figure, series, styled

__all__ = ["bars", "figure", "legend", "plain", "save_figure", "series", "styled"]
