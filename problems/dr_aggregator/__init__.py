"""Self-scheduling of a demand response aggregator, after Vahid-Ghavidel and others."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pareto.catalogue.definition import Definition, Tables

from .data import TABLES, AggregatorParameters

if TYPE_CHECKING:
    from pareto.infogap import InfoGap
    from pareto.problem import Problem


def _default_tables(parameters: AggregatorParameters) -> Tables:
    from .default_case import default_tables

    return default_tables()


def _build(tables: Tables, parameters: AggregatorParameters) -> Problem:
    from .horizons import Aggregator

    return Aggregator(tables, parameters).worst_case(parameters.horizon)


def _info_gap(tables: Tables, parameters: AggregatorParameters) -> InfoGap:
    from .horizons import Aggregator

    return Aggregator(tables, parameters).info_gap()


DEFINITION = Definition(
    summary="A demand response aggregator's day: profit at the forecast against worst-case profit",
    build=_build,
    parameters=AggregatorParameters,
    tables=TABLES,
    default_tables=_default_tables,
    info_gap=_info_gap,
)
