"""How a problem declares that it takes a price and load history."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pareto import Converter

if TYPE_CHECKING:
    from pareto.authoring import Source

EXAMPLE = '--set columns="time=HEADER, price=HEADER, load=HEADER"'
DESCRIPTION = (
    "a history of prices and load. That is an export of AEMO, CAISO, Elexon, ENTSO-E, ERCOT, NESO, "
    "Nord Pool, NYISO, OMIE, PJM or SMARD, a table with the columns time, price and load, or any "
    f"other once you name its columns: {EXAMPLE}, with time_ending for time if a stamp ends its "
    "interval"
)


def history_converter(convert: Callable[..., Mapping[str, Source]], *parameters: str) -> Converter:
    """`parameters` are those that the problem has besides `columns`, `region` and `load_scale`."""
    return Converter(
        key="history",
        description=DESCRIPTION,
        parameters=(*parameters, "columns", "region", "load_scale"),
        select=_select,
        convert=convert,
    )


def _select(sources: Sequence[Source], parameters: Any) -> list[Source]:
    from pareto.authoring import History

    return History.select(sources, parameters.columns)
