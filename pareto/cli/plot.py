"""`pareto plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from pareto.base.text import paragraph
from pareto.cli.saved import load_result, save_report
from pareto.errors import InputError, unknown

if TYPE_CHECKING:
    from pareto.batch.comparison import Comparison
    from pareto.front import Front


def command(
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="Saved results; several are overlaid.")
    ],
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Where to save. Default: DIR, if there is just one."),
    ] = None,
    formats: Annotated[
        str, Option("--format", metavar="A,B", help="Any of pdf, svg and png.")
    ] = "pdf,png",
    columns: Annotated[
        int | None, Option("--columns", metavar="1|2", help="Width: 3.5 or 7.16 inches.")
    ] = None,
    objectives: Annotated[
        str | None, Option("--objectives", metavar="X,Y", help="The objectives to show, in order.")
    ] = None,
    chosen: Annotated[
        str | None,
        Option("--chosen", metavar="N|RULE", help="Ring a point: its number, knee or fuzzy."),
    ] = None,
    schedule: Annotated[
        str | None,
        Option("--schedule", metavar="TABLE", help="Also draw this result table along the front."),
    ] = None,
    x: Annotated[str | None, Option("--x", metavar="COLUMN", help="The schedule's x.")] = None,
    y: Annotated[str | None, Option("--y", metavar="COLUMN", help="The schedule's y.")] = None,
    by: Annotated[
        str | None, Option("--by", metavar="COLUMN", help="Stack the schedule by this.")
    ] = None,
) -> None:
    """The chosen point, distributions and schedule are those of the first front."""
    from pareto import plots
    from pareto.describe.summary import verdict
    from pareto.front import Front
    from pareto.io.derived import FORMATS
    from pareto.io.folders import check_writable

    kinds = tuple(formats.lower().replace(",", " ").split())
    for kind in set(kinds or [formats]) - set(FORMATS):
        raise unknown("format", kind, FORMATS)
    if (x or y or by) and not schedule:
        raise InputError("--x, --y and --by describe a schedule; name its table with --schedule.")
    if len(folders) > 1 and out is None:
        raise InputError("Give --out DIR for the overlay of several results.")
    result = load_result(folders[0]) if len(folders) == 1 else _overlay(folders)
    out = out or folders[0]
    check_writable(out)
    fronts = {result.method: result} if isinstance(result, Front) else result
    first = next(iter(fronts.values()))
    look: dict[str, Any] = {} if columns is None else {"columns": columns}
    view: dict[str, Any] = {
        **look,
        "objectives": [name.strip() for name in objectives.split(",")] if objectives else None,
        "chosen": _chosen(first, chosen),
    }
    figures = {"front" if isinstance(result, Front) else "comparison": result.plot(**view)}
    if len(first.names) > 2:
        figures["parallel"] = plots.plot_parallel(result, **view)
    if len(first) and first.probabilities is not None:
        figures["distribution"] = plots.plot_distribution(first, **look)
    if schedule:
        figures["schedule"] = plots.plot_schedule(first, schedule, x=x, y=y, by=by, **look)
    files = [
        file
        for name, page in figures.items()
        for file in plots.save_figure(page, out / name, kinds)
    ]
    for file in (*files, save_report(result, out)):
        echo(file)
    for name, front in fronts.items():
        if not front.complete:
            echo(paragraph(f"{name}: {verdict(front)}"))


def _overlay(folders: list[Path]) -> "Comparison":
    """Fronts are named after their folders; the whole path is used where those repeat."""
    from pareto.batch.comparison import Comparison

    stems = [folder.resolve().name for folder in folders]
    labels = stems if len(set(stems)) == len(stems) else [str(folder) for folder in folders]
    fronts: dict[str, Front] = {}
    for label, folder in zip(labels, folders, strict=True):
        result = load_result(folder)
        if isinstance(result, Comparison):
            fronts |= {f"{label}: {name}": front for name, front in result.items()}
        else:
            fronts[label] = result
    return Comparison.of(fronts)


def _chosen(front: "Front", text: str | None) -> int | None:
    from pareto.analysis.choice import choose

    if text is None:
        return None
    if text in ("knee", "fuzzy"):
        return choose(front, text).index
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--chosen takes a point's number, knee or fuzzy, not {text!r}.") from None
