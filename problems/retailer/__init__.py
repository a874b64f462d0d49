"""A retailer's energy procurement with demand response, after Nourollahi, Nojavan and Zare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pareto import Definition, Tables

from ..common.history_converter import history_converter
from .data import TABLES, RetailerParameters

if TYPE_CHECKING:
    from pareto import InfoGap, Problem
    from pareto.authoring import Source

# Table 3 moves the cost by $300,000 of about $4.8 million.
SPAN = 0.06


def _default_tables(parameters: RetailerParameters) -> Tables:
    from .default_case import default_tables
    from .paper_scale import paper_scale_tables

    return paper_scale_tables() if parameters.case == "paper-scale" else default_tables()


def _with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: RetailerParameters
) -> Tables:
    from .history import with_history

    return with_history(sources, own, parameters)


def _build(tables: Tables, parameters: RetailerParameters) -> Problem:
    from .model import build

    return build(tables, parameters)


def _info_gap(tables: Tables, parameters: RetailerParameters) -> InfoGap:
    """(18) to (38): the worst case adds α times the pool exposure, and the best takes it off."""
    from pareto import InfoGap

    return InfoGap.linear(_build(tables, parameters), span=SPAN)


HISTORY = history_converter(_with_history)
DEFINITION = Definition(
    summary="A retailer's contracts and demand response: cost against exposure to the pool price",
    build=_build,
    parameters=RetailerParameters,
    tables=TABLES,
    default_tables=_default_tables,
    default_case_only=("case", *HISTORY.parameters),
    converters=(HISTORY,),
    info_gap=_info_gap,
)
