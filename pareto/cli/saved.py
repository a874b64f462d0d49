"""What the commands share about result folders: reading them, and drawing them."""

from pathlib import Path
from typing import TYPE_CHECKING

from typer import echo

from pareto.base.text import paragraph
from pareto.errors import IncompleteError, InputError

if TYPE_CHECKING:
    from pareto.batch.comparison import Comparison
    from pareto.front import Front


def load_result(folder: Path) -> "Front | Comparison":
    """The front or comparison in a folder; the later one, if both were saved there."""
    from pareto.batch.comparison import Comparison
    from pareto.front import Front
    from pareto.io.records import COMPARISON, FRONT

    records = [folder / name for name in (FRONT, COMPARISON) if (folder / name).is_file()]
    if not records and (folder / "study.json").is_file():
        raise InputError(
            f"{folder} is a study, which has its own figures and report. For one of its fronts, "
            "give the folder that cases.csv names."
        )
    if records and max(records, key=lambda path: path.stat().st_mtime_ns).name == COMPARISON:
        return Comparison.load(folder)
    return Front.load(folder)


def save_report(result: "Front | Comparison", folder: Path) -> Path:
    from pareto.describe.summary import subject
    from pareto.front import Front
    from pareto.io.derived import REPORT
    from pareto.plots import write_report

    front = result if isinstance(result, Front) else result[result.baseline]
    title = Path(subject(front)).name or "Efficient fronts"
    return write_report(result, folder / REPORT, title=title)


def finish(result: "Front | Comparison", folder: Path) -> None:
    """Draw a result that has been saved and printed. Exit with 3 unless it is complete."""
    from pareto.batch.comparison import save_comparison_figures
    from pareto.front import Front
    from pareto.runtime.run import INTERRUPTED

    fronts = {result.method: result} if isinstance(result, Front) else result
    if any(front.reason == INTERRUPTED for front in fronts.values()):
        # Drawing takes seconds, and Ctrl-C should stop promptly.
        files = "the points and their solutions; `pareto plot` draws them"
    elif isinstance(result, Front):
        from pareto.plots.fronts import save_front_figure

        save_front_figure(result, folder)
        files = f"front.csv, front.pdf and {save_report(result, folder).name}"
    else:
        save_comparison_figures(result, folder)
        files = f"metrics.csv, comparison.pdf, {save_report(result, folder).name} and each front"
    echo(paragraph(f"Saved in {folder}: {files}."))
    faults = [
        f"{name} is incomplete ({front.reason.rstrip('.')})"
        for name, front in fronts.items()
        if not front.complete
    ]
    if faults:
        raise IncompleteError(f"{'; '.join(faults)}. What was found is saved in {folder}.")
