"""How a problem declares that it takes a price and load history."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pareto import Converter

if TYPE_CHECKING:
    from pareto.authoring import Source

EXAMPLE = '--set columns="time=HEADER, price=HEADER, load=HEADER"'
DESCRIPTION = (
    "a history of prices and load. That can be an export of AEMO, CAISO, Elexon, ENTSO-E, ERCOT, "
    "NESO, Nord Pool, NYISO, OMIE, PJM or SMARD, or a table with the columns time, price and "
    f"load. For any other table, name its columns with {EXAMPLE} (write time_ending instead of "
    "time if each time stamp marks the end of its interval)"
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
