"""The joint energy and reserve market of Paterakis, Gibescu, Bakirtzis and Catalão (2018)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pareto import Definition, Tables

from .converters import CONVERTERS
from .data import TABLES, Settings

if TYPE_CHECKING:
    from pareto import Problem


def _build(tables: Tables, settings: Settings) -> Problem:
    from .assembly import build

    return build(tables, settings)


def _default_tables(settings: Settings) -> Tables:
    from .stand_in import default_tables

    return default_tables(settings)


DEFINITION = Definition(
    summary="Day-ahead energy and reserves under uncertain wind, with demand response",
    parameters=Settings,
    tables=TABLES,
    build=_build,
    default_tables=_default_tables,
    converters=CONVERTERS,
    default_case_only=("case", "system", "day", "cost_blocks"),
)
