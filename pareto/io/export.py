"""Tables for a paper: CSV with every digit, and LaTeX for booktabs."""

import warnings
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from pathlib import Path

import pandas as pd

from pareto.base.text import TextTable, numbers
from pareto.base.wording import words
from pareto.errors import unknown
from pareto.io.csv import write_csv
from pareto.io.derived import MARK, is_marked
from pareto.io.folders import staged_files
from pareto.io.latex import tabular
from pareto.io.system import write_text


def to_latex(
    frame: pd.DataFrame, formats: Mapping[str, str] | None = None, *, columns: int | None = None
) -> str:
    """A booktabs `tabular`, all text escaped. The arguments are those of `save_table`."""
    named, formats = with_named_index(frame), formats or {}
    for name in formats:
        if name not in named:
            raise unknown("column", name, map(str, named.columns))
    header = [str(name) for name in named.columns]
    # An underscore shows that the headers are identifiers, not the author's own words.
    if any("_" in name and words(name) != name for name in header):
        header = [words(name) for name in header]
    cells = [_cells(column, formats.get(name)) for name, column in named.items()]
    numeric = [column.dtype.kind in "iuf" for _, column in named.items()]
    keys = max(named.shape[1] - frame.shape[1], 1)
    return tabular(TextTable(header, list(zip(*cells, strict=True)), numeric, keys=keys), columns)


def save_table(
    frame: pd.DataFrame,
    path: str | PathLike[str],
    formats: Mapping[str, str] | None = None,
    *,
    columns: int | None = None,
) -> list[Path]:
    """Save any DataFrame as a CSV file and as a LaTeX table.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. Its index is kept, unless that is only row numbers.
    path : str or path
        A file that ends in .csv or .tex. Any other path gets both files, with those endings added.
    formats : dict of str to str, optional
        For the LaTeX table: a format specification for some columns, such as ``{"cost": ",.2f"}``.
    columns : {1, 2}, optional
        The LaTeX table's width, in columns of an IEEE page. By default it is 1 if the table fits.

    Returns
    -------
    list of pathlib.Path
        The files that were written. The LaTeX table needs the package booktabs.

    Examples
    --------
    >>> import pandas as pd
    >>> costs = pd.DataFrame({"cost": [2000.0, 3500.0]}, index=["cheap", "clean"])
    >>> [file.name for file in pareto.save_table(costs, "costs", {"cost": ",.0f"})]
    ['costs.csv', 'costs.tex']
    """
    path = Path(path)
    both = [path.with_name(f"{path.name}.{kind}") for kind in ("csv", "tex")]
    files = [path] if path.suffix in (".csv", ".tex") else both
    with staged_files(*files) as scratch:
        for file in files:
            if file.suffix == ".csv":
                write_csv(with_named_index(frame), scratch / file.name)
            else:
                write_text(scratch / file.name, to_latex(frame, formats, columns=columns))
    return files


def save_latex(text: str, path: Path) -> list[Path]:
    """Write the table of a saved result, unless the user has a file of that name. Returns it."""
    if path.is_file() and not is_marked(path):
        warnings.warn(
            f"{path} was not written by pareto, so it is kept and the table is not saved. Move it "
            "to get the table.",
            stacklevel=1,
        )
        return []
    with staged_files(path) as scratch:
        write_text(scratch / path.name, marked_latex(text))
    return [path]


def marked_latex(text: str) -> str:
    return f"{text}% {MARK}, which replaces this file unless this line is removed\n"


def with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Labels in the index become columns; mere row numbers are dropped."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)).strip() for name in frame], axis=1)
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=numbered, allow_duplicates=True)


def _cells(column: pd.Series, layout: str | None) -> list[str]:
    if layout is None and column.dtype.kind == "f":
        return numbers(column.to_numpy(float, na_value=float("nan")))

    def text(value: object) -> str:
        if not isinstance(value, Real):
            return str(value)
        return format(value, layout or (",.7g" if isinstance(value, float) else ""))

    return ["-" if absent else text(v) for v, absent in zip(column, column.isna(), strict=True)]
