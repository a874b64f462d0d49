"""`pareto plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from pareto.base.text import paragraph
from pareto.cli import options
from pareto.cli.saved import load_result, load_validations, save_latex_table, save_report
from pareto.errors import InputError, unknown

if TYPE_CHECKING:
    from pareto.batch.comparison import Comparison
    from pareto.front import Front
    from pareto.io.validations import Estimates


def command(
    folders: Annotated[
        list[Path],
        Argument(
            metavar="DIR...", help="Folders of saved results. Several are drawn in one figure."
        ),
    ],
    out: Annotated[
        Path | None,
        Option(
            "--out",
            metavar="DIR",
            help="Where to save. Default: the result's own folder. Required for several results.",
        ),
    ] = None,
    formats: Annotated[
        str, Option("--format", metavar="A,B", help="File formats: any of pdf, svg and png.")
    ] = "pdf,png",
    columns: Annotated[
        int | None,
        Option(
            "--columns",
            metavar="1|2",
            help="Figure width in IEEE columns: 1 is 3.5 inches, and 2 is 7.16.",
        ),
    ] = None,
    objectives: Annotated[
        str | None, Option("--objectives", metavar="X,Y", help="The objectives to show, in order.")
    ] = None,
    chosen: Annotated[
        str | None,
        Option(
            "--chosen", metavar="N|RULE", help="Highlight a point: give its number, knee or fuzzy."
        ),
    ] = None,
    schedule: Annotated[
        str | None,
        Option(
            "--schedule",
            metavar="TABLE",
            help="Also draw a table of decisions, such as a dispatch, for points along the front.",
        ),
    ] = None,
    x: Annotated[
        str | None,
        Option("--x", metavar="COLUMN", help="The column of the --schedule table for the x axis."),
    ] = None,
    y: Annotated[
        str | None,
        Option("--y", metavar="COLUMN", help="The column of the --schedule table for the y axis."),
    ] = None,
    by: Annotated[
        str | None,
        Option(
            "--by",
            metavar="COLUMN",
            help="The column of the --schedule table to stack by, such as the unit.",
        ),
    ] = None,
    labels: options.Labels = None,
    units: options.Units = None,
    xlabel: Annotated[
        str | None, Option("--xlabel", metavar="TEXT", help="The exact text of the front's x axis.")
    ] = None,
    ylabel: Annotated[
        str | None, Option("--ylabel", metavar="TEXT", help="The exact text of the front's y axis.")
    ] = None,
    schedule_xlabel: Annotated[
        str | None,
        Option(
            "--schedule-xlabel", metavar="TEXT", help="The exact text of the schedule's x axis."
        ),
    ] = None,
    schedule_ylabel: Annotated[
        str | None,
        Option(
            "--schedule-ylabel", metavar="TEXT", help="The exact text of the schedule's y axis."
        ),
    ] = None,
    standard_deviation: Annotated[
        bool,
        Option("--standard-deviation", help="Show the objective variance as a standard deviation."),
    ] = False,
) -> None:
    """With several fronts, the chosen point, the cost distributions and the schedule are drawn for
    the first one only.
    """
    from pareto import plots
    from pareto.describe.summary import verdict
    from pareto.front import Front
    from pareto.io.derived import FORMATS, FRONT_TABLE, METRICS_TABLE, REPORT, is_marked
    from pareto.io.folders import check_writable
    from pareto.io.system import check_free

    kinds = tuple(formats.lower().replace(",", " ").split())
    if others := [kind for kind in kinds or [formats] if kind not in FORMATS]:
        raise unknown("format", others[0], FORMATS)
    if (x or y or by or schedule_xlabel or schedule_ylabel) and not schedule:
        raise InputError(
            "--x, --y, --by, --schedule-xlabel and --schedule-ylabel need a table to draw. Name "
            "it with --schedule."
        )
    if len(folders) > 1 and out is None:
        raise InputError(
            "Give --out DIR to say where the figure of several results should be saved."
        )
    loaded, validations = _load(folders)
    result = loaded.relabel(**options.naming(labels, units))
    if standard_deviation:
        # A validation's intervals are those of the variance.
        result, validations = _with_standard_deviation(result), {}
    out = out or folders[0]
    check_writable(out)
    fronts = {result.method: result} if isinstance(result, Front) else result
    first = next(iter(fronts.values()))
    look: dict[str, Any] = {"chosen": _chosen(first, chosen)}
    look |= {} if columns is None else {"columns": columns}
    shown = [name.strip() for name in objectives.split(",")] if objectives else None
    view: dict[str, Any] = look | {"objectives": shown}
    main = result.plot(xlabel=xlabel, ylabel=ylabel, **view)
    figures = {"front" if isinstance(result, Front) else "comparison": main}
    if len(first.names) > 2:
        figures["parallel"] = plots.plot_parallel(result, **view)
    if len(first) and first.probabilities is not None:
        figures["distribution"] = plots.plot_distribution(first, **look)
    if schedule:
        look |= {"xlabel": schedule_xlabel, "ylabel": schedule_ylabel}
        figures["schedule"] = plots.plot_schedule(first, schedule, x=x, y=y, by=by, **look)
    # All or none, so that a folder never has some figures in the new labels and some in the old.
    check_writable(out, [REPORT, *(f"{name}.{kind}" for name in figures for kind in kinds)])
    check_free(filter(is_marked, [out / (FRONT_TABLE if "front" in figures else METRICS_TABLE)]))
    files = [
        file
        for name, page in figures.items()
        for file in plots.save_figure(page, out / name, kinds)
    ]
    files += [*save_latex_table(result, out, columns), save_report(result, out, validations)]
    for file in files:
        echo(file)
    for name, front in fronts.items():
        if not front.complete:
            echo(paragraph(f"{name}: {verdict(front)}"))


def _load(folders: list[Path]) -> "tuple[Front | Comparison, dict[str, Estimates]]":
    """One result, or the overlay of several, and the validations saved with them.

    Overlaid fronts are named after their folders; the whole path is used where those repeat.
    """
    from pareto.batch.comparison import Comparison

    stems = [folder.resolve().name for folder in folders]
    labels = stems if len(set(stems)) == len(stems) else [str(folder) for folder in folders]
    fronts: dict[str, Front] = {}
    validations: dict[str, Estimates] = {}
    for label, folder in zip(labels, folders, strict=True):
        result = load_result(folder)
        saved = load_validations(result, folder)
        if len(folders) == 1:
            return result, saved
        if isinstance(result, Comparison):
            fronts |= {f"{label}: {name}": front for name, front in result.items()}
            validations |= {f"{label}: {name}": each for name, each in saved.items()}
        else:
            fronts[label] = result
            validations |= {label: saved[result.method]} if saved else {}
    return Comparison.of(fronts), validations


def _with_standard_deviation(result: "Front | Comparison") -> "Front | Comparison":
    from pareto.batch.comparison import Comparison

    if not isinstance(result, Comparison):
        return result.with_standard_deviation()
    return Comparison.of({name: front.with_standard_deviation() for name, front in result.items()})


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
