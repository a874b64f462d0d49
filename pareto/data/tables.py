"""The one reader of users' tables."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from pareto.data.reading import currencies, headers, numbers, relations, sources, suggestions
from pareto.data.reading.cells import Cells, Sheet, shown
from pareto.data.reading.conventions import Conventions, conventions_for
from pareto.data.reading.values import read_column, typed
from pareto.data.schema import Table
from pareto.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm")
# The last four are found only so that they are refused by name rather than passed over.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOKS, ".xls", ".ods", ".gz", ".parquet")


class Worksheet(NamedTuple):
    """One sheet of a workbook.

    Attributes
    ----------
    path : pathlib.Path
        The workbook.
    name : str
        The sheet's name.
    """

    path: Path
    name: str


#: The type of anything that a table can be read from: a file, a sheet or a DataFrame.
Source: TypeAlias = str | PathLike[str] | pd.DataFrame | Worksheet


def read_table(
    source: Source,
    table: Table,
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read one table from a file or a DataFrame, and check it against its description.

    The separator, the decimal mark, the order of dates and the encoding are detected. Where the
    content leaves one of the last three unclear, state it here, or in a file format.toml beside the
    data.

    Parameters
    ----------
    source : str, path or pandas.DataFrame
        A CSV file, an xlsx workbook, or the table itself.
    table : Table
        The columns to read, and what they may hold.
    decimal : {".", ","}, optional
        The decimal mark.
    dates : {"day-first", "month-first", "year-first"}, optional
        The order of the parts of a date.
    encoding : str, optional
        The file's encoding, such as ``"cp1250"``.

    Returns
    -------
    pandas.DataFrame
        The columns of ``table`` in their own types, with the rows in their original order.

    Raises
    ------
    InputError
        If the data do not fit the description. The message names the row and the column.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("Hour;Price\n1;41,5\n2;38,25\n")
    >>> columns = (pareto.Column("hour", "integer"), pareto.Column("price"))
    >>> pareto.read_table("prices.csv", pareto.Table("prices", "Hourly prices", columns))
       hour  price
    0     1  41.50
    1     2  38.25
    """
    return _read(source, table, {"decimal": decimal, "dates": dates, "encoding": encoding})[0]


def read_tables(given: Mapping[str, Source], tables: Sequence[Table]) -> dict[str, pd.DataFrame]:
    """Read several tables, and check the references between them and their currency.

    Parameters
    ----------
    given : dict of str to Source
        A file, sheet or DataFrame for each table, by the table's name.
    tables : list of Table
        The tables' descriptions.

    Returns
    -------
    dict of str to pandas.DataFrame
        Every table by name. An optional table that was not given is empty.
    """
    read = {table.name: _read(given.get(table.name, pd.DataFrame()), table, {}) for table in tables}
    frames = {name: frame for name, (frame, _) in read.items()}
    for table in tables:
        frame, found = read[table.name]
        for column in table.columns:
            if column.refers_to and column.name in found:
                other, _, name = column.refers_to.partition(".")
                cells = found[column.name]
                frame[column.name] = relations.resolve(
                    frame[column.name], frames[other][name], column, cells
                )
                # Two spellings may have become one.
                relations.check_key(frame, table, cells.source, cells.rows)
    currency_of(frames)
    return frames


def currency_of(frames: Mapping[str, pd.DataFrame], default: str = "") -> str:
    """Find the currency that the headers and cells of some tables stated.

    Parameters
    ----------
    frames : dict of str to pandas.DataFrame
        Tables from :func:`read_tables`.
    default : str, optional
        The currency to assume.

    Returns
    -------
    str
        The stated currency. It is ``default``, spelled as you gave it, if the tables state none or
        state that same one.

    Raises
    ------
    InputError
        If the tables state different currencies.
    """
    stated: dict[str, str] = {}
    for frame in frames.values():
        stated |= frame.attrs.get("currencies", {})
    found = currencies.only(stated)
    return found if found and not currencies.agree(currencies.named(default), found) else default


def read_header(source: Source, table: Table | None = None) -> list[str]:
    """The row of headers that best fits `table`; with no table, the row with the most text."""
    if isinstance(source, pd.DataFrame):
        return [str(name).strip() for name in (*source.index.names, *source) if name is not None]
    path, sheet = file_of(source)
    with warnings.catch_warnings():
        # They are given when the table itself is read.
        warnings.simplefilter("ignore")
        return sources.header_of(path, table, sheet, conventions_for(path, {}).encoding)


def sniff_header(source: Source, table: Table | None) -> list[str]:
    """Read only the headers of a table, to tell what kind of file it is.

    Parameters
    ----------
    source : Source
        A file, sheet or DataFrame.
    table : Table or None
        The row that best fits this table is taken as the header. With None, it is the row that has
        the most text.

    Returns
    -------
    list of str
        The headers; empty if the source cannot be read as a table.
    """
    try:
        return read_header(source, table)
    except InputError:
        return []


def has_columns(source: Source, table: Table) -> bool:
    """Check whether a source has every column that a table requires.

    Parameters
    ----------
    source : Source
        A file, sheet or DataFrame.
    table : Table
        The table's description.

    Returns
    -------
    bool
        False if a required column is missing, or the source cannot be read.
    """
    found = headers.match(sniff_header(source, table), table)
    return bool(found) and all(name in found for name in table.required)


