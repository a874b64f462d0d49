"""A curve's files: KIND.csv, KIND.json, KIND.pdf, KIND.png, and KIND-TABLE.csv for its plans."""

from dataclasses import asdict
from math import isfinite
from os import PathLike
from pathlib import Path

from pareto import __version__
from pareto.errors import InputError
from pareto.infogap.curve import Curve
from pareto.io.folders import check_writable, folder_names, staging
from pareto.io.records import check_replaceable, read_record, write_record
from pareto.io.tables import write_csv
from pareto.io.values import encode
from pareto.plots import save_figure


def save_curve(curve: Curve, folder: str | PathLike[str]) -> Path:
    path = Path(folder)
    check_writable(path)
    check_replaceable(path / f"{curve.kind}.json")
    files = {
        name: f"{curve.kind}-{stem}.csv" for name, stem in folder_names(curve.table_names).items()
    }
    record = {
        "kind": curve.kind,
        "objective": asdict(curve.objective),
        "optimum": curve.optimum,
        "limit": curve.limit if isfinite(curve.limit) else None,
        "tolerance": curve.tolerance,
        "complete": curve.complete,
        "reason": curve.reason,
        "solves": curve.solves,
        "seconds": curve.seconds,
        "solver": curve.solver,
        "source": dict(curve.source),
        "tables": files,
        "version": __version__,
    }
    stale = _tables_of(path / f"{curve.kind}.json", curve.kind) - set(files.values())
    with staging(path) as scratch:
        write_csv(curve.to_frame().reset_index(), scratch / f"{curve.kind}.csv")
        for name, file in files.items():
            write_csv(curve.table(name).reset_index(allow_duplicates=True), scratch / file)
        save_figure(curve.plot(), scratch / curve.kind)
        write_record(scratch / f"{curve.kind}.json", encode(record))
    for file in stale:
        (path / file).unlink(missing_ok=True)
    return path


def _tables_of(record: Path, kind: str) -> set[str]:
    """The plans' files of a curve saved here before, which must not outlive it."""
    try:
        listed = set(read_record(record)["tables"].values())
    except (InputError, LookupError, TypeError, AttributeError):
        return set()
    return listed & {file.name for file in record.parent.glob(f"{kind}-*.csv")}
