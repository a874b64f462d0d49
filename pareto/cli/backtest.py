"""`pareto backtest`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from pareto.base.text import grid, numbers, paragraph
from pareto.cli import options
from pareto.cli.saved import checkpoints
from pareto.errors import IncompleteError, InputError, ParetoError, unknown
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.backtesting.result import Backtest

_NEEDED = ("forecast", "actual", "periods")
_FAILURES_SHOWN = 5


def command(
    target: Annotated[
        str, Argument(metavar="FILE", help="A model.py:function that describes the backtest.")
    ],
    out: options.Out = None,
    baseline: Annotated[
        str | None,
        Option(metavar="POLICY", help="Also show each policy's difference from this one."),
    ] = None,
    method: Annotated[
        str | None, Option("--method", metavar="NAME", help="A method from `pareto list`.")
    ] = None,
    points: Annotated[
        str | None,
        Option(
            "--points",
            metavar="N|all",
            help="How many epsilon bounds or weights to try for each period's front. Default: 21.",
        ),
    ] = None,
    tolerance: options.Tolerance = None,
    limits: options.Limits = None,
    engine: options.Engine = "",
    size: options.Size = "",
    solver: options.Solver = "",
    solver_options: options.SolverOptions = None,
    method_options: options.MethodOptions = None,
    seed: Annotated[
        int | None,
        Option(metavar="N", help="Seed for methods that make random choices, such as nsga2."),
    ] = None,
    confidence: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Level of the confidence intervals. Default: 0.95."),
    ] = None,
    jobs: options.Jobs = None,
    time_limit: options.TimeLimit = None,
    sets: options.Set = None,
    labels: options.Labels = None,
    units: options.Units = None,
) -> None:
    """The function must return the arguments of pareto.backtest as a dict. It needs forecast,
    actual and periods, and may have policies, state, carry and any keyword of pareto.solve. An
    option given on the command line overrides the dict.
    """
    clock = Clock(time_limit)
    from pareto.backtesting.backtest import backtest
    from pareto.backtesting.result import KIND
    from pareto.io.results import check_result_folder
    from pareto.modelling.files import SCRIPT, call_script, running

    flags = {
        "method": method,
        "points": points and options.point_count(points),
        "tolerance": options.tolerance(tolerance),
        "limits": options.settings(limits, "--limit") or None,
        "engine": engine or None,
        "size": size or None,
        "solver": solver or None,
        "solver_options": options.solver_options(solver_options),
        "seed": seed,
        "confidence": confidence,
        "jobs": jobs,
    }
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    given |= options.method_options(method_options)
    naming, folder = options.naming(labels, units), options.out_folder(out, target, KIND)
    check_result_folder(folder, KIND, ["periods.csv", "differences.csv"])
    # In this thread, which is where the script's functions will be called.
    arguments = _checked(target, call_script(target, options.settings(sets))) | given
    against, fault = _baseline(baseline, arguments), None
    if time_limit is not None:
        arguments["time_limit"] = clock.left
    with checkpoints(folder) as kept:
        arguments.setdefault("checkpoint", kept.folder)
        try:
            with running(Path(SCRIPT.sub(r"\1", target)).resolve()):
                result = backtest(**arguments)
            result = result.relabel(**naming)
        except ParetoError as error:
            if not any(path.is_file() for path in kept.folder.rglob("*")):
                raise
            # The periods before a fault in the user's code are worth keeping for the next run.
            fault = error
        else:
            result.save(folder, baseline=against)
            kept.finished = result.complete
    if fault:
        raise fault
    echo(f"{_summary(result, against)}\nSaved in {folder}")
    if not result.complete:
        raise IncompleteError(
            f"Not every period was solved: {result.reason}. Run the same command again to continue."
        )


def _checked(target: str, arguments: object) -> dict[str, Any]:
    if not isinstance(arguments, Mapping):
        raise InputError(
            f"{target} returned a {type(arguments).__name__}. Return the arguments of "
            f"pareto.backtest as a dict, with at least {', '.join(_NEEDED)}."
        )
    if missing := [key for key in _NEEDED if key not in arguments]:
        raise InputError(f"The dict from {target} lacks {' and '.join(missing)}.")
    return dict(arguments)


def _baseline(name: str | None, arguments: Mapping[str, Any]) -> Any:
    """The label that reads as `name`."""
    from pareto.backtesting.policies import DEFAULT, policies_of

    labels = {
        str(each.label): each.label for each in policies_of(arguments.get("policies", DEFAULT))
    }
    if name is not None and name not in labels:
        raise unknown("policy", name, labels)
    return None if name is None else labels[name]


def _summary(result: "Backtest", baseline: Any) -> str:
    from pareto.describe.estimates import estimates_text

    frame, failures = result.to_frame(), result.failures.query("status != 'unsolved'")
    totals = zip(map(str, frame.index), numbers(frame["total"]), strict=True)
    parts = [
        estimates_text(frame, result.objectives, result._less(baseline), "realised"),
        grid([("policy", "total"), *totals]) + "\n",
        paragraph(result._about),
    ]
    if len(failures):
        parts.append(
            f"A policy had no feasible plan {len(failures):,} time{'s' * (len(failures) != 1)}. "
            "The estimates leave those periods out:"
        )
    for (period, policy), reason in failures["reason"].head(_FAILURES_SHOWN).items():
        parts.append(paragraph(f"{period}, {policy}: {reason}", "  "))
    if len(failures) > _FAILURES_SHOWN:
        parts.append("periods.csv lists them all.")
    return "\n".join(parts)