def may_be_table(source: Source) -> bool:
    """False for a file that its name shows to be something else."""
    return not isinstance(source, Path) or source.suffix.casefold() in _TABLE_SUFFIXES


def several(given: Source | Sequence[Source]) -> list[Source]:
    """One source or a sequence of them, as a list."""
    if isinstance(given, str | Worksheet) or not isinstance(given, Sequence):
        return [given]
    return list(given)


def describe(source: Source | Sequence[Source]) -> str:
    """Name a source of data, for use in a message.

    Parameters
    ----------
    source : Source or list of Source
        One or more files, sheets or DataFrames.

    Returns
    -------
    str
        Its name. For several it is the first one's name and the number of the others.
    """
    source, *others = several(source)
    if others:
        return f"{describe(source)} (and {len(others)} more)"
    if isinstance(source, Worksheet):
        return f"{source.path}, sheet {source.name!r}"
    return "The DataFrame" if isinstance(source, pd.DataFrame) else str(source)


def file_of(source: Source) -> tuple[Path, str | None]:
    """Its path, and any sheet that it names."""
    path, sheet = source if isinstance(source, Worksheet) else (source, None)
    if not isinstance(path, str | PathLike):
        raise InputError(f"A table must be a DataFrame or a path, not a {type(path).__name__}.")
    return Path(path), sheet


def _open(source: Source, table: Table, stated: Mapping[str, Any]) -> tuple[Sheet, Conventions]:
    if isinstance(source, pd.DataFrame):
        return sources.from_frame(source, table), conventions_for(None, stated)
    path, sheet = file_of(source)
    conventions = conventions_for(path, stated)
    return sources.from_file(path, table, sheet, conventions.encoding), conventions


def _read(
    source: Source, table: Table, stated: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, Cells]]:
    sheet, conventions = _open(source, table, stated)
    found = _find_columns(sheet, table)
    rows = sheet.columns[0].rows if sheet.columns else []
    if not rows and not table.optional:
        raise InputError(f"{sheet.source} has no rows of data.")
    words = [found.get(c.name) for c in table.columns if c.kind not in ("number", "integer")]

    @cache
    def marks() -> set[str]:
        others = (cells for cells in sheet.columns if not any(cells is word for word in words))
        return set().union(*(numbers.marks_shown(numbers.readings(cells)) for cells in others))

    frame = pd.DataFrame(
        {
            column.name: read_column(
                found[column.name], column, conventions, marks, sheet.expects_point
            )
            if column.name in found
            else typed([column.default] * len(rows), column)
            for column in table.columns
        }
    )
    relations.check_key(frame, table, sheet.source, rows)
    money: dict[str, str] = {}
    for column in table.columns:
        if column.name in found:
            money |= numbers.currencies_in(found[column.name], column)
    if not money and isinstance(source, pd.DataFrame):
        # A table that was read before keeps the currency of its file.
        money = source.attrs.get("currencies", {})
    if currencies.only(money):
        frame.attrs["currencies"] = money
    return frame, found


def _find_columns(sheet: Sheet, table: Table) -> dict[str, Cells]:
    if not sheet.columns and table.optional:
        return {}
    names = [cells.header for cells in sheet.columns]
    matched = headers.match(names, table)
    for name, places in matched.items():
        if len(places) > 1:
            raise sheet.columns[places[1]].header_fault(f"{name!r} appears twice; delete one")
    found = {name: sheet.columns[places[0]] for name, places in matched.items()}
    used = {places[0] for places in matched.values()}
    spare = [cells for at, cells in enumerate(sheet.columns[:2000]) if at not in used]
    if missing := [name for name in table.required if name not in found]:
        near = suggestions.pairs(missing, [cells.header for cells in spare]).get(missing[0])
        hint = f" If {shown(near)} is meant, rename it." if near else ""
        has = f"its header is {shown(', '.join(names))}" if names else "it is empty"
        raise InputError(
            f"{sheet.source} has no column {missing[0]!r}; {has}.{hint} "
            f"It needs: {', '.join(table.required)}."
        )
    _warn_of_unused(sheet.source, table, found, spare)
    return found


def _warn_of_unused(
    source: str, table: Table, found: Mapping[str, Cells], spare: Sequence[Cells]
) -> None:
    """Warn if columns go unused while optional ones take their defaults: one may be misnamed."""
    unused = [cells.header for cells in spare if cells.header[:1] != "#" and not cells.is_empty]
    defaults = {
        column.name: column.default
        for column in table.columns
        if column.default is not None and (column.name not in found or found[column.name].is_empty)
    }
    if not (unused and defaults):
        return
    listed = ", ".join(shown(name) if name else "one with no header" for name in unused[:10])
    taken = ", ".join(f"{name} ({_in_words(default)})" for name, default in defaults.items())
    hints = "".join(
        f" If {shown(theirs)} is meant as {ours!r}, rename it"
        + (" and delete the empty one." if ours in found else ".")
        for ours, theirs in suggestions.pairs(list(defaults), unused).items()
    )
    warnings.warn(
        f"{source} has columns that are not used: {listed}{', ...' * (len(unused) > 10)}. "
        f"These take their defaults: {taken}.{hints} To keep a column as a note, start its "
        "header with #.",
        stacklevel=2,
    )


def _in_words(default: object) -> str:
    return {"inf": "no limit", "nan": "empty", "": "empty"}.get(str(default), str(default))
