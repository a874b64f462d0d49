"""The folder of a result that is made of tables and figures, such as an evaluation."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pareto.errors import InputError
from pareto.io.csv import write_csv
from pareto.io.derived import is_marked
from pareto.io.export import marked_latex
from pareto.io.folders import check_writable, staging
from pareto.io.records import check_replaceable, read_record, write_record
from pareto.io.system import write_text
from pareto.io.values import encode


def check_result_folder(folder: str | PathLike[str], kind: str, names: Iterable[str] = ()) -> None:
    """Before a solve: raise an InputError if a result of this kind could not be saved there.

    `names` are its files or their glob patterns, beside KIND.* and those of an earlier result.
    """
    record = Path(folder) / f"{kind}.json"
    check_writable(folder)
    own = [f"{kind}.{end}" for end in ("json", "csv", "tex", "pdf", "png")]
    check_writable(folder, [*own, *names, *_earlier_files(record, ())])
    check_replaceable(record)


@contextmanager
def saving(
    folder: str | PathLike[str],
    kind: str,
    facts: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    latex: Mapping[str, str],
    *,
    unlisted: Iterable[str] = (),
) -> Iterator[Path]:
    """Write KIND.json with the facts, STEM.csv for each table and STEM.tex for each LaTeX table.

    This yields a scratch folder for the figures. All files then move in together, by the rules of
    `staging`, and those that only an earlier result of this kind had are removed. `unlisted` names
    the files of an earlier result whose record has no list of them.
    """
    folder = Path(folder)
    check_writable(folder)
    check_replaceable(record := folder / f"{kind}.json")
    earlier = [folder / name for name in _earlier_files(record, unlisted)]
    outdated = [path for path in earlier if path.suffix != ".tex" or is_marked(path)]
    with staging(folder, outdated) as scratch:
        for stem, table in tables.items():
            write_csv(table, scratch / f"{stem}.csv")
        for stem, text in latex.items():
            if (path := folder / f"{stem}.tex").is_file() and not is_marked(path):
                message = (
                    f"{path} was not written by pareto, so it is kept and the table is not saved. "
                    "Move it to get the table."
                )
                warnings.warn(message, stacklevel=4)
            else:
                write_text(scratch / path.name, marked_latex(text))
        yield scratch
        files = sorted(path.name for path in scratch.iterdir())
        write_record(scratch / record.name, encode({**facts, "files": files}))


def _earlier_files(record: Path, unlisted: Iterable[str]) -> list[str]:
    """Only names within the folder count, whatever the record says."""
    with suppress(InputError, TypeError):
        listed = list(read_record(record).get("files", unlisted))
        return [path.name for path in record.parent.iterdir() if path.name in listed]
    return []
