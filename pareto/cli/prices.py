"""`pareto prices`."""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from pareto.base.text import TextTable, grid, number, paragraph
from pareto.cli import options
from pareto.cli.saved import front_of, load_result
from pareto.runtime.clock import Clock


def command(
    folder: options.Saved,
    point: Annotated[int, Option(metavar="N", help="The point's number, from 0; -1 is the last.")],
    constraint: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Also print this constraint's prices; repeat for more."),
    ] = None,
    problem: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A model.py:function that builds the front's problem. Needed if the front was "
            "made in Python.",
        ),
    ] = None,
    settings: options.Set = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="If DIR holds a comparison, the method whose front to use. Default: the first.",
        ),
    ] = None,
    rows: Annotated[
        int, Option(metavar="N", min=1, help="The most rows to print of each table.")
    ] = 60,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Save every dual, the trade-off rates and a figure in this folder."
        ),
    ] = None,
    solver: options.Solver = "auto",
    solver_options: options.SolverOptions = None,
    time_limit: options.TimeLimit = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.cli.fresh import problem_of
    from pareto.describe.summary import position
    from pareto.duals.prices import prices
    from pareto.duals.result import check_folder

    front = front_of(load_result(folder), method)
    place = position(front, point)
    if out:
        check_folder(out)
    result = prices(
        front[place],
        clock.build(lambda: problem_of(front, problem, settings)),
        solver=solver,
        solver_options=options.solver_options(solver_options),
        time_limit=clock.left,
    )
    if out:
        result.save(out)
    values = zip(front.names, front[place].values, strict=True)
    echo(paragraph(f"Point {place}: {', '.join(f'{k} {number(v)}' for k, v in values)}."))
    echo(paragraph(" ".join(result._notes())))
    for table in result._tables(rows):
        _show(table)
    if out:
        echo(f"\nSaved in {out}: every dual in prices.csv, and the rates in rates.csv.")
    for name in constraint or ():
        _show(result._by_label(name, rows), f"{name}\n")


def _show(table: TextTable, heading: str = "") -> None:
    echo(f"\n{heading}{grid([table.header, *table.rows])}")
    if table.notes:
        echo(paragraph(" ".join(table.notes)))
