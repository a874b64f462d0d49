"""`pareto front`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

from pareto.base.text import grid, paragraph, share, shortened
from pareto.cli import options
from pareto.cli.saved import checkpoints, finish
from pareto.cli.validate import summary
from pareto.errors import IncompleteError, InputError, InUseError
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.front import Front
    from pareto.methods import Request
    from pareto.problem import Problem
    from pareto.validation.result import Validation


def command(
    target: options.Target,
    out: options.Out = None,
    method: Annotated[
        str, Option("--method", metavar="NAME", help="A method from `pareto list`.")
    ] = "augmecon",
    points: options.Points = "21",
    tolerance: options.Tolerance = None,
    true_gap: Annotated[
        float | None,
        Option(
            metavar="GAP",
            help="Add scenarios until the front is within this gap of the front for the true "
            "distribution, with statistical confidence.",
        ),
    ] = None,
    limits: options.Limits = None,
    engine: options.Engine = "auto",
    size: options.Size = "auto",
    solver: options.Solver = "auto",
    solver_options: options.SolverOptions = None,
    jobs: options.Jobs = None,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    sets: options.Set = None,
    data: options.Data = None,
    method_options: options.MethodOptions = None,
    labels: options.Labels = None,
    units: options.Units = None,
    scheduler: options.Scheduler = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.describe.summary import caution, effort, point_rows, verdict
    from pareto.io.derived import REPORT, VALIDATION
    from pareto.io.fronts import check_front_folder
    from pareto.io.system import check_free
    from pareto.io.validations import check_validation_folder
    from pareto.methods import plan

    request = partial(
        plan,
        method,
        points=options.point_count(points),
        tolerance=options.tolerance(tolerance),
        limits=options.settings(limits, "--limit") or None,
        engine=engine,
        size=size,
        solver=solver,
        solver_options=options.solver_options(solver_options),
        jobs=jobs,
        seed=seed,
        **options.method_options(method_options),
    )
    # A large model takes a while to build; misspellings should not have to wait for it.
    request()
    if scheduler and true_gap is None:
        raise InputError(
            "--scheduler is used only with --true-gap. Add that, or leave out --scheduler."
        )
    folder = options.out_folder(out, target, method)
    check_front_folder(folder)
    check_free([folder / REPORT])
    if true_gap is not None:
        check_validation_folder(folder / VALIDATION)
    problem = clock.build(partial(options.load_problem, target, data, sets))
    naming = options.naming(labels, units, problem)
    with checkpoints(folder) as kept:
        if true_gap is None:
            place, checked = _checkpoint(request(), problem, kept.folder), None
            front = request(time_limit=clock.left).run(problem, place).relabel(**naming)
        else:
            from pareto.validation.converge import converge

            work: dict[str, Any] = {
                "time_limit": clock.left,
                "checkpoint": kept.folder,
                "scheduler": scheduler,
            }
            checked = converge(problem, true_gap, method=method, **work, **request.keywords)
            front = checked.front.relabel(**naming)
        try:
            _save(front, checked, folder)
            kept.finished = (checked or front).complete
        finally:
            if len(front):
                echo(grid(shortened(point_rows(front))) + "\n")
            echo(paragraph(effort(front)))
            echo(paragraph(verdict(front)))
    if checked:
        worst = share(checked.to_frame()["true_gap"].max())
        verdict_line = f"With {checked.scenarios:,} scenarios the true gap is {worst}"
        echo(f"\n{summary(checked)}\n{verdict_line}, at 95% confidence over all rounds.")
    elif line := caution(front, folder):
        echo(line)
    finish(front, folder)
    if checked and not checked.complete:
        raise IncompleteError(f"The true gap was not met: {checked.reason}.")


def _checkpoint(request: "Request", problem: "Problem", checkpoints: Path) -> Path:
    """This front's place among the checkpoints, or the one that an earlier release gave it."""
    from pareto.catalogue.loading import crlf_digests

    place = request.folder(problem, checkpoints)
    if place.exists() or not checkpoints.exists():
        return place
    others = (checkpoints / request.key(digest) for digest in crlf_digests(problem))
    return next(filter(Path.exists, others), place)


def _save(front: "Front", checked: "Validation | None", folder: Path) -> None:
    from pareto.io.derived import VALIDATION
    from pareto.io.fronts import save_front

    checked = checked and replace(checked, front=front)
    try:
        save_front(front, folder)
    except InUseError as error:
        if checked and error.rescued:
            checked.save(error.rescued / VALIDATION)
        raise
    if checked:
        checked.save(folder / VALIDATION)
