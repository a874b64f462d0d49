"""Writes a problem's case as files to edit: a CSV file a table, and a commented TOML file."""

import math
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pareto.base.parameters import Parameters
from pareto.catalogue.cases import PARAMETER_FILE
from pareto.catalogue.definition import Definition, Tables
from pareto.data.reading import currencies
from pareto.data.schema import Column, Table
from pareto.data.tables import currency_of
from pareto.errors import InputError
from pareto.io.csv import write_csv
from pareto.io.folders import check_writable, folder_names, staging
from pareto.io.system import write_text
from pareto.io.toml import spell


def write_case(
    folder: Path, name: str, definition: Definition, tables: Tables, parameters: Parameters
) -> list[str]:
    """Write the tables and parameters, and return the file names. Nothing is overwritten."""
    files = {table: f"{stem}.csv" for table, stem in folder_names(tables).items()}
    names = [*files.values(), PARAMETER_FILE]
    check_writable(folder)
    if taken := [file for file in names if os.path.lexists(folder / file)]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}; nothing was written. Choose another folder, "
            "or move those files."
        )
    lines = [
        *_comment(f"{name}: {definition.summary}"),
        f"# Edit this file and the tables beside it, then run: pareto front {name} --data FOLDER",
        *_parameter_lines(definition, parameters),
        *_table_lines(definition, files),
    ]
    with staging(folder) as scratch:
        for table in definition.tables:
            headers = _money_headers(table, currency_of(tables))
            write_csv(tables[table.name].rename(columns=headers), scratch / files[table.name])
        write_text(scratch / PARAMETER_FILE, "\n".join(lines) + "\n")
    return names


def _money_headers(table: Table, currency: str) -> dict[str, str]:
    """Headers that carry over a currency other than the columns' own."""
    headers = {}
    for column in table.columns:
        own, rest = currencies.split(column.unit)
        if currency and currencies.is_money(column.unit) and not currencies.agree(own, currency):
            headers[column.name] = f"{column.name} ({currency}{rest.replace('per ', '/')})"
    return headers


def _parameter_lines(definition: Definition, parameters: Parameters) -> Iterator[str]:
    for key, value in parameters.model_dump(mode="json").items():
        yield ""
        yield from _comment(definition.parameters.model_fields[key].description or "")
        if key in definition.default_case_only:
            used = "not set" if value is None else spell(value)
            yield from _comment(f"{key} was {used} when these tables were made.")
        else:
            yield f"# {key} =" if value is None else f"{key} = {spell(value)}"


def _table_lines(definition: Definition, files: dict[str, str]) -> Iterator[str]:
    for table in definition.tables:
        yield ""
        optional = " (optional)" if table.optional else ""
        yield from _comment(f"{files[table.name]}{optional}: {table.description}")
        for column in table.columns:
            yield from _comment(_describe(column), indent=2)


def _describe(column: Column) -> str:
    notes = [column.description.rstrip(".")]
    if column.choices:
        notes.append(f"one of {', '.join(column.choices)}")
    if column.default == "" or (isinstance(column.default, float) and math.isnan(column.default)):
        notes.append("may be empty")
    elif column.default is not None:
        notes.append(f"{spell(column.default)} if empty")
    unit = f" ({column.unit})" if column.unit else ""
    return f"{column.name}{unit}: {'; '.join(filter(None, notes))}".rstrip(": ")


def _comment(text: str, indent: int = 0) -> list[str]:
    first = "# " + " " * indent
    return textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=first + " " * indent)
