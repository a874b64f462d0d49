"""A problem's case on disk: which file or sheet holds which table, and the parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pareto.data.reading.headers import plain
from pareto.data.reading.sources import sheet_for, sheet_names
from pareto.data.reading.toml import read_toml
from pareto.data.schema import Column, Table
from pareto.data.tables import WORKBOOKS, Worksheet, describe, may_be_table, read_table
from pareto.errors import InputError

Place: TypeAlias = Path | Worksheet

PARAMETER_FILE = "parameters.toml"
_PARAMETER_SHEET = Table(
    "parameters",
    "One parameter in each row",
    (Column("parameter", "text", aliases=("name",)), Column("value", "text")),
    key=("parameter",),
    optional=True,
)


def find_tables(path: Path, tables: Sequence[Table]) -> tuple[dict[str, Place], list[Place]]:
    """The files and sheets, in a folder or a workbook, that are named after `tables`; the rest."""
    by_name = {plain(table.name): table for table in tables}
    found: dict[str, Place] = {}
    spare: list[Place] = []
    for file in files_in(path):
        places = _places(file)
        if file.suffix.casefold() in WORKBOOKS and (table := by_name.get(name_of(file))):
            sheet = Worksheet(file, sheet_for(file, table))
            _claim(found, table, sheet)
            spare += [place for place in places if place != sheet]
            continue
        for place in places:
            if may_be_table(place) and (table := by_name.get(name_of(place))):
                _claim(found, table, place)
            else:
                spare.append(place)
    return found, spare


def find_parameters(path: Path) -> tuple[dict[str, Any], Place | None]:
    """The parameters in a folder's TOML file or a sheet of that name, and where they were."""
    for file in files_in(path):
        if file.name.casefold() == PARAMETER_FILE:
            if file == path:
                raise InputError(f"{path} holds only parameters; give the folder that it is in.")
            return read_toml(file), file
    for place in places_in(path):
        if isinstance(place, Worksheet) and name_of(place) == _PARAMETER_SHEET.name:
            return dict(read_table(place, _PARAMETER_SHEET).to_numpy()), place
    return {}, None


def places_in(path: Path) -> list[Place]:
    """The files of a folder, or the one file, with each workbook's sheets in place of it."""
    return [place for file in files_in(path) for place in _places(file)]


def files_in(path: Path) -> list[Path]:
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # Hidden files and the lock files of office programs are not data.
    return [file for file in files if not file.name.startswith((".", "~$")) and file.is_file()]


def name_of(place: Place) -> str:
    return plain(place.name if isinstance(place, Worksheet) else place.name.partition(".")[0])


def _places(file: Path) -> list[Place]:
    if file.suffix.casefold() in WORKBOOKS:
        return [Worksheet(file, sheet) for sheet in sheet_names(file)]
    return [file]


def _claim(found: dict[str, Place], table: Table, place: Place) -> None:
    if table.name in found:
        both = f"{describe(found[table.name])} and {describe(place)}"
        raise InputError(f"The table {table.name!r} is in both {both}. Remove one.")
    found[table.name] = place
