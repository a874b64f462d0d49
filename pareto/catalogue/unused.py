"""Tells the user of every file, sheet and folder among their data that nothing reads."""

import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from pareto.catalogue.cases import PARAMETER_FILE, Place, files_in, name_of
from pareto.data.reading import suggestions
from pareto.data.reading.conventions import FORMAT_FILE
from pareto.data.reading.headers import plain
from pareto.data.reading.toml import read_toml
from pareto.data.schema import Table
from pareto.data.tables import (
    Source,
    Worksheet,
    describe,
    has_columns,
    may_be_table,
    read_header,
    sniff_header,
)
from pareto.errors import InputError

# Prose, pictures and programs. Any other file may have been meant as data.
_NOT_DATA = re.compile(
    r"(?i)(?:readme|notice|licen[cs]e|notes|changelog)(?:\.txt)?|makefile|desktop\.ini|thumbs\.db"
    r"|.*\.(?:md|rst|tex|pdf|docx?|html|png|jpe?g|svg|py|ipynb|sh|bat|log|mps|lp)"
)


def report_unused(
    spare: Sequence[Place], given: Mapping[str, Source], tables: Sequence[Table]
) -> None:
    """Warn of each of `spare`, or refuse one whose name is a slip for a table that is absent."""
    spare = [place for place in spare if _may_be_data(place)]
    absent = [table.name for table in tables if table.name not in given]
    named = {name_of(place): place for place in spare if may_be_table(place)}
    for table in absent:
        if near := get_close_matches(plain(table), named, n=1, cutoff=0.8):
            raise InputError(
                f"{describe(named[near[0]])} has almost the name of the table {table!r}. Save it "
                f"as {table}.csv to use it, or move it away."
            )
    empty = (
        f" These tables are absent, and are taken to be empty: {', '.join(absent)}."
        if absent
        else ""
    )
    for place in spare:
        advice = hint_for(place, given, tables) + _fault_in(place)
        _warn(f"{describe(place)} is not used, as no table has that name.{advice}{empty}")


def report_unrecognised(key: str, spare: Sequence[Source]) -> None:
    """Warn of what was given for a converter, under its `key`, and is not in its layout."""
    for source in spare:
        if not isinstance(source, Path | Worksheet) or _may_be_data(source):
            _warn(f"{describe(source)} is not used, as it is not in the layout of a {key}.")


def report_folder(path: Path) -> None:
    """Warn of tables in the folders below, and of conventions stated for a file that is absent."""
    _report_folders(path)
    _report_format_sections(path)


def hint_for(place: Place, given: Mapping[str, Source], tables: Sequence[Table]) -> str:
    """A sentence on what `place` may be meant as, judged by its columns and then by its name."""
    fitting = [table for table in tables if may_be_table(place) and has_columns(place, table)]
    names = [table.name for table in fitting] or [*(table.name for table in tables), "parameters"]
    stem = place.name if isinstance(place, Worksheet) else place.stem
    meant = next(iter(suggestions.pairs(names, [stem])), None)
    if meant is None and fitting:
        meant = max(fitting, key=lambda table: (table.name not in given, len(table.columns))).name
    if meant == "parameters" or (isinstance(place, Path) and place.suffix.casefold() == ".toml"):
        return f" If it holds parameters, put them in {PARAMETER_FILE} as lines like name = 0.5."
    if meant is None:
        return ""
    instead = f", in place of {describe(given[meant])}" if _on_disk(given.get(meant)) else ""
    return f" If it is the table {meant!r}, save it as {meant}.csv{instead}."


def _fault_in(place: Place) -> str:
    """Why a file could not be read, which may be why no converter took it."""
    try:
        if may_be_table(place):
            read_header(place)
    except InputError as error:
        return f" {error}"
    return ""


def _on_disk(source: object) -> bool:
    return isinstance(source, Path | Worksheet)


def _may_be_data(place: Place) -> bool:
    if isinstance(place, Worksheet):
        return bool(sniff_header(place, None)) and not _NOT_DATA.fullmatch(place.name)
    return place.name != FORMAT_FILE and not _NOT_DATA.fullmatch(place.name)


def _report_folders(path: Path) -> None:
    for folder in sorted(path.iterdir()):
        if not folder.is_dir() or folder.name.startswith((".", "__")):
            continue
        with suppress(InputError):
            files = [file for file in files_in(folder) if _may_be_data(file)]
            # Saved results have a JSON record beside their tables.
            if any(map(may_be_table, files)) and not any(f.suffix == ".json" for f in files):
                _warn(f"The folder {folder} is not read. To use its files, move them to {path}.")


def _report_format_sections(path: Path) -> None:
    if not (file := path / FORMAT_FILE).is_file():
        return
    stems = sorted({other.stem.casefold() for other in files_in(path) if may_be_table(other)})
    for key, section in read_toml(file).items():
        if isinstance(section, dict) and key.casefold() not in stems:
            _warn(
                f"{file}: the section [{key}] is not used. Name it after one of the files: "
                f"{', '.join(stems)}."
            )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
