"""`pareto choose`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

from pareto.base.text import grid, number, numbers, paragraph, printable, shortened
from pareto.cli import options
from pareto.cli.saved import front_of, load_result
from pareto.errors import InputError

if TYPE_CHECKING:
    from pareto.analysis.choice import Choice
    from pareto.front import Front, Point


def command(
    folder: options.Saved,
    rule: Annotated[
        str | None,
        Option(
            "--rule",
            metavar="NAME",
            help="How to choose: knee (the default), fuzzy, limit or weights. --limit and "
            "--weights imply their rule.",
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        Option(
            "--limit",
            metavar="[NAME=]VALUE",
            help="Choose the cheapest point whose risk, or the objective NAME, is no worse than "
            "VALUE.",
        ),
    ] = None,
    weights: Annotated[
        str | None,
        Option(
            "--weights",
            metavar="A,B",
            help="Choose the best weighted sum of the objectives, each scaled by its range. Give "
            "the weights in order, or as NAME=A,NAME=B.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            "--method",
            metavar="NAME",
            help="If DIR holds a comparison, the method whose front to use. Default: the first.",
        ),
    ] = None,
    rows: Annotated[
        int, Option("--rows", metavar="N", min=1, help="The most rows to print of each table.")
    ] = 60,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            metavar="DIR",
            help="Save the decisions, the price of risk and a figure in this folder.",
        ),
    ] = None,
) -> None:
    from pareto.analysis.choice import choose
    from pareto.describe.summary import point_rows, verdict

    front = front_of(load_result(folder), method)
    choice = choose(
        front,
        rule,
        limit=_limits(limit, front) if limit else None,
        weights=None if weights is None else _weights(weights),
    )
    if out:
        _save(front, choice, out)
    echo(paragraph(f"Point {choice.index} of the {front.method} front is {choice.reason}."))
    echo(paragraph(verdict(front)) + "\n")
    header, *points = point_rows(front)
    facts = [list(pair) for pair in zip(header, points[choice.index], strict=True)][1:]
    echo(grid(facts + [[name, number(v)] for name, v in choice.point.statistics.items()]))
    _show_decisions(choice.point, rows)
    _show_steps(front, choice, rows)
    if out:
        echo(f"\nSaved in {out}: the decisions as CSV, steps.csv and choice.pdf.")


def _limits(texts: list[str], front: "Front") -> dict[str, Any]:
    named = [text if "=" in text else f"{front.names[1]}={text}" for text in texts]
    return options.settings(named, "--limit")


def _weights(text: str) -> dict[str, Any] | list[float]:
    if "=" in text:
        return options.settings(text.split(","), "--weights")
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--weights takes numbers such as 0.7,0.3, not {text!r}.") from None


def _show_decisions(point: "Point", rows: int) -> None:
    from pareto.describe.decisions import excerpts

    for shown in excerpts(point, most_rows=rows)[0]:
        echo(f"\n{printable(shown.name)}\n{grid(shown.rows) if len(shown.rows) > 1 else 'none'}")
        if shown.omitted:
            echo(f"... and {shown.omitted:,} more rows; raise --rows, or save them with --out.")


def _show_steps(front: "Front", choice: "Choice", rows: int) -> None:
    steps = choice.steps
    if steps.empty:
        return
    cost, risk = front.names[:2]
    echo(
        "\n"
        + paragraph(
            f"Steps along the front. The price is the {cost} given up to improve {risk} by one "
            "unit."
        )
    )
    pairs = zip(steps["from_point"], steps["to_point"], strict=True)
    columns = [
        ["step", *(f"{a} -> {b}{' (chosen)' * (b == choice.index)}" for a, b in pairs)],
        ["extra cost", *numbers(steps["extra_cost"], 3)],
        ["risk reduction", *numbers(steps["risk_reduction"], 3)],
        ["price", *numbers(steps["price"], 5)],
    ]
    echo(grid(shortened([list(row) for row in zip(*columns, strict=True)], rows)))


def _save(front: "Front", choice: "Choice", out: Path) -> None:
    from pareto.describe.decisions import decision_tables
    from pareto.io.csv import write_csv
    from pareto.io.folders import check_writable, folder_names, staging
    from pareto.plots import save_figure

    check_writable(out)
    tables = decision_tables(choice.point)
    with staging(out, rescue=False) as scratch:
        write_csv(front.to_frame().iloc[[choice.index]], scratch / "choice.csv")
        write_csv(choice.steps, scratch / "steps.csv")
        for name, stem in folder_names(tables).items():
            write_csv(tables[name], scratch / f"choice-{stem}.csv")
        save_figure(front.plot(chosen=choice), scratch / "choice")
