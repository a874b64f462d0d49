"""Figures and reports drawn from a saved result, which must not outlive it."""

import warnings
from contextlib import suppress
from pathlib import Path

# In the metadata of every figure and report, so that a user's file of the same name is spared.
MARK = "drawn by pareto"
REPORT = "report.html"
VALIDATION = "validation"
FORMATS = ("pdf", "svg", "png")
_FIGURES = ("front", "comparison", "parallel", "distribution", "schedule")


def remove_derived(folder: Path, spare: str) -> None:
    """For a result that has been replaced. `spare` is the figure of another kind of result."""
    figures = [f"{figure}.{kind}" for figure in _FIGURES if figure != spare for kind in FORMATS]
    for name in (REPORT, *figures):
        with suppress(FileNotFoundError, IsADirectoryError):
            if MARK.encode() in (folder / name).read_bytes():
                (folder / name).unlink()


def warn_of_validation(folder: Path) -> None:
    """A validation can take hours to make, so it is pointed out and not removed."""
    if (folder / VALIDATION / "validation.json").is_file():
        warnings.warn(
            f"{folder / VALIDATION} describes an earlier front; run `pareto validate` again.",
            stacklevel=2,
        )
