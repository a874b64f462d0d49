"""`pareto init`."""

from pathlib import Path
from typing import Annotated

import typer

from pareto.cli.options import Set, settings
from pareto.io.system import quoted


def command(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="A name from `pareto list`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    sets: Set = None,
    data: Annotated[
        Path | None,
        typer.Option(
            "--data",
            metavar="PATH",
            help="Start from these files, such as a market's export or a MATPOWER case. Default: "
            "the built-in data.",
        ),
    ] = None,
) -> None:
    from pareto.catalogue.loading import prepare
    from pareto.catalogue.templates import write_case

    files = write_case(folder, problem, *prepare(problem, data, settings(sets)))
    typer.echo(f"Wrote {', '.join(files)} in {folder}.")
    typer.echo(f"Edit them, then run: pareto front {problem} --data {quoted(folder)}")
