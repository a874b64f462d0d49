"""Day-ahead bidding of a microgrid aggregator with demand response (Nguyen and Le, 2015)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from pareto import Definition, Tables

from ..common.history_converter import history_converter
from .data import TABLES, MicrogridParameters

if TYPE_CHECKING:
    from pareto import Problem
    from pareto.authoring import Source


def _build(tables: Tables, parameters: MicrogridParameters) -> Problem:
    from .assembly import build

    return build(tables, parameters)


def _default_tables(parameters: MicrogridParameters) -> Tables:
    from .default_case import default_tables
    from .houston import houston_tables

    return houston_tables() if parameters.case == "houston" else default_tables()


def _with_history(
    sources: Sequence[Source], own: Mapping[str, Source], parameters: MicrogridParameters
) -> Tables:
    from .history import with_history

    return with_history(sources, own, parameters)


HISTORY = history_converter(_with_history, "day")
DEFINITION = Definition(
    summary="Day-ahead bids and demand response of a microgrid: profit against CVaR (Nguyen, Le)",
    build=_build,
    parameters=MicrogridParameters,
    tables=TABLES,
    default_tables=_default_tables,
    default_case_only=("case", *HISTORY.parameters),
    converters=(HISTORY,),
)
