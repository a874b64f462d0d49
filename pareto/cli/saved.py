"""What the commands share about result folders: reading them, and drawing them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from typer import echo

from pareto.base.text import paragraph
from pareto.errors import (
    IncompleteError,
    InfeasibleError,
    InputError,
    InUseError,
    UnboundedError,
    unknown,
)

if TYPE_CHECKING:
    from pareto.batch.comparison import Comparison
    from pareto.front import Front
    from pareto.io.validations import Estimates


@dataclass
class Kept:
    folder: Path
    # Set once the result is complete and saved, so that the checkpoints can go.
    finished: bool = False


@contextmanager
def checkpoints(out: Path) -> Iterator[Kept]:
    """Where a command keeps its work under `out`, for as long as a later run could use it."""
    kept, is_new = Kept(out / ".checkpoints"), not out.exists()
    if resumed := kept.folder.exists():
        echo(
            "Found the checkpoint of an unfinished run. Its work is reused if the problem and "
            "settings are the same.",
            err=True,
        )
    try:
        yield kept
    except InUseError:
        raise
    except (InfeasibleError, InputError, UnboundedError):
        kept.finished = not resumed
        raise
    finally:
        if kept.finished:
            shutil.rmtree(kept.folder, ignore_errors=True)
        for folder in (kept.folder, out) if is_new else (kept.folder,):
            with suppress(OSError):
                folder.rmdir()


def load_result(folder: Path) -> "Front | Comparison":
    """The front or comparison in a folder; the later one, if both were saved there."""
    from pareto.batch.comparison import Comparison
    from pareto.front import Front
    from pareto.io.records import COMPARISON, FRONT

    records = [folder / name for name in (FRONT, COMPARISON) if (folder / name).is_file()]
    if not records and (folder / "study.json").is_file():
        raise InputError(
            f"{folder} holds a study, which has its own figures and report. To use one of its "
            "fronts, give that front's folder, as listed in cases.csv."
        )
    if records and max(records, key=lambda path: path.stat().st_mtime_ns).name == COMPARISON:
        return Comparison.load(folder)
    return Front.load(folder)


def front_of(result: "Front | Comparison", method: str | None) -> "Front":
    """The front itself, or that method's of a comparison; by default the first."""
    from pareto.front import Front

    fronts = {result.method: result} if isinstance(result, Front) else result
    if method is not None and method not in fronts:
        raise unknown("front", method, fronts)
    return fronts[method or next(iter(fronts))]


def load_validations(result: "Front | Comparison", folder: Path) -> "dict[str, Estimates]":
    """What `pareto validate` has saved for each front of the result in `folder`, by name."""
    from pareto.front import Front
    from pareto.io.folders import folder_names
    from pareto.io.validations import saved_validation

    if isinstance(result, Front):
        found = {result.method: saved_validation(result, folder)}
    else:
        places = folder_names(result)
        found = {name: saved_validation(result[name], folder / places[name]) for name in result}
    return {name: estimates for name, estimates in found.items() if estimates}


def save_report(
    result: "Front | Comparison", folder: Path, validations: "dict[str, Estimates] | None" = None
) -> Path:
    """Write report.html, by default with the validations that `folder` holds."""
    from pareto.describe.summary import subject
    from pareto.front import Front
    from pareto.io.derived import REPORT
    from pareto.plots import write_report

    front = result if isinstance(result, Front) else result[result.baseline]
    title = Path(subject(front)).name or "Efficient fronts"
    if validations is None:
        validations = load_validations(result, folder)
    return write_report(result, folder / REPORT, title=title, validations=validations)


def save_latex_table(
    result: "Front | Comparison", folder: Path, columns: int | None = None
) -> list[Path]:
    """Write front.tex or metrics.tex."""
    from pareto.front import Front
    from pareto.io.derived import FRONT_TABLE, METRICS_TABLE
    from pareto.io.export import save_latex

    text = result.to_latex() if columns is None else result.to_latex(columns)
    return save_latex(text, folder / (FRONT_TABLE if isinstance(result, Front) else METRICS_TABLE))


def finish(result: "Front | Comparison", folder: Path) -> None:
    """Draw a result that has been saved and printed. Exit with 3 unless it is complete."""
    from pareto.batch.comparison import save_comparison_figures
    from pareto.front import Front
    from pareto.io.folders import folder_names
    from pareto.runtime.run import INTERRUPTED

    fronts = {result.method: result} if isinstance(result, Front) else result
    if any(front.reason == INTERRUPTED for front in fronts.values()):
        # Drawing takes seconds, and Ctrl-C should stop promptly.
        found = any(len(front) for front in fronts.values())
        files = (
            "the points and their solutions. Run `pareto plot` to draw them"
            if found
            else "no points"
        )
    elif isinstance(result, Front):
        from pareto.plots.fronts import save_front_figure

        save_front_figure(result, folder)
        save_latex_table(result, folder)
        files = f"front.csv, front.tex, front.pdf and {save_report(result, folder).name}"
    else:
        save_comparison_figures(result, folder)
        save_latex_table(result, folder)
        for name, place in folder_names(result).items():
            save_latex_table(result[name], folder / place)
        report = save_report(result, folder).name
        files = f"metrics.csv, metrics.tex, comparison.pdf, {report} and a folder for each front"
    echo(paragraph(f"Saved in {folder}: {files}."))
    faults = [
        f"{name} is incomplete ({front.reason.rstrip('.')})"
        for name, front in fronts.items()
        if not front.complete
    ]
    if faults:
        raise IncompleteError(f"{'; '.join(faults)}. What was found is saved in {folder}.")
