"""Self-scheduling of a demand response aggregator, after Vahid-Ghavidel and others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pareto import Definition, Tables

from ..common.history_converter import history_converter
from .data import TABLES, AggregatorParameters

if TYPE_CHECKING:
    from pareto import InfoGap, Problem
    from pareto.authoring import Source


def _default_tables(parameters: AggregatorParameters) -> Tables:
    from .default_case import default_tables
    from .paper_scale import paper_scale_tables

    return paper_scale_tables() if parameters.case == "paper-scale" else default_tables()


def _with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: AggregatorParameters
) -> Tables:
    from .history import with_history

    return with_history(sources, own, parameters)


def _build(tables: Tables, parameters: AggregatorParameters) -> Problem:
    from .horizons import Aggregator

    return Aggregator(tables, parameters).worst_case(parameters.horizon)


def _info_gap(tables: Tables, parameters: AggregatorParameters) -> InfoGap:
    from .horizons import Aggregator

    return Aggregator(tables, parameters).info_gap()


HISTORY = history_converter(_with_history, "day")
DEFINITION = Definition(
    summary="A demand response aggregator's day: profit at the forecast against worst-case profit",
    build=_build,
    parameters=AggregatorParameters,
    tables=TABLES,
    default_tables=_default_tables,
    default_case_only=("case", *HISTORY.parameters),
    converters=(HISTORY,),
    info_gap=_info_gap,
    risk_parameters=("horizon", "uncertain", "rule"),
)
