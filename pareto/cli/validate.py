"""`pareto validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, echo

from pareto.base.text import number, share
from pareto.cli import options
from pareto.cli.options import Jobs, Saved, Scheduler, Solver, TimeLimit
from pareto.cli.saved import checkpoints, save_report
from pareto.errors import IncompleteError
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.validation.evaluated import Evaluation
    from pareto.validation.result import Validation


def command(
    folder: Saved,
    scenarios: options.Scenarios = None,
    replications: Annotated[
        int | None, Option(metavar="M", help="Draw M such samples, and give each true gap.")
    ] = None,
    pool: Annotated[
        int | None,
        Option(metavar="N", help="Stratify each replication from N scenarios, for a tighter gap."),
    ] = None,
    seed: options.FreshSeed = None,
    fresh: options.Fresh = None,
    pairs: options.Set = None,
    point: Annotated[
        list[int] | None, Option(metavar="N", help="Try only this point; repeat for more.")
    ] = None,
    confidence: options.Confidence = 0.95,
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
    from pareto.catalogue.fresh import warn_if_own
    from pareto.cli.fresh import fresh_scenarios
    from pareto.front import Front
    from pareto.io.derived import REPORT, VALIDATION
    from pareto.io.system import check_free
    from pareto.io.validations import check_validation_folder
    from pareto.validation.validation import validate

    front, out = Front.load(folder), out or folder / VALIDATION
    check_validation_folder(out)
    check_free([folder / REPORT] if out == folder / VALIDATION else [])
    given, draws = options.settings(pairs), (scenarios, seed, replications) != (None, None, None)
    problem, count = clock.build(lambda: fresh_scenarios(fresh, given, [front], scenarios, draws))
    if fresh and not draws:
        warn_if_own(problem, front.source, fresh)
    with checkpoints(out) as kept:
        result = validate(
            front,
            problem,
            scenarios=count,
            replications=replications,
            pool=pool,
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
    from pareto.describe.estimates import estimates_text

    tables = estimates_text(result.to_frame(), result._evaluation.objectives)
    key = (
        "\nNo plan is better by more than the true gap in both objectives at once,"
        "\nnor by more than the regret in either one alone."
    )
    return f"{tables}\n{closing_lines(result, 'points')}{key * bool(result.true_gaps)}"


def closing_lines(result: "Validation | Evaluation", kind: str) -> str:
    gap = f", each solved to within {number(result.gap)}" if result.gap else ""
    lines = [
        f"{result.probabilities.size:,} fresh scenarios{gap}; {share(result.confidence)} intervals."
    ]
    if result.infeasible.any(axis=None):
        lines.append(f"Infeasible scenarios are in neither estimate, which flatters those {kind}.")
    return "\n".join(lines)
