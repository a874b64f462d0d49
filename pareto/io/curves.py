"""A curve's files: KIND.csv, KIND.json, and KIND-TABLE.csv for its plans."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pareto import __version__
from pareto.errors import InputError
from pareto.io.csv import write_csv
from pareto.io.folders import check_writable, folder_names, staging
from pareto.io.records import check_replaceable, read_record, write_record
from pareto.io.values import encode


def check_curve_folder(folder: Path, kind: str) -> None:
    """Before a solve: raise an InputError if a curve of this kind could not be saved there."""
    record = folder / f"{kind}.json"
    own = [f"{kind}.{ending}" for ending in ("csv", "json", "pdf", "png")]
    check_writable(folder, [*own, *_tables_of(record, kind)])
    check_replaceable(record)


@contextmanager
def staged_curve(
    folder: Path,
    record: Mapping[str, Any],
    results: pd.DataFrame,
    tables: Mapping[str, pd.DataFrame],
) -> Iterator[Path]:
    """Write a curve to a scratch folder. On exit it moves in, with any files the caller added."""
    kind = record["kind"]
    path = folder / f"{kind}.json"
    check_writable(folder)
    check_replaceable(path)
    files = {name: f"{kind}-{stem}.csv" for name, stem in folder_names(tables).items()}
    with staging(folder, [folder / file for file in _tables_of(path, kind)]) as scratch:
        write_csv(results.reset_index(), scratch / f"{kind}.csv")
        for name, file in files.items():
            write_csv(tables[name].reset_index(allow_duplicates=True), scratch / file)
        write_record(
            scratch / path.name, encode({**record, "tables": files, "version": __version__})
        )
        yield scratch


def _tables_of(record: Path, kind: str) -> set[str]:
    """The CSV files of the plans of an earlier curve of this kind in the folder."""
    try:
        listed = set(read_record(record)["tables"].values())
    except (InputError, LookupError, TypeError, AttributeError):
        return set()
    return listed & {file.name for file in record.parent.glob(f"{kind}-*.csv")}
