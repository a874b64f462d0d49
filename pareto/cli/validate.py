"""`pareto validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, echo

from pareto.base.text import grid, number, numbers, share
from pareto.cli import options
from pareto.cli.options import Jobs, Saved, Scheduler, Solver, TimeLimit
from pareto.cli.saved import checkpoints, save_report
from pareto.errors import IncompleteError
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.validation.result import Validation


def command(
    folder: Saved,
    scenarios: Annotated[
        int | None, Option(metavar="N", help="Fresh scenarios to draw. Default: 200.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="M", help="Draw M such samples, and give each true gap.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Their seed. Default: 1.")] = None,
    fresh: Annotated[
        str | None,
        Option(metavar="FILE", help="Instead, a model.py:function that builds it on your own."),
    ] = None,
    point: Annotated[
        list[int] | None, Option(metavar="N", help="Try only this point; repeat for more.")
    ] = None,
    confidence: Annotated[float, Option(metavar="LEVEL", help="That of the intervals.")] = 0.95,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to save. Default: DIR/validation.")
    ] = None,
    solver: Solver = "auto",
    solver_options: options.SolverOptions = None,
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    scheduler: Scheduler = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.catalogue.loading import load
    from pareto.front import Front
    from pareto.io.derived import REPORT, VALIDATION
    from pareto.io.system import check_free
    from pareto.io.validations import check_validation_folder
    from pareto.validation.validation import validate

    front, out = Front.load(folder), out or folder / VALIDATION
    check_validation_folder(out)
    check_free([folder / REPORT] if out == folder / VALIDATION else [])
    with checkpoints(out) as kept:
        result = validate(
            front,
            clock.build(lambda: load(fresh)) if fresh else None,
            scenarios=scenarios,
            replications=replications,
            seed=seed,
            points=point or None,
            confidence=confidence,
            solver=solver,
            solver_options=options.solver_options(solver_options),
            jobs=jobs,
            time_limit=clock.left,
            checkpoint=kept.folder,
            scheduler=scheduler,
        )
        result.save(out)
        kept.finished = result.complete
    if out == folder / VALIDATION:
        save_report(front, folder)
    echo(f"{summary(result)}\nSaved in {out}")
    if not result.complete:
        raise IncompleteError(f"Not every scenario was solved: {result.reason}.")


def summary(result: "Validation") -> str:
    table = result.to_frame()
    parts: list[str] = []
    points = ["point", *map(str, table.index)]
    for objective in result.front.objectives[:2]:
        ends = {"in sample": "_in_sample", "fresh": "", "from": "_low", "to": "_high"}
        cells = numbers(table[[objective.name + end for end in ends.values()]].to_numpy().ravel())
        columns = [points, *([head, *cells[place::4]] for place, head in enumerate(ends))]
        if not parts:
            columns.append(["infeasible", *map(share, table["infeasible"])])
        elif result.replications:
            columns.append(["true gap", *map(share, table["true_gap"])])
            columns.append(["dominated", *("yes" if each else "no" for each in table["dominated"])])
        parts.append(f"{objective.title}\n{grid(list(zip(*columns, strict=True)))}\n")
    gap = f", each solved to within {number(result.gap)}" if result.gap else ""
    parts.append(
        f"{result.probabilities.size:,} fresh scenarios{gap}; {share(result.confidence)} intervals."
    )
    if result.infeasible.any():
        parts.append("Infeasible scenarios are in neither estimate, which flatters those points.")
    return "\n".join(parts)
