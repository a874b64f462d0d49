"""What the commands share about result folders: reading them, and their report."""

from pathlib import Path
from typing import TYPE_CHECKING

from pareto.errors import IncompleteError, InputError

if TYPE_CHECKING:
    from pareto.analysis.comparison import Comparison
    from pareto.front import Front


def load_result(folder: Path) -> "Front | Comparison":
    """The front or comparison in a folder; the later one, if both were saved there."""
    from pareto.analysis.comparison import Comparison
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
    from pareto.analysis.summary import subject
    from pareto.front import Front
    from pareto.io.derived import REPORT
    from pareto.plots import write_report

    front = result if isinstance(result, Front) else result[result.baseline]
    title = Path(subject(front)).name or "Efficient fronts"
    return write_report(result, folder / REPORT, title=title)


def require_complete(fronts: "dict[str, Front]", folder: Path) -> None:
    """Exit with 3 unless every front is complete."""
    faults = [
        f"{name} is incomplete ({front.reason.rstrip('.')})"
        for name, front in fronts.items()
        if not front.complete
    ]
    if faults:
        raise IncompleteError(f"{'; '.join(faults)}. What was found is saved in {folder}.")
