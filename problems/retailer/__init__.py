"""A retailer's energy procurement with demand response, after Nourollahi, Nojavan and Zare."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pareto.catalogue.definition import Definition, Tables

from .data import TABLES, RetailerParameters

if TYPE_CHECKING:
    from pareto.infogap import InfoGap
    from pareto.problem import Problem

# Table 3 moves the cost by $300,000 of about $4.8 million.
SPAN = 0.06


def _default_tables(parameters: RetailerParameters) -> Tables:
    from .default_case import default_tables

    return default_tables()


def _published(path: Path, parameters: RetailerParameters) -> Tables | None:
    from .aemo import read_published

    return read_published(path)


def _build(tables: Tables, parameters: RetailerParameters) -> Problem:
    from .model import build

    return build(tables, parameters)


def _info_gap(tables: Tables, parameters: RetailerParameters) -> InfoGap:
    """(18) to (38): the worst case adds α times the pool exposure, and the best takes it off."""
    from pareto.infogap import InfoGap

    return InfoGap.linear(_build(tables, parameters), span=SPAN)


DEFINITION = Definition(
    summary="A retailer's contracts and demand response: cost against exposure to the pool price",
    build=_build,
    parameters=RetailerParameters,
    tables=TABLES,
    default_tables=_default_tables,
    published=_published,
    info_gap=_info_gap,
)
