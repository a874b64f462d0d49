"""A load aggregator shares a demand-response event among customers (Kim, Lee and Joo, 2014)."""

from typing import TYPE_CHECKING

from pareto import Definition, Tables

from .data import TABLES, Settings

if TYPE_CHECKING:
    from pareto import Problem


def _build(tables: Tables, settings: Settings) -> "Problem":
    from .case import make_case
    from .model import build

    return build(make_case(tables, settings))


def _default_tables(settings: Settings) -> Tables:
    from .default_case import default_tables

    return default_tables()


DEFINITION = Definition(
    summary="Share a demand-response event among customers: cost against risk tolerance",
    build=_build,
    parameters=Settings,
    tables=TABLES,
    default_tables=_default_tables,
    risk_parameters=("confidence", "cvar"),
)
