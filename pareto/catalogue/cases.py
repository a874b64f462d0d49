"""A problem's case on disk: where its tables and parameters are."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pareto.errors import InputError
from pareto.io.reading.headers import plain
from pareto.io.reading.sources import sheet_names
from pareto.io.reading.toml import read_toml
from pareto.io.schema import Column, Table
from pareto.io.tables import Source, Worksheet, read_table

PARAMETER_FILE = "parameters.toml"
_TEXT = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm")
# Found only so that they are refused by name rather than passed over.
_UNSUPPORTED = (".xls", ".ods", ".gz", ".parquet")
_PARAMETER_SHEET = Table(
    "parameters",
    "A parameter a row",
    (Column("parameter", "text", aliases=("name",)), Column("value", "text")),
    key=("parameter",),
    optional=True,
)


def find_tables(path: Path, tables: Sequence[Table]) -> dict[str, Source]:
    """The files and sheets, in a folder or a workbook, that are named after `tables`."""
    candidates = _candidates(path, {plain(table.name) for table in tables})
    found: dict[str, Source] = {}
    for table in tables:
        places = candidates.pop(plain(table.name), [])
        if len(places) > 1:
            both = " and ".join(map(_describe, places))
            raise InputError(f"The table {table.name!r} is in both {both}. Remove one.")
        if places:
            found[table.name] = places[0]
    for table in tables if found else ():
        near = get_close_matches(plain(table.name), candidates, n=1, cutoff=0.8)
        if table.name not in found and near:
            raise InputError(
                f"{_describe(candidates[near[0]][0])} is nearly named as the table {table.name!r}. "
                "Rename it so to use it, or move it away."
            )
    return found


def find_parameters(path: Path) -> tuple[dict[str, Any], str]:
    """The parameters in a folder's TOML file or a sheet of that name, and where they were."""
    for file in _files(path):
        if file.name.casefold() == PARAMETER_FILE:
            if file == path:
                raise InputError(f"{path} holds only parameters; give the folder that it is in.")
            return read_toml(file), str(file)
    for place in _candidates(path, set()).get(_PARAMETER_SHEET.name, ()):
        if isinstance(place, Worksheet):
            return dict(read_table(place, _PARAMETER_SHEET).to_numpy()), _describe(place)
    return {}, ""


def _files(path: Path) -> list[Path]:
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # Hidden files and the lock files of office programs are not data.
    return [file for file in files if not file.name.startswith((".", "~$")) and file.is_file()]


def _candidates(path: Path, wanted: set[str]) -> dict[str, list[Any]]:
    candidates: dict[str, list[Any]] = {}
    for file in _files(path):
        name, suffix = plain(file.name.partition(".")[0]), file.suffix.casefold()
        if suffix in _WORKBOOKS and name not in wanted:
            for sheet in sheet_names(file):
                candidates.setdefault(plain(sheet), []).append(Worksheet(file, sheet))
        elif suffix in _TEXT + _WORKBOOKS + _UNSUPPORTED:
            candidates.setdefault(name, []).append(file)
    return candidates


def _describe(place: Any) -> str:
    return f"{place.path}, sheet {place.name!r}" if isinstance(place, Worksheet) else str(place)
