"""The joint energy and reserve market of Paterakis, Gibescu, Bakirtzis and Catalão (2018)."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pareto.catalogue.definition import Definition, Tables

from .data import TABLES, Settings

if TYPE_CHECKING:
    from pareto.problem import Problem


def _build(tables: Tables, settings: Settings) -> Problem:
    from .assembly import build

    return build(tables, settings)


def _default_tables(settings: Settings) -> Tables:
    from .stand_in import default_tables

    return default_tables(settings)


def _published(path: Path, settings: Settings) -> Tables | None:
    from .rts_gmlc import read_published

    return read_published(path, settings)


DEFINITION = Definition(
    summary="Day-ahead energy and reserves under uncertain wind, with demand response",
    parameters=Settings,
    tables=TABLES,
    build=_build,
    default_tables=_default_tables,
    published=_published,
    default_case_only=("case", "system", "day"),
)
