"""Figures, LaTeX tables and reports made from a saved result, which must not outlive it."""

import warnings
from pathlib import Path

from pareto.io.system import check_free, patiently

# In every one of them, so that a user's file of the same name is spared.
MARK = "drawn by pareto"
REPORT = "report.html"
FRONT_TABLE, METRICS_TABLE = "front.tex", "metrics.tex"
VALIDATION = "validation"
FORMATS = ("pdf", "svg", "png")
_FIGURES = ("front", "comparison", "parallel", "distribution", "schedule")


def derived_files(folder: Path, spare: str) -> list[Path]:
    """What was made from the result in `folder`, and must go when that is replaced.

    A folder may hold both a front and a comparison; `spare` names the one that stays.
    """
    figures = [f"{figure}.{kind}" for figure in _FIGURES if figure != spare for kind in FORMATS]
    names = (REPORT, METRICS_TABLE if spare == "front" else FRONT_TABLE, *figures)
    return [folder / name for name in names if is_marked(folder / name)]


def is_marked(path: Path) -> bool:
    """Whether the file exists and we made it."""
    try:
        return path.is_file() and MARK.encode() in patiently(path.read_bytes)
    except PermissionError:
        # One that a program holds is refused by name. Any other may be a user's, and stays.
        check_free([path])
        return False


def warn_of_validation(folder: Path) -> None:
    """Warn of an earlier front's validation. It can take hours to make, so it is not removed."""
    if (folder / VALIDATION / "validation.json").is_file():
        warnings.warn(
            f"{folder / VALIDATION} describes an earlier front; run `pareto validate` again.",
            stacklevel=2,
        )
