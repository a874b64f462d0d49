"""The one writer of our CSV files."""

from os import PathLike

import pandas as pd

from pareto.base.formulas import escape


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write UTF-8 with every digit kept and no cell a formula. Only a named index is written."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    safe = pd.DataFrame(
        {
            place: series if series.dtype.kind in "biufM" else series.astype(object).map(escape)
            for place, (_, series) in enumerate(frame.reset_index(drop=True).items())
        }
    )
    names = [escape(name) for name in frame.columns]
    safe.to_csv(path, index=False, header=names, lineterminator="\n", encoding="utf-8")
