"""The published systems that the market reads. Any table of the user's replaces a system's own."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from pareto import Converter, Tables

from .data import TABLES, Settings

if TYPE_CHECKING:
    from pareto.authoring import Source


def _converter(module: str, description: str, *parameters: str) -> Converter:
    """`module` has `select` and `convert`. It is imported late, so that `pareto list` is quick."""
    module = f"{__package__}.{module}"
    return Converter(
        key="case",
        description=description,
        parameters=parameters,
        select=lambda sources, _: import_module(module).select(sources),
        convert=partial(_convert, module),
    )


def _convert(
    module: str, sources: Sequence[Source], own: Mapping[str, Source], settings: Settings
) -> Tables:
    if all(table.optional or table.name in own for table in TABLES):
        warnings.warn(
            f"Not used, as there is a full set of tables too: {', '.join(map(str, sources))}. To "
            "use a published system, keep beside it only the tables that are to replace its own.",
            stacklevel=2,
        )
        return {}
    notes: list[str] = []
    tables = import_module(module).convert(sources, own, settings, notes)
    if notes:
        warnings.warn(f"{sources[0]}: {'; '.join(notes)}.", stacklevel=2)
    return tables


CONVERTERS = (
    _converter(
        "rts_gmlc",
        "RTS-GMLC's gen.csv, bus.csv and branch.csv, with its hourly load and wind",
        "day",
    ),
    _converter("matpower", "a MATPOWER case: a .m file in format version 2", "cost_blocks"),
    _converter("pglib_uc", "a pglib-uc case: a .json file with thermal_generators"),
)
