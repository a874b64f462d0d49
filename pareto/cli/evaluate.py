"""`pareto evaluate`."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

from pareto.cli import options
from pareto.cli.saved import checkpoints
from pareto.cli.validate import closing_lines
from pareto.errors import IncompleteError, InputError, unknown
from pareto.runtime.clock import Clock

if TYPE_CHECKING:
    from pareto.risk.measure import RiskMeasure


def command(
    entries: Annotated[
        list[str] | None,
        Argument(
            metavar="PLANS...",
            help="The plans to compare. DIR is every point of a saved front; DIR:N, DIR:knee or "
            "DIR:fuzzy is one point. Put LABEL= in front to name it. A TOML or JSON file "
            "gives plans of your own.",
        ),
    ] = None,
    plan: options.Plans = None,
    fresh: options.Fresh = None,
    pairs: options.Set = None,
    risk: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[=VALUE]",
            help="The risk measure to report, such as cvar=0.9, worst_case or "
            "robust_cvar=0.9,total_variation=0.05; repeat for more. Default: the problem's own.",
        ),
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="LABEL", help="Also show each plan's difference from this one.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        Option(
            metavar="VARIABLE",
            help="Save this variable's value for every plan and scenario; repeat for more.",
        ),
    ] = None,
    scenarios: options.Scenarios = None,
    seed: options.FreshSeed = None,
    confidence: options.Confidence = 0.95,
    gap: Annotated[
        float | None,
        Option(
            metavar="AMOUNT",
            help="Absolute optimality gap for scenarios with integer variables, in the units of "
            "the cost.",
        ),
    ] = None,
    labels: options.Labels = None,
    units: options.Units = None,
    out: options.Out = None,
    solver: options.Solver = "auto",
    solver_options: options.SolverOptions = None,
    jobs: options.Jobs = None,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
) -> None:
    clock = Clock(time_limit)
    from pareto.cli.fresh import drawing, fresh_scenarios, read_plans
    from pareto.describe.estimates import estimates_text
    from pareto.io.results import check_result_folder
    from pareto.validation.evaluation import evaluate
    from pareto.validation.plans import plans_of

    plans, fronts = read_plans(entries or [], plan or [])
    listed, measures = plans_of(plans), [_measure(text) for text in risk or ()]
    against = _label(baseline, [each.label for each in listed])
    given, naming = options.settings(pairs), options.naming(labels, units)
    out = options.out_folder(out, entries[0] if entries else fresh or "plans", "evaluation")
    check_result_folder(out, "evaluation", ["outcomes.*", "differences.*", "kept-*.csv"])
    draws = (scenarios, seed) != (None, None)
    problem, count = clock.build(lambda: fresh_scenarios(fresh, given, fronts, scenarios, draws))
    if problem is None and not any(each.front for each in listed):
        problem, count = clock.build(lambda: drawing(fronts[0], scenarios))
    with checkpoints(out) as kept:
        result = evaluate(
            plans,
            problem,
            risk=measures or None,
            keep=keep or (),
            scenarios=count,
            seed=seed,
            confidence=confidence,
            gap=gap,
            solver=solver,
            solver_options=options.solver_options(solver_options),
            jobs=jobs,
            time_limit=clock.left,
            checkpoint=kept.folder,
            scheduler=scheduler,
        )
        try:
            result = result.relabel(**naming)
        finally:
            # The objectives' names are known only now, and a misspelt one must not lose the work.
            result.save(out, baseline=against)
        kept.finished = result.complete
    echo(estimates_text(result.to_frame(), result.objectives, result._differences(against)))
    echo(closing_lines(result, "plans"))
    if against is not None and result.infeasible.any(axis=None):
        echo("Each difference is over the scenarios in which both plans are feasible.")
    echo(f"Saved in {out}")
    if not result.complete:
        raise IncompleteError(f"Not every scenario was solved: {result.reason}.")


def _label(text: str | None, labels: list[Hashable]) -> Hashable:
    known = {str(label): label for label in labels}
    if text is not None and text not in known:
        raise unknown("plan", text, known)
    return None if text is None else known[text]


def _measure(text: str) -> "RiskMeasure":
    """Such as cvar=0.9, worst_case or robust_cvar=0.9,total_variation=0.05."""
    from pareto.risk.named import named, parameters_of

    (name, _, value), *more = (part.strip().partition("=") for part in text.lower().split(","))
    own, given = parameters_of(name), {key: amount for key, _, amount in more}
    if value and not own:
        raise InputError(f"--risk {name} takes no value.")
    if own and (value or (own[first := next(iter(own))] and first not in given)):
        given[next(iter(own))] = value
    amounts = {}
    for key, amount in given.items():
        try:
            amounts[key] = float(amount)
        except ValueError:
            raise InputError(f"--risk {name}=VALUE takes a number: the measure's {key}.") from None
    return named(name, amounts)
