"""Figures, LaTeX tables and reports made from a saved result, which must not outlive it."""

import warnings
from contextlib import suppress
from pathlib import Path

# In every one of them, so that a user's file of the same name is spared.
MARK = "drawn by pareto"
REPORT = "report.html"
FRONT_TABLE, METRICS_TABLE = "front.tex", "metrics.tex"
VALIDATION = "validation"
FORMATS = ("pdf", "svg", "png")
_FIGURES = ("front", "comparison", "parallel", "distribution", "schedule")


def remove_derived(folder: Path, spare: str) -> None:
    """Remove what was made from a result that has been replaced.

    A folder may hold both a front and a comparison; `spare` names the one that stays.
    """
    figures = [f"{figure}.{kind}" for figure in _FIGURES if figure != spare for kind in FORMATS]
    for name in (REPORT, METRICS_TABLE if spare == "front" else FRONT_TABLE, *figures):
        remove_marked(folder / name)


def remove_marked(path: Path) -> None:
    """Remove a file if we made it."""
    with suppress(FileNotFoundError, IsADirectoryError):
        if MARK.encode() in path.read_bytes():
            path.unlink()


def warn_of_validation(folder: Path) -> None:
    """Warn of an earlier front's validation. It can take hours to make, so it is not removed."""
    if (folder / VALIDATION / "validation.json").is_file():
        warnings.warn(
            f"{folder / VALIDATION} describes an earlier front; run `pareto validate` again.",
            stacklevel=2,
        )
