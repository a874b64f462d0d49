"""`pareto front`."""

from functools import partial
from typing import Annotated

from typer import Option, echo

from pareto.base.text import grid, paragraph, shortened
from pareto.cli import options
from pareto.cli.saved import finish
from pareto.runtime.clock import Clock


def command(
    target: options.Target,
    out: options.Out = None,
    method: Annotated[
        str, Option("--method", metavar="NAME", help="A method from `pareto list`.")
    ] = "augmecon",
    points: options.Points = "21",
    tolerance: options.Tolerance = None,
    solver: options.Solver = "auto",
    jobs: options.Jobs = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    sets: options.Set = None,
    data: options.Data = None,
    method_options: options.MethodOptions = None,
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
    front = request(time_limit=clock.left).run(problem)
    try:
        save_front(front, folder)
    finally:
        if len(front):
            echo(grid(shortened(point_rows(front))) + "\n")
        echo(paragraph(effort(front)))
        echo(paragraph(verdict(front)))
    finish(front, folder)
