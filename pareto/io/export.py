"""Tables for a paper: CSV with every digit, and LaTeX for booktabs."""

from collections.abc import Mapping
from numbers import Real
from os import PathLike
from pathlib import Path

import pandas as pd

from pareto.base.text import numbers, printable
from pareto.errors import unknown
from pareto.io.folders import staging
from pareto.io.tables import write_csv

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "η": "eta",
    "θ": "theta", "λ": "lambda", "μ": "mu", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau",
    "φ": "varphi", "ω": "omega", "Δ": "Delta", "Σ": "Sigma", "Φ": "Phi", "Ω": "Omega",
}  # fmt: skip
_ESCAPES = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these two would be read as part of the line break before it.
        "[": "{[}",
        "*": "{*}",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "−": "$-$",
    }
)


def to_latex(frame: pd.DataFrame, formats: Mapping[str, str] | None = None) -> str:
    """A booktabs `tabular`, all text escaped. `formats` maps a column to a spec such as ",.2f"."""
    frame, formats = with_named_index(frame), formats or {}
    for name in formats:
        if name not in frame:
            raise unknown("column", name, map(str, frame.columns))
    columns = [_cells(column, formats.get(name)) for name, column in frame.items()]
    alignment = "".join("r" if _is_numeric(column) else "l" for _, column in frame.items())
    header, *body = (
        " & ".join(cells) + r" \\"
        for cells in (map(_escape, frame.columns), *zip(*columns, strict=True))
    )
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def save_table(
    frame: pd.DataFrame, path: str | PathLike[str], formats: Mapping[str, str] | None = None
) -> list[Path]:
    """Write PATH.csv and PATH.tex, or the one that `path` ends in. A named index is kept."""
    path = Path(path)
    both = [path.with_name(f"{path.name}.{kind}") for kind in ("csv", "tex")]
    files = [path] if path.suffix in (".csv", ".tex") else both
    with staging(path.parent) as scratch:
        for file in files:
            if file.suffix == ".csv":
                write_csv(with_named_index(frame), scratch / file.name)
            else:
                (scratch / file.name).write_text(to_latex(frame, formats), encoding="utf-8")
    return files


def with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Labels in the index become columns; mere row numbers are dropped."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)).strip() for name in frame], axis=1)
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=numbered, allow_duplicates=True)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _escape(text: object) -> str:
    return printable(text).translate(_ESCAPES)


def _cells(column: pd.Series, layout: str | None) -> list[str]:
    if layout is None and column.dtype.kind == "f":
        texts = numbers(column.to_numpy(float, na_value=float("nan")))
    else:
        texts = [
            format(value, layout or (",.7g" if isinstance(value, float) else ""))
            if isinstance(value, Real)
            else str(value)
            for value in column
        ]
    cells = [_escape(text) for text in texts]
    if _is_numeric(column):
        cells = [f"$-${cell[1:]}" if cell.startswith("-") else cell for cell in cells]
    return ["--" if absent else cell for cell, absent in zip(cells, column.isna(), strict=True)]
