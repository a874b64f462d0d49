"""`pareto robustness`: info-gap curves."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from pareto.cli.options import Data, Jobs, Out, Set, Solver, TimeLimit, out_folder, settings
from pareto.errors import IncompleteError, InputError
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.infogap import Curve

_MEANINGS = {
    "robustness": "horizon: the largest forecast error at which the target is sure to be met.",
    "opportunity": "horizon: the smallest forecast error at which the target can be reached.",
    "trade-off": "Each row is a pair of forecast errors at which the target is sure to be met.",
}

Model = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help="dr-aggregator, retailer, or model.py:function that returns a pareto.InfoGap.",
    ),
]
Critical = Annotated[
    list[float] | None,
    Option(
        "--critical",
        metavar="VALUE",
        help="A cost or profit that must be met (robustness); repeat for more.",
    ),
]
Windfall = Annotated[
    list[float] | None,
    Option(
        "--windfall",
        metavar="VALUE",
        help="A cost or profit that you hope to reach (opportunity); repeat for more.",
    ),
]
Deviation = Annotated[
    list[float] | None,
    Option(
        "--deviation",
        metavar="SHARE",
        help="A target given as its relative distance from the optimum at the forecast, such as "
        "0.1 for 10%; repeat for more.",
    ),
]
Points = Annotated[
    int | None,
    Option(
        "--points",
        metavar="N",
        help="How many evenly spaced targets to use if none is given. Default: 10.",
    ),
]
TradeOff = Annotated[
    bool,
    Option(
        "--trade-off",
        help="Show how the tolerable error in one uncertain input falls as that in another grows. "
        "Needs one --critical or one --deviation.",
    ),
]
Tolerance = Annotated[
    float, Option("--tolerance", metavar="WIDTH", help="How accurately each horizon is found.")
]


def command(
    problem: Model,
    out: Out = None,
    critical: Critical = None,
    windfall: Windfall = None,
    deviation: Deviation = None,
    points: Points = None,
    trade_off: TradeOff = False,
    tolerance: Tolerance = 1e-6,
    solver: Solver = "auto",
    jobs: Jobs = None,
    time_limit: TimeLimit = None,
    sets: Set = None,
    data: Data = None,
) -> None:
    """A horizon is a size of forecast error. Robustness is the largest horizon at which a critical
    cost or profit is still sure to be met. Opportunity is the smallest horizon at which a hoped-for
    cost or profit, the windfall, becomes possible.
    """
    clock = Clock(time_limit)
    from pareto import infogap
    from pareto.infogap.named import load_named
    from pareto.io.curves import check_curve_folder

    if (critical or windfall) and deviation:
        raise InputError(
            "--deviation cannot be combined with --critical or --windfall. Give the targets in "
            "one way."
        )
    if trade_off and (windfall or len(critical or deviation or ()) != 1):
        raise InputError("--trade-off needs one --critical or one --deviation, and no --windfall.")
    folder = out_folder(out, problem, "robustness")
    model = clock.build(lambda: load_named(problem, data, settings(sets)))
    asked: dict[Any, dict[str, Any]] = {}
    if trade_off:
        asked[infogap.trade_off] = {"target": critical, "deviation": deviation}
    else:
        for function, targets, case in (
            (infogap.robustness, critical, model.worst_case),
            (infogap.opportunity, windfall, model.best_case),
        ):
            if targets or (case and not (critical or windfall)):
                asked[function] = {"targets": targets, "deviations": deviation}
    for function in asked:
        check_curve_folder(folder, function.__name__.replace("_", "-"))
    shared: dict[str, Any] = {"tolerance": tolerance, "solver": solver, "jobs": jobs}
    if points is not None:
        shared["points"] = points

    for function, request in asked.items():
        curve = function(model, **request, **shared, time_limit=clock.left)
        curve.save(folder)
        echo(f"{_summary(curve)}\nSaved {folder / curve.kind}.csv, .pdf and .png.\n")
        if not curve.complete:
            raise IncompleteError(f"The {curve.kind} curve is incomplete: {curve.reason}.")


def _summary(curve: "Curve") -> str:
    from pareto.base.text import grid, number, numbers, printable

    frame = curve.to_frame().drop(columns="bound")
    columns = [["point", *map(str, frame.index)]]
    for name, column in frame.items():
        if name == "status":
            cells = list(column)
        elif name.endswith("horizon"):
            cells = [_safe_digits(value, curve.kind == "opportunity") for value in column]
        else:
            cells = numbers(column)
        columns.append([name, *cells])
    reach = "" if curve.limit == float("inf") else f" up to {curve.limit:,g}"
    notes = {
        "always": f"always: the target is met at every horizon{reach}.",
        "never": f"never: no plan can reach the target at any horizon{reach}."
        if curve.kind == "opportunity"
        else "never: no plan meets the target, even if the forecast comes true.",
        "unfinished": "unfinished: the horizon shown is proven to work, but a better one may "
        "exist.",
    }
    heading = (
        f"{curve.kind.capitalize()}; the best {printable(curve.objective.name)} at the forecast "
        f"is {number(curve.optimum)} ({curve.solves} solves with {curve.solver})."
    )
    shown = [note for status, note in notes.items() if status in set(frame["status"])]
    shown.insert(0, _MEANINGS[curve.kind])
    return "\n".join([heading, grid(list(zip(*columns, strict=True)), width=100), *shown])


def _safe_digits(horizon: float, upwards: bool) -> str:
    """Five decimals, rounded to the side on which the guarantee still holds."""
    from math import ceil, floor, isnan

    if isnan(horizon):
        return "-"
    return f"{(ceil if upwards else floor)(round(horizon * 1e5, 5)) / 1e5:.5f}"
