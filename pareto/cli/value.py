"""`pareto value`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

from pareto.base.text import grid, paragraph
from pareto.cli import options
from pareto.cli.saved import front_of, load_result
from pareto.errors import IncompleteError, InputError
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.front import Front


def command(
    target: Annotated[
        str,
        Argument(
            metavar="PROBLEM|FILE|DIR",
            help="A problem's name from `pareto list`, an SMPS file, model.py:function, or the "
            "folder of a saved front.",
        ),
    ],
    settings: options.Set = None,
    data: options.Data = None,
    problem: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A model.py:function that builds the saved front's problem. Needed if the front "
            "was made in Python.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="If DIR holds a comparison, the method whose front to use. Default: the first.",
        ),
    ] = None,
    mean_value: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A model.py:function that builds the mean-value problem. Default: the problem "
            "with every number averaged over the scenarios.",
        ),
    ] = None,
    gap: Annotated[
        float | None,
        Option(
            metavar="AMOUNT",
            help="Absolute optimality gap for problems with integer variables, in the units of "
            "the cost. Default: 0, or what a saved front's tolerance allows.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to save. Default: DIR/value, or under results/."),
    ] = None,
    labels: options.Labels = None,
    units: options.Units = None,
    solver: options.Solver = "auto",
    solver_options: options.SolverOptions = None,
    jobs: options.Jobs = None,
    time_limit: options.TimeLimit = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.catalogue.fresh import Script
    from pareto.cli.fresh import problem_of
    from pareto.information.result import FILES, KIND
    from pareto.information.value import value_of_information
    from pareto.io.results import check_result_folder

    front = _saved_front(Path(target), method)
    if front is None and (problem or method):
        raise InputError(
            f"--problem and --method apply only to a saved front, but {target} is not one. Leave "
            "them out."
        )
    if front is not None and data:
        raise InputError(
            "--data does not apply to a saved front, which uses the data that it was made with. "
            "Leave it out."
        )
    out = options.out_folder(out or (None if front is None else Path(target) / KIND), target, KIND)
    check_result_folder(out, KIND, FILES)
    built = clock.build(
        lambda: (
            options.load_problem(target, data, settings)
            if front is None
            else problem_of(front, problem, settings)
        )
    )
    naming = options.naming(labels, units, built)
    stated = (
        clock.build(lambda: Script.of(mean_value, {}, [built.source])()) if mean_value else None
    )
    result = value_of_information(
        built,
        front,
        mean_value=stated,
        gap=gap,
        solver=solver,
        solver_options=options.solver_options(solver_options),
        jobs=jobs,
        time_limit=clock.left,
    ).relabel(**naming)
    result.save(out)
    table = result._table(infinity="inf")
    echo(f"{paragraph(result._about())}\n\n{grid([table.header, *table.rows])}\n")
    echo(f"{paragraph(' '.join(table.notes))}\nSaved in {out}")
    if not result.complete:
        raise IncompleteError(f"Not every problem was solved: {result.reason}.")


def _saved_front(folder: Path, method: str | None) -> "Front | None":
    """None if the folder holds no result: it may be that of an SMPS program."""
    from pareto.io.records import COMPARISON, FRONT

    if any((folder / name).is_file() for name in (FRONT, COMPARISON, "study.json")):
        return front_of(load_result(folder), method)
    return None
