"""Day-ahead bidding of a microgrid aggregator with demand response (Nguyen and Le, 2015)."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pareto.catalogue.definition import Definition, Tables
from pareto.errors import InputError

from .data import TABLES, MicrogridParameters

if TYPE_CHECKING:
    from pareto.problem import Problem


def _build(tables: Tables, parameters: MicrogridParameters) -> Problem:
    from .assembly import build

    return build(tables, parameters)


def _default_tables(parameters: MicrogridParameters) -> Tables:
    from .default_case import default_tables

    if parameters.day:
        raise InputError(f"day={parameters.day} needs a history to take it from; give --data.")
    return default_tables()


def _published(path: Path, parameters: MicrogridParameters) -> Tables | None:
    from .history import tables_of_day

    return tables_of_day(path, parameters.day)


DEFINITION = Definition(
    summary="Day-ahead bids and demand response of a microgrid: profit against CVaR (Nguyen, Le)",
    build=_build,
    parameters=MicrogridParameters,
    tables=TABLES,
    default_tables=_default_tables,
    default_case_only=("day",),
    published=_published,
)
