"""From a user's `data` to the source of each table: their own, and those converted."""

from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pareto.catalogue.cases import Place, find_tables, places_in
from pareto.catalogue.definition import Converter, Definition
from pareto.catalogue.unused import hint_for, report_folder, report_unrecognised, report_unused
from pareto.data.reading.sources import sheet_for
from pareto.data.schema import Table
from pareto.data.tables import Source, Worksheet, describe, has_columns, may_be_table, read_header
from pareto.errors import InputError, unknown


def gather(
    name: str,
    found: Definition,
    data: Path | Mapping[str, Any] | None,
    parameters: Any,
    parameter_file: Place | None,
) -> Mapping[str, Source]:
    """`parameter_file` has been read already, and so is not among the unused files."""
    if data is None:
        _refuse_idle(name, found, parameters, set(found.default_case_only) - _converting(found))
        return found.default_tables(parameters)
    if isinstance(data, Path):
        return _from_path(name, found, data, parameters, parameter_file)
    return _from_mapping(name, found, data, parameters)


def _from_path(
    name: str, found: Definition, path: Path, parameters: Any, parameter_file: Place | None
) -> Mapping[str, Source]:
    own, spare = find_tables(path, found.tables)
    spare = [place for place in spare if place != parameter_file]
    required = [table for table in found.tables if not table.optional]
    if found.published and (_missing(found, own) or not own):
        converted = found.published(path, parameters)
        if converted is not None:
            return {**converted, **own}
    lone = path.is_file() and len(required) == 1 and required[0].name not in own
    if lone and (not found.converters or has_columns(path, required[0])):
        own[required[0].name] = place = _sheet_or_file(path, required[0])
        spare = [other for other in spare if other != place]
    given, used = _convert_files(name, found, own, spare, parameters)
    spare = [place for place in spare if place not in used]
    if _missing(found, given) or not given:
        raise _refusal(name, found, path, given, spare)
    report_unused(spare, given, found.tables)
    if path.is_dir():
        report_folder(path)
    return given


def _convert_files(
    name: str, found: Definition, own: Mapping[str, Place], spare: list[Place], parameters: Any
) -> tuple[dict[str, Source], list[Source]]:
    """The tables, and the files that were converted."""
    # A publisher's file may happen to be named like a table, as wind.csv is.
    misfits = [
        own[table.name]
        for table in (found.tables if found.converters else ())
        if table.name in own and not has_columns(own[table.name], table)
    ]
    selected = [(c, c.select([*spare, *misfits], parameters)) for c in found.converters]
    used = [place for _, places in selected for place in places]
    kept = {table: place for table, place in own.items() if place not in used}
    if not (kept or used):
        return {}, []
    return _convert(name, found, kept, selected, parameters), used


def _from_mapping(
    name: str, found: Definition, data: Mapping[str, Any], parameters: Any
) -> Mapping[str, Source]:
    tables = [table.name for table in found.tables]
    keys = list(dict.fromkeys(converter.key for converter in found.converters))
    for key in data.keys() - {*tables, *keys}:
        raise unknown(f"{name} table", key, [*tables, *keys])
    offered = {key: _sources(data[key]) for key in keys if key in data}
    selected = [(c, c.select(offered.get(c.key, []), parameters)) for c in found.converters]
    used = {id(source) for _, sources in selected for source in sources}
    for key, sources in offered.items():
        spare = [source for source in sources if id(source) not in used]
        if len(spare) == len(sources):
            listed = "".join(f" {_columns_of(source)}" for source in spare[:3])
            raise InputError(f"The {key} is not in a known layout.{listed}{_layouts(found)}")
        report_unrecognised(key, spare)
    own = {table: data[table] for table in tables if table in data}
    given = _convert(name, found, own, selected, parameters)
    if _missing(found, given):
        raise _refusal(name, found, "The data", given, [])
    return given


def _convert(
    name: str,
    found: Definition,
    own: Mapping[str, Source],
    selected: Sequence[tuple[Converter, Sequence[Source]]],
    parameters: Any,
) -> dict[str, Source]:
    acting = {key for converter, sources in selected if sources for key in converter.parameters}
    _refuse_idle(name, found, parameters, acting)
    given = dict(own)
    for converter, sources in selected:
        if sources:
            given |= converter.convert(sources, given, parameters)
    return given


def _refuse_idle(name: str, found: Definition, parameters: Any, acting: Collection[str]) -> None:
    for key in found.default_case_only:
        value = getattr(parameters, key)
        default = found.parameters.model_fields[key].get_default(call_default_factory=True)
        if key in acting or value == default:
            continue
        setting = f"{key}={value}"
        if needs := [c.description for c in found.converters if key in c.parameters]:
            raise InputError(
                f"{setting} would do nothing with these data. Leave it out, or add the files that "
                "it applies to, either as --data or in the folder of your tables. It applies to "
                f"{'; or '.join(needs)}."
            )
        raise InputError(
            f"{setting} only affects the default case of {name}, and would do nothing with your "
            f"data. Leave it out, or start from `pareto init {name} NEW_FOLDER --set {setting}`."
        )


def _converting(found: Definition) -> set[str]:
    return {key for converter in found.converters for key in converter.parameters}


def _missing(found: Definition, given: Collection[str]) -> list[str]:
    return [table.name for table in found.tables if not table.optional and table.name not in given]


def _refusal(
    name: str, found: Definition, data: object, given: Mapping[str, Source], spare: list[Place]
) -> InputError:
    missing = _missing(found, given)
    fault = (
        f"lacks the table{'s' * (len(missing) > 1)} {', '.join(missing)}"
        if missing
        else f"has none of the tables {', '.join(table.name for table in found.tables)}"
    )
    needs = [
        f" The table {table.name} needs the columns {', '.join(table.required)}."
        for table in found.tables
        if [table.name] == missing
    ]
    others = "".join(needs) + "".join(
        f" {_columns_of(place)}{hint_for(place, given, found.tables)}"
        for place in [place for place in spare if may_be_table(place)][:3]
    )
    return InputError(
        f"{data} {fault}: give each as a CSV file, sheet or DataFrame of that name. `pareto init "
        f"{name} NEW_FOLDER` writes a full set to edit.{others}{_layouts(found)}"
    )


def _layouts(found: Definition) -> str:
    listed = "".join(f"\n- {converter.description}" for converter in found.converters)
    return f" Also accepted:{listed}" if listed else ""


def _columns_of(source: Source) -> str:
    try:
        header = ", ".join(read_header(source))
    except InputError as error:
        return str(error)
    return f"{describe(source)} has the columns {header[:200] or 'none'}."


def _sheet_or_file(path: Path, table: Table) -> Place:
    return path if path in places_in(path) else Worksheet(path, sheet_for(path, table))


def _sources(value: Any) -> list[Any]:
    """A mapping's entry for a converter: a DataFrame, a file, a folder, or a list of them."""
    if isinstance(value, list):
        return [source for item in value for source in _sources(item)]
    if isinstance(value, str | PathLike):
        if not (path := Path(value).expanduser()).exists():
            raise InputError(f"{path} does not exist.")
        return places_in(path)
    if not isinstance(value, pd.DataFrame):
        raise InputError(
            f"Give a DataFrame, a path or a list of them, not a {type(value).__name__}."
        )
    unnamed_times = isinstance(value.index, pd.DatetimeIndex) and value.index.name is None
    return [value.rename_axis("time") if unnamed_times else value]
