"""`pareto front`."""

import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option, echo

from pareto.base.text import grid, paragraph, shortened
from pareto.cli import options
from pareto.cli.saved import finish
from pareto.errors import InfeasibleError, InputError, UnboundedError
from pareto.runtime.clock import Clock

CHECKPOINTS = ".checkpoints"


def command(
    target: options.Target,
    out: options.Out = None,
    method: Annotated[
        str, Option("--method", metavar="NAME", help="A method from `pareto list`.")
    ] = "augmecon",
    points: options.Points = "21",
    tolerance: options.Tolerance = None,
    limits: options.Limits = None,
    engine: options.Engine = "auto",
    solver: options.Solver = "auto",
    jobs: options.Jobs = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    sets: options.Set = None,
    data: options.Data = None,
    method_options: options.MethodOptions = None,
    labels: options.Labels = None,
    units: options.Units = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.describe.summary import effort, point_rows, verdict
    from pareto.io.fronts import check_front_folder, save_front
    from pareto.methods import plan

    request = partial(
        plan,
        method,
        points=options.point_count(points),
        tolerance=tolerance,
        limits=options.settings(limits, "--limit") or None,
        engine=engine,
        solver=solver,
        jobs=jobs,
        seed=seed,
        **options.method_options(method_options),
    )
    # A large model takes a while to build; misspellings should not have to wait for it.
    request()
    folder = options.out_folder(out, target, method)
    check_front_folder(folder)
    problem = clock.build(partial(options.load_problem, target, data, sets))
    naming = options.naming(labels, units, problem)
    checkpoint, made = request().folder(problem, folder / CHECKPOINTS), not folder.exists()
    if checkpoint.exists():
        echo("Going on from the checkpoint of an earlier run.", err=True)
    try:
        front = request(time_limit=clock.left).run(problem, checkpoint).relabel(**naming)
    except (InfeasibleError, InputError, UnboundedError):
        _remove(checkpoint, *([folder] if made else []))
        raise
    try:
        save_front(front, folder)
        if front.complete:
            _remove(checkpoint)
    finally:
        if len(front):
            echo(grid(shortened(point_rows(front))) + "\n")
        echo(paragraph(effort(front)))
        echo(paragraph(verdict(front)))
    finish(front, folder)


def _remove(checkpoint: Path, *others: Path) -> None:
    """Delete the checkpoint, then the folders around it if that leaves them empty."""
    shutil.rmtree(checkpoint, ignore_errors=True)
    with suppress(OSError):
        for folder in (checkpoint.parent, *others):
            folder.rmdir()
